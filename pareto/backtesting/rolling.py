"""Rolls policies over periods: forecast, decide, see what happened, and carry the state on."""

import copy
import threading
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple, TypeVar

import joblib
import numpy as np
import pandas as pd

from pareto.analysis.choice import UnmetLimitError
from pareto.backtesting.entries import INFEASIBLE, NO_PLAN, SOLVED, UNSOLVED, Entry
from pareto.backtesting.policies import Policy, argument_count, carrying_on
from pareto.backtesting.realised import Realised, forecast_program, nominal, realised
from pareto.backtesting.solving import Solver, solution
from pareto.backtesting.updating import updated
from pareto.base.labels import Floats
from pareto.errors import IncompleteError, InfeasibleError, InputError, ParetoError
from pareto.front import Front
from pareto.problem import Problem
from pareto.program.program import StochasticProgram
from pareto.program.stages import SCENARIO, Goal
from pareto.runtime.fingerprint import model_digest
from pareto.runtime.run import GRACE, INTERRUPTED, Run
from pareto.validation.plans import Plan, first_stage

Build = Callable[[Any, Any], Problem]
Answer = TypeVar("Answer")


class _Decided(NamedTuple):
    """A plan, and that as a solution of the program of the last stage that it has decided."""

    plan: Plan
    x: Floats
    program: StochasticProgram
    # The mean that the period's first forecast gave it.
    promised: float


@dataclass(eq=False)
class _Group:
    """The policies that start a period in the same state, and so share its problems."""

    state: Any
    policies: list[Policy]
    program: StochasticProgram
    front: Future[Front] | None = None
    plans: dict[Policy, _Decided] = field(default_factory=dict)


@dataclass(eq=False, kw_only=True)
class Roller:
    """The user's functions are called in this thread alone, each for the periods in order."""

    forecast: Build
    actual: Build
    update: Callable[[Any, Any, str], Problem] | None
    carry: Callable[..., Any] | None
    solver: Solver
    run: Run
    # By policy, as its next period starts. One whose state is not known is taken out.
    states: dict[Policy, Any]
    # For each finished period, by policy's label.
    entries: list[dict[Hashable, Entry]] = field(default_factory=list)
    # The mean, the risk and any further objectives; empty until a forecast has been seen.
    goals: tuple[Goal, ...] = ()
    # Those of the first actual problem, which every later one must have too.
    _actual_goals: tuple[Goal, ...] = ()

    def roll(self, periods: Sequence[Hashable]) -> None:
        # Without a carry no period depends on another, so the next fronts can be under way.
        ahead, begun = 1 if self.carry else self.run.workers, deque[list[_Group]]()
        fault: BaseException | None = None
        with self.run.bar.counting("Periods", len(periods)) as advance:
            for place, period in enumerate(periods):
                for later in periods[place + len(begun) : place + ahead] if not fault else ():
                    try:
                        begun.append(self._begin(later))
                    except (Exception, KeyboardInterrupt) as error:
                        # The periods before it are finished first, as they are on one core.
                        fault = error
                        break
                if fault and not begun:
                    raise fault
                with self._promptly(isinstance(fault, KeyboardInterrupt)):
                    self._finish(period, begun.popleft())
                advance()
                if not self.states:
                    return

    def _begin(self, period: Hashable) -> list[_Group]:
        """Build the forecasts, and start on their fronts."""
        groups, fronts = list[_Group](), dict[str, Future[Front]]()
        for policies in _by_state(self.states):
            self.run.check()
            state = self.states[policies[0]]
            with _blaming(period):
                problem = self.forecast(period, _copy(state))
                groups.append(group := _Group(state, policies, forecast_program(problem)))
                goals = nominal(group.program.goals)
                self.goals = self.goals or goals
                _check_alike("forecast", self.goals[:2], goals[:2])
                if self.update and not group.program.nodes:
                    raise InputError(
                        "update= is for the stages between the first and the last, but the "
                        "forecast has only those two. Build it with tree=, or leave out update."
                    )
            if any(policy.needs_front for policy in policies):
                if (digest := model_digest(problem)) not in fronts:
                    fronts[digest] = self.solver.front(problem, digest)
                group.front = fronts[digest]
        return groups

    def _finish(self, period: Hashable, groups: list[_Group]) -> None:
        entries = dict[Policy, Entry]()
        # Every policy decides before anything is known of what happened.
        for group in groups:
            for policy in group.policies:
                with _blaming(period, policy), self._noting(entries, policy, NO_PLAN):
                    group.plans[policy] = self._decide(period, group, policy)
        for group in groups if self.update else ():
            self._go_on(period, group, entries)
        started = []
        for group in (group for group in groups if group.plans):
            self.run.check()
            with _blaming(period):
                # The policies' programs differ only in what they have decided.
                program = next(iter(group.plans.values())).program
                actual = realised(self.actual(period, _copy(group.state)), program)
                self.goals = self._actual_goals = self._actual_goals or actual.program.goals
                _check_alike("actual problem", self.goals, actual.program.goals)
            for policy, (plan, x, _, promised) in group.plans.items():
                started.append((policy, promised, actual, self.solver.settle(actual, plan, x)))
        states = dict(self.states)
        for policy, promised, actual, future in started:
            with _blaming(period, policy):
                with self._noting(entries, policy, INFEASIBLE):
                    outcomes, x = self._result(future)
                    found = solution(actual.problem, x)
                    entries[policy] = Entry(SOLVED, states[policy], "", outcomes, found, promised)
                if self.carry and entries[policy].status == SOLVED:
                    states[policy] = _carried(self.carry, entries[policy], actual)
        lost = [policy for policy, entry in entries.items() if entry.status == UNSOLVED]
        self.entries.append({policy.label: entry for policy, entry in entries.items()})
        self.states = {p: state for p, state in states.items() if not (self.carry and p in lost)}

    def _decide(self, period: Hashable, group: _Group, policy: Policy) -> _Decided:
        front = self._result(group.front) if policy.needs_front and group.front else None
        plan, program = policy.decide(front, period, _copy(group.state)), group.program
        if plan.point and plan.front:
            return _Decided(plan, plan.point.x, program, float(plan.point.values[0]))
        x = np.zeros(program.of_column.size)
        x[program.first_columns] = first_stage(program, plan, self.run)
        return _Decided(plan, x, program, np.nan)

    def _go_on(self, period: Hashable, group: _Group, entries: dict[Policy, Entry]) -> None:
        """Every policy decides each stage before the next one's update is asked for."""
        assert self.update is not None and group.program.nodes is not None
        for depth, stage in enumerate(group.program.nodes.branching.inner, 1):
            before, group.plans, steps = group.plans, {}, dict[Policy, _Group]()
            self.run.check()
            with _blaming(period):
                given = self.update(period, _copy(group.state), stage) if before else None
            for policy, (_, x, program, _) in before.items():
                with _blaming(period, policy), self._noting(entries, policy, INFEASIBLE):
                    problem = updated(given, group.program, depth, program, x)
                    front = self.solver.front(problem, model_digest(problem))
                    steps[policy] = _Group(group.state, [], forecast_program(problem), front)
            for policy, step in steps.items():
                with _blaming(period, policy), self._noting(entries, policy, INFEASIBLE):
                    found = self._decide(period, step, carrying_on(policy))
                    if not found.plan.front:
                        raise InputError(
                            f"At {stage!r} the policy must return a point of the front that it is "
                            "given, which keeps the earlier decisions."
                        )
                    group.plans[policy] = found._replace(promised=before[policy].promised)

    def _result(self, future: Future[Answer]) -> Answer:
        # In short waits, since on Windows a long one would hold up Ctrl-C.
        while not wait([future], 0.1).done:
            self.run.check()
        return future.result()

    @contextmanager
    def _noting(self, entries: dict[Policy, Entry], policy: Policy, status: str) -> Iterator[None]:
        """Enter a lack of feasibility under this status, and a solver's fault as unsolved."""
        try:
            yield
        except (InfeasibleError, UnmetLimitError) as error:
            entries[policy] = Entry(status, self.states[policy], str(error))
        except IncompleteError as error:
            if str(error) == INTERRUPTED:
                self.run.stop(INTERRUPTED)
            self.run.check()
            self.run.fail(str(error))
            entries[policy] = Entry(UNSOLVED, self.states[policy], str(error))

    @contextmanager
    def _promptly(self, is_interrupted: bool) -> Iterator[None]:
        """After Ctrl-C, a period that is under way gets only a moment to finish."""
        timer = threading.Timer(GRACE, self.run.stop, [INTERRUPTED])
        if is_interrupted:
            timer.start()
        try:
            yield
        finally:
            timer.cancel()


@contextmanager
def _blaming(period: Hashable, policy: Policy | None = None) -> Iterator[None]:
    """Say where an error arose."""
    place = f"In period {period}" + (f", for the policy {policy.label!r}" if policy else "")
    try:
        yield
    except IncompleteError:
        raise
    except ParetoError as error:
        raise type(error)(f"{place}: {error}") from error
    except Exception as error:
        error.add_note(f"{place} of the backtest.")
        raise


def _check_alike(kind: str, first: Sequence[Goal], later: Sequence[Goal]) -> None:
    one, other = ([(g.objective.name, g.sense, g.measure) for g in each] for each in (first, later))
    if one != other:
        was, now = (", ".join(g.objective.title for g in each) for each in (first, later))
        raise InputError(
            f"The {kind} has the objectives {now}, but an earlier one had {was}. Use the same "
            "objectives in every period."
        )


def _by_state(states: dict[Policy, Any]) -> list[list[Policy]]:
    groups: dict[Hashable, list[Policy]] = {}
    for policy, state in states.items():
        key: Hashable
        try:
            key = float(state) if isinstance(state, float) else joblib.hash(state)
        except Exception:
            # A state that cannot be pickled is equal only to itself.
            key = ("id", id(state))
        groups.setdefault(key, []).append(policy)
    return list(groups.values())


def _copy(state: Any) -> Any:
    """So that a function which changes its state in place does not change another policy's."""
    try:
        return copy.deepcopy(state)
    except TypeError:
        return state


def _carried(carry: Callable[..., Any], entry: Entry, actual: Realised) -> Any:
    """The next state. The label of this period's one scenario would not fit the next forecast."""
    before = [_copy(entry.state)] if argument_count(carry) == 2 else []
    state = carry(entry.solution, *before)
    if state is None:
        raise InputError("carry returned None; return the state in which the next period starts.")
    if isinstance(state, pd.Series):
        dimension, names = actual.program.tree.dimension or SCENARIO, state.index.names
        if state.size == 1 and (names == [dimension] or isinstance(entry.state, Real)):
            return float(state.iloc[0])
        if dimension in names and len(names) > 1:
            return state.droplevel(dimension)
    return _copy(state)

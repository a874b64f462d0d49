"""The plain way: each subproblem goes to the solver's branch and bound on the whole model."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from pareto.base.labels import Flags, Floats
from pareto.plain.problem import program_of
from pareto.program.stages import FIRST_STAGE
from pareto.search import tolerances
from pareto.search.checked import CheckedModel
from pareto.search.components import Components
from pareto.search.decisions import Decisions, Part
from pareto.search.diving import MOST_FAILURES, ROUNDINGS, Rounding, dive, fractional
from pareto.search.engines.protocol import Entry
from pareto.search.infeasibility import unbounded
from pareto.search.policy import SMALL_COLUMNS
from pareto.search.recourse.repair import ScenarioRepair
from pareto.search.recourse.two_stage import TwoStage
from pareto.search.state import State
from pareto.search.subproblem import Relaxation, Solution, Subproblem
from pareto.solvers.protocol import Outcome, Result, SolverError, Task


class DirectEngine:
    relaxes_exactly = sees_whole_model = True

    def __init__(self, state: State) -> None:
        self.state, model = state, state.model
        self.workers, self.ignores_tolerance = state.run.workers, model.is_lp
        # A dive rounds the `decisions`. Scenarios with integers of their own are repaired after it.
        columns, self.scenario_repair = model.integers, None
        if (stages := model.problem.stages) is not None:
            owners = stages.of_column[model.integers]
            if (
                (owners >= 0).any()
                and (program := program_of(model.problem))
                and not program.coupling
            ):
                columns = model.integers[owners == FIRST_STAGE]
                self.scenario_repair = _Repair(TwoStage(model, state.run))
        self.decisions = Decisions(model, columns)

    def session(self) -> "DirectSession":
        return DirectSession(self, self.state)

    def initial_sweep(self) -> list[Floats]:
        return []

    def news(self) -> Iterator[tuple[str, Entry]]:
        yield from self.scenario_repair.repair.news() if self.scenario_repair else ()

    def restore(self, entry: Entry) -> None:
        if self.scenario_repair:
            self.scenario_repair.repair.restore(entry)

    def diagnose(self) -> None:
        """The solver has seen the whole model already."""


class _Repair:
    """Scenario repair, on solutions of the whole model."""

    def __init__(self, problem: TwoStage) -> None:
        self._problem = problem
        self.repair = ScenarioRepair(problem.evaluator, problem.probabilities, problem.tail)

    def __call__(self, x: Floats, gap: float) -> Iterator[Floats]:
        plan, relaxed = self._problem.parts(x)
        for recourse in self.repair(plan, relaxed, gap, batched=False):
            yield self._problem.solution(plan, recourse)


class Lp(Protocol):
    def relax(self, task: Task, retry: bool = True) -> Result: ...

    def basis(self) -> object: ...


class DirectSession:
    def __init__(self, engine: DirectEngine, state: State) -> None:
        self.state, self.model, self.archive = state, state.model, state.archive
        self._components = Components(state)
        self.decisions, self.scenario_repair = engine.decisions, engine.scenario_repair
        main, self.whole = (
            CheckedModel(state.run, self.model.matrix, self.model.integer, self.model.squares)
            for _ in range(2)
        )
        if self.model.is_lp and self.model.squares.size:
            # It has no basis to keep, and every solve gains from its last optimum.
            self.whole = main
        # `main` keeps its basis from one subproblem to the next; `spare` is for all other LPs.
        self.main: Lp = main
        self.spare: Lp = self.whole

    def solve(self, subproblem: Subproblem, gaps: Floats) -> Solution | None:
        if self.is_out_of_reach(subproblem):
            return None
        # An LP's duals bound the whole front, and not only this subproblem.
        relaxes = self.model.is_lp and not self._holds_an_optimum(subproblem)
        if relaxes and (found := self.if_integral(self.relax(subproblem))):
            return found
        return self.branch(subproblem, subproblem.weigh(gaps))

    def _holds_an_optimum(self, subproblem: Subproblem) -> bool:
        """Whether an ε-bound is at a quadratic model's least value, where there are no duals."""
        model, epsilon = self.model, subproblem.epsilon
        if not (model.squares.size and (best := self.archive.best(subproblem))):
            return False
        is_met = (best.values == epsilon).nonzero()[0].tolist()
        alone = (Subproblem.minimise(objective, model.no_epsilon) for objective in is_met)
        return any(self.state.bounds.proves(each, best, 0.0) for each in alone)

    def best_met(self, epsilon: Floats) -> Flags:
        """The ε-bounds that hold for the known solution that meets most of them."""
        reach = epsilon + self.model.noise(epsilon)
        known = [own.values <= reach for own in self.archive.solutions]
        return max(known, key=np.count_nonzero, default=np.isinf(epsilon))

    def is_out_of_reach(self, subproblem: Subproblem) -> bool:
        """Whether the relaxation cannot meet several ε-bounds at once, as shown from within.

        Just beyond the front of a large model, the simplex method may never prove an LP infeasible.
        So each bound's objective is minimised under the bounds that are known to be within reach.
        """
        model, epsilon = self.model, subproblem.epsilon
        if model.integer.size <= SMALL_COLUMNS or np.isfinite([*epsilon, *model.limits]).sum() < 2:
            return False
        met = self.best_met(epsilon)
        while not met.all():
            objective = int(met.argmin())
            found = self.relax(Subproblem.minimise(objective, np.where(met, epsilon, np.inf)))
            if found is None:
                return False
            if (found.values > epsilon + tolerances.DISTINCT * model.noise(epsilon))[objective]:
                self.state.bounds.add(subproblem, np.inf)
                return True
            met[objective] = True
            met |= found.values <= epsilon
        return False

    def branch(self, subproblem: Subproblem, gap: float, cutoff: float = np.inf) -> Solution | None:
        """The solver's branch and bound. None if no solution is feasible and beats the cutoff."""
        model, best = self.model, self.archive.best(subproblem)
        task, scale = model.task(
            subproblem,
            max(gap, 0.45 * model.step_along(subproblem.weights)),
            cutoff,
            start=best.x if best else None,
            proving=gap == 0 and best is not None,
            careful=bool(model.big_m_rows.size),
        )
        result = self._components.solve(subproblem, task, self.whole)
        if result.outcome is Outcome.UNBOUNDED:
            raise unbounded(model, subproblem)
        found, stopped = self.archive.add(result.x), result.outcome is Outcome.CUT_SHORT
        # Unpolished solutions of a mixed model may owe their edge to the solver's tolerance.
        for x in result.others if stopped or model.steps.all() else ():
            self.archive.add(x)
        if result.x is not None and not (found and model.meets(found, subproblem.epsilon)):
            raise SolverError(
                "the solver's solution failed the feasibility check; try another solver"
            )
        best = subproblem.better(found, self.archive.best(subproblem))
        bound = result.bound / scale + subproblem.weigh(model.offsets)
        inside = best is not None and (best.values < model.solver_epsilon(subproblem.epsilon)).all()
        if best and inside and model.refutes(best, subproblem, bound):
            raise SolverError(
                "the solver's bound contradicts a feasible solution; try another solver"
            )
        value = subproblem.weigh(best.values) if best else np.inf
        self.state.bounds.add(subproblem, min(bound, value))
        if stopped:
            self.state.run.cut_short()
        return best if value < cutoff else None

    def relax(
        self, subproblem: Subproblem, gaps: Floats | None = None, **settings: Any
    ) -> Relaxation | None:
        if relaxation := self.solve_lp(self.main, subproblem, **settings):
            self.state.bounds.add(*self.cut(relaxation))
        return relaxation

    def cut(self, relaxation: Relaxation) -> tuple[Subproblem, float]:
        """A weighted sum, and its bound by the LP's duals."""
        duals, priced = relaxation.duals, relaxation.duals > 0
        # A solver may price an ε-bound that its solution, within tolerances, falls short of.
        epsilon = self.model.solver_epsilon(relaxation.subproblem.epsilon)
        reached = np.minimum(epsilon, relaxation.values)
        return relaxation.lagrangian, relaxation.value + float(duals[priced] @ reached[priced])

    def if_integral(self, relaxation: Relaxation | None) -> Solution | None:
        """An LP's optimum that is feasible as it stands solves its subproblem."""
        if relaxation is None or fractional(relaxation.x[self.model.integers]).size:
            return None
        found, subproblem = self.archive.add(relaxation.x), relaxation.subproblem
        if found is None or not self.model.meets(found, subproblem.epsilon):
            return None
        least = found.values - tolerances.PROVEN * self.model.noise(found.values)
        if subproblem.weigh(least) > relaxation.value:
            return None
        if not self.state.bounds.proves(subproblem, found, 0.0):
            self.state.bounds.add(subproblem, relaxation.value)
        return found

    def task(
        self, subproblem: Subproblem, part: Part | None = None, **settings: Any
    ) -> tuple[Task, float]:
        task, scale = self.model.task(subproblem, **settings)
        return (self.decisions.restrict(task, part) if part else task), scale

    def solve_lp(
        self, lp: Lp, subproblem: Subproblem, retry: bool = True, **settings: Any
    ) -> Relaxation | None:
        """None if it has no optimum, or is too delicate to solve; branching can tell which."""
        task, scale = self.task(subproblem, **settings)
        try:
            return self.read_lp(lp, subproblem, lp.relax(task, retry), scale)
        except SolverError:
            return None

    def read_lp(
        self, lp: Lp, subproblem: Subproblem, result: Result, scale: float
    ) -> Relaxation | None:
        if result.x is None or result.duals is None:
            return None
        duals = self.model.epsilon_duals(subproblem, result.duals) / scale
        return Relaxation(subproblem, result.x, self.model.values(result.x), duals, lp.basis())

    def fix_integers(self, solution: Solution, subproblem: Subproblem) -> Solution | None:
        held = np.round(solution.x[self.model.integers])
        bounds = self.model.within(self.model.integers, held, held)
        relaxation = self.solve_lp(self.whole, subproblem, cold=True, **bounds)
        return self.model.checked(relaxation.x) if relaxation else None

    def polished(self, solution: Solution, subproblem: Subproblem) -> Solution | None:
        """Adds the best solution that has the same integers."""
        found = self.fix_integers(solution, subproblem)
        return found and self.archive.add(found.x)

    def repair(
        self, relaxation: Relaxation, gaps: Floats, rounding: Rounding | None = None
    ) -> Iterator[Solution]:
        decisions, tried = self.decisions, set()
        values, part = decisions.of(relaxation.x), (decisions.lower, decisions.upper)
        for each in [rounding] if rounding else self.roundings(relaxation):
            descent = self.descent(
                relaxation, np.inf if rounding else relaxation.lagrangian.weigh(gaps)
            )
            found = self.dive(descent, values, part, each)
            if found is not None and found.tobytes() not in tried:
                tried.add(found.tobytes())
                yield from self.completed(descent.x, relaxation.subproblem, gaps)

    def roundings(self, relaxation: Relaxation) -> tuple[Rounding, ...]:
        return ROUNDINGS

    def descent(self, relaxation: Relaxation, gap: float) -> "LpDescent":
        """`gap` is what a solution may lose and still be proven."""
        return LpDescent.of(self, self.main, relaxation)

    def dive(
        self, descent: "LpDescent", values: Floats, part: Part, rounding: Rounding
    ) -> Floats | None:
        """Round the leading decisions, within this part of the model."""
        decisions, leading = self.decisions, self.decisions.leading

        def descend(lower: Floats, upper: Floats) -> Floats | None:
            x = descent((np.r_[lower, part[0][leading:]], np.r_[upper, part[1][leading:]]))
            return None if x is None else decisions.of(x)[:leading]

        places = decisions.places[np.searchsorted(decisions.columns, rounding.columns)]
        bounds, rounding = (part[0][:leading], part[1][:leading]), replace(rounding, columns=places)
        return dive(
            descend, np.arange(leading), values[:leading], bounds, rounding, descent.most_failures
        )

    def completed(self, x: Floats, subproblem: Subproblem, gaps: Floats) -> Iterator[Solution]:
        """Adds x, whose dive is done, once any integers of its scenarios are integral too."""
        gap = subproblem.weigh(gaps) / subproblem.weights.sum()
        for each in self.scenario_repair(x, gap) if self.scenario_repair else [x]:
            if found := self.archive.add(each):
                yield found


class LpDescent:
    """Solves one LP again within ever tighter bounds. `x` is its last optimum."""

    x: Floats
    most_failures = MOST_FAILURES

    def __init__(
        self, session: DirectSession, lp: Lp, subproblem: Subproblem, basis: object, cutoff: float
    ) -> None:
        self._session, self._lp, self._subproblem = session, lp, subproblem
        self._basis, self._cutoff, self.solves = basis, cutoff, 0

    @staticmethod
    def of(session: DirectSession, lp: Lp, start: Relaxation, room: float = np.inf) -> "LpDescent":
        # Proving an LP infeasible can take far longer than passing twice its value.
        size = np.abs(start.subproblem.weights @ session.model.costs) @ np.abs(start.x)
        cutoff = start.value + min(size or np.inf, room)
        descent = LpDescent(session, lp, start.subproblem, start.basis, cutoff)
        descent.x = start.x
        return descent

    def solve(self, part: Part) -> Relaxation | None:
        basis, self._basis, self.solves = self._basis, None, self.solves + 1
        return self._session.solve_lp(
            self._lp,
            self._subproblem,
            False,
            part=part,
            basis=basis,
            cutoff=self._cutoff,
            depth=self.solves,
        )

    def __call__(self, part: Part) -> Floats | None:
        if (relaxation := self.solve(part)) is None:
            return None
        self.x = relaxation.x
        return self.x

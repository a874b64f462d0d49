"""All that a method sees: the model, what is known, an engine's sessions and a scheduler."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NoReturn, TypeVar

import numpy as np

from pareto.base.labels import Floats
from pareto.runtime import memory
from pareto.runtime.checkpoint import Checkpoint
from pareto.runtime.run import Run, Stopped
from pareto.runtime.scheduler import Scheduler
from pareto.search.archive import Archive
from pareto.search.bounds import LowerBoundSet
from pareto.search.diving import Rounding
from pareto.search.engines import ENGINES, choose_engines
from pareto.search.engines.protocol import Session
from pareto.search.infeasibility import infeasible
from pareto.search.model import ScaledModel
from pareto.search.patience import Patience
from pareto.search.policy import Policy, policy_of
from pareto.search.resuming import Resuming
from pareto.search.state import State
from pareto.search.subproblem import Solution, Subproblem
from pareto.solvers.protocol import SolverError

__all__ = ["ENGINES", "Context", "Reported", "Rounding", "Session", "choose_engines"]

# Seconds between returns of free memory to the system, which hold up every thread.
GIVE_BACK_EVERY = 2.0
# Collecting garbage takes a sixth of a second however little there is, so it is done only for a
# model of at least this many columns.
COLLECT_FROM = 200_000

Job = TypeVar("Job")
Answer = TypeVar("Answer")


@dataclass(frozen=True, eq=False)
class Reported:
    """A solution for the front, and the weights or ε-bounds that gave it."""

    solution: Solution
    origin: tuple[float, ...] | None = None
    # Kept even if dominated, to show a weakly efficient point.
    as_found: bool = False


class Context(State):
    def __init__(
        self,
        model: ScaledModel,
        run: Run,
        engine: str,
        checkpoint: Checkpoint | None = None,
        policy: Policy | None = None,
    ) -> None:
        archive = Archive(model)
        super().__init__(model, run, archive, LowerBoundSet(archive), Patience(run))
        self.policy = policy or policy_of(model.integer.size)
        self.second_solve = self.policy.second_solve
        # The lexicographic optima, and their ranges, zeros included; None before any estimate.
        self.optima: list[Solution] = []
        self.ranges: Floats | None = None
        # In each objective's own unit. If they are given, the tolerance is a share of these.
        self.amounts: Floats | None = None
        self.reported: list[Reported] = []
        self._checkpoint = checkpoint
        self._resuming = checkpoint and Resuming(self, checkpoint)
        self.use(engine)
        archive.listeners.append(self._note_solution)

    def _note_solution(self, found: Solution) -> None:
        self.patience.renew()
        if self.run.seconds > self._given_back + GIVE_BACK_EVERY:
            self._give_back()
        if self._checkpoint is not None:
            self._checkpoint.keep(solutions=self.model.to_user(found.x)[None])
        self._keep_engine()

    def _keep_engine(self) -> None:
        if self._resuming and hasattr(self, "engine"):
            self._resuming.keep(self.engine_name, self.engine)

    def use(self, engine: str) -> None:
        """Go on with this engine. Solutions and bounds are kept."""
        self.engine_name, self.engine = engine, ENGINES[engine](self)
        self._sessions: dict[int, Session] = {}
        if self._resuming:
            self._resuming.restore(engine, self.engine)
        self._give_back(collect=True)

    def end_search(self) -> None:
        """Free the engine, to make room for the points and their tables."""
        if self.run.reason:
            self._keep_engine()
        del self.engine, self._sessions
        self._give_back(collect=True)

    def _give_back(self, collect: bool = False) -> None:
        if self.policy.is_large:
            memory.give_back(collect and self.model.integer.size >= COLLECT_FROM)
        self._given_back = self.run.seconds

    def session(self, worker: int) -> Session:
        if worker not in self._sessions:
            self._sessions[worker] = self.engine.session()
        return self._sessions[worker]

    def set_optima(self, optima: list[Solution]) -> None:
        self.optima, self.ranges = optima, self.model.ranges([each.values for each in optima])

    @property
    def scale(self) -> Floats:
        """What gaps are shares of: the ranges, or for an objective without one, its size."""
        solutions = self.optima or self.archive.solutions
        size = np.abs(solutions[0].values) if solutions else np.ones(self.model.count)
        fallback = np.where(size > 0, size, 1.0)
        return fallback if self.ranges is None else np.where(self.ranges > 0, self.ranges, fallback)

    @property
    def tolerance_scale(self) -> Floats:
        return self.scale if self.amounts is None else self.amounts

    def absolute_gaps(self, tolerance: float, optima: Sequence[Floats] = ()) -> Floats:
        """The tolerance in each objective's own units, by these optima or else the known ones.

        Where they have no range, a large model goes by their size and a small one is exact.
        """
        optima = optima or [each.values for each in self.optima]
        ranges = self.model.ranges(optima)
        scale = np.where(ranges > 0, ranges, np.abs(optima[0]) * self.policy.is_large)
        scale = scale if self.amounts is None else self.amounts
        return 0 * scale if self.engine.ignores_tolerance else tolerance * scale

    def report(self, solution: Solution, origin: Iterable[float] | None = None) -> None:
        self.reported.append(Reported(solution, None if origin is None else tuple(origin)))

    def raise_infeasible(self) -> NoReturn:
        raise infeasible(self.model, self.run, whole_model=self.engine.sees_whole_model)

    def solve(self, session: Session, subproblem: Subproblem, gaps: Floats) -> Solution | None:
        """As `Session.solve`, but what is known already may be the answer."""
        best = self.archive.best(subproblem)
        # A neighbour's solution may pass, yet leave this part of the front unmapped.
        bounded = np.isfinite(subproblem.epsilon)
        near = best is None or (best.values >= subproblem.epsilon - gaps)[bounded].all()
        if self.is_solved(subproblem, gaps) and (near or self.is_solved(subproblem, 0 * gaps)):
            return self.archive.best(subproblem)
        try:
            found = session.solve(subproblem, gaps)
        except SolverError:
            self.patience.give_up()
            raise
        self.patience.renew()
        return found

    def solve_efficient(
        self, session: Session, subproblem: Subproblem, gaps: Floats, order: Sequence[int] = ()
    ) -> Solution | None:
        """Solve, then minimise each unweighted objective without worsening the others.

        A small reward for slack would be lost below the solver's gap; a second solve is not.
        Without `second_solve` that is done only at zero gaps.
        """

        def solve() -> Floats:
            found = self.solve(session, subproblem, gaps)
            if found is None or (gaps.any() and not self.second_solve):
                return found.values if found else np.zeros(0)
            epsilon = np.where(subproblem.weights > 0, found.values, subproblem.epsilon)
            for objective in order or np.flatnonzero(subproblem.weights == 0).tolist():
                turn = np.arange(epsilon.size) == objective
                step = Subproblem.minimise(objective, np.where(turn, np.inf, epsilon))
                found = step.better(found, self.solve(session, step, turn * gaps)) or found
                epsilon = np.where(turn, found.values, epsilon)
            return found.values

        # A damaged checkpoint may have lost the bound that proved its answer.
        stale = self._checkpoint is not None and not self.is_solved(subproblem, gaps)
        values = self.remembered(subproblem.key + gaps.tobytes(), solve, stale)
        return self.archive.dominating(values) if values.size else None

    def remembered(self, key: bytes, work: Callable[[], Floats], stale: bool = False) -> Floats:
        """What `work` gives, or gave before the checkpoint: rows that begin with objectives."""
        if self._checkpoint is None:
            return work()
        values = None if stale else self._checkpoint.recall(key)
        rows = (
            ()
            if values is None or not values.size
            else np.atleast_2d(values)[:, : self.model.count]
        )
        # A solution may have been lost with a damaged file.
        if values is None or not all(
            np.isnan(row[0]) or self.archive.dominating(row) for row in rows
        ):
            self._checkpoint.remember(key, values := work())
        return values

    def remembered_solutions(
        self, key: str, work: Callable[[], list[Solution]], stale: bool
    ) -> list[Solution]:
        """The very solutions that `work` gives or gave, even if later ones dominate them."""
        if self._checkpoint is None:
            return work()
        model, count = self.model, self.model.count

        def rows() -> Floats:
            return np.array([np.r_[found.values, model.to_user(found.x)] for found in work()])

        kept = self.remembered(f"solutions of {key}".encode(), rows, stale)
        found = [self.archive.add(model.from_user(row[count:])) for row in kept]
        return [each for each in found if each] if all(found) else work()

    def schedule(
        self,
        choose: Callable[[int, Collection[Job]], Job | None],
        work: Callable[[Session, Job], object],
        label: str = "subproblems",
        total: int | None = None,
    ) -> None:
        """See `Scheduler`."""
        Scheduler(self.run, choose, lambda worker, job: work(self.session(worker), job)).finish(
            self.engine.workers, label, total
        )

    def for_each(
        self, work: Callable[[Session, int], Answer], count: int, label: str = ""
    ) -> list[Answer]:
        """`work(session, number)` for each number below `count`, or an error if any is lost.

        Each number has its own session, so the answers are the same for any number of threads.
        """
        numbers, workers = range(count), self.engine.workers
        boxed = self.run.map(lambda n: (work(self.session(n), n),), numbers, label, workers=workers)
        if any(box is None for box in boxed):
            raise Stopped(self.run.reason)
        return [box[0] for box in boxed if box is not None]

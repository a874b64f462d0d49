"""One case as a worker gets it, and what the worker does with it."""

import errno
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from pareto.base.labels import Objective
from pareto.batch.cases import Case
from pareto.batch.lease import held, watching
from pareto.batch.store import Outcome, Store
from pareto.errors import InfeasibleError, ParetoError, UnboundedError
from pareto.problem import Problem
from pareto.runtime.fingerprint import model_digest
from pareto.runtime.run import INTERRUPTED, OUT_OF_MEMORY, Run

DISK_FULL = "the disk is full"
CHANGED = (
    "the model has changed since the study checked it. Either its files were edited during the "
    "run, or the worker has other package versions, or it comes out differently at each build "
    "(look for an unseeded random draw, or a loop over a `set`)"
)

# A Dask worker runs tasks in threads, and neither matplotlib nor users' builders expect that.
one_at_a_time = threading.Lock()
# The last model built, by its digest: the cases of one model follow one another.
last_built: dict[str, Problem] = {}


@dataclass(frozen=True, eq=False)
class Task:
    case: Case
    key: str
    # The model's digest, and that to seven figures, which the worker's own build must match.
    exact: str
    rough: str
    columns: int
    store: Store
    # The model's, with the study's labels and units.
    objectives: tuple[Objective, ...]

    @property
    def begun(self) -> Path:
        return self.store.scratch / f"begun-{self.key}"

    def work(self, cores: int, wanted: Callable[[], bool]) -> Outcome:
        return _solve(self, cores, wanted)


def perform(
    task: Task, cores: int, lease: Path, wanted: Callable[[], bool] = lambda: True
) -> Outcome:
    """Do and save the task's work. Whatever goes wrong is the outcome of this task alone."""
    if not held(lease):
        return Outcome(task.key, "pending")
    try:
        task.begun.touch()
        return task.work(cores, lambda: held(lease) and wanted())
    except MemoryError:
        return Outcome(task.key, "failed", OUT_OF_MEMORY)
    except ParetoError as error:
        return Outcome(task.key, "failed", str(error))
    except (Exception, SystemExit) as error:
        reason = DISK_FULL if disk_is_full(error) else f"{type(error).__name__}: {error}"
        return Outcome(task.key, "failed", reason)


def disk_is_full(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


def _solve(task: Task, cores: int, wanted: Callable[[], bool]) -> Outcome:
    with one_at_a_time:
        if (problem := last_built.get(task.exact)) is None:
            last_built.clear()
            problem = task.case.variant.build()
            if model_digest(problem, exact=False) != task.rough:
                return Outcome(task.key, "failed", CHANGED)
            last_built[task.exact] = problem
    plan = task.case.plan
    run = Run(plan.common.solver, cores, plan.common.time_limit, progress=False)
    try:
        with watching(wanted, lambda: run.stop(INTERRUPTED)):
            front = plan.run(problem, task.store.checkpoint(task.key), run)
    except (InfeasibleError, UnboundedError) as error:
        return task.store.save_verdict(task.key, error)
    front = replace(front, objectives=task.objectives)
    with one_at_a_time:
        task.store.save(task.key, front, figure=front.reason != INTERRUPTED)
    return Outcome.of(task.key, front)

"""Hands out jobs until there is none left, and no worker could still uncover one."""

import threading
import time
from collections import deque
from collections.abc import Callable, Collection
from typing import Generic, TypeVar

import numpy as np

from pareto.runtime.run import Postponed, Run
from pareto.solvers.protocol import SolverError

Job = TypeVar("Job")

# A job's turn lasts at least so many seconds, and at least as long as the work before all the jobs
# took. It also lasts so many times as long as the slowest job that has finished.
LEAST_TURN, SLOWER = 10.0, 10.0


class Scheduler(Generic[Job]):
    """`choose(worker, jobs in progress)` runs under a lock, and never offers a job twice.

    No job holds up the rest. One that the solver fails on makes the run incomplete, and one that
    outlasts its turn is put back until the others are done.
    """

    def __init__(
        self,
        run: Run,
        choose: Callable[[int, Collection[Job]], Job | None],
        work: Callable[[int, Job], object],
    ) -> None:
        self._run, self._choose, self._work = run, choose, work
        self._busy: dict[int, Job] = {}
        self._postponed: deque[Job] = deque()
        self._turn, self._changed = max(LEAST_TURN, run.seconds), threading.Condition()

    def finish(self, workers: int, label: str, total: int | None) -> None:
        with self._run.bar.counting(label, total) as advance:
            self._run.map(lambda worker: self._serve(worker, advance), range(workers))

    def _serve(self, worker: int, advance: Callable[[], None]) -> None:
        while taken := self._take(worker):
            (job, seconds), started = taken, time.monotonic()
            try:
                with self._run.turn(seconds):
                    self._run.check()
                    self._work(worker, job)
                self._turn = max(self._turn, SLOWER * (time.monotonic() - started))
                advance()
            except Postponed:
                self._postponed.append(job)
                self._turn = max(self._turn, 2 * seconds)
            except SolverError as error:
                self._run.fail(str(error))
            finally:
                with self._changed:
                    del self._busy[worker]
                    self._changed.notify_all()

    def _take(self, worker: int) -> tuple[Job, float] | None:
        """A job, and the seconds of its turn."""
        with self._changed:
            while True:
                job, seconds = self._choose(worker, self._busy.values()), self._turn
                if job is None and self._postponed:
                    job = self._postponed.popleft()
                    seconds = seconds if self._postponed else np.inf
                if job is not None:
                    self._busy[worker] = job
                    return job, seconds
                if not self._busy:
                    return None
                with self._run.occupying(-1):
                    self._changed.wait()

"""One run's solver, workers, clock and reason to stop.

Workers are joblib threads: the solvers release the GIL, so threads use every core, start at no
cost, and share each bound and solution the moment it is found.
"""

from __future__ import annotations

import threading
import time
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any, NoReturn, TypeVar

import joblib
import numpy as np
from scipy import sparse

from pareto import solvers
from pareto.base.labels import Flags, Integers
from pareto.base.squares import NO_SQUARES
from pareto.errors import IncompleteError, InputError
from pareto.runtime import blas
from pareto.runtime.crew import Abandoned, Crew
from pareto.runtime.progress import Bar
from pareto.solvers.protocol import Model, Result, SolverError, Task

INTERRUPTED = "interrupted"
TIME_LIMIT = "the time limit was reached"
OUT_OF_MEMORY = "the machine ran out of memory; use fewer --jobs or a smaller model"
# Seconds that a solver gets to notice a stop, after which its thread is given up.
GRACE = 1.5
# A solver's clock may be this many seconds ahead of ours.
NEARLY = 0.05

Item = TypeVar("Item")
Answer = TypeVar("Answer")
_supervisors: weakref.WeakSet[threading.Thread] = weakref.WeakSet()


class Stopped(IncompleteError):
    """Raised in a worker once its run has stopped."""


class Postponed(IncompleteError):
    """Raised in a worker whose turn is over."""


class _Turn(threading.local):
    end = np.inf

    @property
    def left(self) -> float:
        return max(self.end - time.monotonic(), 0.0)


def busy() -> bool:
    """Whether a solver from a stopped run is still winding down."""
    return any(thread.is_alive() for thread in list(_supervisors))


def check_jobs(jobs: int | None) -> int:
    """The cores to use: all for None or -1, and never more than there are."""
    if jobs is None or jobs == -1:
        return joblib.cpu_count()
    if not isinstance(jobs, Integral) or jobs < 1:
        raise InputError(f"jobs must be a whole number from 1 up, or -1 for all, not {jobs!r}.")
    return min(int(jobs), joblib.cpu_count())


def check_time_limit(seconds: float | None) -> float:
    if seconds is None:
        return np.inf
    if not isinstance(seconds, Real) or not float(seconds) > 0:
        raise InputError(f"time_limit must be a positive number of seconds, not {seconds!r}.")
    return float(seconds)


class Run:
    """`reason` is empty for as long as nothing has been cut short or has failed."""

    def __init__(
        self,
        solver: str = "auto",
        jobs: int | None = None,
        time_limit: float | None = None,
        progress: bool | None = None,
        solver_options: Mapping[str, Any] | None = None,
    ) -> None:
        self._started = time.monotonic()
        self._deadline = self._started + check_time_limit(time_limit)
        self.solver_name, self.solver = solvers.choose(solver)
        self.solver_options = solvers.check_options(self.solver_name, solver_options)
        self.cores = check_jobs(jobs)
        self.workers = self.cores if self.solver.CONCURRENT else 1
        self.bar = Bar(progress)
        self.reason = ""
        self.stopped = False
        self.solves = 0
        # What else must stop with this run: its live models and the runs inside it.
        self._models: weakref.WeakSet[Model] = weakref.WeakSet()
        self._children: list[Run] = []
        self._lock = threading.Lock()
        # The workers that have something to do.
        self._occupied = 0
        self._turn = _Turn()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        return max(self._deadline - time.monotonic(), 0.0)

    @property
    def deadline(self) -> float | None:
        """By the wall clock, which another machine can read too."""
        return None if np.isinf(self.remaining) else time.time() + self.remaining

    @staticmethod
    def until(deadline: float | None, solver: str, jobs: int, options: Any = None) -> Run:
        seconds = None if deadline is None else max(deadline - time.time(), 1e-9)
        return Run(solver, jobs, seconds, progress=False, solver_options=options)

    def child(self, jobs: int, seconds: float) -> Run:
        """A run with its own count of time and solves, which stops when this one does."""
        child = Run(self.solver_name, jobs)
        child._deadline, child.bar = min(self._deadline, child._started + seconds), self.bar
        child.solver_options = self.solver_options
        self._children.append(child)
        if self.stopped:
            child.stop(self.reason)
        return child

    @property
    def spare_cores(self) -> int:
        return max(self.workers - max(self._occupied, 1), 0)

    @contextmanager
    def occupying(self, count: int | None = None) -> Iterator[int]:
        """Count so many more workers as busy, or fewer; by default all that are spare."""
        with self._lock:
            count = self.spare_cores if count is None else count
            self._occupied += count
        try:
            yield count
        finally:
            with self._lock:
                self._occupied -= count

    @contextmanager
    def turn(self, seconds: float) -> Iterator[None]:
        """After so many seconds, this thread's solves raise Postponed."""
        self._turn.end = time.monotonic() + seconds
        try:
            yield
        finally:
            self._turn.end = np.inf

    def fail(self, reason: str) -> None:
        """Note that some work was lost; the rest goes on."""
        self.reason = self.reason or reason

    def stop(self, reason: str) -> None:
        if not self.stopped:
            # Callers look for an interrupt by its reason, so that outranks an earlier failure.
            self.reason = reason if reason == INTERRUPTED else self.reason or reason
            self.stopped = True
        with self._lock:
            models = list(self._models)
        for model in models:
            model.stop()
        for child in self._children:
            child.stop(reason)

    def check(self) -> None:
        """Raise Stopped if the run is over."""
        if not self.stopped and self.remaining == 0:
            self.stop(TIME_LIMIT)
        if self.stopped:
            raise Stopped(self.reason)
        if self._turn.left < NEARLY:
            raise Postponed("a subproblem took too long")

    def cut_short(self) -> NoReturn:
        """Raise the right error for a solve that ended early though nothing asked it to."""
        if self.remaining < NEARLY:
            self.stop(TIME_LIMIT)
        self.check()
        raise SolverError("the solver stopped before it had an answer")

    def open(
        self, matrix: sparse.csr_array, integer: Flags, squares: Integers = NO_SQUARES
    ) -> Model:
        # Loading a large model takes seconds, and cannot be stopped.
        self.check()
        if squares.size:
            from pareto.solvers import quadratic  # Slow to import, and linear models do without.

            model = quadratic.open_model(self.open, matrix, integer, squares)
        else:
            model = self.solver.open_model(matrix, integer, self.cores // self.workers)
        if self.solver_options:
            model.configure(self.solver_options)
        with self._lock:
            self._models.add(model)
        return model

    def solve(self, model: Model, task: Task) -> Result:
        """Call this from inside `map`: a solver in the main thread would hold up Ctrl-C."""
        self.check()
        self.count_solves(1)
        return model.solve(task, min(self.remaining, task.seconds, self._turn.left))

    def count_solves(self, count: int) -> None:
        with self._lock:
            self.solves += count

    def share(
        self, function: Callable[[Item], Answer], items: Iterable[Item], threads: int
    ) -> list[Answer]:
        """Inside `map`: many short solves, on this thread and others. The first error ends all.

        joblib would add 10 ms to each call, which is more than a small pass over scenarios takes.
        """
        pending = deque(enumerate(items))
        answers: list[Any] = [None] * len(pending)
        turn_end = self._turn.end

        def work() -> None:
            self._turn.end = turn_end
            try:
                while True:
                    try:
                        place, item = pending.popleft()
                    except IndexError:
                        return
                    answers[place] = function(item)
            finally:
                pending.clear()

        with ThreadPoolExecutor(max(threads - 1, 1)) as pool:
            others = [pool.submit(work) for _ in range(min(threads, len(answers)) - 1)]
            work()
            for other in others:
                other.result()
        return answers

    def map(
        self,
        function: Callable[[Item], Answer],
        items: Iterable[Item],
        label: str = "",
        *,
        workers: int | None = None,
        grace: float = GRACE,
    ) -> list[Answer | None]:
        """Apply `function` in parallel. An item that is cut short or fails gives None.

        Any other error stops the run and is raised here. A `label` shows a progress bar.
        """
        pending = list(items)
        answers: list[Any] = [None] * len(pending)
        errors: list[BaseException] = []
        finished, crew = threading.Event(), Crew()

        def work(place: int) -> None:
            try:
                self.check()
                with self.occupying(1), crew.member():
                    answers[place] = function(pending[place])
                advance()
            except Abandoned:
                pass
            except IncompleteError as error:
                self.fail(str(error))
            except MemoryError:
                self.stop(OUT_OF_MEMORY)
            except KeyboardInterrupt:
                self.stop(INTERRUPTED)
            except BaseException as error:
                errors.append(error)
                self.stop(str(error))

        def supervise() -> None:
            count = max(min(workers or self.workers, len(pending)), 1)
            try:
                parallel = joblib.Parallel(count, backend="threading", batch_size=1)
                parallel(joblib.delayed(work)(place) for place in range(len(pending)))
            except BaseException as error:
                errors.append(error)
            finally:
                finished.set()

        with self.bar.counting(label, len(pending)) as advance, blas.one_thread():
            # Even one worker gets a fresh thread, as HiGHS fixes its thread count for each.
            supervisor = threading.Thread(target=supervise, daemon=True)
            _supervisors.add(supervisor)
            supervisor.start()
            try:
                if self._wait(finished, grace):
                    supervisor.join()
            finally:
                # Also if this thread is itself given up, by a run that this one is inside.
                if not finished.is_set():
                    self.stop(self.reason or TIME_LIMIT)
                    crew.dismiss()
        if errors:
            raise errors[0]
        return list(answers)

    def _wait(self, finished: threading.Event, grace: float) -> bool:
        give_up = np.inf
        while time.monotonic() < give_up:
            try:
                if finished.wait(0.05):
                    return True
                if self.stopped or self.remaining == 0:
                    # Again and again, since a worker may have been just about to start a solve.
                    self.stop(self.reason or TIME_LIMIT)
                    give_up = min(give_up, time.monotonic() + grace)
            except KeyboardInterrupt:
                self.stop(INTERRUPTED)
        return False

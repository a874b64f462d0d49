"""Running tasks on this machine: small ones in this process, the rest in joblib's workers."""

import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import repeat
from os import getpid

import joblib
from joblib.externals.loky import get_reusable_executor

from pareto.batch.lease import Lease
from pareto.batch.orphans import follow_parent
from pareto.batch.store import Outcome
from pareto.batch.task import Task, perform
from pareto.runtime.run import INTERRUPTED
from pareto.search.policy import SMALL_COLUMNS

# Workers take seconds to start, so small models are solved here for this much CPU time.
SECONDS_HERE = 5.0
KILLED = (
    "its worker was killed, most likely for lack of memory; "
    "use fewer --jobs, a smaller model or a larger machine"
)


def run_locally(
    tasks: list[Task], cores: int, lease: Lease, report: Callable[[Outcome], None]
) -> None:
    started = time.process_time()
    rest = []
    for task in tasks:
        if task.columns <= SMALL_COLUMNS and time.process_time() - started < SECONDS_HERE:
            outcome = perform(task, cores, lease.path)
            if outcome.reason == INTERRUPTED:
                lease.revoke(INTERRUPTED)
            report(outcome)
        else:
            rest.append(task)
        if lease.reason:
            return
    if rest:
        try:
            _run_in_workers(rest, cores, lease, report)
        finally:
            # joblib would keep them for five minutes, with the user's modules as first imported.
            get_reusable_executor(reuse=True).shutdown(kill_workers=True)


def share_cores(cores: int, tasks: int) -> list[int]:
    """Cores for each task, such that those running at once never have more than `cores`."""
    each, spare = divmod(cores, min(cores, tasks))
    return [each + (place < spare) for place in range(tasks)]


@contextmanager
def _closing_quietly(
    outcomes: Generator[Outcome, None, None],
) -> Iterator[Generator[Outcome, None, None]]:
    """Closes joblib's generator, which ends its workers, without the warning about unused work."""
    try:
        yield outcomes
    finally:
        with warnings.catch_warnings(action="ignore"):
            outcomes.close()


def _run_in_workers(
    tasks: list[Task], cores: int, lease: Lease, report: Callable[[Outcome], None]
) -> None:
    """Run the tasks in worker processes, and find by bisection any that kills its worker.

    When one worker dies, loky ends them all and cannot say whose task was the cause. So the tasks
    that were running are retried in halves, on one core each, which also leaves them more memory.
    A task fails only if it dies when run alone.
    """
    rounds = deque([(tasks, False)])
    while rounds and not lease.reason:
        group, suspected = rounds.popleft()
        shares = [1] * len(group) if suspected else share_cores(cores, len(group))
        left = _run_group(group, shares, min(cores, len(group)), lease, report)
        if lease.reason:
            # Ctrl-C also ends a worker that is still starting, which is no fault of its case.
            return
        if left and suspected and len(group) == 1:
            report(Outcome(left[0].key, "failed", KILLED))
        elif left:
            begun = {task for task in left if task.begun.exists()} or set(left)
            running = [task for task in left if task in begun]
            waiting = [task for task in left if task not in begun]
            parts = ((waiting, False), (running[::2], True), (running[1::2], True))
            rounds.extend(part for part in parts if part[0])


def _run_group(
    tasks: list[Task],
    shares: list[int],
    workers: int,
    lease: Lease,
    report: Callable[[Outcome], None],
) -> list[Task]:
    """Run the tasks, and return those that were left undone because a worker died."""
    left = {task.key: task for task in tasks}
    with joblib.parallel_config(
        "loky", inner_max_num_threads=1, initializer=follow_parent, initargs=(getpid(),)
    ):
        parallel = joblib.Parallel(
            # Given one job, joblib would run it in this process; pre_dispatch keeps the count.
            n_jobs=max(workers, 2),
            pre_dispatch=workers,
            batch_size=1,
            max_nbytes=None,
            return_as="generator_unordered",
        )
    calls = map(joblib.delayed(perform), tasks, shares, repeat(lease.path))
    try:
        with _closing_quietly(parallel(calls)) as outcomes:
            for outcome in outcomes:
                del left[outcome.key]
                report(outcome)
    except BrokenProcessPool as error:
        # With a cause, no worker died: a task or its result could not be unpickled.
        if error.__cause__:
            raise
        return list(left.values())
    return []

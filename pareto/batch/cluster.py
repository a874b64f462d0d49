"""Running tasks on a Dask cluster, through joblib's back end."""

from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import joblib
from distributed import Client, KilledWorker, get_worker
from joblib._dask import DaskDistributedBackend

from pareto.batch.lease import Lease, held
from pareto.batch.local import KILLED, abandonable
from pareto.batch.store import Outcome
from pareto.batch.task import Task, perform
from pareto.errors import InputError

SECONDS_TO_CONNECT = 10
SECONDS_FOR_A_WORKER = 600


class _Backend(DaskDistributedBackend):
    """joblib's own, with the changes that a long study needs."""

    def effective_n_jobs(self, n_jobs: int) -> int:
        """Told of a cluster with one thread, joblib would run everything in this process."""
        return 2

    def submit(self, func: Any, callback: Callable[[Any], None]) -> Future:
        """joblib waits for ever on a task that Dask gave up, and trips on a cancelled one."""
        ((_, (task, *_), _),) = func.items

        def deliver(result: Any) -> None:
            callback(result if isinstance(result, list) else [_lost(task, result)])

        def deliver_error(done: Future) -> None:
            if error := done.exception():
                deliver(error)

        future = super().submit(func, deliver)
        future.add_done_callback(deliver_error)
        return future


def run_on_cluster(
    tasks: list[Task], address: str, cores: int, lease: Lease, report: Callable[[Outcome], None]
) -> None:
    """`cores` is for each task. Dask itself hands a dead worker's tasks to another."""
    with _connect(address) as client:
        _check_workers(client, lease)
        parallel = joblib.Parallel(
            backend=_Backend(client=client),
            # All at once, so that workers who join later find work.
            pre_dispatch="all",
            batch_size=1,
            return_as="generator_unordered",
        )
        calls = (joblib.delayed(_perform)(task, cores, lease.path) for task in tasks)
        with abandonable(parallel(calls)) as outcomes:
            for outcome in outcomes:
                unseen = outcome.state == "pending" and not lease.reason
                report(Outcome(outcome.key, "failed", _unshared(lease)) if unseen else outcome)


def _connect(address: str) -> Client:
    try:
        return Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}); "
            "give the address that `dask scheduler` printed, such as tcp://HOST:8786."
        ) from None


def _check_workers(client: Client, lease: Lease) -> None:
    try:
        client.wait_for_workers(1, timeout=SECONDS_FOR_A_WORKER)
    except TimeoutError:
        raise InputError(
            f"The scheduler had no worker after {SECONDS_FOR_A_WORKER} s; "
            "start one with `dask worker ADDRESS`."
        ) from None
    for worker, answer in client.run(held, lease.path, on_error="return").items():
        if isinstance(answer, ImportError):
            raise InputError(f"Dask worker {worker}: {answer}; install pareto there too.")
        if answer is False and not lease.reason:
            raise InputError(f"Dask worker {worker}: {_unshared(lease)}.")


def _unshared(lease: Lease) -> str:
    return (
        f"the worker cannot see {lease.path.parents[2]}; "
        "put the study on a filesystem that every worker has at the same path"
    )


def _perform(task: Task, cores: int, lease: Path) -> Outcome:
    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    share = max(joblib.cpu_count() // worker.state.nthreads, 1)
    cores = share if cores == -1 else min(cores, share)
    # Dask marks a task as cancelled when its client has gone, but cannot stop its thread.
    return perform(task, cores, lease, lambda: state.state != "cancelled")


def _lost(task: Task, cause: object) -> Outcome:
    reason = KILLED if isinstance(cause, KilledWorker) else f"the cluster lost it: {cause!r}"
    return Outcome(task.key, "failed", reason)

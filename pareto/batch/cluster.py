"""Running tasks on a Dask cluster.

It uses Dask's own futures: joblib's Dask back end waits for ever on a task that Dask gave up.
"""

from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any

import joblib
from distributed import Client, Future, KilledWorker, WorkerPlugin, as_completed, get_worker

from pareto.batch.lease import Lease, held
from pareto.batch.local import KILLED
from pareto.batch.store import Outcome
from pareto.batch.task import Task, perform
from pareto.errors import InputError
from pareto.runtime.cluster import connect

# In a worker's process: the keys of tasks that Dask has cancelled but that are still running.
_cancelled: set[Hashable] = set()


class _Cancellations(WorkerPlugin):
    """Records which running tasks Dask has cancelled, since it cannot stop their threads."""

    name = "pareto-cancellations"
    idempotent = True

    def transition(self, key: Hashable, start: str, finish: str, **_: Any) -> None:
        if start == "executing" and finish in ("released", "cancelled"):
            _cancelled.add(key)


def run_on_cluster(
    tasks: list[Task], address: str, cores: int, lease: Lease, report: Callable[[Outcome], None]
) -> None:
    """Run each task on `cores` cores. Dask itself gives a dead worker's tasks to another."""
    with connect(address) as client:
        _check_workers(client, lease)
        client.register_plugin(_Cancellations())
        # All at once, so that workers who join later find work.
        futures = {
            client.submit(_perform, task, cores, lease.path, pure=False): task for task in tasks
        }
        for future in as_completed(futures, loop=client.loop):
            outcome = _outcome(future, futures.pop(future))
            unseen = outcome.state == "pending" and not lease.reason
            report(Outcome(outcome.key, "failed", _unshared(lease)) if unseen else outcome)


def _check_workers(client: Client, lease: Lease) -> None:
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
    key = worker.get_current_task()
    share = max(joblib.cpu_count() // worker.identity()["nthreads"], 1)
    cores = share if cores == -1 else min(cores, share)
    try:
        return perform(task, cores, lease, lambda: key not in _cancelled)
    finally:
        _cancelled.discard(key)


def _outcome(future: Future, task: Task) -> Outcome:
    """The task's outcome. An error here is the cluster's, as `perform` catches the case's own."""
    try:
        return future.result()
    except KilledWorker:
        return Outcome(task.key, "failed", KILLED)
    except Exception as error:
        return Outcome(task.key, "failed", f"the Dask cluster did not return this case: {error!r}")

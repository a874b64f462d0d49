"""Against a real scheduler and two worker processes, all on the loopback interface."""

import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

import pareto
from pareto.errors import InputError
from tests.batch.knapsack import exact_front, faulty, found, hanging, sweep, wait_for
from tests.batch.test_following import FRESH, check_chosen, stocking
from tests.validation import stock

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("plain")
# Dask serves a health page even with no dashboard, so that is bound to loopback too.
WORKER = """
import asyncio, sys, distributed
async def serve():
    async with distributed.Worker(
        sys.argv[1], host="127.0.0.1", nthreads=1, memory_limit=0, local_directory=sys.argv[2],
        dashboard=False, dashboard_address="127.0.0.1:0",
    ) as worker:
        await worker.finished()
asyncio.run(serve())
"""


def start_scheduler(**options):
    local = distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False, "allowed_failures": 1},
        **options,
    )
    local.new_spec["options"]["dashboard"] = False
    return local


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The scheduler's address and the workers by process number. The tests kill them in turn."""
    scratch, root = tmp_path_factory.mktemp("dask"), Path(__file__).parents[2]
    scheduler = start_scheduler()
    address = scheduler.scheduler_address
    command = [sys.executable, "-c", WORKER, address, str(scratch)]
    workers = [subprocess.Popen(command, cwd=root, stderr=subprocess.DEVNULL) for _ in range(2)]
    try:
        wait_for(lambda: len(scheduler.scheduler.workers) == 2)
        yield address, {worker.pid: worker for worker in workers}, scheduler.scheduler
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()
        scheduler.close()


@pytest.mark.parametrize(("replications", "pool"), [(None, None), (3, None), (3, 100)])
def test_a_validation_is_the_same_on_a_cluster(cluster, replications, pool):
    front = pareto.solve(stock.problem(), points=3)
    settings = {"scenarios": 12, "replications": replications, "pool": pool}
    here = pareto.validate(front, stock.sampled, **settings)
    there = pareto.validate(front, stock.sampled, scheduler=cluster[0], **settings)
    pd.testing.assert_frame_equal(there.to_frame(), here.to_frame())


def test_a_study_validates_on_the_cluster(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr("pareto.batch.following.judge", None)
    study = stocking(choose="fuzzy", validate=FRESH)
    check_chosen(pareto.study(study, tmp_path, scheduler=cluster[0]))


def test_workers_that_cannot_see_the_folder_are_refused(cluster, tmp_path, monkeypatch):
    # A file that the workers do not find is just what a folder on a local disk looks like.
    monkeypatch.setattr(Path, "touch", lambda path: None)
    with pytest.raises(InputError, match="a filesystem that every worker has"):
        pareto.study(sweep(30), tmp_path, scheduler=cluster[0])


def test_a_killed_workers_case_goes_to_the_other(cluster, tmp_path, solved):
    address, workers, _ = cluster
    notes = tmp_path / "notes"
    notes.mkdir()
    study = sweep(30, 40)
    study["problems"].insert(0, faulty("hang once", notes))
    with ThreadPoolExecutor() as pool:
        victim = pool.submit(lambda: workers[hanging(notes)].kill())
        result = pareto.study(study, tmp_path / "out", scheduler=address)
        victim.result()
    assert [found(result.front(case)) for case in (1, 2, 3)] == list(map(exact_front, (70, 30, 40)))
    assert not solved


def test_a_case_that_dask_gives_up_is_reported(cluster, tmp_path):
    address, _, scheduler = cluster
    scheduler.allowed_failures = 0
    result = pareto.study({"problems": [faulty("die")]}, tmp_path, scheduler=address)
    assert result.cases.loc[1, "state"] == "failed"
    assert "lack of memory" in result.cases.loc[1, "reason"]


def test_a_broken_link_to_the_scheduler_stops_both_the_worker_and_the_study(tmp_path, monkeypatch):
    stopped = threading.Event()

    def perform(task, cores, lease, wanted):
        for link in list(scheduler.client_comms.values()):
            scheduler.loop.add_callback(link.abort)
        wait_for(lambda: not wanted())
        stopped.set()

    monkeypatch.setattr("pareto.batch.cluster.perform", perform)
    with start_scheduler(processes=False, threads_per_worker=1) as threads:
        scheduler = threads.scheduler
        threads.scale(1)
        result = pareto.study(sweep(30), tmp_path, scheduler=threads.scheduler_address)
        wait_for(stopped.is_set)
    assert "did not return this case" in result.cases.loc[1, "reason"]


def test_an_absent_scheduler_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr("pareto.runtime.cluster.SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            pareto.study(sweep(30), tmp_path, scheduler=address)

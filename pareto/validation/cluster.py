"""Solving samples on a Dask cluster."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import joblib
from distributed import KilledWorker, get_worker

from pareto.errors import IncompleteError
from pareto.front import Front, Point
from pareto.runtime.cluster import connect
from pareto.runtime.run import INTERRUPTED, Run
from pareto.validation.samples import Job, Sample, solve_sample


def solve_on_cluster(jobs: Sequence[Job], address: str, run: Run) -> list[Sample | None]:
    """None for a job that was lost. Each worker keeps to the time that is left."""
    samples: list[Sample | None] = [None] * len(jobs)
    slim = _without_tables(jobs[0])
    solver = run.solver_name, run.solver_options
    with connect(address) as client, run.bar.counting("Samples", len(jobs)) as advance:
        futures = [
            client.submit(_solve, replace(job, **slim), *solver, run.deadline, pure=False)
            for job in jobs
        ]
        for place, future in enumerate(futures):
            try:
                samples[place] = future.result()
                advance()
            except (IncompleteError, KilledWorker) as error:
                run.fail(str(error))
            except KeyboardInterrupt:
                run.stop(INTERRUPTED)
                break
    return samples


def _without_tables(job: Job) -> dict[str, Any]:
    """Its front and plans without their result tables, which can be most of a front."""

    @cache
    def point(own: Point) -> Point:
        return replace(own, reported={})

    @cache
    def front(own: Front) -> Front:
        return replace(own, points=tuple(map(point, own)))

    plans = (
        replace(
            plan, point=plan.point and point(plan.point), front=plan.front and front(plan.front)
        )
        for plan in job.plans
    )
    return {"plans": tuple(plans), "front": job.front and front(job.front)}


def _solve(job: Job, solver: str, options: dict[str, Any], deadline: float | None) -> Sample:
    cores = max(joblib.cpu_count() // get_worker().identity()["nthreads"], 1)
    return solve_sample(job, Run.until(deadline, solver, cores, options))

"""Legal but awkward models, against enumeration."""

import dataclasses
import itertools

import numpy as np
import pytest

import pareto
from pareto.methods import augmecon
from pareto.runtime.run import INTERRUPTED
from pareto.solvers.highs import HighsModel
from pareto.solvers.protocol import SolverError
from tests.oracles import as_set, knapsack, non_dominated

QUICK = {"solver": "highs", "jobs": 1, "time_limit": 60}


def box(costs, lower, upper, offsets=0):
    """General integers with bounds and no rows, and their front."""
    problem = pareto.Problem.from_matrices(
        costs, None, None, None, lower, upper, True, offsets=offsets
    )
    values = [range(low, high + 1) for low, high in zip(lower, upper, strict=True)]
    choices = np.array(list(itertools.product(*values)))
    return problem, non_dominated(choices @ np.transpose(costs) + offsets)


@pytest.mark.parametrize("tolerance", [0, 0.1])
@pytest.mark.parametrize(
    "costs",
    [
        [[2, 3], [-1, -2]],
        [[1, 2], [-1, -1], [0, 0]],
        [[1, -1], [-1, 2], [1, -2]],
        [[10**10, 1], [-(10**10), -1]],
    ],
)
def test_adaptive_keeps_the_proofs_that_whole_steps_give(costs, tolerance):
    problem, exact = box(costs, [0, 0], [2, 2])
    front = pareto.solve(problem, "adaptive", tolerance=tolerance, **QUICK)
    assert front.complete, front.reason
    missed = ((front.values[:, None] - exact) / front.ranges).max(axis=2).min(axis=0)
    assert missed.max() <= tolerance


@pytest.mark.parametrize("offset", [0, 10**12])
def test_a_priced_limit_that_is_not_quite_reached_gives_no_false_bound(offset):
    costs = [
        [100001, -99998, 100002, 99998, -100000],
        [100000, -99998, -99998, 3, -99999],
        [-100000, 100000, -99998, -99998, 99997],
    ]
    problem, exact = box(costs, [-2, -1, -2, -2, -1], [-2, 2, 1, -2, 2], [offset, offset, 0])
    front = pareto.solve(problem, "adaptive", **QUICK)
    assert front.complete, front.reason
    assert as_set(front.values) == as_set(exact)


@pytest.mark.parametrize("most", [9, 16])
def test_the_grid_never_outgrows_its_cap(monkeypatch, most):
    monkeypatch.setattr(augmecon, "MOST_SUBPROBLEMS", most)
    problem, exact = knapsack(2, objectives=3, items=7)
    front = pareto.solve(problem, points=3, **QUICK)
    assert front.complete
    assert as_set(front.values * front.signs) <= as_set(exact)
    levels = [{origin[axis] for point in front for origin in point.origins} for axis in (0, 1)]
    assert len(levels[0]) * len(levels[1]) <= most


def test_too_many_zones_cost_only_a_grid_its_overall_gap(monkeypatch):
    monkeypatch.setattr("pareto.methods.coverage.MOST_BOXES", 3)
    problem = pareto.Problem.from_matrices(np.eye(3), [[1, 1, 1]], 1)
    grid = pareto.solve(problem, "weighted-sum", points=3, **QUICK)
    assert grid.complete
    assert np.isnan(grid.overall_gap)
    covered = pareto.solve(problem, "adaptive", tolerance=0.4, **QUICK)
    assert covered.complete
    assert covered.overall_gap <= 0.4


def test_ctrl_c_while_tables_are_made_keeps_the_points():
    calls = itertools.count()

    def report(x):
        if next(calls) == 1:
            raise KeyboardInterrupt
        return {}

    problem, exact = box([[2, 3], [-1, -2]], [0, 0], [1, 1])
    front = pareto.solve(dataclasses.replace(problem, report=report), points="all", **QUICK)
    assert (front.complete, front.reason) == (False, INTERRUPTED)
    assert as_set(front.values) == as_set(exact)


def test_branching_takes_over_when_the_relaxation_cannot_be_solved(monkeypatch):
    solve = HighsModel.solve

    def only_mips(model, task, seconds):
        if not model._is_mip:
            raise SolverError("numerical trouble")
        return solve(model, task, seconds)

    monkeypatch.setattr(HighsModel, "solve", only_mips)
    problem, exact = box([[2, 3], [-1, -2]], [0, 0], [1, 1])
    front = pareto.solve(problem, points=4, **QUICK)
    assert front.complete, front.reason
    assert as_set(front.values) == as_set(exact)

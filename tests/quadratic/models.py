"""Quadratic models whose answers are known in closed form."""

import linopy
import numpy as np
import pandas as pd

import pareto

AHEAD, CURVE, SPOT = 30.0, 0.25, 50.0


def two_plants(**more):
    """x + y = 10. The cost x² + 3 y² is least at x = 7.5, and the emissions are x."""
    return pareto.Problem.from_matrices(
        {"cost": [0, 0], "co2": [1, 0]},
        [[1, 1]],
        10,
        10,
        quadratic={"cost": np.diag([1, 3])},
        **more,
    )


def check_two_plants(front, sign=1):
    x = np.linspace(7.5, 0, len(front))
    expected = np.column_stack([sign * (x**2 + 3 * (10 - x) ** 2), x])
    assert front.complete and not front.gaps.any()
    np.testing.assert_allclose(front.values, expected, atol=1e-8)


def demands(count, seed):
    return np.random.default_rng(seed).uniform(40, 220, count)


def supplier_model(demand, whole=False):
    """Buy ahead at a rising price. Later run a plant that costs 10 g + g² / 4, or pay 50."""
    demand = pd.Series(demand, pd.RangeIndex(len(demand), name="scenario"))
    model = linopy.Model()
    ahead = model.add_variables(0, 200, name="ahead", integer=whole)
    plant = model.add_variables(0, 150, coords=[demand.index], name="plant")
    spot = model.add_variables(0, 300, coords=[demand.index], name="spot")
    model.add_constraints(ahead + plant + spot >= demand, name="supply")
    first = 0.02 * ahead * ahead + AHEAD * ahead
    return model, CURVE * plant * plant + 10 * plant + SPOT * spot + first


def supplier(count=8, seed=0, risk=None, whole=False, **more):
    model, cost = supplier_model(demands(count, seed), whole)
    return pareto.mean_risk(model, cost, risk=risk or pareto.CVaR(0.75), **more)


def supplier_costs(ahead, demand):
    """With least-cost recourse: the plant runs until its marginal cost is the spot price."""
    short = np.maximum(np.asarray(demand) - ahead, 0)
    plant = np.minimum(short, (SPOT - 10) / (2 * CURVE))
    return 0.02 * ahead**2 + AHEAD * ahead + CURVE * plant**2 + 10 * plant + SPOT * (short - plant)

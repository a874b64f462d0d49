"""Fronts written out by value, so that tests of results need no solver."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd

from pareto.base.labels import Block, Objective
from pareto.front import Front, Point

AWKWARD = ("=1+1", r"$\frac{a$ and $x^^$", "_first", "../up", "</script><img src=x>", "a\nb")


def front_of(values, senses=("min", "min"), names=None, gap=0.0, **fields):
    names = names or ("cost", "risk", "co2", "water", "land")[: len(senses)]
    status = "heuristic" if np.isnan(gap) else "optimal"
    points = tuple(
        Point(values=np.array(row, float), gap=gap, status=status, x=np.array([place + 1.0]))
        for place, row in enumerate(values)
    )
    objectives = tuple(map(Objective, names, senses))
    fields = {"method": "augmecon", "complete": True, "solves": 2 * len(points), **fields}
    return Front(objectives=objectives, points=points, **fields)


def hedging_front():
    """Four plans over four scenarios. CVaR is of the worst 20%; every field is in use."""
    probabilities = np.array([0.4, 0.4, 0.1, 0.1])
    outcomes = [[60, 90, 150, 250], [85, 95, 130, 170], [105, 110, 120, 140], [125] * 4]
    variables = {
        "buy": Block(np.array([[0, 1], [2, -1]]), {"period": (1, 2), "market": ("day", "NA")}),
        "hedge": Block(np.array(3), {}),
    }
    points = []
    for place, costs in enumerate(np.array(outcomes, float)):
        purchases = pd.DataFrame(
            {
                "period": [1, 1, 2, 2],
                "source": ["pool", "contract"] * 2,
                "energy_mwh": [30.0 - 10 * place, 10.0 * place, 45.0 - 10 * place, 10.0 * place],
            }
        )
        points.append(
            Point(
                values=np.array([probabilities @ costs, costs[2:].mean()]),
                gap=0.004 * (place == 2),
                status="within-tolerance" if place == 2 else "optimal",
                x=np.array([1 / 3, 0.0, 2.0, place]),
                origins=((np.inf,),) if place == 0 else ((costs[2:].mean(),),),
                outcomes=costs,
                statistics={"value_at_risk": costs[1]},
                variables=variables,
                reported={"purchases": purchases},
            )
        )
    return Front(
        objectives=(
            Objective("expected_cost", "min", "Expected cost ($)"),
            Objective("cvar", "min", "CVaR at 80% ($)"),
        ),
        points=tuple(points),
        method="augmecon",
        complete=True,
        tolerance=0.01,
        solves=9,
        seconds=1.25,
        solver="highs",
        seed=7,
        options={"points": 4},
        source={"name": "hedging", "parameters": {"confidence": 0.8}, "data": None},
        versions={"pareto": "0.1.0"},
        payoff=np.array([[100.0, 200.0], [125.0, 125.0]]),
        ranges=np.array([25.0, 75.0]),
        bound=np.array([[100.0, 200.0], [101.0, 150.0], [111.0, 129.0], [125.0, 125.0]]),
        overall_gap=0.05,
        segments=((1, 2),),
        probabilities=probabilities,
    )


def hedging_validation():
    """What displays need of a Validation, with two columns that they do not know by name."""
    columns = {
        "expected_cost_in_sample": [100.0, 112.0],
        "expected_cost": [104.0, 113.0],
        "expected_cost_low": [101.0, 111.0],
        "expected_cost_high": [107.0, 115.0],
        "cvar_in_sample": [200.0, 130.0],
        "cvar": [220.0, 141.0],
        "cvar_low": [205.0, 135.0],
        "cvar_high": [np.inf, 150.0],
        "true_gap": [np.nan, 0.125],
        "dominated": [True, False],
    }
    table = pd.DataFrame(columns, pd.Index([0, 2], name="point"))
    facts = {"confidence": 0.95, "reason": "", "probabilities": np.full(50, 0.02)}
    return SimpleNamespace(front=hedging_front(), to_frame=table.copy, **facts)


def with_table(table, name="table"):
    front = front_of([[1, 2]])
    return replace(front, points=(replace(front.points[0], reported={name: table}),))


def sphere(count, objectives=3, seed=0, **fields):
    """Points on a sphere, none of which dominates another."""
    directions = np.abs(np.random.default_rng(seed).normal(size=(count, objectives)))
    values = 1 - directions / np.linalg.norm(directions, axis=1, keepdims=True)
    values = 2e6 + 1e4 * values[np.argsort(values[:, 0])]
    return front_of(values, ("min",) * objectives, **fields)

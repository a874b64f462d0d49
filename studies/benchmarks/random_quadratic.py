"""Checks fronts of seeded quadratic models against Gurobi's own QP, QCP and MIQP solvers.

    python -m studies.benchmarks.random_quadratic [--seeds 50]

Each model is a gurobipy one, and the risk measures are written out in it again by hand. At every
point, the values are computed from the decisions, and Gurobi looks for a solution that beats the
point by more than its gap in both objectives. The ends must match Gurobi's optima.
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import gurobipy as gp
import numpy as np

import pareto

# As a share of the ranges. Gurobi's barrier method is no more accurate than this.
AGREEMENT = 2e-5
KINDS = ("plain", "cvar", "variance", "worst", "excess")
# The points that Gurobi was asked to beat, by whether it failed to give an answer.
ASKED: Counter[bool] = Counter()


@dataclass
class Case:
    problem: pareto.Problem
    # With the same variables first. Both objectives are to be minimised in it.
    model: gp.Model
    objectives: list[Any]
    # Those of a solution, computed from its decisions.
    values: Callable[[np.ndarray], list[float]]
    # Each of the problem's objectives, as a loss, is this many times the model's.
    units: Any = 1.0


@cache
def environment() -> gp.Env:
    # With its usual tolerances, Gurobi gains by running a plant that is 0.00001 on.
    tolerances = dict.fromkeys(("MIPGap", "BarQCPConvTol", "IntFeasTol"), 1e-9)
    return gp.Env(params={"OutputFlag": 0, "Threads": 1, "FeasibilityTol": 1e-8, **tolerances})


def value(expression: Any, x: np.ndarray) -> float:
    whole = gp.QuadExpr() + expression
    linear = whole.getLinExpr()
    terms = [linear.getCoeff(k) * x[linear.getVar(k).index] for k in range(linear.size())]
    for k in range(whole.size()):
        terms.append(whole.getCoeff(k) * x[whole.getVar1(k).index] * x[whole.getVar2(k).index])
    return linear.getConstant() + sum(terms)


def convex(random: np.random.Generator, x: list[gp.Var]) -> Any:
    """Separate squares, squares of differences, or a dense form that may be singular."""
    if (shape := random.integers(3)) == 0:
        return gp.quicksum(random.uniform(0.1, 2) * v * v for v in x if random.random() < 0.8)
    if shape == 1:
        return gp.quicksum(random.uniform(0.1, 2) * (a - b) ** 2 for a, b in pairwise(x))
    factors = random.normal(size=(random.integers(1, len(x) + 2), len(x)))
    return gp.quicksum(gp.LinExpr(row.tolist(), x) ** 2 for row in factors) / len(x)


def plain(random: np.random.Generator, integers: bool) -> Case:
    model, size = gp.Model(env=environment()), random.integers(3, 8)
    kinds = np.where((random.random(size) < 0.5) & integers, "I", "C")
    x = [model.addVar(-2 * random.integers(2), 6, vtype=kind) for kind in kinds]
    inside = random.integers(0, 5, size)
    for row in random.normal(size=(random.integers(1, 5), size)):
        model.addConstr(gp.LinExpr(row.tolist(), x) <= row @ inside + random.uniform(0, 3))
    model.addConstr(gp.quicksum(x) == inside.sum())
    objectives = [
        gp.LinExpr(random.normal(0, 4, size).tolist(), x) + convex(random, x) * is_curved + 3
        for is_curved in random.permutation([1, random.integers(2)]).tolist()
    ]
    # In other units, and as a profit.
    factors = random.choice([1.0, -1.0], 2) * 10.0 ** random.integers(-4, 6, 2)
    given = {name: f * each for name, f, each in zip("ab", factors, objectives, strict=True)}
    problem = pareto.Problem.from_gurobi(model, given, ["min" if f > 0 else "max" for f in factors])
    return Case(
        problem, model, objectives, lambda x: [value(e, x) for e in objectives], abs(factors)
    )


def dispatch(random: np.random.Generator, integers: bool, kind: str) -> Case:
    """Capacity and a forward contract first; then output, and purchases at a spot price."""
    model, count, units = gp.Model(env=environment()), random.integers(3, 7), random.integers(2, 4)
    chances, is_curved = random.dirichlet(np.full(count, 3.0)), kind != "variance"
    capacity = [model.addVar(0, 8, vtype="I" if integers else "C") for _ in range(units)]
    forward = model.addVar(0, 10)
    first = gp.LinExpr(random.uniform(1, 4, units).tolist(), capacity) + 11 * forward + 50
    first += convex(random, [*capacity, forward]) * 0.2 * random.integers(2)
    costs, commits = [], integers and random.random() < 0.5
    for _ in range(count):
        output, spot = [model.addVar() for _ in range(units)], model.addVar(0, 30)
        cost = (
            first
            + random.uniform(5, 25) * spot
            + gp.LinExpr(random.uniform(1, 8, units).tolist(), output)
        )
        for each, most in zip(output, capacity, strict=True):
            model.addConstr(each <= most)
        if commits:
            on = model.addVar(vtype="B")
            model.addConstr(output[0] <= 8 * on)
            cost += 12 * on
        model.addConstr(gp.quicksum(output) + spot + forward >= random.uniform(4, 25))
        costs.append(cost + convex(random, output) * is_curved)
    target, sign = 230.0, random.choice([1, -1])
    measure = {
        "cvar": pareto.CVaR(0.7),
        "variance": pareto.Variance(),
        "worst": pareto.WorstCase(),
        "excess": pareto.ExpectedExcess(sign * target),
    }[kind]
    outcome = {"cost" if sign > 0 else "profit": [sign * each for each in costs]}
    stated = {"probabilities": chances, "risk": measure, "first_stage": [*capacity, forward]}
    problem = pareto.mean_risk(model, **outcome, **stated)
    mean = gp.quicksum(p * each for p, each in zip(chances, costs, strict=True))
    level, parts = model.addVar(-np.inf), [model.addVar() for _ in costs]
    for cost, part in zip(costs, parts, strict=True):
        if kind == "variance":
            part.LB = -np.inf
            model.addConstr(part == (gp.QuadExpr() + (cost - first)).getLinExpr() - level)
        else:
            model.addConstr(
                cost <= (target if kind == "excess" else level) + part * (kind != "worst")
            )
    excess = gp.LinExpr(chances.tolist(), parts)
    risk = {
        "cvar": level + excess / 0.3,
        "variance": gp.quicksum(p * part * part for p, part in zip(chances, parts, strict=True)),
        "worst": level,
        "excess": excess,
    }[kind]

    def values(x: np.ndarray) -> list[float]:
        found = np.array([value(each, x) for each in costs])
        risks = {
            "cvar": min(t + chances @ np.maximum(found - t, 0) / 0.3 for t in found),
            "variance": chances @ (found - chances @ found) ** 2,
            "worst": found.max(),
            "excess": chances @ np.maximum(found - target, 0),
        }
        return [chances @ found, risks[kind]]

    return Case(problem, model, [mean, risk], values)


def least(case: Case, objective: int, limit: float | None = None) -> float:
    """Gurobi's optimum, with the other objective under the limit. NaN if it cannot tell."""
    model = case.model
    model.setObjective(case.objectives[objective])
    row = None if limit is None else model.addConstr(case.objectives[1 - objective] <= limit)
    model.optimize()
    found = {gp.GRB.INFEASIBLE: np.inf, gp.GRB.INF_OR_UNBD: np.inf}.get(model.Status, np.nan)
    found = model.ObjVal if model.Status == gp.GRB.OPTIMAL else found
    if row is not None:
        model.remove(row)
    return found


def faults(seed: int, kind: str, integers: bool, **settings: Any) -> list[str]:
    """What is wrong with the front of this model."""
    random = np.random.default_rng([seed, KINDS.index(kind), integers])
    case = plain(random, integers) if kind == "plain" else dispatch(random, integers, kind)
    settings = {"points": 5, "solver": "highs", "jobs": 1, "progress": False, **settings}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*waste")
        front = pareto.solve(case.problem, **settings)
    if not front.complete:
        return [front.reason]
    values, found = front.values * front.signs / case.units, []
    ranges = np.maximum(np.ptp(values, axis=0), 0.05 * np.abs(values).max(axis=0) + 1e-2)
    for number, (point, own) in enumerate(zip(front, values, strict=True)):
        if (np.abs(case.values(point.x) - own) > 1e-8 * ranges).any():
            found.append(f"point {number} has the values {case.values(point.x)}, not {own}")
        if np.isnan(point.gap):
            continue
        better = own - (point.gap + AGREEMENT) * ranges
        ASKED[np.isnan(rival := least(case, 0, better[1]))] += 1
        if rival < better[0]:
            found.append(f"point {number}, {own}, is beaten by {rival, better[1]}")
    for objective, own in enumerate(values.min(axis=0)):
        optimum, allowed = least(case, objective), (front.tolerance + AGREEMENT) * ranges[objective]
        if np.isfinite(front.gaps).all() and not abs(own - optimum) <= allowed:
            found.append(f"objective {objective} has the optimum {optimum}, not {own}")
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=50)
    seeds, failed = parser.parse_args().seeds, 0
    for kind in KINDS:
        for integers in (False, True):
            found = {seed: faults(seed, kind, integers) for seed in range(seeds)}
            wrong = {seed: each[0] for seed, each in found.items() if each}
            print(f"{kind}{', with integers' * integers}: {seeds - len(wrong)} of {seeds} agree")
            print(*(f"  seed {seed}: {fault}\n" for seed, fault in wrong.items()), sep="", end="")
            failed += len(wrong)
    print(f"Gurobi gave no answer for {ASKED[True]} of {ASKED.total():,} points.")
    raise SystemExit(int(failed > 0))


if __name__ == "__main__":
    main()

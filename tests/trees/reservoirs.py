"""A small reservoir on seeded trees, in each modelling library, and its answers without pareto.

Water is released in each period, once that period's inflow and price are known. What it leaves of
the demand is bought. The outcome is the cost over the whole path.
"""

from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pareto

DEMAND, START, SIZE = 2, 2, 3


@dataclass(frozen=True, eq=False)
class Case:
    # By scenario and period. A history is the children taken so far.
    histories: list[tuple[int, ...]]
    inflow: np.ndarray
    price: np.ndarray
    chances: np.ndarray

    @property
    def periods(self):
        return list(range(self.inflow.shape[1]))

    @property
    def labels(self):
        return [f"s{k}" for k in range(len(self.histories))]

    @property
    def tree(self):
        nodes = {f"t{t}": [f"n{h[:t]}" for h in self.histories] for t in self.periods[1:-1]}
        return pd.DataFrame(nodes, self.labels)

    @property
    def timing(self):
        return dict(enumerate(["first", *self.tree.columns, "last"]))

    def among(self, places):
        chances = self.chances[places] / self.chances[places].sum()
        histories = [self.histories[k] for k in places]
        return Case(histories, self.inflow[places], self.price[places], chances)

    def after(self, history):
        known = len(history)
        return self.among([k for k, own in enumerate(self.histories) if own[:known] == history])

    def with_(self, name, place, value):
        values = getattr(self, name).astype(float)
        values[place] = value
        return replace(self, **{name: values})


def case(seed, children=(2, 2), whole=True):
    """A node has up to one child more than `children` says, and they are not equally likely."""
    random, paths = np.random.default_rng(seed), [((), [0], [5], 1.0)]
    for least in children:
        grown = []
        for history, inflow, price, chance in paths:
            shares = random.dirichlet(np.full(least + random.integers(2), 3.0))
            for child, share in enumerate(shares):
                water = random.integers(3) if whole else 2 * random.random()
                step = [*inflow, water], [*price, random.integers(1, 14)]
                grown.append(((*history, child), *step, chance * share))
        paths = grown
    histories, inflow, price, chances = zip(*paths, strict=True)
    return Case(list(histories), np.array(inflow), np.array(price), np.array(chances))


def in_linopy(data, integer=False):
    axes = [pd.Index(data.labels, name="scenario"), pd.Index(data.periods, name="period")]
    model = linopy.Model()
    release = model.add_variables(0, DEMAND, axes, name="release", integer=integer)
    level = model.add_variables(0, SIZE, axes, name="level")
    water = xr.DataArray(data.inflow + START * (axes[1] == 0), axes)
    model.add_constraints(level + release - level.shift(period=1).fillna(0) <= water, name="water")
    price = xr.DataArray(data.price, axes)
    return model, (DEMAND * price - release * price).sum("period")


def problem(data, risk=None, integer=False, profit=False, **more):
    model, cost = in_linopy(data, integer)
    given = {"tree": data.tree, "stages": {"period": data.timing}, **more}
    given |= {"profit": -cost} if profit else {"cost": cost}
    return pareto.mean_risk(
        model, probabilities=data.chances, risk=risk or pareto.CVaR(0.6), **given
    )


def in_pyomo(data):
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    model.S, model.T = pyo.Set(initialize=range(len(data.labels))), pyo.Set(initialize=data.periods)
    model.release = pyo.Var(model.T, model.S, bounds=(0, DEMAND))
    model.level = pyo.Var(model.T, model.S, bounds=(0, SIZE))

    def water(m, t, s):
        before = m.level[t - 1, s] if t else START
        return m.level[t, s] + m.release[t, s] <= before + data.inflow[s, t]

    model.water = pyo.Constraint(model.T, model.S, rule=water)
    costs = [
        sum(data.price[s, t] * (DEMAND - model.release[t, s]) for t in model.T) for s in model.S
    ]
    return model, costs


def in_gurobi(data):
    gurobipy = pytest.importorskip("gurobipy")
    model = gurobipy.Model()
    release = model.addVars(data.labels, data.periods, ub=DEMAND, name="release")
    level = model.addVars(data.labels, data.periods, ub=SIZE, name="level")
    costs = {}
    for k, s in enumerate(data.labels):
        for t in data.periods:
            before = level[s, t - 1] if t else START
            model.addConstr(level[s, t] + release[s, t] <= before + data.inflow[k, t])
        costs[s] = sum(data.price[k, t] * (DEMAND - release[s, t]) for t in data.periods)
    return model, costs


def cvar(values, chances, level):
    """The least of Rockafellar and Uryasev's function, which is at one of the values."""
    values, chances = np.asarray(values, float), np.asarray(chances) / np.sum(chances)
    return min(v + chances @ np.maximum(values - v, 0) / (1 - level) for v in values)


def children(data, history):
    """Each child's history, one of its scenarios, and its probability."""
    found = {}
    for k, own in enumerate(data.histories):
        if own[: len(history)] == history and len(own) > len(history):
            found.setdefault(own[: len(history) + 1], [k, 0.0])[1] += data.chances[k]
    return [(child, k, chance) for child, (k, chance) in found.items()]


def nested(data, costs, step, history=()):
    """`step` takes values and probabilities."""
    if not (below := children(data, history)):
        return costs[data.histories.index(history)]
    values = [nested(data, costs, step, child) for child, _, _ in below]
    return step(values, np.array([chance for _, _, chance in below]))


def by_dynamic_programming(data, step, first=None):
    """The least nested cost with whole releases, by Bellman's recursion on the level."""

    @cache
    def value(history, scenario, level):
        t, below, found = len(history), children(data, history), []
        water = level + data.inflow[scenario, t]
        for release in range(min(DEMAND, water) + 1) if t or first is None else [first]:
            later = [value(child, k, min(water - release, SIZE)) for child, k, _ in below]
            future = step(later, np.array([chance for _, _, chance in below])) if below else 0.0
            found.append(data.price[scenario, t] * (DEMAND - release) + future)
        return min(found)

    return value((), 0, START)


def every_policy(data, history=(), scenario=0, level=START):
    """Each policy's costs by scenario, with whole releases. The last period releases all it can."""
    t, below = len(history), children(data, history)
    water = level + data.inflow[scenario, t]
    for release in range(min(DEMAND, water) + 1)[0 if below else -1 :]:
        later = (every_policy(data, child, k, min(water - release, SIZE)) for child, k, _ in below)
        for parts in product(*map(list, later)):
            yield data.price[scenario, t] * (DEMAND - release) + np.concatenate(parts or [[0.0]])


def mean(values, chances):
    return np.average(values, weights=chances)

"""The farmer of Birge and Louveaux, Introduction to Stochastic Programming, in three libraries."""

import gurobipy
import linopy
import pandas as pd
import pyomo.environ as pyo

CROPS = pd.Index(["wheat", "corn", "beets"], name="crop")
PLANTING = pd.Series([150, 230, 260], CROPS)
NEEDED = pd.Series([200, 240, 0], CROPS)
BUYING = pd.Series([238, 210, 0], CROPS)
SELLING = pd.Series([170, 150, 36], CROPS)
MOST_BOUGHT = pd.Series([200, 240, 0], CROPS)
QUOTA = pd.Series([float("inf"), float("inf"), 6000], CROPS)
ABOVE_QUOTA = 10
YIELDS = pd.DataFrame(
    [[3.0, 3.6, 24], [2.5, 3.0, 20], [2.0, 2.4, 16]],
    pd.Index(["good", "average", "bad"], name="weather"),
    CROPS,
)


def in_linopy():
    model, both = linopy.Model(), [YIELDS.index, CROPS]
    acres = model.add_variables(0, coords=[CROPS], name="acres")
    bought = model.add_variables(0, MOST_BOUGHT, coords=both, name="bought")
    sold = model.add_variables(0, QUOTA, coords=both, name="sold")
    dumped = model.add_variables(0, coords=both, name="dumped")
    model.add_constraints(acres.sum() <= 500, name="land")
    harvest = acres * YIELDS.stack().to_xarray().sel(weather=YIELDS.index, crop=CROPS)
    model.add_constraints(harvest + bought - sold - dumped >= NEEDED, name="feed")
    cost = acres * PLANTING + bought * BUYING - sold * SELLING - ABOVE_QUOTA * dumped
    return model, cost.sum("crop")


def _algebra(acres, bought, sold, dumped):
    """The feed constraints and each scenario's cost, from variables of either library."""
    feed = {
        (w, c): YIELDS.loc[w, c] * acres[c] + bought[w, c] - sold[w, c] - dumped[w, c]
        >= int(NEEDED[c])
        for w in YIELDS.index
        for c in CROPS
    }
    cost = {
        w: sum(
            int(PLANTING[c]) * acres[c]
            + int(BUYING[c]) * bought[w, c]
            - int(SELLING[c]) * sold[w, c]
            - ABOVE_QUOTA * dumped[w, c]
            for c in CROPS
        )
        for w in YIELDS.index
    }
    return feed, cost


def in_pyomo():
    model = pyo.ConcreteModel()
    model.weather, model.crop = (
        pyo.Set(initialize=list(YIELDS.index)),
        pyo.Set(initialize=list(CROPS)),
    )
    both = (model.weather, model.crop)
    model.acres = pyo.Var(model.crop, bounds=(0, None))
    model.bought = pyo.Var(*both, bounds=lambda _, w, c: (0, MOST_BOUGHT[c]))
    model.sold = pyo.Var(*both, bounds=lambda _, w, c: (0, QUOTA[c]))
    model.dumped = pyo.Var(*both, bounds=(0, None))
    model.land = pyo.Constraint(expr=sum(model.acres.values()) <= 500)
    feed, cost = _algebra(model.acres, model.bought, model.sold, model.dumped)
    model.feed = pyo.Constraint(*both, rule=lambda _, w, c: feed[w, c])
    model.cost = pyo.Expression(model.weather, initialize=cost)
    return model, model.cost


def in_gurobi():
    model, both = gurobi_model(), (list(YIELDS.index), list(CROPS))
    acres = model.addVars(list(CROPS), name="acres")
    bought = model.addVars(*both, ub=MOST_BOUGHT.tolist() * 3, name="bought")
    sold = model.addVars(*both, ub=QUOTA.tolist() * 3, name="sold")
    model.addConstr(acres.sum() <= 500, name="land")
    feed, cost = _algebra(acres, bought, sold, model.addVars(*both, name="dumped"))
    model.addConstrs((feed[w, c] for w in both[0] for c in both[1]), name="feed")
    return model, cost


def gurobi_model():
    return gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))

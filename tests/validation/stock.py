"""Order early at 1 a unit; top up late at 3, by at most `cap`. Its recourse has a closed form."""

from dataclasses import replace

import gurobipy
import numpy as np

import pareto

ENVIRONMENT = gurobipy.Env(params={"OutputFlag": 0})
PLANNED = (2.0, 4.0, 4.5, 6.0, 10.0)


def draw(count, seed):
    return np.random.default_rng(seed).uniform(0, 14, count)


def problem(demand=PLANNED, cap=99.0, risk=None, kind="cost", probabilities=None, edit=None):
    model = gurobipy.Model(env=ENVIRONMENT)
    early, late = model.addVar(name="early"), model.addVars(len(demand), ub=cap, name="late")
    model.addConstrs((early + late[s] >= demand[s] for s in late), name="supply")
    sign = 1 if kind == "cost" else -1
    outcome = [sign * (early + 3 * late[s] + 5) for s in late]
    if edit:
        edit(model, early, late, outcome)
    keywords = {kind: outcome, "probabilities": probabilities, "first_stage": [early]}
    return pareto.mean_risk(model, risk=risk or pareto.CVaR(0.8), **keywords)


def build(cap=99.0):
    return replace(problem(cap=cap), resample=lambda count, seed: problem(draw(count, seed), cap))


def sampled(count, seed):
    return problem(draw(count, seed))


def other():
    return problem((1.0, 13.0))


def costs(early, demand):
    return early + 3 * np.maximum(np.asarray(demand) - early, 0) + 5

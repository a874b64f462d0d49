"""Sell ahead at 50, and buy at 80 what the wind does not bring. Its recourse has a closed form."""

import linopy
import numpy as np
import pandas as pd

import pareto

QUICK = {"solver": "highs", "jobs": 1}


def wind(count, seed):
    return 100 * np.random.default_rng(seed).beta(4, 3, count)


def model_of(winds, integer=False, most=100):
    """The model, and its profit by day."""
    days, model = pd.RangeIndex(len(winds), name="day"), linopy.Model()
    sold = model.add_variables(0, most, name="sold", integer=integer)
    bought = model.add_variables(0, most, coords=[days], name="bought", integer=integer)
    model.add_constraints(sold - bought <= pd.Series(winds, days), name="delivery")
    return model, 50 * sold - 80 * bought


def farm(count, seed, risk=None, **keywords):
    model, profit = model_of(wind(count, seed), **keywords)
    return pareto.mean_risk(model, profit=profit, risk=risk or pareto.CVaR(0.8))


def profits(sold, winds):
    return 50 * sold - 80 * np.maximum(sold - np.asarray(winds), 0)


def sales(front):
    return [point["sold"] for point in front]

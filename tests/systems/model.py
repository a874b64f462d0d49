"""Small models for the commands to load as `model.py:FUNCTION`."""

from dataclasses import replace

import linopy
import numpy as np
import pandas as pd

import pareto

FILE = __file__


def sample(count=8, seed=0, price=80, risk=None):
    days = pd.RangeIndex(count, name="day")
    wind = pd.Series(np.random.default_rng(seed).uniform(20, 90, count), days)
    model = linopy.Model()
    sold = model.add_variables(0, 100, name="sold")
    bought = model.add_variables(0, 100, coords=[days], name="Zukauf ω")
    model.add_constraints(sold - bought <= wind)
    problem = pareto.mean_risk(
        model, profit=50 * sold - price * bought, risk=risk or pareto.CVaR(0.75)
    )
    return replace(problem, resample=lambda count, seed: sample(count, seed, price, risk))


def at_level(level):
    return sample(risk=pareto.CVaR(level))


def gap(price=2):
    problem = pareto.Problem.from_matrices([[1, price], [2, 1]], [[1, 1]], 1, 1)
    return pareto.InfoGap.linear(problem)

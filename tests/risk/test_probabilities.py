import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pareto import InputError
from pareto.risk import check_probabilities

LABELS = ("dry", "mild", "wet")
SHUFFLED = {"wet": 0.5, "dry": 0.2, "mild": 0.3}


@pytest.mark.parametrize(
    "given",
    [
        [0.2, 0.3, 0.5],
        SHUFFLED,
        pd.Series(SHUFFLED),
        pd.Series(SHUFFLED).to_xarray(),
        xr.DataArray([0.2, 0.3, 0.5]),
    ],
)
def test_labels_outrank_order(given):
    assert check_probabilities(given, LABELS) == pytest.approx([0.2, 0.3, 0.5])


def test_default_and_rounded_probabilities_sum_to_one():
    assert check_probabilities(None, 4).tolist() == [0.25] * 4
    assert check_probabilities([0.3333333] * 3, 3) == pytest.approx([1 / 3] * 3, abs=1e-15)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([0.5, 0.7, -0.2], r"wet is negative \(-0.2\)"),
        ([0.5, np.nan, 0.5], "mild is NaN"),
        ([0.3, 0.3, 0.3], "sum to 0.9, not 1"),
        ([np.inf, 0, 0], "sum to inf"),
        ([0.5, 0.5], "each of the 3 scenarios"),
        (1 / 3, "each of the 3 scenarios"),
        (["a", "b", "c"], "must be numbers"),
        (pd.Series([0.2, 0.3, 0.5]), "lack scenario 'dry'"),
        ({**SHUFFLED, "icy": 0.0}, "'icy'"),
        (pd.Series([0.25] * 4, [*LABELS, "dry"]), "twice"),
    ],
)
def test_faults_are_named(given, message):
    with pytest.raises(InputError, match=message):
        check_probabilities(given, LABELS)

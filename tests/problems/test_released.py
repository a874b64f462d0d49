"""The released models, to seven figures. A saved study knows its fronts by such digests."""

from dataclasses import replace

import pytest

import pareto
from pareto.runtime.fingerprint import model_digest

# Computed by version 0.1.0; never regenerate them.
DIGESTS = [
    ("dr-allocation", {}, "7ebd0726cb42280a"),
    ("retailer", {}, "dc49e952434b5243"),
    ("dr-aggregator", {}, "4659fd201a6db33a"),
    ("reserve-market", {"system": "small", "hours": 3}, "f905a87ae665c8b8"),
    (
        "microgrid",
        {"samples": 20, "scenarios": 4, "first_period": 17, "last_period": 22},
        "eda7e391f00e8ebb",
    ),
]


@pytest.mark.parametrize(("name", "parameters", "digest"), DIGESTS)
def test_the_model_has_the_released_columns_and_rows(name, parameters, digest):
    problem = replace(pareto.load(name, **parameters), source={})
    assert model_digest(problem, exact=False).startswith(digest)

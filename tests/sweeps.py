"""By default sweeps are thinned and the longest tests skipped. CI sets PARETO_THOROUGH=1."""

import os
from itertools import product

import pytest

THOROUGH = os.environ.get("PARETO_THOROUGH") == "1"
SEEDS = range(int(os.environ.get("PARETO_SEEDS", 6)))

long = pytest.mark.skipif(not THOROUGH, reason="a long test; set PARETO_THOROUGH=1")


def sweep(every, **factors):
    """Parametrises with one combination in `every`, chosen as in a Latin square."""
    numbered = product(*map(enumerate, factors.values()))
    kept = [
        [level for _, level in levels]
        for levels in numbered
        if THOROUGH or sum(place for place, _ in levels) % every == 0
    ]
    return pytest.mark.parametrize(tuple(factors), kept)

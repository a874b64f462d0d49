"""A saved front knows its script's model by the bytes of the extensive form."""

import linopy
import pandas as pd
import pytest

import pareto
from pareto.modelling.files import with_source

# Computed by commit a35a04c; never regenerate them.
DIGESTS = [
    (pareto.CVaR(0.75), "cost", "9295cb125608c1f5"),
    (pareto.WorstCase(), "profit", "e333905b8a7aaccd"),
    (pareto.VaR(0.75), "profit", "8f8b73a3210a652e"),
    (pareto.ExpectedExcess(40), "cost", "757a284fb57e8822"),
    (pareto.Semideviation(), "profit", "6fe654e4581403fa"),
    (pareto.ShortfallProbability(30), "cost", "79bc8e12dfa3777a"),
]


def digest(risk, kind):
    days, model = pd.RangeIndex(4, name="day"), linopy.Model()
    need = pd.Series([1.0, 2.5, 4.0, 8.0], days)
    early = model.add_variables(0, 16, name="early")
    late = model.add_variables(0, 8, coords=[days], name="late")
    model.add_constraints(early + late >= need)
    outcome, further = 2 * early + late * need + need, {"used": late.sum() + 2}
    problem = pareto.mean_risk(model, risk=risk, objectives=further, **{kind: outcome})
    return with_source(problem, "model.py", {}).source["digest"][:16]


@pytest.mark.parametrize(("risk", "kind", "released"), DIGESTS)
def test_the_extensive_form_has_the_released_bytes(risk, kind, released):
    assert digest(risk, kind) == released

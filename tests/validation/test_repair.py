"""Validation of a large model with integer recourse, held against SciPy scenario by scenario."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import pareto
from tests.search.test_decomposition import expansion


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_each_outcome_is_within_the_stated_gap(seed):
    def build(scenarios):
        risk = pareto.CVaR(0.7)
        return expansion(seed, "CI", scenarios, risk=risk, padding=400, impossible=False)

    front = pareto.solve(build(6), points=3, tolerance=0.3, size="large", solver="highs")
    fresh = build(14)
    result = pareto.validate(front, fresh, solver="highs")
    assert result.complete and result.gap == pytest.approx(0.3 * front.ranges[0])
    stages, sign, matrix = fresh.stages, fresh.signs[0], fresh.A.tocsr()
    for point, outcomes in zip(front, result.outcomes, strict=True):
        for scenario, outcome in enumerate(outcomes):
            own = np.isin(stages.of_column, [-1, scenario])
            rows = abs(matrix) @ ~own == 0
            lower, upper = fresh.lower[own], fresh.upper[own]
            lower[:4] = upper[:4] = point["built"]
            sides = fresh.row_lower[rows], fresh.row_upper[rows]
            best = milp(
                sign * stages.outcomes[[scenario]].toarray()[0, own],
                constraints=LinearConstraint(matrix[rows][:, own], *sides),
                integrality=fresh.integer[own],
                bounds=Bounds(lower, upper),
                options={"mip_rel_gap": 0},
            )
            assert best.success != np.isnan(outcome)
            assert not best.success or -1e-5 <= sign * outcome - best.fun <= result.gap + 1e-5

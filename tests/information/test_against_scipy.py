"""Random programs in which every kind of number changes, against SciPy on plain arrays."""

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import linalg, optimize

import pareto
from tests.program.farms import QUICK


def least(first_costs, costs, link, own, sides, most, chances, integer, plan=None):
    """The extensive form of `link @ x + own @ y >= sides`: its optimum, and its x."""
    matrix = np.hstack([np.vstack(link), linalg.block_diag(*own)])
    lower, upper = np.zeros(matrix.shape[1]), np.r_[9, 9, 9, most.ravel()]
    if plan is not None:
        lower[:3] = upper[:3] = plan
    found = optimize.milp(
        np.r_[chances @ first_costs, (chances[:, None] * costs).ravel()],
        constraints=[(matrix, sides.ravel(), np.inf), (np.arange(lower.size) < 3, -np.inf, 12)],
        bounds=(lower, upper),
        integrality=np.r_[[integer[0]] * 3, [integer[1]] * most.size],
        options={"mip_rel_gap": 0},
    )
    return found.fun, found.x[:3]


@pytest.mark.parametrize("seed", range(8))
def test_every_value(seed):
    random, integer, sign = (
        np.random.default_rng(seed),
        (seed % 2, seed // 2 % 2),
        (-1) ** (seed // 4),
    )
    shapes = (4, 3), (4, 2), (4, 2, 3), (4, 2, 2), (4, 2), (4, 2)
    spans = (1, 3), (4, 9), (0, 2), (0.5, 2), (5, 25), (30, 40)
    numbers = [random.uniform(*span, shape) for span, shape in zip(spans, shapes, strict=True)]
    numbers[2] *= random.random((4, 2, 3)) < 0.8
    chances, one = random.dirichlet(np.ones(4)), np.ones(1)
    ev, plan = least(*(np.tensordot(chances, each, 1)[None] for each in numbers), one, integer)
    alone = [least(*(each[[s]] for each in numbers), one, integer)[0] for s in range(4)]
    rp, eev = (least(*numbers, chances, integer, fixed)[0] for fixed in (None, plan))

    axes = {name: pd.RangeIndex(n, name=name) for name, n in zip("sijr", (4, 3, 2, 2), strict=True)}
    first_costs, costs, link, own, sides, most = (
        xr.DataArray(each, [axes[name] for name in names])
        for each, names in zip(numbers, ("si", "sj", "sri", "srj", "sr", "sj"), strict=True)
    )
    model = linopy.Model()
    x = model.add_variables(0, 9, [axes["i"]], "x", integer=bool(integer[0]))
    y = model.add_variables(0, most, name="y", integer=bool(integer[1]))
    model.add_constraints(x.sum() <= 12)
    model.add_constraints((x * link).sum("i") + (y * own).sum("j") >= sides)
    outcome = sign * ((x * first_costs).sum("i") + (y * costs).sum("j"))
    kind = {"cost" if sign > 0 else "profit": outcome}
    found = pareto.value_of_information(
        pareto.mean_risk(model, probabilities=chances, **kind), **QUICK
    )
    assert sign * found.outcomes["wait_and_see"].to_numpy() == pytest.approx(alone, abs=1e-4)
    expected = sign * ev, eev - rp, rp - chances @ alone
    assert (found.ev, found.vss, found.evpi) == pytest.approx(expected, abs=1e-4)

"""PyPSA's marginal_cost_quadratic, against PyPSA's own optimum."""

import numpy as np
import pytest

import pareto

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
FUEL = {"low": 25.0, "usual": 45.0, "high": 140.0}
CHANCES = {"low": 0.3, "usual": 0.5, "high": 0.2}


def network(scenarios=True):
    found = pypsa.Network()
    found.set_snapshots(range(4))
    found.snapshot_weightings[:] = 3.0
    found.add("Carrier", ["AC", "gas", "wind"], co2_emissions=[0, 0.4, 0])
    found.add("Bus", "town", carrier="AC")
    found.add("Load", "load", bus="town", p_set=[60.0, 100, 140, 90])
    gas = {"marginal_cost": 45, "marginal_cost_quadratic": 0.2, "carrier": "gas"}
    found.add("Generator", "gas", bus="town", p_nom=200, **gas)
    wind = {"p_nom_extendable": True, "capital_cost": 420, "p_max_pu": [0.8, 0.3, 0.2, 0.6]}
    found.add("Generator", "wind", bus="town", carrier="wind", p_nom_max=400, **wind)
    if scenarios:
        found.set_scenarios(CHANCES)
        for label, price in FUEL.items():
            found.c.generators.static.loc[(label, "gas"), "marginal_cost"] = price
        found.c.generators.static.loc[("high", "gas"), "marginal_cost_quadratic"] = 0.5
    return found


def costs(wind):
    gas = np.maximum(np.array([60, 100, 140, 90]) - wind * np.array([0.8, 0.3, 0.2, 0.6]), 0)
    curves = zip(FUEL.values(), (0.2, 0.2, 0.5), strict=True)
    return [420 * wind + 3 * (price * gas + curve * gas**2).sum() for price, curve in curves]


def test_a_cvar_front_starts_at_pypsas_optimum():
    own, solved = network(), network()
    solved.optimize(log_to_console=False)
    problem = pareto.mean_risk(own, risk=pareto.CVaR(0.7))
    front = pareto.solve(problem, points=4)
    assert front.complete and len(front) == 4 and not front.gaps.any()
    assert front.values[0, 0] == pytest.approx(solved.objective, rel=1e-7)
    for point in front:
        np.testing.assert_allclose(point.outcomes, costs(point["Generator-p_nom"].iloc[0]))
    every = [pareto.CVaR(0.7).evaluate(costs(w), list(CHANCES.values())) for w in range(401)]
    assert front.values[-1, 1] == pytest.approx(min(every), rel=1e-6)
    front[0].write_to(own, prices=problem)
    assert own.objective == pytest.approx(solved.objective, rel=1e-7)
    # In the first hour the wind just meets the load, so the price there is not unique.
    np.testing.assert_allclose(
        own.buses_t.marginal_price[1:], solved.buses_t.marginal_price[1:], 1e-4
    )
    assert pareto.optimise(pareto.mean_risk(solved)).value == pytest.approx(solved.objective, 1e-7)


def test_cost_against_co2_and_a_curve_that_changes_after_a_solve():
    own = network(scenarios=False)
    own.optimize(log_to_console=False)
    before = pareto.solve(pareto.Problem.from_pypsa(own), points=3)
    assert before.values[0, 0] == pytest.approx(own.objective, rel=1e-7)
    own.c.generators.static.loc["gas", "marginal_cost_quadratic"] = 0.6
    with pytest.warns(UserWarning, match="built afresh"):
        value = pareto.optimise(pareto.Problem.from_pypsa(own)).value
    own.optimize(log_to_console=False)
    assert value == pytest.approx(own.objective, rel=1e-7) and value > before.values[0, 0] * 1.01

"""PyPSA networks, against PyPSA's own solve."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pareto
from pareto import InputError, Problem
from tests.sweeps import long

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")

QUICK = {"solver": "highs", "time_limit": 120}


def network(peaks=None, whole=False):
    """PyPSA takes seconds to build a model with every kind of component, so most tests use few."""
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-01-01", periods=3, freq="h"))
    n.snapshot_weightings.loc[:, ["objective", "generators"]] = [[2, 2], [3, 3], [5, 5]]
    n.add("Carrier", ["AC", "gas", "oil", "wind"], co2_emissions=[0, 0.2, 0.3, 0])
    n.add("Bus", "city", carrier="AC")
    n.add("Load", "load", bus="city", p_set=[60, 100, 80])
    wind = {"carrier": "wind", "p_nom": 10, "capital_cost": 260, "p_max_pu": [0.9, 0.2, 0.5]}
    n.add("Generator", "wind", bus="city", p_nom_extendable=True, **wind)
    n.add("Generator", "gas", bus="city", carrier="gas", p_nom=70, efficiency=0.5, marginal_cost=40)
    n.add("Generator", "shed", bus="city", carrier="AC", p_nom=999, marginal_cost=200)
    if whole:
        n.add("Bus", "tank", carrier="oil")
        n.add("Store", "oil", bus="tank", carrier="oil", e_nom=30, e_initial=30, marginal_cost=2)
        sized = {"carrier": "AC", "p_nom_extendable": True, "marginal_cost": 0.3}
        n.add("Link", "engine", bus0="tank", bus1="city", efficiency=0.4, capital_cost=23, **sized)
        n.add("StorageUnit", "battery", bus="city", capital_cost=70, efficiency_store=0.9, **sized)
        commitment = ["committable", "p_min_pu", "start_up_cost", "stand_by_cost", "up_time_before"]
        n.generators.loc["gas", commitment] = [True, 0.3, 90, 7, 0]
    if peaks:
        n.set_scenarios({f"peak {peak}": weight for peak, weight in peaks.items()})
        for label, peak in zip(n.scenarios, peaks, strict=True):
            n.loads_t.p_set[label, "load"] *= peak / 100
    return n


def optimised(n):
    assert n.optimize(output_flag=False, mip_rel_gap=0, io_api="direct")[0] == "ok"
    return n


def same_statistics(written, solved):
    pd.testing.assert_frame_equal(written.statistics(), solved.statistics(), atol=1e-3)
    assert written.objective == pytest.approx(solved.objective)
    np.testing.assert_allclose(written.generators_t.p, solved.generators_t.p, atol=1e-4)


@long
def test_every_kind_of_component_there_and_back(tmp_path):
    n, solved = (network({80: 0.7, 130: 0.3}, whole=True) for _ in range(2))
    front = pareto.solve(pareto.mean_risk(n, objectives=["co2"]), points=2, **QUICK)
    assert n.model is None
    point = pareto.Front.load(front.save(tmp_path)).points[0]
    assert point.values[0] == pytest.approx(optimised(solved).objective)
    point.write_to(n)
    same_statistics(n, solved)
    gas = [2, 3, 5] @ n.generators_t.p.xs("gas", axis=1, level="name").to_numpy() / 0.5
    oil = 30 - n.stores_t.e.iloc[-1].to_numpy()
    assert point.values[2] == pytest.approx((0.2 * gas + 0.3 * oil) @ [0.7, 0.3])


def test_a_point_of_cost_against_co2_is_pypsas_answer_to_that_cap():
    n = network()
    point = pareto.solve(problem := Problem.from_pypsa(n), points=3, **QUICK).points[1]
    point.write_to(written := n.copy(), prices=problem)
    n.add("GlobalConstraint", "cap", sense="<=", constant=point.values[1])
    assert optimised(n).objective == pytest.approx(point.values[0])
    same_statistics(written, n)
    assert written.statistics()["Revenue"].abs().sum() > 0
    n.loads_t.p_set *= 1.1
    before = n.generators_t.p.copy()
    with pytest.raises(InputError, match=r"nodal_balance.* is violated"), pytest.warns(UserWarning):
        point.write_to(n)
    assert n.generators_t.p.equals(before)


def test_mean_and_risk_agree_with_pypsas_risk_preference():
    n = network({80: 0.6, 110: 0.3, 170: 0.1})
    n.set_risk_preference(0.8, 0.6)
    blend = pareto.optimise(pareto.mean_risk(n), {"expected_cost": 0.4, "cvar": 0.6}, **QUICK)
    blend.point.write_to(written := n.copy())
    assert blend.value == pytest.approx(optimised(n).objective) == written.objective


@long
def test_the_cheapest_ends_prices_are_pypsas_own():
    n = network(whole=True)
    n.generators.loc["gas", "committable"] = False
    n.add("Bus", "island", carrier="AC")
    n.add("Load", "village", bus="island", p_set=5)
    n.add("Generator", "diesel", bus="island", carrier="oil", p_nom=9, marginal_cost=77)
    n.add("GlobalConstraint", "cap", sense="<=", constant=170)
    point = pareto.solve(problem := Problem.from_pypsa(n), points=2, **QUICK).points[0]
    with pytest.raises(InputError, match="not a solution of the problem"):
        point.write_to(n, prices=replace(problem, costs=2 * problem.costs))
    assert n.generators_t.p.empty
    point.write_to(written := n.copy(), prices=problem)
    same_statistics(written, optimised(n))
    np.testing.assert_allclose(written.buses_t.marginal_price, n.buses_t.marginal_price, atol=1e-6)
    assert written.global_constraints.mu["cap"] == pytest.approx(n.global_constraints.mu["cap"])
    assert written.global_constraints.mu["cap"] < 0


def test_prices_under_risk_are_those_of_the_matching_risk_preference():
    n = network({80: 0.6, 110: 0.3, 170: 0.1})
    problem = pareto.mean_risk(n, risk=pareto.CVaR(0.8))
    end = pareto.optimise(problem, {"expected_cost": 1, "cvar": 1e-6}, **QUICK).point
    point = pareto.optimise(problem, limits={"cvar": end.values[1] - 10}, **QUICK).point
    point.write_to(written := n.copy(), prices=problem)
    slope = (point.values[0] - end.values[0]) / 10
    n.set_risk_preference(0.8, slope / (1 + slope))
    prices = optimised(n).buses_t.marginal_price
    np.testing.assert_allclose(written.buses_t.marginal_price, prices, atol=1e-4)


def test_validation_on_a_network_with_other_scenarios_and_capital_costs():
    front = pareto.solve(pareto.mean_risk(network({80: 0.8, 170: 0.2})), points=2, **QUICK)
    fresh = network({90: 0.5, 150: 0.5})
    fresh.generators.loc[("peak 150", "wind"), "capital_cost"] = 300
    result = pareto.validate(front, pareto.mean_risk(fresh), **QUICK)
    for point, outcomes in zip(front, result.outcomes, strict=True):
        wind = point["Generator-p_nom"]["wind"]
        left = np.maximum(np.outer([0.9, 1.5], [60, 100, 80]) - wind * np.array([0.9, 0.2, 0.5]), 0)
        running = (40 * left + 160 * np.maximum(left - 70, 0)) @ [2, 3, 5]
        # PyPSA's objective leaves out the 10 MW that stand already.
        assert outcomes == pytest.approx(np.array([260, 300]) * (wind - 10) + running)


def test_the_users_own_constraints_count_and_an_outdated_model_does_not():
    n = network()
    model = n.optimize.create_model()
    wind = model["Generator-p_nom"].sum()
    model.add_constraints(wind <= 20, name="land")
    goals = {"cost": "cost", "wind": wind, "shed": lambda n: n.model["Generator-p"].sum()}
    problem = Problem.from_pypsa(n, goals, {"wind": "max"})
    n.optimize.solve_model(output_flag=False, io_api="direct")
    assert pareto.optimise(problem, **QUICK).value == pytest.approx(n.objective)
    assert "land" in Problem.from_pypsa(n).constraints
    n.generators.loc["gas", "marginal_cost"] = 55
    with pytest.raises(InputError, match=r"in the objective.* your own additions \(land\)"):
        Problem.from_pypsa(n)
    optimised(n).generators.loc["wind", "capital_cost"] = 250
    with pytest.warns(UserWarning, match="built afresh"):
        problem = Problem.from_pypsa(n, ["cost"])
    assert problem.costs[0, problem.variables["Generator-p"].positions].max(axis=0)[1] == 5 * 55
    assert problem.costs[0, problem.variables["Generator-p_nom"].positions] == 250
    with pytest.raises(InputError, match="no scenarios"):
        pareto.mean_risk(n)

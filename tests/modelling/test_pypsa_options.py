"""The options of `create_model` and the user's own parts, against PyPSA's own solve."""

import itertools
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pareto
from pareto import InputError, Problem
from tests.sweeps import long

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings(
    "ignore::FutureWarning", "ignore::DeprecationWarning", "error::UserWarning"
)

QUICK = {"solver": "highs", "time_limit": 120}


def own_constraint(n):
    n.model.add_constraints(n.model["Generator-p_nom"].sum() <= 21, name="Generator-land")


def own_slack(n):
    n.model.add_constraints(n.model["Generator-p_nom"].sum() <= 21, name="land", penalty=7)


def own_cost(n):
    n.model.objective += 13 * n.model["Generator-p_nom"].sum()


def own_bound(n):
    n.model.variables["Generator-p_nom"].update(upper=21)


# What the network needs, the options, and what the user then does to the model.
CASES = {
    "periods": ("periods", {"multi_investment_periods": True}, None),
    "periods unused": ("periods", {}, None),
    "one period": ("periods", {"multi_investment_periods": True, "snapshots": slice(2, 4)}, None),
    "snapshots": (
        "commitment",
        {"snapshots": slice(1, 3), "linearized_unit_commitment": True},
        None,
    ),
    "linearised": ("commitment", {"linearized_unit_commitment": True}, None),
    "big M": ("sized", {"committable_big_m": 45, "linearized_unit_commitment": True}, None),
    "tangents": ("grid", {"transmission_losses": {"mode": "tangents", "segments": 2}}, None),
    "secants": ("grid", {"transmission_losses": True}, None),
    "coarse": ("grid", {"transmission_losses": {"atol": 4, "rtol": 0.5}}, None),
    "grouping": ("grid", {"meshed_thresholds": [1, 4], "cycle_basis_method": "paton"}, None),
    "no constant": ("", {"include_objective_constant": False}, None),
    "own constraint": ("periods", {"multi_investment_periods": True}, own_constraint),
    "own slack": ("", {}, own_slack),
    "own cost": ("", {}, own_cost),
    "own bound": ("", {}, own_bound),
}


def network(needs="", risk="none"):
    n = pypsa.Network(snapshots=range(4))
    if needs == "periods":
        n = pypsa.Network(snapshots=pd.MultiIndex.from_product([[2030, 2040], range(2)]))
        n.investment_periods = [2030, 2040]
        n.investment_period_weightings[["objective", "years"]] = [[10.0, 10], [6.0, 5]]
    n.add("Carrier", ["AC", "gas", "wind"], co2_emissions=[0, 0.2, 0])
    n.add("Bus", "city", carrier="AC")
    n.add("Load", "load", bus="city", p_set=[61, 103, 17, 89])
    far = "city"
    if needs == "grid":
        n.add("Bus", ["a", "b", far := "c"], carrier="AC")
        ends = {"bus0": ["city", "a", "b", "c", "a", "city"], "bus1": [*"abc", "city", "c", "b"]}
        x = [0.1, 0.2, 0.15, 0.3, 0.12, 0.4]
        n.add("Line", list("uvwxyz"), **ends, x=x, r=0.002, s_nom=90, carrier="AC")
    wind = {"carrier": "wind", "p_nom": 10, "capital_cost": 53, "p_max_pu": [0.9, 0.2, 0.1, 0.6]}
    n.add("Generator", "wind", bus="city", p_nom_extendable=True, marginal_cost=1, **wind)
    gas = {"carrier": "gas", "p_nom": 70, "marginal_cost": 40}
    if needs in ("commitment", "sized"):
        gas |= {"committable": True, "p_min_pu": 0.4, "stand_by_cost": 77, "min_up_time": 2}
        gas |= {"start_up_cost": 90, "shut_down_cost": 90, "up_time_before": 1}
    if needs == "sized":
        gas |= {"p_nom_extendable": True, "capital_cost": 9}
    n.add("Generator", "gas", bus=far, **gas)
    n.add("Generator", "shed", bus="city", carrier="AC", p_nom=999, marginal_cost=200)
    if risk != "none":
        n.set_scenarios({"low": 0.7, "high": 0.3})
        n.loads_t.p_set["high", "load"] *= 1.37
    if risk not in ("none", "scenarios"):
        n.set_risk_preference(0.6, risk)
    return n


def modelled(case, risk="none"):
    needs, options, edit = CASES[case]
    n = network(needs, risk)
    if "snapshots" in options:
        options = options | {"snapshots": n.snapshots[options["snapshots"]]}
    n.optimize.create_model(**options)
    if edit:
        edit(n)
    return n


def solved(n):
    assert n.optimize.solve_model(output_flag=False, io_api="direct")[0] == "ok"
    return n


def least(n, omega=None):
    """The problem, and its point with the least of PyPSA's own objective."""
    problem = pareto.mean_risk(n) if n.has_scenarios else Problem.from_pypsa(n)
    weights = {"expected_cost": 1 - omega, "cvar": omega} if omega else None
    return problem, pareto.optimise(problem, weights, **QUICK)


# A build takes PyPSA seconds, so each case gets one kind of risk, in turn.
RUNS = [
    pytest.param(case, risk, marks=[] if case == "periods" else long)
    for case, risk in zip(CASES, itertools.cycle([0.4, "scenarios", "none"]), strict=False)
]


@pytest.mark.parametrize(("case", "risk"), RUNS)
def test_options_survive_reading_and_writing(case, risk, tmp_path):
    n, theirs = modelled(case, risk), solved(modelled(case, risk))
    omega = risk if isinstance(risk, float) else None
    if CASES[case][2] in (own_cost, own_bound):
        warnings.filterwarnings("ignore", "network.model is used as it stands")
    if "snapshots" in CASES[case][1]:
        warnings.filterwarnings("ignore", "The network's solved model covers 2 of its 4")
    objective, prices = theirs.objective, theirs.buses_t.marginal_price.copy()
    problem, best = least(n, omega)
    assert best.value == pytest.approx(objective)
    assert least(theirs, omega)[1].value == pytest.approx(objective)
    front = pareto.Front(objectives=problem.objectives, points=(best.point,), method="", complete=1)
    point = pareto.Front.load(front.save(tmp_path))[0]
    fresh = network(CASES[case][0], risk)
    for target in (n, n, theirs, fresh, fresh):
        if target is fresh and case in ("own slack", "own cost"):
            with pytest.raises(InputError, match="costs that you added"):
                point.write_to(fresh)
            assert fresh.generators_t.p.empty
            continue
        point.write_to(target, prices=problem)
        assert target.objective == pytest.approx(objective)
        # With a risk preference the prices are those of the front's slope, and not of omega.
        if not omega:
            np.testing.assert_allclose(target.buses_t.marginal_price, prices, atol=1e-4)
    assert least(n, omega)[1].value == pytest.approx(objective)
    if case in ("coarse", "own constraint", "own bound"):
        with pytest.warns(UserWarning, match="lacks your own additions"):
            least(fresh, omega)
    elif not CASES[case][2]:
        assert least(fresh, omega)[1].value == pytest.approx(objective)


def test_a_changed_network_is_built_afresh_with_its_options():
    n = modelled("periods")
    n.add("GlobalConstraint", "cap", sense="<=", constant=99)
    n.optimize.create_model(multi_investment_periods=True)
    least(n)[1].point.write_to(n)
    n.remove("GlobalConstraint", "cap")
    with pytest.warns(UserWarning, match="GlobalConstraint-cap.* afresh"):
        assert least(n)[1].value == pytest.approx(solved(modelled("periods")).objective)


@long
def test_what_cannot_be_told_apart_is_asked():
    n = modelled("no constant")
    n.model.add_constraints(n.model["Generator-p"].sum() <= 999, name="GlobalConstraint-mine")
    point = least(n)[1].point
    with pytest.raises(InputError, match=r"lose your own additions \(GlobalConstraint-mine"):
        least(solved(n))
    point.write_to(n)
    assert "GlobalConstraint-mine" in least(n)[0].constraints
    n = solved(modelled("coarse"))
    n.loads_t.p_set *= 1.1
    with pytest.raises(InputError, match=r"lose your own additions \(Line-loss_secants"):
        least(n)
    n = modelled("no constant")
    n.set_scenarios(["a", "b"])
    with pytest.raises(InputError, match="before these scenarios"):
        least(n)


@long
def test_an_edited_model_is_still_the_users_after_it_is_written_to():
    n = modelled("no constant")
    n.model.constraints["Bus-nodal_balance"].update(rhs=50)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "network.model is used as it stands")
        best = least(n)[1]
        best.point.write_to(n)
        assert least(n)[1].value == pytest.approx(best.value) == solved(n).objective


@long
def test_periods_are_never_guessed():
    point = least(modelled("periods"))[1].point
    with pytest.raises(InputError, match="found with multi_investment_periods=True"):
        point.write_to(modelled("periods unused"))
    with pytest.raises(InputError, match="does not record"):
        replace(point, _recipe="").write_to(network("periods"))
    replace(point, _recipe="").write_to(n := modelled("periods"))
    assert n.objective == pytest.approx(point["cost"])
    gas = n.generators_t.p["gas"].to_numpy()
    assert point["co2"] == pytest.approx(0.2 * gas @ [10, 10, 5, 5])
    with pytest.warns(UserWarning, match="investment periods but no model"):
        Problem.from_pypsa(network("periods"))


@long
def test_a_risk_preference_of_one_and_a_limit_on_pypsas_cvar():
    n = modelled("no constant", 1.0)
    assert least(n, 1.0)[1].value == pytest.approx(solved(n).objective)
    n, free = modelled("no constant", 0.01), solved(modelled("no constant", 0.01))
    n.model.add_constraints(n.model["CVaR"] <= 0.9 * float(free.model["CVaR"].solution), name="cap")
    best = least(n, 0.01)[1]
    assert best.value == pytest.approx(solved(n).objective)
    assert best.value > free.objective + 1
    best.point.write_to(n)
    assert n.objective == pytest.approx(best.value)


def test_shedding_is_free_without_the_cost():
    with pytest.warns(UserWarning, match=r"no cost: Bus-nodal_balance.*shed"):
        Problem.from_pypsa(
            network(), {"co2": "co2", "wind": lambda n: n.model["Generator-p_nom"].sum()}
        )


@long
def test_capital_costs_by_scenario_with_periods_and_a_cost_of_ones_own():
    n = network("periods", "scenarios")
    n.generators.loc[("high", "wind"), "capital_cost"] = 83
    n.optimize.create_model(multi_investment_periods=True)
    own_cost(n)
    with pytest.warns(UserWarning, match="as it stands"):
        problem = pareto.mean_risk(n)
    wind = problem.variables["Generator-p_nom"].positions
    costs = problem.stages.outcomes[:, wind].toarray().ravel()
    assert costs == pytest.approx([16 * 53 + 13, 16 * 83 + 13])

"""Every kind of model gives its duals under its own names."""

import numpy as np
import pytest
from pytest import approx

import pareto
from pareto import Problem
from tests.duals.models import CHANCES, DAYS, QUICK, WIND

WINDS = dict(zip(DAYS, WIND, strict=True))


def in_pyomo(days):
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    model.sold = pyo.Var(bounds=(0, 90))
    model.bought = pyo.Var(days, bounds=(0, None))
    model.delivery = pyo.Constraint(days, rule=lambda m, d: m.sold - m.bought[d] <= WINDS[d])
    return model, {day: 50 * model.sold - 80 * model.bought[day] for day in days}


def in_gurobi(days):
    model = pytest.importorskip("gurobipy").Model()
    sold, bought = model.addVar(ub=90, name="sold"), model.addVars(days, name="bought")
    model.addConstrs((sold - bought[day] <= WINDS[day] for day in days), name="delivery")
    model.update()
    return model, {day: 50 * sold - 80 * bought[day] for day in days}


def one_day(day):
    model = pytest.importorskip("gurobipy").Model()
    sold, bought = model.addVar(ub=90, name="sold"), model.addVar(name="bought")
    model.addConstr(sold - bought <= WINDS[day], name="delivery")
    model.setObjective(50 * sold - 80 * bought, -1)
    model.update()
    return model


@pytest.mark.parametrize("build", [in_pyomo, in_gurobi, one_day])
def test_the_wind_farm(build):
    if build is one_day:
        problem = Problem.from_scenarios(build, list(DAYS), ["sold"], CHANCES, pareto.CVaR(0.9))
    else:
        model, profit = build(list(DAYS))
        problem = pareto.mean_risk(model, None, CHANCES, pareto.CVaR(0.9), profit=profit)
    point = pareto.optimise(problem, limits={"cvar": 100}, **QUICK).point
    result = pareto.prices(point, problem, **QUICK)
    assert result.to_frame("delivery")["price"].to_dict() == approx(
        {"calm": 80, "light": 80, "fresh": 0, "gale": 0}
    )
    assert result["delivery"]["calm"] == approx(80 * (0.1 + 26 / 30))
    assert "or more" in result.plot().axes[0].get_xlabel()


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_an_indicators_big_m_takes_no_dual(solver):
    model = pytest.importorskip("gurobipy").Model()
    output, on = model.addVar(name="output"), model.addVar(vtype="B", name="on")
    imported = model.addVar(name="imported")
    model.addConstr(output + model.addVar(name="reserve") <= 10, name="capacity")
    model.addConstr(output + imported == 25, name="balance")
    model.addConstr((on == 0) >> (output <= 0))
    model.setObjective(2 * output + 9 * imported + on)
    model.update()
    problem = Problem.from_gurobi(model)
    result = pareto.prices(pareto.optimise(problem, solver=solver).point, problem, solver=solver)
    assert {name: result[name] for name in result.constraints} == approx(
        {"capacity": -7, "balance": 9}
    )


def test_an_mps_file(tmp_path):
    (file := tmp_path / "two.mps").write_text(
        "NAME two\nROWS\n N cost\n N co2\n G load[peak]\nCOLUMNS\n coal cost 20 co2 1\n"
        " coal load[peak] 1\n gas cost 50 co2 0.4\n gas load[peak] 1\nRHS\n rhs load[peak] 80\n"
        "ENDATA\n"
    )
    problem = Problem.read(file)
    result = pareto.prices(pareto.solve(problem, points=3, **QUICK)[1], problem, **QUICK)
    assert (result["load"]["peak"], result.rates["co2"]) == approx((70, 50))


def test_an_smps_program(tmp_path):
    files = {
        "cor": "NAME p\nROWS\n N cost\n L site\n G load\nCOLUMNS\n build cost 3 site 1\n"
        " build load 1\n buy cost 10 load 1\nRHS\n rhs site 5 load 1\nENDATA\n",
        "tim": "TIME p\nPERIODS\n build site one\n buy load two\nENDATA\n",
        "sto": "STOCH p\nINDEP DISCRETE\n rhs load 2 two 0.25\n rhs load 8 two 0.75\nENDATA\n",
    }
    for kind, text in files.items():
        (tmp_path / f"p.{kind}").write_text(text)
    problem = Problem.read(tmp_path)
    result = pareto.prices(pareto.optimise(problem, **QUICK).point, problem, **QUICK)
    assert result["site"] == approx(3 - 7.5)
    assert result["load"].tolist() == approx([0, 7.5])
    assert result.to_frame("load")["price"].tolist() == approx([0, 10])


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("peaks", [None, {80: 0.7, 130: 0.3}])
def test_a_networks_duals_are_pypsas_though_its_rows_became_bounds(peaks):
    from tests.modelling.test_pypsa import network

    n = network(peaks)
    n.generators["p_nom_max"] = 15.0
    problem = pareto.mean_risk(n) if peaks else Problem.from_pypsa(n)
    result = pareto.prices(pareto.optimise(problem, **QUICK).point, problem, **QUICK)
    n.optimize(output_flag=False, io_api="direct")
    for name in ("Bus-nodal_balance", "Generator-fix-p-upper", "Generator-fix-p-lower"):
        own = n.model.constraints[name].dual.to_series()
        assert np.abs(own).max() > 0
        assert result[name].to_dict() == approx(own.to_dict())
    name = "Generator-ext-p_nom-upper"
    assert result[name].sum() == approx(n.model.constraints[name].dual.sum()) != 0
    assert (result.to_frame(name)["weight"] == 1).all()
    # In the last snapshot, which counts for five hours, load is shed.
    price = result.to_frame("Bus-nodal_balance")["price"]
    assert price.xs(n.snapshots[-1], level="snapshot").iloc[-1] == approx(200)


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_a_networks_prices_are_per_mwh_in_every_investment_period():
    n = pytest.importorskip("pypsa").Network()
    n.set_snapshots(range(2))
    n.investment_periods = [2030, 2040]
    n.snapshot_weightings["objective"] = [2.0, 3, 4, 5]
    n.investment_period_weightings["objective"] = [10, 7]
    n.add("Carrier", "AC")
    n.add("Bus", "city", carrier="AC")
    n.add("Load", "load", bus="city", p_set=5)
    n.add("Generator", "gas", bus="city", carrier="AC", p_nom=9, marginal_cost=40)
    n.optimize.create_model(multi_investment_periods=True)
    problem = Problem.from_pypsa(n, ["cost"])
    result = pareto.prices(pareto.optimise(problem, **QUICK).point, problem, **QUICK)
    frame = result.to_frame("Bus-nodal_balance")
    assert frame["dual"].tolist() == approx([800, 1200, 1120, 1400])
    assert frame["price"].tolist() == approx([40] * 4)
    assert result.plot().axes[0].lines[0].get_ydata() == approx([40] * 4)

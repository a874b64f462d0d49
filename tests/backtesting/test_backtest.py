"""Backtests of models whose answers are known in closed form."""

import threading
import time
from dataclasses import replace

import linopy
import numpy as np
import pandas as pd
import pytest

import pareto
from pareto.methods.planning import Request

ENDS = {"bold": lambda front: front[0], "safe": lambda front: front[-1]}
DEMAND = {"mon": 30.0, "tue": 5.0, "wed": 50.0, "thu": 12.0}


def shop(demands, stock=0.0, most=np.inf, plain=False, sign=1, price=3.0):
    """Order at 2, or later at 3. What is left over is stored."""
    model = linopy.Model()
    days = [] if plain else [pd.RangeIndex(len(demands), name="s")]
    ordered = model.add_variables(0, 100, name="ordered")
    late = model.add_variables(0, most, coords=days or None, name="late")
    stored = model.add_variables(0, coords=days or None, name="stored")
    need = demands[0] if plain else pd.Series(demands, days[0])
    model.add_constraints(ordered + late - stored == need - (stock or 0), name="balance")
    total = sign * (2 * ordered + price * late)
    if plain:
        return pareto.Problem.from_linopy(model, {"total": total}, "min" if sign > 0 else "max")
    outcome = {"cost" if sign > 0 else "profit": total}
    return pareto.mean_risk(model, **outcome, risk=pareto.CVaR(0.75))


def forecast(day, stock, **options):
    """The least mean cost orders up to 20, and the least CVaR up to 40."""
    return shop([10, 20, 30, 40], stock, **options)


def actual(day, stock, **options):
    return shop([DEMAND[day]], stock, **options)


def by_hand(level, carried=True):
    """The costs and opening stocks of ordering up to a level."""
    stock, costs, stocks = 0.0, [], []
    for demand in DEMAND.values():
        stocks.append(stock)
        ordered = max(level - stock, 0)
        costs.append(2 * ordered + 3 * max(demand - stock - ordered, 0))
        stock = max(stock + ordered - demand, 0) * carried
    return costs, stocks


def rolled(forecast=forecast, actual=actual, policies=ENDS, periods=DEMAND, **options):
    options = {"state": 0.0, "carry": lambda solution: solution["stored"], "points": 2} | options
    return pareto.backtest(forecast, actual, periods, policies, **options)


@pytest.fixture(scope="module")
def run():
    return rolled(policies=ENDS | {"naive": lambda day, stock: {"ordered": max(25 - stock, 0)}})


@pytest.fixture
def fronts(monkeypatch):
    """A list that grows with each front that is solved."""
    solved, solve = [], Request.run
    monkeypatch.setattr(Request, "run", lambda *a, **k: solved.append(1) or solve(*a, **k))
    return solved


def test_each_policy_carries_its_own_state(run):
    assert run.complete and list(run.outcomes.index) == list(DEMAND)
    for label, level in {"bold": 20, "safe": 40, "naive": 25}.items():
        costs, stocks = by_hand(level)
        assert list(run.outcomes[label]) == pytest.approx(costs)
        assert list(run.states[label]) == pytest.approx(stocks)
        assert run.final_states[label] == pytest.approx(level - 12)
        assert list(run["ordered"][label]) == pytest.approx(level - np.array(stocks))
    assert run["late"]["bold", "wed", 0] == pytest.approx(30)
    assert run.solution("wed", "bold")["expected_cost"] == pytest.approx(by_hand(20)[0][2])


def test_the_summary_and_the_differences(run):
    bold, safe = np.array(by_hand(20)[0]), np.array(by_hand(40)[0])
    row = run.to_frame().loc["bold"]
    assert row[["expected_cost", "cvar", "total"]].tolist() == pytest.approx(
        [bold.mean(), bold.max(), bold.sum()]
    )
    # Of the forecast's demands, 30 and 40 exceed the level by 10 and 20.
    promised = 2 * (20 - np.mean(by_hand(20)[1])) + 3 * 30 / 4
    assert row["expected_cost_in_sample"] == pytest.approx(promised)
    found = run.differences("bold").loc["safe"]
    assert found["expected_cost"] == pytest.approx((safe - bold).mean())
    assert found["cvar"] == pytest.approx(safe.max() - bold.max())
    assert found["expected_cost_low"] < found["expected_cost"] < found["expected_cost_high"]


def test_fixed_plans_are_policies_too():
    run = rolled(policies={"none": {"ordered": 0}, "some": {"ordered": 5}}, carry=None)
    assert run.differences("none").loc["some", "expected_cost"] == pytest.approx(-5)
    assert run.outcomes["none"].tolist() == pytest.approx([3 * d for d in DEMAND.values()])


@pytest.mark.parametrize("plain", [False, True])
def test_profits_and_plain_problems(plain):
    run = rolled(
        lambda *a: forecast(*a, sign=-1),
        lambda *a: actual(*a, sign=-1, plain=plain),
        {"safe": ENDS["safe"]},
    )
    assert list(-run.outcomes["safe"]) == pytest.approx(by_hand(40)[0])
    assert run.to_frame().loc["safe", "cvar"] == pytest.approx(-max(by_hand(40)[0]))


def test_rules_by_name_and_the_keywords_of_solve():
    seen = []
    policies = {
        "knee": "knee",
        "choice": pareto.choose,
        "all three": lambda front, day, stock: seen.append((front.method, len(front))) or front[1],
    }
    run = rolled(policies=policies, periods=["mon"], method="weighted-sum", points=9)
    # The corners order 20, 30 and 40, and 30 meets Monday's demand exactly.
    assert run.outcomes.loc["mon"].tolist() == pytest.approx([60] * 3)
    assert seen == [("weighted-sum", 3)]


def test_equal_states_share_a_solve_and_no_policy_sees_what_happened(fronts):
    log = []

    def noted(name, function):
        return lambda one, other=None: (
            log.append(name) or function(*[one, other][: 2 - (name == "p")])
        )

    policies = {label: noted("p", ENDS[label[:4]]) for label in ("bold", "bold too", "safe")}
    rolled(noted("f", forecast), noted("a", actual), policies, ["mon", "tue"])
    assert "".join(log) == "fpppa" + "ffpppaa" and len(fronts) == 3


def test_naive_rules_solve_no_front_and_cannot_change_each_others_state(fronts):
    def greedy(day, state):
        state["stock"] = 99
        return {"ordered": 40}

    run = rolled(
        lambda day, state: forecast(day, state["stock"]),
        lambda day, state: actual(day, state["stock"]),
        {"greedy": greedy, "none": {"ordered": 0}},
        ["mon", "tue"],
        state={"stock": 0, "days": 0},
        carry=lambda s, state: {"stock": s["stored"].item(), "days": state["days"] + 1},
    )
    assert run.outcomes["none"].tolist() == pytest.approx([90, 15]) and not fronts
    assert run.final_states["greedy"] == pytest.approx({"stock": 45, "days": 2})


def test_a_period_with_no_feasible_plan_is_reported_and_keeps_the_state():
    policies = {
        "fixed": {"ordered": 20},
        "too much": {"ordered": 200},
        "limited": lambda front: pareto.choose(front, limit=1),
    }
    run = rolled(actual=lambda *a: actual(*a, most=12), policies=policies)
    # On Wednesday, 15 in stock, 20 ordered and 12 late do not make 50.
    assert run.status["fixed"].tolist() == ["solved", "solved", "infeasible", "solved"]
    assert run.states["fixed"].tolist() == pytest.approx([0, 0, 15, 15])
    assert run.complete and set(run.status["limited"]) == {"no plan"}
    assert "ordered = 200 is outside its bounds" in run.failures.loc[("mon", "too much"), "reason"]
    row = run.to_frame().loc["fixed"]
    assert row[["expected_cost", "infeasible"]].tolist() == pytest.approx([50, 0.25])
    assert np.isnan(row["total"]) and "4 with no feasible plan" in repr(run)
    assert "leave out the periods" in run.to_latex()
    assert "No feasible plan" in run.plot().legends[0].get_texts()[-1].get_text()


def test_an_infeasible_forecast_leaves_its_period_without_a_plan():
    def short(day, stock):
        return shop([500], stock, most=0) if day == "tue" else forecast(day, stock)

    run = rolled(short, policies={"safe": ENDS["safe"]})
    assert run.status["safe"].tolist() == ["solved", "no plan", "solved", "solved"]
    assert run.states["safe"].tolist() == pytest.approx([0, 10, 10, 0])


def plants(demands, plain=False):
    """Coal at 1 with a tonne of CO2, or gas at 4 without. The contract is worth nothing."""
    model = linopy.Model()
    days = None if plain else [pd.RangeIndex(len(demands), name="s")]
    contract = model.add_variables(0, 1, name="contract")
    coal, gas = (model.add_variables(0, 99, coords=days, name=name) for name in ("coal", "gas"))
    model.add_constraints(coal + gas == (demands[0] if plain else pd.Series(demands, days[0])))
    cost = contract + coal + 4 * gas
    if plain:
        return pareto.Problem.from_linopy(model, {"co2": 1 * coal, "cost": cost})
    return pareto.mean_risk(model, cost, objectives={"co2": 1 * coal})


@pytest.mark.parametrize("plain", [False, True])
def test_a_clean_plan_is_not_dispatched_on_coal(plain, tmp_path):
    policies = {"cheap": lambda f: f[0], "clean": lambda f: min(f, key=lambda p: p["co2"])}
    for _ in ("solved", "recalled"):
        run = pareto.backtest(
            lambda *_: plants([10, 20]),
            lambda demand, _: plants([demand], plain),
            [7, 30],
            policies,
            points=2,
            checkpoint=tmp_path,
        )
        assert run.outcomes.to_numpy() == pytest.approx(np.array([[7, 28], [30, 120]]))
        assert run["co2"].tolist() == pytest.approx([7, 30, 0, 0])
        assert run.to_frame()["co2"].tolist() == pytest.approx([18.5, 0])


def test_any_jobs_give_the_same_and_the_users_functions_stay_in_one_thread():
    threads, lock = set(), threading.Lock()

    def watched(day, state):
        threads.add(threading.get_ident())
        return shop([10, 20, 30, 40], price=3 + DEMAND[day] / 1000)

    for jobs in (1, 2):
        run = rolled(watched, lambda day, _: actual(day, 0), carry=None, state=lock, jobs=jobs)
        assert list(run.outcomes["bold"]) == pytest.approx(by_hand(20, carried=False)[0])
    assert threads == {threading.get_ident()}


def test_independent_periods_are_solved_at_the_same_time(monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    both, solve = threading.Barrier(2, timeout=20), Request.run
    monkeypatch.setattr(Request, "run", lambda *a, **k: (both.wait(), solve(*a, **k))[1])
    assert rolled(periods=["mon", "tue"], carry=None, jobs=2, solver="highs").complete


def failing(error, on="wed"):
    def build(day, stock):
        if day == on:
            raise error
        return forecast(day, stock)

    return build


def test_it_resumes_after_a_crash_but_not_for_other_data(tmp_path, fronts):
    safe = {"policies": {"safe": ENDS["safe"]}, "checkpoint": tmp_path}
    with pytest.raises(ZeroDivisionError, match="In period wed"):
        rolled(failing(ZeroDivisionError()), **safe)
    assert len(fronts) == 2
    assert list(rolled(**safe).outcomes["safe"]) == pytest.approx(by_hand(40)[0])
    # Thursday starts as Monday did.
    assert len(fronts) == 3
    other = rolled(lambda _, stock: shop([10, 20, 30, 45], stock), periods=["mon"], **safe)
    assert other.outcomes.iloc[0, 0] == pytest.approx(90)
    other = rolled(actual=lambda _, stock: shop([41], stock), periods=["mon"], **safe)
    assert other.outcomes.iloc[0, 0] == pytest.approx(83)
    for file in tmp_path.glob("*/solutions-*"):
        file.write_bytes(b"cut off")
    with pytest.warns(UserWarning, match="damaged"):
        assert rolled(periods=["mon"], **safe).outcomes.iloc[0, 0] == pytest.approx(80)


@pytest.mark.parametrize("carried", [True, False])
def test_ctrl_c_keeps_the_finished_periods(carried, monkeypatch):
    monkeypatch.setattr("pareto.backtesting.rolling.GRACE", 60)
    options = {} if carried else {"carry": None, "jobs": 2}
    run = rolled(failing(KeyboardInterrupt()), policies={"safe": ENDS["safe"]}, **options)
    costs = by_hand(40, carried)[0][:2]
    assert run.reason == "interrupted" and list(run.outcomes["safe"][:2]) == pytest.approx(costs)
    assert run.status["safe"].tolist()[2:] == ["unsolved"] * 2
    assert run.to_frame().loc["safe", ["total", "unsolved"]].tolist() == pytest.approx(
        [sum(costs), 2]
    )
    assert "INCOMPLETE" in run.to_latex()


def test_a_time_limit_keeps_the_finished_periods(monkeypatch):
    now, late = time.monotonic, []
    monkeypatch.setattr(time, "monotonic", lambda: now() + 1000 * len(late))

    def slow(day, stock):
        late.extend([day] * (day == "tue"))
        return forecast(day, stock)

    run = rolled(slow, time_limit=500)
    assert "time limit" in run.reason and run.outcomes.count().tolist() == [1, 1]


def test_a_solvers_fault_is_not_taken_for_infeasibility(monkeypatch):
    solve = Request.run
    broken = {"complete": False, "reason": "the solver failed"}
    monkeypatch.setattr(Request, "run", lambda *a, **k: replace(solve(*a, **k), **broken))
    run = rolled(policies={"knee": "knee", "none": {"ordered": 0}}, periods=["mon", "tue"])
    assert run.reason == "the solver failed" and not run.infeasible.any().any()
    assert run.to_frame()["unsolved"].tolist() == [2, 0] and list(run.final_states) == ["none"]
    with pytest.raises(pareto.IncompleteError, match="No period was finished: the solver failed"):
        rolled()


def hourly(hours, demands, name="ordered", **options):
    model, days = linopy.Model(), pd.RangeIndex(len(demands), name="s")
    coords = [days] * bool(options) + [pd.Index(hours, name="hour")]
    ordered = model.add_variables(0, 100, coords=coords, name=name)
    late = model.add_variables(0, coords=[days, coords[-1]], name="late")
    model.add_constraints(ordered + late >= pd.Series(demands, days))
    return pareto.mean_risk(model, (2 * ordered + 3 * late).sum("hour"), **options)


@pytest.mark.parametrize("options", [{}, {"first_stage": ["ordered"]}])
def test_a_forecast_may_look_further_ahead(options):
    run = rolled(
        lambda *_: hourly([1, 2, 3], [10, 20], **options),
        lambda *_: hourly([2, 1], [30], **options),
        {"safe": ENDS["safe"], "naive": {"ordered": [1, 2, 3]}},
        ["mon"],
        carry=lambda solution: solution["late"],
    )
    assert run.outcomes.loc["mon"].tolist() == pytest.approx([2 * 70, 180 - 3])
    assert run.final_states["naive"].to_dict() == pytest.approx({1: 29, 2: 28})


def test_pyomo_models_with_integers():
    pyo = pytest.importorskip("pyomo.environ")

    def create(demand):
        model = pyo.ConcreteModel()
        model.ordered = pyo.Var([1], bounds=(0, 100))
        model.lorries = pyo.Var(domain=pyo.NonNegativeIntegers)
        model.met = pyo.Constraint(expr=model.ordered[1] + 7 * model.lorries >= demand)
        model.cost = pyo.Objective(expr=2 * model.ordered[1] + 21 * model.lorries)
        return model

    def stochastic(demands):
        return pareto.Problem.from_scenarios(create, demands, ["ordered"])

    for happened in (
        lambda d, _: stochastic([d]),
        lambda d, _: pareto.Problem.from_pyomo(create(d)),
    ):
        run = rolled(
            lambda *_: stochastic([10, 20]), happened, {"safe": ENDS["safe"]}, [5, 28], carry=None
        )
        assert run.outcomes["safe"].tolist() == pytest.approx([40, 40 + 2 * 21])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policies": {"a": "limit"}}, "pareto.choose"),
        ({"policies": {"a": lambda front, day: front[0]}}, "must be a rule"),
        ({"policies": {"a": lambda front: 0}}, "returned a int"),
        ({"policies": {"a": {}}}, "In period mon, for the policy 'a'.* no value for ordered"),
        ({"policies": {"a": {"ordered": 1, "late": 1}}}, "first stage is only"),
        ({"periods": ["mon", "mon"]}, "listed twice"),
        ({"periods": 3}, "range"),
        ({"periods": []}, "no periods"),
        ({"pionts": 3}, "Did you mean 'points'"),
        ({"carry": lambda solution: None}, "returned None"),
        ({"actual": forecast}, "4 scenarios"),
        ({"actual": lambda *a: actual(*a, sign=-1, plain=True)}, "same sense"),
        ({"actual": lambda *_: hourly([1], [9], "bought")}, "no variable ordered"),
        ({"forecast": lambda *a: actual(*a, plain=True)}, "has no scenarios"),
        (
            {"forecast": lambda *_: hourly([1, 2], [9]), "actual": lambda *_: hourly([0, 1], [9])},
            r"has ordered\[0\], which is not in the forecast",
        ),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(pareto.InputError, match=message):
        rolled(**options)


def test_tables_figures_and_files(run, tmp_path):
    run = run.relabel(units={"expected_cost": "€"})
    lead = np.cumsum(np.subtract(by_hand(40)[0], by_hand(20)[0]))
    [ax] = run.plot(baseline="bold").axes
    assert ax.lines[1].get_ydata() == pytest.approx(lead)
    assert ax.get_ylabel() == "Cumulative cost minus bold (€)"
    assert "naive" in run.to_latex() and "<img" in run._repr_html_()
    run.save(tmp_path, baseline="bold")
    saved = pd.read_csv(tmp_path / "periods.csv").query("policy == 'safe'")
    assert saved[["outcome", "state"]].T.to_numpy() == pytest.approx(np.array(by_hand(40)))
    assert {"backtest.pdf", "backtest.tex", "differences.csv"} < {
        p.name for p in tmp_path.iterdir()
    }
    with pytest.raises(pareto.InputError, match="Did you mean 'bold'"):
        run.differences("bolt")


def test_progress_is_shown(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    rolled(policies={"none": {"ordered": 0}}, periods=["mon"], progress=True)
    assert "Periods" in capsys.readouterr().err


def test_a_point_that_has_lost_its_trade_off_is_not_dispatched_at_least_cost():
    clean = min(pareto.solve(plants([10, 20]), points=2), key=lambda point: point["co2"])
    policies = {"old": replace(clean, _trade_off=None)}
    with pytest.raises(pareto.InputError, match="saved without the data on how"):
        pareto.backtest(lambda *_: plants([10, 20]), lambda d, _: plants([d]), [7], policies)

"""--fresh, --set and `pareto evaluate`, against the farm's closed form."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pareto
from pareto.catalogue.fresh import Script
from pareto.cli import run
from pareto.io.fronts import save_front
from tests.program.farms import QUICK, sales, wind
from tests.validation import stock
from tests.validation.test_trade_offs import LOADS, system

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
MODEL = """
import numpy as np
import pareto
from tests.program.farms import model_of, wind
from tests.validation.test_trade_offs import system

def sample(count, seed, price=80):
    model, _ = model_of(wind(count, seed))
    profit = 50 * model["sold"] - price * model["bought"]
    return pareto.mean_risk(model, profit=profit, risk=pareto.CVaR(0.8))

def build(price=80, seed=0):
    return sample(20, seed, price)

def held_out(price=80, seed=7):
    return sample(40, seed, price)

def with_defaults(count=20, seed=0):
    return sample(count, seed)

def fixed():
    return sample(40, 7)

def plants():
    return system(np.linspace(85, 145, 12))
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("farm")
    (folder / "model.py").write_text(MODEL)
    for name, function, parameters in (
        ("dear", "build", {"price": 200, "seed": 0}),
        ("cheap", "build", {}),
        ("default", "with_defaults", {}),
        ("drawn", "sample", {"count": 20, "seed": 0, "price": 120}),
    ):
        problem = pareto.load(f"{folder / 'model.py'}:{function}", **parameters)
        save_front(pareto.solve(problem, points=3, **QUICK), folder / name)
    return folder


@pytest.fixture
def cli(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(folder)
    return lambda line: run([*line.split(), "--out", str(tmp_path), "--jobs", "1"])


def profits(sold, price, count=40, seed=7):
    return 50 * sold - price * np.maximum(sold - wind(count, seed), 0)


@pytest.mark.parametrize(
    ("line", "truth"),
    [
        ("dear --fresh model.py:held_out", (200, 40, 7)),
        ("dear --fresh model.py:held_out --set price=90 --set seed=3", (90, 40, 3)),
        ("dear --fresh model.py:sample --scenarios 25 --seed 4", (200, 25, 4)),
        ("drawn --fresh model.py:sample --seed 4", (120, 200, 4)),
        ("dear --set seed=3", (200, 20, 3)),
        ("drawn --scenarios 25 --seed 4", (120, 25, 4)),
        ("drawn --scenarios 25 --seed 4 --set price=70", (70, 25, 4)),
    ],
)
def test_the_saved_parameters_reach_the_function_but_not_the_saved_sample(
    cli, tmp_path, line, truth
):
    assert cli(f"validate {line}") == 0
    expected = [profits(sold, *truth).mean() for sold in sales(pareto.Front.load(line.split()[0]))]
    found = pd.read_csv(tmp_path / "validation.csv")["expected_profit"]
    assert found.tolist() == pytest.approx(expected)


def test_replications_are_those_of_the_same_function_in_python(cli, tmp_path):
    assert cli("validate dear --fresh model.py:sample --scenarios 30 --replications 3") == 0
    build = pickle.loads(pickle.dumps(Script.of("model.py:sample", {"price": 200}, arguments=2)))
    ours = pareto.validate(pareto.Front.load("dear"), build, scenarios=30, replications=3, jobs=1)
    found = pd.read_csv(tmp_path / "validation.csv")["true_gap"]
    assert found.tolist() == pytest.approx(ours.to_frame()["true_gap"].tolist())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("dear --fresh model.py:fixed", "made with price, which model.py:fixed does not take"),
        ("dear --fresh model.py:build", "not out of sample"),
        ("dear --set seed=0", "not out of sample"),
        ("cheap --set price=90", "not out of sample"),
    ],
)
def test_what_may_mislead_gets_a_warning(cli, line, message):
    with pytest.warns(UserWarning, match=message):
        assert cli(f"validate {line}") == 0


def test_set_alone_changes_a_problem_that_draws_its_own_scenarios(tmp_path):
    save_front(pareto.solve(pareto.load(stock.__file__), points=3, **QUICK), tmp_path)
    assert run(["validate", str(tmp_path), "--set", "cap=2", "--seed", "4", "--point", "0"]) == 0
    found = pd.read_csv(tmp_path / "validation/validation.csv")["infeasible"][0]
    assert found == pytest.approx(np.mean(stock.draw(200, 4) > 6 + 2))
    line = [f"{tmp_path}:0", "--seed", "4", "--out", str(tmp_path / "point")]
    assert run(["evaluate", *line]) == 0
    found = pd.read_csv(tmp_path / "point/evaluation.csv")["expected_cost"][0]
    assert found == pytest.approx(stock.costs(6, stock.draw(200, 4)).mean())


def test_the_summary_has_a_further_objective(cli, capsys):
    save_front(pareto.solve(system(LOADS), points=2, **QUICK), Path("plants"))
    assert cli("validate plants --fresh model.py:plants") == 0
    assert capsys.readouterr().out.count("in sample") == 3


def test_fronts_points_and_written_plans_are_set_side_by_side(cli, tmp_path, capsys):
    Path("plans.toml").write_text("[timid]\nsold = 10\n")
    plans = "dear ours=cheap:-1 plans.toml --plan naive:sold=50"
    flags = "--set price=100 --risk cvar=0.9 --risk worst-case --baseline naive --keep bought"
    assert cli(f"evaluate {plans} --fresh model.py:held_out {flags} --unit cvar=$") == 0
    sold = {f"dear[{n}]": each for n, each in enumerate(sales(pareto.Front.load("dear")))}
    sold |= {"ours": pareto.Front.load("cheap")[-1]["sold"], "timid": 10, "naive": 50}
    table = pd.read_csv(tmp_path / "differences.csv", index_col="plan")
    kept = pd.read_csv(tmp_path / "kept-bought.csv", index_col="plan")["bought"]
    assert list(table.index) == list(sold)
    for label, amount in sold.items():
        change = np.sort(profits(amount, 100)) - np.sort(profits(50, 100))
        found = table.loc[label, ["expected_profit", "cvar", "worst_case"]]
        assert found.tolist() == pytest.approx([change.mean(), change[:4].mean(), change[0]])
        assert kept[label].tolist() == pytest.approx(np.maximum(amount - wind(40, 7), 0))
    printed = capsys.readouterr().out
    assert "minus naive" in printed and "CVaR at 90% ($)" in printed


def test_a_robust_measure_takes_its_radius_after_a_comma(cli, tmp_path):
    risks = "--risk robust_cvar=0.9,total_variation=0.05 --risk robust_mean,total_variation=0.05"
    assert cli(f"evaluate --plan naive:sold=50 --fresh model.py:held_out {risks}") == 0
    [row] = pd.read_csv(tmp_path / "evaluation.csv").to_dict("records")
    # The two best of the 40 scenarios become the worst.
    rising = np.sort(profits(50, 80))
    moved = np.r_[rising[0], rising[0], rising[:-2]]
    assert [row["robust_cvar"], row["robust_mean"]] == pytest.approx(
        [moved[:4].mean(), moved.mean()]
    )


def test_a_lone_fronts_points_keep_their_numbers(cli, tmp_path):
    assert cli("evaluate dear --fresh model.py:held_out --baseline 0") == 0
    assert pd.read_csv(tmp_path / "differences.csv")["plan"].tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("dear cheap --fresh model.py:held_out", "different values of price"),
        ("dear drawn", "different problems"),
        ("--plan naive:sold=50", "Give --fresh"),
        ("--plan sold=50", "LABEL:VARIABLE=VALUE"),
        ("", "Give a saved front"),
        ("dear:9", "no point 9"),
        ("absent", "absent does not exist"),
        ("dear dear", "Two plans"),
        ("model.py", ".toml or .json"),
        ("dear --baseline naive", "naive"),
        ("dear --risk cvr", "cvar"),
        ("dear --risk expected_excess", "the measure's target"),
        ("dear --risk robust_cvar=0.9", "needs the parameter total_variation"),
        ("dear --risk robust_cvar,wasserstein=2", "only in Python"),
        ("dear --risk cvar,total_variation=0.1", "cvar parameter 'total_variation'"),
        ("dear --risk worst_case=1", "no value"),
        ("dear --fresh model.py:held_out --set cost=1", "cost"),
    ],
)
def test_bad_input_is_named(cli, capsys, line, message):
    assert cli(f"evaluate {line}") == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "flag"),
    [("prices {} --point 0", "--problem"), ("evaluate {} --set price=90", "--fresh")],
)
def test_a_front_made_in_python_asks_each_command_for_its_own_option(tmp_path, capsys, line, flag):
    saved = save_front(pareto.solve(stock.problem(), points=2, **QUICK), tmp_path / "front")
    words = [word.format(saved) for word in line.split()]
    assert run([*words, "--out", str(tmp_path / "out")]) == 2
    said = capsys.readouterr().err
    assert "made in Python" in said and f"as {flag} model.py:function" in said


def test_a_function_draws_fresh_scenarios_though_its_seed_was_left_at_the_default(cli, tmp_path):
    assert cli("evaluate default --scenarios 25 --seed 4") == 0
    expected = [profits(sold, 80, 25, 4).mean() for sold in sales(pareto.Front.load("default"))]
    found = pd.read_csv(tmp_path / "evaluation.csv")["expected_profit"]
    assert found.tolist() == pytest.approx(expected)

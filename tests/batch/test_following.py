"""A study's `choose` and `validate`, against the stock model's closed form."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pareto
from pareto.batch import following, local
from pareto.cli import run
from tests.batch.knapsack import sweep
from tests.validation import stock
from tests.validation.test_trade_offs import LOADS, system

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FRESH = {"scenarios": 12, "seed": 4}


def stocking(**keys):
    problem = {"problem": stock.__file__, "name": "stock", "sweep": {"cap": [5, 99]}}
    return {"problems": [problem], "points": 3, "solver": "highs", **keys}


def check_chosen(result):
    """The knee orders 8 early, and can top up by the case's own `cap`."""
    demand = stock.draw(12, 4)
    for cap, row in zip((5, 99), result.chosen.itertuples(), strict=True):
        met = demand <= 8 + cap
        assert (row.point, row.infeasible) == (1, pytest.approx(1 - met.mean()))
        assert row.expected_cost == pytest.approx(stock.costs(8, demand[met]).mean())
        assert row.expected_cost_in_sample == pytest.approx(stock.costs(8, stock.PLANNED).mean())


@pytest.fixture
def judged(monkeypatch):
    calls, judge = [], following.judge
    monkeypatch.setattr(following, "judge", lambda *given: calls.append(given) or judge(*given))
    return calls


def test_keys_can_be_added_changed_and_dropped_without_solving_again(
    plain, tmp_path, solved, judged
):
    pareto.study(stocking(), tmp_path)
    result = pareto.study(stocking(choose="fuzzy", validate=FRESH), tmp_path)
    check_chosen(result)
    assert result.complete and len(result.validated) == 6
    saved = pd.read_csv(tmp_path / "chosen.csv")
    assert saved["cvar"].tolist() == pytest.approx(result.chosen["cvar"].tolist())
    safest = pareto.study(stocking(choose={"limit": 15.1}, validate=FRESH), tmp_path)
    assert safest.chosen["expected_cost_in_sample"].tolist() == pytest.approx([15, 15])
    assert (len(solved), len(judged)) == (2, 2)
    pareto.study(stocking(validate={**FRESH, "seed": 5}), tmp_path)
    assert (len(solved), len(judged)) == (2, 4) and not list(tmp_path.glob("chosen.*"))


def test_workers_validate_too(plain, tmp_path, monkeypatch, judged):
    monkeypatch.setattr(local, "SECONDS_HERE", 0)
    keys = {"choose": "fuzzy", "validate": {**FRESH, "points": "chosen"}}
    result = pareto.study(stocking(**keys), tmp_path, jobs=1)
    check_chosen(result)
    assert len(result.validated) == 2 and not judged


def test_an_unfinished_validation_is_reported_and_goes_on(plain, tmp_path, judged):
    hurried = pareto.study(
        stocking(choose="fuzzy", validate=FRESH | {"time_limit": 1e-9}), tmp_path
    )
    assert set(hurried.cases["validation"]) == {"incomplete"} and not hurried.complete
    check_chosen(pareto.study(stocking(choose="fuzzy", validate=FRESH), tmp_path))


def test_ctrl_c_stops_a_validation(plain, tmp_path, monkeypatch):
    def interrupted(plans, asked, run, judge=following.judge):
        run.stop("interrupted")
        return judge(plans, asked, run)

    with monkeypatch.context() as patch:
        patch.setattr(following, "judge", interrupted)
        result = pareto.study(stocking(validate=FRESH), tmp_path)
    assert result.interrupted and result.cases["validation"].tolist() == ["incomplete", "pending"]
    assert pareto.study(stocking(validate=FRESH), tmp_path).complete


def test_a_limit_that_no_point_meets_is_a_row_that_says_so(plain, tmp_path):
    keys = {"choose": {"limit": 1}, "validate": {"points": "chosen"}}
    result = pareto.study(stocking(**keys), tmp_path)
    assert result.chosen["point"].isna().all() and "Loosen" in result.chosen["reason"][1]
    assert set(result.cases["validation"]) == {"skipped"}


def test_three_objectives_come_back_on_the_same_distribution(tmp_path):
    keys = {"choose": {"limit": {"co2": 60}}, "validate": system(np.r_[LOADS[::-1], LOADS])}
    result = pareto.study({"problems": [system(LOADS)], "points": 3, **keys}, tmp_path)
    row = result.chosen.loc[1]
    for name in ("expected_cost", "cvar", "co2"):
        assert row[name] == pytest.approx(row[f"{name}_in_sample"], abs=0.02)
    assert 0 < row["co2"] < 60.02 and "CO$_2$" in (tmp_path / "chosen.tex").read_text()
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Chosen plans of problem" in report and "12 fresh scenarios" in report


def test_the_command_passes_swept_values_to_a_script_and_prints_the_plans(plain, tmp_path, capsys):
    shutil.copy(stock.__file__, tmp_path / "model.py")
    with (tmp_path / "model.py").open("a") as script:
        script.write("\ndef drawn(count, seed, cap):\n    return problem(draw(count, seed), cap)\n")
    (tmp_path / "study.toml").write_text(
        'points = 3\nchoose = "fuzzy"\n'
        'validate = {fresh = "model.py:drawn", scenarios = 12, seed = 4}\n'
        '[[problems]]\nproblem = "model.py"\nsweep = {cap = [5, 99]}\n'
    )
    assert run(["study", str(tmp_path / "study.toml"), "--out", str(tmp_path / "out")]) == 0
    printed = capsys.readouterr().out
    assert "Expected cost, in sample" in printed
    assert f"{stock.costs(8, stock.draw(12, 4)).mean():.1f} " in printed
    check_chosen(pareto.study(tmp_path / "study.toml", tmp_path / "out"))


def test_a_pool_gives_the_true_gaps_that_validate_does(plain, tmp_path):
    settings = {"scenarios": 12, "replications": 3}
    for pool in (None, 300):
        result = pareto.study(stocking(validate={**FRESH, **settings, "pool": pool}), tmp_path)
        own = pareto.validate(result.front(1), stock.sampled, seed=4, pool=pool, **settings)
        saved = [pd.read_csv(each)["true_gap"] for each in tmp_path.rglob("validation.csv")]
        assert any(np.allclose(each, own.to_frame()["true_gap"]) for each in saved)


def test_a_problem_without_scenarios_is_only_chosen_from(plain, tmp_path):
    result = pareto.study(sweep(30) | {"choose": "knee"}, tmp_path)
    front = result.front(1)
    own = result.chosen.loc[1, [f"{name}_in_sample" for name in front.names]]
    assert own.tolist() == pareto.choose(front).point.values.tolist()


def test_a_users_file_of_the_same_name_is_spared(plain, tmp_path):
    pareto.study(sweep(30), tmp_path)
    Path(tmp_path / "chosen.csv").write_text("mine")
    pareto.study(sweep(30), tmp_path)
    with pytest.raises(pareto.InputError, match="move that file"):
        pareto.study(sweep(30) | {"choose": True}, tmp_path)
    assert (tmp_path / "chosen.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (stocking(choose="elbow"), "knee"),
        (stocking(choose={"limit": {"cvr": 1}}), "cvar"),
        (stocking(choose={"weights": [1, 2, 3]}), "a weight for each"),
        (stocking(validate={"scenario": 5}), "scenarios"),
        (stocking(validate={"scenarios": 1}), "validate.scenarios"),
        (stocking(validate={"points": "chosen"}), "add the key `choose`"),
        (stocking(validate={"parameters": {"cap": 1}}), "fresh"),
        (stocking(validate={"fresh": stock.other(), "seed": 1}), "a fixed set of scenarios"),
        (stocking(validate=stock.problem(risk=pareto.CVaR(0.5))), "in the same way"),
        (sweep(30) | {"validate": True}, "validate = false"),
        ({"problems": [stock.problem()], "validate": True}, "cannot draw"),
        ({"problems": [system(LOADS)], "validate": {"replications": 2}}, "two objectives"),
        (stocking(validate={"pool": 500}), "A pool needs replications"),
        (
            {"problems": [stock.problem(risk=pareto.WorstCase())], "validate": {"replications": 2}},
            "WorstCase.* has none of its own",
        ),
    ],
)
def test_faults_are_found_before_the_first_solve(tmp_path, solved, study, message):
    with pytest.raises(pareto.InputError, match=message):
        pareto.study(study, tmp_path)
    assert not solved


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"seeds": [1, 2]}, "seeds has no effect, since only nsga2"),
        ({"problems": [{"problem": stock.problem(), "seeds": [1]}]}, "seeds of problem"),
        ({"methods": ["nsga2"], "points": 5}, "nsga2 takes no number of points"),
        ({"methods": [{"method": "adaptive", "sweep": {"points": [3, 5]}}]}, "points of adaptive"),
        ({"methods": [{"method": "augmecon", "points": 4}], "points": 5}, "points has no effect"),
        ({"problems": [{"problem": stock.problem(), "choose": False}], "choose": True}, "choose"),
        (sweep(30) | {"points": "all", "tolerance": 0.1}, "tolerance has no effect"),
    ],
)
def test_a_key_without_effect_gets_a_warning(tmp_path, keys, message):
    with pytest.warns(UserWarning, match=message):
        pareto.study({"problems": [stock.problem()], **keys}, tmp_path, dry_run=True)


def test_keys_that_some_case_uses_get_none(tmp_path):
    study = stocking(methods=["augmecon", "nsga2"], seeds=[1, 2])
    assert len(pareto.study(study, tmp_path, dry_run=True).cases) == 6

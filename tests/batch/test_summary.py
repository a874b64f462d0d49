import numpy as np
import pandas as pd
import pytest

import pareto
from pareto.batch import overlays
from pareto.cli import run
from pareto.errors import InputError
from tests.batch.economy import economise
from tests.batch.knapsack import build, exact_front, sweep
from tests.validation import stock


def test_tables_match_enumeration_on_one_scale(tmp_path, plain):
    result = pareto.study(sweep(30, 70, baseline={"capacity": 70}), tmp_path)
    exact = {capacity: np.array(exact_front(capacity)) for capacity in (30, 70)}
    for capacity, rows in pd.read_csv(tmp_path / "points.csv").groupby("parameter.capacity"):
        assert sorted(rows[["value", "joy"]].to_numpy().tolist()) == exact[capacity].tolist()
    shift = exact[30].mean(axis=0) - exact[70].mean(axis=0)
    span = np.ptp(np.vstack(list(exact.values())), axis=0)
    metrics = result.metrics
    assert list(metrics["centroid_distance"]) == pytest.approx([np.hypot(*shift), 0])
    assert metrics["centroid_distance_normalised"][0] == pytest.approx(np.hypot(*shift / span))


def test_no_other_front_stands_in_for_a_baseline_that_has_none(tmp_path, plain):
    metrics = pareto.study(sweep(30, -1, baseline={"capacity": -1}), tmp_path).metrics
    assert metrics["centroid_distance"].isna().all()
    assert metrics["hypervolume"].notna().all()


def test_spread_is_over_seeds_alone(tmp_path, plain):
    method = {"method": "nsga2", "options": {"evaluations": 4}}
    result = pareto.study(sweep(50, 70, methods=[method], points=None, seeds=[3, 4, 5]), tmp_path)
    spread = result.spread.set_index(["parameter.capacity", "metric"])
    for capacity, cases in ((50, (1, 2, 3)), (70, (4, 5, 6))):
        assert [result.front(case).seed for case in cases] == [3, 4, 5]
        joys = [result.front(case).values[:, 1].mean() for case in cases]
        row = spread.loc[capacity, "centroid_of_joy"]
        assert row["seeds"] == 3
        assert row["mean"] == pytest.approx(np.mean(joys))
        assert row["standard_deviation"] == pytest.approx(np.std(joys, ddof=1))
    assert spread["standard_deviation"].xs("centroid_of_joy", level="metric").max() > 0


def test_objectives_may_have_the_names_of_fixed_columns(tmp_path, plain):
    model = pareto.Problem.from_matrices({"case": [7, 0], "seed": [0, 9]}, [[1, 1]], 1, 1)
    points = pareto.study({"problems": [model], "points": 2}, tmp_path).points
    assert list(points["case"]) == [1, 1]
    assert list(points["objective.case"]) == [0, 7]


def test_the_report_takes_in_a_fronts_validation(tmp_path, monkeypatch):
    economise(monkeypatch.setattr, summary_figures=True)
    monkeypatch.setattr("pareto.batch.overlays.save_overlays", lambda *_: None)
    study = {"problems": [f"{stock.__file__}:build"], "points": 2, "solver": "highs"}
    first = pareto.study(study, tmp_path)
    pareto.validate(first.front(1), scenarios=7).save(
        tmp_path / first.cases["folder"][1] / "validation"
    )
    pareto.study(study, tmp_path)
    assert "on 7 fresh scenarios" in (tmp_path / "report.html").read_text()


def test_an_overlay_of_two_parameters_keeps_every_combination_of_those_it_shows():
    grid = {(f"a={a}", f"b={b}"): None for a in range(7) for b in range(2)}
    assert list(overlays._thinned(grid)) == [f"a={a}, b={b}" for a in (0, 2, 4, 6) for b in (0, 1)]


def test_figures_and_report_describe_the_latest_run_only(tmp_path):
    study = sweep(20, 30, title="Packs & $acks")
    study["problems"][0] |= {"labels": {"joy": "Delight"}, "units": {"value": "£"}}
    first = pareto.study(study, tmp_path)
    index = pd.read_csv(tmp_path / "figures" / "index.csv")
    assert list(index["fronts"]) == ["capacity=20; capacity=30"]
    assert (tmp_path / "figures" / f"{index['figure'][0]}.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / first.cases.loc[1, "folder"] / "front.png").is_file()
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Packs &amp; $acks" in report and "augmecon, capacity=30" in report
    assert "NA>" not in report and "Delight, maximised" in report
    assert "AUGMECON, capacity = 30" in (tmp_path / "metrics.tex").read_text()
    assert "Value (£)" in (tmp_path / first.cases.loc[1, "folder"] / "front.tex").read_text()

    second = pareto.study({"problems": [build(-1)]}, tmp_path)
    assert not (tmp_path / "report.html").exists() and not (tmp_path / "metrics.tex").exists()
    assert not list((tmp_path / "figures").iterdir())
    assert pd.read_csv(tmp_path / "points.csv").empty
    with pytest.raises(InputError, match="it is infeasible"):
        second.front(1)


def test_a_saved_front_has_the_labels_that_the_study_gives_now(tmp_path, plain, solved):
    study = sweep(30)
    for units in ({"value": "GBP"}, {"joy": "smiles"}, {}):
        study["problems"][0]["units"] = units
        result = pareto.study(study, tmp_path, jobs=1)
        folder = tmp_path / result.cases.loc[1, "folder"]
        table = (folder / "front.tex").read_text()
        assert [unit for unit in ("GBP", "smiles") if unit in table] == list(units.values())
        assert run(["plot", str(folder), "--format", "svg"]) == 0
        assert (folder / "front.tex").read_text() == table
    assert len(solved) == 1

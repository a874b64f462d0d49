"""Results that version 0.1.0 saved open whole in every later version.

That version wrote the files in release_0_1/. Only their figures and reports were removed, and the
path of the study's model was made relative. Never write them again.
"""

import json
import shutil
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pareto
from pareto.cli import run

SAVED = Path(__file__).parent / "release_0_1"


def assert_reproduced(new, old):
    """Every column of the old CSV file is in the new one, with the same values.

    The intervals of a mean and a risk were too narrow, so theirs need only be there.
    """
    old = pd.read_csv(old)
    new = pd.read_csv(new)[old.columns]
    intervals = old.filter(regex="^(expected_.*|cvar)_(low|high)$").columns
    new, old = new.drop(columns=intervals), old.drop(columns=intervals)
    pd.testing.assert_frame_equal(new, old, check_dtype=False, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize(
    "record", sorted(SAVED.rglob("run.json")), ids=lambda path: path.parent.name
)
def test_a_front_opens_with_its_points_and_decisions(record):
    front, saved = pareto.Front.load(record.parent), json.loads(record.read_text())
    table = pd.read_csv(record.parent / "front.csv").rename_axis("point")
    opened = front.to_frame()[table.columns]
    pd.testing.assert_frame_equal(opened, table, check_dtype=False, rtol=1e-13, atol=0)
    for name in ("method", "complete", "solves", "seconds", "solver", "options", "source"):
        assert getattr(front, name) == saved[name]
    assert all(point.x.size and point.tables for point in front)


def test_a_comparison_opens_with_the_same_metrics(tmp_path):
    comparison = pareto.Comparison.load(SAVED / "comparison")
    assert list(comparison) == ["augmecon", "weighted-sum"]
    comparison.save(tmp_path, figure=False)
    assert_reproduced(tmp_path / "metrics.csv", SAVED / "comparison/metrics.csv")


@pytest.mark.parametrize("problem", ["reserve-market", "microgrid"])
def test_a_front_of_a_built_in_problem_validates_as_it_did(problem, tmp_path):
    shutil.copytree(SAVED / problem, tmp_path, dirs_exist_ok=True)
    options = ["--scenarios", "6", "--seed", "2", "--solver", "highs"]
    assert run(["validate", str(tmp_path), *options]) == 0
    for name in ("validation/validation.csv", "validation/scenarios.csv"):
        assert_reproduced(tmp_path / name, SAVED / problem / name)


def test_a_curve_is_saved_again_in_the_same_files(tmp_path):
    shutil.copytree(SAVED / "curve", tmp_path, dirs_exist_ok=True)
    pareto.robustness("retailer", deviations=[0.05], solver="highs").save(tmp_path)
    assert_reproduced(tmp_path / "robustness.csv", SAVED / "curve/robustness.csv")
    old, new = (
        json.loads((f / "robustness.json").read_text()) for f in (SAVED / "curve", tmp_path)
    )
    assert old.keys() <= new.keys() and old["tables"].items() <= new["tables"].items()
    for file in old["tables"].values():
        assert set(pd.read_csv(SAVED / "curve" / file)) <= set(pd.read_csv(tmp_path / file))


def test_a_finished_study_opens_and_is_not_solved_again(tmp_path, monkeypatch):
    shutil.copytree(SAVED, tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr("highspy.Highs.run", lambda *_: pytest.fail("a case was solved again"))
    monkeypatch.setattr("pareto.batch.overlays.save_overlays", lambda *_: None)
    study = pareto.study(tmp_path / "study.toml", tmp_path / "study", jobs=1)
    assert study.complete
    for name in ("cases.csv", "points.csv", "metrics.csv", "spread.csv"):
        assert_reproduced(tmp_path / "study" / name, SAVED / "study" / name)
    packs = np.array(list(product((0, 1), repeat=4)))
    values = packs[packs @ [3, 2, 2, 3] <= 5] @ np.array([[6, 5, 2, 1], [1, 3, 4, 6]]).T
    efficient = {tuple(v) for v in values if (values >= v).all(axis=1).sum() == 1}
    ends = {min(efficient), max(efficient)}
    assert ends <= set(map(tuple, study.front(1).values.round())) <= efficient

from dataclasses import replace
from itertools import combinations

import moocore
import numpy as np
import pandas as pd
import pytest

import pareto
from pareto.methods import METHODS
from studies import generators
from tests.batch.economy import economise
from tests.sweeps import long


@long
def test_quick_mode_runs_every_generator_on_every_problem(tmp_path, monkeypatch):
    economise(monkeypatch.setattr, summary_figures=True)
    generators.main(["--out", str(tmp_path), "--quick"])
    table = pd.read_csv(tmp_path / "generators.csv").set_index(["Problem", "Method"])
    assert len(table) == 5 * len(METHODS)
    assert (table["Complete"] == 1).all()
    assert table["Proven gap"].xs("nsga2", level="Method").isna().all()
    assert (table["Proven gap"].drop(["nsga2", "random-search"], level="Method") <= 0.3).all()
    assert (table["At equal points"] <= table["Hypervolume"] + 1e-9).all()
    alone = pd.read_csv(tmp_path / "metrics.csv").set_index(["problem", "method"])["hypervolume"]
    assert table["Hypervolume"].tolist() == pytest.approx(alone[table.index].tolist())
    assert table.loc["dr-allocation", "By 0.5 T"].between(0, 1.21).all()
    assert len(list((tmp_path / "figures").glob("*.pdf"))) == 5
    assert (tmp_path / "generators.pdf").is_file()


@pytest.mark.parametrize("count", [1, 3, 7])
def test_the_best_subset_is_the_enumerated_one(count):
    first, second = np.sort(np.random.default_rng(count).random((2, 7)))
    values, reference = np.c_[first, second[::-1]], np.array([0.9, 1.1])

    def volume(places):
        return moocore.hypervolume(values[list(places)], ref=reference)

    chosen = generators.best_subset(values, reference, count)
    assert len(set(chosen)) == count
    assert volume(chosen) == pytest.approx(max(map(volume, combinations(range(7), count))))


def test_a_front_outside_a_comparison_is_scored_on_its_scale():
    front = pareto.solve(pareto.load("dr-aggregator"), points=3, jobs=1)
    compared = pareto.Comparison.of({"whole": front})
    # An end is best in one objective and worst in the other, and the reference is at 1.1.
    for points, volume in [(front.points[:1], 1.1 * 0.1), ((), 0)]:
        part = replace(front, points=points, segments=())
        assert generators.hypervolume(part, compared) == pytest.approx(volume)

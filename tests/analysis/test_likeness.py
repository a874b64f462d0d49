"""Fronts under different measures or levels are never said to dominate each other."""

import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import pareto
from pareto import Comparison, Front, Objective
from pareto.cli import run
from pareto.io.fronts import save_front
from tests.made_up_fronts import front_of
from tests.systems.model import FILE

FAMILIES = {
    "cvar": [pareto.CVaR(level) for level in (0.5, 0.9, 0.901)],
    "var": [pareto.VaR(level) for level in (0.5, 0.9)],
    "excess": [pareto.ExpectedExcess(target) for target in (1000, 1000.5, -1000)],
    "shortfall": [pareto.ShortfallProbability(target) for target in (1000, 1100)],
}
OTHERS = [pareto.WorstCase(), pareto.Semideviation()]


def front_under(measure, sense="min", seed=0):
    """Three plans on forty scenarios. A higher seed gives other scenarios, and worse ones."""
    sign = 1 if sense == "min" else -1
    outcomes = np.random.default_rng(seed).normal(1000, 150, (3, 40)) + sign * 90 * seed
    made = front_of([[row.mean(), measure.evaluate(row, sense=sense)] for row in outcomes])
    return replace(
        made,
        objectives=(Objective("mean", sense), measure.objective(sense)),
        points=tuple(replace(p, outcomes=row) for p, row in zip(made, outcomes, strict=True)),
        probabilities=np.full(40, 1 / 40),
    )


def as_released(front, folder):
    """Saved without a record of the measure, and loaded."""
    record = json.loads((save_front(front, folder) / "run.json").read_bytes())
    for objective in record["objectives"]:
        del objective["measure"]
    (folder / "run.json").write_text(json.dumps(record))
    return Front.load(folder)


def relabelled(front):
    return front.relabel({front.names[1]: "Risk"})


def renamed(front):
    return replace(front, objectives=(front.objectives[0], Objective("risk")))


def are_scored_together(first, second):
    comparison = Comparison.of({"a": first, "b": second})
    shares = comparison.metrics[["dominated_by_a", "dominated_by_b"]].notna().sum().sum()
    assert (shares == 0) == ("risk_measure" in comparison.metrics) == ("differ" in str(comparison))
    return shares == 2


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("family", FAMILIES)
def test_levels_are_told_apart_however_a_front_was_kept(family, sense, tmp_path):
    keepers = {
        "in memory": relabelled,
        "saved": lambda front: Front.load(save_front(relabelled(front), tmp_path)),
        "by a release": lambda front: as_released(front, tmp_path),
        "by a release, relabelled": lambda front: as_released(relabelled(front), tmp_path),
    }
    for way, keep in keepers.items():
        for one, other in combinations(FAMILIES[family], 2):
            first = front_under(one, sense)
            for kept in (first, keep(first)):
                assert not are_scored_together(kept, keep(front_under(other, sense, 1))), way
                assert are_scored_together(kept, keep(front_under(one, sense, 1))), way


def test_measures_under_one_name_are_told_apart():
    measures = [*(family[0] for family in FAMILIES.values()), *OTHERS]
    for one, other in combinations(measures, 2):
        first = renamed(front_under(one))
        assert not are_scored_together(first, renamed(front_under(other, seed=1)))
        assert are_scored_together(first, renamed(front_under(one, seed=1)))


def test_levels_differ_even_where_the_tail_is_one_scenario(tmp_path):
    fronts = [front_under(pareto.CVaR(level)) for level in (0.98, 0.99)]
    assert not are_scored_together(*map(relabelled, fronts))
    assert not are_scored_together(*(as_released(front, tmp_path) for front in fronts))


@pytest.mark.parametrize(
    ("problem", "key", "values", "alike"),
    [
        ("dr-allocation", "confidence", (0.9, 0.99), False),
        ("dr-allocation", "cvar", ("normal", "empirical"), False),
        ("dr-allocation", "volatility", (0.1, 0.2), True),
        ("dr-aggregator", "horizon", (0.1, 0.2), False),
        ("not-installed", "confidence", (0.9, 0.99), False),
    ],
)
def test_a_problems_parameters_count(problem, key, values, alike):
    sources = ({"name": problem, "parameters": {key: value}} for value in values)
    assert are_scored_together(*(front_of([[1, 2]], source=each) for each in sources)) == alike


def test_another_measure_has_no_say_in_a_score():
    def under(level, values, **fields):
        goals = (Objective("cost"), pareto.CVaR(level).objective("min"))
        return replace(front_of(values, **fields), objectives=goals)

    fronts = {
        "mild": under(0.5, [[0, 1], [1, 0]]),
        "strict": under(0.9, [[2, 4], [4, 2]], gap=np.nan),
        "poorer": under(0.9, [[3, 4]], gap=np.nan),
    }
    comparison = Comparison.of(fronts)
    metrics = comparison.metrics
    assert comparison.scale.nadir.tolist() == [4, 4]
    assert metrics["epsilon"].tolist() == [0, 0, 0.5]
    assert metrics["igd_plus"].tolist() == [0, 0, (0.25 + 0.5) / 2]
    assert metrics["dominated_by_strict"].fillna(-1).tolist() == [-1, -1, 1]
    assert metrics["dominated_by_mild"].isna().all()
    assert "CVaR at 50% for mild; CVaR at 90% for strict, poorer" in " ".join(comparison.notes())


def test_a_study_and_an_overlay_of_its_fronts_say_so(tmp_path):
    problem = {"problem": f"{FILE}:at_level", "sweep": {"level": [0.25, 0.75]}}
    study = {"problems": [problem | {"labels": {"cvar": "Risk"}}], "points": 3}
    result = pareto.study(study, tmp_path, jobs=1)
    metrics = pd.read_csv(tmp_path / "metrics.csv")
    assert metrics["risk_measure"].tolist() == ["CVaR at 25%", "CVaR at 75%"]
    assert metrics[["igd_plus", "epsilon"]].to_numpy() == pytest.approx(0)
    assert "Scored among fronts of" in (tmp_path / "report.html").read_text("utf-8")
    folders = [str(tmp_path / folder) for folder in result.cases["folder"]]
    assert run(["plot", *folders, "--out", str(tmp_path / "both"), "--format", "svg"]) == 0
    for file in ("metrics.tex", "both/metrics.tex", "both/report.html"):
        assert "compare only fronts that use the same one" in (tmp_path / file).read_text("utf-8")

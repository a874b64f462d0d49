"""The quick study, and how fronts decide the paper's claims."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from pareto import Front, Objective, Point
from studies import paterakis, paterakis_figures, paterakis_findings
from studies.paterakis_findings import CLAIMS, distinct, methods, timing
from tests.oracles import knapsack
from tests.sweeps import long


@long
def test_every_figure_table_and_verdict_is_written(tmp_path):
    paterakis.PAPER.main(["--out", str(tmp_path), "--quick"])
    folder = tmp_path / "crete"
    assert {path.stem for path in folder.glob("*.pdf")} == {f"fig{n}" for n in range(3, 12)}
    assert {path.stem for path in folder.glob("*.tex")} == {"centroids", "table5"}
    sizes = pd.read_csv(folder / "table5.csv", index_col="quantity")
    assert sizes.loc["integer"].tolist() == [4 * 4, 4 * 4 + 2 * 4 * 5]
    found = pd.read_csv(tmp_path / "findings.csv", index_col="claim").verdict
    assert list(found.index) == list(CLAIMS)
    assert set(found[[key for key, claim in CLAIMS.items() if claim.any_data]]) == {"Holds"}


def front_of(*rows):
    """Each row has the expected cost, the CVaR and the MWh shed."""
    points = tuple(
        Point(
            values=np.array(values, dtype=float),
            gap=0,
            status="optimal",
            x=np.zeros(1),
            origins=((0, 1) if values == [100, 0] else (1, 1),),
            reported={"scenarios": pd.DataFrame({"cost": [2, 1], "shed": [shed, 5]})},
        )
        for *values, shed in rows
    )
    goals, ranges = (Objective("cost"), Objective("cvar")), np.array([100, 1000])
    facts = {"method": "", "complete": True, "tolerance": 0.01, "ranges": ranges}
    return Front(objectives=goals, points=points, **facts)


def test_points_within_the_tolerance_count_as_one():
    values = np.array([[0, 10], [0.9, 9.1], [1.8, 8.2], [1.8, 5]])
    assert distinct(values, np.ones(2)) == 3


def test_points_that_only_trade_shedding_do_not_count_for_the_spillage_part():
    exact = front_of((0, 1000, 0.9), (1, 750, 0.7), (2, 500, 0.4), (3, 250, 0.2), (100, 0, 0))
    weighted = front_of((0, 1000, 0.9), (4, 100, 0), (4.5, 99, 0), (40, 40, 0), (100, 0, 0))
    found = {key: rest for key, *rest in methods(exact, weighted, 5)}
    assert found["richer"] == ["Holds", "5 against 4"]
    assert found["spillage part"] == ["Fails", "1 against 3"]
    assert found["trade-off"] == ["Fails", "shedding spans 90% of CVaR's range"]


def test_a_providers_timing_is_weighted_by_probability():
    dispatch = {"scenario": ["a", "b"], "period": 1, "wind": [5, 15]}
    tables = {
        "dispatch": pd.DataFrame(dispatch).assign(curtailed=[1, 1], recovered=[0, 2]),
        "market": pd.DataFrame({"period": [1], "wind_scheduled": 10}),
        "scenarios": pd.DataFrame({"scenario": ["a", "b"], "probability": [0.8, 0.2]}),
    }
    found = list(timing(SimpleNamespace(points=[SimpleNamespace(tables=tables)])))
    assert found == [("curtailment", "Fails", "80%"), ("recovery", "Holds", "100%")]


def test_a_real_day_has_providers_for_about_the_papers_share_of_the_load(shared):
    tables = paterakis.real_day(paterakis.DAYS[0])
    energy = tables["demand"].groupby("load").demand.sum()
    area = energy[energy.index.str.startswith("1")]
    assert area[tables["providers"]["load"]].sum() / area.sum() == pytest.approx(0.47, abs=0.04)


@pytest.mark.parametrize(("middle", "verdict"), [(20, "Holds"), (50, "Fails")])
def test_a_reserve_that_rises_before_it_falls_does_not_fall(middle, verdict, monkeypatch):
    monkeypatch.setattr(paterakis_findings, "spillage", lambda front: [1, 2, 3])
    monkeypatch.setattr(paterakis_findings, "reserve_cost", lambda front: [30, middle, 10])
    front = front_of((0, 1000, 0), (50, 400, 0), (100, 0, 0))
    assert next(paterakis_findings.aversion(front))[1] == verdict


def grid_of(*rows):
    """Each row has the expected cost, which is also the spillage, and the limits that it serves."""
    front = front_of(*((cost, min(limits), 0) for cost, *limits in rows))
    points = tuple(
        replace(
            point,
            origins=tuple((limit,) for limit in sorted(limits)),
            outcomes=point.values[1:],
            statistics={"standard_deviation": 1, "value_at_risk": cost},
        )
        for point, (cost, *limits) in zip(front, rows, strict=True)
    )
    return replace(front, points=points, probabilities=np.ones(1))


@pytest.fixture
def shared_plan(monkeypatch):
    """Five limits, of which the second and third have one plan."""
    for module in (paterakis_figures, paterakis_findings):
        for name in ("spillage", "reserve_cost"):
            monkeypatch.setattr(module, name, lambda points: [own.values[0] for own in points])
    return grid_of((0, 1000), (10, 750, 500), (30, 250), (100, 0))


def test_a_plan_that_serves_two_limits_is_drawn_at_both(shared_plan):
    page = paterakis_figures.along_fronts({"a": shared_plan}, reserves=False)
    assert page.axes[0].lines[0].get_xydata().T.tolist() == [[1, 2, 3, 4, 5], [0, 10, 10, 30, 100]]


def test_solution_3_is_that_of_the_third_limit(shared_plan):
    other = grid_of((0, 1000), (5, 750), (12, 500), (40, 250), (100, 0))
    found = next(paterakis_findings.confidence([shared_plan, other], 2))
    assert found[2] == "−2 and +0"
    page = paterakis_figures.distributions({"a": shared_plan, "b": other})
    assert [ax.lines[1].get_xdata()[0] for ax in page.axes] == [0.010, 0.012]


def test_mean_spillage_is_over_the_limits(shared_plan):
    """The four distinct plans alone would average 35."""
    none = grid_of((0, 1000), (10, 750), (20, 500), (30, 250), (100, 0))
    assert paterakis_findings.integration(none, shared_plan)[1:] == ("Holds", "32 → 30")


def test_a_real_days_front_without_providers_has_every_other_limit():
    fine = grid_of((0, 1000), (20, 750), (50, 500, 250), (100, 0))
    variants = SimpleNamespace(
        run=SimpleNamespace(real=True), size=paterakis.QUICK, front=lambda *_, **__: fine
    )
    kept = [(own.values[0], own.origins) for own in paterakis.Variants.without_providers(variants)]
    assert kept == [(0, ((1000,),)), (50, ((500,),)), (100, ((0,),))]


@pytest.mark.parametrize(("safest", "verdict"), [(70, "Holds"), (85, "Unclear"), (130, "Fails")])
def test_single_optima_are_judged_by_their_own_error(safest, verdict):
    """The optima's CVaR may be out by 20, which is more than the front's 10."""
    optima = paterakis_findings.Optima(front_of((50, 900, 0), (90, 100, 0)).points, np.r_[1, 20])
    front = front_of((10, 800, 0), (60, safest, 0))
    assert next(paterakis_findings.inwards("rate", optima, front))[1] == verdict


def test_a_real_days_optima_are_within_the_error_of_the_front_without_providers():
    problem, exact = knapsack(1, items=7)
    variants = SimpleNamespace(
        size=paterakis.QUICK,
        front=lambda *_, **__: SimpleNamespace(ranges=np.r_[10, 20]),
        problem=lambda: problem,
    )
    found = paterakis.Variants._optima(variants, 2)
    assert found.error == pytest.approx([0.1, 0.2])
    best = np.diag([point.values for point in found.points]) * problem.signs
    assert best == pytest.approx(exact.min(axis=0))


@pytest.mark.parametrize(
    ("far", "off", "verdict"),
    [
        (250, 5, "Holds"),  # 2.33 to 2.68, where 2.25 to 2.75 agree
        (250, 10, "Unclear"),  # 2.18 to 2.89
        (150, 20, "Fails"),  # at most 2.13
        (150, 25, "Unclear"),  # at most 2.33
        (400, 25, "Fails"),  # at least 3
        (150, 100, "Unclear"),  # the nearer centroid may not have moved at all
    ],
)
def test_the_centroids_ratio_is_judged_with_the_points_error(far, off, verdict):
    distances = pd.Series({"p = 10%": 100, "No limit": far})
    assert paterakis_findings.distance_ratio(distances, off * np.r_[0.6, 0.8])[1] == verdict


@pytest.mark.parametrize(
    ("day", "expected"),
    [("2020-01-15", [0.02, 0.2]), (paterakis.CALM, [{"a": 500, "b": 500}, {"a": 1000, "b": 1000}])],
)
def test_only_the_calm_days_tolerances_are_in_money(day, expected, monkeypatch):
    monkeypatch.setattr(paterakis, "real_day", lambda day: {})
    monkeypatch.setattr(
        paterakis.Variants, "_problem", lambda *_, **__: SimpleNamespace(names="ab")
    )
    out = SimpleNamespace(quick=False, front=lambda *_, **own: SimpleNamespace(complete=1, **own))
    variants = paterakis.Variants(SimpleNamespace(case=day, real=True, out=out, jobs=1))
    assert [variants.front(providers=0).tolerance, variants.front().tolerance] == expected


@pytest.mark.parametrize(("amount", "verdict"), [(400, "Holds"), (600, "Unclear")])
def test_limits_within_the_tolerance_of_each_other_say_nothing_of_distinct_points(amount, verdict):
    front = front_of((0, 1000, 0), (50, 500, 0), (100, 0, 0))
    front = replace(front, options={"tolerance": {"expected_cost": 1, "cvar": amount}})
    assert paterakis_findings.errors(front).tolist() == [1, amount]
    assert next(methods(front, front, 3))[1] == verdict

import json
import re
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

from pareto import Comparison, InputError
from pareto.base.labels import Block
from pareto.plots import report, write_report
from tests.made_up_fronts import (
    AWKWARD,
    front_of,
    hedging_front,
    hedging_validation,
    sphere,
    with_table,
)
from tests.plots.browser import find_chromium, open_browser


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not find_chromium():
        pytest.skip("chromium is not on PATH")
    with open_browser(tmp_path_factory.mktemp("profile")) as page:
        yield page


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report, and afterwards checks that it raised nothing and fetched nothing."""
    path = tmp_path / "report.html"

    def opened(results, **options):
        browser.open(write_report(results, path, **options))
        return browser

    yield opened
    assert not browser.seen("Runtime.exceptionThrown") + browser.seen("Log.entryAdded")
    requests = browser.seen("Network.requestWillBeSent")
    assert [request["request"]["url"] for request in requests] == [path.as_uri()]


def content(path):
    return json.loads(re.search(r'application/json">(.*)</script>', path.read_text())[1])


def test_hover_shows_values_and_a_click_shows_decisions(show):
    page = show(hedging_front())
    assert (page.count(".point"), page.count(".bound"), page.count("#tooltip[hidden]")) == (4, 1, 1)
    page.hover(".point", 2)
    assert page.texts("#tooltip:not([hidden])")[0].splitlines() == [
        "AUGMECON, point 2",
        "Expected cost ($): 112",
        "CVaR at 80% ($): 130",
        "Gap: 0.4%",
        "Status: within-tolerance",
    ]
    page.click(".point", 1)
    assert page.texts(".details details tr")[1:3] == ["1\tpool\t20", "1\tcontract\t10"]


def test_a_study_is_grouped_and_its_fronts_can_be_hidden(show):
    empty = front_of([], complete=False, reason="interrupted")
    comparison = Comparison.of({"a": front_of([[1, 2], [2, 1]]), "b": empty})
    results = {"methods": comparison, "mixed": {"c": sphere(5), "d": front_of([[1, 1]])}}
    page = show(results, tables={"cases": pd.DataFrame({"seed": [41]})})
    assert (page.texts("h2"), page.count(".point")) == (["methods", "mixed", "mixed"], 8)
    assert "INCOMPLETE: interrupted" in page.texts(".incomplete")[0]
    assert "Hypervolume" in page.texts("section")[0] and page.texts("main > details td") == ["41"]
    page.click("input", 0)
    assert page.count(".point") == 6
    page.evaluate(
        "(e => {e.selectedIndex = 2; e.dispatchEvent(new Event('change', {bubbles: true}))})"
        "(document.querySelectorAll('select')[3])"
    )
    assert "CO₂ (millions)" in page.evaluate("document.querySelectorAll('.chart')[1].textContent")


def test_twelve_fronts_are_all_in_the_legend_and_can_be_filtered(show):
    cases = product(("augmecon", "nsga2"), (0.0, 0.5, 1.0), (0.7, 0.9))
    page = show(
        {
            f"{method}, participation={share}, confidence={level}": front_of([[share, level]])
            for method, share, level in cases
        }
    )
    assert page.texts(".filter b") == ["Method", "Participation", "Confidence"]
    assert page.evaluate(
        "(e => e.scrollHeight <= e.clientHeight)(document.querySelector('.legend'))"
    )
    assert page.count(".legend li") == page.count(".point") == 12
    for level in ("AUGMECON", "participation = 0.5", "α = 0.7"):
        page.click(".filter label", page.texts(".filter label").index(level))
    left = [f"NSGA-II, participation = {share}, α = 0.9" for share in (0, 1)]
    assert page.texts(".legend li:not([hidden]) b") == left and page.count(".point") == 2


def test_filters_come_from_the_fronts_parameters_when_the_names_are_the_users_own(tmp_path):
    def front(level):
        return front_of([[1, 2]], source={"parameters": {"confidence": level, "seed": 0}})

    def filters(fronts):
        return content(write_report(fronts, tmp_path / "r.html"))["groups"][0]["filters"]

    assert filters({"bold": front(0.7), "wary": front(0.9)}) == [
        {"title": "Confidence", "levels": ["α = 0.7", "α = 0.9"]}
    ]
    study = dict.fromkeys(["augmecon", "nsga2, seed 0", "nsga2, seed 1"], front(0.7))
    assert filters(study)[1]["levels"] == [None, "seed 0", "seed 1"]


def test_a_validation_is_shown_with_whatever_columns_it_has(show):
    page = show(hedging_validation())
    assert page.count(".fresh") == 2 and "50 fresh scenarios" in page.texts(".validation")[0]
    assert page.texts(".validation th")[-2:] == ["True gap (%)", "Dominated"]
    page.hover(".point", 2)
    assert "True gap (%): 12.50" in page.texts("#tooltip")[0]


def test_a_validation_of_another_front_is_refused(tmp_path):
    other = replace(hedging_front(), points=hedging_front().points[1:])
    with pytest.raises(InputError, match="has the points of that validation"):
        write_report(other, tmp_path / "r.html", validations={"augmecon": hedging_validation()})


def test_names_stay_text(show):
    name = AWKWARD[4] + "<!-- $script"
    front = with_table(pd.DataFrame({name: [name]}), name)
    front = replace(front, objectives=front_of([], names=(name, "b")).objectives)
    page = show({name: Comparison.of({name: front})}, title=name)
    page.click(".point", 0)
    assert page.texts("h1, h2, .legend b, summary, details th, details td") == [name] * 6
    assert page.count("img") == 0


def test_a_large_model_gives_a_small_report_that_says_what_is_left_out(tmp_path):
    front, size = sphere(3, 2), 100_000
    variables = {"flow": Block(np.arange(size), {"line": tuple(range(size))})}
    points = [replace(point, x=np.arange(size) / 7, variables=variables) for point in front]
    path = write_report(replace(front, points=tuple(points)), tmp_path / "report.html")
    table = content(path)["groups"][0]["fronts"][0]["points"][0]["tables"][0]
    assert path.stat().st_size < 1e6
    assert len(table["rows"]) - 1 + table["omitted"] == size - 1


def test_too_many_points_are_thinned_from_end_to_end(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "MOST_POINTS", 10)
    monkeypatch.setattr(report, "MOST_CELLS", 1500)
    front = content(write_report(sphere(100, 2), tmp_path / "r.html"))["groups"][0]["fronts"][0]
    assert [point["row"][0] for point in front["points"]] == [str(i) for i in range(0, 100, 11)]
    assert sum("tables" in point for point in front["points"]) == 3
    assert "Only 10 points are drawn" in front["about"]

from math import inf

import pytest

from studies import findings, generators, kim, nguyen, nourollahi, paterakis, vahid_ghavidel
from studies.findings import Claim, Paper, Verdict, all_of, falls, rises


@pytest.mark.parametrize(
    ("values", "error", "verdict"),
    [
        ([1, 1, 2], 0, "Holds"),
        ([1, inf], 0, "Holds"),
        ([1, 1 + 1e-9], 0, "Ties"),
        ([1, 3, 2], 0, "Fails"),
        ([1, 3, 2.6], 0.5, "Holds"),
        ([1, 1.4], 0.5, "Unclear"),
        ([1, 0.7, 0.4], 0.5, "Fails"),
    ],
)
def test_a_trend_must_exceed_the_error_and_never_turn_back(values, error, verdict):
    assert rises(values, error) == falls([-value for value in values], error) == verdict


def test_the_worst_verdict_decides():
    assert all_of(Verdict.HOLDS, Verdict.UNCLEAR) == "Unclear"
    assert all_of(Verdict.UNCLEAR, Verdict.FAILS, Verdict.HOLDS) == "Fails"


@pytest.mark.parametrize("study", [kim, nguyen, nourollahi, paterakis, vahid_ghavidel])
def test_the_manual_has_the_recorded_verdicts(study):
    assert study.PAPER.page() == findings.page_file(study.PAPER.problem).read_text(encoding="utf-8")


def test_the_manual_has_the_recorded_scores_of_the_methods():
    assert generators.page() == findings.page_file("methods").read_text(encoding="utf-8")


def test_the_page_shows_failures_and_what_an_interrupted_run_did_not_reach(tmp_path, monkeypatch):
    def examine(run):
        yield "first", Verdict.FAILS if run.case == "monday" else Verdict.HOLDS, run.case
        if run.case == "two":
            raise KeyboardInterrupt
        yield "second", Verdict.FAILS, "0"

    monkeypatch.setattr(findings, "DOCS", tmp_path)
    monkeypatch.setenv("PARETO_PUBLIC_DATA", str(tmp_path))
    page = tmp_path / "papers" / "toy.md"
    page.parent.mkdir()
    page.write_text("above\n<!-- findings: toy -->\nstale\n<!-- end -->\nbelow\n")
    paper = Paper(
        problem="toy",
        description="",
        claims={"first": Claim("A", "1", any_data=True), "second": Claim("B", fitted=("one",))},
        examine=examine,
        cases=("one", "two"),
        real_cases=("monday", "tuesday", "friday"),
        real_title="Days",
    )
    out = ["--out", str(tmp_path / "out")]
    with pytest.raises(SystemExit):
        paper.main([*out, "--docs", "--quick"])
    paper.main([*out, "--case", "friday"])
    assert "stale" in page.read_text()
    with pytest.raises(KeyboardInterrupt):
        paper.main([*out, "--docs", "--case", "monday", "tuesday", "one", "two"])
    lines = page.read_text(encoding="utf-8").splitlines()
    assert lines[:2] + lines[-2:] == ["above", "<!-- findings: toy -->", "<!-- end -->", "below"]
    explained = [line.split("**")[1] for line in lines if line.startswith("- ")]
    assert explained == ["Holds", "Fails", "Not run", "†", "‡"]
    assert lines[-5:-3] == [
        "| A † | 1 | **Holds**: one | **Holds**: two | Holds on 1, fails on 1, not run on 1 |",
        "| B |  | **Fails** ‡: 0 | Not run | Fails on 2, not run on 1 |",
    ]

import pandas as pd
import pytest

import pareto
from studies import nguyen
from studies.common import Output


def test_the_papers_findings_hold_on_an_evening(tmp_path):
    nguyen.main(["--out", str(tmp_path), "--quick"])
    findings = pd.read_csv(tmp_path / "findings.csv")
    # With contracts, this small case sells at the grid limit whatever the risk aversion.
    papers = findings[~findings.finding.str.contains("out of sample|Sales bid")]
    assert len(papers) == 10
    assert papers.finding[~papers.holds].tolist() == []
    assert (pd.read_csv(tmp_path / "out_of_sample.csv").infeasible == 0).all()
    assert {f"fig{number}.pdf" for number in range(2, 7)} <= {f.name for f in tmp_path.iterdir()}


def test_a_rerun_keeps_what_was_finished_and_only_that(tmp_path):
    def fail():
        raise pareto.IncompleteError("stopped")

    first, again = (nguyen.Runs(Output(tmp_path, True), nguyen.QUICK) for _ in range(2))
    first.kept(["model", 0.1], lambda: {"value": 3})
    assert again.kept(["model", 0.1], fail) == {"value": 3}
    with pytest.raises(pareto.IncompleteError):
        again.kept(["model", 0.5], fail)


def test_hours_are_written_as_spans():
    assert (nguyen.spans([9, 10, 11, 14, 17, 18]), nguyen.spans([])) == ("9-11, 14, 17-18", "none")

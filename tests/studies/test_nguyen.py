import pandas as pd
import pytest

import pareto
from studies import nguyen
from studies.common import Output
from studies.findings import Run
from tests.sweeps import long


@long
def test_every_claim_gets_a_verdict_on_an_evening(tmp_path):
    nguyen.PAPER.main(["--out", str(tmp_path), "--quick"])
    found = pd.read_csv(tmp_path / "findings.csv", index_col="claim").verdict
    assert list(found.index) == list(nguyen.PAPER.claims)
    structural = [key for key, claim in nguyen.PAPER.claims.items() if claim.any_data]
    assert "Fails" not in set(found[structural])
    # The evening lacks the hours 9 to 11, which Table V schedules.
    assert found["table"] == "Fails"
    assert (pd.read_csv(tmp_path / "stand-in/out_of_sample.csv").infeasible == 0).all()
    drawn = {path.stem for path in tmp_path.glob("stand-in/*.pdf")}
    assert drawn == {"out_of_sample", *(f"fig{number}" for number in range(2, 7))}


@pytest.mark.parametrize(("at_60", "verdict"), [([], "Holds"), ([17], "Fails")])
def test_curtailment_must_end_at_the_papers_price(at_60, verdict):
    retail = pd.DataFrame(
        {
            "retail_price": [50, 55, 60],
            "scheduled": [{"LC1": hours, "LS1": [9]} for hours in ([14, 17], [17], at_60)],
        }
    ).assign(gain=1, gain_gap=1, curtailment_payments=1, shifting_payments=1)
    assert {key: found for key, found, _ in nguyen.retail_findings(retail)}["ends"] == verdict


def test_a_rerun_keeps_what_was_finished_and_only_that(tmp_path):
    def fail():
        raise pareto.IncompleteError("stopped")

    first, again, other = (
        nguyen.Optima(Run(Output(tmp_path, True), case, False, 1))
        for case in ("stand-in", "stand-in", "houston")
    )
    first.kept([0.1], lambda: {"value": 3})
    assert again.kept([0.1], fail) == {"value": 3}
    for optima, beta in ((again, 0.5), (other, 0.1)):
        with pytest.raises(pareto.IncompleteError):
            optima.kept([beta], fail)


def test_hours_are_written_as_spans():
    assert (nguyen.spans([9, 10, 11, 14, 17, 18]), nguyen.spans([])) == ("9-11, 14, 17-18", "none")


def test_a_gap_that_cannot_be_proven_in_time_is_widened_and_recorded(tmp_path, monkeypatch):
    optimise = pareto.optimise

    def slow_below_20(problem, weights, gap, time_limit):
        if gap < 20:
            raise pareto.IncompleteError("the time limit was reached")
        return optimise(problem, weights, gap=gap)

    monkeypatch.setattr(pareto, "optimise", slow_below_20)
    optima = nguyen.Optima(Run(Output(tmp_path, quick=True), "stand-in", False, 1))
    assert optima.at(beta=0)["gap"] == 27

import pandas as pd
import pytest

from studies import kim


def test_the_quick_run_agrees_with_the_papers_tables(tmp_path):
    kim.PAPER.main(["--out", str(tmp_path), "--quick"])
    costs = pd.read_csv(tmp_path / "printed/table5.csv").set_index("tolerance")
    assert not costs.feasible[0.2].any()
    assert costs.cost[0.3].tolist() == pytest.approx([2_237_196, 2_242_103], rel=1e-4)
    totals = pd.read_csv(tmp_path / "printed/table4.csv").query("method == '97.5%'")
    ours, paper = (totals[totals.source == source].total.tolist() for source in ("ours", "paper"))
    assert paper == pytest.approx([0, 955.58, 0, 0, 0, 1080, 1200, 1740, 594.42])
    assert ours == pytest.approx(paper, abs=1)
    assert {path.stem for path in tmp_path.glob("printed/*.pdf")} == {"fig3", "fronts"}
    verdicts = pd.read_csv(tmp_path / "findings.csv", index_col="claim").verdict
    assert verdicts.to_dict() == dict.fromkeys(kim.PAPER.claims, "Holds") | {"loose": "Fails"}

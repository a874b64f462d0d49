import pandas as pd
import pytest

from studies import kim


def test_the_quick_run_agrees_with_the_papers_tables(tmp_path):
    kim.main(["--out", str(tmp_path), "--quick"])
    costs = pd.read_csv(tmp_path / "table5.csv").set_index("tolerance")
    assert not costs.feasible[0.2].any()
    assert costs.cost[0.3].tolist() == pytest.approx([2_237_196, 2_242_103], rel=1e-4)
    totals = pd.read_csv(tmp_path / "table4.csv").query("method == '97.5%'")
    ours, paper = (totals[totals.source == source].total.tolist() for source in ("ours", "paper"))
    assert paper == pytest.approx([0, 955.58, 0, 0, 0, 1080, 1200, 1740, 594.42])
    assert ours == pytest.approx(paper, abs=1)
    assert {"fig3.pdf", "fronts.pdf", "findings.csv"} <= {file.name for file in tmp_path.iterdir()}

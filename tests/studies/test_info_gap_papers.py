import pandas as pd
import pytest

from studies import common, nourollahi, vahid_ghavidel


@pytest.fixture
def drawn(monkeypatch):
    """The figures by name, kept in memory: saving a dozen would take most of the time."""
    figures = {}
    monkeypatch.setattr(common.Output, "figure", lambda _, name, page: figures.update({name: page}))
    return figures


def verdicts(study, folder):
    study.PAPER.main(["--out", str(folder), "--quick"])
    found = pd.read_csv(folder / "findings.csv", index_col="claim").verdict
    assert list(found.index) == list(study.PAPER.claims)
    return found


def test_vahid_ghavidel(tmp_path, drawn):
    found = verdicts(vahid_ghavidel, tmp_path)
    assert found[["rises", "both", "guarantee"]].tolist() == ["Holds", "Holds", "Fails"]
    assert set(drawn) == {f"fig{number}" for number in range(5, 10)}
    rows = [pd.read_csv(tmp_path / f"stand-in/table{number}.csv").iloc[-1] for number in (4, 5, 6)]
    assert [row["α in the paper"] for row in rows] == [0.557, 0.139, 0.115]
    assert rows[0]["α"] > rows[1]["α"] > rows[2]["α"]
    assert rows[2]["true worst-case profit"] < 0.98 * rows[2]["critical profit"]
    # A plan for lower participation delivers more than it offered if the forecast comes true.
    assert [row["hour 16, at the forecast"] for row in rows] == ["excess", "balanced", "excess"]


def test_nourollahi(tmp_path, drawn):
    found = verdicts(nourollahi, tmp_path)
    assert set(drawn) == {f"fig{number}" for number in range(7, 14)}
    # While the pool is the marginal source, DR cannot displace a forward in the neutral plan.
    assert found[["pool", "less pool", "less forwards"]].tolist() == ["Holds", "Holds", "Fails"]


def test_a_real_period_is_three_weeks_of_the_public_data(shared):
    tables = nourollahi.three_weeks("2019-01-07")
    assert tables["periods"].label.str[-2:].tolist() == ["07", "14", "21"]
    assert set(tables["forward_dr"].contract) == {"FDR1"}
    assert len(nourollahi.WEEKS) == len(vahid_ghavidel.DAYS) == 12

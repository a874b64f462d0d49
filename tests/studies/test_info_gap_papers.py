import pandas as pd
import pytest

from studies import common, nourollahi, vahid_ghavidel


@pytest.fixture
def drawn(monkeypatch):
    """The figures by name, kept in memory: saving a dozen would take most of the time."""
    figures = {}
    monkeypatch.setattr(common.Output, "figure", lambda _, name, page: figures.update({name: page}))
    return figures


def test_vahid_ghavidel(tmp_path, drawn):
    vahid_ghavidel.main(["--out", str(tmp_path), "--quick"])
    assert set(drawn) == {f"fig{number}" for number in range(5, 10)}
    rows = [pd.read_csv(tmp_path / f"table{number}.csv").iloc[-1] for number in (4, 5, 6)]
    assert [row["α in the paper"] for row in rows] == [0.557, 0.139, 0.115]
    assert rows[0]["α"] > rows[1]["α"] > rows[2]["α, true worst case"]


def test_nourollahi(tmp_path, drawn):
    nourollahi.main(["--out", str(tmp_path), "--quick"])
    assert set(drawn) == {f"fig{number}" for number in range(7, 14)}
    findings = pd.read_csv(tmp_path / "findings.csv", index_col="measure")["value"]
    assert findings["saving from DR (%)"] > 0
    budget = "robustness at equal budget"
    assert findings[f"{budget}, with DR"] > findings[f"{budget}, without DR"] > 0

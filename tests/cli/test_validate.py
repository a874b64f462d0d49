import json

import pandas as pd
import pytest

import pareto
from pareto.cli import run
from pareto.io.fronts import save_front
from tests.validation import stock


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    front = pareto.solve(pareto.load(stock.__file__, cap=5), points=3, solver="highs")
    return save_front(front, tmp_path_factory.mktemp("front"))


def test_a_saved_front_is_reloaded_and_resampled(saved, capsys):
    assert run(["validate", str(saved), "--scenarios", "12", "--seed", "4"]) == 0
    demand, table = stock.draw(12, 4), pd.read_csv(saved / "validation/validation.csv")
    for early, row in zip((6, 8, 10), table.itertuples(), strict=True):
        met = demand <= early + 5
        assert row.infeasible == pytest.approx(1 - met.mean())
        assert row.expected_cost == pytest.approx(stock.costs(early, demand[met]).mean())
    assert "Infeasible scenarios are in neither estimate" in capsys.readouterr().out
    assert (saved / "validation/validation.pdf").exists()
    assert len(pareto.Front.load(saved)) == 3


def test_a_time_limit_exits_with_3_and_saves_what_there_is(saved, tmp_path):
    own = ["--fresh", f"{stock.__file__}:other", "--point", "1", "--out", str(tmp_path)]
    with pytest.warns(UserWarning, match="made with cap"):
        assert run(["validate", str(saved), *own, "--time-limit", "1e-9"]) == 3
    assert pd.read_csv(tmp_path / "scenarios.csv")["status"].tolist() == ["unsolved"] * 2
    assert "time limit" in json.loads((tmp_path / "validation.json").read_text())["reason"]

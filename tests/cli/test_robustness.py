import json

import pandas as pd
import pytest
from pytest import approx

from pareto.catalogue.loading import prepare
from pareto.cli import run


def test_tables_and_figures_for_the_users_data(tmp_path, capsys):
    (tmp_path / "periods.csv").write_text("period,demand,pool_price\n1,10,30\n")
    targets = ["--critical", "290", "--critical", "360", "--windfall", "270"]
    out = tmp_path / "out"
    assert (
        run(["robustness", "retailer", "--data", str(tmp_path), "--out", str(out), *targets]) == 0
    )
    table = pd.read_csv(out / "robustness.csv")
    assert list(table["status"]) == ["never", "found"] and table["horizon"][1] == approx(0.2)
    assert pd.read_csv(out / "opportunity.csv")["horizon"][0] == approx(0.1)
    assert (out / "robustness.pdf").read_bytes().startswith(b"%PDF")
    assert json.loads((out / "robustness.json").read_text())["source"]["name"] == "retailer"
    assert "even if the forecast comes true" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["microgrid"], "has no info-gap model"),
        (["retailer", "--trade-off"], "needs one --critical"),
        (["retailer", "--critical", "1", "--deviation", "0.1"], "cannot be combined"),
    ],
)
def test_bad_requests_exit_with_2(tmp_path, capsys, arguments, message):
    assert run(["robustness", *arguments, "--out", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("name", ["dr-aggregator", "retailer"])
def test_init_writes_the_default_case(tmp_path, name):
    assert run(["init", name, str(tmp_path / "case")]) == 0
    read, default = (prepare(name, data)[1] for data in (tmp_path / "case", None))
    for table, frame in default.items():
        pd.testing.assert_frame_equal(read[table], frame, check_exact=True)


def test_a_script_that_returns_a_model(tmp_path, capsys):
    script = tmp_path / "model.py"
    script.write_text(
        "import pareto\n"
        "def build(price):\n"
        "    problem = pareto.Problem.from_matrices([[price], [price]], [[1]], 1, 1)\n"
        "    return pareto.InfoGap.linear(problem)\n"
    )
    options = ["--set", "price=30", "--critical", "50", "--out", str(tmp_path)]
    assert run(["robustness", f"{script}:build", *options]) == 0
    # Two thirds, rounded to the safe side.
    assert "0.66666 " in capsys.readouterr().out

import numpy as np
import pandas as pd
import pytest

import pareto
from pareto.catalogue.loading import definition
from pareto.cli import run

ARRAYS = ("costs", "offsets", "row_lower", "row_upper", "lower", "upper", "integer")


def assert_same_model(one, other):
    assert one.objectives == other.objectives
    assert (one.A != other.A).nnz == 0
    for name in ARRAYS:
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name), name)
    for name, block in one.variables.items():
        assert block.coords == other.variables[name].coords


@pytest.mark.parametrize(
    "name", ["dr-allocation", "reserve-market", "microgrid", "dr-aggregator", "retailer"]
)
def test_the_written_case_gives_the_default_model(tmp_path, name):
    assert run(["init", name, str(tmp_path)]) == 0
    default, written = pareto.load(name), pareto.load(name, data=tmp_path)
    assert_same_model(default, written)
    assert written.source["digest"] == default.source["digest"]
    text = (tmp_path / "parameters.toml").read_text(encoding="utf-8")
    for column in (column for table in definition(name).tables for column in table.columns):
        assert not column.unit or f"{column.name} ({column.unit})" in text


def test_set_parameters_and_tables_saved_as_xlsx_carry_over(tmp_path):
    assert run(["init", "dr-allocation", str(tmp_path), "--set", "confidence=0.99"]) == 0
    for file in list(tmp_path.glob("*.csv")):
        pd.read_csv(file).to_excel(file.with_suffix(".xlsx"), index=False)
        file.unlink()
    written = pareto.load("dr-allocation", data=tmp_path)
    assert_same_model(written, pareto.load("dr-allocation", confidence=0.99))


def test_nothing_is_written_over_or_beside_a_file_in_the_way(tmp_path, capsys):
    (mine := tmp_path / "periods.csv").write_text("mine")
    assert run(["init", "dr-allocation", str(tmp_path)]) == 2
    assert "already has periods.csv" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [mine]
    assert mine.read_text() == "mine"


def test_a_bad_parameter_leaves_no_folder(tmp_path, capsys):
    assert run(["init", "dr-allocation", str(tmp_path / "new"), "--set", "confidence=97.5"]) == 2
    assert "write 0.975" in capsys.readouterr().err
    assert not (tmp_path / "new").exists()

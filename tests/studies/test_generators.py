import pandas as pd

from pareto.methods import METHODS
from studies import generators
from tests.batch.economy import economise


def test_quick_mode_runs_every_generator_on_every_problem(tmp_path, monkeypatch):
    economise(monkeypatch.setattr, summary_figures=True)
    generators.main(["--out", str(tmp_path), "--quick"])
    table = pd.read_csv(tmp_path / "generators.csv").set_index(["Problem", "Method"])
    assert len(table) == 5 * len(METHODS)
    assert (table["Complete"] == 1).all()
    assert table["Proven gap"].xs("nsga2", level="Method").isna().all()
    assert (table["Proven gap"].drop(["nsga2", "random-search"], level="Method") <= 0.3).all()
    assert len(list((tmp_path / "figures").glob("*.pdf"))) == 5
    assert (tmp_path / "generators.pdf").is_file()

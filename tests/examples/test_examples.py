import runpy
import tomllib
from pathlib import Path

import numpy as np
import pytest

import pareto
from pareto.cli import run

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_pypsa_agrees_under_its_own_co2_limit():
    pytest.importorskip("pypsa")
    example = runpy.run_path(str(EXAMPLES / "pypsa_network.py"))
    front = pareto.solve(example["build"](), points=4, solver="highs", time_limit=60)
    assert front.complete and len(front) == 4
    point, network = front.points[2], example["network"]()
    network.add("GlobalConstraint", "cap", sense="<=", constant=point.values[1])
    network.optimize(solver_name="highs", include_objective_constant=False, output_flag=False)
    assert point.values[0] == pytest.approx(network.objective)
    assert point["Generator-p_nom"]["wind"] == pytest.approx(network.generators.p_nom_opt["wind"])


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The metadata that an installer would write from the example's pyproject.toml."""
    project = tomllib.loads((EXAMPLES / "plugin/pyproject.toml").read_text())["project"]
    record = tmp_path / "site/pareto_newsvendor-1.0.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {project['name']}\n")
    lines = [
        f"[{group}]\n{name} = {target}\n"
        for group, entries in project["entry-points"].items()
        for name, target in entries.items()
    ]
    (record / "entry_points.txt").write_text("".join(lines))
    monkeypatch.syspath_prepend(record.parent)
    monkeypatch.syspath_prepend(EXAMPLES / "plugin/src")


def test_a_package_adds_a_problem(installed, tmp_path, capsys):
    data, out = tmp_path / "data", tmp_path / "out"
    assert run(["init", "newsvendor", str(data)]) == 0
    (data / "days.csv").write_text("demand,price\n80,30\n120,100\n")
    assert (
        run(["front", "newsvendor", "--data", str(data), "--points", "3", "--out", str(out)]) == 0
    )
    # Up to 80 MWh, buying ahead at 60 beats the mean price of 65; beyond it, only risk falls.
    expected = [[6800, 8800], [7000, 8000], [7200, 7200]]
    assert pareto.Front.load(out).values == pytest.approx(np.array(expected))
    assert run(["validate", str(out), "--scenarios", "10"]) == 0
    assert "10 fresh scenarios" in capsys.readouterr().out

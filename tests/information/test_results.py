"""The value of information as a table, a figure, files and a command."""

import json

import numpy as np
import pandas as pd
import pytest

import pareto
from pareto import cli
from tests.information.test_value import capacity_for
from tests.modelling import farmer
from tests.program.farms import QUICK, profits

SCRIPT = """
import numpy as np
import pareto
from tests.program.farms import model_of

def build(calm=0):
    model, profit = model_of(np.array([calm, 40.0, 100]))
    return pareto.mean_risk(model, profit=profit, risk=pareto.CVaR(0.5))

def forecast(calm=0):
    model, profit = model_of([calm + 60.0])
    return pareto.mean_risk(model, profit=profit)
"""
WINDS = np.array([10, 40, 100])


def legend_of(page):
    return [text.get_text() for text in page.legends[0].get_texts()]


def test_the_farmer_in_every_form(tmp_path):
    problem = pareto.mean_risk(*farmer.in_linopy())
    front = pareto.solve(problem, points=3, **QUICK).relabel(units={"expected_cost": "€"})
    found = pareto.value_of_information(problem, front, **QUICK)
    assert "1,150" in found.to_latex() and "Point 2" in found.to_latex()
    assert "(VSS) is 1,150" in found._repr_html_() and "<img" in found._repr_html_()
    assert legend_of(found.plot())[-2:] == ["EVPI = 7,015.56 €", "VSS = 1,150 €"]
    found.save(tmp_path)
    assert json.loads((tmp_path / "value.json").read_text())["vss"] == pytest.approx(1150)
    table = pd.read_csv(tmp_path / "value.csv", index_col="plan")
    assert table.loc["0", "evpi"] == pytest.approx(7015.56, abs=0.005)
    plan = pd.read_csv(tmp_path / "mean-value-plan.csv", index_col="index")["value"]
    assert plan.to_dict() == pytest.approx({"wheat": 120, "corn": 80, "beets": 300})
    outcomes = pd.read_csv(tmp_path / "value-outcomes.csv", index_col="weather")
    assert outcomes.loc["bad", "mean_value"] == pytest.approx(-55_120)


def test_what_is_infinite_or_unsolved_is_said_in_every_form(tmp_path):
    with pytest.warns(UserWarning, match="VSS is infinite"):
        found = pareto.value_of_information(capacity_for([10, 20, 70, 20]), **QUICK)
    assert "Mean value: 25% infeasible" in legend_of(found.plot())
    assert r"\infty" in found.to_latex() and "(VSS) is infinite" in found._repr_html_()
    assert (found.save(tmp_path) / "mean-value-plan.csv").exists()
    cut = pareto.value_of_information(capacity_for([10, 20]), time_limit=1e-9, **QUICK)
    assert "Incomplete" in cut.to_latex() and "Stochastic: not known" in legend_of(cut.plot())
    assert not (cut.save(tmp_path) / "mean-value-plan.csv").exists()


def test_the_command_takes_a_function_or_a_front_with_its_parameters(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(SCRIPT)
    pareto.solve(pareto.load("model.py:build", calm=10), points=2, **QUICK).save("front")

    def run(*words):
        return cli.run(["value", *words, "--solver", "highs", "--jobs", "1"])

    assert run("model.py:build", "--set", "calm=10", "--out", "alone") == 0
    assert "(VSS) is 33.3333" in capsys.readouterr().out
    assert run("front", "--mean-value", "model.py:forecast") == 0
    table = pd.read_csv("front/value/value.csv", index_col="plan")
    expected = [(profits(sold, WINDS) - profits(70, WINDS)).mean() for sold in (40, 10)]
    assert table.loc[["0", "1"], "vss"].tolist() == pytest.approx(expected)
    assert run("front", "--set", "calm=3") == run("model.py:build", "--method", "nsga2") == 2
    assert run("front", "--mean-value", "missing.py:forecast") == 2
    assert run("front", "--mean-value", "model.mps") == 2

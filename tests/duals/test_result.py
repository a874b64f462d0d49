"""Prices as tables, figures and files, from Python and from the command line."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pareto
from pareto import InputError, Problem, cli
from pareto.io.fronts import save_front
from tests.duals.models import QUICK, dispatch, selling, system, wind_farm


@pytest.fixture(scope="module")
def farm():
    return pareto.prices(selling(problem := wind_farm(), 50), problem, **QUICK)


def legend_of(figure):
    return [text.get_text() for box in figure.legends for text in box.get_texts()]


def test_one_table_has_every_row(farm):
    frame = farm.to_frame()
    assert list(frame) == ["constraint", "day", "dual", "probability", "weight", "price"]
    assert frame["constraint"].tolist() == ["delivery"] * 4 + ["cable"]
    assert frame["day"][:4].tolist() == ["calm", "light", "fresh", "gale"]
    assert frame["price"].tolist() == approx([80, 80, 0, 0, 0])


def test_latex(farm):
    assert r"delivery & 4 & 2 & 0 & 24 & 80 \\" in farm.to_latex()
    assert "0.8667 for CVaR" in farm.to_latex()
    assert r"light & 16.00 & 0.2 & 0.2000 & 80 \\" in farm.to_latex("delivery")


def test_a_duration_curve_by_probability_and_by_weight(farm):
    curves = [patch.get_data() for patch in farm.plot().axes[0].patches]
    assert curves[0].values == approx([80, 80, 0, 0])
    assert [curve.edges[2] for curve in curves] == approx([30, 100 * 35 / 56])


def test_prices_along_time_are_means_over_the_scenarios():
    problem = system(buses=tuple("abcdefg"))
    point = pareto.optimise(problem, {"expected_cost": 1, "cvar": 2}, **QUICK).point
    result = pareto.prices(point, problem, **QUICK)
    ax = result.plot().axes[0]
    assert (ax.get_title("right"), len(ax.lines)) == ("The 5 largest of 7 series", 5)
    assert ax.get_ylabel() == "Mean price of balance"
    figure, rows = result.plot(select={"bus": "c"}), result.to_frame("balance").xs("c", level="bus")
    mean, adjusted = (line.get_ydata() for line in figure.axes[0].lines)
    assert mean == approx((rows["price"] * rows["probability"]).groupby("hour").sum().to_numpy())
    total = result.weights["weight"].sum()
    assert adjusted == approx(rows["dual"].groupby("hour").sum().to_numpy() / total)
    assert legend_of(figure) == ["Mean", "Risk-adjusted mean", "5% to 95%"]
    assert result.to_latex("balance").count("\nc & ") == 3
    for options in ({"select": {"bus": "z"}}, {"select": {"town": "a"}}, {"x": "town"}):
        with pytest.raises(InputError, match="Unknown"):
            result.plot(**options)


def test_saving_replaces_only_earlier_prices(farm, tmp_path):
    farm.save(tmp_path)
    assert pd.read_csv(tmp_path / "weights.csv")["weight"][0] == approx(0.1 + 26 / 30)
    problem = dispatch()
    pareto.prices(pareto.optimise(problem, **QUICK).point, problem, **QUICK).save(tmp_path)
    assert pd.read_csv(tmp_path / "prices.csv")["dual"].tolist() == approx([20, 50])
    assert pd.read_csv(tmp_path / "rates.csv").iloc[0, 1:].tolist() == approx([0, 0, 50])
    assert not (tmp_path / "weights.csv").exists()
    (tmp_path / "prices.json").unlink()
    with pytest.raises(InputError, match="was not saved by"):
        farm.save(tmp_path)


def test_a_problem_without_constraints(tmp_path):
    problem = Problem.from_matrices([[1, -2]], None, upper=3)
    result = pareto.prices(pareto.optimise(problem, **QUICK).point, problem, **QUICK)
    assert result.reduced_costs("x")["dual"].tolist() == [1, -2]
    assert result.to_frame().empty and "<table" in result._repr_html_()
    assert json.loads((result.save(tmp_path) / "prices.json").read_text())["objective"] == "f1"


def test_the_command_rebuilds_the_problem_with_its_saved_parameters(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "farm.py").write_text(
        "from tests.duals.models import wind_farm\n"
        "def build(money=1.0):\n    return wind_farm(money=money)\n"
    )

    def run(line):
        code = cli.run(line.split())
        return code, " ".join("".join(capsys.readouterr()).split())

    assert run("front farm.py:build --set money=2 --points 8 --solver highs --out f")[0] == 0
    code, said = run("prices f --point -1 --constraint delivery --solver highs")
    assert code == 0 and "CVaR at 90% 1.4 1.4 ∞" in said
    assert run("prices f --point 4 --out p --solver highs")[0] == 0
    assert pd.read_csv("p/prices.csv")["price"].tolist() == approx([160, 160, 0, 0, 0])
    pareto.solve(wind_farm(money=3), points=2, **QUICK).save("python")
    saved = pareto.Front.load("f")
    save_front(replace(saved, source={**saved.source, "edited": "scenarios"}), "edited")
    for line, fault in (
        ("f --point 8", "no point 8"),
        ("f --point 0 --constraint delivry", "Did you mean 'delivery'"),
        ("f --point 0 --set money=3", "only together with --problem"),
        ("python --point 0", "--problem model.py:function"),
        ("edited --point 0", "edited after it was loaded. Give a function that builds it, as --pr"),
        ("python --point 0 --problem farm.py:build", "not a solution"),
    ):
        code, said = run(f"prices {line}")
        assert code == 2 and fault in said
    assert run("prices python --point 0 --problem farm.py:build --set money=3 --out p")[0] == 0
    assert np.array(pd.read_csv("p/prices.csv")["dual"])[-1] == approx(6)

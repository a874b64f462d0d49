"""Tables, figures and files of evaluations and validations, against the farm's closed form."""

import json
import re

import linopy
import numpy as np
import pandas as pd
import pytest

import pareto
from pareto.plots import figure, plot_distribution, write_report
from tests.program.farms import QUICK, farm, profits, wind
from tests.validation.test_trade_offs import LOADS, system

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
WINDS, SALES = wind(100, 5), {"low": 30, "R&D_1": 50, "high": 80}
DAYS = pd.date_range("2024-07-01", periods=len(WINDS), name="day")


def market(prices=80.0, most=200):
    model = linopy.Model()
    sold = model.add_variables(0, 200, name="sold")
    bought = model.add_variables(0, most, coords=[DAYS], name="bought")
    model.add_constraints(sold - bought <= pd.Series(WINDS, DAYS))
    profit = 50 * sold - pd.Series(prices, DAYS) * bought
    return pareto.mean_risk(model, profit=profit, risk=pareto.CVaR(0.8))


def evaluated(sales, problem, **keywords):
    plans = {label: {"sold": amount} for label, amount in sales.items()}
    return pareto.evaluate(plans, problem, **keywords, **QUICK)


@pytest.fixture(scope="module")
def result():
    return evaluated(SALES, market(), keep=["bought", "sold"])


@pytest.fixture(scope="module")
def three():
    front = pareto.solve(system(LOADS), points=3, **QUICK)
    return pareto.validate(front, system(np.linspace(85, 145, 30)), **QUICK)


def truth(sold):
    own = np.sort(profits(sold, WINDS))
    return np.array([own.mean(), own[:20].mean()])


def cells(latex, label):
    [line] = [line for line in latex.splitlines() if line.startswith(f"{label} &")]
    return line.removesuffix(r" \\").replace("$-$", "-").replace(",", "").split(" & ")[1:]


def drawn(panel):
    return {
        bars.get_label(): np.column_stack(bars.lines[0].get_data()).astype(float)
        for bars in panel.containers
    }


def legend(page):
    return [text.get_text() for text in page.legends[0].get_texts()]


def test_the_table_has_each_estimate_within_its_interval(result):
    mean, span, risk, _ = cells(result.to_latex(), r"R\&D\_1")
    assert [float(mean), float(risk)] == pytest.approx(truth(50), abs=0.5)
    low, high = map(float, span.split(" to "))
    assert low < truth(50)[0] < high


def test_the_table_of_differences_has_the_paired_interval(result):
    latex = result.to_latex(baseline="low", plans=["high", "low"])
    _, mean, span, _, risk, _ = cells(latex, "high")
    assert [float(mean), float(risk)] == pytest.approx(truth(80) - truth(30), abs=0.5)
    paired = result.differences("low").loc["high", ["expected_profit_low", "expected_profit_high"]]
    assert [*map(float, span.split(" to "))] == pytest.approx(paired.tolist(), abs=0.5)
    assert cells(latex, "low")[1:3] == ["--", "--"] and r"R\&D" not in latex


def test_the_figures_show_the_estimates_and_the_differences(result):
    points = drawn(result.plot().axes[0])
    for label, sold in SALES.items():
        assert points[label][0] == pytest.approx(truth(sold))
    page = result.plot(baseline="low")
    assert [tick.get_text() for tick in page.axes[0].get_yticklabels()] == ["R&D_1", "high"]
    found = [drawn(panel)["95% interval"][1, 0] for panel in page.axes]
    assert found == pytest.approx(truth(80) - truth(30))


def test_fronts_of_different_measures_are_a_series_each():
    risks = {"CVaR": pareto.CVaR(0.8), "Worst case": pareto.WorstCase()}
    fronts = {n: pareto.solve(farm(9, 0, risk), points=3, **QUICK) for n, risk in risks.items()}
    points = drawn(pareto.evaluate(fronts, market(), **QUICK).plot().axes[0])
    for name, front in fronts.items():
        assert points[name] == pytest.approx(np.array([truth(point["sold"]) for point in front]))


def test_infeasible_plans_are_marked_everywhere(tmp_path):
    result = evaluated({"safe": 30, "bold": 70, "never": 190}, market(most=40))
    failing = 100 * np.mean(WINDS < 30)
    assert failing and float(cells(result.to_latex(), "bold")[-1]) == pytest.approx(failing)
    assert cells(result.to_latex(), "never") == ["--"] * 4 + ["100.0"]
    assert "Plans not shown: 1 never feasible" in legend(result.plot())
    assert "Where both are feasible" in legend(result.plot(baseline="safe"))
    assert f"bold ({failing:g}% infeasible)" in legend(plot_distribution(result, cdf=True))
    assert "infeasible" in result._repr_html_()
    saved = pd.read_csv(result.save(tmp_path, baseline="never") / "outcomes.csv")
    assert (saved.query("plan == 'bold'")["status"] == "infeasible").tolist() == list(WINDS < 30)


def test_saving_keeps_labelled_outcomes_and_recourse_and_drops_what_is_outdated(result, tmp_path):
    result.save(tmp_path, baseline="low")
    outcomes = pd.read_csv(tmp_path / "outcomes.csv").query("plan == 'high'")
    assert outcomes["label"].tolist() == DAYS.strftime("%Y-%m-%d").tolist()
    assert outcomes["outcome"].tolist() == pytest.approx(profits(80, WINDS))
    kept = pd.read_csv(tmp_path / "kept-bought.csv").query("plan == 'high'")
    assert kept["day"].tolist() == outcomes["label"].tolist()
    assert kept["bought"].tolist() == pytest.approx(np.maximum(80 - WINDS, 0))
    (tmp_path / "kept-mine.csv").write_text("mine")
    (tmp_path / "evaluation.tex").write_text("mine")
    with pytest.warns(UserWarning, match="not written by pareto"):
        evaluated({"low": 30}, market()).save(tmp_path)
    assert [p.name for p in tmp_path.glob("[kd]*")] == ["kept-mine.csv"]
    assert (tmp_path / "evaluation.tex").read_text() == "mine"


def test_a_cdf_rises_by_each_scenarios_probability(result):
    [line] = plot_distribution(result, ["high"], figure()[1], cdf=True).axes[0].lines
    values, reached = line.get_data()
    assert values[1:-1] == pytest.approx(np.sort(profits(80, WINDS)))
    assert reached == pytest.approx(np.r_[0, np.arange(1, 101) / 100, 1])


@pytest.mark.parametrize("cdf", [False, True])
def test_one_price_spike_is_left_off_the_axis_and_described(cdf):
    prices = np.where(WINDS.min() == WINDS, 9000.0, 80.0)
    result, spike = evaluated({"high": 80}, market(prices)), 4000 - 9000 * (80 - WINDS.min())
    [panel] = plot_distribution(result, cdf=cdf).axes
    assert -3000 < panel.get_xlim()[0] < np.sort(profits(80, WINDS))[1]
    assert f"1% off the axis, as far as −{-spike / 1000:.0f} thousand" in panel.get_title("left")
    if cdf:
        assert panel.lines[0].get_ydata()[0] == pytest.approx(0.01)
    assert plot_distribution(result, cdf=cdf, clip=False).axes[0].get_xlim()[0] < spike


def test_a_further_objective_shows_in_every_form_of_a_validation(three, tmp_path):
    table = three.to_frame()
    own, fresh, _ = cells(three.to_latex(2), "0")[-3:]
    assert [float(own), float(fresh)] == pytest.approx(
        [three.front[0]["co2"], table["co2"][0]], abs=0.5
    )
    lower = three.plot().axes[1]
    assert lower.get_ylabel() == "CO₂"
    assert drawn(lower)["Out of sample, 95% intervals"][:, 1] == pytest.approx(table["co2"])
    assert "CO₂, out of sample" in three._repr_html_()
    page = write_report(three, tmp_path / "report.html").read_text(encoding="utf-8")
    values = json.loads(re.search(r'"values":(\{"0".*?\})', page)[1])
    assert values["0"][2] == pytest.approx(table["co2"][0])
    assert "CO$_2$" in (three.save(tmp_path) / "validation.tex").read_text()


def test_a_validation_has_differences_and_distributions(three):
    table = three.to_frame()
    found = float(cells(three.to_latex(2, baseline=0, points=[2]), "2")[1])
    assert found == pytest.approx(table["expected_cost"][2] - table["expected_cost"][0], abs=0.5)
    assert len(three.plot(baseline=0).axes) == 3
    page = plot_distribution(three, [0], chosen=three.front[2])
    assert page.axes[1].get_title("left") == "Point 2 (chosen)"
    assert page.axes[1].lines[0].get_xdata()[0] == pytest.approx(three.outcomes[2].mean())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.plot(baseline="lo"), "low"),
        (lambda r: r.to_latex(plans="low"), "list"),
        (lambda r: r.plot(objectives=["cvar"]), "two or more"),
        (lambda r: r.plot(figure()[1], baseline="low"), "one objective"),
        (lambda r: plot_distribution(r, ["low", "high"], figure()[1]), "cdf=True"),
        (lambda r: plot_distribution(r.outcomes), "DataFrame"),
    ],
)
def test_what_cannot_be_shown_is_refused(result, call, message):
    with pytest.raises(pareto.InputError, match=message):
        call(result)


@pytest.mark.parametrize("keywords", [{}, {"time_limit": 1e-9}])
@pytest.mark.parametrize("labels", [[("a", 1), ("a", 2)], [0]])
def test_odd_labels_a_lone_plan_and_an_unfinished_run_are_saved(labels, keywords, tmp_path):
    result = evaluated(dict.fromkeys(labels, 50), market(), **keywords)
    result.save(tmp_path, baseline=labels[0])
    assert ("Incomplete" in (tmp_path / "evaluation.tex").read_text()) == bool(keywords)
    assert len(pd.read_csv(tmp_path / "outcomes.csv")) == len(labels) * len(WINDS)
    assert len(plot_distribution(result).axes) == len(labels)

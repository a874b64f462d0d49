import pytest

from pareto.base.wording import common_title, front_words, scaled, stated_factor, words


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("weighted-sum", "Weighted sum"),
        ("nsga2, population=12, seed 3", "NSGA-II, population = 12, seed 3"),
        ("participation=0.0, confidence=0.7", "participation = 0, α = 0.7"),
        ("grid_mw=20.0, battery=False", "grid = 20 MW, battery = no"),
        ("hours=[1, 2], case=A", "hours = [1, 2], case = A"),
        ("run: augmecon", "run: AUGMECON"),
        ("mine, and proud of it", "mine, and proud of it"),
        ("a=1, a=2", "a=1, a=2"),
    ],
)
def test_a_fronts_name_in_words(name, expected):
    assert front_words(name) == expected


def test_only_identifiers_are_reworded():
    names = ["reduction_kw", "cvar", "ω", "x", "Cost ($)"]
    assert list(map(words, names)) == ["Reduction (kW)", "CVaR", "ω", "x", "Cost ($)"]


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["CVaR at 70% (€)"] * 2, "CVaR at 70% (€)"),
        (["CVaR of cost at 70% (€)", "CVaR of cost at 90% (€)"], "CVaR of cost (€)"),
        (["Cost (€)", "Cost ($)"], "Cost (€ or $)"),
        (["Cost (€)", "Cost"], "Cost"),
        (["Probability of missing 5", "Probability of missing 8"], "Probability of missing 5 or 8"),
        (["Cost", "Loss"], "Cost or Loss"),
    ],
)
def test_a_common_title_is_true_of_every_label(labels, expected):
    assert common_title(labels) == expected


@pytest.mark.parametrize(
    ("unit", "value", "multiple", "factor"),
    [
        ("€", 99_000, "€", 1),
        ("€", -250_000, "k€", 1e3),
        ("€", 18_250_000, "M€", 1e6),
        ("$", 3e9, "billion $", 1e9),
        ("won", 2e6, "million won", 1e6),
        ("kWh", 2e6, "GWh", 1e6),
        ("M€", 2e5, "thousand M€", 1e3),
    ],
)
def test_large_values_get_a_multiple_of_their_unit(unit, value, multiple, factor):
    assert scaled(f"Cost ({unit})", [value, float("nan")]) == (f"Cost ({multiple})", factor)
    assert stated_factor(f"Cost ({multiple})", unit) == factor

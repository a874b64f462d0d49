import numpy as np
import pytest

from pareto import Comparison, InputError
from pareto.describe.tables import comparison_table, front_table, validation_table
from tests.made_up_fronts import front_of, hedging_front, hedging_validation, sphere


def test_a_fronts_table_has_words_units_and_percentages():
    table = front_table(hedging_front(), points=[2, 0])
    assert table.header == ("Point", "Expected cost ($)", "CVaR at 80% ($)", "VaR ($)", "Gap (%)")
    assert table.rows == [("2", "112", "130", "110", "0.40"), ("0", "100", "200", "90", "0.00")]


def test_large_values_are_scaled_and_close_ones_stay_apart():
    front = front_of([[18_250_000, 3], [18_250_400, 2], [19_900_000, 1]], gap=1e-6)
    table = front_table(front.relabel(units={"cost": "€"}))
    assert [row[1] for row in (table.header, *table.rows)] == [
        "Cost (M€)", "18.2500", "18.2504", "19.9000"
    ]  # fmt: skip
    assert table.rows[0][-1] == "<0.01"


def test_a_table_owns_up_to_what_it_lacks():
    table = front_table(sphere(400, 2, gap=np.nan, complete=False, reason="interrupted"))
    assert (len(table.rows), table.rows[0][0], table.rows[-1][0]) == (60, "0", "399")
    notes = " ".join(table.notes)
    assert all(
        word in notes for word in ("60 of 400", "not proven optimal", "Incomplete: interrupted")
    )


def test_metrics_are_named_and_a_short_front_is_starred():
    fronts = {"augmecon": front_of([[0, 1], [1, 0]]), "nsga2": front_of([[1, 1]], complete=False)}
    table = comparison_table(fronts, Comparison.of(fronts).metrics)
    exact, short = (dict(zip(table.header, row, strict=True)) for row in table.rows)
    # Two strips of 0.1 by 1.1 that overlap in a square, and that square alone.
    assert (exact["Front"], exact["Hypervolume"]) == ("AUGMECON", "0.210")
    assert (short["Front"], short["Hypervolume"]) == ("NSGA-II*", "0.010")
    assert short["Dominated by AUGMECON (%)"] == "100" and "* Incomplete." in table.notes


def test_a_validations_table_keeps_every_column():
    validation = hedging_validation()
    table = validation_table(validation.front, validation.to_frame())
    assert table.rows == [
        ("0", "100", "104", "101 to 107", "200", "220", "205 to ∞", "-", "True"),
        ("2", "112", "113", "111 to 115", "130", "141", "135 to 150", "12.50", "False"),
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"columns": 3}, "1 or 2"), ({"points": [9]}, "no point 9"), ({"points": 2}, "a list")],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        hedging_front().to_latex(**options)

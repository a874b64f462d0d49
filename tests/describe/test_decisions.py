from dataclasses import replace

import numpy as np
import pandas as pd

from pareto.describe.decisions import decision_tables, excerpt
from tests.made_up_fronts import front_of, hedging_front


def rows(point, **options):
    return {name: table.to_numpy().tolist() for name, table in decision_tables(point, **options)}


def test_without_result_tables_the_variables_are_shown():
    point = replace(hedging_front().points[2], reported={})
    assert rows(point) == {
        "(variables) (zeros left out)": [["hedge", 2]],
        "buy (zeros left out)": [[1, "day", 1 / 3], [2, "day", 2]],
    }
    assert [1, "NA", 0] in rows(point, zeros=True)["buy"]


def test_unnamed_columns_are_numbered():
    point = replace(front_of([[1, 2]]).points[0], x=np.array([0, 5.0]))
    assert list(rows(point).values()) == [[["column 1", 5]]]


def test_a_small_decision_does_not_read_as_none():
    shown = excerpt("t", pd.DataFrame({"mw": [1e6, 0.002, 1e-12, 7]}), 3)
    assert (shown.rows, shown.omitted) == ([["mw"], ["1,000,000"], ["0.002"], ["0"]], 1)

from dataclasses import replace

import numpy as np
import pandas as pd

from pareto.describe.decisions import decision_tables, excerpt, excerpts
from tests.made_up_fronts import front_of, hedging_front


def rows(point):
    return {table.name: table.rows[1:] for table in excerpts(point, most_rows=9)[0]}


def test_without_result_tables_the_variables_are_shown():
    point = replace(hedging_front().points[2], reported={})
    assert rows(point) == {
        "(variables) (zeros left out)": [["hedge", "2"]],
        "buy (zeros left out)": [["1", "day", "0.3333"], ["2", "day", "2.0000"]],
    }
    assert [1, "NA", 0] in decision_tables(point)["buy"].to_numpy().tolist()


def test_unnamed_columns_are_numbered():
    point = replace(front_of([[1, 2]]).points[0], x=np.array([0, 5.0]))
    assert list(rows(point).values()) == [[["column 1", "5"]]]


def test_a_small_decision_does_not_read_as_none():
    shown = excerpt("t", pd.DataFrame({"mw": [1e6, 0.002, 1e-12, 7]}), 3)
    assert (shown.rows, shown.omitted) == ([["mw"], ["1,000,000"], ["0.002"], ["0"]], 1)


def test_no_kind_of_missing_value_is_printed():
    gaps = {
        "a": pd.array([None], "Int64"),
        "b": [None],
        "c": [pd.NaT],
        "d": pd.array([None], "str"),
    }
    assert excerpt("t", pd.DataFrame(gaps), 1).rows[1] == ["-"] * 4

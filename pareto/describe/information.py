"""The value of information as a paper's table, and as a sentence."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from pareto.base.labels import Objective
from pareto.base.text import TextTable, evenly, number, numbers
from pareto.base.wording import split_unit, with_unit
from pareto.describe.tables import MOST_ROWS, Column, percentages

WAIT_AND_SEE, STOCHASTIC, MEAN_VALUE = "wait_and_see", "stochastic", "mean_value"
PLANS = {WAIT_AND_SEE: "Wait and see", STOCHASTIC: "Stochastic", MEAN_VALUE: "Mean value"}


def plan_words(label: Hashable) -> str:
    return f"Point {label}" if isinstance(label, int) else PLANS.get(str(label), "Point")


def amount(value: float, bounds: tuple[float, float]) -> str:
    """The VSS or the EVPI, with its proven limits if those differ."""
    low, high = bounds
    if not low < high:
        return "not known" if np.isnan(value) else "infinite" if np.isinf(value) else number(value)
    span = "between {} and {}".format(*numbers(bounds, 3))
    return span if np.isnan(value) else f"{number(value)} ({span})"


def information_table(
    frame: pd.DataFrame, objectives: Sequence[Objective], notes: Sequence[str], infinity: str = "∞"
) -> TextTable:
    """A row a plan. The mean, and then the risk, is followed by the VSS and EVPI in it.

    All are in the unit itself, so that a reader can subtract one row from another.
    """
    count, notes = len(frame) - len(PLANS), list(notes)
    if count > MOST_ROWS:
        frame = frame.iloc[[*range(len(PLANS)), *evenly(range(len(PLANS), len(frame)), MOST_ROWS)]]
        notes.append(f"{MOST_ROWS} of {count:,} points, evenly spaced.")

    def column(title: str, name: str, family: list[str]) -> Column:
        values = frame[family].to_numpy(float)
        cells = numbers(values.ravel())[family.index(name) :: len(family)]
        return [title, *(cell.replace("inf", infinity) for cell in cells)]

    columns, (mean, risk) = [["Plan", *map(plan_words, frame.index)]], objectives
    for goal, suffix, words in ((mean, "", ""), (risk, f"_{risk.name}", " in risk")):
        unit, family = split_unit(goal.heading)[1], [f"vss{suffix}", f"evpi{suffix}"]
        columns.append(column(goal.heading, goal.name, [goal.name]))
        for title, name in zip(("VSS", "EVPI"), family, strict=True):
            columns.append(column(with_unit(title + words, unit), name, family))
    if (frame["infeasible"] > 0).any():
        columns.append(["Infeasible (%)", *percentages(frame["infeasible"], 1)])
    if (frame["gap"] > 0).any():
        columns.append(column(with_unit("Gap", split_unit(mean.heading)[1]), "gap", ["gap"]))
    header, *rows = zip(*columns, strict=True)
    return TextTable(header, rows, [False, *[True] * (len(columns) - 1)], notes)

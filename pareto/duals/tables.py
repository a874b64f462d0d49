"""A point's prices as tables and sentences for a reader."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pareto.base.labels import Floats, Objective
from pareto.base.text import TextTable, evenly, number, numbers
from pareto.base.wording import mid_sentence, split_unit, with_unit, words
from pareto.describe.spread import spread
from pareto.describe.tables import MOST_ROWS as MOST_ROWS
from pareto.duals.elements import Elements
from pareto.errors import InputError, unknown

# Gives the columns of numbers for a constraint.
Columns = Callable[[Elements], dict[str, Floats]]
_NUMBERS = ("dual", "probability", "weight", "price")


def gathered(constraints: Mapping[str, Elements], columns: Columns) -> pd.DataFrame:
    """A row an element. Where a constraint lacks a dimension, its label is missing."""
    sizes = [each.duals.size for each in constraints.values()]
    labels: dict[str, np.ndarray] = {}
    for each, end, size in zip(constraints.values(), np.cumsum(sizes), sizes, strict=True):
        for dimension, codes in each.codes().items():
            name = f"{dimension}_" if dimension in ("constraint", *_NUMBERS) else dimension
            if name not in labels:
                labels[name] = np.full(sum(sizes), None, dtype=object)
            labels[name][end - size : end] = np.fromiter(each.coords[dimension], object)[codes]
    none = np.zeros(0, dtype=np.int64)
    parts = [
        columns(each) for each in (Elements({}, none, np.zeros(0), none), *constraints.values())
    ]
    amounts = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    names = np.repeat(np.array(list(constraints), dtype=object), sizes)
    return pd.DataFrame({"constraint": names, **labels, **amounts})


def selected(
    labels: pd.DataFrame, amounts: pd.DataFrame, select: Mapping[str, Any] | None, name: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows that have the given labels, which are matched as text."""
    if not isinstance(select or {}, Mapping):
        raise InputError(f"Give select as {{dimension: label}}, not {select!r}.")
    kept = np.ones(len(labels), dtype=bool)
    for dimension, wanted in (select or {}).items():
        if dimension not in labels:
            raise unknown(f"dimension of {name}", dimension, map(str, labels))
        texts = labels[dimension].map(str)
        given = [str(each) for each in (wanted if isinstance(wanted, list | range) else [wanted])]
        for missing in sorted(set(given) - set(texts))[:1]:
            raise unknown(str(dimension), missing, texts.unique())
        kept &= texts.isin(given).to_numpy()
    if not kept.any():
        raise InputError(f"{name} has no rows{' with these labels' * bool(select)} to draw.")
    return labels[kept], amounts[kept]


def notes(
    first: Objective, *, has_scenarios: bool, integers: int, improvement: float, has_hours: bool
) -> list[str]:
    """What a reader must know to use the numbers."""
    quantity, unit = split_unit(mid_sentence(first.heading))
    said = [
        f"A dual is the change in {quantity} when a constraint's right-hand side rises by one unit."
    ]
    if has_scenarios:
        said.append(
            "In a scenario, the dual includes that scenario's weight, which reflects its "
            "probability and its part in the risk. The price is the dual divided by that weight."
        )
    if integers:
        said.append(f"Integer variables ({integers:,} in all) are fixed at the point's values.")
    if improvement:
        said.append(
            f"The point is not optimal. These prices belong to a solution whose {quantity} is "
            f"better by {number(improvement)}{f' {unit}' * bool(unit)}, and which is no worse in "
            "the other objectives."
        )
    if has_hours:
        said.append("A nodal balance's price is per MWh; its dual is for the whole snapshot.")
    return said


def rates(objectives: Sequence[Objective], values: pd.Series, ranges: pd.DataFrame) -> TextTable:
    rows = [
        [objective.heading, *map(_rate, (rate, *sides))]
        for objective, rate, sides in zip(objectives[1:], values, ranges.to_numpy(), strict=True)
    ]
    said = [
        f"A rate is the {mid_sentence(objectives[0].heading)} given up to improve that objective "
        "by one unit."
    ]
    said += ["An objective has no rate if only integer variables can change it."] * bool(
        values.isna().any()
    )
    header = ["Objective", "Rate", "If loosened", "If tightened"]
    return TextTable(header, rows, [False, True, True, True], said)


def rate_notes(objectives: Sequence[Objective], ranges: pd.DataFrame) -> list[str]:
    """The rates as a sentence."""
    parts = [
        f"{' to '.join(dict.fromkeys(map(_rate, sides)))} for {mid_sentence(objective.heading)}"
        for objective, sides in zip(objectives[1:], ranges.to_numpy(), strict=True)
        if not np.isnan(sides).any()
    ]
    return [f"{objectives[0].heading} given up per unit: {'; '.join(parts)}."] * bool(parts)


def with_notes(table: TextTable, more: Sequence[str]) -> TextTable:
    return replace(table, notes=[*table.notes, *more])


def summary(
    constraints: Mapping[str, Elements], columns: Columns, unit: str, most: int
) -> TextTable:
    """A row a constraint. Of too many, those with the most duals that are not 0."""
    priced = {name: np.count_nonzero(each.duals) for name, each in constraints.items()}
    shown = set(sorted(priced, key=lambda name: -priced[name])[:most])
    rows = []
    for name in (name for name in constraints if name in shown):
        amounts = columns(constraints[name])
        known = ~np.isnan(amounts["price"])
        price, chances = amounts["price"][known], amounts.get("probability", 1.0 * known)[known]
        facts = [np.nan] * 3
        if price.size:
            facts = [price.min(), np.average(price, weights=chances), price.max()]
        rows.append([name, f"{known.size:,}", f"{priced[name]:,}", *map(_figures, facts)])
    said = [f"Prices are in {unit} per unit of each constraint."] * bool(unit)
    if len(shown) < len(priced):
        said.append(
            f"These are the {len(shown)} of {len(priced):,} constraints with the most nonzero "
            "duals."
        )
    header = ["Constraint", "Rows", "Nonzero", "Lowest price", "Mean price", "Highest price"]
    return TextTable(header, rows, [False, *[True] * 5], said)


def listed(labels: pd.DataFrame, amounts: pd.DataFrame, unit: str, most: int) -> TextTable:
    """A row an element."""
    shown = amounts[["price"]] if (amounts["weight"] == 1).all() else amounts
    titles = {"price": with_unit("Price", unit)}
    return _table(labels, shown.rename(columns=lambda key: titles.get(key, words(key))), most, [])


def over_scenarios(labels: pd.DataFrame, amounts: pd.DataFrame, unit: str, most: int) -> TextTable:
    """A row for each combination of the other labels."""
    distinct, facts = spread(labels, amounts)
    titles = {"mean": "Mean", "weighted": "Risk-adjusted mean", "low": "5%", "high": "95%"}
    said = [f"{with_unit('Prices', unit)} over the scenarios; 5% and 95% are quantiles."]
    return _table(distinct, facts[list(titles)].rename(columns=titles), most, said)


def _table(labels: pd.DataFrame, amounts: pd.DataFrame, most: int, said: list[str]) -> TextTable:
    places = evenly(range(len(amounts)), most)
    if len(places) < len(amounts):
        said = [*said, f"{len(places)} of {len(amounts):,} rows, evenly spaced."]
    cells = [column.iloc[places].astype(str).tolist() for _, column in labels.items()]
    cells += [numbers(column.iloc[places]) for _, column in amounts.items()]
    header = [*map(words, labels), *map(str, amounts)]
    numeric = [False] * labels.shape[1] + [True] * amounts.shape[1]
    return TextTable(header, list(zip(*cells, strict=True)), numeric, said, max(labels.shape[1], 1))


def _figures(value: float) -> str:
    """Four significant figures."""
    return number(float(f"{value:.4g}") if abs(value) < 1e4 else np.round(value))


def _rate(value: float) -> str:
    return "∞" if value == np.inf else _figures(value)

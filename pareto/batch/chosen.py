"""A study's tables of chosen plans and of validated points."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from pareto.base.labels import Objective
from pareto.base.text import TextTable
from pareto.base.wording import common_title, front_words
from pareto.batch.following import chosen
from pareto.batch.tables import Entry, comparable, identities
from pareto.describe.estimates import estimates_table
from pareto.errors import InputError


def validated_table(entries: list[Entry]) -> pd.DataFrame:
    """A row for each point that was validated, with the columns of its validation."""
    frames = [
        entry.estimates.table.reset_index().assign(**{" case": entry.number})
        for entry in entries
        if entry.estimates
    ]
    return _identified(entries, pd.concat(frames)) if frames else pd.DataFrame()


def chosen_table(entries: list[Entry]) -> pd.DataFrame:
    """A row for each case that has `choose`. `reason` says why that point, or why none."""
    rows = [{" case": e.number, **_row(e)} for e in entries if e.case.variant.choice is not None]
    if not rows:
        return pd.DataFrame()
    frame = pd.DataFrame(rows).astype({"point": "Int64"})
    return _identified(entries, frame[[*frame.columns.drop("reason"), "reason"]]).set_index("case")


def chosen_tables(entries: list[Entry]) -> Iterator[tuple[str, TextTable]]:
    """For a reader: a table for each problem and set of objectives, and that problem's name."""
    for group in comparable(entries):
        first = next(iter(group))
        if first.case.variant.choice is None:
            continue
        rows = {front_words(entry.case.label): _row(entry) for entry in group}
        frame = pd.DataFrame(rows.values(), pd.Index(list(rows), name="case"))
        alike = zip(*(front.objectives for front in group.values()), strict=True)
        goals = [
            Objective(o[0].name, o[0].sense, common_title(e.heading for e in o)) for o in alike
        ]
        frame = frame.reindex(columns=[*dict.fromkeys([*frame, *_columns(goals)])])
        sizes = sorted({f"{entry.estimates.scenarios:,}" for entry in group if entry.estimates})
        if settings := first.case.variant.validation:
            notes = [f"Out of sample on {' or '.join(sizes)} fresh scenarios."] * bool(sizes)
        else:
            notes = ["In sample."]
            frame = frame.assign(**{goal.name: frame[f"{goal.name}_in_sample"] for goal in goals})
        if frame[goals[0].name].isna().any():
            notes.append(
                "A dash means that no point was chosen, or that it has no estimate. The CSV "
                "files say why."
            )
        level = settings.confidence if settings else 0.95
        table = estimates_table(frame, goals, level, in_sample=bool(settings), notes=notes)
        yield first.case.variant.name, table


def _row(entry: Entry) -> dict[str, Any]:
    if entry.front is None or entry.outcome.state != "complete":
        return {"point": None, "reason": f"the case is {entry.outcome.state}"}
    try:
        choice = chosen(entry.case.variant, entry.front)
    except InputError as error:
        return {"point": None, "reason": str(error)}
    own = zip(entry.front.names, choice.point.values, strict=True)
    row = {"point": choice.index, "reason": choice.reason}
    if entry.estimates and choice.index in entry.estimates.table.index:
        row |= entry.estimates.table.loc[[choice.index]].to_dict("records")[0]
    return row | {f"{name}_in_sample": value for name, value in own}


def _columns(objectives: list[Objective]) -> list[str]:
    return [each.name + end for each in objectives for end in ("_in_sample", "", "_low", "_high")]


def _identified(entries: list[Entry], frame: pd.DataFrame) -> pd.DataFrame:
    """After each case's own values, whose names no objective may take."""
    known = identities(entries).reset_index()
    renamed = {name: f"objective.{name}" for name in known} | {" case": "case"}
    return known.merge(frame.rename(columns=renamed), on="case")

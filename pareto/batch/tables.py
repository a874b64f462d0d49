"""A study's tidy tables: cases, points, metrics and their spread over seeds."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pareto.batch.cases import Case
from pareto.batch.comparison import Comparison
from pareto.batch.store import FRONTS, Outcome
from pareto.describe.summary import goals
from pareto.front import Front
from pareto.io.validations import Estimates


@dataclass(frozen=True, eq=False)
class Entry:
    """A numbered case with its outcome, and its front if it has one."""

    number: int
    case: Case
    outcome: Outcome
    front: Front | None
    # If the study validates it: how far that got, and what it found.
    validation: Outcome | None = None
    estimates: Estimates | None = None


def comparable(entries: list[Entry]) -> list[dict[Entry, Front]]:
    """The fronts in groups that can share a scale: one problem, and the same objectives."""
    groups: dict[Any, dict[Entry, Front]] = defaultdict(dict)
    for entry in entries:
        if entry.front is not None:
            groups[entry.case.variant.name, goals(entry.front)][entry] = entry.front
    return list(groups.values())


def identities(entries: list[Entry]) -> pd.DataFrame:
    """Each case's problem, swept values, method and seed. Prefixes keep users' names apart."""
    cases = [entry.case for entry in entries]
    index = pd.Index([entry.number for entry in entries], name="case")
    return pd.DataFrame(
        {
            "problem": [case.variant.name for case in cases],
            **_swept("parameter", [case.variant.swept for case in cases]),
            "method": [case.method for case in cases],
            **_swept("option", [case.swept for case in cases]),
            "seed": pd.array([case.seed for case in cases], dtype="Int64"),
        },
        index=index,
    )


def case_table(entries: list[Entry]) -> pd.DataFrame:
    table = identities(entries).assign(
        label=[entry.case.label for entry in entries],
        state=[entry.outcome.state for entry in entries],
        reason=[entry.outcome.reason for entry in entries],
        points=[len(entry.front or ()) for entry in entries],
        folder=["" if e.front is None else f"{FRONTS}/{e.outcome.key}" for e in entries],
    )
    if not any(entry.validation for entry in entries):
        return table
    return table.assign(
        validation=[e.validation.state if e.validation else "" for e in entries],
        validation_reason=[e.validation.reason if e.validation else "" for e in entries],
        validation_folder=[
            f"{FRONTS}/{e.outcome.key}/{e.validation.key}" if e.validation and e.estimates else ""
            for e in entries
        ],
    )


def point_table(entries: list[Entry]) -> pd.DataFrame:
    known = identities(entries).reset_index()
    renamed = {name: f"objective.{name}" for name in known}
    frames = [
        entry.front.to_frame().reset_index().rename(columns=renamed).assign(case=entry.number)
        for entry in entries
        if entry.front
    ]
    points = pd.concat(frames) if frames else pd.DataFrame(columns=["case", "point"], dtype=int)
    last = [name for name in ("gap", "status") if name in points]
    return known.merge(points[[*points.columns.drop(last), *last]], on="case")


def metric_table(entries: list[Entry]) -> pd.DataFrame:
    named = {entry.case.variant.name for entry in entries if entry.case.baseline}
    frames = [_measure(group, named) for group in comparable(entries)]
    metrics = pd.concat(frames) if frames else pd.DataFrame(columns=["case"], dtype=int)
    return identities(entries).reset_index().merge(metrics, on="case")


def spread_table(entries: list[Entry], metrics: pd.DataFrame) -> pd.DataFrame:
    """A row for each metric of each set of cases that differ only in their seed."""
    known = identities(entries)
    leaders: dict[Any, int] = {}
    leader = {
        entry.number: leaders.setdefault((entry.case.variant, entry.case.recipe), entry.number)
        for entry in entries
    }
    scores = metrics.drop(columns=known.columns).select_dtypes("number")
    long = scores.melt("case", var_name="metric", value_name="value").dropna()
    spread = long.groupby([long["case"].map(leader), "metric"], sort=False)["value"].agg(
        seeds="count", mean="mean", standard_deviation="std", least="min", greatest="max"
    )
    rows = known.drop(columns="seed").reset_index().merge(spread.reset_index(), on="case")
    return rows.drop(columns="case")


def _swept(prefix: str, sweeps: list[Mapping[str, Any]]) -> dict[str, Any]:
    columns = {}
    for key in dict.fromkeys(key for swept in sweeps for key in swept):
        values = [swept.get(key) for swept in sweeps]
        plain = [v if v is None or isinstance(v, int | float | str) else str(v) for v in values]
        columns[f"{prefix}.{key}"] = pd.Series(plain).array
    return columns


def _measure(group: dict[Entry, Front], named: set[str]) -> pd.DataFrame:
    baseline = next((entry for entry in group if entry.case.baseline), next(iter(group)))
    fronts = {str(entry.number): front for entry, front in group.items()}
    metrics = Comparison.of(fronts, str(baseline.number), pairwise=False).metrics
    metrics = metrics.assign(case=[entry.number for entry in group], baseline=baseline.case.label)
    if not baseline.case.baseline and baseline.case.variant.name in named:
        # The named baseline has no front here, and no other may stand in for it.
        return metrics.assign(
            baseline="", centroid_distance=np.nan, centroid_distance_normalised=np.nan
        )
    return metrics

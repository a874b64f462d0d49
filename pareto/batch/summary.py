"""The files that describe a whole study. They are made afresh from its fronts on every run."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pareto.batch import overlays, tables
from pareto.batch.folder import FIGURES
from pareto.batch.result import Study
from pareto.batch.store import Outcome, Store
from pareto.batch.tables import Entry
from pareto.batch.task import Task
from pareto.front import Front
from pareto.io.derived import REPORT
from pareto.io.folders import staging
from pareto.io.tables import write_csv

TABLES = ("cases", "points", "metrics", "spread")
FILES = (*(f"{name}.csv" for name in TABLES), REPORT)
OUTPUTS = (*FILES, FIGURES)
FRONTS_REPORTED = 40


def withdraw(root: Path) -> None:
    """Remove an earlier run's summary, which may describe other cases."""
    drawn = [
        path for path in root.glob(f"{FIGURES}/*") if re.fullmatch(overlays.PATTERN, path.name)
    ]
    for path in (*drawn, *(root / name for name in FILES)):
        path.unlink(missing_ok=True)


def preview(tasks: list[Task], outcomes: Mapping[str, Outcome], store: Store) -> Study:
    cases, empty = tables.case_table(_entries(tasks, outcomes, store)), pd.DataFrame()
    return Study(folder=store.root, cases=cases, points=empty, metrics=empty, spread=empty)


def publish(
    title: str, tasks: list[Task], outcomes: Mapping[str, Outcome], store: Store, interrupted: bool
) -> Study:
    """After Ctrl-C only the tables are written, so as to stop promptly."""
    entries = _entries(tasks, outcomes, store)
    metrics = tables.metric_table(entries)
    result = Study(
        folder=store.root,
        cases=tables.case_table(entries),
        points=tables.point_table(entries),
        metrics=metrics,
        spread=tables.spread_table(entries, metrics),
        interrupted=interrupted,
    )
    with staging(store.root) as scratch:
        for name in TABLES:
            write_csv(getattr(result, name), scratch / f"{name}.csv")
    if not interrupted and any(entry.front for entry in entries):
        draw(title, entries, result)
    return result


def draw(title: str, entries: list[Entry], result: Study) -> None:
    from pareto.plots import write_report

    groups = tables.comparable(entries)
    with staging(result.folder / FIGURES) as scratch:
        overlays.save_overlays(groups, scratch)
    by_problem: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        if entry.front is not None:
            by_problem[entry.case.variant.name].append(entry)
    charts = {}
    for name, own in by_problem.items():
        note = f" (first {FRONTS_REPORTED} of {len(own)})" if len(own) > FRONTS_REPORTED else ""
        shown = own[:FRONTS_REPORTED]
        charts[name + note] = {e.case.label: e.front for e in shown if e.front is not None}
    listed = {"Cases": result.cases.reset_index(), "Metrics": result.metrics}
    if result.spread["seeds"].max() > 1:
        listed["Spread over seeds"] = result.spread[result.spread["seeds"] > 1]
    write_report(charts, result.folder / REPORT, title=title, tables=listed)


def _entries(tasks: list[Task], outcomes: Mapping[str, Outcome], store: Store) -> list[Entry]:
    entries = []
    seen: Counter[str] = Counter()
    for number, task in enumerate(tasks, 1):
        outcome, front = outcomes[task.key], store.load(task.key)
        if outcome.state in ("infeasible", "unbounded"):
            front = None
        elif front is not None and (front.complete or outcome.state == "pending"):
            # A worker may have been stopped between saving its front and saying so.
            outcome = Outcome.of(task.key, front)
        seen[task.case.variant.name] += front is not None
        if front is not None and seen[task.case.variant.name] > FRONTS_REPORTED:
            front = _without_decisions(front)
        entries.append(Entry(number, task.case, outcome, front))
    return entries


def _without_decisions(front: Front) -> Front:
    """The solutions of thousands of fronts would not fit in memory together."""
    bare = (replace(p, x=np.zeros(0), variables={}, reported={}, outcomes=None) for p in front)
    return replace(front, points=tuple(bare))

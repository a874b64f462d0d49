"""The files that describe a whole study. They are made afresh from its fronts on every run."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pareto.base.text import TextTable, evenly
from pareto.base.wording import front_words, words
from pareto.batch import chosen, overlays, tables
from pareto.batch.folder import FIGURES, record_files, recorded_files
from pareto.batch.following import ValidationTask
from pareto.batch.result import Study
from pareto.batch.store import SETTLED, Outcome, Store
from pareto.batch.tables import Entry
from pareto.batch.task import Task
from pareto.describe.tables import MOST_ROWS, metrics_table
from pareto.errors import InputError
from pareto.front import Front
from pareto.io.csv import write_csv
from pareto.io.derived import FRONT_TABLE, METRICS_TABLE, REPORT, is_marked
from pareto.io.export import save_latex
from pareto.io.folders import staging
from pareto.io.fronts import check_front_free, relabel_saved, saved_objectives
from pareto.io.latex import tabular
from pareto.io.system import check_free, patiently
from pareto.io.validations import check_validation_folder, saved_validation

TABLES = ("cases", "points", "metrics", "spread")
FILES = (*(f"{name}.csv" for name in TABLES), REPORT)
OUTPUTS = (*FILES, FIGURES)
CHOSEN_TABLE = "chosen.tex"
FRONTS_REPORTED = 40
# The report shows decisions for as many fronts as have this many values of variables in all.
VALUES_KEPT = 100_000_000


Validations = Mapping[Task, ValidationTask]


def check_own_files(tasks: list[Task], store: Store) -> None:
    """Refuse to write over a file of the user's. Earlier studies had none of these names."""
    for name in set(_further_files(tasks)) - set(recorded_files(store)):
        if (store.root / name).exists():
            raise InputError(f"This study would overwrite {store.root / name}; move that file.")


def _further_files(tasks: list[Task]) -> list[str]:
    variants = {task.case.variant for task in tasks}
    chooses, validates = any(v.choice for v in variants), any(v.validation for v in variants)
    return ["chosen.csv"] * chooses + ["validated.csv"] * validates


def withdraw(
    tasks: list[Task], validations: Validations, outcomes: Mapping[str, Outcome], store: Store
) -> None:
    """Remove an earlier run's summary, which may describe other cases.

    Nothing is removed if a program holds any file that this run will replace.
    """
    root = store.root
    drawn = [
        path for path in root.glob(f"{FIGURES}/*") if re.fullmatch(overlays.PATTERN, path.name)
    ]
    earlier = [*drawn, *(root / name for name in FILES)]
    earlier += filter(is_marked, [root / METRICS_TABLE, root / CHOSEN_TABLE])
    recorded = recorded_files(store)
    earlier += [root / name for name in ("chosen.csv", "validated.csv") if name in recorded]
    check_free(earlier)
    for key in {task.key for task in tasks}:
        if outcomes[key].state in SETTLED:
            check_free(filter(is_marked, [store.path(key) / FRONT_TABLE]))
        else:
            check_front_free(store.path(key))
    for validation in validations.values():
        if validation.folder.exists() and validation.store.checkpoint(validation.key).exists():
            check_validation_folder(validation.folder)
    if added := [name for name in _further_files(tasks) if name not in recorded]:
        record_files(store, [*recorded, *added])
    for path in earlier:
        patiently(path.unlink, True)
    if set(recorded) - set(_further_files(tasks)):
        record_files(store, _further_files(tasks))


def preview(
    tasks: list[Task], validations: Validations, outcomes: Mapping[str, Outcome], store: Store
) -> Study:
    cases, empty = tables.case_table(_entries(tasks, validations, outcomes, store)), pd.DataFrame()
    return Study(folder=store.root, cases=cases, points=empty, metrics=empty, spread=empty)


def publish(
    title: str,
    tasks: list[Task],
    validations: Validations,
    outcomes: Mapping[str, Outcome],
    store: Store,
    interrupted: bool,
) -> Study:
    """Write the tables, figures and report. After Ctrl-C only the CSV files, to stop promptly."""
    if not interrupted:
        _save_labels(tasks, store)
    entries = _entries(tasks, validations, outcomes, store)
    metrics = tables.metric_table(entries)
    result = Study(
        folder=store.root,
        cases=tables.case_table(entries),
        points=tables.point_table(entries),
        metrics=metrics,
        spread=tables.spread_table(entries, metrics),
        interrupted=interrupted,
        chosen=chosen.chosen_table(entries),
        validated=chosen.validated_table(entries),
        _shown=_headed(list(chosen.chosen_tables(entries))),
    )
    with staging(store.root) as scratch:
        for name in (*TABLES, *(Path(file).stem for file in _further_files(tasks))):
            write_csv(getattr(result, name), scratch / f"{name}.csv")
    if not interrupted and any(entry.front for entry in entries):
        _save_latex(entries, result)
        draw(title, entries, result)
    return result


def _headed(named: list[tuple[str, TextTable]]) -> dict[str, TextTable]:
    """A sweep that changes a problem's objectives gives that problem several tables."""
    seen: Counter[str] = Counter()
    headed = {}
    for name, table in named:
        seen[name] += 1
        headed[f"Chosen plans of {name}" + f" ({seen[name]})" * (seen[name] > 1)] = table
    return headed


def _save_labels(tasks: list[Task], store: Store) -> None:
    """Labels and units are no part of a front's key, so a saved front may have earlier ones."""
    for key, task in {task.key: task for task in tasks}.items():
        folder = store.path(key)
        if saved_objectives(folder) not in (None, task.objectives):
            from pareto.plots.fronts import save_front_figure

            relabel_saved(folder, task.objectives)
            if (front := store.load(key)) is not None:
                save_front_figure(front, folder)


def _save_latex(entries: list[Entry], result: Study) -> None:
    for entry in entries:
        if entry.front is not None:
            save_latex(entry.front.to_latex(), _folder(entry, result) / FRONT_TABLE)
    # A name may take two lines.
    table = _scores(result, MOST_ROWS // 2)
    save_latex(tabular(table, columns=2), result.folder / METRICS_TABLE)
    if shown := result._shown:
        # The problem is named only where there are several.
        noted = (
            replace(t, notes=[f"{name}."] * (len(shown) > 1) + [*t.notes])
            for name, t in shown.items()
        )
        save_latex("\n".join(map(tabular, noted)), result.folder / CHOSEN_TABLE)


def _folder(entry: Entry, result: Study) -> Path:
    return result.folder / result.cases.loc[entry.number, "folder"]


def _scores(result: Study, most: int) -> TextTable:
    """The metrics of at most so many cases, for a reader."""
    count = len(result.metrics)
    metrics = result.metrics.iloc[evenly(range(count), most)]
    keys = {"Problem": list(metrics["problem"])} if result.cases["problem"].nunique() > 1 else {}
    table = metrics_table(metrics, keys | {"Case": list(result.cases["label"][metrics["case"]])})
    cut = [f"{most} of {count:,} cases; metrics.csv has them all."] * (count > most)
    return replace(table, notes=[*table.notes, *cut])


def _in_words(frame: pd.DataFrame) -> pd.DataFrame:
    spelt = {"method": front_words, "metric": words}
    frame = frame.assign(**{name: frame[name].map(spelt[name]) for name in spelt if name in frame})
    return frame.rename(columns=lambda name: words(name.rpartition(".")[2]))


def draw(title: str, entries: list[Entry], result: Study) -> None:
    from pareto.plots import write_report

    groups = tables.comparable(entries)
    with staging(result.folder / FIGURES, rescue=False) as scratch:
        overlays.save_overlays(groups, scratch)
    by_problem: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        if entry.front is not None:
            by_problem[entry.case.variant.name].append(entry)
    charts, validations = {}, {}
    for name, own in by_problem.items():
        note = f" (first {FRONTS_REPORTED} of {len(own)})" if len(own) > FRONTS_REPORTED else ""
        shown = own[:FRONTS_REPORTED]
        charts[name + note] = {e.case.label: e.front for e in shown if e.front is not None}
        for entry in shown:
            saved = entry.estimates
            if entry.front and (
                saved := saved or saved_validation(entry.front, _folder(entry, result))
            ):
                validations[name + note, entry.case.label] = saved
    scores = _scores(result, len(entries))
    listed = {name: pd.DataFrame(t.rows, columns=t.header) for name, t in result._shown.items()}
    listed |= {
        "Cases": _in_words(result.cases.reset_index().drop(columns="label")),
        "Metrics": pd.DataFrame(scores.rows, columns=scores.header),
    }
    if "risk_measure" in result.metrics:
        within = result.metrics["risk_measure"].fillna("-").to_list()
        listed["Metrics"]["Scored among fronts of"] = within
    if result.spread["seeds"].max() > 1:
        listed["Spread over seeds"] = _in_words(result.spread[result.spread["seeds"] > 1])
    path = result.folder / REPORT
    write_report(charts, path, title=title, tables=listed, validations=validations)


def _entries(
    tasks: list[Task], validations: Validations, outcomes: Mapping[str, Outcome], store: Store
) -> list[Entry]:
    entries = []
    seen: Counter[str] = Counter()
    values = 0
    for number, task in enumerate(tasks, 1):
        outcome, front = outcomes[task.key], store.load(task.key)
        if outcome.state in ("infeasible", "unbounded"):
            front = None
        elif front is not None and (front.complete or outcome.state == "pending"):
            # A worker may have been stopped between saving its front and saying so.
            outcome = Outcome.of(task.key, front)
        seen[task.case.variant.name] += front is not None
        if front is not None:
            front = replace(front, objectives=task.objectives)
            size = sum(point.x.size for point in front)
            if seen[task.case.variant.name] > FRONTS_REPORTED or values + size > VALUES_KEPT:
                front = _without_decisions(front)
            else:
                values += size
        entry = Entry(number, task.case, outcome, front)
        entries.append(
            _validated(entry, validations[task], outcomes) if task in validations else entry
        )
    return entries


def _validated(entry: Entry, task: ValidationTask, outcomes: Mapping[str, Outcome]) -> Entry:
    found = task.outcome(entry.front)
    if entry.outcome.state in ("infeasible", "unbounded"):
        found = Outcome(task.key, "skipped", "there is no front")
    elif found.state not in SETTLED:
        # Only this run knows why it failed.
        found = outcomes.get(task.key, found)
    return replace(
        entry, validation=found, estimates=task.saved(entry.front) if entry.front else None
    )


def _without_decisions(front: Front) -> Front:
    """The front with only its points' values, since many solutions would not fit in memory."""
    # Where no measure is recorded, only the outcomes show which fronts have the same one.
    recorded = any(objective.measure for objective in front.objectives)
    bare = (
        replace(
            p, x=np.zeros(0), variables={}, reported={}, outcomes=None if recorded else p.outcomes
        )
        for p in front
    )
    return replace(front, points=tuple(bare))

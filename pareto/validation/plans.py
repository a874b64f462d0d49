"""Plans as users give them, and their first stages in a program's own order."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pareto.analysis.choice import Choice
from pareto.base.labels import Block, Floats, Integers, name_at
from pareto.base.scaling import Scaling, broken_rows
from pareto.base.squares import exact
from pareto.errors import InputError, unknown
from pareto.front import Front, Point
from pareto.program.naming import INTERNAL, first_stage_names
from pareto.program.program import StochasticProgram
from pareto.program.stages import FIRST_STAGE
from pareto.runtime.run import Run
from pareto.search.checked import CheckedModel
from pareto.search.recourse.evaluator import SAVED
from pareto.search.recourse.weighted import Rule
from pareto.solvers.protocol import Task


@dataclass(frozen=True, eq=False)
class Plan:
    """A point's first stage, or one that was written by hand."""

    label: Hashable
    point: Point | None = None
    # By variable, if it is no point.
    values: Mapping[str, Any] = field(default_factory=dict)
    # The front that the point is of, where that is known.
    front: Front | None = None
    # How its recourse weighs the objectives, on the point's own outcomes; None for least cost.
    rule: Rule | None = None

    @property
    def name(self) -> str:
        return f"Point {self.label}" if isinstance(self.label, int) else f"The plan {self.label!r}"


def plans_of(given: Any) -> list[Plan]:
    """From a point, a front, first-stage values, or a dict or list of those."""
    if isinstance(given, Front):
        plans = [Plan(number, point, front=given) for number, point in enumerate(given)]
    elif isinstance(given, Point | Choice) or (isinstance(given, Mapping) and _are_values(given)):
        plans = _labelled("plan", given)
    elif isinstance(given, Mapping | list | tuple):
        pairs = given.items() if isinstance(given, Mapping) else enumerate(given)
        plans = [plan for label, each in pairs for plan in _labelled(label, each)]
    else:
        raise InputError(f"plans must be a Point, a Front or a dict, not a {type(given).__name__}.")
    labels = [plan.label for plan in plans]
    if not plans:
        raise InputError("There are no plans to evaluate.")
    for label in [label for label in labels if labels.count(label) > 1][:1]:
        raise InputError(f"Two plans have the label {label!r}; give each its own.")
    return plans


def _are_values(given: Mapping[Any, Any]) -> bool:
    plans = Point | Choice | Front | Mapping
    return bool(given) and not any(isinstance(each, plans) for each in given.values())


def _labelled(label: Hashable, given: Any) -> list[Plan]:
    if isinstance(given, Front):
        if not len(given):
            raise InputError(f"The front {label!r} has no points.")
        return [replace(plan, label=f"{label}[{plan.label}]") for plan in plans_of(given)]
    if isinstance(given, Point):
        return [Plan(label, given)]
    if isinstance(given, Choice):
        return [Plan(label, given.point)]
    if not isinstance(given, Mapping):
        raise InputError(
            f"The plan {label!r} is a {type(given).__name__}. Give a Point, a Front, or a dict of "
            "values by first-stage variable."
        )
    return [Plan(label, values=dict(given))]


def first_stage(program: StochasticProgram, plan: Plan, run: Run) -> Floats:
    """The plan's value for each first-stage column of the program."""
    known = _written(program, plan) if plan.point is None else carried(program, plan.point)
    values, first = known[program.first_columns], program.first
    values = np.where(np.isnan(values) & (first.lower == first.upper), first.lower, values)
    if np.isnan(values).any():
        named = np.zeros(known.size + 1, dtype=bool)
        for name, block in program.variables.items():
            named[block.positions] |= name != INTERNAL
        for column in program.first_columns[np.isnan(values) & named[program.first_columns]][:1]:
            raise InputError(
                f"{plan.name} has no value for {name_at(program.variables, column, 'column')}, "
                "which is in the first stage of the fresh problem."
            )
        values = _with_helpers(program, plan, values, run)
    return exact(values, first.squares)


def check_first_stage(
    program: StochasticProgram, scaling: Scaling, plan: Plan, values: Floats
) -> None:
    """Refuse a plan that breaks a bound or a row that is common to all scenarios."""
    if found := first_stage_fault(program, scaling, plan, values):
        raise InputError(f"{found[0]} in the fresh problem.{found[1]}")


def first_stage_fault(
    program: StochasticProgram, scaling: Scaling, plan: Plan, values: Floats
) -> tuple[str, str] | None:
    """What the plan breaks in the first stage, and advice on it."""
    first = program.first
    units, factors = scaling.columns[: first.width], scaling.rows[: first.A.shape[0]]
    excess = np.maximum(first.lower - values, values - first.upper)
    outside = excess > SAVED * units + 1e-9 * np.abs(values)
    fractional = first.integer & (np.abs(values - values.round()) > SAVED)
    for place in np.flatnonzero(outside | fractional)[:1]:
        name = name_at(program.variables, program.first_columns[place], "column")
        fault = "is outside its bounds" if outside[place] else "must be whole"
        advice = " First-stage bounds must not depend on the scenarios." * bool(plan.point)
        return f"{plan.name}: {name} = {values[place]:g} {fault}", advice
    for row in broken_rows(first.A, values, first.row_lower, first.row_upper, SAVED / factors)[0]:
        advice = " If that constraint differs between scenarios, index it by scenario."
        return f"{plan.name} breaks {program.first_stage_row_name(row)}", advice
    return None


def carried(program: StochasticProgram, point: Point) -> Floats:
    """By column of the program; NaN where the point has none. They are matched by variable name
    and labels, whatever their order."""
    first = np.r_[program.of_column == FIRST_STAGE, False]
    wanted = {name: b for name, b in program.variables.items() if first[b.positions].any()}
    values, unmatched = np.full(first.size - 1, np.nan), {}
    for name, block in wanted.items():
        own, present = point.variables.get(name), block.positions >= 0
        alike = own and list(own.coords.items()) == list(block.coords.items())
        if own and alike and np.array_equal(own.positions >= 0, present):
            values[block.positions[present]] = point.x[own.positions[present]]
        else:
            unmatched[name] = block
    theirs = {name: point.variables[name] for name in unmatched if name in point.variables}
    known = dict(_elements(theirs))
    for key, column in _elements(unmatched):
        # A column may have several names, as copies of the first stage do.
        if key in known:
            values[column] = point.x[known.pop(key)]
    for name, labels in known:
        positions = wanted[name].positions
        is_whole = first[positions[positions >= 0]].all() and name != INTERNAL
        # One decision may stand under the label of every scenario, and those labels may differ.
        is_whole &= program.tree.axis(name) not in wanted[name].coords or INTERNAL not in wanted
        if is_whole and not np.isnan(values[positions[positions >= 0]]).any():
            raise InputError(
                f"The fresh problem lacks {name}{[label for _, label in labels]}, which the "
                "front decides. Build both in the same way."
            )
    return values


def _elements(blocks: Mapping[str, Block]) -> Iterator[tuple[tuple[str, tuple], int]]:
    """Each element's name and labels, as text since a saved front may hold them so."""
    for name, block in blocks.items():
        ticks = [[(key, str(label)) for label in on] for key, on in block.coords.items()]
        for place, column in np.ndenumerate(block.positions):
            if column >= 0:
                labels = sorted(axis[i] for axis, i in zip(ticks, place, strict=True))
                yield (name, tuple(labels)), int(column)


def _written(program: StochasticProgram, plan: Plan) -> Floats:
    """As `carried`, from values by variable."""
    first = np.r_[program.of_column == FIRST_STAGE, False]
    values = np.full(first.size - 1, np.nan)
    for name, given in plan.values.items():
        if (block := program.variables.get(name)) is None or name == INTERNAL:
            raise unknown("variable", name, set(program.variables) - {INTERNAL})
        if not first[block.positions].any():
            names = ", ".join(first_stage_names(program.variables, program.of_column))
            raise InputError(f"{plan.name} sets {name}, but the first stage is only: {names}.")
        elements = np.flatnonzero(first[block.positions])
        labels = block.table(np.zeros(first.size), elements).drop(columns="value")
        # Copies of the first stage are one decision, whatever the scenario.
        columns = block.positions[block.positions >= 0]
        if not first[columns].all() or np.unique(columns).size < columns.size:
            labels = labels.drop(columns=[program.tree.axis(name)], errors="ignore")
        try:
            numbers = _by_element(given, labels, block, elements)
        except (TypeError, ValueError) as error:
            raise InputError(f"{plan.name}: its {name} does not fit, as {error}.") from None
        values[block.positions.ravel()[elements]] = numbers
    return values


def _by_element(given: Any, labels: pd.DataFrame, block: Block, elements: Integers) -> Floats:
    """From a number for all, an array in the variable's shape, or values by label."""
    if hasattr(given, "dims") and given.dims:
        given = given.to_series()
    if isinstance(given, pd.DataFrame):
        given = given.stack()
    if isinstance(given, Mapping | pd.Series):
        series = pd.Series(given, dtype=float)
        if set(series.index.names) == set(labels.columns) and series.index.nlevels > 1:
            series = series.reorder_levels(list(labels.columns))
        known = {_text(key): value for key, value in series.dropna().items()}
        wanted = [_text(key) for key in labels.itertuples(index=False)]
        for key in sorted(known.keys() - set(wanted))[:1]:
            raise ValueError(f"the variable has no element {list(key)}")
        numbers = np.array([known.get(key, np.nan) for key in wanted])
    else:
        array = np.asarray(given, dtype=float)
        if array.shape == block.positions.shape:
            array = array.ravel()[elements]
        if array.ndim and array.size != len(labels):
            raise ValueError(f"it has the shape {array.shape}, and not {block.positions.shape}")
        if array.ndim > 1 and len(labels.columns) == len(block.coords):
            raise ValueError(f"it has the shape {array.shape}, and not {block.positions.shape}")
        numbers = np.broadcast_to(array.ravel(), len(labels))
    if np.isinf(numbers).any():
        raise ValueError("it has an infinite number")
    return numbers


def _text(key: Any) -> tuple[str, ...]:
    parts = key if isinstance(key, tuple) else (key,)
    return sum((_text(p) if isinstance(p, tuple) else (str(p),) for p in parts), ())


def _with_helpers(program: StochasticProgram, plan: Plan, values: Floats, run: Run) -> Floats:
    """The unnamed columns of special constraints and squares follow from the others."""
    first, known = program.first, ~np.isnan(values)
    task = Task(
        costs=np.zeros(first.width),
        lower=np.where(known, values, first.lower),
        upper=np.where(known, values, first.upper),
        row_lower=first.row_lower,
        row_upper=first.row_upper,
    )
    model = CheckedModel(run, first.A, first.integer & ~known)
    [result] = run.map(model.solve, [task])
    run.check()
    if result is None or result.x is None:
        raise InputError(f"{plan.name} breaks a constraint of the first stage.")
    return result.x

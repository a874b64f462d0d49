"""The recourse that a user asked to keep, with the model's labels."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pareto.base.labels import Floats, Integers
from pareto.errors import unknown
from pareto.program.naming import INTERNAL
from pareto.program.program import StochasticProgram
from pareto.program.split import Split
from pareto.program.stages import FIRST_STAGE, SCENARIO


@dataclass(frozen=True, eq=False)
class Kept:
    """One variable's elements in one draw."""

    # Each element's scenario, by its place among the possible ones; None in the first stage.
    scenarios: Integers | None
    # Its other labels, a column a dimension.
    labels: pd.DataFrame
    # Its place in a plan followed by that plan's recourse, scenario by scenario.
    places: Integers
    # A row a plan.
    values: Floats

    def for_plans(self, count: int) -> "Kept":
        return replace(self, values=np.full((count, self.places.size), np.nan))

    def take(self, row: int, plan: Floats, recourse: Floats) -> None:
        self.values[row] = np.r_[plan, recourse.ravel()][self.places]


def blank(program: StochasticProgram, name: str, possible: Integers) -> Kept:
    """A variable's elements in the scenarios that are `possible`, as yet for no plan."""
    if (block := program.variables.get(name)) is None or name == INTERNAL:
        raise unknown("variable", name, set(program.variables) - {INTERNAL})
    if placed := program.nodes:
        # The places are then those of the program's columns.
        found = placed.by_node(program.variables, name)
        if (found.owners == FIRST_STAGE).all():
            return Kept(None, found.labels, found.columns, np.zeros((0, found.columns.size)))
        labels, columns, owners = placed.by_scenario(found)
        shown = np.isin(owners, possible)
        places, labels = np.searchsorted(possible, owners[shown]), labels[shown]
        return Kept(places, labels, columns[shown], np.zeros((0, shown.sum())))
    layout, nodes = program.split.layout, program.of_column
    elements = np.flatnonzero(block.positions >= 0)
    columns = block.positions.ravel()[elements]
    labels = block.table(np.zeros(nodes.size), elements).drop(columns="value")
    places, first = np.full(nodes.size + 1, -1), layout.first_columns
    own = layout.columns[possible]
    places[own], places[first] = (
        first.size + np.arange(own.size).reshape(own.shape),
        range(first.size),
    )
    scenarios = None
    if (nodes[columns] != FIRST_STAGE).any():
        owners = nodes[columns]
        if dimension := _dimension(program, name):
            axis = list(block.coords).index(dimension)
            ticks = np.unravel_index(elements, block.positions.shape)[axis]
            # A first-stage element may be listed under each scenario.
            owners = np.where(owners == FIRST_STAGE, ticks, owners)
            labels = labels.drop(columns=labels.columns[axis])
        shown = np.isin(owners, possible)
        scenarios = np.searchsorted(possible, owners[shown])
        columns, labels = columns[shown], labels[shown].reset_index(drop=True)
    return Kept(scenarios, labels, places[columns], np.zeros((0, columns.size)))


def _dimension(program: StochasticProgram, name: str) -> str | None:
    """That along which the variable has the scenarios, if it has one."""
    if isinstance(program.given, Split):
        return program.tree.dimension or SCENARIO
    axes = program.given.tables(program.variables[name], program.of_column)
    return next((dimension for dimension, _ in axes), None)


def series(
    name: str,
    draws: Sequence[Kept],
    sizes: Sequence[int],
    plans: Sequence[Hashable],
    scenarios: pd.Index,
) -> pd.Series:
    """By plan, then scenario, then the variable's labels. `sizes` count each draw's scenarios."""
    if draws[0].scenarios is None:
        labels, values = draws[0].labels, draws[0].values
    else:
        starts = np.repeat(np.cumsum([0, *sizes[:-1]]), [each.places.size for each in draws])
        places = starts + np.concatenate([np.asarray(each.scenarios) for each in draws])
        order = np.argsort(places, kind="stable")
        labels = pd.concat([each.labels for each in draws], ignore_index=True).iloc[order]
        labels.insert(0, scenarios.name, scenarios[places[order]], allow_duplicates=True)
        values = np.hstack([each.values for each in draws])[:, order]
    levels = [pd.Index(plans, name="plan", tupleize_cols=False).repeat(values.shape[1])]
    rows = np.tile(np.arange(values.shape[1]), len(plans))
    levels += [
        pd.Index(column.iloc[rows], name=key, tupleize_cols=False) for key, column in labels.items()
    ]
    index = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0]
    return pd.Series(values.ravel(), index, name=name)

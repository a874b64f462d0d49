"""Carry a point's first-stage decisions over to the same model on other scenarios."""

from collections.abc import Iterator, Mapping

import numpy as np

from pareto.base.labels import Block, Flags, Floats, Integers
from pareto.errors import InputError
from pareto.front import Front, Point
from pareto.problem import FEASIBILITY, FIRST_STAGE, Problem
from pareto.risk.objectives import SCENARIO_ROWS
from pareto.search.recourse import Recourse

# A saved plan met its rows to the solver's tolerance, so this must be looser.
SLACK = 10 * FEASIBILITY


def check_unchanged(front: Front, problem: Problem) -> None:
    """Refuse a reloaded problem in which the saved points are infeasible or have other values."""
    for number, point in enumerate(front):
        if front.names != problem.names or point.x.size != problem.A.shape[1]:
            fault = "its variables or objectives differ"
        elif broken := problem.violation(point.x):
            fault = f"at point {number}, {broken}"
        elif not np.allclose(problem.evaluate(point.x), point.values, rtol=1e-8, atol=1e-8):
            fault = f"point {number} now has the values {problem.evaluate(point.x).tolist()}"
        else:
            continue
        raise InputError(f"The problem no longer matches the saved front: {fault}. Solve it again.")


def check_same_objectives(front: Front, fresh: Problem) -> None:
    assert fresh.stages is not None
    measure, sense = fresh.stages.measure, fresh.stages.sense
    same = front.names[:2] == fresh.names[:2]
    for point in front if same else ():
        assert point.outcomes is not None and front.probabilities is not None
        risk = measure.evaluate(point.outcomes, front.probabilities, sense)
        same = same and abs(risk - point.values[1]) <= 1e-8 * np.abs(point.outcomes).max() + 1e-8
    if not same:
        raise InputError(
            f"The fresh problem has {fresh.names[0]} and {measure!r}, but the front was made for "
            f"{front.names[0]} and {front.objectives[1].title}. Build both in the same way."
        )


def check_separable(recourse: Recourse) -> None:
    problem, stages = recourse.problem, recourse.stages
    remedy = (
        "so scenarios cannot be solved one at a time. Give a decision common to all scenarios no "
        "scenario index (with Pyomo or gurobipy, list it in first_stage=)."
    )
    for row in recourse.coupling_rows[:1]:
        raise InputError(f"{problem.row_name(row)} couples several scenarios, {remedy}")
    scenarios, columns = stages.outcomes.nonzero()
    owners = stages.of_column[columns]
    for entry in np.flatnonzero((owners != FIRST_STAGE) & (owners != scenarios))[:1]:
        raise InputError(
            f"The outcome of scenario {stages.labels[scenarios[entry]]} uses "
            f"{problem.column_name(columns[entry])}, which couples several scenarios, {remedy}"
        )


class Transfer:
    """Matches first-stage columns by variable name and labels, whatever their order."""

    def __init__(self, variables: Mapping[str, Block], recourse: Recourse) -> None:
        self.problem, self.recourse = recourse.problem, recourse
        first = recourse.stages.of_column == FIRST_STAGE
        wanted = {name: b for name, b in self.problem.variables.items() if _has(b, first)}
        known = dict(_elements({name: variables[name] for name in wanted if name in variables}))
        sources = np.full(first.size, -1)
        for key, column in _elements(wanted):
            sources[column] = known.pop(key, -1)
        self.sources = sources[recourse.first_stage]
        for column in recourse.first_stage[self.sources < 0][:1]:
            raise InputError(
                f"The front has no value for {self.problem.column_name(column)}, which is in the "
                "first stage of the fresh problem. Build both in the same way."
            )
        for name, labels in known:
            if first[wanted[name].positions[wanted[name].positions >= 0]].all():
                raise InputError(
                    f"The fresh problem lacks {name}{[label for _, label in labels]}, which the "
                    "front decides. Build both in the same way."
                )
        self._rows = self.problem.A[recourse.first_stage_rows]

    def plan(self, point: Point) -> Floats:
        """A solution of the fresh problem in which only the first stage is set."""
        x = np.zeros(self.problem.A.shape[1])
        x[self.recourse.first_stage] = point.x[self.sources]
        return x

    def ruled_out(self, x: Floats) -> Flags:
        """The scenarios that the first stage makes infeasible all by itself."""
        problem, first, rows = (
            self.problem,
            self.recourse.first_stage,
            self.recourse.first_stage_rows,
        )
        for column in first[outside(x[first], problem.lower[first], problem.upper[first])][:1]:
            raise InputError(
                f"{problem.column_name(column)} = {x[column]:g} is outside its bounds in the fresh "
                "problem. First-stage bounds must not depend on the scenarios."
            )
        broken = rows[outside(self._rows @ x, problem.row_lower[rows], problem.row_upper[rows])]
        owners = self._scenario_of_rows()[broken] if broken.size else broken
        for row in broken[owners < 0][:1]:
            raise InputError(
                f"The front's first stage breaks {problem.row_name(row)} in the fresh problem. "
                "Index that constraint by scenario, or keep it the same in both."
            )
        return np.isin(np.arange(len(self.recourse.stages.labels)), owners)

    def _scenario_of_rows(self) -> Integers:
        ((dimension, labels),) = self.problem.constraints[SCENARIO_ROWS].coords.items()
        index_of = {str(label): index for index, label in enumerate(labels)}
        owners = np.full(self.problem.A.shape[0], -1)
        for block in self.problem.constraints.values():
            alike = [
                name for name, on in block.coords.items() if set(map(str, on)) == set(index_of)
            ]
            axes = [dimension] if dimension in block.coords else alike
            if len(axes) == 1:
                parts = np.moveaxis(block.positions, list(block.coords).index(axes[0]), 0)
                for label, rows in zip(block.coords[axes[0]], parts, strict=True):
                    owners[np.extract(rows >= 0, rows)] = index_of.get(str(label), -1)
        return owners


def outside(values: Floats, lower: Floats, upper: Floats) -> Flags:
    slack = SLACK + 1e-9 * np.abs(values)
    return (values < lower - slack) | (values > upper + slack)


def _has(block: Block, chosen: Flags) -> bool:
    return bool((chosen[block.positions] & (block.positions >= 0)).any())


def _elements(blocks: Mapping[str, Block]) -> Iterator[tuple[tuple[str, tuple], int]]:
    """Each element's name and labels, as text since a saved front may hold them so."""
    for name, block in blocks.items():
        ticks = [[(key, str(label)) for label in on] for key, on in block.coords.items()]
        for place, column in np.ndenumerate(block.positions):
            if column >= 0:
                labels = sorted(axis[i] for axis, i in zip(ticks, place, strict=True))
                yield (name, tuple(labels)), int(column)

"""Carry a point's first-stage decisions over to the same model on other scenarios."""

from collections.abc import Iterator, Mapping

import numpy as np

from pareto.base.labels import Block, Flags, Floats, Integers
from pareto.base.scaling import FEASIBILITY, broken_rows
from pareto.errors import InputError
from pareto.front import Front, Point
from pareto.problem import FIRST_STAGE, Problem
from pareto.risk.objectives import SCENARIO_ROWS
from pareto.search.recourse import Recourse, coupling

# A saved plan met its rows to a solver's tolerance, perhaps under another scaling.
SAVED = 100 * FEASIBILITY


def check_unchanged(front: Front, problem: Problem) -> None:
    """Refuse a reloaded problem in which the saved points are infeasible or have other values."""
    for number, point in enumerate(front):
        if front.names != problem.names or point.x.size != problem.A.shape[1]:
            fault = "its variables or objectives differ"
        elif broken := problem.violation(point.x, tolerance=SAVED):
            fault = f"at point {number}, {broken}"
        elif (abs(problem.evaluate(point.x) - point.values) > 1e-8 * _size(problem, point)).any():
            fault = f"point {number} now has the values {problem.evaluate(point.x).tolist()}"
        else:
            continue
        raise InputError(f"The problem no longer matches the saved front: {fault}. Solve it again.")


def _size(problem: Problem, point: Point) -> Floats:
    """The size of each objective's terms, which is what its rounding errors go by."""
    return np.abs(problem.costs) @ (np.abs(point.x) + problem.scaling.columns) + abs(
        problem.offsets
    )


def check_same_objectives(front: Front, fresh: Problem) -> None:
    assert fresh.stages is not None
    measure, sense = fresh.stages.measure, fresh.stages.sense
    same = front.names[:2] == fresh.names[:2]
    for point in front if same else ():
        assert point.outcomes is not None and front.probabilities is not None
        risk = measure.evaluate(point.outcomes, front.probabilities, sense)
        same = same and abs(risk - point.values[1]) <= 1e-8 * max(
            *np.abs(point.outcomes), abs(risk)
        )
    if not same:
        raise InputError(
            f"The fresh problem has {fresh.names[0]} and {measure!r}, but the front was made for "
            f"{front.names[0]} and {front.objectives[1].title}. Build both in the same way."
        )


def check_separable(problem: Problem) -> None:
    if fault := coupling(problem):
        raise InputError(
            f"Scenarios cannot be solved one at a time: {fault}. Give a decision common to all "
            "scenarios no scenario index (with Pyomo or gurobipy, list it in first_stage=)."
        )


class Transfer:
    """Matches first-stage columns by variable name and labels, whatever their order."""

    def __init__(self, variables: Mapping[str, Block], recourse: Recourse) -> None:
        self.problem, self.recourse = recourse.model.problem, recourse
        first = recourse.stages.of_column == FIRST_STAGE
        wanted = {name: b for name, b in self.problem.variables.items() if _has(b, first)}
        known = dict(_elements({name: variables[name] for name in wanted if name in variables}))
        sources = np.full(first.size, -1)
        for key, column in _elements(wanted):
            # A column may have several names, as copies of the first stage do.
            sources[column] = known.pop(key, sources[column])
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
        self._rows = recourse.model.rows[recourse.first_stage_rows][:, recourse.first_stage]

    def plan(self, point: Point) -> Floats:
        """The point's first stage, in the fresh problem's order and scale."""
        return point.x[self.sources] / self.recourse.model.units[self.recourse.first_stage]

    def ruled_out(self, plan: Floats) -> Flags:
        """The scenarios that the plan makes infeasible all by itself."""
        problem, model = self.problem, self.recourse.model
        first, rows = self.recourse.first_stage, self.recourse.first_stage_rows
        excess = np.maximum(model.lower[first] - plan, plan - model.upper[first])
        if (outside := excess > SAVED + 1e-9 * np.abs(plan)).any():
            column, value = first[outside][0], (plan * model.units[first])[outside][0]
            raise InputError(
                f"{problem.column_name(column)} = {value:g} is outside its bounds in the fresh "
                "problem. First-stage bounds must not depend on the scenarios."
            )
        lower, upper = model.row_lower[rows], model.row_upper[rows]
        broken = rows[broken_rows(self._rows, plan, lower, upper, SAVED)[0]]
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

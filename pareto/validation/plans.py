"""Carry a point's first-stage decisions over to the same model on other scenarios."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from pareto.base.labels import Block, Flags, Floats, name_at
from pareto.base.scaling import Scaling, broken_rows
from pareto.errors import InputError
from pareto.front import Front, Point
from pareto.problem import Problem, program_of
from pareto.program.program import StochasticProgram
from pareto.program.stages import FIRST_STAGE
from pareto.search.recourse.evaluator import SAVED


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


def program_for(fresh: Problem) -> StochasticProgram:
    if (program := program_of(fresh)) is None:
        raise InputError("This problem has no scenarios; build it with pareto.mean_risk.")
    return program


def check_same_objectives(front: Front, fresh: Problem, program: StochasticProgram) -> None:
    measure, sense = program.risk.measure, program.risk.sense
    same = front.names[:2] == fresh.names[:2]
    for point in front if same else ():
        assert point.outcomes is not None and front.probabilities is not None
        risk = measure.evaluate(point.outcomes, front.probabilities, sense)
        same = (
            same and abs(risk - point.values[1]) <= 1e-8 * np.abs(np.r_[point.outcomes, risk]).max()
        )
    if not same:
        raise InputError(
            f"The fresh problem has {fresh.names[0]} and {measure!r}, but the front was made for "
            f"{front.names[0]} and {front.objectives[1].title}. Build both in the same way."
        )


def plans_in(
    program: StochasticProgram, variables: Mapping[str, Block], points: Sequence[Point]
) -> Floats:
    """The points' first stages in the program's order, a row each. `variables` are the points'.

    Columns are matched by variable name and labels, whatever their order.
    """
    first, columns = program.of_column == FIRST_STAGE, program.first_columns
    wanted = {name: block for name, block in program.variables.items() if _has(block, first)}
    sources, unmatched = np.full(first.size, -1), {}
    for name, block in wanted.items():
        own, present = variables.get(name), block.positions >= 0
        alike = own and list(own.coords.items()) == list(block.coords.items())
        if own and alike and np.array_equal(own.positions >= 0, present):
            sources[block.positions[present]] = own.positions[present]
        else:
            unmatched[name] = block
    known = dict(_elements({name: variables[name] for name in unmatched if name in variables}))
    for key, column in _elements(unmatched):
        # A column may have several names, as copies of the first stage do.
        sources[column] = known.pop(key, sources[column])
    for column in columns[sources[columns] < 0][:1]:
        raise InputError(
            f"The front has no value for {name_at(program.variables, column, 'column')}, which is "
            "in the first stage of the fresh problem. Build both in the same way."
        )
    for name, labels in known:
        if first[wanted[name].positions[wanted[name].positions >= 0]].all():
            raise InputError(
                f"The fresh problem lacks {name}{[label for _, label in labels]}, which the "
                "front decides. Build both in the same way."
            )
    return np.array([point.x[sources[columns]] for point in points])


def check_first_stage(program: StochasticProgram, scaling: Scaling, plans: Floats) -> None:
    """Refuse plans that break a bound or a row that is common to all scenarios."""
    first = program.split.first
    units, factors = scaling.columns[: first.width], scaling.rows[: first.A.shape[0]]
    for plan in plans:
        excess = np.maximum(first.lower - plan, plan - first.upper)
        for place in np.flatnonzero(excess > SAVED * units + 1e-9 * np.abs(plan))[:1]:
            name = name_at(program.variables, program.first_columns[place], "column")
            raise InputError(
                f"{name} = {plan[place]:g} is outside its bounds in the fresh problem. "
                "First-stage bounds must not depend on the scenarios."
            )
        for row in broken_rows(first.A, plan, first.row_lower, first.row_upper, SAVED / factors)[0]:
            raise InputError(
                f"The front's first stage breaks {program.first_stage_row_name(row)} in the fresh "
                "problem. Index that constraint by scenario, or keep it the same in both."
            )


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

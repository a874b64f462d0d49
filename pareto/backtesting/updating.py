"""Within one period, the stages of a forecast's tree in turn: each is solved again as it comes."""

from dataclasses import replace

import numpy as np

from pareto.backtesting.realised import forecast_program, sources_of
from pareto.base.labels import Floats, Integers
from pareto.errors import InfeasibleError, InputError
from pareto.problem import Problem, problem_of
from pareto.program.conditioning import advanced, as_modelled, broken_by, with_fixed
from pareto.program.naming import INTERNAL
from pareto.program.program import StochasticProgram
from pareto.search.recourse.evaluator import SAVED


def updated(
    given: object, forecast: StochasticProgram, depth: int, before: StochasticProgram, x: Floats
) -> Problem:
    """The problem of the stage at this depth, whose first stage holds the earlier decisions too.

    `given` is what the user's function returned, and `x` a solution of the stage `before`.
    """
    program, nodes = as_modelled(forecast_program(given, "update")), forecast.nodes
    assert nodes is not None and isinstance(given, Problem)
    if fault := nodes.foresight(forecast.variables, program.nodes, program.variables):
        raise InputError(f"The update {fault}. Give it the same stages as the forecast.")
    assert program.nodes is not None
    branching, stage = program.nodes.branching, nodes.branching.stages[depth]
    if (count := branching.counts()[depth]) > 1:
        raise InputError(
            f"The update for {stage!r} has {count:,} nodes at that stage. What has happened by "
            "then is known, so all its scenarios must share one node there."
        )
    was_decided = branching.depths[program.of_column] < depth
    program = advanced(program, depth)
    sources = sources_of(before, program.joined, "update")
    for name, block in program.variables.items():
        columns = block.positions[block.positions >= 0]
        for column in columns[((sources >= 0) != was_decided)[columns] & (name != INTERNAL)][:1]:
            raise InputError(
                f"{program.joined.model.column_name(column)} is decided before {stage!r} in only "
                "one of the forecast and its update. Give both the same variables and stages."
            )
    columns = np.flatnonzero(sources >= 0)
    _check_kept(program, columns, x[sources[columns]], stage)
    problem = problem_of(with_fixed(program, columns, x[sources[columns]]))
    return replace(problem, report=given.report) if given.report else problem


def _check_kept(program: StochasticProgram, columns: Integers, values: Floats, stage: str) -> None:
    """The bounds and rows that concern only what has been decided."""
    model = program.joined.model
    excess = np.maximum(model.lower[columns] - values, values - model.upper[columns])
    outside = columns[excess > SAVED * np.maximum(np.abs(values), 1.0)]
    faults = [f"the bounds of {model.column_name(column)}" for column in outside[:1]]
    for fault in [*faults, *map(model.row_name, broken_by(model, columns, values, SAVED)[:1])][:1]:
        raise InfeasibleError(f"The earlier decisions break {fault} in the update for {stage!r}.")

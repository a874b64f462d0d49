"""AUGMECON: optimise the first objective under an even grid of ε-bounds on the others.

By default a second, lexicographic solve takes the place of the augmentation term.
"""

from itertools import product
from math import prod
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from pareto.base.labels import Floats
from pareto.base.parameters import Parameters
from pareto.methods.grid import solve_grid
from pareto.methods.integer_front import integer_front
from pareto.methods.method import MOST_SUBPROBLEMS, Method, Settings
from pareto.methods.payoff import find_optima
from pareto.search.context import Context
from pareto.search.subproblem import Subproblem

MOST_EXTENSIONS = 3


class Options(Parameters):
    augmentation: float | None = Field(
        None,
        gt=0,
        le=0.1,
        exclude_if=lambda value: value is None,
        description="Weight of the slack variables in the objective, after scaling each "
        "objective by its range. If set, each point takes one augmented solve "
        "instead of two lexicographic ones",
    )
    strict: bool = Field(
        False,
        exclude_if=lambda value: not value,
        description="On a large model too, solve each point a second time to improve the other "
        "objectives. This is slower",
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.strict and self.augmentation:
            raise ValueError(
                "strict adds a second solve and augmentation replaces it, so give only one of them"
            )
        return self


def generate(context: Context, settings: Settings) -> None:
    if settings.points == "all":
        integer_front(context)
        return
    context.second_solve |= settings.options.strict
    ends = find_optima(context, settings.tolerance)
    table = np.array([end.values for end in ends])
    levels = [
        np.linspace(column.max(), column.min(), settings.points if size else 1)
        for column, size in zip(table.T[1:], np.asarray(context.ranges)[1:], strict=True)
    ]
    if context.model.count == 2:
        for end in ends:
            context.report(end, context.model.problem.signs[1:] * end.values[1:])
        _solve_cells(context, settings, [(level,) for level in levels[0][1:-1]], table)
    else:
        for end in ends:
            context.report(end)
        _solve_widening_grid(context, settings, levels, table)


def _solve_widening_grid(
    context: Context, settings: Settings, levels: list[Floats], table: Floats
) -> None:
    """Beyond two objectives the table does not bound the front, so the grid grows to fit it."""
    done: set[tuple[float, ...]] = set()
    for _ in range(MOST_EXTENSIONS + 1):
        axes = [np.append(np.inf, axis) for axis in levels]
        if prod(map(len, axes)) > MOST_SUBPROBLEMS:
            if done:
                return
            axes = levels
        cells = [cell for cell in product(*axes) if cell not in done]
        if not cells:
            return
        done.update(cells)
        _solve_cells(context, settings, cells, table)
        worst = np.max([item.solution.values for item in context.reported], axis=0)[1:]
        levels = [_extended(axis, top) for axis, top in zip(levels, worst, strict=True)]


def _extended(axis: Floats, worst: float) -> Floats:
    """The axis continued up to `worst` at its own step, or at most doubled in length."""
    step = max(axis[0] - axis[1] if axis.size > 1 else 0.0, (worst - axis[0]) / max(axis.size, 4))
    if step <= 1e-9 * abs(worst):
        return axis
    return np.concatenate([np.arange(axis[0] + step, worst - step / 2, step)[::-1], axis])


def _solve_cells(
    context: Context, settings: Settings, cells: list[tuple[float, ...]], table: Floats
) -> None:
    """Early exit, the AUGMECON2 bypass and AUGMECON-R's skipping all follow from the bounds.

    A solve's bound covers every tighter cell, so one that its solution still fits, or that is
    tighter than an infeasible one, costs no solve.
    """
    if not cells:
        return
    epsilon, scale = np.array(cells), context.scale
    # 0 is the loosest ε-bound and 1 the tightest.
    places = (table.max(axis=0)[1:] - epsilon) / scale[1:]
    places = np.maximum(places, places[np.isfinite(places)].min() - 1e-3)
    workers = context.engine.workers
    if settings.tolerance > 0 and context.model.count == 2:
        # The first two workers walk in from the ends, whose solutions help their neighbours.
        starts = np.r_[0.0, 1.0, np.linspace(0, 1, max(workers, 2))[1:-1]][:, None]
    else:
        starts = np.full((workers, epsilon.shape[1]), places.min())
        starts[:, -1] += np.arange(workers) / workers
    # A reward for the slack ε - f is, but for a constant, a weight on f.
    weights = np.r_[1.0, (settings.options.augmentation or 0.0) * scale[0] / scale[1:]]
    subproblems = [Subproblem(weights, np.array([np.inf, *cell])) for cell in cells]
    origins = context.model.problem.signs[1:] * epsilon
    gaps = context.absolute_gaps(settings.tolerance)
    solve_grid(context, subproblems, gaps, origins, places, starts)


METHOD = Method(
    summary="The epsilon-constraint method: evenly spaced limits on the risk, or every point of an "
    "integer front",
    generate=generate,
    options=Options,
    accepts_all_points=True,
    subproblems=lambda points, objectives: points ** (objectives - 1),
)

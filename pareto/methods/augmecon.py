"""AUGMECON: optimise the first objective under an even grid of limits on the others."""

from itertools import product
from math import prod

import numpy as np

from pareto.base.labels import Floats
from pareto.methods.complete import complete_front
from pareto.methods.method import MOST_SUBPROBLEMS, Method, Settings
from pareto.search.answer import within
from pareto.search.payoff import find_ends
from pareto.search.program import Query
from pareto.search.team import Team

MOST_EXTENSIONS = 3


def generate(team: Team, settings: Settings) -> None:
    if settings.points == "all":
        complete_front(team)
        return
    ends = find_ends(team, settings.tolerance)
    table = np.array([end.values for end in ends])
    levels = [
        np.linspace(column.max(), column.min(), settings.points if size else 1)
        for column, size in zip(table.T[1:], np.asarray(team.ranges)[1:], strict=True)
    ]
    if team.program.count == 2:
        for end in ends:
            team.report(end, team.program.problem.signs[1:] * end.values[1:])
        _solve_cells(team, settings, [(level,) for level in levels[0][1:-1]], table)
    else:
        for end in ends:
            team.report(end)
        _solve_widening_grid(team, settings, levels, table)


def _solve_widening_grid(
    team: Team, settings: Settings, levels: list[Floats], table: Floats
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
        _solve_cells(team, settings, cells, table)
        worst = np.max([item.solution.values for item in team.reported], axis=0)[1:]
        levels = [_extended(axis, top) for axis, top in zip(levels, worst, strict=True)]


def _extended(axis: Floats, worst: float) -> Floats:
    """The axis continued up to `worst` at its own step, or at most doubled in length."""
    step = max(axis[0] - axis[1] if axis.size > 1 else 0.0, (worst - axis[0]) / max(axis.size, 4))
    if step <= 1e-9 * abs(worst):
        return axis
    return np.concatenate([np.arange(axis[0] + step, worst - step / 2, step)[::-1], axis])


def _solve_cells(
    team: Team, settings: Settings, cells: list[tuple[float, ...]], table: Floats
) -> None:
    """Early exit, the AUGMECON2 bypass and AUGMECON-R's skipping all follow from the proofs.

    A solve's proof covers every tighter cell, so one that its solution still fits, or that is
    tighter than an infeasible one, costs no solve.
    """
    if not cells:
        return
    limits = np.array(cells)
    scale, signs = team.scale, team.program.problem.signs
    margins = settings.tolerance * np.asarray(team.ranges)
    # 0 is the loosest limit and 1 the tightest.
    places = (table.max(axis=0)[1:] - limits) / scale[1:]
    places = np.maximum(places, places[np.isfinite(places)].min() - 1e-3)
    lanes = team.run.workers
    if settings.tolerance > 0 and team.program.count == 2:
        # The first two workers walk in from the ends, whose solutions help their neighbours.
        starts = np.concatenate([[0.0, 1.0], np.linspace(0, 1, max(lanes, 2))[1:-1]])[:, None]
    else:
        starts = np.full((lanes, limits.shape[1]), places.min())
        starts[:, -1] += np.arange(lanes) / lanes
    team.sweep(
        [Query.on(0, np.array([np.inf, *cell])) for cell in cells],
        list(signs[1:] * limits),
        places,
        starts,
        lambda worker, query: within(worker, query, margins),
    )


METHOD = Method(
    summary="Even grid of limits on the risk, or every point of an integer front",
    generate=generate,
    accepts_all_points=True,
    subproblems=lambda points, objectives: points ** (objectives - 1),
)

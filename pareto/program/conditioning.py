"""A program on a scenario tree, once some of its stages have been decided."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pareto.base.branching import Branching
from pareto.base.labels import Block, Flags, Floats, Integers
from pareto.base.scaling import broken_rows
from pareto.errors import InputError
from pareto.program.joined import Joined
from pareto.program.linear import LinearModel
from pareto.program.program import StochasticProgram
from pareto.program.stages import AUXILIARY, FIRST_STAGE, SCENARIO, Outcome, Tree


def as_modelled(program: StochasticProgram) -> StochasticProgram:
    """Without the measures' columns and rows, which an edited program has among its own."""
    if not program.keeps_goals:
        raise InputError(
            "This problem's objectives were edited or limited with dataclasses.replace, so it is "
            "not known what its later stages aim at. Make the change in the model instead."
        )
    joined, width = program.joined, np.count_nonzero(program.of_column != AUXILIARY)
    if width < joined.model.width:
        model = _with_rows(joined.model, joined.of_row != AUXILIARY)
        columns = {name: getattr(model, name)[:width] for name in ("lower", "upper", "integer")}
        squares = model.squares[model.squares[:, 0] < width]
        model = replace(model, A=model.A[:, :width], squares=squares, **columns).checked()
        outcomes = tuple(Outcome(terms[:, :width], rest) for terms, rest in joined.outcomes)
        joined = Joined(joined.tree, model, joined.of_column[:width], outcomes)
    return replace(program, given=joined, edited=None)


def with_fixed(program: StochasticProgram, columns: Integers, values: Floats) -> StochasticProgram:
    """The rows on these columns alone must have been checked. They are freed, so that a solver's
    tighter tolerance does not find fault with them."""
    joined, model = program.joined, program.joined.model
    lower, upper, is_open = model.lower.copy(), model.upper.copy(), np.ones(model.width)
    lower[columns] = upper[columns] = np.where(model.integer[columns], values.round(), values)
    # A square follows from its root, and must keep its own bounds.
    lower[model.squares[:, 1]], upper[model.squares[:, 1]] = 0.0, np.inf
    is_open[columns] = 0.0
    binds = abs(model.A) @ is_open > 0
    sides = np.where(binds, model.row_lower, -np.inf), np.where(binds, model.row_upper, np.inf)
    model = replace(model, lower=lower, upper=upper, row_lower=sides[0], row_upper=sides[1])
    return replace(program, given=replace(joined, model=model.checked()), restate=None)


def broken_by(model: LinearModel, columns: Integers, values: Floats, tolerance: float) -> Integers:
    """The rows on these columns alone that these values break."""
    x, is_open = np.zeros(model.width), np.ones(model.width)
    x[columns], is_open[columns] = values, 0.0
    rows, scaling = np.flatnonzero(abs(model.A) @ is_open == 0), model.scaling()
    sides = model.row_lower[rows], model.row_upper[rows]
    return rows[broken_rows(model.A[rows], x, *sides, tolerance / scaling.rows[rows])[0]]


def branches(joined: Joined, nodes: Integers) -> Integers:
    """For each node, the child of the root that it lies under. Other numbers stay as they are."""
    branching = joined.tree.branching
    assert branching is not None
    return np.where(nodes >= 0, branching.paths[branching.leaders[nodes], 1], nodes)


def without(program: StochasticProgram, dropped: Integers) -> StochasticProgram:
    """These branches get the probability 0, lose their rows, and have their columns held at 0."""
    joined, tree = program.joined, program.tree
    gone = np.isin(branches(joined, joined.of_column), dropped)
    gone[joined.model.squares[:, 1]] = False
    model = _with_rows(joined.model, ~np.isin(branches(joined, joined.of_row), dropped))
    lower, upper = np.where(gone, 0.0, [model.lower, model.upper])
    model = replace(model, lower=lower, upper=upper)
    chances = tree.probabilities * ~np.isin(branches(joined, np.arange(len(tree))), dropped)
    left = chances[tree.probabilities > 0] > 0
    goals = tuple(replace(goal, measure=goal.measure._on(left)) for goal in program.goals)
    tree = replace(tree, probabilities=chances / chances.sum())
    return replace(program, given=replace(joined, tree=tree, model=model.checked()), goals=goals)


def advanced(program: StochasticProgram, depth: int) -> StochasticProgram:
    """With the stages up to this depth, which have one node each, as its first stage. A variable's
    scenarios get the program's name for them, and a variable of the first stage has none."""
    joined, tree, count = program.joined, program.tree, len(program.tree)
    old = tree.branching
    assert old is not None
    new = Branching.of(count, dict(list(old.columns().items())[depth:]))
    # The later nodes have the lower numbers, and so keep them.
    nodes = np.where(joined.of_column < new.size, joined.of_column, FIRST_STAGE)
    variables = _relabelled(joined.model.variables, tree, np.r_[nodes == FIRST_STAGE, True])
    axes = {name: axis for name, axis in tree.axes.items() if axis in variables[name].coords}
    tree = replace(tree, branching=new if new.inner else None, axes=axes)
    model = replace(joined.model, variables=variables)
    return replace(program, given=Joined(tree, model, nodes, joined.outcomes), restate=None)


def _relabelled(variables: Mapping[str, Block], tree: Tree, first: Flags) -> dict[str, Block]:
    found = dict(variables)
    for name, block in variables.items():
        if (axis := tree.axis(name)) not in block.coords or not first[block.positions].any():
            continue
        if first[block.positions].all():
            positions = np.asarray(block.positions.max(axis=list(block.coords).index(axis)))
            found[name] = Block(positions, {k: on for k, on in block.coords.items() if k != axis})
        else:
            names = (tree.dimension or SCENARIO if key == axis else key for key in block.coords)
            found[name] = Block(
                block.positions, dict(zip(names, block.coords.values(), strict=True))
            )
    return found


def _with_rows(model: LinearModel, kept: Flags) -> LinearModel:
    places = np.r_[np.where(kept, np.cumsum(kept) - 1, -1), -1]
    return replace(
        model,
        A=model.A[kept],
        row_lower=model.row_lower[kept],
        row_upper=model.row_upper[kept],
        constraints={k: Block(places[b.positions], b.coords) for k, b in model.constraints.items()},
    )

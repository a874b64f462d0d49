"""Some of the scenarios of one or more draws, as a program of their own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from pareto.base.labels import Block, Floats, Integers
from pareto.errors import InputError
from pareto.program.joined import Joined
from pareto.program.linear import LinearModel, sealed
from pareto.program.split import Split
from pareto.program.stages import FIRST_STAGE, SCENARIO, Outcome, Tree


def selected(draws: Sequence[Split], places: Integers, probabilities: Floats) -> Split | Joined:
    """`places` count through the draws, which have names, and rise if there are several."""
    ends = np.cumsum([len(each.tree) for each in draws])
    every = [label for each in draws for label in each.tree.labels]
    labels = tuple(every[place] for place in places)
    # Labels that only count, or that the draws share, would not tell the scenarios apart.
    if len(set(every)) < len(every) or all(isinstance(label, int) for label in labels):
        labels = tuple(range(places.size))
    tree, owners = (
        Tree(labels, probabilities, draws[0].tree.dimension),
        ends.searchsorted(places, "right"),
    )
    parts = []
    for number in np.unique(owners):
        own, draw = np.flatnonzero(owners == number), draws[number]
        part = replace(tree, labels=tuple(labels[k] for k in own), probabilities=probabilities[own])
        scenarios = draw.scenarios.select(places[own] - ends[number] + len(draw.tree))
        parts.append(Split(part, draw.first, scenarios))
    return parts[0] if len(parts) == 1 else _side_by_side(parts, tree)


def without_integers(parts: Split) -> Split:
    """The LP relaxation."""
    template = parts.scenarios.template
    template = replace(template, integer=np.zeros_like(template.integer))
    first = replace(parts.first, integer=np.zeros_like(parts.first.integer))
    return Split(parts.tree, first, replace(parts.scenarios, template=template))


def _side_by_side(parts: Sequence[Split], tree: Tree) -> Joined:
    """The parts' templates may differ, so they are put together as one matrix."""
    first, joined = parts[0].first, [part.joined() for part in parts]
    height, width = first.A.shape
    if any(part.first.A.shape != first.A.shape for part in parts):
        raise InputError(
            "The first stage differs between two calls of the function of (count, seed). It must "
            "have the same variables and constraints whatever the scenarios."
        )
    models = [each.model for each in joined]

    def stacked(matrices: Sequence[sparse.csr_array]) -> sparse.csr_array:
        link = sparse.vstack([each[:, :width] for each in matrices])
        own = sparse.block_diag([each[:, width:] for each in matrices])
        return sparse.csr_array(sparse.hstack([link, own], format="csr"))

    def listed(name: str, shared: int) -> np.ndarray:
        later = (getattr(each, name)[shared:] for each in models)
        return np.concatenate([getattr(first, name), *later])

    def names(kind: str, axis: int) -> dict[str, Block]:
        sizes = [each.A.shape[axis] - first.A.shape[axis] for each in models]
        blocks, shifts = [getattr(each, kind) for each in models], np.cumsum([0, *sizes[:-1]])
        return {**_stacked_names(blocks, shifts, first.A.shape[axis], tree), **getattr(first, kind)}

    shifts = np.cumsum([0, *(each.width - width for each in models)])
    squares = (m.squares[len(first.squares) :] + at for m, at in zip(models, shifts, strict=False))
    model = LinearModel(
        A=sealed(stacked([models[0].A, *(each.A[height:] for each in models[1:])])),
        **{name: listed(name, height) for name in ("row_lower", "row_upper")},
        **{name: listed(name, width) for name in ("lower", "upper", "integer")},
        squares=np.vstack([first.squares, *squares]),
        variables=names("variables", 1),
        constraints=names("constraints", 0),
    )
    outcomes = tuple(
        Outcome(sealed(stacked([o.matrix for o in each])), np.hstack([o.offsets for o in each]))
        for each in zip(*(part.outcomes for part in joined), strict=True)
    )
    starts = np.cumsum([0, *(len(part.tree) for part in parts)])
    later = (each.of_column[width:] + start for each, start in zip(joined, starts, strict=False))
    return Joined(tree, model.checked(), np.hstack([np.full(width, FIRST_STAGE), *later]), outcomes)


def _stacked_names(
    parts: Sequence[Mapping[str, Block]], shifts: Integers, shared: int, tree: Tree
) -> dict[str, Block]:
    """The blocks that have the scenarios as their first dimension, and the same others in every
    part. Positions from `shared` on move by their part's shift."""
    dimension, found = tree.dimension or SCENARIO, {}
    for name, block in parts[0].items():
        blocks = [part[name] for part in parts if name in part]
        coords = [{**each.coords, dimension: tree.labels} for each in blocks]
        if dimension in block.coords and coords == coords[:1] * len(parts):
            moved = zip((each.positions for each in blocks), shifts, strict=True)
            positions = np.concatenate([at + shift * (at >= shared) for at, shift in moved])
            found[name] = Block(positions, coords[0])
    return found

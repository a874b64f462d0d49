"""Join one model a scenario into an extensive form with a single first stage."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.labels import Block, Integers
from pareto.errors import InputError
from pareto.modelling.arrays import Arrays
from pareto.modelling.names import SCENARIO, block_of, elements, moved, names_of
from pareto.program.stages import FIRST_STAGE


def stack(
    models: Sequence[Arrays], firsts: Sequence[Integers], labels: tuple[Any, ...]
) -> tuple[Arrays, Integers, list[Integers]]:
    """The extensive form, its columns' stages, and where each model's columns lie in it."""
    firsts = _in_one_order(models, firsts, labels)
    shared, places, stages = firsts[0].size, [], [np.full(firsts[0].size, FIRST_STAGE)]
    start = shared
    for scenario, (model, first) in enumerate(zip(models, firsts, strict=True)):
        own = np.delete(np.arange(model.width), first)
        places.append(np.empty(model.width, dtype=np.int64))
        places[-1][first], places[-1][own] = np.arange(shared), start + np.arange(own.size)
        stages.append(np.full(own.size, scenario))
        start += own.size
    # A first-stage column gets its widest bounds. A scenario's narrower ones become its rows.
    lower, upper = np.full(start, np.inf), np.full(start, -np.inf)
    integer = np.zeros(start, dtype=bool)
    for model, at in zip(models, places, strict=True):
        lower[at], upper[at] = (
            np.minimum(lower[at], model.lower),
            np.maximum(upper[at], model.upper),
        )
        integer[at] |= model.integer
    models = [
        _with_own_bounds(model, lower[at], upper[at])
        for model, at in zip(models, places, strict=True)
    ]
    matrices = [
        sparse.csr_array(
            (model.A.data, at[model.A.indices], model.A.indptr), (model.A.shape[0], start)
        )
        for model, at in zip(models, places, strict=True)
    ]
    rows, kept, common = _place_rows(models, matrices, shared)
    special = (
        item.moved(at) for model, at in zip(models, places, strict=True) for item in model.special
    )
    constraints = _blocks([model.constraints for model in models], rows, common, labels)
    for name, block in constraints.items():
        if block.positions.max(initial=-1) >= common:
            # A common row is no one scenario's.
            positions = np.where(block.positions < common, -1, block.positions)
            constraints[name] = Block(positions, block.coords)
    arrays = Arrays(
        A=sparse.vstack(matrices, format="csr")[kept],
        row_lower=np.concatenate([model.row_lower for model in models])[kept],
        row_upper=np.concatenate([model.row_upper for model in models])[kept],
        lower=lower,
        upper=upper,
        integer=integer,
        variables=_blocks([model.variables for model in models], places, shared, labels),
        constraints=constraints,
        special=tuple({structure.content: structure for structure in special}.values()),
    )
    return arrays, np.concatenate(stages), places


def _in_one_order(
    models: Sequence[Arrays], firsts: Sequence[Integers], labels: tuple[Any, ...]
) -> list[Integers]:
    """Each model's first-stage columns, matched by name with those of the first model."""
    found = []
    for model, first in zip(models, firsts, strict=True):
        names = names_of(model.variables, np.isin(np.arange(model.width), first))
        found.append({name: column for column, name in names.items()})
        if len(found[-1]) < first.size:
            raise InputError("Two first-stage variables have the same name; give each its own.")
    for label, columns in zip(labels, found, strict=True):
        if odd := columns.keys() ^ found[0].keys():
            raise InputError(
                f"{min(odd)} is in the first stage of only one of the scenarios {labels[0]} and "
                f"{label}. Every scenario needs the same first-stage variables."
            )
    return [np.array([columns[name] for name in found[0]], dtype=np.int64) for columns in found]


def _with_own_bounds(model: Arrays, lower: Any, upper: Any) -> Arrays:
    narrower = (model.lower > lower) | (model.upper < upper)
    if not narrower.any():
        return model
    names, columns = names_of(model.variables, narrower), np.flatnonzero(narrower)
    rows = sparse.eye_array(model.width, format="csr")[columns]
    labels = [names[column] for column in columns.tolist()]
    return model.with_rows("(bounds)", labels, rows, model.lower[columns], model.upper[columns])


def _place_rows(
    models: Sequence[Arrays], matrices: Sequence[sparse.csr_array], shared: int
) -> tuple[list[Integers], Integers, int]:
    """Where each model's rows lie, which of all rows are kept, and how many are common.

    A row on the first stage alone that every scenario has is kept once, ahead of the others.
    """
    contents = []
    for model, matrix in zip(models, matrices, strict=True):
        ordered = matrix.sorted_indices()
        found = {}
        for row in np.flatnonzero(np.diff(matrix[:, shared:].indptr) == 0):
            part = slice(ordered.indptr[row], ordered.indptr[row + 1])
            terms = tuple(ordered.indices[part]), tuple(ordered.data[part])
            found[terms, model.row_lower[row], model.row_upper[row]] = row
        contents.append(found)
    common = [key for key in contents[0] if all(key in found for found in contents)]
    places, kept = [], [np.array([contents[0][key] for key in common], dtype=np.int64)]
    start, offset = len(common), 0
    for matrix, found in zip(matrices, contents, strict=True):
        alike = np.array([found[key] for key in common], dtype=np.int64)
        own = np.delete(np.arange(matrix.shape[0]), alike)
        places.append(np.empty(matrix.shape[0], dtype=np.int64))
        places[-1][alike], places[-1][own] = np.arange(len(common)), start + np.arange(own.size)
        kept.append(offset + own)
        start, offset = start + own.size, offset + matrix.shape[0]
    return places, np.concatenate(kept), len(common)


def _blocks(
    blocks: Sequence[Mapping[str, Block]],
    places: Sequence[Integers],
    shared: int,
    labels: tuple[Any, ...],
) -> dict[str, Block]:
    """A block wholly among the `shared` first places stays as it is. Others gain the scenarios."""
    families: dict[str, dict[int, Block]] = defaultdict(dict)
    for scenario, (own, at) in enumerate(zip(blocks, places, strict=True)):
        for name, block in own.items():
            families[name][scenario] = moved(block, at)
    joined = {}
    for name, family in families.items():
        model = next(iter(family.values()))
        dimensions = [f"{key}_" if key == SCENARIO else key for key in model.coords]
        if all((block.positions < shared).all() for block in family.values()):
            joined[name] = model
        elif all(list(b.coords.items()) == list(model.coords.items()) for b in family.values()):
            positions = np.full((len(labels), *model.positions.shape), -1)
            positions[list(family)] = [block.positions for block in family.values()]
            coords = dict(zip(dimensions, model.coords.values(), strict=True))
            joined[name] = Block(positions, {SCENARIO: labels, **coords})
        else:
            joined[name] = _uneven(family, dimensions, labels)
    return joined


def _uneven(family: Mapping[int, Block], dimensions: list[str], labels: tuple[Any, ...]) -> Block:
    """For a variable or constraint whose indices differ between scenarios."""
    members = {scenario: dict(elements(block)) for scenario, block in family.items()}
    indices = dict.fromkeys(index for found in members.values() for index in found)
    place_of = {index: place for place, index in enumerate(indices)}
    union = block_of(place_of, dimensions)
    positions = np.full((len(labels), len(place_of) + 1), -1)
    for scenario, found in members.items():
        positions[scenario, [place_of[index] for index in found]] = list(found.values())
    return Block(positions[:, union.positions], {SCENARIO: labels, **union.coords})

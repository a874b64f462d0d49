"""What the readers of models and files share: labelled blocks, and objectives from expressions."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from math import prod
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from pareto.base.labels import Block, Floats, Integers
from pareto.errors import InputError
from pareto.modelling.matrices import Senses, name_objectives
from pareto.problem import Problem

SCENARIO = "scenario"
_INDEXED = re.compile(r"([^\[\]]+)\[([^\[\]]+)\]")
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")


class Flattened(Protocol):
    """A library's model as arrays, still without objectives."""

    @property
    def fields(self) -> dict[str, Any]:
        """Keywords for Problem."""

    def rows(self, expression: Any, *, subject: str) -> tuple[sparse.csr_array, Floats]:
        """The coefficients and the constant of one of the library's expressions."""


def with_objectives(flat: Flattened, objectives: Mapping[str, Any], sense: Senses) -> Problem:
    rows = [flat.rows(term, subject=f"Objective {name!r}") for name, term in objectives.items()]
    return Problem(
        objectives=name_objectives(list(objectives), sense),
        costs=np.array([matrix.toarray()[0] for matrix, _ in rows]),
        offsets=np.array([offset[0] for _, offset in rows]),
        **flat.fields,
    )


def single_row(
    columns: Sequence[int], coefficients: Sequence[float], constant: float, width: int
) -> tuple[sparse.csr_array, Floats]:
    places = (np.zeros(len(columns), dtype=int), np.array(columns, dtype=int))
    row = sparse.csr_array((np.array(coefficients, dtype=float), places), shape=(1, width))
    row.eliminate_zeros()
    return row, np.array([constant], dtype=float)


def unsupported(kind: str, names: Iterable[object]) -> InputError:
    listed = list(map(str, names))
    shown = ", ".join(listed[:5]) + (", ..." if len(listed) > 5 else "")
    return InputError(
        f"The model has {kind} ({shown}), which are not supported; write them as linear "
        "constraints, with binary variables if need be."
    )


def block_of(members: Mapping[tuple[Any, ...], int], dimensions: Sequence[str] = ()) -> Block:
    """A block from the position of each index."""
    positions = np.array(list(members.values()))
    if list(members) == [()]:
        return Block(positions.reshape(()), {})
    even = len(set(map(len, members))) == 1
    axes = [tuple(dict.fromkeys(axis)) for axis in zip(*members, strict=False)]
    # A grid that would be almost empty is kept as a list of its indices.
    if not even or prod(map(len, axes)) > 50 * len(members) + 1000:
        return Block(positions, {"index": tuple(members)})
    if len(set(dimensions)) != len(axes) or len(dimensions) != len(axes):
        dimensions = [f"index_{i + 1}" for i in range(len(axes))] if axes[1:] else ["index"]
    places = [{label: place for place, label in enumerate(axis)} for axis in axes]
    grid = np.full([len(axis) for axis in axes], -1)
    grid[tuple([at[index[i]] for index in members] for i, at in enumerate(places))] = positions
    return Block(grid, dict(zip(dimensions, axes, strict=True)))


def by_scenario(
    blocks: Mapping[str, Block], places: Integers, labels: tuple[Any, ...]
) -> dict[str, Block]:
    """One scenario's blocks, repeated. `places[s, i]` is where position i lies in scenario s."""
    return {
        name: Block(
            np.where(block.positions >= 0, places[:, block.positions], -1),
            {SCENARIO: labels, **block.coords},
        )
        for name, block in blocks.items()
    }


def blocks_from_names(names: Iterable[str]) -> dict[str, Block]:
    """Gather names such as `flow[north,3]` into labelled blocks; any other stands alone."""
    families: dict[str, list[tuple[str, tuple[Any, ...], int]]] = defaultdict(list)
    for position, name in enumerate(names):
        match = _INDEXED.fullmatch(name)
        family, labels = (match[1], match[2].split(",")) if match else (name, [])
        index = tuple(int(label) if _WHOLE.fullmatch(label) else label for label in labels)
        families[family].append((name, index, position))
    blocks = {}
    for family, entries in families.items():
        members = {index: position for _, index, position in entries}
        if len(members) == len(entries) and (len(members) == 1 or () not in members):
            blocks[family] = block_of(members)
            continue
        # Names repeat, or `x` stands beside `x[1]`: each whole name is a block, its uses numbered.
        uses = defaultdict(list)
        for name, _, position in entries:
            uses[name].append(position)
        for name, found in uses.items():
            blocks[name] = block_of({(i,) if found[1:] else (): at for i, at in enumerate(found)})
    return blocks

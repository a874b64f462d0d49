"""Labelled blocks of columns and rows, from the names and indices that models give them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import prod
from typing import Any

import numpy as np

from pareto.base.labels import Block, Flags, Integers
from pareto.program.stages import SCENARIO as SCENARIO

_INDEXED = re.compile(r"([^\[\]]+)\[([^\[\]]+)\]")
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")


def elements(block: Block) -> Iterator[tuple[tuple[Any, ...], int]]:
    """Each element's index and position. A label that is itself a tuple is spread out."""
    axes = [
        [label if isinstance(label, tuple) else (label,) for label in labels]
        for labels in block.coords.values()
    ]
    for place, position in np.ndenumerate(block.positions):
        if position >= 0:
            yield sum((axis[i] for axis, i in zip(axes, place, strict=True)), ()), int(position)


def element_name(name: str, index: Sequence[Any]) -> str:
    return f"{name}[{','.join(map(str, index))}]" if index else name


def names_of(blocks: Mapping[str, Block], wanted: Flags) -> dict[int, str]:
    """The names of the wanted positions that have one."""
    return {
        position: element_name(name, index)
        for name, block in blocks.items()
        if (wanted[block.positions] & (block.positions >= 0)).any()
        for index, position in elements(block)
        if wanted[position]
    }


def named(blocks: Mapping[str, Block], size: int) -> Flags:
    """Whether each position lies in a block."""
    found = np.zeros(size + 1, dtype=bool)
    for block in blocks.values():
        found[block.positions] = True
    return found[:size]


def moved(block: Block, places: Integers) -> Block:
    """The block with position i at `places[i]`."""
    return Block(np.append(places, -1)[block.positions], block.coords)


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

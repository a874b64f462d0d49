"""Reads `stages=`: the stage in which each variable, or each of its periods, is decided."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pareto.base.branching import FIRST, LAST, Branching
from pareto.base.labels import Block, Flags, Integers, name_at
from pareto.errors import InputError, unknown
from pareto.modelling.arrays import Arrays
from pareto.modelling.flat import is_mapping
from pareto.program.stages import Tree

UNSTATED = -1


class Timing(NamedTuple):
    """By column."""

    # The depth of its stage, or UNSTATED.
    depths: Integers
    # Whether its own variable was named, and not only one of its dimensions.
    by_name: Flags


def entries(stages: Any) -> dict[str, Any]:
    """With a name in place of a library's variable."""
    if not is_mapping(stages := {} if stages is None else stages):
        raise InputError(
            f'stages must be a dict by variable, such as {{"intraday": "noon"}}, not {stages!r}.'
        )
    found = {}
    for key, value in stages.items():
        if not isinstance(name := getattr(key, "name", getattr(key, "VarName", key)), str):
            raise InputError(f"The keys of stages are names of variables, not {key!r}.")
        found[name] = value
    return found


def mentions_first(stage: Any) -> bool:
    """Of a value of `stages`."""
    return any(each == FIRST for _, each in stage.items()) if is_mapping(stage) else stage == FIRST


def family(key: str, variables: Mapping[str, Block]) -> list[str]:
    """The variables that a key names in full. `*` stands for any text, as in `block[*].buy`."""
    if key in variables:
        return [key]
    pattern = re.compile(".*".join(map(re.escape, key.split("*"))))
    return [name for name in variables if pattern.fullmatch(name)] if "*" in key else []


def depth_of(stage: Any, branching: Branching) -> int:
    if str(stage) not in branching.stages:
        if not branching.inner:
            raise InputError(
                f"stages names the stage {stage!r}, but without tree= there are only {FIRST!r} "
                f"and {LAST!r}."
            )
        raise unknown("stage", str(stage), branching.stages)
    return branching.stages.index(str(stage))


def timing(stages: Mapping[str, Any], arrays: Arrays, tree: Tree, branching: Branching) -> Timing:
    """What is said of a variable overrides what is said of one of its dimensions."""
    variables = arrays.variables
    by_dimension, by_name = np.full((2, arrays.width), UNSTATED)
    for key, value in stages.items():
        dimension, blocks = None, {name: variables[name] for name in family(key, variables)}
        if not (blocks := blocks or _elements(key, variables, tree)):
            dimension, blocks = key, {n: b for n, b in variables.items() if key in b.coords}
        if not blocks:
            dimensions = {each for block in variables.values() for each in block.coords}
            raise unknown("variable or dimension", key, [*variables, *sorted(dimensions)])
        if dimension and not is_mapping(value):
            raise InputError(
                f"{key!r} is a dimension, so give the stage of each of its labels, as a dict."
            )
        found, seen = by_dimension if dimension else by_name, set[str]()
        periods = _periods(value, branching) if is_mapping(value) else None
        for name, block in blocks.items():
            if periods is None:
                depths = np.full(block.positions.shape, depth_of(value, branching))
            else:
                axis = dimension or _time_axis(name, block, tree, periods)
                depths = _by_period(name, block, axis, periods)
                seen.update(map(str, block.coords[axis]))
            columns, depths = block.positions[block.positions >= 0], depths[block.positions >= 0]
            for column in columns[(found[columns] != UNSTATED) & (found[columns] != depths)][:1]:
                raise InputError(f"stages gives {name_at(variables, column, 'column')} two stages.")
            found[columns] = depths
        for label in [label for label in periods or () if label not in seen][:1]:
            raise InputError(f"stages gives {key} the period {label}, which it does not have.")
    is_named = by_name != UNSTATED
    return Timing(by_name * is_named + by_dimension * ~is_named, is_named)


def _periods(given: Any, branching: Branching) -> dict[str, int]:
    return {str(label): depth_of(stage, branching) for label, stage in given.items()}


def _elements(key: str, variables: Mapping[str, Block], tree: Tree) -> dict[str, Block]:
    """Part of a variable, as in `x[*,3]`. The scenario's index may be left out."""
    name, _, rest = key.rpartition("[")
    if (block := variables.get(name)) is None:
        return {}
    wanted, coords = (
        [each.strip(" '\"") for each in rest.removesuffix("]").split(",")],
        block.coords,
    )
    if len(wanted) == len(coords) - 1 and tree.axis(name) in coords:
        wanted.insert(list(coords).index(tree.axis(name)), "*")
    chosen = block.positions >= 0
    for axis, (label, ticks) in enumerate(zip(wanted, coords.values(), strict=False)):
        fits = np.array([label in ("*", str(tick)) for tick in ticks])
        chosen = chosen & fits.reshape(-1, *[1] * (len(coords) - axis - 1))
    if len(wanted) != len(coords) or not chosen.any():
        raise InputError(f"stages names {key}, but {name} has no such element.")
    return {name: Block(np.where(chosen, block.positions, -1), coords)}


def _time_axis(name: str, block: Block, tree: Tree, periods: Mapping[str, int]) -> str:
    others = {key: set(map(str, on)) for key, on in block.coords.items() if key != tree.axis(name)}
    fitting = [key for key, labels in others.items() if labels == periods.keys()]
    fitting = fitting or [key for key, labels in others.items() if labels & periods.keys()]
    if len(fitting) != 1:
        raise InputError(
            f"{'Several' if fitting else 'None'} of the dimensions of {name} "
            f"({', '.join(others) or 'it has none'}) have the periods that stages gives it. Use "
            f"the dimension's name as the key, or name elements, as in '{name}[*,3]'."
        )
    return fitting[0]


def _by_period(name: str, block: Block, axis: str, periods: Mapping[str, int]) -> Integers:
    place, ticks = list(block.coords).index(axis), block.coords[axis]
    for tick in [tick for tick in ticks if str(tick) not in periods][:1]:
        raise InputError(f"stages gives no stage for the period {tick} of {name}.")
    depths = np.array([periods[str(tick)] for tick in ticks])
    return np.broadcast_to(
        depths.reshape(-1, *[1] * (len(block.coords) - place - 1)), block.positions.shape
    )

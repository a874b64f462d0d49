"""Places a model's columns on a scenario tree, from `tree=` and `stages=`."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.branching import Branching, in_order, read_tree
from pareto.base.labels import Block, Flags, Integers
from pareto.errors import InputError
from pareto.modelling.arrays import Arrays
from pareto.modelling.copies import Ties, find_copies
from pareto.modelling.flat import is_mapping
from pareto.modelling.nodes import counterparts, merged
from pareto.modelling.stages import UNKNOWN, by_dimension, by_structure
from pareto.modelling.timing import UNSTATED, Timing, depth_of, entries, family, timing
from pareto.modelling.two_stage import Staged
from pareto.program.joined import Joined
from pareto.program.stages import FIRST_STAGE, Outcome, Tree

REMEDY = (
    "Correct the data or the tree, or decide the variable later. For a limit that must hold "
    "whatever happens next, use its tightest value in the node."
)


def table_and_probabilities(tree: Any, given: Any, labels: tuple[Any, ...]) -> tuple[Any, Any]:
    """What `build_tree` returns brings both, and they are matched with the scenarios alike."""
    if hasattr(tree, "nodes") and hasattr(tree, "assignment"):
        own = tree.probabilities[in_order(tree.nodes, labels).index]
        return tree.nodes, own if given is None else given
    return tree, given


def branching_of(table: Any, labels: tuple[Any, ...]) -> Branching:
    return Branching.of(len(labels), {}) if table is None else read_tree(table, labels)


def on_tree(
    tree: Tree,
    branching: Branching,
    arrays: Arrays,
    outcomes: tuple[Outcome, ...],
    reach: sparse.csr_array,
    listed: Flags | None,
    stages: Any,
) -> Staged:
    """For a model that holds all scenarios. `reach` is nonzero where their outcomes use a column,
    and `listed` marks the columns that first_stage= names."""
    stages, first = entries(stages), np.zeros(arrays.width, bool) if listed is None else listed
    nodes, node_axes = _by_node(stages, arrays, tree, branching)
    nodes[first] = UNKNOWN
    if tree.dimension is not None:
        owners = by_dimension(arrays, tree.dimension, tree.labels)
    else:
        # A listed variable that is indexed by scenario is one decision, and its copies are merged.
        shared = np.r_[first, False]
        for block in arrays.variables.values():
            shared[block.positions] &= not _may_have_scenarios(block, tree, [])
        known = np.where(shared[:-1] | (nodes != UNKNOWN), FIRST_STAGE, UNKNOWN)
        owners = by_structure(arrays, reach, tree.labels, known, infer=True)
        tree = replace(tree, axes=_scenario_axes(Joined(tree, arrays, owners, outcomes)))
    stated = timing(stages, arrays, tree, branching)
    for column in np.flatnonzero(first & stated.by_name & (stated.depths > 0))[:1]:
        raise InputError(
            f"{arrays.column_name(column)} is in first_stage, but stages decides it later."
        )
    # Copies that are held equal in all scenarios are of the first stage, as they are with two.
    for group in (tied := find_copies(Ties.of(arrays), owners, first, len(tree))):
        stated.depths[group[~stated.by_name[group]]] = 0
    stated.depths[first] = 0
    found = Staged(tree, arrays, np.where(nodes == UNKNOWN, owners, nodes), outcomes)
    found = placed(found, branching, stated, stages, tied)
    return replace(found, tree=replace(found.tree, axes={**tree.axes, **node_axes}))


def placed(
    staged: Staged,
    branching: Branching,
    stated: Timing,
    stages: Mapping[str, Any],
    tied: Sequence[Integers] = (),
) -> Staged:
    """With one column for each node. In `staged`, each copy still belongs to its scenario.
    `tied` has groups of columns that are copies, whatever their names."""
    arrays, owners, count = staged.arrays, staged.of_column, len(staged.tree)
    is_shared, own = (owners == FIRST_STAGE) | (owners >= count), branching.depths[owners]
    for column in np.flatnonzero(is_shared & stated.by_name & (stated.depths != own))[:1]:
        fault = f"it is indexed by the nodes of {branching.stages[own[column]]!r}"
        raise InputError(
            f"stages decides {arrays.column_name(column)} at "
            f"{branching.stages[stated.depths[column]]!r}, but "
            f"{fault if own[column] else 'all scenarios share it'}. Index it by scenario, or by "
            "the nodes of that stage, and leave it out of first_stage."
        )
    depths = np.where(stated.depths == UNSTATED, branching.last, stated.depths)
    keys, is_copy = (
        counterparts(staged),
        (owners >= 0) & (owners < count) & (depths < branching.last),
    )
    for key in stages:
        _match_family(staged, key, keys, is_copy)
    for number, group in enumerate(tied, keys.max(initial=0) + 1):
        keys[group[keys[group] < 0]] = number
    for column in np.flatnonzero(is_copy & (keys < 0))[:1]:
        raise InputError(
            f"Cannot tell what {arrays.column_name(column)} is called in the other scenarios. "
            "Index it by scenario, or write * for the scenario in its name, as in 'block[*].buy'."
        )
    check_one_stage(staged, branching, depths, keys)
    found, fault = merged(staged, branching, depths, keys)
    if fault:
        raise InputError(f"{fault} {REMEDY}")
    used = np.bincount(branching.depths[found.of_column], minlength=branching.last)
    if idle := [stage for depth, stage in enumerate(branching.inner, 1) if not used[depth]]:
        warnings.warn(
            f"No variable is decided at the stage {idle[0]!r}. Those that stages= does not mention "
            "are decided last, and know their whole scenario.",
            stacklevel=4,
        )
    return found


def check_one_stage(staged: Staged, branching: Branching, depths: Integers, keys: Integers) -> None:
    """A scenario that decides later than the others of its node would see more than they do."""
    owners = staged.of_column
    columns = np.flatnonzero((keys >= 0) & (owners >= 0) & (owners < len(staged.tree)))
    earliest = np.full(keys.max(initial=0) + 1, branching.last)
    np.minimum.at(earliest, keys[columns], depths[columns])
    for column in columns[depths[columns] > earliest[keys[columns]]][:1]:
        raise InputError(
            f"{staged.arrays.column_name(column)} is decided at "
            f"{branching.stages[depths[column]]!r}, but in another scenario at "
            f"{branching.stages[earliest[keys[column]]]!r}. Give it one stage in all scenarios."
        )


def _match_family(staged: Staged, key: str, keys: Integers, is_copy: Flags) -> None:
    """Variables that one key names, and that each belong to one scenario, are copies."""
    variables, numbers, start = staged.arrays.variables, dict[tuple, int](), keys.max(initial=0) + 1
    taken = set[tuple[int, int]]()
    for name in family(key, variables) if key not in variables else ():
        block = variables[name]
        for place, column in np.ndenumerate(block.positions):
            if column >= 0 and is_copy[column] and keys[column] < 0:
                labels = tuple(on[i] for on, i in zip(block.coords.values(), place, strict=True))
                keys[column] = numbers.setdefault(labels, start + len(numbers))
                if (pair := (keys[column], staged.of_column[column])) in taken:
                    raise InputError(
                        f"{key!r} fits several variables of one scenario, such as {name}. Give "
                        "each its own entry in stages, with * only for the scenario."
                    )
                taken.add(pair)


def _by_node(
    stages: Mapping[str, Any], arrays: Arrays, tree: Tree, branching: Branching
) -> tuple[Integers, dict[str, str]]:
    """The nodes of the columns that are indexed by node already, and those variables' dimensions.

    Such a dimension has the stage's name, or `stages` says that it is there.
    """
    nodes, axes = np.full(arrays.width + 1, UNKNOWN), {}
    said = {
        name: branching.stages[depth_of(value, branching)]
        for key, value in stages.items()
        if not is_mapping(value)
        for name in family(key, arrays.variables)
    }
    for name, block in arrays.variables.items():
        own = [stage for stage in branching.inner if stage in block.coords]
        stage = own[-1] if own else said.get(name, "")
        if stage not in branching.inner or _may_have_scenarios(block, tree, own):
            continue
        numbers = np.unique(branching.paths[:, branching.stages.index(stage)])
        node_of = {str(branching.label(node)): node for node in numbers}
        fitting = [key for key, on in block.coords.items() if set(map(str, on)) == node_of.keys()]
        if own:
            for tick in [tick for tick in block.coords[stage] if str(tick) not in node_of][:1]:
                raise InputError(f"{name} has the {stage} {tick!r}, which is no node of the tree.")
        elif len(fitting) > 1:
            raise InputError(
                f"Several dimensions of {name} have the labels of the nodes of {stage!r}. Give the "
                "nodes labels of their own."
            )
        if own or fitting:
            axes[name] = axis = stage if own else fitting[0]
            table = np.moveaxis(block.positions, list(block.coords).index(axis), -1)
            nodes[table] = [node_of[str(tick)] for tick in block.coords[axis]]
    return nodes[:-1], axes


def _may_have_scenarios(block: Block, tree: Tree, stages: list[str]) -> bool:
    if tree.dimension is not None:
        return tree.dimension in block.coords
    labels = {str(label) for label in tree.labels}, set(map(str, range(len(tree))))
    return any(set(map(str, on)) in labels for key, on in block.coords.items() if key not in stages)


def _scenario_axes(joined: Joined) -> dict[str, str]:
    """Without named dimensions, labels prove nothing: hours and scenarios may both count from 0.

    So a dimension is the scenarios' if its elements are used by those scenarios. Any of its columns
    that no outcome depends on are given to their scenario here.
    """
    axes, owners = {}, joined.of_column
    for name, block in joined.model.variables.items():
        if (owners[block.positions[block.positions >= 0]] >= 0).any():
            for axis, table in joined.tables(block, owners):
                axes[name] = axis
                owners[table[table >= 0]] = np.nonzero(table >= 0)[0]
                break
    return axes

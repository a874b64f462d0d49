"""The tree that Pyomo models state for mpi-sppy, as a list of nodes on each scenario."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pareto.base.branching import Branching, read_tree
from pareto.base.labels import Floats, Integers
from pareto.errors import InputError
from pareto.modelling.flat import Flat
from pareto.modelling.multistage import check_one_stage
from pareto.modelling.nodes import counterparts, merged
from pareto.modelling.two_stage import Staged


class Node(NamedTuple):
    name: str
    # Given its parent; None if it is not stated.
    probability: float | None
    # Those of the scenario's model that are decided here.
    columns: Integers


def listed_nodes(model: Any, flat: Flat) -> tuple[Node, ...]:
    """From the root on. The scenario's own node is not listed."""
    listed = getattr(model, "_mpisppy_node_list", None) or ()

    def read(node: Any) -> Node:
        # mpi-sppy's extensive form shares these too. With two stages they have always been copies.
        more = getattr(node, "nonant_ef_suppl_vardata_list", None) if len(listed) > 1 else None
        columns = flat.columns([node.nonant_vardata_list, more or []])
        return Node(str(getattr(node, "name", "")), getattr(node, "cond_prob", None), columns)

    return tuple(map(read, listed))


def on_listed_nodes(
    staged: Staged, paths: Sequence[Sequence[Node]], places: Sequence[Integers]
) -> Staged:
    """`paths` has each scenario's nodes, and `places` where its model's columns lie."""
    labels = staged.tree.labels
    for label, path in zip(labels, paths, strict=True):
        if len(path) != len(paths[0]):
            raise InputError(
                f"Scenario {labels[0]} has {len(paths[0]) + 1} stages, but scenario {label} has "
                f"{len(path) + 1}. Give every scenario a node in each stage."
            )
    inner = range(1, len(paths[0]))
    table = {f"stage {k + 1}": [path[k].name for path in paths] for k in inner}
    branching = read_tree(table, labels)
    depths, keys = np.full(staged.arrays.width, branching.last), counterparts(staged)
    for path, at in zip(paths, places, strict=True):
        for depth in reversed(inner):
            depths[at[path[depth].columns]] = depth
    _check_matched(staged, branching, depths, keys)
    _check_probabilities(paths, branching, staged.tree.probabilities)
    found, fault = merged(staged, branching, depths, keys)
    if fault:
        warnings.warn(f"{fault} As in mpi-sppy, every scenario's numbers hold.", stacklevel=4)
    return found


def _check_matched(staged: Staged, branching: Branching, depths: Integers, keys: Integers) -> None:
    """mpi-sppy matches variables by their order in a node's list, and pareto by their names."""
    check_one_stage(staged, branching, depths, keys)
    owners = staged.of_column
    columns = np.flatnonzero((depths < branching.last) & (owners >= 0))
    nodes = branching.paths[owners[columns], depths[columns]]
    pairs = keys[columns] * branching.size + nodes
    _, groups, sizes = np.unique(pairs, return_inverse=True, return_counts=True)
    for at in np.flatnonzero(sizes[groups] < branching.members.sum(axis=1)[nodes])[:1]:
        raise InputError(
            f"The node {branching.label(nodes[at])} lists "
            f"{staged.arrays.column_name(columns[at])}, but not under that name in all its "
            "scenarios."
        )


def _check_probabilities(
    paths: Sequence[Sequence[Node]], branching: Branching, probabilities: Floats
) -> None:
    totals = np.r_[branching.members @ probabilities, 1.0]
    for scenario in np.unique(branching.leaders[branching.paths[:, -2]]):
        chances = totals[branching.paths[scenario]]
        for node, own, parent in zip(paths[scenario][1:], chances[1:], chances, strict=False):
            if (
                node.probability is not None
                and abs(node.probability * parent - own) > 1e-4 * parent
            ):
                warnings.warn(
                    f"The node {node.name} states the conditional probability "
                    f"{node.probability:g}, but its scenarios' probabilities give "
                    f"{own / parent:g}. Those of the scenarios are used.",
                    stacklevel=5,
                )
                return

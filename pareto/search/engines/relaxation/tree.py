"""The kept tree: a branch-and-bound tree that serves one point of the front after another.

A branching that settles one part of the front may be useless in another, so a node can be split in
several ways. Its bound is then that of its best split.
"""

import threading
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pareto.base.caching import cached_property
from pareto.base.labels import Floats
from pareto.search.decisions import Decisions, Part
from pareto.search.engines.relaxation.pseudo_costs import PseudoCosts
from pareto.search.state import State
from pareto.search.subproblem import Subproblem

ROOT = 0


class Split(NamedTuple):
    """The decision at `place` is at most `floor` in the first child, and above it in the second."""

    node: int
    place: int
    floor: float


def children(split: int) -> tuple[int, int]:
    return 2 * split + 1, 2 * split + 2


@dataclass(frozen=True, eq=False)
class Known:
    """What the tree says of one subproblem, without a solve."""

    bounds: list[float]
    # By node: its best split, if at least half of the leaves below that are still closed.
    reusable: dict[int, int]

    def bound(self, node: int) -> float:
        return self.bounds[node] if node < len(self.bounds) else -np.inf


class Tree:
    """Safe to share between threads. Nodes and splits are numbers."""

    def __init__(self, state: State, decisions: Decisions) -> None:
        self._model, self._decisions, self._bounds = state.model, decisions, state.bounds
        self.splits: list[Split] = []
        self._splits_of: dict[int, list[int]] = defaultdict(list)
        # Each is a node, and then a row as of the lower bound set that holds in that node.
        self.proofs: list[list[float]] = []
        self._lock = threading.Lock()

    @cached_property
    def costs(self) -> PseudoCosts:
        return PseudoCosts(self._model, self._decisions)

    def split(self, split: Split) -> int:
        with self._lock:
            self._splits_of[split.node].append(len(self.splits))
            self.splits.append(split)
            return len(self.splits) - 1

    def splits_of(self, node: int) -> list[int]:
        with self._lock:
            return list(self._splits_of.get(node, ()))

    def prove(self, node: int, subproblem: Subproblem, bound: float) -> None:
        if bound > -np.inf:
            self.proofs.append([node, *self._bounds.row(subproblem, bound)])

    def forget(self) -> None:
        """After a false proof, none can be trusted."""
        self.proofs = []

    def part(self, node: int) -> Part:
        part = self._decisions.lower.copy(), self._decisions.upper.copy()
        while node != ROOT:
            split, up = divmod(node - 1, 2)
            node, place, floor = self.splits[split]
            narrow(part, place, floor, up)
        return part

    def known(self, subproblem: Subproblem, target: float) -> Known:
        """A leaf is closed if its bound reaches the target."""
        # In this order, so that every proof's node is among the splits'.
        table, splits = np.array(self.proofs[:]), self.splits[:]
        own = np.full(2 * len(splits) + 1, -np.inf)
        if table.size:
            np.maximum.at(
                own, table[:, 0].astype(int), self._bounds.implied(table[:, 1:], subproblem)
            )
        bounds, opened, leaves = own.tolist(), (own < target).tolist(), [1] * own.size
        best: dict[int, tuple[float, int]] = {}
        # A node's splits come after the one that made it.
        for number in reversed(range(len(splits))):
            node, (down, up) = splits[number].node, children(number)
            bound = min(bounds[down], bounds[up])
            if node not in best or bound > best[node][0]:
                best[node], bounds[node] = (bound, number), max(bounds[node], bound)
                leaves[node] = leaves[down] + leaves[up]
                opened[node] = (bounds[node] < target) * (opened[down] + opened[up])
        reusable = {node: own[1] for node, own in best.items() if 2 * opened[node] <= leaves[node]}
        return Known(bounds, reusable)


def narrow(part: tuple[Floats, Floats], place: int, floor: float, up: int) -> None:
    """Make it the part of a split's child, in place."""
    lower, upper = part
    if up:
        lower[place] = max(lower[place], floor + 1)
    else:
        upper[place] = min(upper[place], floor)

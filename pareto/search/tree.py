"""A branch-and-bound tree that a worker keeps from one point of the front to the next."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from pareto.base.labels import Floats, Integers
from pareto.search.program import Program, Query
from pareto.search.proofs import Proofs
from pareto.search.relaxed import Relaxed

# A basis from more queries ago than this is further off than that of a neighbouring node.
FRESH = 2


@dataclass(frozen=True, eq=False)
class Branching:
    """`column` was `value` in an optimum of `query` worth `optimum`, and must go up or down."""

    column: int
    value: float
    up: bool
    query: Query
    optimum: float

    @property
    def whole(self) -> float:
        return float(np.ceil(self.value) if self.up else np.floor(self.value))


@dataclass(eq=False)
class Node:
    """A part of the model. Its children hold all its whole solutions between them."""

    path: tuple[Branching, ...]
    proofs: Proofs
    basis: object = None
    # The tree's count of queries when the basis was found.
    solved_at: int = 0
    children: tuple[Node, ...] = ()


class Tree:
    def __init__(self, program: Program) -> None:
        self._program = program
        self.root = Node((), Proofs.none(program.count))
        self.queries = 0
        self.abandoned = False
        # Pseudo-costs: by direction and column, what a unit of rounding has cost each time.
        self._costs: dict[bool, dict[int, list[float]]] = {
            up: defaultdict(list) for up in (False, True)
        }

    @property
    def is_grown(self) -> bool:
        """Whether the relaxation has proved too weak, and this tree a remedy."""
        return bool(self.root.children) and not self.abandoned

    def bounds(self, node: Node) -> dict[str, Floats]:
        lower, upper = self._program.lower.copy(), self._program.upper.copy()
        for step in node.path:
            (lower if step.up else upper)[step.column] = step.whole
        return {"lower": lower, "upper": upper}

    def fresh_basis(self, node: Node) -> object:
        return node.basis if self.queries - node.solved_at <= FRESH else None

    def learn(self, node: Node, query: Query, value: float, prices: Floats) -> None:
        """Note what the node's last branching has cost."""
        if node.path and (step := node.path[-1]).query is query:
            rise = max(value - step.optimum, 0.0) / (query.weights + prices).sum()
            self._costs[step.up][step.column].append(rise / abs(step.whole - step.value))

    def split(self, node: Node, loose: Integers, relaxed: Relaxed) -> None:
        """Branch on the loose column that promises to raise both children most."""
        fraction = relaxed.x[loose] - np.floor(relaxed.x[loose])
        down, up = (
            fraction * self._expected(loose, False),
            (1 - fraction) * self._expected(loose, True),
        )
        column = int(loose[(down * up).argmax()])
        steps = [
            Branching(column, float(relaxed.x[column]), side, relaxed.query, relaxed.value)
            for side in (False, True)
        ]
        node.children = tuple(
            Node((*node.path, step), Proofs.none(self._program.count), node.basis, node.solved_at)
            for step in steps
        )

    def _expected(self, columns: Integers, up: bool) -> Floats:
        """A column not yet tried is taken to cost in proportion to its largest coefficient."""
        sizes = self._program.column_sizes
        seen = {column: np.mean(costs) for column, costs in self._costs[up].items()}
        rate = sum(seen.values()) / sizes[list(seen)].sum() if any(seen.values()) else 1.0
        guesses = rate * sizes[columns]
        known = [seen.get(column, guess) for column, guess in zip(columns, guesses, strict=True)]
        return np.array(known) + 1e-3 * guesses

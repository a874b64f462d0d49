"""The kept tree: a branch-and-bound tree that serves one point of the front after another."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from pareto.base.caching import cached_property
from pareto.base.labels import Floats, Integers
from pareto.search.archive import Archive
from pareto.search.bounds import LowerBoundSet
from pareto.search.engines.relaxation.constants import RELAXATION
from pareto.search.subproblem import Relaxation, Subproblem


@dataclass(frozen=True, eq=False)
class Branching:
    """`column` was `value` in an optimum of `subproblem`, and must go up or down."""

    column: int
    value: float
    up: bool
    subproblem: Subproblem
    optimum: float

    @property
    def rounded(self) -> float:
        return float(np.ceil(self.value) if self.up else np.floor(self.value))


@dataclass(eq=False)
class Node:
    """A part of the model, with the bounds proven in it. Its children share its solutions."""

    path: tuple[Branching, ...]
    bounds: LowerBoundSet
    basis: object = None
    # The tree's count of subproblems when the basis was found.
    solved_at: int = 0
    children: tuple[Node, ...] = ()


class Tree:
    def __init__(self, archive: Archive) -> None:
        self._archive, self._model = archive, archive.model
        self.root = Node((), LowerBoundSet(archive))
        self.subproblems = 0
        self.in_use = True
        # Pseudo-costs: by direction and column, what a unit of rounding has cost each time.
        self._costs: dict[bool, dict[int, list[float]]] = {
            up: defaultdict(list) for up in (False, True)
        }

    @property
    def is_grown(self) -> bool:
        """Whether the relaxation has proved too weak, and this tree a remedy."""
        return self.in_use and bool(self.root.children)

    def column_bounds(self, node: Node) -> dict[str, Any]:
        lower, upper = self._model.lower.copy(), self._model.upper.copy()
        for step in node.path:
            (lower if step.up else upper)[step.column] = step.rounded
        return {"lower": lower, "upper": upper}

    def fresh_basis(self, node: Node) -> object:
        return node.basis if self.subproblems - node.solved_at <= RELAXATION.fresh else None

    def learn(self, node: Node, subproblem: Subproblem, value: float, weights: Floats) -> None:
        """Note what the node's last branching has cost. `weights` include the ε-bounds' duals."""
        if node.path and (step := node.path[-1]).subproblem is subproblem:
            rise = max(value - step.optimum, 0.0) / weights.sum()
            self._costs[step.up][step.column].append(rise / abs(step.rounded - step.value))

    def split(self, node: Node, columns: Integers, relaxation: Relaxation) -> None:
        """Branch on the fractional column that promises to raise both children most."""
        x = relaxation.x
        down = (x[columns] - np.floor(x[columns])) * self._expected(columns, False)
        up = (np.ceil(x[columns]) - x[columns]) * self._expected(columns, True)
        column = int(columns[(down * up).argmax()])
        steps = [
            Branching(column, float(x[column]), side, relaxation.subproblem, relaxation.value)
            for side in (False, True)
        ]
        node.children = tuple(
            Node((*node.path, step), LowerBoundSet(self._archive), node.basis, node.solved_at)
            for step in steps
        )

    @cached_property
    def _sizes(self) -> Floats:
        """The largest coefficient in each column, in the user's units."""
        problem = self._model.problem
        in_rows = abs(problem.A).max(axis=0).toarray().ravel() if problem.A.shape[0] else 0.0
        return np.maximum(in_rows, np.abs(problem.costs).max(axis=0))

    def _expected(self, columns: Integers, up: bool) -> Floats:
        """A column not yet tried is taken to cost in proportion to its largest coefficient."""
        seen = {column: np.mean(costs) for column, costs in self._costs[up].items()}
        rate = sum(seen.values()) / self._sizes[list(seen)].sum() if any(seen.values()) else 1.0
        guesses = rate * self._sizes[columns]
        known = [seen.get(column, guess) for column, guess in zip(columns, guesses, strict=True)]
        return np.array(known) + 1e-3 * guesses

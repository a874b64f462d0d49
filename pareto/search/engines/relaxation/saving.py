"""What the engine `relaxation` keeps in a checkpoint: the LP frontier with its bases, and the tree.

All but the tree's proofs only guide the search. So any entry may be lost, and none needs another.
"""

import hashlib
from collections.abc import Iterator

import numpy as np

from pareto.search.engines.protocol import Entry
from pareto.search.engines.relaxation.kept import Kept
from pareto.search.engines.relaxation.sifting import SiftedBasis
from pareto.search.engines.relaxation.tree import Split
from pareto.search.model import ScaledModel
from pareto.search.subproblem import Relaxation, Subproblem
from pareto.solvers.protocol import BASIC, Statuses


class Saving:
    def __init__(self, model: ScaledModel, kept: Kept) -> None:
        self._model, self._kept = model, kept
        # How many vertices, pairs and proofs the checkpoint has, and which unfinished LPs.
        self._vertices = self._pairs = self._proofs = 0
        self._unfinished: dict[tuple[float, ...], object] = {}
        # The tree's splits mean something only for these very decisions.
        decisions = kept.decisions
        layout = np.r_[decisions.columns, decisions.places].astype("<i8").tobytes()
        self._layout = np.array(hashlib.sha256(layout).hexdigest())

    def news(self) -> Iterator[tuple[str, Entry]]:
        frontier, tree = self._kept.frontier, self._kept.tree
        for vertex in frontier.vertices[self._vertices :]:
            self._vertices += 1
            entry = {"vertex": vertex.x, "weights": vertex.subproblem.weights}
            entry |= _statuses(vertex.basis)
            yield "", entry | {"descended_to": np.array(frontier.descended_to)}
        for weights, basis in list(frontier.unfinished.items()):
            if self._unfinished.get(weights) is not basis:
                self._unfinished[weights] = basis
                yield "", {"unfinished": np.array(weights)} | _statuses(basis)
        for pair in frontier.pairs[self._pairs :]:
            self._pairs += 1
            yield "", {"pair": np.array([end.x for end in pair])}
        if tree and len(proofs := tree.proofs[:]) != self._proofs:
            self._proofs, costs = len(proofs), np.array([tree.costs.sums, tree.costs.trials])
            nodes = {"splits": np.array(tree.splits[:]), "node_proofs": np.array(proofs)}
            yield "tree", nodes | {"pseudo_costs": costs, "layout": self._layout}

    def restore(self, entry: Entry) -> None:
        frontier, tree = self._kept.frontier, self._kept.tree
        if "vertex" in entry:
            self._vertices += 1
            frontier.add(self._relaxation(entry["vertex"], entry["weights"], self._basis(entry)))
            frontier.descended_to = min(frontier.descended_to, float(entry["descended_to"]))
        if "unfinished" in entry:
            weights = tuple(entry["unfinished"])
            frontier.unfinished[weights] = self._unfinished[weights] = self._basis(entry)
        if "pair" in entry:
            self._pairs += 1
            frontier.add_pair(*(self._relaxation(x, np.ones(2), None) for x in entry["pair"]))
        if tree and not tree.splits and entry.get("layout") == self._layout:
            for node, place, floor in entry["splits"].tolist():
                tree.split(Split(int(node), int(place), floor))
            tree.proofs, self._proofs = entry["node_proofs"].tolist(), len(entry["node_proofs"])
            tree.costs.sums, tree.costs.trials = entry["pseudo_costs"]

    def _relaxation(self, x: np.ndarray, weights: np.ndarray, basis: object) -> Relaxation:
        return Relaxation(
            Subproblem.weighted(weights), x, self._model.values(x), 0 * weights, basis
        )

    def _basis(self, entry: Entry) -> SiftedBasis | None:
        if "rows" not in entry or (reduction := self._kept.reduction) is None:
            return None
        rows, columns, work = entry["rows"], entry["columns"], reduction.folded.wide
        is_square = np.sum(rows == BASIC) + np.sum(columns == BASIC) == rows.size
        # An LP that was stopped as it was loaded has only slacks, and is better solved afresh.
        fits = is_square and BASIC in columns and (rows.size, columns.size) == work.matrix.shape
        return SiftedBasis(work, work.adopt(Statuses(columns, rows))) if fits else None


def _statuses(basis: object) -> Entry:
    if not isinstance(basis, SiftedBasis):
        return {}
    return {"columns": basis.statuses.columns, "rows": basis.statuses.rows}

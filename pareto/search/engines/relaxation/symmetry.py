"""Columns and rows that are alike, as those of identical units are.

Colour refinement finds classes such that averaging a solution within each keeps it feasible and
keeps its objectives (Grohe, Kersting, Mladenov and Selman, 2014). So the LP needs one column and
one row for each class, and a bound on it holds for every way to share out the classes' counts.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats, Integers
from pareto.program.stages import FIRST_STAGE
from pareto.runtime.run import Run
from pareto.search.checked import CheckedModel
from pareto.search.decisions import Decisions
from pareto.search.engines.relaxation.constants import RELAXATION
from pareto.search.model import ScaledModel
from pareto.solvers.protocol import Task

# A sum this small beside its terms is a rounding error.
CANCELLED = 1e-13


@dataclass(frozen=True, eq=False)
class Classes:
    """Numbered in the order of their first members."""

    of: Integers
    first: Integers
    sizes: Integers

    @staticmethod
    def by(colours: np.ndarray) -> "Classes":
        _, first, own, sizes = np.unique(colours, True, True, True)
        order = np.argsort(first)
        return Classes(np.argsort(order)[own], first[order], sizes[order])

    def are_even(self, values: Floats) -> bool:
        return bool((values == values[self.first][self.of]).all())

    def spread(self) -> sparse.csr_array:
        """The matrix that gives each member its class's value."""
        count = self.of.size
        return sparse.csr_array((np.ones(count), self.of, np.arange(count + 1)))

    def summed(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """The sum of each class's columns. Terms that cancel leave no rounding error behind."""
        sums, sizes = matrix @ self.spread(), abs(matrix) @ self.spread()
        return sums.multiply(abs(sums) > CANCELLED * sizes).tocsr()


def find_classes(model: ScaledModel, decisions: Integers) -> tuple[Classes, Classes] | None:
    """Those of the matrix's rows and of its columns. None if no two columns are alike.

    The `decisions` are alike only among themselves, so that a count covers a whole class.
    """
    matrix = model.matrix
    # Sums of these products wrap around, and so hash the coefficients and colours in any order.
    hashed = sparse.csr_array((_hash(matrix.data) | 1, matrix.indices, matrix.indptr), matrix.shape)
    own = np.r_[np.zeros(model.row_lower.size), np.arange(model.count) + 1]
    rows = _hash(*(np.resize(each, own.size) for each in (model.row_lower, model.row_upper)), own)
    is_decision = np.isin(np.arange(model.integer.size), decisions)
    columns, count = _hash(model.lower, model.upper, model.integer, is_decision), 0
    for _ in range(RELAXATION.most_colourings):
        rows = _mixed(rows + _mixed(hashed @ columns))
        columns = _mixed(columns + _mixed(hashed.T @ rows))
        if (distinct := np.unique(columns).size) == columns.size:
            break
        if count == (count := distinct + np.unique(rows).size):
            return Classes.by(rows), Classes.by(columns)
    return None


def _hash(*arrays: np.ndarray) -> np.ndarray:
    hashes = np.zeros(arrays[0].size, dtype=np.uint64)
    for values in arrays:
        # Adding zero turns -0.0 into 0.0.
        hashes = _mixed(hashes + (values + 0.0).view(np.uint64))
    return hashes


def _mixed(bits: np.ndarray) -> np.ndarray:
    """One step of the generator SplitMix64."""
    bits = bits + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return bits ^ (bits >> np.uint64(31))


class Sharing:
    """Shares out whole counts among their members, by a small MIP on the first stage alone.

    It keeps each class's total as near as it can to that of the averaged solution, and with that
    the costs. For units, this gives a commitment without needless starts.
    """

    def __init__(self, model: ScaledModel, run: Run, decisions: Decisions, classes: Classes):
        stages, rows = model.problem.stages, model.rows()
        inside = np.ones_like(model.integer) if stages is None else stages.of_column == FIRST_STAGE
        inside[decisions.columns] = True
        kept, self._columns = abs(rows) @ ~inside == 0, np.flatnonzero(inside)
        self._totals = Classes.by(classes.of[inside]).spread().T.tocsr()
        slack = sparse.eye_array(self._totals.shape[0])
        matrix = sparse.block_array(
            [[rows[kept][:, inside], None, None], [self._totals, slack, -slack]], format="csr"
        )
        integer, lower, upper = model.integer[inside], model.lower[inside], model.upper[inside]
        spans = self._totals @ (upper - lower) / self._totals.sum(axis=1)
        costs = 1 / np.where(np.isfinite(spans) & (spans > 0), spans, 1.0)
        room = np.where(self._totals @ integer > 0, 0.0, np.inf)
        self._task = Task(
            costs=np.r_[0 * integer, costs, costs],
            lower=np.r_[lower, np.zeros(2 * room.size)],
            upper=np.r_[upper, room, room],
            row_lower=model.row_lower[kept],
            row_upper=model.row_upper[kept],
            gap=RELAXATION.sharing_gap,
            nodes=RELAXATION.sub_mip_nodes,
            proving=True,
        )
        self._exact = room == 0
        self._mip = CheckedModel(run, matrix, np.r_[integer, np.zeros(2 * room.size, dtype=bool)])

    def __call__(self, x: Floats) -> Floats | None:
        """x with its first stage shared out; None if no way to do that is found."""
        task, totals = self._task, self._totals @ x[self._columns]
        totals = np.where(self._exact, np.round(totals), totals)
        lower, upper = np.r_[task.row_lower, totals], np.r_[task.row_upper, totals]
        found = self._mip.solve(replace(task, row_lower=lower, row_upper=upper), polish=False).x
        if found is None:
            return None
        x = x.copy()
        x[self._columns] = found[: self._columns.size]
        return x

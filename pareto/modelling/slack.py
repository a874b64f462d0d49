"""Warn of soft constraints whose penalty is only in an objective that the user left out.

A slack is a column that rests at zero, is penalised for leaving it, and thereby relaxes a row. A
plant's output looks much the same, so a slack is reported only on one of three grounds:

- the library says that it is one;
- the user passed the rest of its objective, and nothing holds it back;
- it serves a single row, and can meet that row by itself.
"""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from pareto.base.labels import Flags, Floats, Integers, name_at
from pareto.modelling.arrays import Arrays
from pareto.modelling.special import Affine, stacked
from pareto.program.linear import padded


class Penalties(NamedTuple):
    """One of the model's own objectives, as one to minimise."""

    name: str
    linear: Affine
    # Columns in nonlinear terms, such as a slack's square. They count as penalised both ways.
    curved: Sequence[int] = ()


def warn_of_free_slack(
    model: Arrays, passed: Sequence[Affine], own: Iterable[Penalties], declared: Sequence[int] = ()
) -> None:
    """`declared` are the columns that the library itself added as slacks."""
    objectives = stacked(passed, model.width)[0]
    paid = np.zeros(model.width, dtype=bool)
    paid[objectives.indices] = True
    for structure in model.special:
        paid[structure.columns] = True
    told: set[str] = set()
    for objective in own:
        costs = stacked([objective.linear], model.width)[0].toarray()[0]
        curved = np.isin(np.arange(model.width), objective.curved)
        if not (((costs != 0) | curved) & ~paid).any():
            continue
        plain, costs = _without_definitions(_plain(model), costs, paid | curved)
        is_rest_passed = _is_passed(np.where(paid, costs, 0.0), objectives)
        rows, columns = _free_slacks(plain, costs, curved, paid, is_rest_passed, declared)
        # A block holds -1 for an absent row, which finds the spare flag at the end.
        is_broken = np.isin(np.arange(plain.A.shape[0] + 1), rows)
        broken = {
            name: name_at({name: block}, int(at[0]), "row")
            for name, block in plain.constraints.items()
            if name not in told
            and (at := np.extract(is_broken[block.positions], block.positions)).size
        }
        told.update(broken)
        if names := list(broken.values()):
            others = f" and {len(names) - 10} more" * (len(names) > 10)
            warnings.warn(
                f"These constraints can be violated at no cost: {', '.join(names[:10])}{others}. "
                f"Their slack, such as {name_at(model.variables, int(columns[0]), 'column')}, is "
                f"penalised only in the model's own objective {objective.name!r}, which is not "
                "among those given. Add the penalty to one of them, or fix the slack at 0.",
                stacklevel=5,
            )


def _plain(model: Arrays) -> Arrays:
    """With each entry stored once, and with bounds in place of the rows on one column."""
    matrix = padded(model.A, model.width).copy()
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return replace(model, A=matrix).with_rows_as_bounds(np.ones(model.width, dtype=bool), ())


def _by_row(entries: sparse.coo_array, values: np.ndarray) -> Floats:
    """For each entry, the sum of the values over its row."""
    return np.bincount(entries.row, values, entries.shape[0]).astype(float)[entries.row]


def _defines(entries: sparse.coo_array, others: Flags, signs: Floats, sides: Floats) -> Flags:
    """Whether a row, times the entry's sign, reads `column >= a sum of the others, plus 0 or more`.

    That says what the column is, as with a total, a peak or a capacity; nothing is relaxed.
    """
    positive, negative = (_by_row(entries, others & (way * entries.data > 0)) for way in (1, -1))
    alike = np.where(signs > 0, positive, negative) - (others & (signs * entries.data > 0))
    return (alike == 0) & (signs * sides >= 0)


def _without_definitions(model: Arrays, costs: Floats, kept: Flags) -> tuple[Arrays, Floats]:
    """Replace each column that only names a sum, as in `total == fuel + 1e4 * shed`, by it."""
    # Totals of totals are a few deep. A longer chain is a stock that is carried through time.
    for _ in range(4):
        entries = model.A.tocoo()
        rows, columns, sides = entries.row, entries.col, model.row_lower[entries.row]
        is_total = _defines(entries, np.ones(rows.size, bool), np.sign(entries.data), sides)
        is_total = np.isinf(model.lower[columns]) | (is_total & (model.lower[columns] == 0))
        is_total &= np.isinf(model.upper[columns]) & (sides == model.row_upper[rows])
        is_total &= ~kept[columns] & (np.bincount(columns, minlength=model.width)[columns] == 1)
        defining, first = np.unique(rows[is_total], return_index=True)
        if not defining.size:
            break
        totals = columns[is_total][first]
        costs = costs - (costs[totals] / entries.data[is_total][first]) @ model.A[defining]
        costs[totals] = 0.0
        stays = ~np.isin(rows, defining)
        terms = entries.data[stays], (rows[stays], columns[stays])
        model = replace(model, A=sparse.csr_array(terms, entries.shape))
    return model, costs


def _is_passed(costs: Floats, objectives: sparse.csr_array) -> bool:
    """Whether these costs are one of the objectives, that plus others, or a mean of them."""
    size = float(np.linalg.norm(costs))
    if not (0 < size < np.inf and np.isfinite(objectives.data).all()):
        return False
    norms = np.sqrt((objectives**2).sum(axis=1))
    if (np.isclose(norms, size) & np.isclose(abs(objectives @ costs), size**2, 1e-12, 0)).any():
        return True
    norms[norms == 0] = 1.0
    scaled = objectives.T @ sparse.diags_array(1 / norms)
    found = lsqr(scaled, costs, atol=1e-12, btol=1e-12, iter_lim=200)[0]
    weights = np.abs(found / norms)
    fits = np.linalg.norm(scaled @ found - costs) < 1e-7 * size
    return bool(fits and np.isclose(np.r_[weights, weights.sum()], 1).any())


def _free_slacks(
    model: Arrays,
    costs: Floats,
    curved: Flags,
    paid: Flags,
    is_rest_passed: bool,
    declared: Sequence[int],
) -> tuple[Integers, Integers]:
    """The rows that can be broken for nothing, each with its slack."""
    entries = model.A.tocoo()
    rows, columns = entries.row, entries.col
    lower, upper = model.lower[columns], model.upper[columns]
    cost, is_curved = costs[columns], curved[columns]
    left_out = ((cost != 0) | is_curved) & ~paid[columns]
    others = ~left_out & (lower < upper)
    is_alone = np.bincount(columns, minlength=model.width)[columns] == 1
    # A free column makes its row an identity, as the threshold does in the rows of a CVaR.
    is_identity = _by_row(entries, left_out & ~is_curved & np.isinf(lower) & np.isinf(upper)) > 0
    is_logic = _by_row(entries, others & ((lower < 0) | (upper > 1))) == 0
    is_own_aim = not (paid & ((costs != 0) | curved)).any()
    found = np.zeros(rows.size, dtype=bool)
    for way, rest, far in ((1, lower, upper), (-1, upper, lower)):
        moves = left_out & (way * far > 0) & (is_curved | ((way * cost > 0) & (rest == 0)))
        signs = way * np.sign(entries.data)
        sides = np.where(signs > 0, model.row_lower[rows], model.row_upper[rows])
        opposite = np.where(signs > 0, model.row_upper[rows], model.row_lower[rows])
        relaxes = moves & np.isfinite(sides)
        found |= relaxes & np.isin(columns, declared)
        relaxes &= ~is_identity & ~_defines(entries, others, signs, sides)
        # Such rows count start-ups, or measure something like ramping for an objective of its own.
        relaxes &= (sides != 0) | ~(is_logic | is_own_aim)
        if is_rest_passed:
            is_held = np.bincount(columns, np.isfinite(opposite), model.width)[columns] > 0
            found |= relaxes & (is_alone | ~is_held)
        else:
            found |= relaxes & is_alone & _meets(entries, lower, upper, far, signs, sides)
    return rows[found].astype(np.int64), columns[found].astype(np.int64)


def _meets(
    entries: sparse.coo_array,
    lower: Floats,
    upper: Floats,
    far: Floats,
    signs: Floats,
    sides: Floats,
) -> Flags:
    """Whether each entry's column at its `far` bound meets the row, with the others at their
    worst, or else at zero where they have no bound."""
    ends = entries.data * np.nan_to_num([lower, upper], posinf=0.0, neginf=0.0)
    least, most = ends.min(axis=0), ends.max(axis=0)
    worst = np.where(signs > 0, _by_row(entries, least) - least, _by_row(entries, most) - most)
    with np.errstate(invalid="ignore"):
        return signs * (worst + entries.data * far - sides) >= -1e-9 * np.abs(sides)

"""From a copy of a decision in each scenario to one column for each node of the tree.

The copies' names stay, and all lead to that column. A row that the scenarios of a node repeat is
kept once. If they state it with different numbers, data has reached a stage before it is known.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pareto.base.branching import Branching
from pareto.base.labels import Block, Flags, Floats, Folded, Integers
from pareto.modelling.arrays import Arrays
from pareto.modelling.names import element_name, elements, moved
from pareto.modelling.quadratic import Square
from pareto.modelling.two_stage import Staged
from pareto.program.linear import rows_of_entries, sealed
from pareto.program.stages import FIRST_STAGE, Outcome

# Numbers that differ by less than this share are the same but for rounding.
ROUNDING = 1e-9


class Merged(NamedTuple):
    staged: Staged
    # Where data comes before it is known; empty if it nowhere does. Every scenario's numbers hold.
    fault: str


def counterparts(staged: Staged) -> Integers:
    """By column, a number that it shares with its copies in other scenarios; -1 if not known."""
    keys, start = np.full(staged.arrays.width + 1, -1), 0
    for name, block in staged.arrays.variables.items():
        if (axis := staged.tree.axis(name)) in block.coords:
            table = np.moveaxis(block.positions, list(block.coords).index(axis), 0)
            keys[table] = start + np.arange(table[0].size).reshape(table.shape[1:])
            start += table[0].size
    return keys[:-1]


def merged(
    staged: Staged,
    branching: Branching,
    depths: Integers,
    keys: Integers,
    row_depths: Integers | None = None,
) -> Merged:
    """`depths` are the stages in which the columns are decided, and `keys` their `counterparts`.
    A row is of the stage of its last-decided column, unless `row_depths` say otherwise."""
    arrays, owners, tree = staged.arrays, staged.of_column, staged.tree
    is_copy = (owners >= 0) & (owners < len(tree)) & (depths < branching.last)
    copies, nodes, leaders = np.flatnonzero(is_copy), owners.copy(), np.arange(arrays.width)
    nodes[copies] = branching.paths[owners[copies], depths[copies]]
    leaders[copies] = copies[_firsts(keys[copies] * (branching.size + 1) + nodes[copies] + 1)]
    _merge_squares(arrays, leaders, nodes)
    kept = leaders == np.arange(arrays.width)
    places, faults = (np.cumsum(kept) - 1)[leaders], _Faults(staged, branching)
    lower, upper, integer = arrays.lower[kept], arrays.upper[kept], arrays.integer[kept]
    np.maximum.at(lower, places[copies], arrays.lower[copies])
    np.minimum.at(upper, places[copies], arrays.upper[copies])
    np.logical_or.at(integer, places[copies], arrays.integer[copies])
    fault = faults.in_bounds(copies, leaders[copies], nodes[copies])
    if not fault:
        # Rounding must not leave a fixed variable's lower bound above its upper one.
        lower, upper = arrays.lower[kept], arrays.upper[kept]

    def on_nodes(matrix: sparse.csr_array) -> sparse.csr_array:
        parts = matrix.data.copy(), places[matrix.indices], matrix.indptr.copy()
        return sealed(sparse.csr_array(parts, (matrix.shape[0], lower.size)))

    matrix = on_nodes(arrays.A)
    rows, scenarios, at = _repeatable(staged, branching, is_copy, nodes, row_depths)
    firsts, early = _repeats(matrix, arrays, rows, scenarios, at, branching)
    fault = fault or faults.in_rows(rows, early, scenarios, at)
    stands_for = np.arange(matrix.shape[0])
    stands_for[rows] = rows[firsts]
    stays = stands_for == np.arange(stands_for.size)
    row_places = (np.cumsum(stays) - 1)[stands_for]
    special = (structure.moved(places) for structure in arrays.special)
    model = replace(
        arrays,
        A=matrix[stays],
        row_lower=arrays.row_lower[stays],
        row_upper=arrays.row_upper[stays],
        lower=lower,
        upper=upper,
        integer=integer,
        variables={name: moved(block, places) for name, block in arrays.variables.items()},
        constraints={key: _moved(b, row_places, places) for key, b in arrays.constraints.items()},
        special=tuple({structure.content: structure for structure in special}.values()),
    )
    names = {**staged.names, **_root_names(staged, is_copy & kept & (nodes == FIRST_STAGE), keys)}
    found = Staged(
        replace(tree, branching=branching if branching.inner else None),
        model,
        nodes[kept],
        tuple(Outcome(on_nodes(terms), rest) for terms, rest in staged.outcomes),
        {int(places[column]): name for column, name in names.items()},
    )
    return Merged(found, fault)


def _merge_squares(arrays: Arrays, leaders: Integers, nodes: Integers) -> None:
    """In place. Squares whose roots are now the same are one, at the latest node of that root."""
    known: dict[bytes, int] = {}
    for square, root in (item.terms for item in arrays.special if isinstance(item, Square)):
        key, column = (
            leaders[root.columns].tobytes() + root.coefficients.tobytes(),
            square.columns[0],
        )
        leaders[column], later = known.setdefault(key, column), nodes[root.columns]
        nodes[column] = min(later[later >= 0], default=FIRST_STAGE)


def _firsts(*keys: np.ndarray) -> Integers:
    """For each item, the first with the same keys."""
    order = np.lexsort(keys[::-1])
    starts = np.ones(order.size, dtype=bool)
    starts[1:] = np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)
    firsts = np.empty(order.size, dtype=np.int64)
    firsts[order] = order[starts][np.cumsum(starts) - 1]
    return firsts


def _repeatable(
    staged: Staged, branching: Branching, is_copy: Flags, nodes: Integers, stated: Integers | None
) -> tuple[Integers, Integers, Integers]:
    """The rows that one scenario states before the last stage, with that scenario and its node."""
    matrix, count = staged.arrays.A, len(staged.tree)
    filled = np.flatnonzero(np.diff(matrix.indptr))

    def extreme(pick: np.ufunc, by_column: Integers) -> Integers:
        return pick.reduceat(by_column.astype(np.int32)[matrix.indices], matrix.indptr[filled])

    scenarios = extreme(np.maximum, np.where(is_copy, staged.of_column, -1))
    alone = scenarios == extreme(np.minimum, np.where(is_copy, staged.of_column, count))
    depths = extreme(np.maximum, branching.depths[nodes]) if stated is None else stated[filled]
    chosen = alone & (depths < branching.last)
    return filled[chosen], scenarios[chosen], branching.paths[scenarios[chosen], depths[chosen]]


def _repeats(
    matrix: sparse.csr_array,
    arrays: Arrays,
    rows: Integers,
    scenarios: Integers,
    nodes: Integers,
    branching: Branching,
) -> tuple[Integers, Integers]:
    """For each of the rows: the first that it repeats, or itself; and a counterpart with other
    numbers, or -1. Counterparts have the same columns, and every scenario of the node has one."""
    part, random = matrix[rows], np.random.default_rng(0)
    sides = np.array([arrays.row_lower[rows], arrays.row_upper[rows]])
    pattern, marks = np.zeros(rows.size, np.uint64), random.integers(2**63, size=part.shape[1])
    np.add.at(pattern, rows_of_entries(part), marks.astype(np.uint64)[part.indices])
    # A scenario's rows on the same columns are told apart by their numbers, whatever their order.
    numbers = part @ random.random(part.shape[1]) + [0.6, 0.9] @ np.arcsinh(sides.clip(-1e30, 1e30))
    order = np.lexsort((numbers, pattern, nodes, scenarios))
    ranks = np.empty(rows.size, dtype=np.int64)
    ranks[order] = np.arange(rows.size) - _firsts(scenarios[order], nodes[order], pattern[order])
    firsts = _firsts(nodes, pattern, ranks)
    same = np.logical_and(*_close(sides, sides[:, firsts]))
    excess = abs(part - part[firsts]) - ROUNDING * abs(part)
    same[rows_of_entries(excess)[excess.data > 0]] = False
    through = np.bincount(branching.paths.ravel() + 1)[nodes + 1]
    is_whole = np.bincount(firsts, minlength=rows.size)[firsts] == through
    return np.where(same, firsts, np.arange(rows.size)), np.where(is_whole & ~same, firsts, -1)


def _close(one: Floats, other: Floats) -> Flags:
    return np.isclose(one, other, rtol=ROUNDING, atol=0)


def _moved(block: Block, rows: Integers, columns: Integers) -> Block:
    more: dict[str, Any] = {"columns": columns[block.columns]} if isinstance(block, Folded) else {}
    return replace(block, positions=moved(block, rows).positions, **more)


def _root_names(staged: Staged, wanted: Flags, keys: Integers) -> dict[int, str]:
    """Names without the scenario, by which a plan is found in a tree with other scenarios."""
    names, marked = {}, np.r_[wanted, False]
    for name, block in staged.arrays.variables.items():
        if not marked[block.positions].any():
            continue
        positions = np.where(marked[block.positions], block.positions, -1)
        coords = dict(block.coords)
        if (axis := staged.tree.axis(name)) in coords:
            positions = np.asarray(positions.max(axis=list(coords).index(axis)))
            del coords[axis]
            found = {at: element_name(name, i) for i, at in elements(Block(positions, coords))}
        else:
            found = {at: f"copy {keys[at]}" for at in positions[positions >= 0].tolist()}
        names.update(found)
    return names


class _Faults:
    """Each gives a sentence on the first number that is used too early, or an empty one."""

    def __init__(self, staged: Staged, branching: Branching) -> None:
        self._staged, self._branching = staged, branching

    def in_bounds(self, copies: Integers, leaders: Integers, nodes: Integers) -> str:
        arrays, owners = self._staged.arrays, self._staged.of_column
        same = _close(arrays.lower[copies], arrays.lower[leaders])
        for at in np.flatnonzero(~(same & _close(arrays.upper[copies], arrays.upper[leaders])))[:1]:
            subject = f"The bounds of {arrays.column_name(copies[at])} differ"
            return self._said(subject, owners[leaders[at]], owners[copies[at]], nodes[at])
        return ""

    def in_rows(
        self, rows: Integers, others: Integers, scenarios: Integers, nodes: Integers
    ) -> str:
        for at in np.flatnonzero(others >= 0)[:1]:
            subject = f"The numbers in {self._staged.arrays.row_name(rows[at])} differ"
            return self._said(subject, scenarios[others[at]], scenarios[at], nodes[at])
        return ""

    def _said(self, subject: str, one: int, other: int, node: int) -> str:
        labels, stage = self._staged.tree.labels, self._branching.depths[node]
        return (
            f"{subject} between the scenarios {labels[one]!r} and {labels[other]!r}, which cannot "
            f"yet be told apart at its stage, {self._branching.stages[stage]!r}. So data reaches "
            "that stage before it is known."
        )

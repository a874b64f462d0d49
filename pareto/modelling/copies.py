"""Extensive forms with a copy of the first stage in each scenario, held equal by x - y = 0.

One copy becomes the first-stage column and takes the others' place in every row. Each other copy
stays, so that it keeps its name and value, but only in a row that ties it to that column.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pareto.base.labels import Flags, Integers
from pareto.modelling.arrays import Arrays
from pareto.modelling.names import names_of
from pareto.program.stages import FIRST_STAGE


@dataclass(frozen=True, eq=False)
class Ties:
    """The rows that say that two columns are equal, and those columns."""

    rows: Integers
    pairs: Integers

    @staticmethod
    def of(arrays: Arrays) -> "Ties":
        matrix = arrays.A
        is_zero = (arrays.row_lower == 0) & (arrays.row_upper == 0)
        rows = np.flatnonzero(is_zero & (np.diff(matrix.indptr) == 2))
        entries = matrix.indptr[rows][:, None] + np.arange(2)
        values = matrix.data[entries]
        opposite = (values.sum(axis=1) == 0) & (values[:, 0] != 0)
        return Ties(rows[opposite], matrix.indices[entries[opposite]])


def find_copies(ties: Ties, owners: Integers, listed: Flags, count: int) -> list[Integers]:
    """The groups of equal columns that are one first-stage decision, each led by the one to keep.

    `owners` holds the columns' scenarios as they would be without the ties.
    """
    size = owners.size
    graph = sparse.coo_array((np.ones(len(ties.pairs)), ties.pairs.T), shape=(size, size))
    group_of = connected_components(graph, directed=False)[1]
    left, right = owners[ties.pairs].T
    # A hub that is tied to a column in each scenario is already in order, unless those are listed.
    joins = (left >= 0) & (right >= 0) & (left != right)
    suspects = np.r_[group_of[ties.pairs[joins, 0]], group_of[listed & (owners >= 0)]]
    columns = np.flatnonzero(np.isin(group_of, suspects))
    # A shared hub leads its group, and otherwise the first scenario's copy.
    rank = np.where(owners[columns] < FIRST_STAGE, count, owners[columns])
    columns = columns[np.lexsort((rank, group_of[columns]))]
    groups = []
    for group in np.split(columns, np.flatnonzero(np.diff(group_of[columns])) + 1):
        scenarios = np.unique(owners[group][owners[group] >= 0]).size
        has_hub = (owners[group] == FIRST_STAGE).any()
        # Ties among only some scenarios are a later stage of a tree, and are left as they are.
        if scenarios > 1 and (scenarios == count or has_hub or listed[group].any()):
            groups.append(group)
    return groups


def leaders(groups: Sequence[Integers], width: int) -> Integers:
    """For each column, the one that takes its place."""
    places = np.arange(width)
    for group in groups:
        places[group] = group[0]
    return places


def merged(arrays: Arrays, places: Integers) -> Arrays:
    width = arrays.width
    copies = np.flatnonzero(places != np.arange(width))
    lower, upper, integer = arrays.lower.copy(), arrays.upper.copy(), arrays.integer.copy()
    np.maximum.at(lower, places, arrays.lower)
    np.minimum.at(upper, places, arrays.upper)
    np.logical_or.at(integer, places, arrays.integer)
    lower[copies], upper[copies], integer[copies] = -np.inf, np.inf, False
    identity = sparse.eye_array(width, format="csr")
    matrix = arrays.A @ identity[places]
    matrix.eliminate_zeros()
    special = (structure.moved(places) for structure in arrays.special)
    arrays = replace(
        arrays,
        A=matrix,
        lower=lower,
        upper=upper,
        integer=integer,
        special=tuple({structure.content: structure for structure in special}.values()),
    )
    zeros, rows = np.zeros(copies.size), identity[copies] - identity[places[copies]]
    return arrays.with_rows("(copy of the first stage)", range(copies.size), rows, zeros, zeros)


def common_names(arrays: Arrays, groups: Sequence[Integers], owners: Integers) -> dict[int, str]:
    """For each kept copy, a name without its scenario: `*.buy[3]` for `low.buy[3]`, `high.buy[3]`.

    Validation finds the decision by that name in a model whose scenarios are called otherwise.
    """
    groups = [group for group in groups if owners[group[0]] >= 0]
    wanted = np.zeros(arrays.width, dtype=bool)
    wanted[np.concatenate([np.zeros(0, int), *groups])] = True
    names = names_of(arrays.variables, wanted)
    # Whole words first; then parts of words, for names such as buy_low and buy_high.
    for token in (r"[\w\- ]+|.", r"[^\W_]+|.", r"\d+|[^\W\d_]+|."):
        found = [
            _common([re.findall(token, names.get(at, "")) for at in group]) for group in groups
        ]
        if len(set(found)) == len(found) and all(re.search(r"[^\W\d]", name) for name in found):
            break
    else:
        found = [f"copy {number}" for number in range(len(groups))]
    return {int(group[0]): name for group, name in zip(groups, found, strict=True)}


def _common(names: list[list[str]]) -> str:
    start = _prefix(names)
    end = _prefix([name[len(start) :][::-1] for name in names])[::-1]
    return "".join([*start, "*", *end])


def _prefix(names: list[list[str]]) -> list[str]:
    places = zip(*names, strict=False)
    return [tokens[0] for tokens in takewhile(lambda tokens: len(set(tokens)) == 1, places)]

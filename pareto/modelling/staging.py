"""Find the stages of a model with scenarios, or check those that the user states."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.labels import Flags, Integers
from pareto.errors import InputError
from pareto.modelling import copies
from pareto.modelling.arrays import Arrays
from pareto.modelling.multistage import branching_of, on_tree
from pareto.modelling.names import named, names_of
from pareto.modelling.quadratic import roots_of, with_squares_staged
from pareto.modelling.stages import UNKNOWN, by_dimension, by_structure, spread
from pareto.modelling.two_stage import Staged
from pareto.program.linear import rows_of_entries, sealed
from pareto.program.naming import shortened
from pareto.program.stages import FIRST_STAGE, Outcome, Tree


def staged(
    tree: Tree,
    arrays: Arrays,
    outcomes: tuple[Outcome, ...],
    listed: Flags | None,
    table: Any = None,
    stages: Any = None,
) -> Staged:
    """The model with one first stage. `listed` marks the columns that the user puts in it, and
    `table` and `stages` are what the user says of later stages."""
    labels, width = tree.labels, arrays.width
    matrix, ties = _reach(tree, outcomes), copies.Ties.of(arrays)
    if arrays.special:
        matrix = matrix + matrix @ roots_of(arrays)
    if table is not None or stages is not None:
        return on_tree(tree, branching_of(table, labels), arrays, outcomes, matrix, listed, stages)
    first = np.zeros(width, dtype=bool) if listed is None else listed
    known = np.where(first, FIRST_STAGE, UNKNOWN)
    if tree.dimension is not None:
        owners = by_dimension(arrays, tree.dimension, labels)
    elif ties.rows.size:
        links, untied = arrays.links(), known.copy()
        untied[ties.pairs] = UNKNOWN
        owners = spread(
            links[np.delete(np.arange(links.shape[0]), ties.rows)], matrix, untied, True
        )
    else:
        owners = known
    groups = copies.find_copies(ties, owners, first, len(labels)) if ties.rows.size else []
    if tree.dimension is not None:
        groups += _listed_copies(arrays, tree.dimension, matrix, owners, first, groups)
    places, names = copies.leaders(groups, width), copies.common_names(arrays, groups, owners)
    if groups:
        arrays, moves = copies.merged(arrays, places), sparse.eye_array(width, format="csr")[places]
        outcomes = tuple(Outcome(sealed(terms @ moves), rest) for terms, rest in outcomes)
        matrix = matrix @ moves
    of_column = known if tree.dimension is None else np.where(first, FIRST_STAGE, owners)
    for group in groups:
        of_column[group] = np.maximum(owners[group], 0)
        of_column[group[0]] = FIRST_STAGE
    if tree.dimension is None:
        of_column = by_structure(arrays, matrix, labels, of_column, infer=listed is None)
    found = Staged(tree, arrays, of_column, outcomes, names)
    if tree.dimension is not None and listed is not None:
        found = _without_unlisted(found, matrix, np.isin(places, places[listed]))
    return replace(found, of_column=with_squares_staged(arrays, found.of_column, outcomes))


def doubtful(found: Staged) -> tuple[str, ...]:
    """The first-stage columns that only some scenarios use, which get a warning.

    Such a column is likely to be decided later, when part of the uncertainty is known.
    """
    count, arrays = len(found.tree), found.arrays
    in_outcomes = np.bincount(found.outcomes[0].matrix.indices, minlength=arrays.width)
    suspects = (found.of_column == FIRST_STAGE) & (in_outcomes < count)
    columns = np.flatnonzero(suspects & named(arrays.variables, arrays.width))
    users = np.diff(found.linked().users(columns).indptr) if columns.size else columns
    suspects[:] = False
    suspects[columns[(users > 0) & (users < count)]] = True
    names = tuple(shortened(list(names_of(arrays.variables, suspects).values())))
    if names:
        warnings.warn(
            "These variables are treated as first stage, though only some scenarios use them: "
            f"{', '.join(names)}. If they are decided before anything is known, list the "
            "first-stage variables in first_stage= to confirm it. If they are decided later, the "
            "front is still correct, but it cannot be validated until tree= and stages= say when.",
            stacklevel=4,
        )
    return names


def _reach(tree: Tree, outcomes: tuple[Outcome, ...]) -> sparse.csr_array:
    """Nonzero where a scenario's outcomes use a column."""
    first, *others = (abs(terms) for terms, _ in outcomes if terms.shape[0] == len(tree))
    return sum(others, first)


def _listed_copies(
    arrays: Arrays,
    dimension: str,
    outcomes: sparse.csr_array,
    owners: Integers,
    listed: Flags,
    tied: list[Integers],
) -> list[Integers]:
    """A listed variable with the scenarios' dimension is one decision, the same in all of them.

    Not so if one scenario's element counts in another's outcome: then each is a decision.
    """
    loose, groups = np.r_[listed & (owners >= 0), False], []
    loose[np.concatenate([np.zeros(0, int), *tied])] = False
    if not loose.any():
        return []
    foreign = np.zeros(loose.size, dtype=bool)
    foreign[outcomes.indices[owners[outcomes.indices] != rows_of_entries(outcomes)]] = True
    for block in arrays.variables.values():
        if loose[block.positions].any() and not foreign[block.positions].any():
            table = np.moveaxis(block.positions, list(block.coords).index(dimension), -1)
            elements = table.reshape(-1, table.shape[-1])
            groups += [each[each >= 0] for each in elements if loose[each].any()]
    return groups


def _without_unlisted(found: Staged, outcomes: sparse.csr_array, listed: Flags) -> Staged:
    """An unlisted variable without the scenarios' dimension goes to those that use it."""
    arrays, count = found.arrays, len(found.tree)
    unlisted = (found.of_column == FIRST_STAGE) & ~listed
    if not (columns := np.flatnonzero(unlisted)).size:
        return found
    shared = np.diff(found.linked().users(columns).indptr) == count
    if count > 1 and (shared := shared & named(arrays.variables, arrays.width)[columns]).any():
        raise InputError(
            f"{arrays.column_name(columns[shared][0])} is not in first_stage, but every scenario "
            "uses this same variable. Add it to first_stage, or give it the "
            f"{found.tree.dimension} dimension. If you leave out first_stage, every variable "
            "without that dimension is first stage."
        )
    reached = spread(arrays.links(), outcomes, np.where(listed, FIRST_STAGE, UNKNOWN), infer=False)
    of_column = np.where(unlisted & (reached >= 0), reached, found.of_column)
    return replace(found, of_column=of_column)

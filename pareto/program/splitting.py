"""From one matrix to a first stage, a template, and the numbers that change.

A model may leave out a row or column where a scenario has no use for it. The template has them
all, each at the place that its labels give it.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from pareto.base.labels import Block, Flags, Floats, Integers
from pareto.program.joined import Joined
from pareto.program.linear import LinearModel
from pareto.program.scenarios import Numbers, Scenarios, Template, changes
from pareto.program.split import Layout, Split
from pareto.program.stages import FIRST_STAGE


def split(joined: Joined) -> Split:
    """The scenarios must have no `coupling`. The result has no names: see `named`."""
    model, of_column, of_row = joined.model, joined.of_column, joined.of_row
    first = np.flatnonzero(of_column == FIRST_STAGE)
    columns, squares = _aligned_columns(joined)
    upper = np.r_[model.upper, 0.0][columns]
    upper[:, squares[:, 1]] = np.inf
    rows = _aligned(joined, model.constraints, of_row, np.zeros(of_row.size, dtype=bool))
    layout = Layout(first, columns, rows)
    constants = [np.broadcast_to(each.offsets, len(joined.tree)) for each in joined.outcomes]
    parts = [
        changes(np.r_[model.row_lower, -np.inf][rows]),
        changes(np.r_[model.row_upper, np.inf][rows]),
        changes(np.r_[model.lower, 0.0][columns]),
        changes(upper),
        changes(np.column_stack(constants)),
    ]
    base, places, values = map(tuple, zip(*parts, strict=True))
    matrix, keys, coefficients = _coefficients(joined, layout, squares[:, 1])
    integer = np.r_[model.integer, False][columns].any(axis=0)
    scenarios = Scenarios(
        template=Template(matrix=matrix, numbers=Numbers(*base), integer=integer, squares=squares),
        places=places,
        values=values,
        rows=keys // matrix.shape[1],
        columns=keys % matrix.shape[1],
        coefficients=coefficients,
    )
    return Split(joined.tree, first_stage(joined), scenarios, layout)


def first_stage(joined: Joined) -> LinearModel:
    return joined.model.part(joined.of_row == FIRST_STAGE, joined.of_column == FIRST_STAGE)


def named(joined: Joined, parts: Split) -> Split:
    """With the model's names, as far as they belong to the first stage or index the scenarios."""
    model, layout = joined.model, parts.layout
    first_rows = np.flatnonzero(joined.of_row == FIRST_STAGE)
    columns = _places(model.width, layout.first_columns, layout.columns, layout.first_columns.size)
    rows = _places(joined.of_row.size, first_rows, layout.rows, 0)
    first_variables, variables = _divided(joined, model.variables, joined.of_column, columns)
    first_constraints, constraints = _divided(joined, model.constraints, joined.of_row, rows)
    template = replace(parts.scenarios.template, variables=variables, constraints=constraints)
    return replace(
        parts,
        first=replace(parts.first, variables=first_variables, constraints=first_constraints),
        scenarios=replace(parts.scenarios, template=template),
    )


def _divided(
    joined: Joined, blocks: Mapping[str, Block], nodes: Integers, places: Integers
) -> tuple[dict[str, Block], dict[str, Block]]:
    """The first stage's blocks and the template's, with their positions moved to `places`."""
    first, own = {}, {}
    for name, block in blocks.items():
        if (nodes[block.positions[block.positions >= 0]] == FIRST_STAGE).all():
            first[name] = Block(places[block.positions], block.coords)
            continue
        for dimension, table in joined.tables(block, nodes):
            positions = places[table].max(axis=0)
            if ((places[table] == positions) | (table < 0)).all():
                coords = {key: ticks for key, ticks in block.coords.items() if key != dimension}
                own[name] = Block(positions.reshape([*map(len, coords.values())]), coords)
                break
    return first, own


def _places(size: int, first: Integers, table: Integers, start: int) -> np.ndarray:
    """Each position's place in the first stage, or from `start` on in the template. -1 stays."""
    places = np.full(size + 1, -1, dtype=np.int32)
    places[table], places[first] = start + np.arange(table.shape[1]), np.arange(first.size)
    places[-1] = -1
    return places


def _aligned_columns(joined: Joined) -> tuple[Integers, Integers]:
    """Each scenario's columns, and the template's squares. Those come last, by their roots."""
    model, nodes = joined.model, joined.of_column.copy()
    square_of = np.full(model.width + 1, -1)
    square_of[model.squares[:, 0]], nodes[model.squares[:, 1]] = model.squares[:, 1], FIRST_STAGE
    columns = _aligned(joined, model.variables, nodes, model.integer)
    if not model.squares.size:
        return columns, model.squares
    roots = np.flatnonzero((square_of[columns] >= 0).any(axis=0))
    pairs = np.column_stack([roots, columns.shape[1] + np.arange(roots.size)])
    return np.hstack([columns, square_of[columns[:, roots]]]), pairs


def _aligned(
    joined: Joined, blocks: Mapping[str, Block], nodes: Integers, integer: Flags
) -> Integers:
    """Each scenario's columns or rows, like beside like: by their labels, or else in order."""
    count, left, parts = len(joined.tree), np.r_[nodes >= 0, False], []
    most = np.bincount(nodes[nodes >= 0], minlength=1).max()
    for block in blocks.values():
        if left[block.positions].any() and (table := joined.table(block, nodes)) is not None:
            present = left[table]
            whole = present & integer[table]
            usable = present.any(axis=0) & (~whole.any(axis=0) | (whole == present).all(axis=0))
            parts.append(np.where(present, table, -1)[:, usable])
            left[parts[-1]] = False
    # Labels that each scenario has to itself would make the template as large as the whole model.
    if sum(part.shape[1] for part in parts) > 2 * most:
        left, parts = np.r_[nodes >= 0, False], []
    for kind in (~integer, integer):
        rest = np.flatnonzero(left[:-1] & kind)
        rest = rest[np.argsort(nodes[rest], kind="stable")]
        sizes = np.bincount(nodes[rest], minlength=count)
        parts.append(np.full((count, sizes.max()), -1))
        parts[-1][np.arange(sizes.max()) < sizes[:, None]] = rest
    return np.hstack(parts)


def _coefficients(
    joined: Joined, layout: Layout, squares: Integers
) -> tuple[sparse.csr_array, Integers, sparse.csr_array]:
    """The entries that all scenarios agree on; the others' flat places, and their values."""
    count, first = len(joined.tree), layout.first_columns
    shape = layout.rows.shape[1] + len(joined.outcomes), first.size + layout.columns.shape[1]
    columns = _places(joined.model.width, first, layout.columns, first.size)
    rows = _places(joined.of_row.size, first[:0], layout.rows, 0)[:-1].astype(np.int64)
    # By the template's row and column, the number of scenarios that have it.
    with_row = np.r_[(layout.rows >= 0).sum(axis=0), np.full(len(joined.outcomes), count)]
    with_column = np.r_[np.full(first.size, count), (layout.columns >= 0).sum(axis=0)]
    # A square that a scenario lacks is not held at 0, so its coefficients there must be.
    with_column[first.size + squares] = count
    sources = [(joined.model.A, rows, joined.of_row)]
    for row, (matrix, _) in enumerate(joined.outcomes, layout.rows.shape[1]):
        matrix = matrix if matrix.shape[0] == count else _by_scenario(joined, matrix)
        sources.append((matrix, np.full(count, row), np.arange(count)))
    fixed, changing, tables = [], [], []
    for matrix, places, scenarios in sources:
        lengths = np.diff(matrix.indptr)
        taken = np.repeat(places >= 0, lengths)
        lengths = lengths * (places >= 0)
        keys = np.repeat(places * shape[1], lengths) + columns[matrix.indices[taken]]
        distinct, values = np.unique_values(keys), matrix.data[taken]
        distinct.sort()
        entries, any_value = np.searchsorted(distinct, keys), np.empty(distinct.size)
        any_value[entries] = values
        agreeing = np.bincount(entries[values == any_value[entries]], minlength=distinct.size)
        agreed = agreeing == np.minimum(
            with_row[distinct // shape[1]], with_column[distinct % shape[1]]
        )
        fixed.append((any_value[agreed], distinct[agreed]))
        changing.append(distinct[~agreed])
        varies = ~agreed[entries]
        at = np.repeat(scenarios, lengths)[varies], (np.cumsum(~agreed) - 1)[entries[varies]]
        tables.append(sparse.csr_array((values[varies], at), (count, changing[-1].size)))
    values, keys = map(np.concatenate, zip(*fixed, strict=True))
    matrix = sparse.csr_array((values, np.divmod(keys, shape[1])), shape)
    return matrix, np.concatenate(changing), sparse.hstack(tables, format="csr")


def _by_scenario(joined: Joined, mean: sparse.csr_array) -> sparse.csr_array:
    """The outcome whose mean is this one row. Terms of an impossible scenario are in no mean."""
    chances, nodes = joined.tree.probabilities, joined.of_column[mean.indices]
    shared, own = nodes == FIRST_STAGE, (nodes >= 0) & (chances[nodes.clip(0)] > 0)
    row = sparse.csr_array((mean.data * shared, mean.indices, mean.indptr), mean.shape, copy=True)
    row.eliminate_zeros()
    terms: Floats = mean.data[own] / chances[nodes[own]]
    later = sparse.csr_array(
        (terms, (nodes[own], mean.indices[own])), (chances.size, mean.shape[1])
    )
    return row[np.zeros(chances.size, dtype=int)] + later

"""Programs that are derived from another, to be solved for its cost or profit alone."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pareto.base.labels import Integers, name_at
from pareto.base.squares import pairs_among
from pareto.errors import InputError
from pareto.program.bounds import tighten
from pareto.program.edits import REFORMULATION
from pareto.program.joined import Joined
from pareto.program.linear import BOUNDS, LinearModel, padded
from pareto.program.naming import shortened
from pareto.program.program import StochasticProgram
from pareto.program.scenarios import Numbers, Scenarios, Template
from pareto.program.split import Split
from pareto.program.stages import FIRST_STAGE, Tree


def cost_alone(parts: Split) -> Split:
    """Without further outcomes, and laid out afresh with the first stage leading."""
    scenarios, template = parts.scenarios, parts.scenarios.template
    entries, own = np.flatnonzero(scenarios.rows <= template.height), scenarios.places[-1] == 0
    numbers = template.numbers._replace(constants=template.numbers.constants[:1])
    scenarios = Scenarios(
        template=replace(template, matrix=template.matrix[: template.height + 1], numbers=numbers),
        places=(*scenarios.places[:-1], scenarios.places[-1][own]),
        values=(*scenarios.values[:-1], scenarios.values[-1][:, own]),
        rows=scenarios.rows[entries],
        columns=scenarios.columns[entries],
        coefficients=scenarios.coefficients[:, entries],
    )
    return Split(parts.tree, parts.first, scenarios)


def among(parts: Split, indices: Integers) -> Split:
    """These scenarios alone, as equally likely."""
    tree = Tree(tuple(indices.tolist()), np.full(indices.size, 1 / indices.size))
    return Split(tree, parts.first, parts.scenarios.select(indices))


def foreseen(parts: Split) -> Split:
    """With the first stage and its rows as part of each scenario.

    Only its fixed columns stay behind. They may hold a constant that would swamp the other costs.
    """
    first, scenarios, template = parts.first, parts.scenarios, parts.scenarios.template
    fixed = first.lower == first.upper
    fixed[first.squares] = False
    free, common = np.flatnonzero(~fixed), first.A.shape[0]
    order = np.r_[np.flatnonzero(fixed), free, first.width + np.arange(template.width)]
    matrix = sparse.vstack([padded(first.A, order.size), template.matrix], format="csr")
    added = first.row_lower, first.row_upper, first.lower[free], first.upper[free], np.zeros(0)
    numbers = Numbers(*map(np.concatenate, zip(added, template.numbers, strict=True)))
    integer = np.r_[first.integer[free], template.integer]
    squares = np.r_[pairs_among(first.squares, free, first.width), free.size + template.squares]
    scenarios = replace(
        scenarios,
        template=Template(
            matrix=matrix[:, order].sorted_indices(),
            numbers=numbers,
            integer=integer,
            squares=squares,
        ),
        places=tuple(at + new.size for at, new in zip(scenarios.places, added, strict=True)),
        rows=scenarios.rows + common,
        columns=order.argsort()[scenarios.columns],
    )
    return Split(parts.tree, first.part(np.zeros(common, dtype=bool), fixed), scenarios)


def with_first_stage(parts: Split, first: LinearModel) -> Split:
    """With a first stage that has further columns after those of `parts`."""
    scenarios, template = parts.scenarios, parts.scenarios.template
    matrix, more = template.matrix, first.width - template.first

    def moved(columns: Integers) -> Integers:
        return columns + more * (columns >= template.first)

    shape = matrix.shape[0], matrix.shape[1] + more
    matrix = sparse.csr_array((matrix.data, moved(matrix.indices), matrix.indptr), shape)
    template = replace(template, matrix=matrix, variables={}, constraints={})
    scenarios = replace(scenarios, template=template, columns=moved(scenarios.columns))
    return Split(parts.tree, first, scenarios)


def for_any_plan(program: StochasticProgram) -> StochasticProgram:
    """With big-Ms that hold for every plan that the first stage allows.

    A program's own hold only within the limits that all its scenarios together set, and one
    scenario alone may go beyond those.
    """
    if not (special := special_rows(program)).size:
        return program
    if program.restate is None:
        raise InputError(
            "This problem has special constraints and was edited with dataclasses.replace, so "
            "their big-Ms cannot be worked out for a scenario alone. Edit the model instead."
        )
    joined = program.joined
    rows = joined.of_row == FIRST_STAGE
    rows[special] = False
    first = joined.model.part(rows, joined.of_column == FIRST_STAGE).checked()
    reach = np.array(tighten(first, first.scaling().columns))
    far = 1e3 * np.abs(reach[np.isfinite(reach)]).max(initial=1e3)

    def within(limit: float) -> StochasticProgram:
        return program.for_plans(np.clip(reach, -limit, limit))

    # A big-M that moves with the stand-in for a missing bound needs that bound.
    wide = within(far)
    if np.isfinite(reach).all() or _is_same(wide.joined, within(2 * far).joined):
        return wide
    endless = program.first_columns[np.isinf(reach).any(axis=0)]
    names = shortened([name_at(program.variables, column, "column") for column in endless])
    raise InputError(
        "The special constraints need big-Ms that hold in each scenario alone, but the first stage "
        f"by itself does not bound {', '.join(names)}. Give realistic bounds."
    )


def special_rows(program: StochasticProgram) -> Integers:
    """The rows of the joined model that stand for special constraints."""
    blocks = program.given.model.constraints if isinstance(program.given, Joined) else {}
    if (block := blocks.get(REFORMULATION)) is None:
        return np.zeros(0, dtype=np.int64)
    return block.positions[block.positions >= 0]


def _is_same(one: Joined, other: Joined) -> bool:
    ours, theirs = one.model, other.model
    return (
        ours.A.shape == theirs.A.shape
        and (ours.A != theirs.A).nnz == 0
        and all(np.array_equal(getattr(ours, name), getattr(theirs, name)) for name in BOUNDS)
    )

"""The mean scenario: each coefficient, right-hand side and bound at its expected value.

That has a meaning only where a place in the template is the same row or column in every scenario.
Solving needs no such thing, so the template does not promise it, and it is checked here.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from pareto.base.labels import Block, Flags, Floats, Integers
from pareto.errors import InputError
from pareto.program.program import StochasticProgram
from pareto.program.scenarios import Scenarios
from pareto.program.split import Split
from pareto.program.stages import Tree
from pareto.program.variants import cost_alone, special_rows

# The rows in which `from_scenarios` states a scenario's narrower bounds on the first stage.
NARROWER_BOUNDS = "(bounds)"


class NoMean(InputError):
    """The scenarios have no mean. The message is a clause that says why."""


def mean_scenario(program: StochasticProgram) -> Split:
    """The first stage with one scenario, which has the cost or profit as its only outcome."""
    possible = np.flatnonzero(program.tree.probabilities > 0)
    chances = program.tree.probabilities[possible]
    parts = cost_alone(program.named_split)
    scenarios = parts.scenarios.select(possible)
    if not isinstance(program.given, Split):
        scenarios = _with_widest_bounds(program, scenarios, possible)
    checks = _Checks(program, scenarios, possible)
    if not isinstance(program.given, Split):
        checks.special_constraints()
        checks.presence()
        checks.order()
    checks.bounds()
    mean = replace(
        scenarios,
        values=tuple(_mean(table, chances)[None] for table in scenarios.values),
        coefficients=sparse.csr_array((chances @ scenarios.coefficients)[None]),
    )
    return Split(Tree(("mean",), np.ones(1), parts.tree.dimension), parts.first, mean)


def _mean(table: Floats, chances: Floats) -> Floats:
    """Counted from the first row, so that a number that never changes stays exactly as it is."""
    finite = np.where(np.isfinite(table), table, 0.0)
    return table[0] + chances @ (finite - finite[0])


def _stated_bounds(scenarios: Scenarios) -> Integers:
    block = scenarios.template.constraints.get(NARROWER_BOUNDS)
    return block.positions[block.positions >= 0] if block else np.zeros(0, dtype=np.int64)


def _with_widest_bounds(
    program: StochasticProgram, scenarios: Scenarios, possible: Integers
) -> Scenarios:
    """A scenario that lacks a row of NARROWER_BOUNDS has the first stage's own bounds there."""
    parts, values = program.split, [table.copy() for table in scenarios.values]
    for row in _stated_bounds(scenarios):
        column, absent = scenarios.template.matrix[[row]].indices[0], parts.layout.rows[:, row] < 0
        for side, widest in enumerate((parts.first.lower, parts.first.upper)):
            values[side][np.ix_(absent[possible], scenarios.places[side] == row)] = widest[column]
    return replace(scenarios, values=tuple(values))


class _Checks:
    """Each raises NoMean. Items are the template's rows, then the scenario's own columns."""

    def __init__(
        self, program: StochasticProgram, scenarios: Scenarios, possible: Integers
    ) -> None:
        self._program, self._scenarios, self._possible = program, scenarios, possible
        self._template = scenarios.template

    def special_constraints(self) -> None:
        joined, rows = self._program.joined, special_rows(self._program)
        for row in rows[joined.of_row[rows] >= 0][:1]:
            name = joined.model.row_name(row).partition("[")[2].removesuffix("]")
            raise NoMean(
                f"the special constraint {name} is stated with big-M values, and averaging those "
                "is not the same as averaging its data"
            )

    def presence(self) -> None:
        """An absent column is one that is held at 0. An absent row says nothing of its numbers."""
        scenarios, template = self._scenarios, self._template
        present, needed = self._places() >= 0, np.zeros(template.height + template.width, bool)
        needed[: template.height] = scenarios.bounded_rows()
        needed[_stated_bounds(scenarios)] = False
        own = scenarios.columns >= template.first
        changing = self._varies(scenarios.coefficients) & own
        needed[template.height + scenarios.columns[changing] - template.first] = True
        needed |= ~self._labelled()
        for item in np.flatnonzero(needed & present.any(axis=0) & ~present.all(axis=0))[:1]:
            has, lacks = present[:, item].argmax(), present[:, item].argmin()
            raise NoMean(
                f"scenario {self._label(has)!r} has {self._name(item, has)}, and scenario "
                f"{self._label(lacks)!r} has nothing in its place"
            )

    def order(self) -> None:
        """Rows and columns without the scenario among their labels are matched by their order.
        That is trusted only where what they have in common leaves no other way to match them."""
        scenarios, template, unlabelled = self._scenarios, self._template, ~self._labelled()
        if not unlabelled.any():
            return
        height, counts = template.height, (scenarios.coefficients != 0).sum(axis=0)
        changing, uneven = np.zeros((2, unlabelled.size + 1), dtype=bool)
        # The cost's row and the first stage's columns are no items.
        rows = np.where(scenarios.rows < height, scenarios.rows, -1)
        own = scenarios.columns - template.first
        columns = np.where(own >= 0, height + own, -1)
        sometimes = (counts > 0) & (counts < len(scenarios)) & (rows >= 0)
        uneven[np.r_[rows[sometimes], columns[sometimes]]] = True
        varies = self._varies(scenarios.coefficients)
        changing[np.r_[rows[varies], columns[varies]]] = True
        starts = 0, 0, height, height
        for start, places, table in zip(starts, scenarios.places, scenarios.values, strict=False):
            changing[start + places[(table != table[0]).any(axis=0)]] = True
        _, kinds, sizes = np.unique(self._colours(), return_inverse=True, return_counts=True)
        doubtful = unlabelled & (uneven[:-1] | (changing[:-1] & (sizes[kinds] > 1)))
        for item in np.flatnonzero(doubtful)[:1]:
            raise NoMean(
                f"{self._name(item, 0)} is not indexed by scenario, so its counterparts in the "
                "other scenarios cannot be identified"
            )

    def bounds(self) -> None:
        scenarios, height = self._scenarios, self._template.height
        sides = zip((0, 0, height, height), ("lower", "upper") * 2, strict=True)
        for (start, side), places, table in zip(
            sides, scenarios.places, scenarios.values, strict=False
        ):
            finite = np.isfinite(table)
            for at in np.flatnonzero(finite.any(axis=0) & ~finite.all(axis=0))[:1]:
                has, lacks = finite[:, at].argmax(), finite[:, at].argmin()
                raise NoMean(
                    f"{self._name(start + places[at], has)} has a finite {side} bound in scenario "
                    f"{self._label(has)!r}, and none in scenario {self._label(lacks)!r}"
                )

    def _colours(self) -> Integers:
        """Equal for items that no label, fixed number or neighbour tells apart.

        This is colour refinement: each item's colour is mixed with those that it shares an entry
        with, until no more items are told apart.
        """
        scenarios, template = self._scenarios, self._template
        height, first, fixed = template.height, template.first, template.matrix.tocoo()
        varies, size = self._varies(scenarios.coefficients), height + template.width
        steady = np.where(varies, np.nan, scenarios.coefficients.max(axis=0).toarray())
        values = np.unique(np.r_[fixed.data, steady], return_inverse=True)[1]
        rows, columns = np.r_[fixed.row, scenarios.rows], np.r_[fixed.col, scenarios.columns]
        # After the items come the cost's row and the first stage's columns.
        rows = np.where(rows < height, rows, size)
        columns = np.where(columns >= first, height + columns - first, size + 1 + columns)
        numbers = [base.copy() for base in template.numbers[:4]]
        for base, places, table in zip(numbers, scenarios.places, scenarios.values, strict=False):
            base[places] = np.where((table != table[0]).any(axis=0), np.nan, table[0])
        traits = [
            np.r_[numbers[0], numbers[2]],
            np.r_[numbers[1], numbers[3]],
            np.r_[np.full(height, 2), template.integer],
            np.where(self._labelled(), np.arange(size), -1),
        ]
        codes = np.column_stack([np.unique(each, return_inverse=True)[1] for each in traits])
        colours = np.unique(codes, axis=0, return_inverse=True)[1].ravel()
        colours, count = np.r_[colours, size + np.arange(1 + first)], 0
        random = np.random.default_rng(0)
        weights = random.integers(2**63, size=values.size + 1, dtype=np.uint64)[values] * 2 + 1
        while count < (count := np.unique(colours).size):
            keys = random.integers(2**63, size=(2, size + 1 + first), dtype=np.uint64)[:, colours]
            np.add.at(keys[0], rows, weights * keys[1][columns])
            np.add.at(keys[0], columns, weights * keys[1][rows])
            colours = np.unique(keys[0], return_inverse=True)[1]
        return colours[:size]

    def _varies(self, table: sparse.csr_array) -> Flags:
        return table.max(axis=0).toarray() != table.min(axis=0).toarray()

    def _labelled(self) -> Flags:
        template = self._template

        def covered(blocks: Mapping[str, Block], size: int) -> Flags:
            found = np.zeros(size + 1, dtype=bool)
            for block in blocks.values():
                found[block.positions] = True
            return found[:-1]

        columns = covered(template.variables, template.matrix.shape[1])[template.first :]
        columns[template.squares[:, 1]] = columns[template.squares[:, 0]]
        return np.r_[covered(template.constraints, template.height), columns]

    def _places(self) -> Integers:
        """By scenario and item: its row or column in the joined model, or -1."""
        layout = self._program.split.layout
        return np.hstack([layout.rows, layout.columns])[self._possible]

    def _label(self, scenario: int | np.integer) -> object:
        return self._program.tree.labels[self._possible[scenario]]

    def _name(self, item: int, scenario: int | np.integer) -> str:
        model, place = self._program.joined.model, int(self._places()[scenario, item])
        return model.row_name(place) if item < self._template.height else model.column_name(place)

"""A core and its random entries as a stochastic program: a template, and numbers that change."""

from collections.abc import Iterable
from dataclasses import replace
from math import log10, prod

import numpy as np
from scipy import sparse

from pareto.base.labels import Block, Flags, Floats, Integers
from pareto.errors import InputError
from pareto.modelling.mps import row_bounds
from pareto.modelling.names import blocks_from_names, moved
from pareto.modelling.smps.core import Core, Entry
from pareto.modelling.smps.periods import Periods
from pareto.modelling.smps.settings import whole
from pareto.modelling.smps.stoch import Discrete, Vector
from pareto.modelling.smps.tree import Revealed
from pareto.plain.problem import PlainProblem, plain_problem_of
from pareto.plain.source import Source
from pareto.program.linear import LinearModel, sealed
from pareto.program.program import StochasticProgram, mean_and_risk
from pareto.program.scenarios import Numbers, Scenarios, Template
from pareto.program.split import LARGEST, Split
from pareto.program.stages import SCENARIO, Tree
from pareto.risk import RiskMeasure

MOST_SCENARIOS = 100_000


class Program(Source):
    """As a function of (count, seed), it draws scenarios that no front was made on."""

    keeps_samples_apart = True

    def __init__(
        self, core: Core, periods: Periods, vectors: list[Vector], risk: RiskMeasure
    ) -> None:
        self.core, self.periods, self.vectors = core, periods, vectors
        self.goals = mean_and_risk(core.model.objectives[0].sense, risk)
        self.entries = [entry for vector in vectors for entry in vector.entries]
        self.first_rows = ~periods.rows & (core.kinds != "N")
        # The template's rows and columns, by their numbers in the core.
        self._rows = np.r_[np.flatnonzero(periods.rows), core.objective]
        self._columns = np.argsort(periods.columns, kind="stable")
        self._check_stages()
        self._revealed = Revealed(core, periods, vectors) if len(periods.names) > 2 else None
        size = periods.rows.sum() + periods.columns.sum() + core.matrix[self._rows].nnz
        self.most = int(min(MOST_SCENARIOS, LARGEST // max(size + len(self.entries), 1)))

    def listed(self) -> PlainProblem:
        """Every combination of the vectors' realisations; the last vector changes fastest."""
        advice = "Sample some, with scenarios=1000 (on the command line, --set scenarios=1000)."
        vectors = [vector for vector in self.vectors if isinstance(vector, Discrete)]
        if len(vectors) < len(self.vectors):
            raise InputError(f"a continuous distribution has no list of scenarios. {advice}")
        count = prod(len(vector.values) for vector in vectors)
        if count > self.most:
            shown = f"{count:,}" if count < 10**15 else f"about 1e{log10(count):.0f}"
            raise InputError(f"it implies {shown} scenarios, too many to list. {advice}")
        values, probabilities, period, choices = [], np.ones(count), count, []
        for vector in vectors:
            period //= len(vector.values)
            chosen = np.arange(count) // period % len(vector.values)
            values.append(vector.values[chosen])
            choices.append(chosen)
            probabilities *= vector.probabilities[chosen]
        labels = vectors[0].labels if len(vectors) == 1 else ()
        tree = Tree(labels or tuple(range(count)), probabilities, SCENARIO)
        if self._revealed:
            tree = replace(tree, branching=self._revealed.listed(choices))
        return plain_problem_of(self._stated(np.hstack(values), tree), self)

    def sampled(self, count: int, seed: int) -> PlainProblem:
        """Independent draws to make a front on."""
        return plain_problem_of(self._drawn(self._allowed(count), seed, fresh=False), self)

    def __call__(self, count: int, seed: int) -> PlainProblem:
        return plain_problem_of(self._program(self._allowed(count), seed), self)

    def _allowed(self, count: int) -> int:
        if whole("scenarios", count, 1) > self.most:
            raise InputError(f"{count:,} scenarios are too many; use at most {self.most:,}.")
        return count

    def _program(self, count: int, seed: int) -> StochasticProgram:
        return self._drawn(count, seed, fresh=True)

    def _drawn(self, count: int, seed: int, fresh: bool) -> StochasticProgram:
        self.goals[1].measure._check_drawable()
        rng = np.random.default_rng([whole("seed", seed, 0), fresh])
        if self._revealed:
            return self._stated(*self._revealed.drawn(count, rng))
        values = np.hstack([vector.draw(count, rng) for vector in self.vectors])
        return self._stated(values, Tree(tuple(range(count)), np.full(count, 1 / count), SCENARIO))

    def _check_stages(self) -> None:
        random = [entry[1:] for entry in self.entries if entry.part == "matrix"]
        rows, columns = np.array([*self.core.terms, *random], dtype=int).reshape(-1, 2).T
        is_constraint, names = self.core.kinds[rows] != "N", self.periods.names
        ahead = is_constraint & (self.periods.of_column[columns] > self.periods.of_row[rows])
        if ahead.any():
            entry = Entry("matrix", rows[ahead][0], columns[ahead][0])
            fault = "a second-stage column in a first-stage row"
            if len(names) > 2:
                column, row = self.periods.of_column[entry.column], self.periods.of_row[entry.row]
                fault = f"a column of {names[column]} in a row of {names[row]}"
            raise InputError(f"{self.core.describe(entry)} puts {fault}; check the time file.")
        for vector in self.vectors:
            for place, entry in enumerate(vector.entries):
                is_bound = entry.row < 0
                first = (
                    ~self.periods.columns[entry.column] if is_bound else self.first_rows[entry.row]
                )
                if first and vector.varies(place):
                    raise InputError(
                        f"{self.core.describe(entry)} is random, but belongs to the first stage, "
                        "which is decided before anything is known; check the time file."
                    )

    def _random(self, part: str) -> tuple[Integers, Integers, Integers]:
        """The random entries of this kind: their places among all, their rows and columns."""
        found = [(at, *entry[1:]) for at, entry in enumerate(self.entries) if entry.part == part]
        places, rows, columns = np.array(found, dtype=np.int64).reshape(-1, 3).T
        return places, rows, columns

    def _realised(self, values: Floats, part: str, base: Floats, at: Integers) -> Floats:
        """`base[at]` in each scenario, where `base` is one of the core's arrays."""
        own, rows, columns = self._random(part)
        table, places = np.tile(base[at], (len(values), 1)), _places(at, base.size)
        places = places[np.maximum(rows, columns)]
        table[:, places[places >= 0]] = values[:, own[places >= 0]]
        return table

    def _bounds(self, values: Floats, rows: Integers, columns: Integers) -> list[Floats]:
        """By scenario, the lower and upper bounds of these rows, then those of these columns."""
        core = self.core
        sides = self._realised(values, "rhs", core.sides, rows)
        widths = self._realised(values, "range", core.widths, rows)
        return [
            *row_bounds(core.kinds[rows], sides, widths),
            self._realised(values, "lower", core.model.lower, columns),
            self._realised(values, "upper", core.model.upper, columns),
        ]

    def _stated(self, values: Floats, tree: Tree) -> StochasticProgram:
        """`values` has a row a scenario, and a column for each random entry."""
        own, rows, columns = self._random("matrix")
        shape, fixed = self.core.matrix.shape, self.core.matrix.tocoo()
        stays = ~np.isin(np.ravel_multi_index(fixed.coords, shape), rows * shape[1] + columns)
        matrix = sparse.csr_array((fixed.data * stays, fixed.coords), shape)
        # A first-stage entry may be listed as random, if it has one value.
        first = matrix + sparse.csr_array((values[0, own], (rows, columns)), shape)
        rows, columns = _places(self._rows, shape[0])[rows], self._columns.argsort()[columns]
        places, changing = self._changes(values)
        scenarios = Scenarios(
            template=self._template(matrix, values[:1]),
            places=places,
            values=changing,
            rows=rows[rows >= 0],
            columns=columns[rows >= 0],
            coefficients=sparse.csr_array(values[:, own[rows >= 0]]),
        )
        paths = Split(
            replace(tree, branching=None), self._first_stage(first, values[:1]), scenarios
        )
        revealed, branching = self._revealed, tree.branching
        given = revealed.by_node(paths, branching) if revealed and branching else paths
        return StochasticProgram(given=given, goals=tuple(goal.on(tree) for goal in self.goals))

    def _changes(self, values: Floats) -> tuple[tuple[Integers, ...], tuple[Floats, ...]]:
        """The places and values of the template's numbers that are random."""
        later_rows, later_columns = self._rows[:-1], np.flatnonzero(self.periods.columns)
        rows = np.isin(later_rows, np.r_[self._random("rhs")[1], self._random("range")[1]])
        columns = np.isin(later_columns, np.r_[self._random("lower")[2], self._random("upper")[2]])
        bounds = self._bounds(values, later_rows[rows], later_columns[columns])
        places = map(np.flatnonzero, (rows, rows, columns, columns, np.ones(1)))
        return tuple(places), (*bounds, self._constants(values))

    def _constants(self, values: Floats) -> Floats:
        sides = self._realised(values, "rhs", self.core.sides, self._rows[-1:])
        return self.core.reader.constant(sides)

    def _first_stage(self, matrix: sparse.csr_array, values: Floats) -> LinearModel:
        core, first = self.core, ~self.periods.columns
        rows, columns = np.flatnonzero(self.first_rows), np.flatnonzero(first)
        row_lower, row_upper, lower, upper = self._bounds(values, rows, columns)
        return LinearModel(
            A=sealed(matrix[rows][:, columns]),
            row_lower=row_lower[0],
            row_upper=row_upper[0],
            lower=lower[0],
            upper=upper[0],
            integer=core.model.integer[columns],
            variables=_blocks(core.columns, first),
            constraints=_blocks(core.rows, self.first_rows),
        ).checked()

    def _template(self, matrix: sparse.csr_array, values: Floats) -> Template:
        core, later = self.core, self.periods.columns
        numbers = self._bounds(values, self._rows[:-1], np.flatnonzero(later))
        places = (~later).sum() + np.arange(later.sum())
        variables = _second_stage(core.columns, ~later, later)
        return Template(
            matrix=sealed(matrix[self._rows][:, self._columns]),
            numbers=Numbers(*(table[0] for table in (*numbers, self._constants(values)))),
            integer=core.model.integer[later],
            variables={name: moved(block, places) for name, block in variables.items()},
            constraints=_second_stage(core.rows, self.first_rows, self.periods.rows),
        )


def _places(chosen: Integers, size: int) -> Integers:
    """Each position's place among the chosen ones, or -1."""
    places = np.full(size, -1)
    places[chosen] = np.arange(chosen.size)
    return places


def _blocks(names: Iterable[str], chosen: Flags) -> dict[str, Block]:
    return blocks_from_names(np.array(list(names), dtype=object)[chosen])


def _second_stage(names: Iterable[str], first: Flags, second: Flags) -> dict[str, Block]:
    # A family such as x[1], x[2] may span both stages.
    taken = _blocks(names, first)
    blocks = _blocks(names, second).items()
    return {f"{name} (stage 2)" if name in taken else name: block for name, block in blocks}

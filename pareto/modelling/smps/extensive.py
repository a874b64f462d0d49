"""The extensive form: the first stage, then each scenario's second stage in the core's order."""

from collections.abc import Iterable
from dataclasses import replace
from math import log10, prod
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.labels import Block, Flags, Floats, Integers, Objective
from pareto.errors import InputError
from pareto.modelling.mps import row_bounds
from pareto.modelling.names import SCENARIO, blocks_from_names, by_scenario
from pareto.modelling.smps.core import Core, Entry
from pareto.modelling.smps.periods import Periods
from pareto.modelling.smps.settings import whole
from pareto.modelling.smps.stoch import Discrete, Vector
from pareto.problem import FIRST_STAGE, Problem, Stages
from pareto.risk import RiskMeasure
from pareto.risk.objectives import add_mean_and_risk

MOST_SCENARIOS = 100_000
# Columns, rows and nonzeros together.
LARGEST = 100_000_000


class Program:
    def __init__(
        self, core: Core, periods: Periods, vectors: list[Vector], risk: RiskMeasure
    ) -> None:
        self.core, self.periods, self.vectors, self.risk = core, periods, vectors, risk
        self.entries = [entry for vector in vectors for entry in vector.entries]
        # The matrix as triplets, with a zero for each random entry that the core lacks.
        terms = dict(core.terms)
        for part, row, column in self.entries:
            if part == "matrix":
                terms.setdefault((row, column), 0.0)
        self.term_of = {place: term for term, place in enumerate(terms)}
        self.rows, self.columns = np.array(list(terms), dtype=int).reshape(-1, 2).T
        self.coefficients = np.array(list(terms.values()))
        self.first_rows = ~periods.rows & (core.kinds != "N")
        self._check_stages()
        size = periods.rows.sum() + periods.columns.sum() + periods.rows[self.rows].sum()
        self.most = int(min(MOST_SCENARIOS, LARGEST // max(size, 1)))

    def listed(self) -> Problem:
        """Every combination of the vectors' realisations; the last vector changes fastest."""
        advice = "Sample some, with scenarios=1000 (on the command line, --set scenarios=1000)."
        vectors = [vector for vector in self.vectors if isinstance(vector, Discrete)]
        if len(vectors) < len(self.vectors):
            raise InputError(f"a continuous distribution has no list of scenarios. {advice}")
        count = prod(len(vector.values) for vector in vectors)
        if count > self.most:
            shown = f"{count:,}" if count < 10**15 else f"about 1e{log10(count):.0f}"
            raise InputError(f"it implies {shown} scenarios, too many to list. {advice}")
        values, probabilities, period = [], np.ones(count), count
        for vector in vectors:
            period //= len(vector.values)
            chosen = np.arange(count) // period % len(vector.values)
            values.append(vector.values[chosen])
            probabilities *= vector.probabilities[chosen]
        labels = vectors[0].labels if len(vectors) == 1 else ()
        return self._problem(np.hstack(values), probabilities, labels or tuple(range(count)))

    def sampled(self, count: int, seed: int, fresh: bool = False) -> Problem:
        """Independent draws. `fresh` ones never repeat the sample that a front was made on."""
        if whole("scenarios", count, 1) > self.most:
            raise InputError(f"{count:,} scenarios are too many; use at most {self.most:,}.")
        rng = np.random.default_rng([whole("seed", seed, 0), fresh])
        values = np.hstack([vector.draw(count, rng) for vector in self.vectors])
        return self._problem(values, np.full(count, 1 / count), tuple(range(count)))

    def resample(self, count: int, seed: int) -> Problem:
        return self.sampled(count, seed, fresh=True)

    def _check_stages(self) -> None:
        ahead = self.first_rows[self.rows] & self.periods.columns[self.columns]
        if ahead.any():
            entry = Entry("matrix", self.rows[ahead][0], self.columns[ahead][0])
            raise InputError(
                f"{self.core.describe(entry)} puts a second-stage column in a first-stage row; "
                "check the time file."
            )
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

    def _realised(self, values: Floats, part: str, base: Floats) -> Floats:
        """The core's array `base` in each scenario."""
        table = np.tile(base, (len(values), 1))
        own = [at for at, entry in enumerate(self.entries) if entry.part == part]
        entries = (self.entries[at] for at in own)
        places = [self.term_of[e[1:]] if part == "matrix" else max(e[1:]) for e in entries]
        table[:, places] = values[:, own]
        return table

    def _problem(self, values: Floats, probabilities: Floats, labels: tuple[Any, ...]) -> Problem:
        core, count = self.core, len(labels)
        columns = _Layout(~self.periods.columns, self.periods.columns, count)
        rows = _Layout(self.first_rows, self.periods.rows, count)
        coefficients = self._realised(values, "matrix", self.coefficients)
        sides = self._realised(values, "rhs", core.sides)
        widths = self._realised(values, "range", core.widths)
        row_lower, row_upper = row_bounds(core.kinds, sides, widths)

        terms = _Layout(self.first_rows[self.rows], self.periods.rows[self.rows], count)
        at = (rows.places[:, self.rows], columns.places[:, self.columns])
        matrix = sparse.csr_array(
            (terms.gather(coefficients), tuple(map(terms.gather, at))), (rows.size, columns.size)
        )
        costs = self.rows == core.objective
        owners = np.repeat(np.arange(count), costs.sum())
        outcomes = sparse.csr_array(
            (coefficients[:, costs].ravel(), (owners, at[1][:, costs].ravel())),
            (count, columns.size),
        )
        outcomes.eliminate_zeros()
        model = Problem(
            objectives=(Objective(""),),
            costs=np.zeros((1, columns.size)),
            offsets=np.zeros(1),
            A=matrix,
            row_lower=rows.gather(row_lower),
            row_upper=rows.gather(row_upper),
            lower=columns.gather(self._realised(values, "lower", core.model.lower)),
            upper=columns.gather(self._realised(values, "upper", core.model.upper)),
            integer=columns.gather(np.tile(core.model.integer, (count, 1))),
            variables=columns.blocks(core.columns, labels),
            constraints=rows.blocks(core.rows, labels),
        )
        scenario = np.where(self.periods.columns, np.arange(count)[:, None], FIRST_STAGE)
        offsets = core.reader.constant(sides[:, core.objective])
        sense = core.model.objectives[0].sense
        stages = Stages(
            columns.gather(scenario), outcomes, offsets, probabilities, labels, sense, self.risk
        )
        problem = add_mean_and_risk(model, stages, self.risk, SCENARIO)
        return replace(problem, resample=self.resample)


class _Layout:
    """Where the core's rows, columns or terms lie: `first` ones once, `second` in each scenario."""

    def __init__(self, first: Flags, second: Flags, count: int) -> None:
        self.first, self.second, self.count = first, second, count
        self.size = int(first.sum() + count * second.sum())

    def gather(self, table: np.ndarray) -> np.ndarray:
        """From a row a scenario to the order of the extensive form."""
        return np.concatenate([table[0, self.first], table[:, self.second].ravel()])

    @property
    def places(self) -> Integers:
        """A row a scenario."""
        start, width = self.first.sum(), self.second.sum()
        shifts = np.arange(self.count)[:, None] * width
        later = start + np.cumsum(self.second) - 1 + shifts
        return np.where(self.second, later, np.cumsum(self.first) - 1)

    def blocks(self, names: Iterable[str], labels: tuple[Any, ...]) -> dict[str, Block]:
        known = np.array(list(names), dtype=object)
        first = blocks_from_names(known[self.first])
        second = blocks_from_names(known[self.second])
        second = by_scenario(second, self.places[:, self.second], labels)
        # A family such as x[1], x[2] may span both stages.
        return first | {
            f"{name} (stage 2)" if name in first else name: block for name, block in second.items()
        }

"""A problem's own scenarios in an evaluator, and the way between its solutions and the model's."""

import numpy as np

from pareto.base.labels import Floats, Integers
from pareto.plain.problem import program_of, shift_of
from pareto.runtime.run import Run
from pareto.search.model import ScaledModel
from pareto.search.recourse.evaluator import Evaluator


class TwoStage:
    """A plan is the first-stage part of the scaled model's solution."""

    def __init__(self, model: ScaledModel, run: Run, batches: int = 1) -> None:
        program = program_of(model.problem)
        assert program is not None
        parts, risk = program.split, program.risk
        self.model, self.run, self.probabilities = model, run, program.tree.probabilities
        self.first_columns, self._columns = parts.layout.first_columns, parts.layout.columns
        self._present = self._columns >= 0
        # One template has one scaling, which is that of most scenarios.
        units = _medians(model.units, self._columns)
        roots, squares = parts.scenarios.template.squares.T
        units[squares] = units[roots] ** 2
        signs = np.r_[risk.sign, np.ones(len(program.joined.outcomes) - 1)]
        factors = np.r_[_medians(model.problem.scaling.rows, parts.layout.rows), signs]
        scenarios = parts.scenarios.scaled(np.r_[model.units[self.first_columns], units], factors)
        self._to_model = (units / model.units[self._columns])[self._present]
        # The evaluator's losses lack this constant, as the scaled model's columns do. Part of it
        # may be the cost of fixed columns, which that model counts from their values.
        self.constant, terms = float(model.offsets[0]), program.joined.outcomes[0].matrix[[0]]
        in_columns = risk.sign * (terms @ shift_of(model.problem)[: terms.shape[1]])[0]
        scenarios = scenarios.less_constant(self.constant - in_columns)
        # Nothing drives a scenario of probability 0 to its best, so it cannot be unbounded.
        weights = np.sign(self.probabilities)[:, None]
        self.evaluator = Evaluator(scenarios, weights, run, batches)
        tail = risk.measure.hinge(self.probabilities, risk.sign)
        self.tail = tail and tail.less(self.constant)

    def plan_of(self, values: Floats) -> Floats:
        """From the first stage in the user's units."""
        shift = shift_of(self.model.problem)[self.first_columns]
        return (values - shift) / self.model.units[self.first_columns]

    def parts(self, x: Floats) -> tuple[Floats, Floats]:
        """The plan and the recourse of the model's solution."""
        recourse = np.zeros(self._columns.shape)
        recourse[self._present] = x[self._columns[self._present]] / self._to_model
        return x[self.first_columns], recourse

    def solution(self, plan: Floats, recourse: Floats) -> Floats:
        """The other way round. Checking it sets its auxiliary columns."""
        x = np.zeros(self.model.integer.size)
        x[self.first_columns] = plan
        x[self._columns[self._present]] = recourse[self._present] * self._to_model
        return x


def _medians(powers: Floats, table: Integers) -> Floats:
    """For each place in the template, the middle one of its scenarios' powers of two."""
    if (powers == 1).all():
        return np.ones(table.shape[1])
    return 2.0 ** np.round(np.nanmedian(np.r_[np.log2(powers), np.nan][table], axis=0))

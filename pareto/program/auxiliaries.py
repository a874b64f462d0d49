"""The columns and rows that express one measure of one outcome in the extensive form.

The columns are, in order: the loss common to all scenarios, each scenario's own loss, and the
measure's. Equality rows define the first two kinds, so the objectives stay short.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse

from pareto.base.caching import cached_property
from pareto.base.labels import Floats
from pareto.errors import InputError
from pareto.program.bounds import highest, tighten
from pareto.program.convexity import squares_in
from pareto.program.linear import LinearModel
from pareto.program.stages import Goal, Outcome
from pareto.risk.measure import Form, Losses, QuadraticForm, Setting


@dataclass(frozen=True, eq=False)
class Auxiliaries:
    goal: Goal
    outcome: Outcome
    probabilities: Floats

    @cached_property
    def parts(self) -> sparse.csr_array:
        """`parts @ decisions + constants` is the common loss, then each scenario's own."""
        losses = self.goal.sign * self.outcome.matrix
        largest = losses.max(axis=0).toarray().ravel()
        alike = largest == losses.min(axis=0).toarray().ravel()
        own = losses @ sparse.diags_array((~alike).astype(float))
        parts = sparse.vstack([sparse.csr_array((largest * alike)[None, :]), own], format="csr")
        parts.eliminate_zeros()
        return parts

    @cached_property
    def constants(self) -> Floats:
        offsets = self.goal.sign * self.outcome.offsets
        return np.r_[offsets.min(), offsets - offsets.min()]

    @cached_property
    def seen(self) -> sparse.csr_array:
        """`seen @ parts` is what the measure is applied to.

        A level passes the common loss straight through, which keeps its rows and big-M small.
        """
        count, measure = self.probabilities.size, self.goal.measure
        common = np.full((count, 1), 0.0 if measure.is_level or measure._is_variance else 1.0)
        each = sparse.hstack([common, sparse.eye_array(count)], format="csr")
        return each[self.probabilities > 0]

    def form(self, model: LinearModel, costs: Floats | None) -> Form:
        """The measure's columns and rows, with any big-M from the model's bounds.

        `costs` are the model's plain objectives, which have a say in its units.
        """
        units = cache(lambda: model.scaling(costs).columns)
        bounds = cache(lambda: tighten(model, units()))

        def limit(direction: float) -> Floats:
            terms = direction * (self.seen @ self.parts)
            most = highest(model, units(), bounds(), terms, type(self.goal.measure).__name__)
            return direction * most + self.seen @ self.constants

        chances = self.probabilities[self.probabilities > 0]
        setting = Setting(chances, self.goal.sign, lambda: limit(-1), lambda: limit(1))
        form = self.goal.measure.form(setting)
        for column in squares_in(model, self.parts[1:])[:1]:
            if isinstance(form, QuadraticForm) or sparse.csr_array(form.on_losses).min() < 0:
                raise InputError(
                    f"{self.goal.measure!r} of an outcome with quadratic terms that differ between "
                    f"scenarios, such as {model.column_name(column)}, is not convex. Use a measure "
                    "that never falls as a cost rises, such as CVaR or ExpectedExcess."
                )
        return form

    def values(self, decisions: Floats) -> Floats:
        """The best values of all these columns."""
        parts = self.parts @ decisions + self.constants
        # Terms that are zero in this solution still show whether the unit is tiny.
        least = np.minimum(self._magnitudes @ np.ones(decisions.size), 1.0)
        sizes = np.maximum(self._magnitudes @ np.abs(decisions) + np.abs(self.constants), least)
        return np.r_[parts, self._own(parts, self.seen @ sizes)]

    def shift(self, form: Form, constants: Floats) -> Floats:
        """How far a constant in the outcome moves these columns. `constants` are the decisions
        that can only add one, and 0 for the others."""
        parts = np.zeros(self.constants.size)
        parts[0] = (self.parts[[0]] @ constants)[0] + self.constants[0]
        # Only a threshold, which is free, moves along with the losses.
        free = np.equal(form.lower, -np.inf) & np.equal(form.upper, np.inf)
        return np.r_[parts, np.where(free, self._own(parts), 0.0)]

    def _own(self, parts: Floats, sizes: Floats | float = 0.0) -> Floats:
        chances = self.probabilities[self.probabilities > 0]
        losses = Losses(self.seen @ parts, chances, self.goal.sign, sizes)
        return self.goal.measure.auxiliaries(losses)

    @cached_property
    def _magnitudes(self) -> sparse.csr_array:
        return abs(self.parts)


@dataclass(frozen=True, eq=False)
class Settle:
    """Sets every auxiliary column from the decisions."""

    measured: tuple[Auxiliaries, ...]

    def __call__(self, x: Floats) -> Floats:
        decisions = x[: self.measured[0].outcome.matrix.shape[1]]
        return np.concatenate([decisions, *(each.values(decisions) for each in self.measured)])

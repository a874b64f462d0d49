"""Add expected value and risk to a model that is already in arrays.

The columns appended are, in order: the loss common to all scenarios, each scenario's own loss,
and the measure's. Equality rows define the first two kinds, so the objectives stay short.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import sparse

from pareto.base.caching import cached_property
from pareto.base.labels import Block, Floats, Objective
from pareto.problem import AUXILIARY, Problem, Stages
from pareto.risk.bounds import highest, tighten
from pareto.risk.measure import Form, Losses, RiskMeasure, Setting

# The rows that define each scenario's own loss; their one dimension is the scenarios'.
SCENARIO_ROWS = "(scenario outcome)"


@dataclass(frozen=True, eq=False)
class Settle:
    """Sets every auxiliary column from the decisions."""

    # `parts @ decisions + constants` is the common loss, then each scenario's own.
    parts: sparse.csr_array
    constants: Floats
    # `seen @ parts` is what the measure is applied to.
    seen: sparse.csr_array
    probabilities: Floats
    sign: float
    measure: RiskMeasure

    @cached_property
    def _magnitudes(self) -> sparse.csr_array:
        return abs(self.parts)

    def __call__(self, x: Floats) -> Floats:
        decisions = x[: self.parts.shape[1]]
        parts = self.parts @ decisions + self.constants
        # Terms that are zero in this solution still show whether the unit is tiny.
        least = np.minimum(self._magnitudes @ np.ones(decisions.size), 1.0)
        sizes = np.maximum(self._magnitudes @ np.abs(decisions) + np.abs(self.constants), least)
        losses = Losses(self.seen @ parts, self.probabilities, self.sign, self.seen @ sizes)
        return np.concatenate([decisions, parts, self.measure.auxiliaries(losses)])


def add_mean_and_risk(
    model: Problem,
    stages: Stages,
    measure: RiskMeasure,
    dimension: str,
    keep_objectives: bool = False,
) -> Problem:
    """`model` with expected outcome and risk in place of its objectives, or ahead of them."""
    sign = 1.0 if stages.sense == "min" else -1.0
    parts, constants = _split(sign * stages.outcomes, sign * stages.offsets)
    count, possible = len(stages.labels), stages.probabilities > 0
    # A level passes the common loss straight through, which keeps its rows and big-M small.
    common = np.full((count, 1), 0.0 if measure.is_level else 1.0)
    seen = sparse.hstack([common, sparse.eye_array(count)], format="csr")[possible]
    settle = Settle(parts, constants, seen, stages.probabilities[possible], sign, measure)
    form = _form(model, settle)

    rows, columns = model.A.shape
    own, risk_rows = form.costs.size, form.on_own.shape[0]
    added = count + 1 + own
    kept = slice(None if keep_objectives else 0)
    costs = np.pad(model.costs[kept], ((2, 0), (0, added)))
    costs[0, columns:-own] = sign * np.r_[1.0, stages.probabilities]
    costs[1, -own:] = form.costs
    if measure.is_level:
        costs[1, columns] = 1.0
        costs[1] *= sign
    free = np.full(count + 1, np.inf)
    kind = "cost" if stages.sense == "min" else "profit"
    mean = Objective(f"expected_{kind}", stages.sense, f"Expected {kind}")
    defining = Block(rows + 1 + np.arange(count), {dimension: stages.labels})
    return replace(
        model,
        objectives=(mean, measure.objective(stages.sense), *model.objectives[kept]),
        costs=costs,
        offsets=np.r_[0.0, 0.0, model.offsets[kept]],
        A=sparse.block_array(
            [
                [model.A, None, None],
                [-parts, sparse.eye_array(count + 1), None],
                [None, sparse.csr_array(form.on_losses) @ seen, sparse.csr_array(form.on_own)],
            ],
            format="csr",
        ),
        row_lower=np.r_[model.row_lower, constants, np.full(risk_rows, -np.inf)],
        row_upper=np.r_[model.row_upper, constants, np.broadcast_to(form.limits, risk_rows)],
        lower=np.r_[model.lower, -free, np.broadcast_to(form.lower, own)],
        upper=np.r_[model.upper, free, np.broadcast_to(form.upper, own)],
        integer=np.r_[model.integer, np.zeros(count + 1), np.broadcast_to(form.integer, own)],
        constraints={**model.constraints, SCENARIO_ROWS: defining},
        stages=replace(
            stages,
            of_column=np.r_[stages.of_column, np.full(added, AUXILIARY)],
            outcomes=sparse.hstack([stages.outcomes, sparse.csr_array((count, added))], "csr"),
        ),
        settle=settle,
    )


def _split(losses: sparse.csr_array, offsets: Floats) -> tuple[sparse.csr_array, Floats]:
    """A first row with the terms that every scenario has alike, then each scenario's others."""
    largest = losses.max(axis=0).toarray().ravel()
    alike = largest == losses.min(axis=0).toarray().ravel()
    own = losses @ sparse.diags_array((~alike).astype(float))
    parts = sparse.vstack([sparse.csr_array((largest * alike)[None, :]), own], format="csr")
    parts.eliminate_zeros()
    return parts, np.r_[offsets.min(), offsets - offsets.min()]


def _form(model: Problem, settle: Settle) -> Form:
    bounds = cache(lambda: tighten(model))

    def limit(direction: float) -> Floats:
        terms = direction * (settle.seen @ settle.parts)
        most = highest(model, bounds(), terms, type(settle.measure).__name__)
        return direction * most + settle.seen @ settle.constants

    setting = Setting(settle.probabilities, settle.sign, lambda: limit(-1), lambda: limit(1))
    return settle.measure.form(setting)

"""The probability of missing a target."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats
from pareto.base.scaling import FEASIBILITY
from pareto.risk.measure import Form, Losses, RiskMeasure, Setting, Term, check_number


@dataclass(frozen=True)
class ShortfallProbability(RiskMeasure):
    r"""The probability that the cost exceeds a target.

    For costs :math:`L_s` with probabilities :math:`p_s`, and the target :math:`\tau`, it is

    .. math:: \sum_{s \,:\, L_s > \tau} p_s.

    For profits it is the probability that the profit falls short of the target. It is minimised in
    both cases. An outcome that misses the target only by the solver's tolerance counts as meeting
    it. The objective is named ``shortfall_probability``.

    It adds one binary variable for each scenario. Their big-M values are derived from the model's
    bounds, so every scenario's cost must be bounded above (or its profit below).

    Parameters
    ----------
    target : float
        The cost that should not be exceeded, or the profit that should be reached.

    Examples
    --------
    >>> pareto.ShortfallProbability(30).evaluate([10, 20, 30, 40])
    0.25
    """

    target: float
    name = "shortfall_probability"

    def __post_init__(self) -> None:
        check_number("target", self.target)

    @property
    def title(self) -> str:
        return f"Probability of missing {self.target:,.10g}"

    def formula(self, losses: Losses) -> float:
        return float(losses.probabilities @ self.auxiliaries(losses))

    def form(self, setting: Setting) -> Form:
        # E[missed], where loss <= target + M missed and missed is binary.
        target = setting.sign * self.target
        return Form(
            costs=setting.probabilities,
            on_losses=sparse.eye_array(setting.probabilities.size),
            on_own=-sparse.diags_array(np.maximum(setting.highest() - target, 0.0)),
            limits=target,
            upper=1.0,
            integer=True,
        )

    def auxiliaries(self, losses: Losses) -> Floats:
        # Optimal losses sit right on the target, where rounding must not count as a miss.
        # The allowance is just inside what the form's row may be broken by, and no scenario's
        # depends on another's loss. It shrinks in tiny units, where the row is scaled up.
        sizes = np.maximum(abs(self.target), losses.sizes)
        absolute = np.minimum(0.9 * FEASIBILITY, np.where(sizes > 0, 2e-4 * sizes, np.inf))
        allowed = absolute + 5e-12 * sizes
        return (losses.excess(losses.sign * self.target) > allowed).astype(float)

    def _term(self, losses: Losses) -> Term:
        return Term("indicator", losses.sign * self.target)

    def estimator(self, losses: Losses, others: Losses) -> Floats:
        return self.auxiliaries(losses)

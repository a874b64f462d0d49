"""Value at risk."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats
from pareto.base.parameters import check_confidence
from pareto.base.scaling import FEASIBILITY
from pareto.risk.measure import TIE, Form, Losses, RiskMeasure, Setting, Term, check_number

# Scales the row of probabilities, so that a solver's tolerance on it is about a tie.
ROW_SCALE = 0.5 * FEASIBILITY / TIE


@dataclass(frozen=True)
class VaR(RiskMeasure):
    r"""Value at risk: the lowest cost that is not exceeded with probability ``confidence``.

    For the random cost :math:`L`, at the confidence level :math:`\alpha`,

    .. math::

        \mathrm{VaR}_\alpha = \min \{ \eta : P(L \le \eta) \ge \alpha \}.

    For profits it is the highest profit that is reached with that probability, and is maximised.
    The objective is named ``value_at_risk``.

    It adds one binary variable for each scenario. Their big-M values are derived from the model's
    bounds, so every scenario's outcome must be bounded on both sides.

    Parameters
    ----------
    confidence : float, default 0.95
        The level :math:`\alpha`, strictly between 0 and 1.

    Examples
    --------
    >>> pareto.VaR(0.75).evaluate([10, 20, 30, 40])
    30.0
    """

    confidence: float = 0.95
    name = "value_at_risk"
    is_level = True

    def __post_init__(self) -> None:
        check_confidence(check_number("confidence", self.confidence))

    @property
    def title(self) -> str:
        return f"VaR at {100 * self.confidence:g}%"

    def formula(self, losses: Losses) -> float:
        return losses.quantile(self.confidence)

    def form(self, setting: Setting) -> Form:
        # threshold, where loss <= threshold + M beyond, and E[beyond] <= 1 - confidence.
        probabilities, count = setting.probabilities, setting.probabilities.size
        floor = self.formula(Losses(setting.lowest(), probabilities, setting.sign))
        reach = sparse.diags_array(np.maximum(setting.highest() - floor, 0.0))
        return Form(
            costs=np.r_[1.0, np.zeros(count)],
            on_losses=sparse.eye_array(count + 1, count),
            on_own=sparse.block_array(
                [[-np.ones((count, 1)), -reach], [None, ROW_SCALE * probabilities[None, :]]]
            ),
            limits=np.r_[np.zeros(count), ROW_SCALE * (1 - self.confidence)],
            lower=np.r_[floor, np.zeros(count)],
            upper=np.r_[np.inf, np.ones(count)],
            integer=np.arange(count + 1) > 0,
        )

    def auxiliaries(self, losses: Losses) -> Floats:
        threshold = self.formula(losses)
        return np.r_[threshold, losses.values > threshold]

    def _term(self, losses: Losses) -> Term:
        return Term("indicator", self.formula(losses))

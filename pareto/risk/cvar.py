"""Conditional value at risk, in the form of Rockafellar and Uryasev."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats
from pareto.base.parameters import check_confidence
from pareto.risk.measure import Form, Losses, RiskMeasure, Setting, Term, check_number
from pareto.risk.tail_form import TailForm


@dataclass(frozen=True)
class CVaR(RiskMeasure):
    r"""Conditional value at risk: the mean of the worst ``1 - confidence`` share of outcomes.

    For costs :math:`L_s` with probabilities :math:`p_s`, at the confidence level :math:`\alpha`,

    .. math::

        \mathrm{CVaR}_\alpha = \min_\eta \; \eta
        + \frac{1}{1 - \alpha} \sum_s p_s \max(L_s - \eta, 0).

    For profits it is the mean of the lowest ``1 - confidence`` share, and is maximised. This is the
    linear form of Rockafellar and Uryasev, so it adds no integer variable. The objective is named
    ``cvar``.

    Parameters
    ----------
    confidence : float, default 0.95
        The level :math:`\alpha`, strictly between 0 and 1. At 0.95 the worst 5% are averaged.

    Examples
    --------
    >>> pareto.CVaR(0.5).evaluate([10, 20, 30, 40])
    35.0
    >>> pareto.CVaR(0.5).evaluate([10, 20, 30, 40], sense="max")
    15.0
    """

    confidence: float = 0.95
    name = "cvar"
    is_level = True

    def __post_init__(self) -> None:
        check_confidence(check_number("confidence", self.confidence))

    @property
    def title(self) -> str:
        return f"CVaR at {100 * self.confidence:g}%"

    def formula(self, losses: Losses) -> float:
        worst_first = np.argsort(-losses.values)
        tail = np.minimum(np.cumsum(losses.probabilities[worst_first]), 1 - self.confidence)
        return float(np.diff(tail, prepend=0.0) @ losses.values[worst_first] / tail[-1])

    def form(self, setting: Setting) -> Form:
        # threshold + E[excess] / (1 - confidence), where excess >= loss - threshold.
        count = setting.probabilities.size
        each = sparse.eye_array(count)
        return Form(
            costs=np.r_[1.0, setting.probabilities / (1 - self.confidence)],
            on_losses=each,
            on_own=-sparse.hstack([np.ones((count, 1)), each]),
            lower=np.r_[-np.inf, np.zeros(count)],
        )

    def hinge(self, probabilities: Floats, sign: float) -> TailForm:
        return TailForm(probabilities / (1 - self.confidence))

    def auxiliaries(self, losses: Losses) -> Floats:
        threshold = losses.quantile(self.confidence)
        return np.r_[threshold, losses.excess(threshold)]

    def _term(self, losses: Losses) -> Term:
        return Term("excess", losses.quantile(self.confidence))

    def _tail_share(self, losses: Losses) -> float:
        # A sample does not show a tail that is thinner than its worst scenario.
        return super()._tail_share(losses) or 1 - self.confidence

    def estimator(self, losses: Losses, others: Losses) -> Floats:
        threshold = others.quantile(self.confidence)
        return threshold + losses.excess(threshold) / (1 - self.confidence)

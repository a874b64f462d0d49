"""Mean semideviation."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats
from pareto.risk.measure import Form, Losses, RiskMeasure, Setting, Term


@dataclass(frozen=True)
class Semideviation(RiskMeasure):
    r"""The expected amount by which the outcome is worse than its own mean.

    For costs :math:`L_s` with probabilities :math:`p_s` it is

    .. math:: \sum_s p_s \max(L_s - \mu, 0), \qquad \mu = \sum_s p_s L_s.

    For profits it is the expected amount by which the profit falls below its mean. It is minimised
    in both cases, and adds no integer variable. The objective is named ``semideviation``.

    This measure is not monotone: a higher cost in a good scenario raises the mean, and so lowers
    the deviation. If the model is free to waste money, the low-risk end of the front will do so.

    Examples
    --------
    >>> pareto.Semideviation().evaluate([10, 20, 30, 40])
    5.0
    """

    name = "semideviation"

    @property
    def title(self) -> str:
        return "Mean semideviation"

    def formula(self, losses: Losses) -> float:
        return float(losses.probabilities @ losses.excess(losses.mean))

    def form(self, setting: Setting) -> Form:
        # E[excess], where excess >= loss - mean and mean <= E[loss].
        count = setting.probabilities.size
        each = sparse.eye_array(count)
        return Form(
            costs=np.r_[0.0, setting.probabilities],
            on_losses=sparse.vstack([each, -setting.probabilities[None, :]]),
            on_own=sparse.block_array([[-np.ones((count, 1)), -each], [np.ones((1, 1)), None]]),
            lower=np.r_[-np.inf, np.zeros(count)],
        )

    def auxiliaries(self, losses: Losses) -> Floats:
        return np.r_[losses.mean, losses.excess(losses.mean)]

    def _term(self, losses: Losses) -> Term:
        return Term("excess", losses.mean)

    def _influence(self, losses: Losses) -> Floats:
        """A high loss also raises the mean that the others are measured from."""
        above = losses.probabilities @ (losses.values > losses.mean)
        return losses.excess(losses.mean) - above * (losses.values - losses.mean)

"""The variance."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats
from pareto.risk.measure import Losses, QuadraticForm, RiskMeasure, Setting


@dataclass(frozen=True)
class Variance(RiskMeasure):
    r"""The variance of the cost or profit, as in Markowitz's efficient frontier.

    For outcomes :math:`L_s` with probabilities :math:`p_s` it is

    .. math:: \sum_s p_s (L_s - \mu)^2, \qquad \mu = \sum_s p_s L_s.

    It is minimised for costs and for profits, and adds no integer variable. The objective is named
    ``variance``. :meth:`Front.with_standard_deviation <pareto.Front.with_standard_deviation>` shows
    it in the unit of the outcomes.

    This measure is not monotone: a higher cost in a good scenario lowers it. If the recourse is
    free to waste money, the low-risk end of the front will do so. So each point has the statistic
    ``waste``, the expected amount that least-cost recourse would save with the same plan, and a
    front with any waste comes with a warning.

    Examples
    --------
    >>> pareto.Variance().evaluate([10, 20, 30, 40])
    125.0
    """

    name = "variance"
    _is_variance = True

    @property
    def title(self) -> str:
        return "Variance"

    def formula(self, losses: Losses) -> float:
        return float(losses.probabilities @ (losses.values - losses.mean) ** 2)

    def form(self, setting: Setting) -> QuadraticForm:
        # E[deviation²], where deviation = loss - centre. The best centre is the mean.
        count = setting.probabilities.size
        each, deviations = sparse.eye_array(count), 1 + np.arange(count)
        return QuadraticForm(
            costs=np.r_[np.zeros(1 + count), setting.probabilities],
            on_losses=each,
            on_own=-sparse.hstack([np.ones((count, 1)), each, sparse.csr_array((count, count))]),
            lower=np.r_[np.full(1 + count, -np.inf), np.zeros(count)],
            squares=np.column_stack([deviations, deviations + count]),
        )

    def auxiliaries(self, losses: Losses) -> Floats:
        deviations = losses.values - losses.mean
        return np.r_[losses.mean, deviations, deviations**2]

    def estimator(self, losses: Losses, others: Losses) -> Floats:
        return (losses.values - others.mean) ** 2

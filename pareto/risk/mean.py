"""The expected value."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats
from pareto.risk.measure import Form, Losses, RiskMeasure, Setting


@dataclass(frozen=True)
class Mean(RiskMeasure):
    r"""The expected value, :math:`\sum_s p_s L_s`, of outcomes with probabilities :math:`p_s`.

    It is minimised for costs and maximised for profits. Use it where a measure is asked for and
    you want the risk-neutral one, as for a further objective of :func:`pareto.mean_risk`.

    Examples
    --------
    >>> pareto.Mean().evaluate([10, 20], probabilities=[0.75, 0.25])
    12.5
    """

    name = "mean"
    is_level = True

    @property
    def title(self) -> str:
        return "Mean"

    def formula(self, losses: Losses) -> float:
        return losses.mean

    def form(self, setting: Setting) -> Form:
        # mean >= E[loss].
        return Form(
            costs=np.ones(1),
            on_losses=sparse.csr_array(setting.probabilities[None, :]),
            on_own=-np.ones((1, 1)),
            lower=-np.inf,
        )

    def auxiliaries(self, losses: Losses) -> Floats:
        return np.array([losses.mean])

    def estimator(self, losses: Losses, others: Losses) -> Floats:
        return losses.values

    def _is_estimable(self, probabilities: Floats) -> bool:
        return True

"""The expected value."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats
from pareto.risk.measure import Form, Losses, RiskMeasure, Setting


@dataclass(frozen=True)
class Mean(RiskMeasure):
    """The expected value of an outcome."""

    name = "mean"
    is_level = True

    @property
    def title(self) -> str:
        return "Mean"

    def formula(self, losses: Losses) -> float:
        return losses.mean

    def form(self, setting: Setting) -> Form:
        """mean >= E[loss]."""
        return Form(
            costs=np.ones(1),
            on_losses=sparse.csr_array(setting.probabilities[None, :]),
            on_own=-np.ones((1, 1)),
            lower=-np.inf,
        )

    def auxiliaries(self, losses: Losses) -> Floats:
        return np.array([losses.mean])

    def _influence(self, losses: Losses) -> Floats:
        return losses.values

    def _is_estimable(self, probabilities: Floats) -> bool:
        return True

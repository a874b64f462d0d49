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
    """The mean of the worst `1 - confidence` of outcomes: the highest costs, or lowest profits."""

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
        """threshold + E[excess] / (1 - confidence), where excess >= loss - threshold."""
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

    def _influence(self, losses: Losses) -> Floats:
        threshold = losses.quantile(self.confidence)
        return threshold + losses.excess(threshold) / (1 - self.confidence)

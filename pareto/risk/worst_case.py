"""The worst outcome."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats
from pareto.risk.measure import Form, Losses, RiskMeasure, Setting, Term
from pareto.risk.tail_form import TailForm


@dataclass(frozen=True)
class WorstCase(RiskMeasure):
    r"""The highest cost in any scenario, :math:`\max_s L_s`.

    For profits it is the lowest profit, and is maximised. Scenarios of probability 0 do not count.
    It adds no integer variable. The objective is named ``worst_case``.

    Examples
    --------
    >>> pareto.WorstCase().evaluate([10, 20, 30], probabilities=[0.5, 0.5, 0])
    20.0
    """

    name = "worst_case"
    is_level = True

    @property
    def title(self) -> str:
        return "Worst case"

    def formula(self, losses: Losses) -> float:
        return float(losses.values.max())

    def form(self, setting: Setting) -> Form:
        # worst >= loss.
        count = setting.probabilities.size
        return Form(
            costs=np.ones(1),
            on_losses=sparse.eye_array(count),
            on_own=-np.ones((count, 1)),
            lower=-np.inf,
        )

    def hinge(self, probabilities: Floats, sign: float) -> TailForm:
        return TailForm((probabilities > 0).astype(float))

    def auxiliaries(self, losses: Losses) -> Floats:
        return np.array([self.formula(losses)])

    def _term(self, losses: Losses) -> Term:
        return Term("excess", self.formula(losses))

    def _is_estimable(self, probabilities: Floats) -> bool:
        return False

"""Expected excess over a target."""

from dataclasses import dataclass

from scipy import sparse

from pareto.base.labels import Floats
from pareto.risk.measure import Form, Losses, RiskMeasure, Setting, Term, check_number
from pareto.risk.tail_form import TailForm


@dataclass(frozen=True)
class ExpectedExcess(RiskMeasure):
    r"""The expected amount by which the cost exceeds a target.

    For costs :math:`L_s` with probabilities :math:`p_s`, and the target :math:`\tau`, it is

    .. math:: \sum_s p_s \max(L_s - \tau, 0).

    For profits it is the expected amount by which the profit falls short of the target, also known
    as downside risk. It is minimised in both cases, and adds no integer variable. The objective is
    named ``expected_excess``.

    Parameters
    ----------
    target : float
        The cost that should not be exceeded, or the profit that should be reached.

    Examples
    --------
    >>> pareto.ExpectedExcess(25).evaluate([10, 20, 30, 40])
    5.0
    """

    target: float
    name = "expected_excess"

    def __post_init__(self) -> None:
        check_number("target", self.target)

    @property
    def title(self) -> str:
        return f"Expected miss of the target {self.target:,.10g}"

    def formula(self, losses: Losses) -> float:
        return float(losses.probabilities @ losses.excess(losses.sign * self.target))

    def form(self, setting: Setting) -> Form:
        # E[excess], where excess >= loss - target.
        each = sparse.eye_array(setting.probabilities.size)
        return Form(
            costs=setting.probabilities,
            on_losses=each,
            on_own=-each,
            limits=setting.sign * self.target,
        )

    def hinge(self, probabilities: Floats, sign: float) -> TailForm:
        return TailForm(probabilities, sign * self.target)

    def auxiliaries(self, losses: Losses) -> Floats:
        return losses.excess(losses.sign * self.target)

    def _term(self, losses: Losses) -> Term:
        return Term("excess", losses.sign * self.target)

    def estimator(self, losses: Losses, others: Losses) -> Floats:
        return self.auxiliaries(losses)

"""A measure's worst case over the probabilities near the given ones."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pareto.base.caching import cached_property
from pareto.base.labels import Flags, Floats, Sense
from pareto.errors import InputError
from pareto.risk.ambiguity import Ball, TotalVariation, Wasserstein
from pareto.risk.cvar import CVaR
from pareto.risk.expected_excess import ExpectedExcess
from pareto.risk.features import Features
from pareto.risk.mean import Mean
from pareto.risk.measure import Form, Losses, RiskMeasure, Setting, Term, check_number
from pareto.risk.tail_form import TailForm

MEASURES = (Mean, CVaR, ExpectedExcess)


@dataclass(frozen=True, repr=False)
class Robust(RiskMeasure):
    r"""A distributionally robust measure: its worst case over probabilities near the given ones.

    For a measure :math:`\rho`, costs :math:`L_s` and probabilities :math:`p_s`, it is

    .. math:: \max_{q \,:\, D(p, q) \le r} \; \rho_q(L).

    Probability moves only among the given scenarios, and never to one of probability 0. A radius
    :math:`r` of 0 gives the measure itself, and a large one gives its value in the worst scenario.
    It adds no integer variable. The objective is named ``robust_mean``, ``robust_cvar`` or
    ``robust_expected_excess``, and :attr:`Point.worst_probabilities` holds each point's :math:`q`.

    Parameters
    ----------
    measure : Mean, CVaR or ExpectedExcess
        The measure :math:`\rho`.
    total_variation : float, optional
        The probability that may move, from 0 to 1: :math:`D = \frac12 \sum_s |q_s - p_s|`.
    wasserstein : float, optional
        The mean distance that the probability may move, in the unit of ``features``. Give either
        this or ``total_variation``.
    features : array_like, dict, pandas.DataFrame or xarray.DataArray, optional
        For ``wasserstein``: a row of numbers for each scenario, such as its hourly prices. The
        distance between two scenarios is the 1-norm of the difference between their rows, which
        are not rescaled. Rows with labels are matched by label, and others by order. Scenarios
        with equal rows are no distance apart, so any radius above 0 treats them as their worst.

    Examples
    --------
    A probability of 0.1 moves from the best outcome to the worst.

    >>> costs = [10, 20, 30, 40]
    >>> round(pareto.Robust(pareto.Mean(), total_variation=0.1).evaluate(costs), 6)
    28.0

    Here the last step costs least distance, so a probability of 0.1 moves from 30 to 40.

    >>> robust = pareto.Robust(pareto.Mean(), wasserstein=0.1, features=[0, 5, 10, 11])
    >>> round(robust.evaluate(costs), 6)
    26.0
    """

    measure: RiskMeasure
    _: KW_ONLY
    total_variation: float | None = None
    wasserstein: float | None = None
    features: Any = None

    def __post_init__(self) -> None:
        if type(self.measure) not in MEASURES:
            raise InputError(
                "Robust takes pareto.Mean(), pareto.CVaR(confidence) or "
                f"pareto.ExpectedExcess(target), not {self.measure!r}."
            )
        if (self.total_variation is None) == (self.wasserstein is None):
            raise InputError("Robust needs one radius: either total_variation= or wasserstein=.")
        if self.wasserstein is None:
            if not 0 <= check_number("total_variation", self.total_variation) <= 1:
                raise InputError(
                    "total_variation is the probability that may move, from 0 to 1, not "
                    f"{self.total_variation}; for 5% write 0.05."
                )
            if self.features is not None:
                raise InputError("total_variation takes no features; they go with wasserstein=.")
        elif check_number("wasserstein", self.wasserstein) < 0:
            raise InputError(f"wasserstein must be 0 or more, not {self.wasserstein}.")
        elif self.features is None:
            raise InputError(
                "wasserstein needs features=: a row of numbers for each scenario, by which to "
                "measure the distance between two of them."
            )
        else:
            object.__setattr__(self, "features", Features.of(self.features))

    def __repr__(self) -> str:
        if self.features is None:
            return f"Robust({self.measure!r}, total_variation={self._radius})"
        return f"Robust({self.measure!r}, wasserstein={self._radius}, features={self.features!r})"

    @property
    def name(self) -> str:  # type: ignore[override]
        """The name of the objective: that of the measure, after ``robust_``."""
        return f"robust_{self.measure.name}"

    @property
    def is_level(self) -> bool:  # type: ignore[override]
        """Whether the risk is itself a cost or a profit, as for the measure."""
        return self.measure.is_level

    @property
    def title(self) -> str:
        words = self.measure.title
        words = words if type(self.measure) is CVaR else words.lower()
        kind = "total variation" if self.features is None else "Wasserstein radius"
        return f"Robust {words}, {kind} {self._radius:,.10g}"

    def formula(self, losses: Losses) -> float:
        worst = self._worst_probabilities(losses)
        return self.measure.formula(replace(losses, probabilities=worst))

    def form(self, setting: Setting) -> Form:
        # The measure of the envelope, plus the budget at its price. The columns are the measure's,
        # the envelope at each node, and the price.
        inner, count = self.measure.form(setting), setting.probabilities.size
        nodes, starts, ends, lengths = self._ball.network(count)
        each = sparse.eye_array(np.r_[nodes, starts].max() + 1, format="csr")
        size, own, height = each.shape[0], inner.costs.size, inner.on_own.shape[0]
        blocks = [
            [None, -each[nodes], None],
            [sparse.csr_array(inner.on_own), inner.on_losses @ each[nodes], None],
            [None, each[ends] - each[starts], sparse.csr_array(-lengths[:, None])],
        ]
        return Form(
            costs=np.r_[inner.costs, np.zeros(size), self._factor * self._ball.radius],
            on_losses=sparse.eye_array(count + height + starts.size, count),
            on_own=sparse.block_array(blocks, format="csr"),
            limits=np.r_[np.zeros(count), np.broadcast_to(inner.limits, height), 0 * lengths],
            lower=np.r_[np.broadcast_to(inner.lower, own), np.full(size, -np.inf), 0.0],
        )

    def auxiliaries(self, losses: Losses) -> Floats:
        values, ball = losses.values, self._ball
        price, _, _ = ball.price(
            values, self._tail(losses.probabilities, losses.sign), self._factor
        )
        ends, lengths = ball.moves(values, price, np.arange(values.size))
        envelope, network = values[ends] - price * lengths, ball.network(values.size)
        at_nodes = np.full(np.r_[network.nodes, network.starts].max() + 1, values.max())
        at_nodes[network.nodes] = envelope
        return np.r_[self.measure.auxiliaries(replace(losses, values=envelope)), at_nodes, price]

    def hinge(self, probabilities: Floats, sign: float) -> TailForm:
        given = self._tail(probabilities, sign)
        return _WorstTail(given.weights, given.target, ball=self._ball, factor=self._factor)

    def statistics(
        self, outcomes: ArrayLike, probabilities: Any = None, sense: Sense = "min"
    ) -> dict[str, float]:
        return self.measure.statistics(outcomes, probabilities, sense)

    @property
    def _nominal(self) -> RiskMeasure:
        return self.measure

    def _on(self, possible: Flags, labels: Sequence[Any] | None = None) -> RiskMeasure:
        if self.features is None:
            return self
        features = self.features.among(possible, labels)
        return self if features == self.features else replace(self, features=features)

    def _joined(self, later: Sequence[Any]) -> RiskMeasure:
        if self.features is None or not later:
            return self
        return replace(self, features=np.vstack([each.features.rows for each in (self, *later)]))

    def _check_drawable(self) -> None:
        if self.features is not None:
            raise InputError(
                f"{self.title} has features only for the scenarios that it was given with, and "
                "these are drawn afresh. Build a problem on the new scenarios with their own "
                f"features; or use total_variation, or {self.measure!r} itself."
            )

    def _worst_probabilities(self, losses: Losses) -> Floats:
        tail = self._tail(losses.probabilities, losses.sign)
        return self._ball.worst(losses.values, tail, self._factor)

    def _term(self, losses: Losses) -> Term:
        return self.measure._term(losses)

    def _is_estimable(self, probabilities: Floats) -> bool:
        """Probability moves to the worst outcomes, and a sample need not hold those."""
        return not self._radius and self.measure._is_estimable(probabilities)

    def _influence(self, losses: Losses) -> Floats | None:
        return None if self._radius else self.measure._influence(losses)

    @property
    def _radius(self) -> float:
        return float(self.total_variation or self.wasserstein or 0.0)

    @cached_property
    def _ball(self) -> Ball:
        if self.features is None or not self._radius:
            return TotalVariation(self._radius)
        return Wasserstein(self._radius, self.features.rows)

    @cached_property
    def _factor(self) -> float:
        return float(self._tail(np.ones(1), 1.0).weights[0])

    def _tail(self, probabilities: Floats, sign: float) -> TailForm:
        """The mean is the tail that holds every scenario."""
        return self.measure.hinge(probabilities, sign) or TailForm(probabilities)


@dataclass(frozen=True, eq=False, kw_only=True)
class _WorstTail(TailForm):
    """Its `weights` are those of the given probabilities."""

    ball: Ball
    factor: float

    def _at(self, losses: Floats) -> TailForm:
        possible, weights = self.weights > 0, np.zeros(losses.size)
        given = TailForm(self.weights[possible], self.target)
        weights[possible] = self.factor * self.ball.worst(losses[possible], given, self.factor)
        return TailForm(weights, self.target)

    def tail(self, losses: Floats) -> Floats:
        return self._at(losses).tail(losses)

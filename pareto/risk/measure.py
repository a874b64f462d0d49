"""What every risk measure shares.

A measure is written once, for losses: costs as they are, or profits negated.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pareto.base.branching import Branching
from pareto.base.caching import cached_property
from pareto.base.labels import Flags, Floats, Integers, Objective, Sense
from pareto.base.scaling import FEASIBILITY
from pareto.errors import InputError
from pareto.risk.probabilities import check_probabilities, labelled
from pareto.risk.tail_form import TailForm

# Sums of probabilities this close count as equal.
TIE = 1e-10
# With fewer scenarios in the tail, a sample says next to nothing of how bad it can get.
FEWEST_IN_TAIL = 5


@dataclass(frozen=True, eq=False)
class Losses:
    """The loss in each scenario, as a risk measure receives it.

    A loss is a cost, or a profit with its sign changed, so higher is always worse. Scenarios of
    probability 0 are left out.

    Attributes
    ----------
    values : numpy.ndarray
        The losses.
    probabilities : numpy.ndarray
        Their probabilities, which sum to 1.
    sign : float
        1 if the outcomes are costs, -1 if they are profits. Multiply a target by it to get a loss.
    sizes : numpy.ndarray or float
        The magnitude of the terms that add up to each loss, or 0 if that is not known. It helps
        to tell a real difference from a rounding error.
    """

    values: Floats
    probabilities: Floats
    sign: float
    sizes: Floats | float = 0.0

    @cached_property
    def mean(self) -> float:
        """The expected loss."""
        return float(self.probabilities @ self.values)

    def excess(self, threshold: float) -> Floats:
        """Give the amount by which each loss exceeds a threshold.

        Parameters
        ----------
        threshold : float
            A level of loss.

        Returns
        -------
        numpy.ndarray
            ``max(loss - threshold, 0)`` for each scenario.
        """
        return np.maximum(self.values - threshold, 0.0)

    def quantile(self, confidence: float) -> float:
        """Give a quantile of the losses, which is their value at risk.

        Parameters
        ----------
        confidence : float
            A probability.

        Returns
        -------
        float
            The smallest loss that is not exceeded with that probability.
        """
        order = np.argsort(self.values)
        reached = np.searchsorted(np.cumsum(self.probabilities[order]), confidence - TIE)
        return float(self.values[order[min(int(reached), order.size - 1)]])


class Term(NamedTuple):
    """What a scenario adds to a risk near some losses: its loss, its excess over the threshold, or
    1 if it has any. The lower the mean of that, the lower the risk."""

    kind: Literal["linear", "excess", "indicator"]
    threshold: float = 0.0

    def of(self, losses: Floats) -> Floats:
        if self.kind == "linear":
            return losses
        excess = np.maximum(losses - self.threshold, 0.0)
        rounding = FEASIBILITY + 1e-11 * abs(self.threshold)
        return excess if self.kind == "excess" else (excess > rounding).astype(float)


@dataclass(frozen=True, eq=False)
class Setting:
    """What :meth:`RiskMeasure.form` knows about the scenarios before the model is solved.

    Attributes
    ----------
    probabilities : numpy.ndarray
        The scenarios' probabilities. Scenarios of probability 0 are left out.
    sign : float
        1 if the outcomes are costs, -1 if they are profits. Multiply a target by it to get a loss.
    lowest, highest : callable
        Called without arguments, they return a lower or an upper bound on each scenario's loss,
        for use in big-M values. They raise :class:`~pareto.InputError` if the model implies no
        such bound, so call them only if you need them.
    """

    probabilities: Floats
    sign: float
    lowest: Callable[[], Floats]
    highest: Callable[[], Floats]


@dataclass(frozen=True, eq=False, kw_only=True)
class Form:
    """A risk measure as variables and linear constraints, for the MILP.

    The measure has auxiliary variables ``z`` of its own. Given the vector of ``losses``, the risk
    must equal the optimum of::

        minimise    costs @ z
        subject to  on_losses @ losses + on_own @ z <= limits
                    lower <= z <= upper

    Parameters
    ----------
    costs : numpy.ndarray
        The objective coefficient of each auxiliary variable.
    on_losses : numpy.ndarray or scipy.sparse.sparray
        A matrix with a row for each constraint and a column for each scenario.
    on_own : numpy.ndarray or scipy.sparse.sparray
        A matrix with a row for each constraint and a column for each auxiliary variable.
    limits : float or array_like, default 0
        The constraints' right-hand sides.
    lower, upper : float or array_like, default 0 and infinity
        The bounds of the auxiliary variables.
    integer : bool or array_like, default False
        Which of the auxiliary variables are integer.
    """

    costs: Floats
    on_losses: Any
    on_own: Any
    limits: ArrayLike = 0.0
    lower: ArrayLike = 0.0
    upper: ArrayLike = np.inf
    integer: ArrayLike = False


@dataclass(frozen=True, eq=False, kw_only=True)
class QuadraticForm(Form):
    """A form whose rows are equalities, and some of whose variables are squares of others.

    Parameters
    ----------
    squares : numpy.ndarray of int
        A row (j, k) for each ``z[k] == z[j] ** 2``.
    """

    squares: Integers


class RiskMeasure(ABC):
    """The base class of risk measures. Subclass it to write your own.

    A measure is written once, for *losses*: costs as they are, or profits with their sign changed.
    Make the subclass a frozen dataclass whose fields are the measure's parameters, and give it:

    - a ``name`` and a :attr:`title`;
    - :meth:`formula`, which computes the risk of known losses;
    - :meth:`form`, which states the same risk as variables and constraints;
    - :meth:`auxiliaries`, which gives the optimal values of those variables for known losses.

    The three methods must agree with each other. Add :meth:`hinge` if the decomposition engines
    should be able to use the measure, and :meth:`estimator` for a true gap.

    Attributes
    ----------
    name : str
        A class attribute: the name of the risk objective in tables and files, such as ``"cvar"``.
    is_level : bool
        A class attribute, False by default. Set it to True if the risk is itself a cost or a
        profit, as CVaR is: adding a constant to every loss must then add that constant to the
        risk. For profits, such a measure is reported as a profit and maximised. Any other measure
        is always minimised.

    Examples
    --------
    The spread between the best and the worst scenario needs two variables, ``high`` and ``low``,
    with ``loss - high <= 0`` and ``low - loss <= 0`` in every scenario.

    >>> from dataclasses import dataclass
    >>> import numpy as np
    >>> from pareto.risk import Form, RiskMeasure
    >>> @dataclass(frozen=True)
    ... class Spread(RiskMeasure):
    ...     name = "spread"
    ...     title = "Spread of the outcomes"
    ...
    ...     def formula(self, losses):
    ...         return float(losses.values.max() - losses.values.min())
    ...
    ...     def form(self, setting):
    ...         count = setting.probabilities.size
    ...         return Form(
    ...             costs=np.array([1.0, -1.0]),
    ...             on_losses=np.vstack([np.eye(count), -np.eye(count)]),
    ...             on_own=np.repeat([[-1.0, 0.0], [0.0, 1.0]], count, axis=0),
    ...             lower=-np.inf,
    ...         )
    ...
    ...     def auxiliaries(self, losses):
    ...         return np.array([losses.values.max(), losses.values.min()])
    >>> Spread().evaluate([10, 20, 40])
    30.0

    It is used like a built-in measure. Here a share of 1 MWh is bought ahead at 60, and the rest
    at a spot price of 20 or 80.

    >>> import linopy
    >>> import pandas as pd
    >>> price = pd.Series([20, 80], pd.Index(["low", "high"], name="scenario"))
    >>> model = linopy.Model()
    >>> ahead = model.add_variables(lower=0, upper=1, name="ahead")
    >>> problem = pareto.mean_risk(model, cost=ahead * (60 - price) + price, risk=Spread())
    >>> pareto.solve(problem, points=3).values.round().tolist()
    [[50.0, 60.0], [55.0, 30.0], [60.0, 0.0]]
    """

    name: ClassVar[str]
    is_level: ClassVar[bool] = False
    # True for a mean of squared deviations, which no constant changes and which waste can lower.
    _is_variance: ClassVar[bool] = False

    @property
    @abstractmethod
    def title(self) -> str:
        """The measure in words, for axes and tables, such as ``"CVaR at 95%"``."""

    @abstractmethod
    def formula(self, losses: Losses) -> float:
        """Compute the risk of known losses.

        Parameters
        ----------
        losses : Losses
            The loss and the probability of each scenario.

        Returns
        -------
        float
            The risk. Higher is worse, also when the outcomes are profits.
        """

    @abstractmethod
    def form(self, setting: Setting) -> Form:
        """State the risk as variables and linear constraints.

        Parameters
        ----------
        setting : Setting
            The scenarios' probabilities, and bounds on their losses.

        Returns
        -------
        Form
            A minimisation whose optimum equals :meth:`formula` for any losses.
        """

    @abstractmethod
    def auxiliaries(self, losses: Losses) -> Floats:
        """Give the optimal values of the variables of :meth:`form` for known losses.

        A solver may leave those variables slack when the risk is not binding. They are reset with
        this method, so that each point reports its exact risk.

        Parameters
        ----------
        losses : Losses
            The loss and the probability of each scenario.

        Returns
        -------
        numpy.ndarray
            One value for each variable, in the order of the form's ``costs``.
        """

    def hinge(self, probabilities: Floats, sign: float) -> TailForm | None:
        """State the risk as a weighted sum over scenarios, if it can be written so.

        The decomposition engines need this. The other engines do without it.

        Parameters
        ----------
        probabilities : numpy.ndarray
            The probability of every scenario, including any that are 0.
        sign : float
            1 if the outcomes are costs, -1 if they are profits.

        Returns
        -------
        TailForm or None
            None, the default, if the measure has no such form.
        """
        return None

    def estimator(self, losses: Losses, others: Losses) -> Floats | None:
        """Give each scenario a value whose mean estimates the risk, and is not too low on average.

        A true gap needs this. Supply it only if the risk is an expected value, or the least of
        several: CVaR is the least, over all thresholds, of the expected value of
        ``threshold + excess / (1 - confidence)``. Only then is a sample's optimum a lower bound on
        average.

        Parameters
        ----------
        losses : Losses
            The losses to give values for.
        others : Losses
            The same plan's losses in an independent sample. Fit any threshold to these. With
            ``others`` equal to ``losses``, the mean of the values must equal :meth:`formula`.

        Returns
        -------
        numpy.ndarray or None
            One value for each of ``losses``. None, the default, if there is no such estimator.
        """
        return None

    @property
    def _nominal(self) -> "RiskMeasure":
        """The measure under the given probabilities, if this one lets them move."""
        return self

    def _worst_probabilities(self, losses: Losses) -> Floats:
        """Those under which the nominal measure gives this one's value."""
        return losses.probabilities

    def _on(self, possible: Flags, labels: Sequence[Any] | None = None) -> "RiskMeasure":
        """With any data that it has by scenario matched to these, and cut to the possible ones."""
        return self

    def _joined(self, later: Sequence[Any]) -> "RiskMeasure":
        """For its own scenarios, followed by those of the same measure in later draws."""
        return self

    def _check_drawable(self) -> None:
        """Refuse to serve scenarios that are drawn afresh, if it has data by scenario."""
        return

    def _on_tree(self, branching: Branching | None, probabilities: Floats) -> "RiskMeasure":
        """The measure for the scenarios of this tree. Most need only the total over each path."""
        return self

    def _term(self, losses: Losses) -> Term:
        """Of a measure that says no more, only that a lower loss is better."""
        return Term("linear")

    def _influence(self, losses: Losses) -> Floats | None:
        """A value for each scenario, whose mean is the risk and varies between samples as that
        does. None if there is no such thing."""
        return self._own_estimates(losses)

    def _own_estimates(self, losses: Losses) -> Floats | None:
        values = self.estimator(losses, losses)
        # A subclass may have inherited an estimator that its own formula does not bear out.
        rounding = 1e-9 * np.ptp(losses.values) + 1e-11 * np.abs(losses.values).max()
        if values is None or abs(losses.probabilities @ values - self.formula(losses)) > rounding:
            return None
        return values

    def _tail_share(self, losses: Losses) -> float:
        """The probability of the outcomes that add to the risk; 0 if that is not known."""
        if (values := self.estimator(losses, losses)) is None:
            return 0.0
        return float(losses.probabilities @ (values > values.min() + 1e-9 * np.ptp(values)))

    def _is_estimable(self, probabilities: Floats) -> bool:
        """Whether a sample with these probabilities can bound the risk on its bad side."""
        in_tail = (1 - getattr(self, "confidence", 0)) / np.sum(probabilities**2)
        return not self.is_level or bool(in_tail >= FEWEST_IN_TAIL - TIE)

    def objective(self, sense: Sense) -> Objective:
        """Describe the objective that this measure gives a problem.

        Parameters
        ----------
        sense : {"min", "max"}
            ``"min"`` if the outcomes are costs, ``"max"`` if they are profits.

        Returns
        -------
        pareto.Objective
            The objective's name, sense and label.
        """
        sense = sense if self.is_level else "min"
        return Objective(self.name, sense, self.title, measure=self.title)

    def evaluate(
        self, outcomes: ArrayLike, probabilities: Any = None, sense: Sense = "min"
    ) -> float:
        """Compute the risk of given costs or profits.

        Parameters
        ----------
        outcomes : array_like
            One cost or profit for each scenario.
        probabilities : array_like, dict or pandas.Series, optional
            Equal by default. They are matched by label if both they and the outcomes have labels,
            and otherwise by order.
        sense : {"min", "max"}, default "min"
            ``"min"`` if the outcomes are costs, ``"max"`` if they are profits.

        Returns
        -------
        float
            The risk, as a front would report it. The CVaR of profits, for example, is a profit.
        """
        losses, possible, labels = _losses(outcomes, probabilities, sense)
        risk = self._on(possible, labels).formula(losses)
        return float(risk * (losses.sign if self.is_level else 1.0)) + 0.0

    def statistics(
        self, outcomes: ArrayLike, probabilities: Any = None, sense: Sense = "min"
    ) -> dict[str, float]:
        """Compute the value at risk and the standard deviation of given costs or profits.

        Parameters
        ----------
        outcomes, probabilities, sense
            As for :meth:`evaluate`.

        Returns
        -------
        dict of str to float
            ``value_at_risk`` and ``standard_deviation``. The value at risk is at this measure's
            ``confidence``, or at 0.95 if it has none.
        """
        losses, _, _ = _losses(outcomes, probabilities, sense)
        variance = losses.probabilities @ (losses.values - losses.mean) ** 2
        return {
            "value_at_risk": losses.sign * losses.quantile(getattr(self, "confidence", 0.95)),
            "standard_deviation": float(np.sqrt(variance)),
        }


def check_number(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not np.isfinite(float(value)):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def _losses(
    outcomes: ArrayLike, probabilities: Any, sense: Sense
) -> tuple[Losses, Flags, list[Any] | None]:
    """With the scenarios that those are of, and any labels of all scenarios."""
    if sense not in ("min", "max"):
        raise InputError(f"sense is {sense!r}; use 'min' for costs or 'max' for profits.")
    values = np.asarray(outcomes, dtype=float)
    if values.ndim != 1:
        raise InputError(f"outcomes has shape {values.shape}; give one number for each scenario.")
    for place in np.flatnonzero(~np.isfinite(values))[:1]:
        raise InputError(f"Scenario {place} has the outcome {values[place]}; use a finite number.")
    labels = [label for label, _ in labelled(outcomes) or ()]
    weights = check_probabilities(probabilities, labels or values.size)
    sign = 1.0 if sense == "min" else -1.0
    return (
        Losses(sign * values[weights > 0], weights[weights > 0], sign),
        weights > 0,
        labels or None,
    )

"""What every risk measure shares.

A measure is written once, for losses: costs as they are, or profits negated.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pareto.base.caching import cached_property
from pareto.base.labels import Floats, Objective, Sense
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
    """A loss for each scenario of positive probability. `sign` is -1 if they were profits."""

    values: Floats
    probabilities: Floats
    sign: float
    # The size of the terms that each loss is a sum of, where known. Rounding errors go by it.
    sizes: Floats | float = 0.0

    @cached_property
    def mean(self) -> float:
        return float(self.probabilities @ self.values)

    def excess(self, threshold: float) -> Floats:
        return np.maximum(self.values - threshold, 0.0)

    def quantile(self, confidence: float) -> float:
        """The smallest loss that is not exceeded with probability `confidence`."""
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
    """What a MILP form may know about the losses before they are decided."""

    probabilities: Floats
    sign: float
    # Each scenario's lowest, or highest, possible loss; an InputError if there is no limit.
    lowest: Callable[[], Floats]
    highest: Callable[[], Floats]


@dataclass(frozen=True, eq=False, kw_only=True)
class Form:
    """The risk is the least `costs @ z` for which `on_losses @ losses + on_own @ z <= limits`."""

    costs: Floats
    on_losses: Any
    on_own: Any
    limits: ArrayLike = 0.0
    lower: ArrayLike = 0.0
    upper: ArrayLike = np.inf
    integer: ArrayLike = False


class RiskMeasure(ABC):
    """Subclass this as a frozen dataclass with a `name`, a `title` and the three methods."""

    name: ClassVar[str]
    # A level is itself a cost or profit, and moves one for one with a sum added to every scenario.
    # For profits it is maximised; any other measure is always minimised.
    is_level: ClassVar[bool] = False

    @property
    @abstractmethod
    def title(self) -> str:
        """The measure in words, for an axis."""

    @abstractmethod
    def formula(self, losses: Losses) -> float:
        """The risk of known losses."""

    @abstractmethod
    def form(self, setting: Setting) -> Form:
        """The same as columns and rows."""

    @abstractmethod
    def auxiliaries(self, losses: Losses) -> Floats:
        """The best values of the form's columns for known losses."""

    def hinge(self, probabilities: Floats, sign: float) -> TailForm | None:
        """The measure's tail form, a sum over scenarios, if it has one. Decomposition needs it."""
        return None

    def _term(self, losses: Losses) -> Term:
        """Of a measure that says no more, only that a lower loss is better."""
        return Term("linear")

    def _influence(self, losses: Losses) -> Floats | None:
        """A value for each scenario, whose mean is the risk and varies between samples as that
        does. None if there is no such thing."""
        return None

    def _is_estimable(self, probabilities: Floats) -> bool:
        """Whether a sample with these probabilities can bound the risk on its bad side."""
        in_tail = (1 - getattr(self, "confidence", 0)) / np.sum(probabilities**2)
        return not self.is_level or bool(in_tail >= FEWEST_IN_TAIL - TIE)

    def objective(self, sense: Sense) -> Objective:
        sense = sense if self.is_level else "min"
        return Objective(self.name, sense, self.title, measure=self.title)

    def evaluate(
        self, outcomes: ArrayLike, probabilities: Any = None, sense: Sense = "min"
    ) -> float:
        """The risk of costs (`sense="min"`) or of profits ("max"), one a scenario."""
        losses = _losses(outcomes, probabilities, sense)
        return float(self.formula(losses) * (losses.sign if self.is_level else 1.0)) + 0.0

    def statistics(
        self, outcomes: ArrayLike, probabilities: Any = None, sense: Sense = "min"
    ) -> dict[str, float]:
        """Value at risk, at this measure's confidence or else 0.95, and standard deviation."""
        losses = _losses(outcomes, probabilities, sense)
        variance = losses.probabilities @ (losses.values - losses.mean) ** 2
        return {
            "value_at_risk": losses.sign * losses.quantile(getattr(self, "confidence", 0.95)),
            "standard_deviation": float(np.sqrt(variance)),
        }


def check_number(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not np.isfinite(float(value)):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def _losses(outcomes: ArrayLike, probabilities: Any, sense: Sense) -> Losses:
    if sense not in ("min", "max"):
        raise InputError(f"sense is {sense!r}; use 'min' for costs or 'max' for profits.")
    values = np.asarray(outcomes, dtype=float)
    if values.ndim != 1:
        raise InputError(f"outcomes has shape {values.shape}; give one number a scenario.")
    for place in np.flatnonzero(~np.isfinite(values))[:1]:
        raise InputError(f"Scenario {place} has the outcome {values[place]}; use a finite number.")
    labels = [label for label, _ in labelled(outcomes) or ()]
    weights = check_probabilities(probabilities, labels or values.size)
    sign = 1.0 if sense == "min" else -1.0
    return Losses(sign * values[weights > 0], weights[weights > 0], sign)

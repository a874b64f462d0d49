"""The form in which decomposition sees a risk: a weighted sum over the scenarios of its tail."""

from dataclasses import dataclass

import numpy as np

from pareto.base.labels import Floats


@dataclass(frozen=True, eq=False)
class TailForm:
    """A risk of the form `weights @ max(losses - target, 0)`.

    Without a target it is the least `threshold + weights @ max(losses - threshold, 0)`.
    """

    weights: Floats
    target: float | None = None

    def less(self, constant: float) -> "TailForm":
        """The form for losses from which this constant has been taken."""
        return self if self.target is None else TailForm(self.weights, self.target - constant)

    def tail(self, losses: Floats) -> Floats:
        """The risk's slope in each of these losses."""
        if self.target is not None:
            return np.where(losses > self.target, self.weights, 0.0)
        worst_first, tail = np.argsort(-losses), np.empty(losses.size)
        reached = np.minimum(np.cumsum(self.weights[worst_first]), 1.0)
        tail[worst_first] = np.diff(reached, prepend=0.0)
        return tail

    def of(self, losses: Floats, tail: Floats | None = None) -> float:
        """The risk; or with the tail of other losses, a lower bound that is linear in these."""
        tail = self.tail(losses) if tail is None else tail
        return float(tail @ (losses - (self.target or 0.0)))

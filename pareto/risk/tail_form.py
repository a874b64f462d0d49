"""The form in which decomposition sees a risk: a weighted sum over the scenarios of its tail."""

from dataclasses import dataclass, replace

import numpy as np

from pareto.base.labels import Floats


@dataclass(frozen=True, eq=False)
class TailForm:
    r"""A risk written as a weighted sum over scenarios, which decomposition needs.

    :meth:`RiskMeasure.hinge` returns one. With weights :math:`w_s` and a target :math:`\tau`, the
    risk of the losses :math:`L_s` is

    .. math:: \sum_s w_s \max(L_s - \tau, 0).

    Without a target it is

    .. math:: \min_\eta \; \eta + \sum_s w_s \max(L_s - \eta, 0).

    Parameters
    ----------
    weights : numpy.ndarray
        One non-negative weight for each scenario. For CVaR, ``probabilities / (1 - confidence)``.
    target : float, optional
        The target, as a loss: a target on profit is negated.
    """

    weights: Floats
    target: float | None = None

    def less(self, constant: float) -> "TailForm":
        """Restate the form for losses from which a constant has been subtracted.

        Parameters
        ----------
        constant : float
            The amount subtracted from every loss.

        Returns
        -------
        TailForm
            The form with its target lowered by that amount; the same form if it has no target.
        """
        return self if self.target is None else replace(self, target=self.target - constant)

    def _at(self, losses: Floats) -> "TailForm":
        """A form with fixed weights that equals this one at these losses, and is never above it."""
        return self

    def tail(self, losses: Floats) -> Floats:
        """Give a subgradient of the risk with respect to the losses.

        Parameters
        ----------
        losses : numpy.ndarray
            One loss for each scenario.

        Returns
        -------
        numpy.ndarray
            The weight with which each scenario counts in the risk; 0 outside the tail.
        """
        if self.target is not None:
            return np.where(losses > self.target, self.weights, 0.0)
        worst_first, tail = np.argsort(-losses), np.empty(losses.size)
        reached = np.minimum(np.cumsum(self.weights[worst_first]), 1.0)
        tail[worst_first] = np.diff(reached, prepend=0.0)
        return tail

    def of(self, losses: Floats, tail: Floats | None = None) -> float:
        """Compute the risk of given losses, or a linear lower bound on it.

        Parameters
        ----------
        losses : numpy.ndarray
            One loss for each scenario.
        tail : numpy.ndarray, optional
            What :meth:`tail` gave for some other losses.

        Returns
        -------
        float
            The risk. If ``tail`` is given, a lower bound on it that is linear in ``losses``.
        """
        tail = self.tail(losses) if tail is None else tail
        return float(tail @ (losses - (self.target or 0.0)))

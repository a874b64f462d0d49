"""What a reduction takes and gives."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pareto.base.checks import whole
from pareto.base.labels import Floats, Integers
from pareto.errors import InputError
from pareto.risk.probabilities import check_probabilities, labelled
from pareto.scenarios.checks import finite

# Entries of a distance matrix handled at a time.
BLOCK = 2**21


@dataclass(frozen=True, eq=False, kw_only=True)
class Reduction:
    """A few scenarios that stand for many samples, and how much was lost in reducing them.

    Attributes
    ----------
    scenarios : numpy.ndarray
        The scenarios, along the first axis.
    probabilities : numpy.ndarray
        Their probabilities.
    assignment : numpy.ndarray of int
        For each sample, the position of the scenario that took its probability.
    distance : float
        The expected Euclidean distance from a sample to its scenario: the Kantorovich distance.
        With ``standardise``, it is in standard deviations.
    spread : float
        The scenarios' spread as a share of the samples' spread. Each is the square root of the
        variance summed over all values.
    """

    scenarios: Floats = field(repr=False)
    probabilities: Floats = field(repr=False)
    assignment: Integers = field(repr=False)
    distance: float
    spread: float

    @property
    def spread_lost(self) -> float:
        """The share of the samples' spread that the reduction lost, ``1 - spread``."""
        return 1 - self.spread


@dataclass(frozen=True, eq=False, kw_only=True)
class Selection(Reduction):
    """A :class:`Reduction` whose scenarios are some of the samples themselves.

    It has the attributes of a reduction, and one more.

    Attributes
    ----------
    indices : numpy.ndarray of int
        The positions of the selected samples, in the order of selection.
    """

    indices: Integers = field(repr=False)


class Cloud:
    """Checked samples, as centred points between which distances are measured."""

    def __init__(
        self, samples: ArrayLike, probabilities: ArrayLike | None, standardise: bool
    ) -> None:
        self.samples = finite("samples", samples)
        if self.samples.ndim == 0:
            raise InputError("samples needs a row for each scenario, not a single number.")
        self.size = len(self.samples)
        rows = list(getattr(samples, "axes", [()])[0])
        given = {label for label, _ in labelled(probabilities) or ()}
        by_label = len(given) == self.size and given == set(rows)
        self.weights = check_probabilities(probabilities, rows if by_label else self.size)
        points = self.samples.reshape(self.size, -1)
        # Taking the first row away leaves a constant column at exactly zero.
        points = points - points[0]
        points -= self.weights @ points
        if standardise:
            deviations = np.sqrt(self.weights @ points**2)
            points /= np.where(deviations > 0, deviations, 1.0)
        self.points = points
        squares = np.einsum("ij,ij->i", points, points)[:, None]
        # One product of these gives |a|² - 2ab + |b|².
        self._left = np.hstack([points, squares, np.ones_like(squares)])
        self._right = np.hstack([-2 * points, np.ones_like(squares), squares]).T

    def check_keep(self, keep: int) -> int:
        if whole("keep", keep) > self.size:
            raise InputError(f"keep is {keep}, but there are only {self.size} samples (rows).")
        return int(keep)

    def distances(self, rows: Integers | slice) -> Floats:
        squared = self._left[rows] @ self._right
        return np.sqrt(np.abs(squared, out=squared), out=squared)

    def nearest(self, centres: Floats) -> Integers:
        """The index of the centre nearest to each point."""
        halves = (centres**2).sum(axis=1) / 2
        blocks = np.array_split(self.points, 1 + self.size * len(centres) // BLOCK)
        return np.concatenate([(halves - block @ centres.T).argmin(axis=1) for block in blocks])

    def summary(self, centres: Floats, assignment: Integers) -> dict[str, Any]:
        """The fields of a Reduction other than its scenarios."""
        probabilities = np.bincount(assignment, self.weights, len(centres)).astype(float)
        moved = np.linalg.norm(self.points - centres[assignment], axis=1)
        before = _variance(self.points, self.weights)
        return {
            "probabilities": probabilities,
            "assignment": assignment,
            "distance": float(self.weights @ moved),
            "spread": (_variance(centres, probabilities) / before) ** 0.5 if before > 0 else 1.0,
        }


def _variance(points: Floats, weights: Floats) -> float:
    return float((weights @ (points - weights @ points) ** 2).sum())

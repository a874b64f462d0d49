"""Fronts as sets of points: a common scale, centroids and dominance."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import moocore
import numpy as np

from pareto.base.labels import Flags, Floats
from pareto.plain.front import PlainFront

# The hypervolume's reference point on the scale of 0 to 1, in every objective.
REFERENCE = 1.1
# Scaled differences below this are a solver's rounding, and count as ties.
TIE = 1e-7


@dataclass(frozen=True, eq=False)
class Scale:
    """The common scale of a comparison, on which each objective runs from 0 (best) to 1 (worst).

    Attributes
    ----------
    ideal, nadir : numpy.ndarray
        The best and the worst value of each objective, in its own sense and unit. They are NaN if
        there are no points.
    """

    ideal: Floats
    nadir: Floats

    @classmethod
    def spanning(cls, values: Floats, signs: Floats) -> Scale:
        """Make the scale that spans some points.

        Parameters
        ----------
        values : numpy.ndarray
            The objective values, with a row for each point.
        signs : numpy.ndarray
            1 for each minimised objective, -1 for each maximised one.

        Returns
        -------
        Scale
            From the best to the worst of the values.
        """
        if not len(values):
            return cls(signs * np.nan, signs * np.nan)
        costs = values * signs
        return cls(costs.min(axis=0) * signs, costs.max(axis=0) * signs)

    @classmethod
    def of(cls, fronts: Collection[PlainFront], measures: Sequence[str] | None = None) -> Scale:
        """Make the scale that spans several fronts.

        An unproven point is left out if a proven one dominates it. Otherwise one wild point of a
        heuristic would stretch the scale, and flatter that heuristic's own score.

        Parameters
        ----------
        fronts : collection of Front
            Fronts with the same objectives.
        measures : list of str, optional
            Each front's risk measure, if they differ. A point can be dominated only by a point
            under the same measure.

        Returns
        -------
        Scale
            From the best to the worst of the points that count.
        """
        signs = next(iter(fronts)).signs
        values = np.vstack([front.values for front in fronts])
        proven = np.isfinite(np.concatenate([front.gaps for front in fronts]))
        whole = cls.spanning(values, signs)
        scaled, counted = whole.apply(values), proven.copy()
        codes = np.unique(measures or [""] * len(fronts), return_inverse=True)[1]
        kinds = np.repeat(codes, [len(front) for front in fronts])
        for kind in np.unique(kinds[~proven]):
            own, rivals = (kinds == kind) & ~proven, (kinds == kind) & proven
            counted[own] = ~dominated(scaled[own], efficient(scaled[rivals]))
        narrow = cls.spanning(values[counted], signs)
        # If an objective has no range without them, they count after all.
        return cls(whole.ideal, np.where(narrow.flat, whole.nadir, narrow.nadir))

    @property
    def flat(self) -> Flags:
        """For each objective, whether it varies only by rounding errors."""
        return np.abs(self.nadir - self.ideal) <= np.maximum(1e-10 * np.abs(self.ideal), 1e-12)

    @property
    def reference(self) -> Floats:
        """The hypervolume's reference point in the objectives' own units."""
        return self.ideal + REFERENCE * (self.nadir - self.ideal)

    def apply(self, values: Floats) -> Floats:
        """Put objective values on this scale.

        Parameters
        ----------
        values : numpy.ndarray
            Values in the objectives' own senses and units, with the objectives along the last axis.

        Returns
        -------
        numpy.ndarray
            The scaled values, for which lower is always better. A flat objective is 0 throughout.
        """
        return (values - self.ideal) / np.where(self.flat, np.inf, self.nadir - self.ideal)


def centroid(front: PlainFront) -> Floats:
    """The mean of a front's points, in the objectives' own units."""
    return front.values.mean(axis=0) if len(front) else front.signs * np.nan


def dominated(points: Floats, rivals: Floats) -> Flags:
    """Which of `points` a rival matches in every objective and beats in one."""
    leads = (part[:, None] - rivals for part in np.array_split(points, 1 + len(points) // 200))
    return np.concatenate(
        [((lead.min(axis=2) >= -TIE) & (lead.max(axis=2) > TIE)).any(axis=1) for lead in leads]
    )


def efficient(points: Floats) -> Floats:
    return points[moocore.is_nondominated(points)] if len(points) else points

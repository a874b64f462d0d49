"""Measures of fronts, all on one scale: 0 is the best value in any front, 1 the worst."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import moocore
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from pareto.base.labels import Flags, Floats
from pareto.front import Front

# The hypervolume's reference point on that scale, in every objective.
REFERENCE = 1.1
# Scaled differences below this are a solver's rounding, and decide no dominance.
TIE = 1e-7
_INDICATORS = ("hypervolume", "igd_plus", "epsilon", "spacing", "unmapped_gap")


@dataclass(frozen=True, eq=False)
class Scale:
    """The best and worst value of each objective, in its own sense and units. NaN: no points."""

    ideal: Floats
    nadir: Floats

    @classmethod
    def spanning(cls, values: Floats, signs: Floats) -> Scale:
        if not len(values):
            return cls(signs * np.nan, signs * np.nan)
        costs = values * signs
        return cls(costs.min(axis=0) * signs, costs.max(axis=0) * signs)

    @classmethod
    def of(cls, fronts: Collection[Front]) -> Scale:
        """The span of all points, but for unproven ones that a proven point dominates.

        One wild point of a heuristic would otherwise stretch the scale and flatter its own score.
        """
        signs = next(iter(fronts)).signs
        values = np.vstack([front.values for front in fronts])
        proven = np.isfinite(np.concatenate([front.gaps for front in fronts]))
        whole = cls.spanning(values, signs)
        scaled, counted = whole.apply(values), proven.copy()
        counted[~proven] = ~dominated(scaled[~proven], _efficient(scaled[proven]))
        narrow = cls.spanning(values[counted], signs)
        # Where only those points differ, they must set the scale or they would score as equal.
        return cls(whole.ideal, np.where(narrow.flat, whole.nadir, narrow.nadir))

    @property
    def flat(self) -> Flags:
        """The objectives that vary only by rounding."""
        return np.abs(self.nadir - self.ideal) <= np.maximum(1e-10 * np.abs(self.ideal), 1e-12)

    @property
    def reference(self) -> Floats:
        """The hypervolume's reference point in the objectives' own units."""
        return self.ideal + REFERENCE * (self.nadir - self.ideal)

    def apply(self, values: Floats) -> Floats:
        """Scaled values, all to be minimised. A flat objective is 0 throughout."""
        return (values - self.ideal) / np.where(self.flat, np.inf, self.nadir - self.ideal)


def centroid(front: Front) -> Floats:
    """The mean of a front's points, in the objectives' own units."""
    return front.values.mean(axis=0) if len(front) else front.signs * np.nan


def spacing(points: Floats) -> float:
    """Schott's: the standard deviation of each point's city-block distance to its nearest."""
    # Two points are always evenly spaced, which would read as a perfect score.
    if len(points) < 3:
        return np.nan
    return float(KDTree(points).query(points, k=2, p=1)[0][:, 1].std(ddof=1))


def unmapped_gap(points: Floats, best: Floats) -> float:
    """The longest step needed to link all `points`, or from them to an end of `best`."""
    longest = KDTree(points).query(best[best.argmin(axis=0)])[0].max()
    # Prim's spanning tree, which needs no matrix of all distances.
    latest, rest, reach = points[0], points[1:], np.full(len(points) - 1, np.inf)
    while len(rest):
        reach = np.minimum(reach, np.linalg.norm(rest - latest, axis=1))
        nearest = reach.argmin()
        longest, latest = max(longest, reach[nearest]), rest[nearest]
        rest, reach = np.delete(rest, nearest, axis=0), np.delete(reach, nearest)
    return float(longest)


def dominated(points: Floats, rivals: Floats) -> Flags:
    """Which of `points` a rival matches in every objective and beats in one."""
    leads = (part[:, None] - rivals for part in np.array_split(points, 1 + len(points) // 200))
    return np.concatenate(
        [((lead.min(axis=2) >= -TIE) & (lead.max(axis=2) > TIE)).any(axis=1) for lead in leads]
    )


def measure(
    fronts: Mapping[str, Front], scale: Scale, baseline: str, pairwise: bool
) -> pd.DataFrame:
    """A row a front. An empty front has no scores: they are NaN, never zero."""
    scaled = {name: scale.apply(front.values) for name, front in fronts.items()}
    best = _efficient(np.vstack(list(scaled.values())))
    origin = centroid(fronts[baseline])
    rows = []
    for name, front in fronts.items():
        middle = centroid(front)
        shift = scale.apply(middle) - scale.apply(origin)
        rows.append(
            {
                "points": len(front),
                "complete": front.complete,
                "proven_gap": front.gaps.max() if len(front) else np.nan,
                "overall_gap": front.overall_gap,
                **dict(zip(_INDICATORS, _indicators(scaled[name], best), strict=True)),
                **{f"centroid_of_{n}": v for n, v in zip(front.names, middle, strict=True)},
                "centroid_distance": np.linalg.norm(middle - origin),
                "centroid_distance_normalised": np.linalg.norm(shift),
                **{
                    f"dominated_by_{other}": dominated(scaled[name], rivals).mean()
                    if other != name and len(front) and len(rivals)
                    else np.nan
                    for other, rivals in (scaled.items() if pairwise else ())
                },
                "solves": front.solves,
                "points_per_solve": len(front) / front.solves if front.solves else np.nan,
                "seconds": front.seconds,
            }
        )
    return pd.DataFrame(rows, index=pd.Index(list(fronts), name="front"))


def _efficient(points: Floats) -> Floats:
    return points[moocore.is_nondominated(points)] if len(points) else points


def _indicators(points: Floats, best: Floats) -> list[float]:
    if not len(points):
        return [np.nan] * len(_INDICATORS)
    return [
        moocore.hypervolume(points, ref=np.full(points.shape[1], REFERENCE)),
        moocore.igd_plus(points, ref=best),
        moocore.epsilon_additive(points, ref=best),
        spacing(points),
        unmapped_gap(points, best),
    ]

"""Measures of fronts, all on one scale: 0 is the best value in any front, 1 the worst."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import moocore
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from pareto.front import Front
from pareto.labels import Floats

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
    def of(cls, fronts: Iterable[Front]) -> Scale:
        fronts = list(fronts)
        signs = fronts[0].signs
        costs = np.vstack([front.values for front in fronts]) * signs
        if not len(costs):
            return cls(signs * np.nan, signs * np.nan)
        return cls(costs.min(axis=0) * signs, costs.max(axis=0) * signs)

    @property
    def reference(self) -> Floats:
        """The hypervolume's reference point in the objectives' own units."""
        return self.ideal + REFERENCE * (self.nadir - self.ideal)

    def apply(self, values: Floats) -> Floats:
        """Scaled values, all to be minimised. An objective that varies only by rounding is 0."""
        span = self.nadir - self.ideal
        flat = np.abs(span) <= np.maximum(1e-10 * np.abs(self.ideal), 1e-12)
        return (values - self.ideal) / np.where(flat, np.inf, span)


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


def dominated_share(points: Floats, rivals: Floats) -> float:
    """The share of `points` that a rival matches in every objective and beats in one."""
    if not (len(points) and len(rivals)):
        return np.nan
    beaten = 0
    for part in np.array_split(points, 1 + len(points) // 200):
        lead = part[:, None] - rivals
        beaten += ((lead.min(axis=2) >= -TIE) & (lead.max(axis=2) > TIE)).any(axis=1).sum()
    return float(beaten / len(points))


def measure(fronts: Mapping[str, Front], scale: Scale, baseline: str) -> pd.DataFrame:
    """A row a front. An empty front has no scores: they are NaN, never zero."""
    scaled = {name: scale.apply(front.values) for name, front in fronts.items()}
    best = np.vstack(list(scaled.values()))
    if len(best):
        best = best[moocore.is_nondominated(best)]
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
                **dict(zip(_INDICATORS, _indicators(scaled[name], best), strict=True)),
                **{f"centroid_of_{n}": v for n, v in zip(front.names, middle, strict=True)},
                "centroid_distance": np.linalg.norm(middle - origin),
                "centroid_distance_normalised": np.linalg.norm(shift),
                **{
                    f"dominated_by_{other}": dominated_share(scaled[name], rivals)
                    if other != name
                    else np.nan
                    for other, rivals in scaled.items()
                },
                "solves": front.solves,
                "points_per_solve": len(front) / front.solves if front.solves else np.nan,
                "seconds": front.seconds,
            }
        )
    return pd.DataFrame(rows, index=pd.Index(list(fronts), name="front"))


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

"""Measures of fronts, all on one scale: 0 is the best value in any front, 1 the worst."""

from __future__ import annotations

from collections.abc import Mapping

import moocore
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from pareto.base.labels import Floats
from pareto.describe.geometry import REFERENCE, Scale, centroid, dominated, efficient
from pareto.front import Front

_INDICATORS = ("hypervolume", "igd_plus", "epsilon", "spacing", "unmapped_gap")


def spacing(points: Floats) -> float:
    """Schott's spacing: the standard deviation of city-block distances to nearest neighbours."""
    # Two points are always evenly spaced, which would read as a perfect score.
    if len(points) < 3:
        return np.nan
    return float(KDTree(points).query(points, k=2, p=1)[0][:, 1].std(ddof=1))


def unmapped_gap(points: Floats, best: Floats) -> float:
    """The longest edge of the points' spanning tree, or from them to an extreme of `best`."""
    longest = KDTree(points).query(best[best.argmin(axis=0)])[0].max()
    # Prim's spanning tree, which needs no matrix of all distances.
    latest, rest, reach = points[0], points[1:], np.full(len(points) - 1, np.inf)
    while len(rest):
        reach = np.minimum(reach, np.linalg.norm(rest - latest, axis=1))
        nearest = reach.argmin()
        longest, latest = max(longest, reach[nearest]), rest[nearest]
        rest, reach = np.delete(rest, nearest, axis=0), np.delete(reach, nearest)
    return float(longest)


def measure(
    fronts: Mapping[str, Front],
    scale: Scale,
    baseline: str,
    pairwise: bool,
    measures: Mapping[str, str],
) -> pd.DataFrame:
    """The table of metrics, with a row for each front. An empty front's are NaN, never zero.

    A front is scored against those alone that have the same entry in `measures`.
    """
    scaled = {name: scale.apply(front.values) for name, front in fronts.items()}
    best = {
        kind: efficient(np.vstack([scaled[name] for name in fronts if measures[name] == kind]))
        for kind in set(measures.values())
    }
    origin = centroid(fronts[baseline])
    rows = []
    for name, front in fronts.items():
        middle = centroid(front)
        shift = scale.apply(middle) - scale.apply(origin)
        kind = measures[name]
        rows.append(
            {
                **({"risk_measure": kind} if len(best) > 1 else {}),
                "points": len(front),
                "complete": front.complete,
                "proven_gap": front.gaps.max() if len(front) else np.nan,
                "overall_gap": front.overall_gap,
                **dict(zip(_INDICATORS, _indicators(scaled[name], best[kind]), strict=True)),
                **{f"centroid_of_{n}": v for n, v in zip(front.names, middle, strict=True)},
                "centroid_distance": np.linalg.norm(middle - origin),
                "centroid_distance_normalised": np.linalg.norm(shift),
                **{
                    f"dominated_by_{other}": dominated(scaled[name], rivals).mean()
                    if other != name and measures[other] == kind and len(front) and len(rivals)
                    else np.nan
                    for other, rivals in (scaled.items() if pairwise else ())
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

"""The parts of objective space that no known solution dominates (Klamroth et al., 2015)."""

import numpy as np

from pareto.base.labels import Floats


def split_zones(corners: Floats, point: Floats) -> Floats:
    """Update the zones, each all that lies strictly below its corner, for a new point."""
    hit = (point < corners).all(axis=1)
    if not hit.any():
        return corners
    kept, parts = corners[~hit], []
    for objective in range(point.size):
        children = corners[hit]
        children[:, objective] = point[objective]
        children = np.unique(children, axis=0)
        # Only a corner with the same value in this objective can make a child redundant.
        rivals = np.vstack([children, kept[kept[:, objective] == point[objective]]])
        covered = (children[:, None, :] <= rivals[None, :, :]).all(axis=2).sum(axis=1)
        parts.append(children[covered == 1])
    return np.vstack([kept, *parts])


def zones_of(values: Floats, most: float = np.inf) -> Floats | None:
    """None if there are more than `most`: their number grows fast with the objectives."""
    corners = np.full((1, values.shape[1]), np.inf)
    for point in values:
        corners = split_zones(corners, point)
        if len(corners) > most:
            return None
    return corners

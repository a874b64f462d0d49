"""The weights under which each point of a front is best, for its later stages on another tree."""

import numpy as np

from pareto.base.labels import Floats
from pareto.search.context import Context
from pareto.search.tolerances import RESOLUTION


def supporting_weights(context: Context, values: Floats, tolerance: float) -> Floats:
    """A row for each point's minimised `values`.

    An end has its own objective, and the tolerance's weight on the others. Any other point has the
    weighted sums that are proven to touch it or, failing those, the one that most favours it.
    """
    scale, (weights, epsilons, bounds) = context.scale, context.bounds.rows()
    whole = np.isinf(epsilons).all(axis=1) & np.isfinite(bounds)
    weights, bounds, found = weights[whole], bounds[whole], np.empty(values.shape)
    for place, point in enumerate(values):
        gaps = (weights @ point - bounds) / (weights @ scale)
        touching = gaps <= min(gaps.min(initial=np.inf), tolerance) + 10 * RESOLUTION
        if touching.any():
            shares = weights[touching] * scale
            found[place] = (shares / shares.sum(axis=1, keepdims=True)).mean(axis=0)
        else:
            found[place] = _most_favourable(np.delete(values - point, place, axis=0) / scale)
    for objective in reversed(range(values.shape[1] if len(values) else 0)):
        found[values[:, objective].argmin()] = np.maximum(np.eye(len(scale))[objective], tolerance)
    return found / scale


def _most_favourable(others: Floats) -> Floats:
    """The weights that sum to 1 and put the nearest of the other points furthest behind."""
    from scipy.optimize import linprog

    count = others.shape[1]
    best = linprog(
        np.r_[np.zeros(count), -1.0],
        A_ub=np.c_[-others, np.ones(len(others))],
        b_ub=np.zeros(len(others)),
        A_eq=np.r_[np.ones(count), 0.0][None],
        b_eq=[1.0],
        bounds=[(0, 1)] * count + [(None, 1)],
    )
    return np.asarray(best.x[:count])

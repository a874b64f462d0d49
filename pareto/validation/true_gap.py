"""The true gap, by independent replications (Mak, Morton and Wood, 1999).

See docs/explanation/true-gap.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from pareto.base.labels import Floats, Integers
from pareto.errors import InputError
from pareto.front import Front
from pareto.risk import CVaR, ExpectedExcess, RiskMeasure, ShortfallProbability
from pareto.risk.measure import Losses
from pareto.validation.samples import Sample

# The measures that are an expectation, or the least of several. A sample's optimum errs low.
MEASURES = (CVaR, ExpectedExcess, ShortfallProbability)


@dataclass(frozen=True, eq=False)
class TrueGaps:
    """By point, as shares of the front's ranges."""

    gaps: Floats
    # What each gap is made of: the plan's own distance, sampling error, and the tolerance.
    parts: Floats
    # By weighted sum: its two weights, then the low and high ends for its true optimum.
    band: Floats


def check_supported(front: Front) -> None:
    if len(front.names) != 2 or front.names[1] not in (measure.name for measure in MEASURES):
        raise InputError(
            "A true gap needs two objectives: the mean, and CVaR, ExpectedExcess or "
            f"ShortfallProbability. This front has {', '.join(front.names)}."
        )
    if front.ranges is None:
        raise InputError(
            "A true gap is a share of the ranges, and this front was stopped before it had any."
        )


def supporting_weights(
    front: Front, points: Sequence[int], most: int | None
) -> tuple[Floats, Integers]:
    """Weights on the minimised objectives, each worth 1 for a whole range; and each point's row.

    A point's weights are normal to the chord between its neighbours on the front's convex hull.
    Each is a solve in every replication, so the points may have to share at `most` so many.
    """
    assert front.ranges is not None
    values, hull = front.values * front.signs / front.ranges, list[int]()
    for place, value in enumerate(values):
        while (
            len(hull) > 1
            and np.linalg.det([values[hull[-1]] - values[hull[-2]], value - values[hull[-2]]]) < 0
        ):
            hull.pop()
        hull.append(place)
    before = np.array(hull)[np.maximum(np.searchsorted(hull, points) - 1, 0)]
    after = np.array(hull)[np.minimum(np.searchsorted(hull, points, "right"), len(hull) - 1)]
    sides = np.abs(values[after] - values[before]) + 1e-12
    shares = (sides[:, 0] / sides.sum(axis=1)).round(3)
    if most and np.unique(shares).size > most:
        levels = np.linspace(shares.min(), shares.max(), most)
        shares = levels[np.abs(shares[:, None] - levels).argmin(axis=1)]
    shares, rows = np.unique(shares, return_inverse=True)
    return np.c_[1 - shares, shares] / front.ranges, rows


def true_gaps(
    samples: Sequence[Sample], weights: Floats, rows: Integers, sign: float, confidence: float
) -> TrueGaps:
    """`sign` is -1 for profits. Within a replication, plans and bounds meet the same scenarios."""
    values = np.array([_objectives(samples, place, sign) for place in range(len(samples))])
    bounds, found = np.array([sample.bounds for sample in samples]).transpose(2, 0, 1)
    with np.errstate(invalid="ignore"):
        sums = (values * weights[rows]).sum(axis=2)
        excess = sums - bounds[:, rows]
        mean, error = excess.mean(axis=0), _margin(excess, confidence)
        tolerance = (np.minimum(found[:, rows], sums) - bounds[:, rows]).mean(axis=0)
        gaps = np.where(np.isfinite(excess).all(axis=0), np.maximum(mean + error, 0.0), np.inf)
        level = (1 + confidence) / 2
        highs = np.nan_to_num(sums.mean(axis=0) + _margin(sums, level), nan=np.inf, posinf=np.inf)
        lows = bounds.mean(axis=0) - _margin(bounds, level)
        parts = np.c_[mean - tolerance, error, tolerance]
    # The first point of each weighted sum speaks for it. Taking the best would flatter the band.
    firsts = np.unique(rows, return_index=True)[1]
    return TrueGaps(gaps, parts, np.c_[weights, lows, highs[firsts]])


def _objectives(samples: Sequence[Sample], place: int, sign: float) -> Floats:
    """By point, one replication's estimates of the mean and the risk. Neither errs low."""
    sample, others = samples[place], [*samples[:place], *samples[place + 1 :]]
    chances = np.concatenate([other.probabilities for other in others]) / len(others)
    rows = []
    for point, losses in enumerate(sample.losses[..., 0]):
        elsewhere = np.concatenate([other.losses[point, :, 0] for other in others])
        if np.isinf(losses).any() or np.isinf(elsewhere).any():
            rows.append((np.inf, np.inf))
            continue
        own = Losses(losses, sample.probabilities, sign)
        rows.append(
            (own.mean, _risk(sample.goals[1].measure, own, Losses(elsewhere, chances, sign)))
        )
    return np.array(rows)


def _risk(measure: RiskMeasure, own: Losses, others: Losses) -> float:
    if not isinstance(measure, CVaR):
        return measure.formula(own)
    # A threshold fitted to this very sample would make its CVaR too low on average.
    threshold = others.quantile(measure.confidence)
    return threshold + float(own.probabilities @ own.excess(threshold)) / (1 - measure.confidence)


def _margin(draws: Floats, confidence: float) -> Floats:
    """Student's one-sided margin for the mean of each column."""
    count = len(draws)
    return special.stdtrit(count - 1, confidence) * draws.std(axis=0, ddof=1) / np.sqrt(count)

"""The pilot: one more sample, solved before the replications, that chooses what they bound.

Any weights give a valid true gap, but only those that support a plan on the front give a small
one. They are the dual of the ε-bound at the plan's own risk. That is found by solving weighted
sums (Aneja and Nair, 1979), so for an integer model it is the Lagrangian dual. No replication has
a say in it, which keeps them independent of what they judge.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pareto.base.labels import Flags, Floats, Integers
from pareto.front import Front
from pareto.problem import program_of
from pareto.risk.measure import Losses, RiskMeasure
from pareto.search.subproblem import Subproblem
from pareto.validation.weighted_sums import WeightedSums, ends, floors

# Weights will do if they add less than this share to a plan's gap, or less than this share of the
# ranges. Plans share weights where they can, since each costs a solve in every replication.
ADDED_SHARE, ADDED = 0.1, 1e-4
# The most weighted sums that are tried for one plan, and the most tries at the ranges.
MOST_STEPS, MOST_RANGES = 30, 4


@dataclass(frozen=True, eq=False, kw_only=True)
class Pilot:
    """The objectives are minimised."""

    # The weighted sums to bound, a row each, by rising weight on the risk.
    weights: Floats
    # By plan, the weighted sum that judges it.
    rows: Integers
    # By weighted sum, the plan that is best in it.
    best: Integers
    # The front's limits, and by objective the weighted sum that best bounds it within them.
    limits: Floats
    alone: Integers
    # By plan: how far inside its convex hull the front lies there, as a share of the ranges.
    depths: Floats
    # The ranges of its own front, and what stands in for them if there is no trade-off.
    ranges: Floats
    spreads: Floats
    # By weighted sum, what its bound loses without the integers; empty if they must stay.
    relaxation: Floats
    # The mean first stage of its own optima. They exploit the risks that its sample has missed, so
    # ranking by this plan puts those risks into the replications.
    rival: Floats

    def of(self, plans: Sequence[int]) -> "Pilot":
        """For these plans alone, with only the weighted sums that judge them."""
        used, best, rows = np.unique(self.rows[list(plans)], return_index=True, return_inverse=True)
        return replace(
            self,
            weights=self.weights[used],
            rows=rows,
            best=best,
            alone=self.alone[:0],
            depths=self.depths[list(plans)],
            relaxation=self.relaxation[used] if self.relaxation.size else self.relaxation,
        )


def find_pilot(
    sums: WeightedSums, front: Front, points: Sequence[int], values: Floats, measure: RiskMeasure
) -> Pilot:
    """`values` are those of the front's `points` in this sample: inf for an infeasible plan."""
    spreads = _spreads(front, measure)
    ranges = _ranges(sums, spreads)
    # A plan that is infeasible here has no finite true gap to tighten.
    own = (front.values * front.signs)[list(points)]
    values = np.where(np.isfinite(values), values, own) / ranges
    shares = _supporting(sums, values, ranges)
    shares = np.array([_untied(sums, *pair, ranges) for pair in zip(values, shares, strict=True)])
    weights, depths = _weights(np.unique(np.r_[0.0, shares, 1.0])), np.zeros(len(points))
    for plan in np.flatnonzero(_may_lie_inside(front, own) & (not sums.model.is_lp)):
        depths[plan] = _depth(sums, values[plan], ranges)
    optima = sums.bounds(weights / ranges)[:, 1]
    return Pilot(
        weights=weights / ranges,
        rows=weights[:, 1].searchsorted(shares),
        best=(values @ weights.T).argmin(axis=0),
        limits=sums.limits,
        alone=floors(weights / ranges, optima, sums.limits).argmax(axis=0),
        depths=depths,
        ranges=ranges,
        spreads=spreads,
        relaxation=_relaxation(sums, weights / ranges, ranges),
        rival=np.mean([sums.plan(Subproblem.weighted(row)) for row in weights / ranges], axis=0),
    )


def _spreads(front: Front, measure: RiskMeasure) -> Floats:
    """The standard deviation of the first plan's loss, and what a rise of that much adds to its
    risk. No constant in the cost changes them."""
    assert front.probabilities is not None and front[0].outcomes is not None
    sign, possible = front.signs[0], front.probabilities > 0
    losses = Losses(sign * front[0].outcomes[possible], front.probabilities[possible], sign)
    spread = float(losses.probabilities @ (losses.values - losses.mean) ** 2) ** 0.5
    spread = spread if spread > 1e-12 * abs(losses.mean) else 1.0
    rise = measure.formula(replace(losses, values=losses.values + spread)) - measure.formula(losses)
    # No rise changes a variance, but for a rounding error.
    return np.array([spread, spread**2 if measure._is_variance else rise or 1.0])


def _ranges(sums: WeightedSums, spreads: Floats) -> Floats:
    """The tolerance is a share of the ranges, which are known only once the ends are."""
    assumed = spreads
    for _ in range(MOST_RANGES):
        for each in ends(assumed):
            sums.solve(each, assumed)
        if not (found := sums.ranges(assumed)).all():
            return spreads
        assumed, ratios = found, found / assumed
        if (ratios > 0.5).all() and ratios.max() < 10 * ratios.min():
            break
    return assumed


def _weights(shares: Floats) -> Floats:
    return np.c_[1 - shares, shares]


def _known(sums: WeightedSums, ranges: Floats) -> Floats:
    return np.array([each.values for each in sums.context.archive.solutions]) / ranges


def _gaps(values: Floats, others: Floats, shares: Floats) -> Floats:
    """By value and by weight on the risk: how far the weighted sum is above the best other's."""
    weights = _weights(shares).T
    return (values - others[0]) @ weights - ((others - others[0]) @ weights).min(axis=0)


def _normals(values: Floats) -> Floats:
    """The weights on the risk at which two neighbours on the convex hull tie; and 0 and 1."""
    hull: list[Floats] = []
    for value in np.unique(values, axis=0):
        if hull and value[1] >= hull[-1][1]:
            continue
        while len(hull) > 1 and np.linalg.det([hull[-1] - hull[-2], value - hull[-2]]) <= 0:
            hull.pop()
        hull.append(value)
    sides = np.abs(np.diff(hull, axis=0))
    return np.r_[0.0, sides[:, 0] / sides.sum(axis=1), 1.0]


def _supporting(sums: WeightedSums, values: Floats, ranges: Floats) -> Floats:
    """For each of these values, in ranges, the weight on the risk that gives it the least gap."""
    tried = [0.0, 1.0]

    def allowed(gaps: Floats) -> Floats:
        return np.maximum(ADDED_SHARE * gaps.min(axis=1), max(sums.tolerance / 2, ADDED))

    for value in values[:, None]:
        for _ in range(MOST_STEPS):
            normals = _normals(known := _known(sums, ranges))
            # No weights can give less than the gap to the hull of the solutions known so far.
            least, reached = _gaps(value, known, normals), _gaps(value, known, np.array(tried))
            if reached.min() - least.min() <= allowed(reached)[0] / 2:
                break
            tried.append(normals[least.argmin()])
            sums.solve(Subproblem.weighted(_weights(np.array(tried[-1:]))[0] / ranges), ranges)
    shares = np.unique(tried)
    gaps = _gaps(values, _known(sums, ranges), shares)
    suits = gaps <= (gaps.min(axis=1) + allowed(gaps))[:, None]
    # Each objective alone is bounded anyway. Then come the weights that suit most plans.
    used = (shares == 0) | (shares == 1)
    while (left := ~suits[:, used].any(axis=1)).any():
        used[np.lexsort((gaps[left].sum(axis=0), -suits[left].sum(axis=0)))[0]] = True
    return shares[np.where(used, gaps, np.inf).argmin(axis=1)]


def _untied(sums: WeightedSums, value: Floats, share: float, ranges: Floats) -> float:
    """A plan that ties with the best in one objective, as at a risk of 0, has no gap in that alone
    however poor it is in the other. So it gets the weights of the front's last edge."""
    if share not in (0.0, 1.0):
        return share
    own, known = int(share), _known(sums, ranges)
    end = min(known, key=lambda each: (each[own].round(9), each[1 - own]))
    if value[own] > end[own] + 1e-9 or value[1 - own] <= end[1 - own] + ADDED:
        return share
    for _ in range(MOST_STEPS):
        edge = _normals(_known(sums, ranges).round(9))[[-2 if own else 1]]
        sums.solve(Subproblem.weighted(_weights(edge)[0] / ranges), ranges)
        added, gap = _gaps(np.array([end, value]), _known(sums, ranges), edge)[:, 0]
        if added <= max(ADDED_SHARE * gap, sums.tolerance / 2, ADDED):
            break
    return float(edge[0])


def _may_lie_inside(front: Front, values: Floats) -> Flags:
    """False for a point that its own front's bound shows to be on the convex hull."""
    if front.bound is None or front.ranges is None:
        return np.ones(len(values), dtype=bool)
    bound = front.bound * front.signs / front.ranges
    return _gaps(values / front.ranges, bound, _normals(bound)).min(axis=1) > front.tolerance


def _depth(sums: WeightedSums, value: Floats, ranges: Floats) -> float:
    """That of the cheapest plan which is as safe as this one. It need not be the same plan."""
    cheapest = Subproblem.minimise(0, np.array([np.inf, value[1] * ranges[1]]))
    cheapest = cheapest.tightened(-sums.model.noise(value * ranges))
    sums.context.solve(sums.context.session(0), cheapest, sums.tolerance * ranges)
    if (found := sums.context.archive.best(cheapest)) is None:
        return 0.0
    known = _known(sums, ranges)
    depth = _gaps(found.values[None] / ranges, known, _normals(known)).min() - sums.tolerance
    return float(depth) if depth > ADDED else 0.0


def _relaxation(sums: WeightedSums, weights: Floats, ranges: Floats) -> Floats:
    """Finding integer solutions is most of a solve, and a bound needs none. So they are left out
    if that costs no more than the tolerance here."""
    program, losses = program_of(sums.model.problem), []
    if sums.model.is_lp or not (sums.tolerance and program and program.keeps_goals):
        return np.zeros(0)
    for each in map(Subproblem.weighted, weights):
        if not each.weights.all():
            sums.solve(each, ranges)
        found = sums.context.session(0).relax(each, sums.tolerance * ranges)
        losses.append(each.weigh(sums.best(each).values) - found.value if found else np.inf)
    return np.maximum(losses, 0.0) if max(losses) <= sums.tolerance else np.zeros(0)

"""A small sample that stands for a large pool, with most of its scenarios where the risk lies.

The pool is cut into strata, and one scenario is drawn from each with that stratum's probability.
The weighted sample is unbiased for every plan however the strata are cut, so the rules here change
how tight a true gap is, and never whether it holds.
"""

import numpy as np
from scipy import stats

from pareto.base.labels import Floats, Integers
from pareto.validation.balancing import balanced

# Strata are densest over the first number times the risk's tail, as other plans have other tails.
# Beyond that they thin out as the second power of the probability of a worse loss.
TAILS, THINNING = 1.5, 1.5
# However thin the tail, the rest keeps this share of the strata that a plain sample would give it.
LEAST_DENSITY = 1 / 6
# This share of the strata goes by the size of the losses instead, for outages and heavy tails.
BY_SIZE = 0.25


def stratified(
    losses: Floats,
    slopes: Floats,
    probabilities: Floats,
    count: int,
    tail: float,
    random: np.random.Generator,
) -> tuple[Integers, Floats]:
    """The places of `count` scenarios in rising order, and their probabilities.

    `losses` and `slopes` are as `ranking.ranked` gives them. `tail` is the probability of the
    scenarios that the risk depends on.
    """
    groups = strata(losses, probabilities, count, tail)
    places = balanced(groups, probabilities, _features(losses, slopes, probabilities, tail), random)
    masses, order = np.array([probabilities[each].sum() for each in groups]), np.argsort(places)
    return places[order], masses[order] / masses.sum()


def _features(losses: Floats, slopes: Floats, probabilities: Floats, tail: float) -> Floats:
    """The slopes of each plan's mean and risk. With the pool's, a sample has nearly its optima."""
    columns = []
    for scores, own in zip(_standardised(losses).T, slopes, strict=True):
        own = np.c_[own, scores].astype(np.float32)
        in_tail = _worse(scores[:, None], probabilities) <= tail
        columns += [own, own * (in_tail / (tail or 1.0)).astype(np.float32)[:, None]]
    return np.hstack(columns)


def strata(losses: Floats, probabilities: Floats, count: int, tail: float) -> list[Integers]:
    """Cut the pool in two where its losses differ most, share out the strata, and go on so."""
    scores = _standardised(losses)
    density = np.maximum(_worse(scores, probabilities), TAILS * (tail or 1.0)) ** -THINNING
    density = np.maximum(density / (probabilities @ density), LEAST_DENSITY)
    if (sizes := (scores**2).sum(axis=1)).any():
        density += BY_SIZE * (sizes / (probabilities @ sizes) - density)
    # Halfway to equal variances, since how plans differ matters as much as what they share.
    axes, spreads, _ = np.linalg.svd(scores, full_matrices=False)
    shares = np.sqrt(spreads / (spreads[0] or 1.0)).round(4)
    features = np.c_[axes * shares * np.sqrt(len(scores)), np.log(density)]
    importance, found, left = probabilities * density, [], [(np.arange(len(scores)), count)]
    while left:
        members, number = left.pop()
        if number == 1 or number >= members.size:
            found += [members] if number == 1 else list(members[:, None])
            continue
        low, high = (members[side] for side in _halves(features[members]))
        share = round(number * importance[low].sum() / importance[members].sum())
        share = int(np.clip(share, max(1, number - high.size), min(number - 1, low.size)))
        left += [(low, share), (high, number - share)]
    return found


def _standardised(losses: Floats) -> Floats:
    """A row a scenario. An infeasible one counts as far worse than any other."""
    rows = []
    for row in losses:
        known = row[np.isfinite(row)] if np.isfinite(row).any() else np.zeros(1)
        row = np.where(np.isfinite(row), row, known.max() + (np.ptp(known) or 1.0))
        rows.append(row - row.mean())
    scores = np.column_stack(rows)
    # Rounded, so that the strata depend on no constant in the cost and on no solver's last digits.
    return (scores / (scores.std(axis=0).max() or 1.0)).round(6)


def _worse(scores: Floats, probabilities: Floats) -> Floats:
    """By scenario, the probability of those that are further out in the tail of some plan."""
    order = np.argsort(stats.rankdata(-scores, axis=0).min(axis=1), kind="stable")
    worse = np.empty(order.size)
    worse[order] = np.cumsum(probabilities[order])
    return worse


def _halves(features: Floats) -> list[Integers]:
    """The cut across the principal axis that leaves the least variance."""
    centred = features - features.mean(axis=0)
    along = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
    order, sizes = np.argsort(along, kind="stable"), np.arange(1, along.size)
    balance = sizes * (along.size - sizes)
    gains = np.cumsum(along[order])[:-1] ** 2 / balance if np.ptp(along) > 1e-9 else balance
    return np.split(order, [int(gains.argmax()) + 1])

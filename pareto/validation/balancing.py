"""One scenario from each stratum, chosen so that together they have nearly the pool's means.

This is balanced sampling (Deville and Tillé, 2004), by halving. The candidates of each stratum are
paired, and the pairs are split into two halves whose features are as alike as can be found. A coin
decides which half goes on. However the halves were found, each candidate goes on with probability
one half, so the sample stays unbiased.
"""

from collections.abc import Sequence

import numpy as np

from pareto.base.labels import Flags, Floats, Integers

# A stratum has at most 2 to this power candidates.
MOST_HALVINGS = 7
# Pairs are split so many at a time, in at most so many steps each.
BLOCK, MOST_STEPS = 512, 2000


def balanced(
    strata: Sequence[Integers], probabilities: Floats, features: Floats, random: np.random.Generator
) -> Integers:
    """A place for each stratum. `features` has a row a scenario."""
    masses = np.array([probabilities[members].sum() for members in strata])
    left = [_candidates(members, probabilities[members], random) for members in strata]
    while (most := max(each.size for each in left)) > 1:
        halved = [number for number, each in enumerate(left) if each.size == most]
        pairs = np.concatenate([left[number] for number in halved]).reshape(-1, 2)
        weights = np.repeat(masses[halved], most // 2)
        sides = _sides(features, pairs, weights) ^ bool(random.integers(2))
        kept = np.where(sides, *pairs.T).reshape(len(halved), -1)
        for number, each in zip(halved, kept, strict=True):
            left[number] = each
    return np.concatenate(left)


def _candidates(members: Integers, probabilities: Floats, random: np.random.Generator) -> Integers:
    """A power of 2 of them, in random order. Each comes in proportion to its probability."""
    count = 2 ** min(int(np.ceil(np.log2(members.size))), MOST_HALVINGS)
    reached = np.cumsum(probabilities)
    steps = (random.random() + np.arange(count)) / count * reached[-1]
    return random.permutation(members[reached.searchsorted(steps).clip(max=members.size - 1)])


def _sides(features: Floats, pairs: Integers, weights: Floats) -> Flags:
    """Which of each pair to take, so that the sum of their weighted differences is small."""
    signs, total = np.ones(len(pairs)), np.zeros(features.shape[1])
    # The lighter pairs come later, to cancel what the heavier ones leave.
    order = np.argsort(-weights, kind="stable")
    for block in np.array_split(order, -(-order.size // BLOCK)):
        steps = (features[pairs[block, 0]] - features[pairs[block, 1]]) * weights[block, None]
        products, own = steps @ steps.T, signs[block]
        overlaps = products.sum(axis=1) + steps @ total
        for _ in range(MOST_STEPS):
            gains = own * overlaps - products.diagonal()
            if gains[best := gains.argmax()] <= 1e-12 * products[best, best]:
                break
            overlaps -= 2 * own[best] * products[best]
            own[best] *= -1
        signs[block], total = own, total + own @ steps
    return signs > 0

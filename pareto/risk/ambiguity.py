"""The probabilities near given ones: those reached by moving mass within a budget of distance.

With a price on distance, each scenario moves to where its loss less that price is highest. That
value is its *envelope*. The worst case of a measure in tail form is the least, over all prices, of
the measure of the envelope plus the price of the budget. That is the dual of the inner LP.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from pareto.base.caching import cached_property
from pareto.base.labels import Floats, Integers
from pareto.errors import InputError
from pareto.risk.tail_form import TailForm

# The distances between so many scenarios take 72 MB, and up to nine million rows of the model.
MOST_SCENARIOS = 3000
# A link is left out of the model if the way through one of so many neighbours is no longer.
NEIGHBOURS = 32
# A gain below this share of the values is a rounding error.
ROUNDING = 1e-13


class Network(NamedTuple):
    """The envelope as rows: `envelope[starts] >= envelope[ends] - price * lengths`, over nodes."""

    # By scenario, its node.
    nodes: Integers
    starts: Integers
    ends: Integers
    lengths: Floats


class _Moves(NamedTuple):
    """By scenario: where it moves, how far that is, and its weight in the risk."""

    ends: Integers
    lengths: Floats
    weights: Floats
    # The risk after the moves, and the distance that they use.
    risk: float
    used: float


class Ball(ABC):
    """No distance is above 1. `factor` is the tail's weight on each unit of probability."""

    radius: float

    @abstractmethod
    def network(self, count: int) -> Network:
        """For so many scenarios."""

    @abstractmethod
    def moves(self, losses: Floats, price: float, among: Integers) -> tuple[Integers, Floats]:
        """Where these scenarios move at this price, and how far. None moves for nothing."""

    def worst(self, losses: Floats, tail: TailForm, factor: float) -> Floats:
        """The probabilities that give the highest risk."""
        _, far, near = self.price(losses, tail, factor)
        budget, chances = factor * self.radius, tail.weights / factor
        share = (budget - near.used) / (far.used - near.used) if far.used > budget else 1.0
        for moves, part in ((far, share), (near, 1 - share)):
            moved = part * moves.weights / factor * (moves.ends != np.arange(losses.size))
            chances = chances - moved + np.bincount(moves.ends, moved, losses.size)
        return np.maximum(chances, 0.0)

    def price(self, losses: Floats, tail: TailForm, factor: float) -> tuple[float, _Moves, _Moves]:
        """The best price, and two sets of moves that are best at it: one that uses more than the
        budget, and one that does not. Each set is a tangent to a convex function of the price."""
        losses, tail, budget = losses - losses.max(), tail.less(losses.max()), factor * self.radius

        def weighed(ends: Integers, lengths: Floats, price: float) -> _Moves:
            weights = tail.tail(losses[ends] - price * lengths)
            risk, used = tail.of(losses[ends], weights), float(weights @ lengths)
            return _Moves(ends, lengths, weights, risk, used)

        every = np.arange(losses.size)
        far = weighed(*self.moves(losses, 0.0, every), 0.0)
        near = weighed(every, np.zeros(losses.size), 0.0)
        if far.used <= budget:
            return 0.0, far, far
        unsettled = every
        while True:
            price = max(far.risk - near.risk, 0.0) / (far.used - near.used)
            ends, lengths = far.ends.copy(), far.lengths.copy()
            ends[unsettled], lengths[unsettled] = self.moves(losses, price, unsettled)
            found = weighed(ends, lengths, price)
            gain = found.risk - near.risk - price * (found.used - near.used)
            if gain <= ROUNDING * (abs(far.risk) + abs(near.risk)):
                return price, far, near
            far, near = (found, near) if found.used > budget else (far, found)
            # A move that is best at two prices is best at all between them.
            if near.ends is not every:
                unsettled = np.flatnonzero(far.ends != near.ends)


@dataclass(frozen=True, eq=False)
class TotalVariation(Ball):
    """Any two scenarios are 1 apart."""

    radius: float

    def network(self, count: int) -> Network:
        # Every move goes through one further node, whose envelope is the highest loss.
        each, hub = np.arange(count), np.full(count, count)
        return Network(each, np.r_[each, hub], np.r_[hub, each], np.repeat([1.0, 0.0], count))

    def moves(self, losses: Floats, price: float, among: Integers) -> tuple[Integers, Floats]:
        gains = losses.max() - price > losses[among]
        return np.where(gains, losses.argmax(), among), gains.astype(float)

    def worst(self, losses: Floats, tail: TailForm, factor: float) -> Floats:
        """From the best scenarios to the worst one, whatever the measure."""
        order, chances = np.argsort(losses, kind="stable"), tail.weights / factor
        moved = np.diff(np.minimum(np.cumsum(chances[order]), self.radius), prepend=0.0)
        chances[order] -= moved
        chances[order[-1]] += moved.sum()
        return np.maximum(chances, 0.0)


class Wasserstein(Ball):
    """Two scenarios are as far apart as their features, by the 1-norm."""

    def __init__(self, radius: float, features: Floats) -> None:
        if len(features) > MOST_SCENARIOS:
            raise InputError(
                f"A wasserstein radius needs the distance between every two scenarios, so it takes "
                f"at most {MOST_SCENARIOS:,} of them, not {len(features):,}. Use fewer, or "
                "total_variation."
            )
        distances = cdist(features, features, "cityblock")
        # So the features' unit never reaches a solver.
        widest = float(distances.max()) or 1.0
        self.radius, self._distances = min(radius / widest, 1.0), distances / widest

    def network(self, count: int) -> Network:
        return self._network

    def moves(self, losses: Floats, price: float, among: Integers) -> tuple[Integers, Floats]:
        values = losses - price * self._distances[among]
        ends = values.argmax(axis=1)
        ends = np.where(values[np.arange(among.size), ends] > losses[among], ends, among)
        return ends, self._distances[among, ends]

    @cached_property
    def _network(self) -> Network:
        """Scenarios with equal features share a node. With one feature, only neighbours link."""
        sites, nodes = np.unique((self._distances == 0).argmax(axis=1), return_inverse=True)
        distances, each = self._distances[np.ix_(sites, sites)], np.arange(sites.size)
        linked, undecided = np.zeros(distances.shape, dtype=bool), distances > 0
        for _ in range(NEIGHBOURS):
            nearest = np.where(undecided, distances, np.inf).argmin(axis=1)
            linked[each, nearest] |= undecided[each, nearest]
            detours = distances[each, nearest][:, None] + distances[nearest]
            # The rest of the way must be shorter, or two links could each stand in for the other.
            undecided &= (detours > distances * (1 + ROUNDING)) | (distances[nearest] >= distances)
            if not undecided.any():
                break
        starts, ends = np.nonzero(linked | undecided)
        return Network(nodes, starts, ends, distances[starts, ends])

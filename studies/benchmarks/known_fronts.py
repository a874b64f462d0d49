"""Small models whose real front is known, found here without pareto.

A plan `x` costs `prices @ x` now. In a scenario it delivers `yields @ x`, and what that leaves of
each demand is bought late. The distribution is a fixed list of equally likely made-up scenarios, so
every plan's real mean and CVaR are exact. The real front comes from Kelley's cutting planes, or for
whole lots from trying every plan.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import pareto
from pareto.base.caching import cached_property
from pareto.base.labels import Block
from pareto.problem import problem_of
from pareto.program.joined import Joined
from pareto.program.linear import LinearModel
from pareto.program.program import StochasticProgram, mean_and_risk
from pareto.program.stages import Outcome, Tree

SUPPORT = 100_000
# By scenario: the demands, their late prices, and the yields by demand and variable.
Scenarios = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Model:
    prices: tuple[float, ...]
    most: float
    level: float
    law: Callable[[np.random.Generator], Scenarios]
    whole: bool = False

    @cached_property
    def support(self) -> Scenarios:
        demands, late, yields = self.law(np.random.default_rng(2024))
        shape = (*demands.shape, len(self.prices))
        return demands, np.broadcast_to(late, demands.shape), np.broadcast_to(yields, shape)

    def build(self, count: int, seed: int) -> pareto.Problem:
        drawn = np.random.default_rng(seed).integers(SUPPORT, size=count)
        demands, late, yields = (each[drawn] for each in self.support)
        width, rows = len(self.prices), demands.size
        model = LinearModel(
            A=sparse.hstack([yields.reshape(rows, width), sparse.eye_array(rows)]),
            row_lower=demands.ravel(),
            row_upper=np.full(rows, np.inf),
            lower=np.zeros(width + rows),
            upper=np.r_[np.full(width, self.most), np.full(rows, np.inf)],
            integer=np.r_[np.full(width, self.whole), np.zeros(rows)],
            variables={"order": Block(np.arange(width), {"item": tuple(range(width))})},
        ).checked()
        owners = np.repeat(np.arange(count), demands.shape[1])
        later = sparse.csr_array((late.ravel(), (owners, np.arange(rows))))
        costs = sparse.hstack([np.tile(self.prices, (count, 1)), later], format="csr")
        tree = Tree(tuple(range(count)), np.full(count, 1 / count))
        stages = np.r_[np.full(width, -1), owners]
        given = Joined(tree, model, stages, (Outcome(costs, np.zeros(count)),))
        goals = mean_and_risk("min", pareto.CVaR(self.level))
        return problem_of(StochasticProgram(given=given, goals=goals))

    def real(self, plan: np.ndarray) -> np.ndarray:
        """Its real mean and CVaR."""
        return self._tangents(plan)[0]

    def gap(self, plan: np.ndarray, ranges: np.ndarray) -> float:
        """The most by which any plan beats this one in both objectives, as a share of `ranges`."""
        values = self.real(plan)
        if self.whole:
            return float(((values - self.front) / ranges).min(axis=1).max())
        shares = np.linspace(0, len(self.front) - 1, 100 * len(self.front))
        curve = np.column_stack(
            [np.interp(shares, range(len(self.front)), f) for f in self.front.T]
        )
        return max(float(((values - curve) / ranges).min(axis=1).max()), 0.0)

    @cached_property
    def front(self) -> np.ndarray:
        """Efficient values, by rising mean."""
        if self.whole:
            plans = product(range(int(self.most) + 1), repeat=len(self.prices))
            values = np.unique([self.real(np.array(plan)) for plan in plans], axis=0)
            return values[values[:, 1] <= np.minimum.accumulate(values[:, 1])]
        cuts: list[np.ndarray] = []
        shares = np.r_[1e-5, np.linspace(0, 1, 61)[1:-1] ** 2, 1 - 1e-5]
        return np.array([self._best(np.array([1 - each, each]), cuts) for each in shares])

    def _best(self, weights: np.ndarray, cuts: list[np.ndarray]) -> np.ndarray:
        width, best = len(self.prices), np.full(2, np.inf)
        bounds = [(0, self.most)] * width + [(0, None)] * 2
        while True:
            rows = np.array(cuts).reshape(-1, width + 3)
            low = linprog(np.r_[np.zeros(width), weights], rows[:, :-1], rows[:, -1], bounds=bounds)
            values, slopes = self._tangents(low.x[:width])
            best = min(best, values, key=lambda each: each @ weights)
            if best @ weights - low.fun <= 1e-7 * low.fun:
                return best
            cuts += list(np.c_[slopes, -np.eye(2), slopes @ low.x[:width] - values])

    def _tangents(self, plan: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        demands, late, yields = self.support
        short = np.maximum(demands - np.einsum("sdx,x->sd", yields, plan), 0.0)
        costs, duals = np.einsum("sd,sd->s", late, short), late * (short > 0)
        tail = np.argpartition(costs, start := round(self.level * SUPPORT))[start:]
        slopes = [np.einsum("sd,sdx->x", duals[s], yields[s]) / costs[s].size for s in (..., tail)]
        values = np.array([costs.mean(), costs[tail].mean()])
        return values + plan @ self.prices, np.array(self.prices) - slopes


def _products(random: np.random.Generator) -> Scenarios:
    weather = random.normal(size=(SUPPORT, 1))
    demands = [60, 40, 30] * np.exp(0.2 * weather + 0.2 * random.normal(size=(SUPPORT, 3)))
    return demands, np.array([2.0, 3.0, 4.0]), np.eye(3)


def _heavy_tail(random: np.random.Generator) -> Scenarios:
    """Pareto's law with the index 2.5. The third variable serves both demands."""
    demands = 30 * random.pareto(2.5, (SUPPORT, 2))
    return demands, np.array([3.0, 4.0]), np.array([[1, 0, 0.6], [0, 1, 0.6]])


def _rare_outage(random: np.random.Generator) -> Scenarios:
    """The two cheap suppliers each fail in 1% of the scenarios."""
    yields = np.c_[random.random((SUPPORT, 2)) > 0.01, np.ones(SUPPORT)]
    return random.normal(100, 10, (SUPPORT, 1)), np.array([10.0]), yields[:, None]


def _lots(random: np.random.Generator) -> Scenarios:
    demands = random.exponential([20, 12], (SUPPORT, 2))
    return demands, 3 * random.lognormal(0, 0.3, (SUPPORT, 2)), 4 * np.eye(2)


MODELS = {
    "Three correlated demands": Model((1.0, 1.0, 1.0), 200, 0.9, _products),
    "Heavy tail (Pareto, index 2.5)": Model((1.0, 1.0, 1.1), 500, 0.9, _heavy_tail),
    "Outages in 1% of scenarios": Model((1.0, 1.05, 1.5), 200, 0.95, _rare_outage),
    "Whole lots, random prices": Model((4.0, 4.0), 24, 0.8, _lots, whole=True),
}

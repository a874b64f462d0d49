"""What rounding each decision has cost so far, as a guide to branching."""

import numpy as np

from pareto.base.labels import Floats, Integers
from pareto.search.decisions import Decisions
from pareto.search.model import ScaledModel


class PseudoCosts:
    """Arrays have a row for rounding down and one for up. Costs are shares of the LP's value, so
    that they carry over from one subproblem to the next."""

    def __init__(self, model: ScaledModel, decisions: Decisions) -> None:
        problem = model.problem
        in_rows = abs(problem.A).max(axis=0).toarray().ravel() if problem.A.shape[0] else 0.0
        largest = np.maximum(in_rows, np.abs(problem.costs).max(axis=0))
        self._sizes = decisions.of(largest) / decisions.of(np.ones(largest.size)) + 1e-12
        self.sums, self.trials = np.zeros((2, 2, self._sizes.size))

    def learn(self, place: int, up: int, rate: float) -> None:
        self.sums[up, place] += rate
        self.trials[up, place] += 1

    def are_known(self, places: Integers) -> np.ndarray:
        return np.asarray(self.trials[:, places].all(axis=0))

    def expected(self, places: Integers, values: Floats) -> Floats:
        """A decision not yet tried is taken to cost in proportion to its largest coefficient."""
        weights = self.trials @ self._sizes
        rates = (self.sums.sum(axis=1) + 1e-12) / np.where(weights > 0, weights, 1.0)
        trials, guesses = self.trials[:, places], rates[:, None] * self._sizes[places]
        rates = np.where(trials > 0, self.sums[:, places] / np.maximum(trials, 1), guesses)
        return rates * np.array([values - np.floor(values), np.ceil(values) - values])

"""The non-dominated solutions found so far: the upper bound set."""

import threading
from collections.abc import Callable

import numpy as np

from pareto.base.labels import Floats
from pareto.search.model import ScaledModel
from pareto.search.subproblem import Solution, Subproblem


class Archive:
    """Safe to share between threads. The `listeners` hear of each solution that is kept."""

    def __init__(self, model: ScaledModel) -> None:
        self.model = model
        self.listeners: list[Callable[[Solution], None]] = []
        # The solutions and their values are replaced together, so readers need no lock.
        self._held: tuple[tuple[Solution, ...], Floats] = ((), np.zeros((0, model.count)))
        self._lock = threading.Lock()

    @property
    def solutions(self) -> tuple[Solution, ...]:
        return self._held[0]

    def add(self, x: Floats | None) -> Solution | None:
        """Check x and keep it unless it is dominated. Returns it if it is feasible."""
        solution = None if x is None else self.model.checked(x)
        if solution is None:
            return None
        noise = self.model.noise(solution.values)
        with self._lock:
            held, values = self._held
            if (values <= solution.values + noise).all(axis=1).any():
                return solution
            kept = np.flatnonzero(~(solution.values <= values + noise).all(axis=1))
            survivors = (*(held[place] for place in kept), solution)
            self._held = survivors, np.vstack([values[kept], solution.values])
        for listener in self.listeners:
            listener(solution)
        return solution

    def best(self, subproblem: Subproblem) -> Solution | None:
        """The best solution within the subproblem's ε-bounds."""
        (held, values), epsilon = self._held, subproblem.epsilon
        inside = np.flatnonzero((values <= epsilon + self.model.noise(epsilon)).all(axis=1))
        return held[inside[(values[inside] @ subproblem.weights).argmin()]] if inside.size else None

    def dominating(self, values: Floats) -> Solution | None:
        """A non-dominated solution that is no worse than these values in any objective."""
        return self.best(Subproblem.minimise(0, values + self.model.noise(values)))

    def improved(self, solution: Solution) -> Solution:
        return self.dominating(solution.values) or solution

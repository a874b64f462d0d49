"""The plans evaluated so far. Their convex combinations bound the relaxation from above."""

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats
from pareto.search.checked import CheckedModel
from pareto.search.engines.decomposition.first_stage import Bounds
from pareto.search.state import State
from pareto.search.subproblem import Relaxation, Subproblem
from pareto.solvers.protocol import Task


class Plans:
    def __init__(self, state: State, size: int) -> None:
        self._state = state
        self._plans, self._values = np.zeros((0, size)), np.zeros((0, state.model.count))

    def __len__(self) -> int:
        return len(self._plans)

    def is_last(self, plan: Floats) -> bool:
        return len(self) > 0 and np.array_equal(plan, self._plans[-1])

    def add(self, plan: Floats, values: Floats) -> None:
        self._plans, self._values = (
            np.vstack([self._plans, plan]),
            np.vstack([self._values, values]),
        )

    def epsilon(self, subproblem: Subproblem) -> Floats:
        """The ε-bounds to aim for: with the model's limits, and clear of rounding errors."""
        epsilon = self._state.model.solver_epsilon(subproblem.epsilon)
        return epsilon + self._state.model.noise(epsilon) / 4

    def best(self, subproblem: Subproblem, bounds: Bounds) -> Relaxation | None:
        """The best convex combination of the plans within `bounds`; or if none meets the ε-bounds,
        the plan that is nearest. The objectives are convex, so it is no worse than it says."""
        inside = ((self._plans >= bounds[0] - 1e-9) & (self._plans <= bounds[1] + 1e-9)).all(axis=1)
        if not inside.any():
            return None
        plans, values, epsilon = self._plans[inside], self._values[inside], self.epsilon(subproblem)
        place, duals = int((values @ subproblem.weights).argmin()), np.zeros(epsilon.size)
        if (values[place] > epsilon).any():
            # Measured from the ε-bounds in units of the noise, so that the LP's tolerance is finer.
            unit, bounded = 2.0**18 * self._state.model.noise(values[place]), np.isfinite(epsilon)
            costs = (values - values[place]) @ subproblem.weights / subproblem.weigh(unit)
            excess = ((values - epsilon) / unit)[:, bounded].T
            if found := self._combination(costs, excess):
                shares, duals[bounded] = found[0], found[1] * subproblem.weigh(unit) / unit[bounded]
                plan = np.clip(shares @ plans, *bounds)
                return Relaxation(subproblem, plan, shares @ values, duals)
            place = int(excess.max(axis=0).argmin())
        return Relaxation(subproblem, plans[place], values[place], duals)

    def _combination(self, costs: Floats, excess: Floats) -> tuple[Floats, Floats] | None:
        """The cheapest shares with `excess @ shares <= 0`, and what loosening each row saves."""
        # A share that the solver lets fall just below 0 must not count for much in any row.
        sizes, count = np.maximum(np.abs(excess).max(axis=0), 1.0), len(excess)
        task = Task(
            costs=costs / sizes,
            lower=0 * sizes,
            upper=sizes,
            row_lower=np.r_[np.full(count, -np.inf), 1],
            row_upper=np.r_[np.zeros(count), 1],
        )
        matrix = sparse.csr_array(np.vstack([excess, np.ones(costs.size)]) / sizes)
        result = CheckedModel(self._state.run, matrix, sizes < 0).relax(task)
        if result.x is None or result.duals is None:
            return None
        shares = np.maximum(result.x, 0.0) / sizes
        return shares / shares.sum(), np.maximum(-result.duals[:-1], 0)

    def meets(self, relaxation: Relaxation) -> bool:
        epsilon = self.epsilon(relaxation.subproblem)
        return bool((relaxation.values <= epsilon + self._state.model.noise(epsilon) / 2).all())

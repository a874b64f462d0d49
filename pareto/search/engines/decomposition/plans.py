"""The plans priced in every scenario so far. Their blends bound the relaxation from above."""

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats
from pareto.search.checked import CheckedModel
from pareto.search.state import State
from pareto.search.subproblem import Relaxation, Subproblem
from pareto.solvers.protocol import Task

Bounds = tuple[Floats, Floats]


class Plans:
    def __init__(self, state: State, size: int) -> None:
        self._state = state
        self._plans, self._values = np.zeros((0, size)), np.zeros((0, state.model.count))

    def __len__(self) -> int:
        return len(self._plans)

    @property
    def last(self) -> Floats:
        return self._plans[-1]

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
        """The best blend of the plans within `bounds`. The objectives are convex in the plan, so
        it is no worse than its values say. If none meets the ε-bounds, the plan that is nearest."""
        inside = ((self._plans >= bounds[0] - 1e-9) & (self._plans <= bounds[1] + 1e-9)).all(axis=1)
        if not inside.any():
            return None
        plans, values, epsilon = self._plans[inside], self._values[inside], self.epsilon(subproblem)
        place, duals = int((values @ subproblem.weights).argmin()), np.zeros(epsilon.size)
        if (values[place] > epsilon).any():
            # Measured from the ε-bounds in units of the noise, so that the LP's tolerance is finer.
            model, bounded = self._state.model, np.isfinite(epsilon)
            unit = 2.0**18 * model.noise(values[place])
            costs = (values - values[place]) @ subproblem.weights / subproblem.weigh(unit)
            excess = ((values - epsilon) / unit)[:, bounded].T
            matrix, blank = sparse.csr_array(np.vstack([excess, np.ones(len(plans))])), 0 * costs
            lower, upper = np.r_[-np.inf * np.ones(len(excess)), 1], np.r_[np.zeros(len(excess)), 1]
            task = Task(costs=costs, lower=blank, upper=blank + 1, row_lower=lower, row_upper=upper)
            result = CheckedModel(self._state.run, matrix, blank > 0).relax(task)
            if result.x is not None and result.duals is not None:
                shares = np.maximum(result.x, 0.0) / np.maximum(result.x, 0.0).sum()
                duals[bounded] = (
                    np.maximum(-result.duals[:-1], 0) * subproblem.weigh(unit) / unit[bounded]
                )
                blend = np.clip(shares @ plans, *bounds)
                return Relaxation(subproblem, blend, shares @ values, duals)
            place = int(excess.max(axis=0).argmin())
        return Relaxation(subproblem, plans[place], values[place], duals)

    def meets(self, relaxation: Relaxation) -> bool:
        epsilon = self.epsilon(relaxation.subproblem)
        return bool((relaxation.values <= epsilon + self._state.model.noise(epsilon) / 2).all())

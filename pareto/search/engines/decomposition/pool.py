"""The cut pool. A cut bounds one scenario's loss, so it holds for every weight and ε-bound."""

import numpy as np

from pareto.base.labels import Floats, Integers
from pareto.runtime.run import Run
from pareto.search.engines.decomposition.constants import BENDERS, PoolLimits

WRITING = -1


class CutPool:
    def __init__(self, run: Run, scenarios: int, size: int, limits: PoolLimits) -> None:
        self._run = run
        depth = int(np.clip(limits.numbers // (scenarios * (size + 1)), *limits.depths))
        self._slopes = np.zeros((depth, scenarios, size))
        self._intercepts = np.full((depth, scenarios), -np.inf)
        self._used = np.zeros((depth, scenarios), dtype=int)
        self._clock = self._depth = 0

    def add(self, scenarios: Integers, plan: Floats, losses: Floats, slopes: Floats) -> None:
        """Cuts that give these losses at this plan, each in its scenario's stalest place."""
        places = self._used[:, scenarios].argmin(axis=0)
        self._clock, self._depth = self._clock + 1, max(self._depth, places.max(initial=-1) + 1)
        self._used[places, scenarios] = WRITING
        self._slopes[places, scenarios] = slopes
        self._intercepts[places, scenarios] = losses - slopes @ plan
        self._used[places, scenarios] = self._clock

    def saved(self) -> dict[str, Floats]:
        """A copy, less any cut that a worker was writing as it was made."""
        used, depth = self._used.copy(), self._depth
        slopes, intercepts = self._slopes[:depth].copy(), self._intercepts[:depth].copy()
        intercepts[((used != self._used) | (used == WRITING))[:depth]] = -np.inf
        return {"slopes": slopes, "intercepts": intercepts}

    def restore(self, saved: dict[str, Floats]) -> None:
        self._clock, self._depth = 1, (depth := min(len(saved["slopes"]), len(self._slopes)))
        self._slopes[:depth] = saved["slopes"][:depth]
        self._intercepts[:depth] = saved["intercepts"][:depth]
        self._used[:depth] = np.isfinite(self._intercepts[:depth])

    def blank(self) -> tuple[Floats, Floats]:
        """Room for a plan's losses and slopes."""
        return np.empty(self._slopes.shape[1]), np.empty(self._slopes.shape[1:])

    def estimate(self, plan: Floats) -> tuple[Floats, Floats]:
        """Each scenario's highest cut at this plan: its value, or -inf, and its slopes."""
        depth, scenarios = max(self._depth, 1), np.arange(self._used.shape[1])
        slopes = self._slopes[:depth]
        threads = min(self._run.cores, 1 + slopes.size // BENDERS.pool_shared_from, depth)
        parts = self._run.share(lambda part: part @ plan, np.array_split(slopes, threads), threads)
        heights = self._intercepts[:depth] + np.concatenate(parts)
        places = heights.argmax(axis=0)
        losses = heights[places, scenarios]
        self._clock += 1
        self._used[places, scenarios] = np.where(np.isfinite(losses), self._clock, 0)
        return losses, self._slopes[places, scenarios]

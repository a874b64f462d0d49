"""How one policy fared in one period."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pareto.base.labels import Floats
from pareto.front import Point

SOLVED, NO_PLAN, INFEASIBLE, UNSOLVED = "solved", "no plan", "infeasible", "unsolved"


@dataclass(frozen=True, eq=False)
class Entry:
    status: str
    # As the period started.
    state: Any = None
    # Why it is not solved.
    reason: str = ""
    # The cost or profit, and then each further outcome.
    outcomes: Floats | None = None
    solution: Point | None = None
    # The mean cost or profit that the forecast gave the plan, if that is a point of its front.
    promised: float = np.nan

    def outcome(self, number: int) -> float:
        return np.nan if self.outcomes is None else float(self.outcomes[number])

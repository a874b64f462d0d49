"""When each column is decided, and what is measured.

Every column and row belongs to a node of the scenario tree. The root is the first stage, and the
leaves are the scenarios, numbered from 0. A deeper tree would number its inner nodes after those.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from scipy import sparse

from pareto.base.labels import Floats, Integers, Objective, Sense
from pareto.risk import RiskMeasure

FIRST_STAGE = -1
# In place of a node: for what only expresses the objectives, and for a row on several scenarios.
AUXILIARY, SHARED = -2, -3
# The name of the scenarios' dimension, where the model gives it none.
SCENARIO = "scenario"


@dataclass(frozen=True, eq=False)
class Tree:
    """The scenarios, as leaves of one root."""

    labels: tuple[Any, ...]
    probabilities: Floats
    # The dimension along which variables and constraints have them, if the model has dimensions.
    dimension: str | None = None

    def __len__(self) -> int:
        return len(self.labels)


class Outcome(NamedTuple):
    """A quantity such as cost or emissions: `matrix @ x + offsets`, a row a scenario.

    An objective that the user stated as one expression has a single row, which is its mean.
    """

    matrix: sparse.csr_array
    offsets: Floats


@dataclass(frozen=True)
class Goal:
    """An objective, as a measure of one of the program's outcomes."""

    objective: Objective
    outcome: int
    measure: RiskMeasure
    # "min" if the outcome is like a cost, and "max" if it is like a profit.
    sense: Sense

    @property
    def sign(self) -> float:
        """The factor that turns the outcome into a loss."""
        return 1.0 if self.sense == "min" else -1.0


@dataclass(frozen=True, eq=False)
class Stages:
    """The two-stage structure of a mean-risk problem.

    `of_column` holds a scenario's index, FIRST_STAGE, or AUXILIARY for the columns that only
    express the objectives. `outcomes @ x + offsets` is each scenario's whole cost or profit, and
    uses no auxiliary column.
    """

    of_column: Integers
    outcomes: sparse.csr_array
    offsets: Floats
    probabilities: Floats
    labels: tuple[Any, ...]
    sense: Sense
    measure: RiskMeasure
    # After `from_scenarios`: the digest of each scenario's model, by which `write_to` knows it.
    digests: tuple[str, ...] = ()

    def evaluate(self, x: Floats) -> Floats:
        return self.outcomes @ x + self.offsets

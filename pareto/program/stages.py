"""When each column is decided, and what is measured.

Every column and row belongs to a node of the scenario tree. The root is the first stage, and the
leaves are the scenarios, numbered from 0. A deeper tree would number its inner nodes after those.
"""

from dataclasses import dataclass, replace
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

    def on(self, tree: Tree) -> "Goal":
        """With any data that its measure has by scenario matched to these scenarios."""
        return replace(self, measure=self.measure._on(tree.probabilities > 0, tree.labels))


@dataclass(frozen=True, eq=False)
class Stages:
    """The two-stage structure of a mean-risk problem, as ``problem.stages`` gives it.

    Attributes
    ----------
    of_column : numpy.ndarray of int
        For each column, the position of its scenario. It is -1 in the first stage, and -2 for an
        auxiliary variable, which only serves to express an objective.
    outcomes : scipy.sparse.csr_array
        With ``offsets``, each scenario's whole cost or profit: ``outcomes @ x + offsets``. It uses
        no auxiliary variable.
    offsets : numpy.ndarray
        The constant term of each scenario's cost or profit.
    probabilities : numpy.ndarray
        The scenarios' probabilities.
    labels : tuple
        The scenarios' labels.
    sense : {"min", "max"}
        ``"min"`` if the outcomes are costs, ``"max"`` if they are profits.
    measure : RiskMeasure
        The measure of risk.
    digests : tuple of str
        After ``Problem.from_scenarios``, a hash of each scenario's model, by which
        ``Point.write_to`` recognises that model.
    """

    of_column: Integers
    outcomes: sparse.csr_array
    offsets: Floats
    probabilities: Floats
    labels: tuple[Any, ...]
    sense: Sense
    measure: RiskMeasure
    digests: tuple[str, ...] = ()

    def evaluate(self, x: Floats) -> Floats:
        """Compute a solution's cost or profit in each scenario.

        Parameters
        ----------
        x : numpy.ndarray
            A value for each column, such as ``point.x``.

        Returns
        -------
        numpy.ndarray
            One outcome for each scenario.
        """
        return self.outcomes @ x + self.offsets

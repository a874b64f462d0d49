"""When each column is decided, and what is measured.

Every column and row belongs to a node of the scenario tree. The root is the first stage, and the
leaves are the scenarios, numbered from 0. A deeper tree numbers its inner nodes after those.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from scipy import sparse

from pareto.base.branching import ROOT, Branching
from pareto.base.labels import Flags, Floats, Integers, Objective, Sense
from pareto.risk import RiskMeasure

if TYPE_CHECKING:
    import pandas as pd

FIRST_STAGE = ROOT
# In place of a node: for what only expresses the objectives, and for a row on several scenarios.
AUXILIARY, SHARED = -2, -3
# The name of the scenarios' dimension, where the model gives it none.
SCENARIO = "scenario"


@dataclass(frozen=True, eq=False)
class Tree:
    """The scenarios, as the leaves of a tree."""

    labels: tuple[Any, ...]
    probabilities: Floats
    # The dimension along which variables and constraints have them, if the model has dimensions.
    dimension: str | None = None
    # The stages between the first and the last; None if there are none.
    branching: Branching | None = None
    # By variable, its dimension of scenarios or of nodes, where that is not `dimension`.
    axes: Mapping[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.labels)

    def axis(self, variable: str) -> str:
        """The dimension that says which scenario or node an element is of, if it has one."""
        return self.axes.get(variable, self.dimension or "")

    def passes(self, scenarios: Integers, nodes: Integers) -> Flags:
        """Whether each scenario goes through the node beside it, which is not the root."""
        return self.branching.passes(scenarios, nodes) if self.branching else scenarios == nodes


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
    """The stages and scenarios of a mean-risk problem, as ``problem.stages`` gives it.

    Attributes
    ----------
    of_column : numpy.ndarray of int
        For each column, the position of its scenario. It is -1 in the first stage, and -2 for an
        auxiliary variable, which only serves to express an objective. With more than two stages,
        the nodes between the first and the last are numbered after the scenarios.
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
    _branching: Branching | None = None

    @property
    def tree(self) -> "pd.DataFrame":
        """Each scenario's node at every stage between the first and the last, as ``tree=`` takes
        it. With two stages it has no columns."""
        import pandas as pd

        labels = pd.Index(self.labels, name=SCENARIO, tupleize_cols=False)
        return pd.DataFrame(self._branching.columns() if self._branching else {}, labels)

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

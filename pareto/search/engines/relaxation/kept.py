"""What the sessions of the engine `relaxation` share, from one subproblem to the next."""

from pareto.search.decisions import Decisions
from pareto.search.engines.relaxation.constants import RELAXATION
from pareto.search.engines.relaxation.frontier import LpFrontier
from pareto.search.engines.relaxation.reduced import Reduction
from pareto.search.engines.relaxation.tree import Tree
from pareto.search.state import State


class Kept:
    """Reduced LPs and the tree need a solver that hands on bases."""

    def __init__(self, state: State, decisions: Decisions) -> None:
        has_bases = state.run.solver.SHARES_BASES and not state.model.squares.size
        self.frontier = LpFrontier()
        self.reduction = Reduction(state.model, state.run, decisions.columns) if has_bases else None
        self.decisions = self.reduction.decisions if self.reduction else decisions
        self.tree = Tree(state, self.decisions) if has_bases and decisions.leading else None
        # A tree that has failed sits out some turns, twice as many after each failure in a row.
        self._pause = self._turns_out = 0
        # Up for each subproblem that rounding alone has closed, and down for each that it has not.
        self._credit = 0

    @property
    def does_rounding_pay(self) -> bool:
        return self._credit >= 0 or not (self.is_tree_due and self.tree and self.tree.splits)

    def note_rounding(self, is_closed: bool) -> None:
        self._credit = min(self._credit + (1 if is_closed else -1), RELAXATION.most_credit)

    @property
    def is_tree_due(self) -> bool:
        return self.tree is not None and self._turns_out <= 0

    def take_turn(self) -> bool:
        is_due, self._turns_out = self.is_tree_due, self._turns_out - 1
        return is_due

    def note_outcome(self, is_closed: bool) -> bool:
        self._turns_out, self._pause = (0, 0) if is_closed else (self._pause, 2 * self._pause + 1)
        return is_closed

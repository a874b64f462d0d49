"""Turns genes into a feasible solution by way of the LP relaxation."""

import numpy as np

from pareto.base.labels import Floats
from pareto.methods.payoff import find_optima, relaxed_optima
from pareto.program.stages import FIRST_STAGE
from pareto.search.context import Context, Rounding, Session
from pareto.search.subproblem import Solution, Subproblem
from pareto.solvers.protocol import SolverError

# A trade-off gene this near 0 or 1 asks for that end of the front.
END_SHARE = 0.03
# What blending and repairing the scenarios may lose, as a share of the ranges.
TOLERANCE = 0.03
# A mutation looks at this many parents, and forces up to this many of their disputed decisions.
NEIGHBOURS, MOST_FORCED = 5, 2
# Its chances of drawing a new trade-off, and of holding a parent's decisions.
NEW_TRADE_OFF, HOLD = 0.5, 0.7
# The ranges for the share of held decisions that it frees again: undisputed, and disputed.
FREED = ((0.15, 0.5), (0.7, 1.0))


class Decoder:
    """Genes lie in [0, 1]: a trade-off, then one for each integer decision.

    A decision's gene is the fraction above which its relaxed value is rounded up. Near 0 or 1 it
    forces the decision up or down whatever the relaxation prefers. Diving repairs what then
    cannot hold, and an LP gives the continuous variables.
    """

    def __init__(self, context: Context) -> None:
        self._context, model, stages = context, context.model, context.model.problem.stages
        free = model.integer & (model.lower < model.upper)
        self.decisions = np.flatnonzero(
            free & (stages.of_column == FIRST_STAGE) if stages else free
        )
        self._lowest = model.lower[self.decisions]
        self._binary = model.upper[self.decisions] == self._lowest + 1
        self.trade_offs = 1 if model.count == 2 else model.count
        self.size = self.trade_offs + self.decisions.size
        # About two decisions of a random individual are forced.
        self._forcing = min(1.0 / max(self.decisions.size, 1), 0.25)
        if not (table := [optimum.values for optimum in relaxed_optima(context)]):
            # This says whether the model is infeasible or unbounded.
            find_optima(context, 0.0)
            raise SolverError("the solver could not solve the model's relaxation")
        ranges, size = model.ranges(table), np.where(table[0], np.abs(table[0]), model.sizes)
        self._least, self._ranges = table[1][1], np.where(ranges > 0, ranges, size)

    def first_generation(self, population: int, random: np.random.Generator) -> Floats:
        """Trade-offs are spread evenly. Every other individual rounds all its decisions alike."""
        genes = random.random((population, self.size))
        if self.trade_offs == 1:
            genes[:, 0] = np.linspace(0, 1, population)
        # Low thresholds switch things on, which tends to stay feasible.
        alike = self._forcing + (0.5 - self._forcing) * random.random((population, 1)) ** 3
        chosen = np.arange(population) % 2 == 0
        chosen[-1] = True
        genes[chosen, self.trade_offs :] = alike[chosen]
        return genes

    def mutated(
        self, genes: Floats, parents: Floats, decisions: Floats, random: np.random.Generator
    ) -> Floats:
        """Most children hold a like parent's binaries, but for a few that the LP may choose.

        All force one or two on which the parents of like trade-offs disagree. Those are at the
        margin; forcing any other is nearly always a loss.
        """
        genes, split, forcing = genes.copy(), self.trade_offs, self._forcing
        for child in genes:
            if random.random() < NEW_TRADE_OFF:
                child[:split] = np.clip(random.uniform(-0.05, 1.05, split), 0, 1)
            near = np.argsort(np.abs(parents[:, :split] - child[:split]).sum(axis=1))[:NEIGHBOURS]
            parent, disputed = (
                decisions[random.choice(near[:2])],
                np.ptp(decisions[near], axis=0) > 0,
            )
            freed = np.where(disputed, random.uniform(*FREED[1]), random.uniform(*FREED[0]))
            held = self._binary & (random.random(parent.size) > freed) & (random.random() < HOLD)
            # What crossover gave is kept, unless it forces its decision.
            neutral = np.abs(child[split:] - 0.5) < 0.5 - forcing
            free = np.where(
                neutral, child[split:], random.uniform(forcing, 1 - forcing, parent.size)
            )
            child[split:] = np.where(held, parent == self._lowest, free)
            pool = np.flatnonzero(disputed) if disputed.any() else parent.size
            chosen = random.permutation(pool)[: random.integers(MOST_FORCED) + 1]
            child[split + chosen] = (
                parent[chosen]
                > np.where(disputed, decisions[near].min(axis=0), self._lowest)[chosen]
            )
        return genes

    def decode(self, session: Session, genes: Floats) -> Solution | None:
        gaps, thresholds = TOLERANCE * self._ranges, genes[self.trade_offs :]
        forced = (thresholds > 1 - self._forcing) * 1.0 - (thresholds < self._forcing)
        if not (start := session.relax(self._subproblem(genes[: self.trade_offs]), gaps)):
            return None
        priced = start.lagrangian
        # The ε-bound gives way first, then the forced decisions.
        for attempt, shift in enumerate((2, 2, 0)):
            start = (session.relax(priced) or start) if attempt == 1 else start
            rounding = Rounding(0.5, self.decisions, thresholds + shift * forced)
            if found := next(session.repair(start, gaps, rounding), None):
                return found
        return session.solve(priced, self._ranges)

    def _subproblem(self, genes: Floats) -> Subproblem:
        model, ranges = self._context.model, self._ranges
        if model.count > 2:
            weights = -np.log(np.clip(genes, 1e-9, 1 - 1e-9))
            return Subproblem.weighted(weights / weights.sum() / ranges)
        share = (genes[0] - END_SHARE) / (1 - 2 * END_SHARE)
        if not 0 < share < 1:
            return Subproblem.minimise(int(share >= 1), model.no_epsilon).tie_broken(ranges)
        epsilon = self._least + (1 - share) * ranges[1] + model.steps[1]
        return Subproblem.minimise(0, np.array([np.inf, epsilon])).tie_broken(ranges)

"""Turns genes into a feasible solution, for evolutionary search."""

import numpy as np

from pareto.base.labels import Floats
from pareto.problem import FIRST_STAGE
from pareto.search.answer import tie_broken
from pareto.search.dive import dive
from pareto.search.guides import require_guides
from pareto.search.program import Query, Solution
from pareto.search.scenario_repair import by_scenario
from pareto.search.starts import blended_start, start_at
from pareto.search.team import Team
from pareto.search.worker import Worker

# A trade-off gene this near 0 or 1 asks for that end of the front.
END_SHARE = 0.03
# What blending and repairing the scenarios may lose, as a share of the ranges.
TOLERANCE = 0.03


class Decoder:
    """Genes lie in [0, 1]: a trade-off, then one for each integer decision.

    A decision's gene is the fraction above which its relaxed value is rounded up. Near 0 or 1 it
    forces the decision up or down whatever the relaxation prefers. Diving repairs what then
    cannot hold, and an LP gives the continuous variables.
    """

    def __init__(self, team: Team) -> None:
        self.team, self.program = team, team.program
        program, stages = team.program, team.program.problem.stages
        free = program.integer & (program.lower < program.upper)
        self.decisions = np.flatnonzero(
            free & (stages.of_column == FIRST_STAGE) if stages else free
        )
        self.trade_offs = 1 if program.count == 2 else program.count
        self.size = self.trade_offs + self.decisions.size
        # About two decisions of a random individual are forced.
        self._forcing = min(1.0 / max(self.decisions.size, 1), 0.25)
        self._table = np.array([guide.values for guide in require_guides(team)])
        ranges = program.spread(list(self._table))
        self._ranges = np.where(ranges > 0, ranges, np.maximum(np.abs(self._table[0]), 1.0))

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

    def decode(self, worker: Worker, genes: Floats, fresh: bool) -> Solution | None:
        """`fresh` starts from no basis, so that the result does not depend on earlier work."""
        program = self.program
        query = self._query(genes[: self.trade_offs])
        start = blended_start(worker, query, TOLERANCE * self._ranges)
        if start is None:
            relaxed = worker.relax(query, cold=fresh)
            if relaxed is None:
                return None
            start = start_at(worker, relaxed)
        thresholds = np.full(program.integer.size, 0.5)
        thresholds[self.decisions] = genes[self.trade_offs :]
        forced, free = (
            self._forced(start.x, genes[self.trade_offs :]),
            (program.lower, program.upper),
        )
        priced = Query(query.weights + start.prices, program.no_limits)
        # The limit gives way first, then the forced decisions.
        for limited, (lower, upper) in ((True, forced), (False, forced), (False, free)):
            if not limited and (relaxed := worker.relax(priced)):
                start = start_at(worker, relaxed)
            resolve = start.descend()
            x = resolve(lower, upper)
            if x is not None:
                x = dive(resolve, x, worker.dive_columns, lower, upper, thresholds)
            if x is not None and worker.recourse:
                slack = TOLERANCE * self._ranges[0]
                x = next(by_scenario(worker, worker.recourse, x, slack), None)
            if found := worker.known.offer(x):
                return found
        result, _ = worker.solve(worker.mip, priced, nodes=1, gap=priced.of(self._ranges))
        return None if result.x is None else worker.polish(priced, result.x)

    def _query(self, genes: Floats) -> Query:
        program, ranges = self.program, self._ranges
        if program.count > 2:
            weights = -np.log(np.clip(genes, 1e-9, 1 - 1e-9))
            return Query(weights / weights.sum() / ranges, program.no_limits)
        share = (genes[0] - END_SHARE) / (1 - 2 * END_SHARE)
        if not 0 < share < 1:
            return tie_broken(Query.on(int(share >= 1), program.no_limits), ranges)
        limit = self._table[1, 1] + (1 - share) * ranges[1] + program.steps[1]
        return tie_broken(Query.on(0, np.array([np.inf, limit])), ranges)

    def _forced(self, x: Floats, genes: Floats) -> tuple[Floats, Floats]:
        lower, upper = self.program.lower.copy(), self.program.upper.copy()
        up, down = self.decisions[genes < self._forcing], self.decisions[genes > 1 - self._forcing]
        lower[up] = np.minimum(np.floor(x[up] + 1e-7) + 1, upper[up])
        upper[down] = np.maximum(np.ceil(x[down] - 1e-7) - 1, lower[down])
        return lower, upper

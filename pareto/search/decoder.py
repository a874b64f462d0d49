"""Turns genes into a feasible solution, for evolutionary search."""

import numpy as np

from pareto.labels import Floats
from pareto.problem import FIRST_STAGE
from pareto.search.answer import tie_broken
from pareto.search.dive import dive
from pareto.search.payoff import relaxed_ends, spread
from pareto.search.program import Query, Solution
from pareto.search.team import Team
from pareto.search.worker import Worker

# A trade-off gene this near 0 or 1 asks for that end of the front.
END_SHARE = 0.03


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
        self._table = np.array([end.values for end in relaxed_ends(team, required=True)])
        ranges = spread(program, self._table)
        self._ranges = np.where(ranges > 0, ranges, np.maximum(np.abs(self._table[0]), 1.0))

    def decode(self, worker: Worker, genes: Floats, fresh: bool) -> Solution | None:
        """`fresh` starts from no basis, so that the result does not depend on earlier work."""
        program = self.program
        query = self._query(genes[: self.trade_offs])
        relaxed = worker.solve_lp(worker.relaxation, query, cold=fresh)
        if relaxed.x is None or relaxed.prices is None:
            return None
        thresholds = np.full(program.integer.size, 0.5)
        thresholds[self.decisions] = genes[self.trade_offs :]
        lower, upper = self._forced(relaxed.x, genes[self.trade_offs :])
        priced = Query(query.weights + relaxed.prices, program.no_limits)
        for aim, bounds in (
            (query, (lower, upper)),
            (priced, (lower, upper)),
            (priced, (program.lower, program.upper)),
        ):

            def resolve(lower: Floats, upper: Floats, aim: Query = aim) -> Floats | None:
                return worker.solve_lp(worker.relaxation, aim, lower=lower, upper=upper).x

            x = resolve(*bounds)
            if x is not None:
                x = dive(resolve, x, program.integers, *bounds, thresholds)
            if found := worker.known.offer(x):
                return found
        result, _ = worker.solve(worker.mip, priced, nodes=1, gap=priced.weights @ self._ranges)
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

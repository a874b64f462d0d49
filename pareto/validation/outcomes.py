"""Plans' outcomes in one program's scenarios.

The scenarios are cut into parts by their size alone, and each part is solved on its own from the
same start. So the outcomes do not depend on how many threads or workers share the parts.
"""

from collections.abc import Sequence

import numpy as np

from pareto.base.caching import cached_property
from pareto.base.labels import Flags, Floats, Integers
from pareto.base.scaling import Scaling
from pareto.program.split import Split
from pareto.program.stages import Goal, Tree
from pareto.program.trade_off import TradeOff
from pareto.runtime.run import Run
from pareto.search.recourse.evaluator import Evaluator
from pareto.search.recourse.integral import IntegralRecourse
from pareto.search.recourse.repair import ScenarioRepair
from pareto.search.recourse.stored_duals import Estimates, estimated_losses
from pareto.search.recourse.weighted import Rule, WeightedRecourse
from pareto.solvers.protocol import SolverError

# There are up to so many parts, each of at least so many rows and columns in all.
MOST_PARTS, LEAST_PART = 16, 20_000
# A scenario with integers counts as this many times its size.
INTEGER_EFFORT = 200


def scaling_of(parts: Split) -> Scaling:
    """That of the first stage with one typical scenario."""
    typical = Split(Tree((0,), np.ones(1)), parts.first, parts.scenarios.typical()).joined()
    return typical.model.scaling(np.vstack([each.matrix.toarray() for each in typical.outcomes]))


class Outcomes:
    """A scenario of probability 0 is left out. Plans and recourse are in the user's units."""

    def __init__(
        self,
        parts: Split,
        signs: Floats,
        run: Run,
        gap: float,
        repair_for: Goal | None = None,
        proves: bool = True,
    ) -> None:
        """`signs` make the outcomes losses. Scenarios with integers are solved to within `gap`,
        and by scenario repair if the risk that they are repaired for is given. `proves` is as
        in `IntegralRecourse`."""
        self._proves = proves
        self._run, self._gap, self._risk, self.scaling = run, gap, repair_for, scaling_of(parts)
        self.possible = np.flatnonzero(parts.tree.probabilities > 0)
        self.probabilities, template = (
            parts.tree.probabilities[self.possible],
            parts.scenarios.template,
        )
        self._plan_units, self._units = np.split(self.scaling.columns, [parts.first.width])
        factors = np.r_[self.scaling.rows[parts.first.A.shape[0] :], signs]
        self._scenarios = parts.scenarios.select(self.possible).scaled(
            self.scaling.columns, factors
        )
        size = (template.height + template.width) * (
            INTEGER_EFFORT if template.integer.any() else 1
        )
        count = np.clip(size * self.possible.size // LEAST_PART, 1, MOST_PARTS)
        places = np.arange(self.possible.size)
        self.parts: list[Integers] = np.array_split(places, min(count, places.size))
        self._least_cost: dict[int, IntegralRecourse] = {}
        self._weighted: dict[tuple, WeightedRecourse] = {}
        self._first_plan: Floats | None = None

    def fill(
        self,
        plan: Floats,
        rule: Rule | None,
        parts: Sequence[int],
        losses: Floats,
        recourse: Floats | None,
    ) -> None:
        """Fill in these parts' rows: of the losses, with inf where the plan is infeasible, and of
        the recourse if that is wanted. Call this inside `Run.map`."""
        plan = plan / self._plan_units
        self._first_plan = plan if self._first_plan is None else self._first_plan

        def solve(part: int) -> None:
            try:
                found, outcomes, infeasible = self._solve(part, plan, rule)
            except SolverError as error:
                self._run.fail(str(error))
                return
            losses[self.parts[part]] = np.where(infeasible[:, None], np.inf, outcomes)
            if recourse is not None:
                found = np.where(infeasible[:, None], np.nan, found * self._units)
                recourse[self.parts[part]] = found + 0.0

        self._run.check()
        self._run.share(solve, parts, self._run.workers)

    @property
    def worst(self) -> float:
        """The most by which any loss so far may exceed its scenario's optimum."""
        return max([self._gap, *(each.worst for each in list(self._least_cost.values()))])

    def estimated(self, plan: Floats) -> Estimates | None:
        """The plan's losses by stored duals, where those will do. Call this inside `Run.map`."""
        return estimated_losses(self._evaluator, plan / self._plan_units)

    def relaxed(self, plan: Floats) -> tuple[Floats, Floats]:
        """By scenario, without integers: the loss, and its slopes in the scaled plan. Where the
        plan is infeasible they are inf and 0. Call this inside `Run.map`."""
        plan = plan / self._plan_units
        self._first_plan = plan if self._first_plan is None else self._first_plan
        losses, slopes = np.empty(self.possible.size), np.zeros((self.possible.size, plan.size))

        def solve(part: int) -> None:
            evaluator, places = self._recourse(part).evaluator, self.parts[part]
            is_out = evaluator.ruled_out(plan).any()
            found = [None] if is_out else evaluator.relax(plan, evaluator.batches, slopes=True)
            if None in found:
                recourse, infeasible = evaluator.relax_each(plan)
                outcomes = evaluator.outcomes(plan, recourse)[:, 0]
                losses[places] = np.where(infeasible, np.inf, outcomes)
            for each in filter(None, found):
                own = places[each.scenarios]
                losses[own], slopes[own] = each.outcomes[:, 0], each.slopes

        self._run.share(solve, range(len(self.parts)), self._run.workers)
        return losses, slopes

    def fit(self, trade_off: TradeOff) -> Rule:
        """The rule that gives this trade-off in these scenarios."""
        kinds = tuple(term.kind for term in trade_off.terms)
        recourse = WeightedRecourse(self._scenarios, trade_off.outcomes, kinds, self._run)
        plan, targets = trade_off.plan / self._plan_units, trade_off.targets
        return recourse.fit(plan, trade_off.terms, targets, self.probabilities, self._gap)

    def _solve(self, part: int, plan: Floats, rule: Rule | None) -> tuple[Floats, Floats, Flags]:
        places = self.parts[part]
        if rule is not None:
            shape = rule.outcomes, tuple(term.kind for term in rule.terms)
            if (key := (part, *shape)) not in self._weighted:
                self._weighted[key] = WeightedRecourse(
                    self._scenarios.select(places), *shape, self._run
                )
            return self._weighted[key].follow(rule, plan, places, self._gap)
        solver = self._recourse(part)
        recourse, infeasible = solver.of(plan)
        return recourse, solver.evaluator.outcomes(plan, recourse), infeasible

    def _recourse(self, part: int) -> IntegralRecourse:
        if part not in self._least_cost:
            places = self.parts[part]
            evaluator, repair = self._evaluator.part(places), None
            if len(self.parts) > 1:
                evaluator.start_from(self._start)
            if self._risk:
                chances = self.probabilities[places] / self.probabilities[places].sum()
                tail = self._risk.measure._nominal.hinge(chances, self._risk.sign)
                repair = ScenarioRepair(evaluator, chances, tail)
            self._least_cost[part] = IntegralRecourse(evaluator, self._gap, repair, self._proves)
        return self._least_cost[part]

    @cached_property
    def _evaluator(self) -> Evaluator:
        weights = np.zeros((self.possible.size, self._scenarios.template.numbers.constants.size))
        weights[:, 0] = 1.0
        return Evaluator(self._scenarios, weights, self._run)

    @cached_property
    def _start(self) -> Evaluator:
        """One batch, solved from nothing. Its basis spares every part that work."""
        assert self._first_plan is not None
        evaluator = self._evaluator.part(self.parts[0][: self._evaluator.batch_size])
        evaluator.relax_each(self._first_plan)
        return evaluator

"""Plans' outcomes in one program's scenarios.

The scenarios are cut into parts by their size alone, and each part is solved on its own from the
same start. So the outcomes do not depend on how many threads or workers share the parts.
"""

from collections.abc import Sequence

import numpy as np

from pareto.base.caching import cached_property
from pareto.base.labels import Floats, Integers
from pareto.base.scaling import Scaling
from pareto.program.program import StochasticProgram
from pareto.program.split import Split
from pareto.program.stages import Tree
from pareto.runtime.run import Run
from pareto.search.recourse.evaluator import Evaluator
from pareto.search.recourse.integral import IntegralRecourse
from pareto.search.recourse.repair import ScenarioRepair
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
    """A scenario of probability 0 is left out."""

    def __init__(
        self, program: StochasticProgram, scaling: Scaling, run: Run, gap: float, repairs: bool
    ) -> None:
        """Scenarios with integers are solved to within `gap`, by scenario repair if `repairs`."""
        parts, self._run, self._gap, self._repairs = program.split, run, gap, repairs
        self.possible = np.flatnonzero(program.tree.probabilities > 0)
        self.probabilities, self._risk = program.tree.probabilities[self.possible], program.risk
        template, self._units = parts.scenarios.template, scaling.columns[: parts.first.width]
        signs = np.r_[self._risk.sign, np.ones(template.numbers.constants.size - 1)]
        factors = np.r_[scaling.rows[parts.first.A.shape[0] :], signs]
        scenarios = parts.scenarios.select(self.possible).scaled(scaling.columns, factors)
        self._evaluator = Evaluator(scenarios, np.ones((len(scenarios), 1)), run)
        size = (template.height + template.width) * (
            INTEGER_EFFORT if template.integer.any() else 1
        )
        count = np.clip(size * len(scenarios) // LEAST_PART, 1, min(MOST_PARTS, len(scenarios)))
        self.parts: list[Integers] = np.array_split(np.arange(len(scenarios)), count)
        self._solvers: dict[int, IntegralRecourse] = {}
        self._first_plan: Floats | None = None

    def losses(self, plan: Floats, parts: Sequence[int], into: Floats) -> None:
        """Fill in the plan's loss in these parts' scenarios: inf where it is infeasible. The plan
        is in the user's units. Call this inside `Run.map`."""
        plan = plan / self._units
        self._first_plan = plan if self._first_plan is None else self._first_plan

        def solve(part: int) -> None:
            try:
                solver = self._solver(part)
                recourse, infeasible = solver.of(plan)
                losses = solver.evaluator.outcomes(plan, recourse)[:, 0]
                into[self.parts[part]] = np.where(infeasible, np.inf, losses)
            except SolverError as error:
                self._run.fail(str(error))

        self._run.check()
        self._run.share(solve, parts, self._run.workers)

    def _solver(self, part: int) -> IntegralRecourse:
        if part not in self._solvers:
            evaluator, repair = self._evaluator.part(self.parts[part]), None
            if len(self.parts) > 1:
                evaluator.start_from(self._start)
            if self._repairs:
                chances = self.probabilities[self.parts[part]]
                chances = chances / chances.sum()
                tail = self._risk.measure.hinge(chances, self._risk.sign)
                repair = ScenarioRepair(evaluator, chances, tail)
            self._solvers[part] = IntegralRecourse(evaluator, self._gap, repair)
        return self._solvers[part]

    @cached_property
    def _start(self) -> Evaluator:
        """One batch, solved from nothing. Its basis spares every part that work."""
        assert self._first_plan is not None
        evaluator = self._evaluator.part(self.parts[0][: self._evaluator.batch_size])
        evaluator.relax_each(self._first_plan)
        return evaluator

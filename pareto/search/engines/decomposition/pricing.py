"""Pricing: a plan's loss in each scenario by that scenario's LP, and the cut from its duals."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats
from pareto.search.checked import CheckedModel
from pareto.search.recourse import Recourse
from pareto.search.singletons import Singletons
from pareto.search.stacks import Stack, stacks_of
from pareto.search.tolerances import CROSSING
from pareto.solvers.protocol import SolverError, Task

# So that a trial plan can be dropped after a few of them.
LEAST_STACKS = 20
# The most feasibility cuts that one plan adds.
MOST_CUTS = 10


class FirstStage:
    """The rows and bounds on the plan alone. Feasibility cuts are appended to its rows."""

    def __init__(self, recourse: Recourse) -> None:
        model, columns, rows = recourse.model, recourse.first_stage, recourse.first_stage_rows
        self._run, self.sizes = (
            recourse.run,
            (model.problem.scaling.magnitudes / model.units)[columns],
        )
        self.size, self.integer = columns.size, model.integer[columns]
        self.integers = np.flatnonzero(self.integer)
        self.rows = model.rows[rows][:, columns]
        task = Task(
            costs=np.zeros(self.size),
            lower=model.lower[columns],
            upper=model.upper[columns],
            row_lower=model.row_lower[rows],
            row_upper=model.row_upper[rows],
        )
        # PyPSA, for one, states each bound as a row in every scenario.
        if reduced := (singletons := Singletons(self.rows)).reduced(task):
            lower = np.where(self.integer, np.ceil(reduced.lower - CROSSING), reduced.lower)
            upper = np.where(self.integer, np.floor(reduced.upper + CROSSING), reduced.upper)
            if (lower <= upper).all():
                self.rows, task = singletons.matrix, replace(reduced, lower=lower, upper=upper)
        self.bounds = task.lower, task.upper
        self.integer_bounds = task.lower[self.integers], task.upper[self.integers]
        self.row_lower, self.row_upper = task.row_lower, task.row_upper

    def add_cuts(self, slopes: Floats, limits: Floats) -> None:
        """Require `slopes @ plan <= limits`."""
        self.rows = sparse.vstack([self.rows, sparse.csr_array(slopes)], format="csr")
        self.row_lower = np.r_[self.row_lower, np.full(limits.size, -np.inf)]
        self.row_upper = np.r_[self.row_upper, limits]

    def nearest(self, plan: Floats, bounds: tuple[Floats, Floats]) -> Floats:
        """The plan within the rows and these bounds that differs least, size for size."""
        start, rows = np.clip(plan, *bounds), sparse.hstack([self.rows, -self.rows], format="csr")
        task = Task(
            costs=np.tile(self.sizes.max(initial=1.0) / self.sizes, 2),
            lower=np.zeros(2 * self.size),
            upper=np.r_[bounds[1] - start, start - bounds[0]],
            row_lower=self.row_lower - self.rows @ start,
            row_upper=self.row_upper - self.rows @ start,
        )
        moves = CheckedModel(self._run, rows, task.lower > 0).relax(task).x
        if moves is None:
            raise SolverError("the solver found no plan where the master has one")
        return np.clip(start + moves[: self.size] - moves[self.size :], *bounds)

    def within(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The plan's bounds, with these on its integers."""
        bounds = self.bounds[0].copy(), self.bounds[1].copy()
        bounds[0][self.integers], bounds[1][self.integers] = lower, upper
        return bounds


class Pricer:
    """`x` holds the last plan, and each scenario's LP solution if that has been priced since."""

    def __init__(self, recourse: Recourse) -> None:
        self.recourse, self.first, stages = recourse, FirstStage(recourse), recourse.stages
        self.count, self.probabilities = recourse.count, stages.probabilities
        hinge = stages.measure.hinge(stages.probabilities, recourse.sign)
        assert hinge is not None
        self.hinge, self.x = hinge, np.zeros(recourse.model.integer.size)
        # Objectives beyond the mean and the risk depend on the plan alone.
        self.further = recourse.model.costs[2:, recourse.first_stage]
        self.stacks = stacks_of(recourse, np.arange(self.count), LEAST_STACKS)

    def restack(self, losses: Floats) -> None:
        """Put scenarios of like loss together, so that a few stacks hold the tail."""
        if len(self.stacks) < self.count:
            self.stacks = stacks_of(self.recourse, np.argsort(-losses), LEAST_STACKS)

    def values(self, plan: Floats, losses: Floats) -> Floats:
        """The objectives of a plan with these losses."""
        further = self.further @ plan + self.recourse.model.offsets[2:]
        return np.r_[self.probabilities @ losses, self.hinge.of(losses), further]

    def price(self, plan: Floats, stacks: Sequence[Stack], losses: Floats, slopes: Floats) -> bool:
        """Fill in these scenarios' losses and their slopes in the plan. If any is infeasible,
        add cuts that rule the plan out, and give False."""
        recourse, run = self.recourse, self.recourse.run
        self.x[recourse.first_stage] = plan

        def solve(stack: Stack) -> bool:
            block, places = stack.block, stack.scenarios
            result = recourse.relax(block, block.at(plan))
            if result.x is None or result.duals is None:
                return False
            self.x[block.columns] = result.x
            losses[places] = stack.losses(plan, result.x)
            slopes[places] = stack.loss_slopes(result.duals)
            return True

        solved = run.share(solve, stacks, run.workers)
        if not (failed := [stack for stack, ok in zip(stacks, solved, strict=True) if not ok]):
            return True
        cuts = np.vstack(run.share(lambda stack: self._cuts(stack, plan), failed, run.workers))
        cuts = cuts[np.argsort(cuts[:, -1] - cuts[:, :-1] @ plan)]
        # Of cuts with one slope, only the deepest counts.
        distinct = np.sort(np.unique(cuts[:, :-1].round(9), axis=0, return_index=True)[1])
        self.first.add_cuts(cuts[distinct[:MOST_CUTS], :-1], cuts[distinct[:MOST_CUTS], -1])
        return False

    def _cuts(self, stack: Stack, plan: Floats) -> Floats:
        """Feasibility cuts, each its slopes and then its limit. The least violation of a
        scenario's rows is convex in the plan, and must be 0."""
        task, each = stack.block.at(plan), sparse.eye_array(stack.block.own.shape[0])
        matrix = sparse.hstack([stack.block.own, each, -each], format="csr")
        blank = np.zeros(2 * each.shape[0])
        costs, lower, upper = (
            np.r_[0 * task.costs, blank + 1],
            np.r_[task.lower, blank],
            np.r_[task.upper, blank + np.inf],
        )
        elastic = CheckedModel(self.recourse.run, matrix, np.zeros(matrix.shape[1], dtype=bool))
        result = elastic.relax(replace(task, costs=costs, lower=lower, upper=upper))
        if result.x is None or result.duals is None:
            return np.r_[0 * plan, -1.0][None]
        violations = stack.sums(np.tile(stack.row_owners, 2), result.x[task.costs.size :])
        if not (broken := violations > 0).any():
            raise SolverError("the solver called a feasible scenario infeasible")
        slopes = stack.slopes(result.duals)[broken]
        # Steeper than the scenario's own rows, so that the master's tolerance stays within theirs.
        return 2.0**7 * np.c_[slopes, slopes @ plan - violations[broken]]

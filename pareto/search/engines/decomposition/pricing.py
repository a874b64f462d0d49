"""Pricing: a plan's loss in each scenario by that scenario's LP, and the cut from its duals."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats, Integers
from pareto.search.checked import CheckedModel
from pareto.search.recourse import Block, Recourse
from pareto.solvers.protocol import SolverError, Task

# Small scenarios are solved side by side as one LP, of about this many rows and columns, since
# each call of a solver holds Python's lock for a while. There are this many stacks at least.
STACK_SIZE, LEAST_STACKS = 12_000, 20
# The most feasibility cuts that one plan adds.
MOST_CUTS = 10


class Stack:
    """Scenarios side by side, as one LP."""

    def __init__(self, recourse: Recourse, scenarios: Integers) -> None:
        self.scenarios, parts = scenarios, [recourse.scenario(index) for index in scenarios]
        self.scales = recourse.scales[scenarios]
        self.plan_costs, self.offsets = recourse.plan_costs[scenarios], recourse.offsets[scenarios]
        fields = ("costs", "lower", "upper", "row_lower", "row_upper")
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(p.task, name) for p in parts]) for name in fields
        }
        columns = np.concatenate([part.columns for part in parts])
        own = sparse.block_diag([part.own for part in parts], format="csr")
        link = sparse.vstack([part.link for part in parts], format="csr")
        self.block = Block(columns, recourse.model.integer[columns], own, link, Task(**arrays))
        self._links = sparse.block_diag([part.link for part in parts], format="csr").T
        sizes = np.array([part.own.shape for part in parts]).T
        self.row_owners, self.column_owners = (np.repeat(range(len(parts)), n) for n in sizes)

    def sums(self, owners: Integers, terms: Floats) -> Floats:
        return np.bincount(owners, terms, self.scenarios.size).astype(float)

    def slopes(self, duals: Floats) -> Floats:
        """By scenario, the slopes of the LP's optimum in the plan."""
        return -(self._links @ duals).reshape(self.scenarios.size, -1)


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
        self.bounds = model.lower[columns], model.upper[columns]
        self.integer_bounds = self.bounds[0][self.integers], self.bounds[1][self.integers]
        self.rows = model.rows[rows][:, columns]
        self.row_lower, self.row_upper = model.row_lower[rows], model.row_upper[rows]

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
        # Scenarios with one matrix go together, so that their stacks share a solver's model.
        order = sorted(range(self.count), key=lambda index: recourse.scenario(index).key)
        count = max(sum(recourse.model.rows.shape) // STACK_SIZE, LEAST_STACKS)
        size = -(-self.count // count)
        self.stacks = [
            Stack(recourse, np.array(order[first : first + size]))
            for first in range(0, self.count, size)
        ]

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
            own = stack.sums(stack.column_owners, block.task.costs * result.x) / stack.scales
            losses[places] = stack.plan_costs @ plan + own + stack.offsets
            slopes[places] = (
                stack.plan_costs.toarray() + stack.slopes(result.duals) / stack.scales[:, None]
            )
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

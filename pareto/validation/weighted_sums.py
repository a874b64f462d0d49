"""Proven bounds on weighted sums of the mean and the risk, in one sample of scenarios."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from pareto.base.labels import Floats
from pareto.problem import Problem, problem_of
from pareto.program.selection import without_integers
from pareto.runtime.run import Run
from pareto.search.context import Context, choose_engines
from pareto.search.model import ScaledModel
from pareto.search.policy import Policy
from pareto.search.subproblem import Solution, Subproblem
from pareto.solvers.protocol import SolverError
from pareto.validation.sameness import program_for

Answer = TypeVar("Answer")
ALONE = tuple(Subproblem.minimise(each, np.full(2, np.inf)) for each in range(2))


class WeightedSums:
    """One engine serves every weight, so each solve starts from the bases and cuts of the last."""

    def __init__(
        self,
        problem: Problem,
        run: Run,
        policy: Policy,
        tolerance: float,
        limits: Floats,
        relaxed: bool,
    ) -> None:
        """With `relaxed` its integers are left out, which can only lower the bounds.

        The front's `limits` confine only the ranges. A sample's optimum within them could be too
        high on average, as the sample may rule out a plan that really meets them.
        """
        if relaxed:
            program = program_for(problem)
            given = without_integers(program.split)
            problem = problem_of(replace(program, given=given, edited=None))
        self._first = program_for(problem).first_columns
        engine, *self._spare = choose_engines("auto", problem, tolerance)
        self.context = Context(ScaledModel(problem), run, engine, policy=policy)
        self.model, self.tolerance, self.limits = self.context.model, tolerance, limits

    def work(self, job: Callable[[], Answer]) -> Answer:
        """Solve only inside this, so that a time limit or Ctrl-C can stop it."""
        return self.context.for_each(lambda *_: job(), 1, "Bounds")[0]

    def solve(self, subproblem: Subproblem, ranges: Floats) -> None:
        """To the tolerance of these ranges. An engine that cannot close that gap may still have
        proven a bound, and if it has not the next one takes over."""
        context = self.context
        while True:
            try:
                # Decomposition needs its sweep. The others walk from one weight to the next.
                if not context.engine.relaxes_exactly:
                    context.engine.initial_sweep()
                gaps = self.tolerance * ranges * (not context.engine.ignores_tolerance)
                found = context.solve(context.session(0), subproblem, gaps)
                if found is None and not subproblem.has_epsilon:
                    context.raise_infeasible()
                return
            except SolverError:
                if context.bounds.bound(subproblem) > -np.inf and context.archive.solutions:
                    return
                if not self._spare:
                    raise
                context.use(self._spare.pop(0))

    def best(self, subproblem: Subproblem) -> Solution:
        found = self.context.archive.best(subproblem)
        assert found is not None
        return found

    def plan(self, subproblem: Subproblem) -> Floats:
        """The first stage of the best solution, in the user's units."""
        return self.model.to_user(self.best(subproblem).x)[self._first]

    def bounds(self, weights: Floats) -> Floats:
        """By weighted sum: the proven lower bound, and the best value found."""
        sums, bound = map(Subproblem.weighted, weights), self.context.bounds.bound
        return np.array([(bound(each), each.weigh(self.best(each).values)) for each in sums])

    def ranges(self, assumed: Floats) -> Floats:
        """Those of this sample's front within the limits, once its `ends` are solved. They are 0
        if that is a single point, or none."""
        table = []
        for own, each in enumerate(ends(assumed)):
            within = Subproblem(each.weights, np.where(np.eye(2)[own], np.inf, self.limits))
            if not self.model.meets(self.best(each), within.epsilon):
                self.solve(within, assumed)
            found = self.context.archive.best(within)
            if found is None or not self.model.meets(found, self.limits):
                return np.zeros(2)
            table.append(found.values)
        return self.model.ranges(table)


def floors(weights: Floats, bounds: Floats, limits: Floats) -> Floats:
    """What a lower bound on each weighted sum proves of each objective alone, among the plans that
    meet the other's limit. The result has one more axis than `bounds`, for the objectives."""
    others = weights[:, ::-1] * np.where(weights[:, ::-1] > 0, limits[::-1], 0.0)
    spare = bounds[..., None] - others
    return np.divide(spare, weights, out=np.full(spare.shape, -np.inf), where=weights > 0)


def ends(ranges: Floats) -> list[Subproblem]:
    """Each objective with a small weight on the other, which breaks its ties."""
    return [each.tie_broken(ranges) for each in ALONE]


def in_order(weights: Floats, ranges: Floats) -> list[Subproblem]:
    """By rising weight on the risk, the way in which a basis moves quickest."""
    shares = weights[:, 1] * ranges[1] / (weights @ ranges)
    return [Subproblem.weighted(row) for row in weights[np.argsort(shares, kind="stable")]]

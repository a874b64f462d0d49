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
        self, problem: Problem, run: Run, policy: Policy, tolerance: float, relaxed: bool = False
    ) -> None:
        """With `relaxed` its integers are left out, which can only lower the bounds."""
        if relaxed:
            program = program_for(problem)
            given = without_integers(program.split)
            problem = problem_of(replace(program, given=given, edited=None))
        self._first = program_for(problem).first_columns
        engine, *self._spare = choose_engines("auto", problem, tolerance)
        self.context = Context(ScaledModel(problem), run, engine, policy=policy)
        self.model, self.tolerance = self.context.model, tolerance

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
                if context.solve(context.session(0), subproblem, gaps) is None:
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
        """Those of this sample's front, once its `ends` are solved. 0 if it is a single point."""
        return self.model.ranges([self.best(each).values for each in ends(assumed)])


def ends(ranges: Floats) -> list[Subproblem]:
    """Each objective with a small weight on the other, which breaks its ties."""
    return [each.tie_broken(ranges) for each in ALONE]


def in_order(weights: Floats, ranges: Floats) -> list[Subproblem]:
    """By rising weight on the risk, the way in which a basis moves quickest."""
    shares = weights[:, 1] * ranges[1] / (weights @ ranges)
    return [Subproblem.weighted(row) for row in weights[np.argsort(shares, kind="stable")]]

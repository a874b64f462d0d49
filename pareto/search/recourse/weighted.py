"""Recourse that weighs several objectives, in each scenario on its own.

See docs/contributing/algorithms.md.

A rule is a few sets of weights on the objectives' terms, and the share of each. It is fitted on
the point's own scenarios by column generation (Dantzig and Wolfe, 1960): one set of weights is not
enough where the recourse is indifferent at the point's very rate, as between two plants.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import sparse

from pareto.base.labels import Flags, Floats, Integers
from pareto.base.squares import exact
from pareto.program.scenarios import Numbers, Scenarios
from pareto.risk.measure import Term
from pareto.runtime.run import Run
from pareto.search.checked import CheckedModel
from pareto.search.recourse.evaluator import Evaluator
from pareto.search.recourse.integral import IntegralRecourse
from pareto.solvers.protocol import SolverError, Task

# Every term gets at least this share of the weight, so that none is wasted where it is free.
LEAST_WEIGHT = 1e-5
# The fit ends within this share of the terms' ranges, or after so many sets of weights.
ACCURACY, MOST_COLUMNS = 1e-9, 60
# Steps of this size spread evenly over the interval from 0 to 1.
GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Rule:
    # For each term, the outcome that it is of.
    outcomes: tuple[int, ...]
    terms: tuple[Term, ...]
    # A row of weights on the terms for each of the shares, the largest first.
    weights: Floats
    shares: Floats


class WeightedRecourse:
    def __init__(
        self, scenarios: Scenarios, outcomes: tuple[int, ...], kinds: tuple[str, ...], run: Run
    ) -> None:
        """The scenarios are scaled, with every outcome as a loss."""
        self._outcomes, self._run, self._width = outcomes, run, scenarios.template.width
        self._scenarios, self._count = scenarios, scenarios.template.numbers.constants.size
        # The size of each term's coefficients.
        self.sizes = np.array([np.abs(scenarios.outcome(k)[1]).max(initial=0.0) for k in outcomes])
        self.sizes[self.sizes == 0] = 1.0
        self._bent = np.flatnonzero(np.not_equal(kinds, "linear"))
        self._steps = np.equal(kinds, "indicator")
        # A scenario either meets an indicator's threshold or ignores it, so both are tried.
        ways = product(*((0.0, np.inf) if step else (np.inf,) for step in self._steps[self._bent]))
        of, sizes = np.array(outcomes)[self._bent], self.sizes[self._bent]
        blank = np.zeros((len(scenarios), self._count + self._bent.size))
        self._evaluators = [
            Evaluator(_with_excess(scenarios, of, sizes, np.array(most)), blank, run)
            for most in ways
        ]
        self._is_convex = not (self._steps.any() or scenarios.template.integer.any())

    def follow(
        self, rule: Rule, plan: Floats, places: Integers, gap: float
    ) -> tuple[Floats, Floats, Flags]:
        """The recourse, its outcomes, and the scenarios that have none.

        Where a mean of solutions is no solution, the scenarios take turns by their `places`.
        """
        found = [self._best(plan, rule.terms, weights, gap) for weights in rule.weights]
        recourse, outcomes = np.array([f[0] for f in found]), np.array([f[1] for f in found])
        if self._is_convex:
            mean = np.tensordot(rule.shares, recourse, 1), np.tensordot(rule.shares, outcomes, 1)
            if (squares := self._scenarios.template.squares).size:
                # The square of a mean is less than the mean of the squares.
                mean = (own := exact(mean[0], squares)), self._scenarios.outcomes(plan, own)
            return *mean, found[0][2]
        turns = np.searchsorted(np.cumsum(rule.shares)[:-1], places * GOLDEN % 1, side="right")
        each = turns, np.arange(places.size)
        return recourse[each], outcomes[each], found[0][2]

    def fit(
        self, plan: Floats, terms: tuple[Term, ...], targets: Floats, chances: Floats, gap: float
    ) -> Rule:
        """The rule whose terms have these means, or come nearest to them."""
        tried, means = list[Floats](), list[Floats]()
        weights, shares = np.eye(targets.size)[0] / self.sizes, np.ones(1)
        while len(tried) < MOST_COLUMNS:
            weights = weights / (weights @ self.sizes) + LEAST_WEIGHT / self.sizes
            _, outcomes, infeasible = self._best(plan, terms, weights, gap)
            if infeasible.all():
                raise SolverError(
                    "the solver found no feasible recourse for a plan that is known to have one; "
                    "try another solver"
                )
            found = np.average(self._values(terms, outcomes), 0, chances * ~infeasible)
            ranges = np.abs(np.array([*means, found]) - targets).max(axis=0) + 1e-12 * np.abs(
                targets
            )
            if (
                means
                and weights @ (found - shares @ np.array(means)) > -ACCURACY * weights @ ranges
            ):
                break
            tried.append(weights)
            means.append(found)
            ranges = np.maximum(ranges, 1e-7 * np.where(self._steps, 1.0, self.sizes))
            shares, excess, duals = self._nearest((np.array(means) - targets) / ranges)
            if excess <= ACCURACY:
                break
            weights = duals / ranges
        used = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares > ACCURACY)]
        return Rule(self._outcomes, terms, np.array(tried)[used], shares[used] / shares[used].sum())

    def _nearest(self, excesses: Floats) -> tuple[Floats, float, Floats]:
        """The shares of these rows whose largest excess is least; that excess, and its duals."""
        count, terms = excesses.shape
        matrix = np.block([[excesses.T, -np.ones((terms, 1))], [np.ones(count), 0.0]])
        task = Task(
            costs=np.r_[np.zeros(count), 1.0],
            lower=np.r_[np.zeros(count), -np.inf],
            upper=np.full(count + 1, np.inf),
            row_lower=np.r_[np.full(terms, -np.inf), 1.0],
            row_upper=np.r_[np.zeros(terms), 1.0],
        )
        lp = CheckedModel(self._run, sparse.csr_array(matrix), np.zeros(count + 1, dtype=bool))
        x, duals = lp.optimum(task)
        return np.maximum(x[:-1], 0.0), float(x[-1]), np.maximum(-duals[:-1], 0.0)

    def _best(
        self, plan: Floats, terms: tuple[Term, ...], weights: Floats, gap: float
    ) -> tuple[Floats, Floats, Flags]:
        """Each scenario's least weighted sum of the terms. `gap` is in the first outcome."""
        on_outcomes = np.zeros(self._count + self._bent.size)
        np.add.at(
            on_outcomes, np.delete(self._outcomes, self._bent), np.delete(weights, self._bent)
        )
        on_outcomes[self._count :] = (weights * ~self._steps)[self._bent]
        plan = np.r_[plan, [terms[place].threshold for place in self._bent]]
        gap *= weights[np.equal(self._outcomes, 0) & ~self._steps].sum()
        recourses, outcomes, values = [], [], []
        for evaluator in self._evaluators:
            evaluator.reweigh(on_outcomes)
            recourse, infeasible = IntegralRecourse(evaluator, gap, repair=None).of(plan)
            recourses.append(recourse[:, : self._width])
            outcomes.append(evaluator.outcomes(plan, recourse)[:, : self._count])
            values.append(np.where(infeasible, np.inf, self._values(terms, outcomes[-1]) @ weights))
        best = np.argmin(values, axis=0), np.arange(len(values[0]))
        return np.array(recourses)[best], np.array(outcomes)[best], np.isinf(np.array(values)[best])

    def _values(self, terms: tuple[Term, ...], outcomes: Floats) -> Floats:
        pairs = zip(terms, self._outcomes, strict=True)
        return np.column_stack([term.of(outcomes[:, outcome]) for term, outcome in pairs])


def _with_excess(scenarios: Scenarios, of: Integers, sizes: Floats, most: Floats) -> Scenarios:
    """With the excess of each of these outcomes over a threshold, up to `most`, as a further
    column and outcome. The thresholds are further columns of the plan."""
    template, count = scenarios.template, of.size
    height, first, rows = template.height, template.first, template.matrix.shape[0]
    each = sparse.eye_array(count)
    # The template's rows in their new order, with those of the outcomes twice.
    picks = sparse.eye_array(rows, format="csr")
    picks = sparse.vstack(
        [picks[:height], picks[height + of] / sizes[:, None], picks[height:]], "csr"
    )
    old = picks @ template.matrix
    at_excess = sparse.eye_array(rows + count, count, k=-height, format="csr")
    matrix = sparse.block_array(
        [
            [old[:, :first], -at_excess / sizes, old[:, first:], -at_excess],
            [None, 0 * each, None, each * sizes],
        ],
        format="csr",
    )
    matrix.eliminate_zeros()
    new_rows, entries = (copies := picks[:, scenarios.rows].tocoo()).coords
    limits = -scenarios.numbers().constants[:, of] / sizes
    row_lower, row_upper, lower, upper, constants = template.numbers
    numbers = Numbers(
        np.r_[row_lower, np.full(count, -np.inf)],
        np.r_[row_upper, limits[0]],
        np.r_[lower, np.zeros(count)],
        np.r_[upper, most],
        np.r_[constants, np.zeros(count)],
    )
    places, values = list(scenarios.places), list(scenarios.values)
    places[1], values[1] = np.r_[places[1], height + np.arange(count)], np.c_[values[1], limits]
    integer, moved = (
        np.r_[template.integer, np.zeros(count, dtype=bool)],
        scenarios.columns[entries],
    )
    return Scenarios(
        template=replace(template, matrix=matrix, numbers=numbers, integer=integer),
        places=tuple(places),
        values=tuple(values),
        rows=new_rows,
        columns=moved + count * (moved >= first),
        coefficients=sparse.csr_array(scenarios.coefficients[:, entries] * copies.data),
    )

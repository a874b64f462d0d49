"""Each formula against a definition in exact fractions, and each MILP form against its formula."""

import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import pareto
from pareto.problem import problem_of
from pareto.program.joined import Joined
from pareto.program.linear import LinearModel
from pareto.program.program import StochasticProgram, mean_and_risk
from pareto.program.stages import FIRST_STAGE, Outcome, Tree

MEASURES = [
    pareto.CVaR(0.6),
    pareto.CVaR(0.95),
    pareto.VaR(0.6),
    pareto.VaR(0.75),
    pareto.WorstCase(),
    pareto.ExpectedExcess(2),
    pareto.Semideviation(),
    pareto.ShortfallProbability(2),
]
each_measure = pytest.mark.parametrize("measure", MEASURES, ids=repr)
each_sense = pytest.mark.parametrize("sense", ["min", "max"])


def by_definition(measure, outcomes, twentieths, sense):
    """Twenty equally likely draws, from the best to the worst, need no weights."""
    draws = sorted(map(int, np.repeat(outcomes, twentieths)), reverse=sense == "max")
    worse_by = (lambda a, b: a - b) if sense == "min" else (lambda a, b: b - a)
    good = round(20 * getattr(measure, "confidence", 0))
    match measure.name:
        case "cvar":
            return Fraction(sum(draws[good:]), 20 - good)
        case "value_at_risk":
            return draws[good - 1]
        case "worst_case":
            return draws[-1]
        case "shortfall_probability":
            return Fraction(sum(worse_by(draw, measure.target) > 0 for draw in draws), 20)
    mark = getattr(measure, "target", Fraction(sum(draws), 20))
    return Fraction(sum(max(worse_by(draw, mark), 0) for draw in draws), 20)


def random_twentieths(rng, count):
    """Unequal, often zero, and often summing exactly to a confidence level."""
    return rng.multinomial(20, rng.dirichlet(np.full(count, 0.7)))


@each_sense
@each_measure
def test_formula_matches_the_definition(measure, sense):
    rng = np.random.default_rng(0)
    for _ in range(100):
        count = rng.integers(1, 8)
        outcomes, twentieths = rng.integers(-3, 6, count), random_twentieths(rng, count)
        expected = float(by_definition(measure, outcomes, twentieths, sense))
        assert measure.evaluate(outcomes, twentieths / 20, sense) == pytest.approx(expected)


def with_risk(model, terms, offsets, probabilities, sense, measure):
    """The model as a first stage, with an outcome that has these terms in each scenario."""
    tree = Tree(tuple(range(len(terms))), np.array(probabilities))
    outcome = Outcome(sparse.csr_array(terms.astype(float)), offsets.astype(float))
    given = Joined(tree, LinearModel.of(model), np.full(terms.shape[1], FIRST_STAGE), (outcome,))
    return problem_of(StochasticProgram(given=given, goals=mean_and_risk(sense, measure)))


@each_sense
@each_measure
def test_milp_form_and_settle_match_enumeration(measure, sense):
    rng = np.random.default_rng(1)
    plans = [plan for plan in np.ndindex(3, 3, 3) if 1 <= sum(plan) <= 4]
    for _ in range(4):
        count = rng.integers(1, 6)
        terms, offsets = rng.integers(-2, 3, (count, 3)), rng.integers(-1, 3, count)
        terms[:, 0] = terms[0, 0]
        twentieths = random_twentieths(rng, count)
        model = pareto.Problem.from_matrices([[0, 0, 0]], [[1, 1, 1]], 1, 4, 0, 2, True)
        problem = with_risk(model, terms, offsets, twentieths / 20, sense, measure)
        problem = pickle.loads(pickle.dumps(problem))
        risks = []
        for plan in plans:
            outcomes = terms @ plan + offsets
            risks.append(float(by_definition(measure, outcomes, twentieths, sense)))
            x = np.r_[plan, rng.normal(size=problem.A.shape[1] - 3)]
            assert problem.violation(problem.settle(x)) is None
            assert problem.evaluate(x) == pytest.approx([twentieths @ outcomes / 20, risks[-1]])
        maximised = sense == "max" and measure.name in ("cvar", "value_at_risk", "worst_case")
        assert problem.signs[1] == (-1 if maximised else 1)
        best = milp(
            problem.signs[1] * problem.costs[1],
            constraints=LinearConstraint(problem.A, problem.row_lower, problem.row_upper),
            bounds=Bounds(problem.lower, problem.upper),
            integrality=problem.integer,
        )
        expected = max(risks) if maximised else min(risks)
        assert problem.signs[1] * best.fun == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("sense", "var", "cvar"), [("min", 30, 36.25), ("max", 20, 13.75)])
def test_the_tail_may_split_a_scenario(sense, var, cvar):
    """The four-point example of mpi-sppy."""
    outcomes = [10, 20, 30, 40]
    assert pareto.CVaR(0.6).evaluate(outcomes, sense=sense) == pytest.approx(cvar)
    assert pareto.VaR(0.6).evaluate(outcomes, sense=sense) == var
    assert pareto.CVaR(0.6).statistics(outcomes, sense=sense) == pytest.approx(
        {"value_at_risk": var, "standard_deviation": 125**0.5}
    )


def test_cvar_runs_from_the_mean_to_the_worst_case():
    outcomes, probabilities = [1, 5, 9, 100], [0.5, 0.3, 0.2, 0]
    assert pareto.CVaR(1e-9).evaluate(outcomes, probabilities) == pytest.approx(3.8)
    assert pareto.CVaR(1 - 1e-9).evaluate(outcomes, probabilities) == pytest.approx(9)


def test_rounding_on_the_target_is_no_shortfall():
    assert pareto.ShortfallProbability(0.3).evaluate([0.1 + 0.2, 0.3001]) == 0.5


@each_sense
@pytest.mark.parametrize(
    ("target", "met", "missed"),
    [(0, 2e-7, 1e-5), (3, 2e-7, 1e-5), (-4e9, 1e-3, 0.25), (2e-8, 1e-15, 1e-9)],
)
def test_a_shortfall_does_not_depend_on_other_scenarios(target, met, missed, sense):
    worse = 1 if sense == "min" else -1
    for other in (-1e13, -1):
        outcomes = target + worse * np.array([met, missed, other, 0])
        assert pareto.ShortfallProbability(target).evaluate(outcomes, sense=sense) == 0.25


@pytest.mark.parametrize("unit", [1e-9, 1e-3, 1, 1e7 / 3, 1e11 / 7])
@pytest.mark.parametrize("target", [0, 7])
def test_a_front_that_sits_on_the_target_is_the_same_in_any_unit(unit, target):
    """Cover x costs 1.1 a unit in all, and scenario k meets the target from x = k / 0.3 on."""
    need = np.arange(1.0, 5.0)
    slopes = np.r_[np.full(4, -0.3), 6.7]
    model = pareto.Problem.from_matrices([[0]], [[1]], 0, 20, 0, 20)
    measure, offsets = pareto.ShortfallProbability(unit * target), np.r_[need, -200] + target
    problem = with_risk(model, unit * slopes[:, None], unit * offsets, [0.2] * 5, "min", measure)
    front = pareto.solve(problem, points=5, solver="highs")
    assert front.values[:, 1] == pytest.approx([0.8, 0.6, 0.4, 0.2, 0])
    assert [point.x[0] for point in front] == pytest.approx(np.arange(5) / 0.3, abs=1e-4)


def test_labelled_outcomes_meet_their_own_probabilities():
    outcomes, probabilities = pd.Series({"a": 0, "b": 10}), pd.Series({"b": 0.1, "a": 0.9})
    assert pareto.ExpectedExcess(0).evaluate(outcomes, probabilities) == pytest.approx(1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pareto.CVaR(95), "write 0.95"),
        (lambda: pareto.VaR(1), "between 0 and 1"),
        (lambda: pareto.CVaR("0.9"), "confidence must be a finite number"),
        (lambda: pareto.ExpectedExcess(np.nan), "target"),
        (lambda: pareto.ShortfallProbability(np.inf), "target"),
        (lambda: pareto.CVaR().evaluate([1, np.nan]), "Scenario 1 has the outcome nan"),
        (lambda: pareto.CVaR().evaluate([]), "no scenarios"),
        (lambda: pareto.CVaR().evaluate([[1, 2]]), "shape"),
        (lambda: pareto.CVaR().evaluate([1], sense="profit"), "sense"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(pareto.InputError, match=message):
        call()

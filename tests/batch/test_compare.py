import threading

import highspy
import pytest

import pareto
from pareto.methods import Request
from tests.oracles import as_set, knapsack


def test_each_method_gives_what_it_gives_alone():
    problem, exact = knapsack(1)
    comparison = pareto.compare(problem, points="all", normalise=False, evaluations=12, seed=3)
    assert as_set(comparison["augmecon"].values * problem.signs) == as_set(exact)
    for method, options in ("weighted-sum", {"normalise": False}), ("nsga2", {"evaluations": 12}):
        alone = pareto.solve(problem, method, seed=3, **options)
        assert as_set(comparison[method].values) == as_set(alone.values)


def test_two_methods_are_inside_highs_at_once(monkeypatch):
    """The first solve waits for a second to start. The timeout only ends a failing test."""
    begun, seen, met = [], [], threading.Event()
    meeting = threading.Barrier(2, lambda: (seen.extend(begun), met.set()), timeout=60)
    generate, solve = Request.run, highspy.Highs.run

    def noted(plan, *arguments, **options):
        begun.append(plan.name)
        return generate(plan, *arguments, **options)

    def waiting(model):
        if not met.is_set():
            meeting.wait()
        return solve(model)

    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    monkeypatch.setattr(Request, "run", noted)
    monkeypatch.setattr(highspy.Highs, "run", waiting)
    methods = ["augmecon", "weighted-sum"]
    assert pareto.compare(knapsack(1)[0], methods, points=3, solver="highs", jobs=2).complete
    assert sorted(seen) == methods


def test_an_infeasible_model_is_an_error():
    with pytest.raises(pareto.InfeasibleError):
        pareto.compare(pareto.Problem.from_matrices([[1], [-1]], [[1]], 5, upper=1))


@pytest.mark.parametrize(
    ("methods", "settings", "message"),
    [
        (["augmecon", "augmecon"], {}, "none of them twice"),
        (["augmecon", "nsga"], {}, "Did you mean 'nsga2'"),
        (["augmecon"], {"evaluations": 10}, "Unknown option 'evaluations'"),
    ],
)
def test_bad_requests(methods, settings, message):
    with pytest.raises(pareto.InputError, match=message):
        pareto.compare(knapsack(0)[0], methods, **settings)

"""`auto` always gives an answer, and size changes nothing that is not recorded."""

import gurobipy as gp
import numpy as np
import pytest

import pareto
from pareto import cli
from pareto.search import engines, patience
from pareto.search.engines.decomposition.decomposed import Decomposed
from pareto.solvers.gurobi import environment
from pareto.solvers.highs import HighsModel
from pareto.solvers.protocol import SolverError
from tests.program.farms import QUICK, farm, model_of, profits, wind
from tests.search.test_decomposition import assert_gaps_hold, expansion


@pytest.fixture
def decomposed(monkeypatch):
    """A problem for which `auto` begins with Benders."""
    for name, value in (("SMALL_COLUMNS", 0), ("LEAST_SCENARIOS", 2), ("MANY_SCENARIOS", 2)):
        monkeypatch.setattr(engines, name, value)
    problem = expansion(0)
    assert pareto.solve(problem, points=3, **QUICK).engine == "benders"
    return problem


@pytest.mark.parametrize("after", [0, 8])
def test_the_next_engine_takes_over_from_one_that_fails(decomposed, monkeypatch, after):
    evaluate, calls = Decomposed.evaluate, []

    def failing(*given):
        calls.append(given)
        if len(calls) > after:
            raise SolverError("made to fail")
        return evaluate(*given)

    expected = pareto.solve(decomposed, points=9, engine="direct")
    monkeypatch.setattr(Decomposed, "evaluate", failing)
    front = pareto.solve(decomposed, points=9, **QUICK)
    assert front.complete and front.engine == "relaxation" and len(calls) <= after + 2
    assert front.values == pytest.approx(expected.values)


@pytest.mark.parametrize("limit", [None, 1000])
def test_the_next_engine_takes_over_from_one_that_gets_nowhere(decomposed, monkeypatch, limit):
    now = [0.0]

    def endless(problem, *_):
        now[0] += 10
        problem._patience.check()
        return False

    monkeypatch.setattr(patience, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    monkeypatch.setattr(patience, "SECONDS", 1e4)
    monkeypatch.setattr(Decomposed, "evaluate", endless)
    front = pareto.solve(decomposed, points=3, time_limit=limit, **QUICK)
    assert front.complete and front.engine == "relaxation"
    assert now[0] == pytest.approx(limit / 2 if limit else 1e4, abs=25)


@pytest.mark.parametrize("engine", ["benders", "bundles"])
def test_products_that_are_infeasible_apart_are_cut_off_at_once(engine, monkeypatch):
    rng, model = np.random.default_rng(0), gp.Model(env=environment())
    demand = rng.gamma(4, 20, (8, 60))
    now, later = model.addMVar(60, name="now"), model.addMVar((8, 60), ub=20, name="later")
    model.addConstr(now + later >= demand)
    problem = pareto.mean_risk(model, now.sum() + 2 * later.sum(axis=1), first_stage=[now])
    evaluate, feasible = Decomposed.evaluate, []
    monkeypatch.setattr(
        Decomposed, "evaluate", lambda *a: feasible.append(evaluate(*a)) or feasible[-1]
    )
    front = pareto.solve(problem, points=2, tolerance=0.05, engine=engine, **QUICK)
    assert front.complete and front.engine == engine and feasible.index(True) <= 2
    assert_gaps_hold(problem, front)


def test_bundles_refuse_a_third_objective():
    with pytest.raises(pareto.InputError, match="'bundles' handles only two objectives"):
        pareto.solve(expansion(0, further=True), engine="bundles")


@pytest.mark.parametrize(
    ("scenarios", "size", "recorded", "tolerance"),
    [
        (9, "auto", "small", 0),
        (9, "large", "large", 0.01),
        (1700, "auto", "large", 0.01),
        (1700, "small", "small", 0),
    ],
)
def test_size_is_decided_once_and_recorded(scenarios, size, recorded, tolerance, tmp_path):
    front = pareto.solve(farm(scenarios, 0), points=2, size=size, **QUICK)
    front = pareto.Front.load(front.save(tmp_path))
    assert (front.size, front.tolerance) == (recorded, tolerance) and front.complete


@pytest.mark.parametrize(("size", "share"), [("small", 0.1), ("large", 1)])
def test_validation_is_as_accurate_whatever_the_number_of_fresh_scenarios(size, share):
    front = pareto.solve(farm(9, 0, integer=True), points=2, tolerance=0.1, size=size, **QUICK)
    for count in (5, 1700):
        winds = wind(count, 1).round()
        model, profit = model_of(winds, integer=True)
        fresh = pareto.mean_risk(model, profit=profit, risk=pareto.CVaR(0.8))
        result = pareto.validate(front, fresh, points=[0], **QUICK)
        assert result.gap == pytest.approx(share * 0.1 * front.ranges[0])
        assert result.outcomes[0] == pytest.approx(profits(front[0]["sold"], winds))


def test_solver_options_reach_every_solve(monkeypatch, tmp_path):
    solve, seen = HighsModel.solve, set()

    def spy(model, task, seconds):
        result = solve(model, task, seconds)
        seen.add(tuple(model._highs.getOptionValue(name)[1] for name in options))
        return result

    options = {"random_seed": 7, "mip_heuristic_effort": 1, "presolve": "off"}
    monkeypatch.setattr(HighsModel, "solve", spy)
    problem, settings = expansion(0, "IC"), {"solver": "highs", "solver_options": options}
    front = pareto.solve(problem, points=2, engine="relaxation", **settings)
    pareto.optimise(problem, **settings)
    pareto.validate(front, problem, **settings)
    pareto.compare(problem, ["augmecon", "weighted-sum"], points=2, **settings)
    flags = [f"--solver-option={name}={value}" for name, value in options.items()]
    flags += ["--solver", "highs", "--size", "large", "--out", str(tmp_path)]
    assert cli.run(["front", "retailer", "--points", "2", *flags]) == 0
    assert seen == {(7, 1.0, "off")}
    saved = pareto.Front.load(tmp_path)
    assert saved.options["solver_options"] == options and saved.size == "large"


def test_gurobi_takes_its_own_parameters():
    settings = {"solver": "gurobi", "points": 2}
    assert pareto.solve(farm(5, 0), solver_options={"method": 1}, **settings).complete
    assert not pareto.solve(expansion(0), solver_options={"IterationLimit": 0}, **settings).complete


@pytest.mark.parametrize(
    ("solver", "options", "message"),
    [
        ("highs", {"presolv": "off"}, "presolve"),
        ("highs", {"presolve": 3}, "does not take 3 for presolve"),
        ("highs", {"mip_rel_gap": 0.1}, "Use tolerance= instead"),
        ("highs", {"solver": "pdlp"}, "proofs depend on"),
        ("highs", {"dual_feasibility_tolerance": 1e-3}, "1e-07 or less"),
        ("highs", "presolve=off", "solver_options"),
        ("gurobi", {"Metod": 1}, "Method"),
        ("gurobi", {"Method": 99}, "does not take 99"),
        ("gurobi", {"timelimit": 5}, "Use time_limit= instead"),
        ("gurobi", {"OptimalityTol": 1e-3}, "1e-06 or less"),
    ],
)
def test_an_option_that_is_unknown_or_would_undermine_a_proof_is_refused(solver, options, message):
    with pytest.raises(pareto.InputError, match=message):
        pareto.solve(farm(3, 0), solver=solver, solver_options=options)

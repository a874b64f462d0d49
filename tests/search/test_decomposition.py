"""The engine decomposition, held against enumeration and against the engine direct."""

import itertools
from dataclasses import replace

import gurobipy as gp
import linopy
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import pareto
from pareto.runtime.run import INTERRUPTED, TIME_LIMIT, Run
from pareto.search import engines
from pareto.search.archive import Archive
from pareto.search.checked import CheckedModel
from pareto.search.engines.decomposition import dual
from pareto.solvers.gurobi import environment
from pareto.solvers.highs import HighsModel
from pareto.solvers.protocol import SolverError
from tests.methods.test_faults import crash, cut_short, garble, sabotage
from tests.oracles import non_dominated
from tests.sweeps import SEEDS, THOROUGH, long, sweep

SLACK = 2e-5
FORCED = {"engine": "decomposition", "jobs": 1}


def measure(seed, target):
    return [pareto.CVaR(0.7), pareto.WorstCase(), pareto.ExpectedExcess(target)][seed % 3]


def expansion(
    seed, kinds="CC", scenarios=9, wide=False, risk=None, further=False, padding=0, impossible=True
):
    """Build capacity, then meet two demands. `kinds` are the variable types of the two stages.

    Imports are limited, so a plan with too little capacity is infeasible. Probabilities differ,
    and one is 0. Odd seeds are stated as profits.
    """
    rng, model = np.random.default_rng(seed), gp.Model(env=environment())
    size, price, running = rng.uniform(4, 9, 4), rng.uniform(8, 14, 4), rng.uniform(1, 5, (4, 2))
    built = model.addMVar(4, ub=1 if kinds[0] == "B" else 3, vtype=kinds[0], name="built")
    idle = model.addMVar(engines.WIDE * wide, ub=1, name="idle")
    costs = []
    for number in range(scenarios):
        demand, available = rng.uniform(1, 9, 2), rng.uniform(0.6, 1, 4)
        made = model.addMVar((4, 2), name=f"made{number}")
        bought = model.addMVar(2, ub=2, vtype=kinds[1], name=f"bought{number}")
        unused = model.addMVar(padding, ub=1, name=f"unused{number}")
        model.addConstr(made.sum(1) <= size * available * built)
        model.addConstr(made.sum(0) + 3 * bought >= demand)
        own = (running * made).sum() + rng.uniform(30, 120) * bought.sum()
        own += unused.sum() if padding else 0
        costs.append(((size * price) @ built + own + (idle.sum() if wide else 0)).item())
    weights = rng.uniform(0.2, 1, scenarios) * ((np.arange(scenarios) != 2) | (not impossible))
    sign = -1 if seed % 2 else 1
    return pareto.mean_risk(
        model,
        **{"profit" if seed % 2 else "cost": [sign * cost for cost in costs]},
        probabilities=weights / weights.sum(),
        risk=risk or measure(seed, sign * 170.0),
        first_stage=[built, idle] if wide else [built],
        objectives={"land": (rng.uniform(1, 3, 4) @ built).item()} if further else None,
    )


def beaten_by(problem, values, ranges):
    """The most by which any solution beats these values in every objective, by SciPy."""
    signs, (rows, columns) = problem.signs, problem.A.shape
    own = LinearConstraint(
        np.c_[problem.A.toarray(), np.zeros(rows)], problem.row_lower, problem.row_upper
    )
    ahead = LinearConstraint(
        np.c_[signs[:, None] * problem.costs, ranges], ub=signs * (values - problem.offsets)
    )
    bounds = Bounds(np.r_[problem.lower, -np.inf], np.r_[problem.upper, np.inf])
    options = {"mip_rel_gap": 0}
    costs, integer = -1e3 * np.eye(1, columns + 1, columns)[0], np.r_[problem.integer, 0]
    return milp(
        costs, constraints=[own, ahead], integrality=integer, bounds=bounds, options=options
    ).x[-1]


def assert_gaps_hold(problem, front, every=1):
    for point in front.points[::every]:
        assert problem.violation(point.x) is None
        assert problem.evaluate(point.x) == pytest.approx(point.values)
        if not np.isnan(point.gap) and front.ranges is not None:
            assert beaten_by(problem, point.values, front.ranges) <= point.gap + SLACK


@sweep(2, seed=SEEDS, kinds=["CC", "IC", "BI"])
def test_the_exact_front_is_that_of_direct(seed, kinds):
    problem, solver = expansion(seed, kinds), ["highs", "gurobi"][seed // 3 % 2]
    front = pareto.solve(problem, points=4, solver=solver, **FORCED)
    expected = pareto.solve(problem, points=4, engine="direct")
    assert front.complete and front.engine == "decomposition", front.reason
    assert front.values == pytest.approx(expected.values, rel=1e-5, abs=1e-4)
    assert (front.gaps == 0).all()


@sweep(2, kinds=["CC", "IC", "CI"], shape=[*((s, 0) for s in SEEDS), *((s, 1) for s in SEEDS[::2])])
def test_no_gap_is_refuted(kinds, shape):
    seed, wide = shape
    problem = expansion(seed, kinds, 12 if wide else 9, wide)
    method = ["augmecon", "weighted-sum", "adaptive"][(seed + seed // 3) % 3]
    solver = ["highs", "gurobi"][seed // 3 % 2]
    front = pareto.solve(problem, method, points=4, tolerance=0.05, solver=solver, **FORCED)
    # With continuous plans and integer recourse the bound may be too weak, which must be said.
    assert front.complete or (kinds == "CI" and "cannot prove" in front.reason), front.reason
    assert not front.complete or (front.gaps <= 0.05 + SLACK).all()
    assert_gaps_hold(problem, front, every=2)


# Without `strict`, each of these fronts has a point that is.
@pytest.mark.parametrize("seed", [0, 10])
def test_no_strict_point_is_needlessly_risky(seed):
    problem = expansion(seed, padding=600)
    front = pareto.solve(problem, points=4, tolerance=0.05, strict=True, solver="highs", **FORCED)
    assert front.complete, front.reason
    for point in front:
        # With no range in cost, the others must be as cheap, and the lead is in risk alone.
        assert beaten_by(problem, point.values + SLACK, front.ranges * [0, 1]) <= 0.05 + SLACK


def test_gaps_hold_when_stalled_bundles_are_partitioned_again(monkeypatch):
    problem, growths, deal = expansion(1, "CC", 12, True), [], dual.partition
    monkeypatch.setattr(dual, "partition", lambda *given: growths.append(given[-1]) or deal(*given))
    front = pareto.solve(problem, points=3, tolerance=0.002, solver="highs", **FORCED)
    assert front.complete and growths[:2] == [1, 2]
    assert_gaps_hold(problem, front)


@pytest.mark.parametrize("engine", ["direct", "relaxation", "decomposition"])
@pytest.mark.parametrize("seed", SEEDS[:3])
def test_an_ends_gap_holds_for_its_objective_alone(seed, engine):
    problem = expansion(seed, "IC")
    front = pareto.solve(problem, points=3, tolerance=0.2, engine=engine)
    rows = LinearConstraint(problem.A, problem.row_lower, problem.row_upper)
    model = {"constraints": rows, "bounds": Bounds(problem.lower, problem.upper)}
    for objective, end in ((0, front[0]), (1, front[-1])):
        sign = problem.signs[objective]
        costs, exact = sign * problem.costs[objective], {"mip_rel_gap": 0}
        best = milp(costs, integrality=problem.integer, options=exact, **model).fun
        over = sign * (end.values[objective] - problem.offsets[objective]) - best
        assert over <= (end.gap + SLACK) * front.ranges[objective]


@pytest.mark.parametrize("seed", SEEDS[:3])
def test_a_binary_first_stage_gives_the_enumerated_front(seed):
    problem, values = expansion(seed, "BI", 6), []
    for plan in itertools.product((0, 1), repeat=4):
        bounds = Bounds(np.r_[plan, problem.lower[4:]], np.r_[plan, problem.upper[4:]])
        rows = LinearConstraint(problem.A, problem.row_lower, problem.row_upper)
        total = problem.signs[0] * problem.stages.outcomes.sum(axis=0)
        best = milp(
            total,
            constraints=rows,
            integrality=problem.integer,
            bounds=bounds,
            options={"mip_rel_gap": 0},
        )
        values += [problem.signs * problem.evaluate(best.x)] if best.success else []
    front = pareto.solve(problem, "adaptive", **FORCED)
    assert 0 < len(values) < 16 and front.complete, front.reason
    assert front.values * front.signs == pytest.approx(non_dominated(values), rel=1e-6, abs=1e-5)


@pytest.mark.parametrize("wide", [False, True])
def test_no_solver_sees_the_whole_model(wide, monkeypatch):
    problem, sizes, load = expansion(0, "IC", 40, wide), [], Run.open
    monkeypatch.setattr(Run, "open", lambda run, a, *b: sizes.append(a.nnz) or load(run, a, *b))
    assert pareto.solve(problem, points=3, tolerance=0.02, engine="decomposition").complete
    assert max(sizes) < 0.75 * problem.A.nnz


@pytest.mark.parametrize(
    ("kinds", "wide", "fault", "repeats"),
    [
        ("BI", False, crash, 2),
        ("BI", False, cut_short, 2),
        ("BI", False, garble, 10**6),
        pytest.param("CC", True, crash, 2, marks=long),
    ],
)
def test_a_failing_solver_never_leaves_a_short_front_complete(kinds, wide, fault, repeats):
    problem = expansion(0, kinds, 9 if wide else 4, wide)
    settings = {"points": 3, "tolerance": 0.02, "solver": "highs", **FORCED}
    sound, incomplete = pareto.solve(problem, **settings), 0
    for call in np.linspace(0, sound.solves - 1, len(SEEDS) // (1 + wide + (not THOROUGH))).astype(
        int
    ):
        with pytest.MonkeyPatch.context() as patch:
            sabotage(patch, range(call, call + repeats), fault)
            front = pareto.solve(problem, **settings)
        incomplete += not front.complete
        assert_gaps_hold(problem, front, every=3)
        if front.complete:
            assert len(front) == len(sound) and (front.gaps <= 0.02 + SLACK).all()
    assert sound.complete and incomplete


@pytest.mark.parametrize(
    ("reason", "wide"), [(INTERRUPTED, False), pytest.param(TIME_LIMIT, True, marks=long)]
)
def test_a_stopped_run_keeps_its_points_and_goes_on(reason, wide, tmp_path):
    problem, add = expansion(0, "IC", 9, wide), Archive.add
    settings = {"points": 3, "tolerance": 0.05, "checkpoint": tmp_path, **FORCED}

    def stop(run):
        if reason == INTERRUPTED:
            raise KeyboardInterrupt
        run._deadline = 0.0

    with pytest.MonkeyPatch.context() as patch:
        found, solve = [], Run.solve
        patch.setattr(Archive, "add", lambda *given: found.append(add(*given)) or found[-1])
        patch.setattr(
            Run, "solve", lambda run, *given: (any(found) and stop(run)) or solve(run, *given)
        )
        stopped = pareto.solve(problem, **settings)
    assert stopped.reason == reason and len(stopped) and not stopped.complete
    assert_gaps_hold(problem, stopped)
    resumed = pareto.solve(problem, **settings)
    assert resumed.complete, resumed.reason
    assert_gaps_hold(problem, resumed)


def test_a_master_that_defeats_the_solver_is_thinned(monkeypatch):
    problem, relax, refused = expansion(0), CheckedModel.relax, []

    def fussy(model, task, retry=True):
        if model.matrix.shape[0] - model.first_cut > 24:
            refused.append(task)
            raise SolverError("made to fail")
        return relax(model, task, retry)

    monkeypatch.setattr(CheckedModel, "relax", fussy)
    front = pareto.solve(problem, points=4, tolerance=0.01, solver="highs", **FORCED)
    assert front.complete and refused, front.reason
    assert_gaps_hold(problem, front)


def test_limits_further_objectives_and_checkpoints(tmp_path, monkeypatch):
    problem = expansion(0, "IC", further=True)
    limits = {"cvar": float(np.median(pareto.solve(problem, points=3).values[:, 1]))}
    settings = {"points": 2, "tolerance": 0.02, "limits": limits, "checkpoint": tmp_path, **FORCED}
    front = pareto.solve(problem, **settings)
    assert front.complete and front.values[:, 1].max() <= limits["cvar"] + 1e-5
    assert_gaps_hold(problem, front)
    monkeypatch.setattr(HighsModel, "solve", None)
    assert pareto.solve(problem, **settings).values == pytest.approx(front.values)


def newsvendor(price, upper=np.inf, least=0.0):
    model = gp.Model(env=environment())
    order, sold = model.addVar(ub=upper, name="order"), model.addMVar(4, lb=least, name="sold")
    model.addConstr(sold <= order)
    model.addConstr(sold <= np.array([1e4, 2e4, 3e4, 9e4]))
    costs = [price * order - 3 * each.item() for each in sold]
    return pareto.mean_risk(model, costs, risk=pareto.CVaR(0.75), first_stage=[order])


def test_the_rough_first_point_does_not_stand_in_for_an_end():
    wind = pd.Series(100 * np.random.default_rng(0).beta(4, 3, 2000)).rename_axis("day")
    model = linopy.Model()
    sold = model.add_variables(lower=0, upper=100, name="sold")
    bought = model.add_variables(lower=0, coords=[wind.index], name="bought")
    model.add_constraints(sold - bought <= wind)
    problem = pareto.mean_risk(model, profit=50 * sold - 80 * bought, risk=pareto.CVaR(0.9))
    front = pareto.solve(problem, points=2, engine="decomposition", solver="highs")
    # The newsvendor's optimum is a quantile.
    best = np.quantile(wind, 50 / 80)
    profit = np.mean(50 * best - 80 * np.maximum(best - wind, 0))
    assert front.values[0, 0] >= profit - 0.002 * front.ranges[0]


def test_a_first_stage_without_bounds():
    front = pareto.solve(newsvendor(1.0), points=2, **FORCED)
    assert [point["order"] for point in front] == pytest.approx([3e4, 1e4])
    with pytest.raises(pareto.UnboundedError):
        pareto.solve(newsvendor(-1.0), **FORCED)
    with pytest.raises(pareto.InfeasibleError):
        pareto.solve(newsvendor(1.0, upper=5.0, least=6.0), **FORCED)


def test_what_cannot_be_decomposed_is_refused_by_name():
    problem = expansion(0)
    coupled = problem.A.tolil()
    coupled[0, 20] = 1.0
    for refused, cause in (
        (expansion(0, risk=pareto.Semideviation()), "not Semideviation"),
        (replace(problem, A=coupled), "couples several scenarios"),
        (replace(problem, costs=2 * problem.costs), "have been changed"),
        (replace(problem, stages=None), "no scenarios"),
    ):
        with pytest.raises(pareto.InputError, match=cause):
            pareto.solve(refused, **FORCED)


def test_auto_decomposes_only_what_it_can():
    risks = {"benders": pareto.CVaR(0.9), "relaxation": pareto.Semideviation()}
    for engine, risk in risks.items():
        assert engines.choose_engines("auto", expansion(0, "BI", 520, risk=risk), 0.01)[0] == engine
    assert pareto.solve(expansion(0), points=2).engine == "direct"

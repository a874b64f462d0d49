"""The true gap and its band, against figures worked by hand and fronts known in closed form."""

from dataclasses import dataclass, replace

import gurobipy
import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path
from scipy import sparse

import pareto
from pareto import cli
from pareto.describe.summary import caution
from pareto.describe.tables import validation_table
from pareto.solvers.highs import HighsModel
from pareto.validation.draws import replication_seeds
from studies.benchmarks.known_fronts import MODELS
from studies.benchmarks.true_gap import trial
from tests.sweeps import long
from tests.validation import stock

QUICK = {"solver": "highs", "jobs": 1}
PRODUCTS, HEAVY, OUTAGES, LOTS = MODELS.values()


def build(count, seed, **keywords):
    return stock.problem(stock.draw(count, seed), **keywords)


def real(orders):
    """The mean and CVaR of `stock`, whose demand is uniform up to 14."""
    tail = np.where(orders < 11.2, 12.6 - orders, (14 - orders) ** 2 / 5.6)
    return 5 + orders[:, None] + 3 * np.c_[(14 - orders) ** 2 / 28, tail]


@pytest.fixture(scope="module")
def front():
    return pareto.solve(stock.problem(), points=3, **QUICK)


def test_a_case_worked_by_hand():
    """The plan orders 4. A sample's optimum orders its larger demand, at 11, 13 and 17.

    The plan's costs are (12, 15), (18, 21) and (24, 33), so its means are 2.5, 6.5 and 11.5 above
    the optima. The medians of the other samples' costs are 21, 15 and 15. With those thresholds its
    CVaRs are 21, 24 and 42, which is 10, 11 and 25 above. Student's t(2, 95%) is 2.920.
    """
    demands = dict(zip(replication_seeds(1, 3), [(5, 6), (5, 6), (7, 8), (9, 12)], strict=True))
    front = pareto.solve(stock.problem((4, 4), risk=pareto.CVaR(0.5)), points=2, **QUICK)
    result = pareto.validate(
        front,
        lambda _, seed: stock.problem(demands[seed], risk=pareto.CVaR(0.5)),
        scenarios=2,
        replications=3,
        **QUICK,
    )
    [row] = result.to_frame().itertuples()
    assert row.regret_expected_cost == pytest.approx(6.8333 + 2.920 * 4.5092 / 3**0.5, abs=1e-3)
    assert row.regret_cvar == pytest.approx(15.3333 + 2.920 * 8.3865 / 3**0.5, abs=1e-3)
    # In the pilot it is nearest to the optimum in the mean, so the mean alone judges it.
    assert row.true_gap_expected_cost == pytest.approx(row.regret_expected_cost)
    assert row.true_gap == pytest.approx(row.true_gap_expected_cost / result.ranges[0])


@pytest.mark.parametrize("model", [OUTAGES, *(pytest.param(m, marks=long) for m in (HEAVY, LOTS))])
def test_with_a_pool_it_holds_and_is_tight(model):
    settings = {"scenarios": 60, "replications": 5, "pool": 3000}
    claimed, actual = np.vstack([trial(model, seed, **settings) for seed in range(3)]).T[:2]
    # At 95% confidence one of nine may miss. The benchmark measures how often they do.
    assert (claimed < actual).sum() <= 1 and actual.max() > 0.02
    assert np.median(claimed - actual) < 0.08


@pytest.mark.filterwarnings(
    "ignore:Every replication had the same", "ignore:The fresh scenarios are"
)
@pytest.mark.parametrize("points", [2, 5])
def test_an_efficient_plan_has_no_true_gap(points):
    whole = stock.problem(14 * (np.arange(200) + 0.5) / 200)
    front = pareto.solve(whole, points=points, **QUICK)
    result = pareto.validate(front, lambda *_: whole, scenarios=200, replications=2, **QUICK)
    assert result.to_frame()["true_gap"].max() < 1e-3
    assert result.ranges == pytest.approx(front.ranges, rel=0.02)


def test_a_plan_without_risk_is_still_judged_by_its_cost():
    """No order of 14 or more has any excess over 60, and neither has the cheapest plan."""
    risk = pareto.ExpectedExcess(60)
    front = pareto.solve(stock.problem((50.0, 50.0), risk=risk), points=2, **QUICK)
    settings = {"scenarios": 30, "replications": 3, "pool": 300, **QUICK}
    result = pareto.validate(front, lambda n, seed: build(n, seed, risk=risk), **settings)
    [row] = result.to_frame().itertuples()
    assert row.true_gap_expected_cost == pytest.approx(55 - 50 / 3, abs=1.5)
    assert row.expected_excess_low == 0 and result.probabilities.max() < 0.05


def test_a_checkpoint_tells_an_edited_problem_from_the_original(front, tmp_path):
    def capped(count, seed):
        problem = build(count, seed)
        upper = problem.upper.copy()
        upper[problem.variables["early"].positions] = 10
        return replace(problem, upper=upper)

    def limited(count, seed):
        problem = build(count, seed)
        return replace(
            problem,
            A=sparse.vstack([problem.A, sparse.csr_array(problem.costs[[1]])], format="csr"),
            row_lower=np.r_[problem.row_lower, -np.inf],
            row_upper=np.r_[problem.row_upper, 20 - problem.offsets[1]],
        )

    settings = {"scenarios": 10, "replications": 2, **QUICK}
    for fresh in (capped, limited, build):
        kept = pareto.validate(front, fresh, checkpoint=tmp_path, **settings)
        assert kept.ranges == pytest.approx(pareto.validate(front, fresh, **settings).ranges)


def contracts(count, seed):
    """Means 10, 14 and 15, and CVaRs 20, 19 and 15. The second lies 0.3 of the ranges inside the
    line through the others."""
    high = np.arange(count) % 2
    costs = np.c_[20 * high, 9 + 10 * high, 15 + 0 * high] + 1e-4 * stock.draw(count, seed)[:, None]
    model = gurobipy.Model(env=stock.ENVIRONMENT)
    signed = model.addMVar(3, vtype="B", name="signed")
    model.addConstr(signed.sum() == 1)
    outcomes = [(row @ signed).item() for row in costs]
    return pareto.mean_risk(model, outcomes, risk=pareto.CVaR(0.5), first_stage=[signed])


def test_depth_is_told_apart_and_calls_for_no_more_scenarios():
    result = pareto.converge(contracts, 0.05, points=11, replications=3, stratify=False, **QUICK)
    table = result.to_frame()
    assert table["depth"].tolist() == pytest.approx([0, 0.3, 0], abs=0.01)
    assert table["true_gap"].tolist() == pytest.approx([0, 0.3, 0], abs=0.01)
    assert len(result.rounds) == 1 and "point 1 is 30" in result.reason and "hull" in result.reason


@pytest.mark.parametrize("pool", [None, 400])
@pytest.mark.parametrize("planned", [stock.PLANNED, (4.0, 4.0, 9.0)])
def test_a_fixed_cost_changes_nothing(planned, pool):
    def table(fixed):
        def add(model, early, late, outcome):
            outcome[:] = [each + fixed for each in outcome]

        front = pareto.solve(stock.problem(planned, edit=add), points=3, **QUICK)
        settings = {"scenarios": 20, "replications": 3, "pool": pool, **QUICK}
        result = pareto.validate(front, lambda n, seed: build(n, seed, edit=add), **settings)
        return [*result.ranges, *result.to_frame()["true_gap"]]

    assert table(1e6) == pytest.approx(table(0.0), rel=1e-4)


@pytest.mark.parametrize("pool", [None, 1000])
@pytest.mark.parametrize("kind", ["cost", "profit"])
def test_a_poor_plan_is_found_out_and_the_band_holds_the_real_front(kind, pool):
    """Ordering 9.33 is cheapest. The front was told of less demand."""
    front = pareto.solve(stock.problem((1.0, 2.0, 3.0, 4.0, 7.0), kind=kind), points=3, **QUICK)
    settings = {"scenarios": 60, "replications": 6, "pool": pool, **QUICK}
    result = pareto.validate(front, lambda n, seed: build(n, seed, kind=kind), **settings)
    table, every = result.to_frame(), real(np.linspace(0, 14, 999))
    own = real(np.array([point["early"] for point in front]))
    gaps = ((own[:, None] - every) / result.ranges).min(axis=2).max(axis=1)
    assert (gaps <= table["true_gap"]).all() and table["dominated"].tolist() == [True, True, False]
    assert (table["true_gap"] <= 1.5 * gaps + 0.5).all() and result.outcomes.shape == (3, 360)
    units = table[[f"true_gap_{name}" for name in front.names]].to_numpy()
    assert units == pytest.approx(np.outer(table["true_gap"], result.ranges))
    regrets = table[[f"regret_{name}" for name in front.names]].to_numpy()
    assert (own - every.min(axis=0) <= regrets).all()
    for place, name in enumerate(front.names):
        assert table[f"{name}_low"].le(front.signs[place] * own[:, place]).all()
        assert table[f"{name}_high"].ge(front.signs[place] * own[:, place]).all()

    band = result.band
    weights, best = band.iloc[:, :2].to_numpy(), front.signs * every.min(axis=0)
    assert weights[[0, -1]].tolist() == [[1, 0], [0, 1]]
    optima = np.r_[best[0], (front.signs * every @ weights[1:-1].T).min(axis=0), best[1]]
    assert (band["low"] <= optima).all() and (optima <= band["high"]).all()


@pytest.mark.parametrize("kind", ["cost", "profit"])
def test_the_figure_shades_the_real_front_and_cuts_off_no_end(kind):
    front = pareto.solve(build(200, 0, kind=kind), points=5, **QUICK)
    settings = {"scenarios": 40, "replications": 6, "pool": 2000, **QUICK}
    result = pareto.validate(front, lambda n, seed: build(n, seed, kind=kind), **settings)
    [ax] = result.plot().axes
    [patch] = [each for each in ax.patches if each.get_label() == "True front, 95% band"]
    holds, efficient = Path(patch.get_xy()).contains_points, real(np.linspace(28 / 3, 196 / 15, 30))
    assert holds(front.signs * efficient).all() and not holds(front.signs * (efficient - 2)).any()
    # Nothing says that the best mean comes with a low risk.
    assert holds([front.signs * (efficient[0] + [0, 20])]).all()
    assert np.ptp(ax.get_ylim()) < 15


def test_too_thin_a_tail_leaves_the_band_open():
    risky = pareto.CVaR(0.99)
    front = pareto.solve(build(20, 0, risk=risky), points=2, **QUICK)
    settings = {"scenarios": 10, "replications": 3, **QUICK}
    band = pareto.validate(front, lambda n, seed: build(n, seed, risk=risky), **settings).band
    assert np.isfinite(band["high"].iloc[0]) and np.isinf(band["high"].iloc[-1])


@pytest.mark.parametrize("pool", [None, 200])
def test_a_plan_that_may_be_infeasible_has_no_true_gap(pool):
    front = pareto.solve(stock.problem(cap=5.0), points=3, **QUICK)
    result = pareto.validate(
        front, stock.build(5.0), scenarios=40, replications=2, pool=pool, **QUICK
    )
    table = result.to_frame()
    assert np.isinf(table["true_gap"]).tolist() == [point["early"] < 9 for point in front]
    chances = [max(9 - point["early"], 0) / 14 for point in front]
    assert table["infeasible"].tolist() == pytest.approx(chances, abs=0.1)
    assert result.plot().axes


def test_a_tolerance_never_flatters():
    settings = {"scenarios": 30, "replications": 3, **QUICK}
    exact = pareto.solve(LOTS.build(30, 0), points=3, **QUICK)
    tight, loose = (
        pareto.validate(replace(exact, tolerance=each), LOTS.build, **settings).to_frame()
        for each in (0.0, 0.5)
    )
    assert (loose.filter(like="regret") >= tight.filter(like="regret") - 0.05).all(axis=None)


@pytest.mark.parametrize("kind", ["cost", "profit"])
@pytest.mark.parametrize("limited", [0, 1])
def test_ranges_and_regrets_are_those_within_a_fronts_limit(kind, limited, tmp_path):
    """The real front runs from ordering 28/3 to 196/15, and the limit cuts it at 11."""
    sign, free = (1 if kind == "cost" else -1), 1 - limited
    inside = real(np.array([28 / 3, 11.0] if free else [11.0, 196 / 15]))
    problem = stock.problem(np.arange(0.05, 14, 0.1), kind=kind)
    limits = {problem.names[limited]: sign * inside[:, limited].max()}
    front = pareto.solve(problem, points=3, limits=limits, **QUICK)

    def fresh(count, seed):
        """One demand from each of `count` equal stretches."""
        return stock.problem((14 * np.arange(count) + stock.draw(count, seed)) / count, kind=kind)

    settings = {"scenarios": 150, "replications": 3, "checkpoint": tmp_path, **QUICK}
    whole = pareto.validate(replace(front, options={}), fresh, **settings)
    result = pareto.validate(front, fresh, **settings)
    assert result.ranges == pytest.approx(np.ptp(inside, axis=0), rel=0.1)
    assert (whole.ranges > 1.25 * result.ranges).all()
    regrets, beyond = (e.to_frame()[f"regret_{front.names[free]}"] for e in (result, whole))
    true = real(np.array([point["early"] for point in front]))[:, free] - inside[:, free].min()
    assert regrets.tolist() == pytest.approx(true, abs=0.3 * true.max())
    assert (regrets < beyond - 0.2 * true.max()).all()


def test_a_limit_that_no_fresh_sample_meets_still_gives_a_true_gap():
    front = pareto.solve(stock.problem(), points=2, limits={"cvar": 15.5}, **QUICK)
    result = pareto.validate(front, build, scenarios=30, replications=3, **QUICK)
    assert result.complete and np.isfinite(result.to_frame()["true_gap"]).all()


@pytest.mark.parametrize("pool", [None, 100])
def test_a_checkpoint_spares_every_solve(front, tmp_path, monkeypatch, pool):
    settings = {"scenarios": 8, "replications": 2, "pool": pool, "checkpoint": tmp_path, **QUICK}
    first = pareto.validate(front, build, **settings).to_frame()
    monkeypatch.setattr(HighsModel, "solve", None)
    assert pareto.validate(front, build, **settings).to_frame().equals(first)


@pytest.mark.parametrize("pool", [None, 700])
def test_the_cores_change_nothing(front, pool):
    settings = {"scenarios": 10, "replications": 5, "pool": pool, "solver": "highs"}
    one, two = (pareto.validate(front, build, jobs=jobs, **settings) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one.to_frame(), two.to_frame())


@dataclass(frozen=True)
class Halved(pareto.CVaR):
    """CVaR over half the tail. It inherits an estimator that is not its own."""

    @property
    def same(self):
        return pareto.CVaR((1 + self.confidence) / 2)

    def formula(self, losses):
        return self.same.formula(losses)

    def form(self, setting):
        return self.same.form(setting)

    def hinge(self, probabilities, sign):
        return self.same.hinge(probabilities, sign)

    def auxiliaries(self, losses):
        return self.same.auxiliaries(losses)


class Estimated(Halved):
    def estimator(self, losses, others):
        return self.same.estimator(losses, others)


def judged(risk, **settings):
    front = pareto.solve(build(20, 0, risk=risk), points=3, **QUICK)
    fresh = lambda count, seed: build(count, seed, risk=risk)  # noqa: E731
    return pareto.validate(front, fresh, scenarios=20, replications=3, **settings, **QUICK)


@pytest.mark.parametrize("pool", [None, 200])
def test_a_measure_with_its_own_estimator_gets_a_true_gap(pool):
    ours, theirs = (judged(r, pool=pool).true_gaps.gaps for r in (Estimated(0.6), pareto.CVaR(0.8)))
    assert ours == pytest.approx(theirs)


@pytest.mark.parametrize(
    "risk", [pareto.WorstCase(), pareto.VaR(0.8), pareto.Semideviation(), Halved(0.6)], ids=repr
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_measure_without_one_is_refused_by_name(risk):
    for call in (
        lambda: judged(risk),
        lambda: judged(risk, pool=50),
        lambda: pareto.converge(lambda count, seed: build(count, seed, risk=risk), **QUICK),
    ):
        with pytest.raises(pareto.InputError, match=f"{type(risk).__name__}.* has none of its own"):
            call()


def test_what_cannot_have_a_true_gap_is_said(front):
    for fresh, settings, cause in (
        (stock.other(), {"replications": 2}, "give a function of"),
        (lambda count, seed: None, {"replications": 2}, "must return a Problem"),
        (build, {"pool": 1000}, "A pool needs replications"),
        (build, {"replications": 2, "pool": 199}, "pool must be a whole number from 200"),
    ):
        with pytest.raises(pareto.InputError, match=cause):
            pareto.validate(front, fresh, **settings, **QUICK)


@pytest.mark.parametrize("pool", [None, 50])
def test_samples_that_are_not_independent_draws_get_a_warning(front, pool):
    settings = {"scenarios": 5, "replications": 2, "pool": pool, **QUICK}
    with pytest.warns(UserWarning, match="same scenarios"):
        pareto.validate(front, lambda n, seed: build(n, 0), **settings)

    def weighted(count, seed):
        return build(count, seed, probabilities=np.arange(1, count + 1) / sum(range(count + 1)))

    with pytest.warns(UserWarning, match="differ in probability"):
        pareto.validate(front, weighted, **settings)


def test_a_report_gives_shares_in_percent_and_the_rest_in_their_units(front):
    frame = pareto.validate(front, build, scenarios=10, replications=3, **QUICK).to_frame()
    table = validation_table(front, frame)
    cells = dict(zip(table.header, table.rows[0], strict=True))
    assert float(cells["True gap (%)"]) == pytest.approx(100 * frame["true_gap"][0], rel=0.02)
    own = frame["true_gap_expected_cost"][0]
    assert float(cells["Expected cost, true gap"]) == pytest.approx(own, rel=0.02)


def test_a_thin_tail_gets_one_line(front):
    assert "only 1 of the 5 scenarios" in caution(front) and "\n" not in caution(front)
    assert "`pareto validate out --replications 10`" in caution(front, "out")
    assert caution(pareto.solve(build(25, 0), points=2, **QUICK)) == ""


@pytest.mark.filterwarnings("ignore:.*(earlier|another) front")
def test_the_commands(tmp_path, capsys):
    target, out = f"{stock.__file__}:build", str(tmp_path / "front")
    assert cli.run(["front", target, "--points", "2", "--true-gap", "0.9", "--out", out]) == 0
    saved = tmp_path / "front" / "validation"
    assert "scenarios the true gap is" in capsys.readouterr().out
    assert (saved / "rounds.pdf").exists()
    assert cli.run(["front", target, "--points", "2", "--out", out]) == 0
    assert "--replications 10" in capsys.readouterr().out
    sizes = ["--replications", "2", "--scenarios", "10", "--pool", "90"]
    assert cli.run(["validate", out, *sizes]) == 0
    assert "true gap" in capsys.readouterr().out and (saved / "band.csv").exists()
    facts = pd.read_json(saved / "validation.json", typ="series")
    assert facts["pool"] == 90 and list(facts["ranges"]) == ["expected_cost", "cvar"]
    assert not (saved / "rounds.csv").exists() and not list(tmp_path.rglob(".checkpoints"))

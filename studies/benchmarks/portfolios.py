"""The OR-Library's mean-variance frontiers: accuracy, and time against skfolio's.

    python -m studies.benchmarks.portfolios [--skfolio PYTHON] [--repeats 5]

PYTHON is an interpreter that has skfolio, by default this one. Both sides start from the means and
the covariance matrix, use one core, and are timed in CPU seconds: the median of the repeats, after
a first run that does the imports. The command fails if a target is missed.
"""

import argparse
import pickle
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from studies import public_data

FOLDER = public_data.folder() / "portfolios"
POINTS, ACCURACY = 50, 1e-4
# Chang, Meade, Beasley and Sharaiha's integer version.
HELD, LEAST_WEIGHT, INTEGER_POINTS, TOLERANCE, SECONDS = 10, 0.01, 20, 1e-3, 120


def assets(number: int) -> tuple[np.ndarray, np.ndarray]:
    """The means and the covariance matrix."""
    count, *numbers = map(float, (FOLDER / f"port{number}.txt").read_text().split())
    own, pairs = np.split(np.array(numbers), [2 * int(count)])
    (means, deviations), pairs = own.reshape(-1, 2).T, pairs.reshape(-1, 3)
    one, other = pairs[:, :2].T.astype(int) - 1
    correlations = np.zeros((means.size, means.size))
    correlations[one, other] = correlations[other, one] = pairs[:, 2]
    return means, correlations * np.outer(deviations, deviations)


def distance(values: np.ndarray, number: int) -> float:
    """Of (mean, variance) points from the published frontier, as a share of its ranges: the most
    that any point's variance, or an end's mean, is off."""
    published = np.loadtxt(FOLDER / f"portef{number}.txt")[::-1]
    ranges, (means, variances) = np.ptp(published, axis=0), values.T
    off = np.abs(np.interp(means, *published.T) - variances).max() / ranges[1]
    ends = np.abs([means.min(), means.max()] - published[[0, -1], 0]).max() / ranges[0]
    return float(max(off, ends))


def frontier(means: np.ndarray, covariances: np.ndarray) -> Any:
    import pareto

    problem = pareto.Problem.from_matrices(
        {"mean": means, "variance": 0 * means},
        np.ones((1, means.size)),
        row_lower=1,
        row_upper=1,
        sense={"mean": "max"},
        quadratic={"variance": covariances},
    )
    return pareto.solve(problem, points=POINTS, solver="highs", jobs=1, progress=False)


def skfolio_frontier(means: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    from skfolio.optimization import MeanRisk
    from skfolio.prior import BasePrior, ReturnDistribution

    class Given(BasePrior):
        def __init__(self) -> None:
            pass

        def fit(self, returns: Any, y: Any = None) -> Any:
            self.return_distribution_ = ReturnDistribution(means, covariances, np.asarray(returns))
            return self

    model = MeanRisk(efficient_frontier_size=POINTS, prior_estimator=Given())
    weights = model.fit(np.zeros((2, means.size))).weights_
    return np.column_stack([weights @ means, ((weights @ covariances) * weights).sum(axis=1)])


def with_ten_assets(means: np.ndarray, covariances: np.ndarray) -> Any:
    """The weights, and then whether each asset is held."""
    import pareto

    each, ones, zeros = np.eye(means.size), np.ones(means.size), np.zeros(means.size)
    return pareto.Problem.from_matrices(
        {"mean": np.r_[means, zeros], "variance": np.r_[zeros, zeros]},
        np.block([[ones, zeros], [zeros, ones], [each, -each], [-each, LEAST_WEIGHT * each]]),
        row_lower=np.r_[1, HELD, np.full(2 * means.size, -np.inf)],
        row_upper=np.r_[1, HELD, zeros, zeros],
        upper=1,
        integer=np.r_[zeros, ones],
        sense={"mean": "max"},
        quadratic={"variance": np.pad(covariances, (0, means.size))},
    )


def beaten_by_gurobi(front: Any, means: np.ndarray, covariances: np.ndarray) -> float:
    """The most by which Gurobi's MIQP differs from a point's variance at that point's mean, as a
    share of the range; or for the first point, from the highest mean."""
    import gurobipy as gp

    settings = {"OutputFlag": 0, "MIPGap": 1e-8, "Threads": 1, "FeasibilityTol": 1e-9}
    with gp.Env(params=settings) as environment, gp.Model(env=environment) as model:
        weights, held = model.addMVar(means.size), model.addMVar(means.size, vtype="B")
        model.addConstr(weights.sum() == 1)
        model.addConstr(held.sum() == HELD)
        model.addConstr(weights <= held)
        model.addConstr(weights >= LEAST_WEIGHT * held)
        model.setObjective(1e3 * means @ weights, gp.GRB.MAXIMIZE)
        model.optimize()
        found = [abs(model.ObjVal / 1e3 - front.values[0, 0]) / front.ranges[0]]
        model.setObjective(weights @ (1e4 * covariances) @ weights, gp.GRB.MINIMIZE)
        floor = model.addConstr(1e3 * means @ weights >= 0)
        for mean, variance in [*front.values, (0.0, front.values[-1, 1])]:
            floor.RHS = 1e3 * mean - 1e-9
            model.optimize()
            found.append(abs(model.ObjVal / 1e4 - variance) / front.ranges[1])
    return max(found)


def timed(work: Callable[..., Any], number: int, repeats: int) -> tuple[Any, float]:
    data, seconds = assets(number), []
    work(*assets(1))
    with threadpool_limits(1):
        for _ in range(repeats):
            start, found = time.process_time(), work(*data)
            seconds.append(time.process_time() - start)
    return found, float(np.median(seconds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--skfolio", metavar="PYTHON", default=sys.executable)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--as-skfolio", type=int, help=argparse.SUPPRESS)
    options, met = parser.parse_args(), True
    if options.as_skfolio:
        values, seconds = timed(skfolio_frontier, options.as_skfolio, options.repeats)
        pickle.dump((values.tolist(), seconds), sys.stdout.buffer)
        return
    import pareto

    print("| Assets | pareto, s | skfolio, s | pareto's distance | skfolio's distance |")
    print("|---|---|---|---|---|")
    for number in (1, 2, 5):
        front, ours = timed(frontier, number, options.repeats)
        command = [options.skfolio, "-m", __spec__.name, "--as-skfolio", str(number)]
        done = subprocess.run(
            [*command, "--repeats", str(options.repeats)], stdout=subprocess.PIPE, check=True
        )
        values, theirs = pickle.loads(done.stdout)
        off = distance(front.values, number), distance(np.array(values), number)
        print(f"| {front[0]['x'].size} | {ours:.3f} | {theirs:.3f} | {off[0]:.1e} | {off[1]:.1e} |")
        met &= front.complete and len(front) == POINTS and off[0] <= ACCURACY and ours <= theirs
    problem = with_ten_assets(*assets(1))
    front = pareto.solve(
        problem, points=INTEGER_POINTS, tolerance=TOLERANCE, solver="highs", progress=False
    )
    off = beaten_by_gurobi(front, *assets(1))
    print(
        f"\nTen assets of 31: {len(front)} points in {front.seconds:.1f} s by the clock, proven to "
        f"{front.gaps.max():.1e}. Gurobi differs by at most {off:.1e} of the ranges."
    )
    met &= front.complete and len(front) == INTEGER_POINTS and front.seconds <= SECONDS
    raise SystemExit(int(not (met and off <= TOLERANCE)))


if __name__ == "__main__":
    main()

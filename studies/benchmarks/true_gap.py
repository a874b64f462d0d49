"""How often the true gap holds at a nominal 95%, and by how much it overstates.

    python -m studies.benchmarks.true_gap [--trials 300] [--sizes 20 80]

Both models order now at 1 a unit and top up late at 3, so a plan's real mean and CVaR follow from
the distribution of demand in closed form. The command fails if any share is below 93%.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import joblib
import numpy as np
from scipy import sparse, stats

import pareto
from pareto.base.labels import Block
from pareto.problem import problem_of
from pareto.program.joined import Joined
from pareto.program.linear import LinearModel
from pareto.program.program import StochasticProgram, mean_and_risk
from pareto.program.stages import Outcome, Tree

LATE_PRICE, LEVEL, TARGET = 3.0, 0.8, 0.93


@dataclass(frozen=True)
class Model:
    law: stats.rv_continuous
    # E[max(demand - t, 0)] as a function of t.
    excess: Callable[[np.ndarray], np.ndarray]
    # The order is a whole number of lots of this size; 0 for any amount.
    lot: float = 0.0

    def build(self, count: int, seed: int) -> pareto.Problem:
        demand, size = self.law.rvs(count, random_state=seed), self.lot or 1.0
        first, each = np.full((count, 1), size), sparse.eye_array(count)
        model = LinearModel(
            A=sparse.hstack([first, each]),
            row_lower=demand,
            row_upper=np.full(count, np.inf),
            lower=np.zeros(count + 1),
            upper=np.full(count + 1, np.inf),
            integer=np.r_[self.lot > 0, np.zeros(count)],
            variables={"order": Block(np.array(0), {})},
        ).checked()
        costs = Outcome(sparse.hstack([first, LATE_PRICE * each], format="csr"), np.zeros(count))
        tree = Tree(tuple(range(count)), np.full(count, 1 / count))
        given = Joined(tree, model, np.arange(-1, count), (costs,))
        goals = mean_and_risk("min", pareto.CVaR(LEVEL))
        return problem_of(StochasticProgram(given=given, goals=goals))

    def real(self, orders: np.ndarray) -> np.ndarray:
        """The real mean and CVaR of each amount ordered."""
        threshold = np.maximum(orders, self.law.ppf(LEVEL))
        tail = threshold - orders + self.excess(threshold) / (1 - LEVEL)
        return orders[:, None] + LATE_PRICE * np.c_[self.excess(orders), tail]

    @property
    def every_plan(self) -> np.ndarray:
        most = self.law.ppf(0.999)
        return self.real(np.arange(0, most, self.lot or most / 20_000))


MODELS = {
    "lots of 4, exponential demand": Model(
        stats.expon(scale=20), lambda t: 20 * np.exp(-t / 20), 4.0
    ),
    "Pareto demand, index 2.5": Model(
        stats.lomax(2.5, scale=30), lambda t: 20 * (1 + t / 30) ** -1.5
    ),
}


def trial(model: Model, size: int, seed: int, replications: int = 10) -> np.ndarray:
    """A row a point: the true gap claimed, the real one, and whether each interval held."""
    front = pareto.solve(model.build(size, 10**6 + seed), points=3, solver="highs", jobs=1)
    settings = {"scenarios": size, "replications": replications, "seed": seed}
    table = pareto.validate(front, model.build, solver="highs", jobs=1, **settings).to_frame()
    real = model.real(np.array([point["order"] * (model.lot or 1.0) for point in front]))
    gaps = ((real[:, None] - model.every_plan) / front.ranges).min(axis=2).max(axis=1)
    ends = [table[[name + end for name in front.names]].to_numpy() for end in ("_low", "_high")]
    return np.c_[table["true_gap"], np.maximum(gaps, 0.0), (ends[0] <= real) & (real <= ends[1])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=300)
    parser.add_argument("--sizes", type=int, nargs="+", default=[20, 80])
    parser.add_argument("--jobs", type=int, default=-1)
    options, least = parser.parse_args(), 1.0
    for name, model in MODELS.items():
        for size in options.sizes:
            tasks = (joblib.delayed(trial)(model, size, seed) for seed in range(options.trials))
            trials = joblib.Parallel(options.jobs)(tasks)
            # The claim is for each point, so the three are counted apart.
            rows = np.array([each[[0, len(each) // 2, -1]] for each in trials])
            held = np.c_[(rows[..., 0] >= rows[..., 1]).mean(axis=0), rows[..., 2:].mean(axis=0)]
            claimed, real = np.median(rows[..., :2].max(axis=1), axis=0)
            gap, mean, risk = held.min(axis=0)
            least = min(least, held.min())
            print(
                f"{name}, {size} scenarios: gap held {gap:.1%}, interval of mean {mean:.1%}, "
                f"of CVaR {risk:.1%}; median largest gap {claimed:.1%} claimed, {real:.1%} real",
                flush=True,
            )
    if least < TARGET:
        raise SystemExit(f"A share of {least:.1%} is below {TARGET:.0%}.")


if __name__ == "__main__":
    main()

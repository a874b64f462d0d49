"""How far `converge` gets on the README's wind farm and on four public SMPS instances.

    python -m studies.benchmarks.convergence [--only NAME ...] [--time-limit SECONDS]

Run it on an idle machine. `studies.sample_sizes` does the same for the papers' two large models.
"""

import argparse
import time

import pareto
from studies import public_data
from studies.benchmarks.large_samples import farm

# The points, the goal for the true gap, and the time limit in seconds.
CASES = {
    "wind-farm": (7, 0.005, 30),
    "lands3": (5, 0.01, 120),
    "gbd": (5, 0.01, 120),
    "20term": (5, 0.01, 600),
    "storm": (5, 0.01, 600),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=list(CASES), default=list(CASES))
    parser.add_argument("--time-limit", type=float, help="in place of each case's own")
    options = parser.parse_args()
    for name in options.only:
        (points, goal, limit), problem = CASES[name], farm
        if name != "wind-farm":
            path = public_data.folder() / "sampled" / name
            problem = pareto.Problem.read(path, risk=pareto.CVaR(0.95), scenarios=20)
        started, limit = time.monotonic(), min(options.time_limit or limit, limit)
        result = pareto.converge(problem, goal, points=points, time_limit=limit)
        table, mean = result.to_frame(), result.front.names[0]
        regret = table[f"regret_{mean}"][(result.front.values * result.front.signs)[:, 0].argmin()]
        print(
            f"{name}: true gap {table['true_gap'].max():.2%} with {result.scenarios:,} scenarios "
            f"in {time.monotonic() - started:.0f} s; the best plan on average is within "
            f"{regret:.3g}; ranges {result.ranges.round(1)}. {result.reason}",
            flush=True,
        )


if __name__ == "__main__":
    main()

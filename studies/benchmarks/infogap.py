"""Ten-point info-gap curves at full size, and NSGA-II's share of AUGMECON's hypervolume.

python -m studies.benchmarks.infogap [--solver NAME] [--jobs N] [--seeds N]
"""

import argparse
import time

import pareto

PROBLEMS = ("dr-aggregator", "retailer")
HYPERVOLUME_TARGET = 0.9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", default="highs")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--seeds", type=int, default=3, help="runs of NSGA-II; 0 for curves only")
    arguments = parser.parse_args()
    settings = {"solver": arguments.solver, "jobs": arguments.jobs, "time_limit": 600}
    # Loading both first keeps imports out of the times, which do include building the model.
    problems = {name: pareto.load(name) for name in PROBLEMS}
    for name in PROBLEMS:
        for function in (pareto.robustness, pareto.opportunity):
            wall, cpu = time.perf_counter(), time.process_time()
            curve = function(name, points=10, **settings)
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
            print(f"{name}: {curve}, {curve.solves} solves, {wall:.1f} s ({cpu:.1f} s of CPU)")
    for name, problem in problems.items() if arguments.seeds else ():
        exact = pareto.solve(problem, "augmecon", points=21, **settings)
        print(f"{name}: {exact}, {exact.seconds:.1f} s")
        for seed in range(arguments.seeds):
            found = pareto.solve(problem, "nsga2", seed=seed, **settings)
            volumes = pareto.Comparison.of({"exact": exact, "found": found}).metrics["hypervolume"]
            print(
                f"  seed {seed}: {found}, {found.seconds:.1f} s, "
                f"{volumes['found'] / volumes['exact']:.1%} of AUGMECON's hypervolume "
                f"(target {HYPERVOLUME_TARGET:.0%})"
            )


if __name__ == "__main__":
    main()

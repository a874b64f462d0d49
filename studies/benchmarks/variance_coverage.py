"""How often the 95% intervals of a variance, and of a difference of two, hold the true value.

    python -m studies.benchmarks.variance_coverage [--trials 1000] [--sizes 50 200 2000]

The laws, the cells and the target are those of `coverage.py`. The second plan's cost is 0.8 times
the same law, tied to the first by a Gaussian copula of 0.95.
"""

import argparse

import numpy as np
from scipy import special

import pareto
from pareto.analysis.paired import difference_interval
from studies.benchmarks.coverage import LAWS, NOMINAL, TARGET, Law, held_and_width, trial_intervals
from studies.benchmarks.paired_coverage import CORRELATION, SCALE


def paired(law: Law, size: int, trials: int) -> tuple[float, float]:
    first, noise = np.random.default_rng(size).normal(size=(2, trials, size))
    second = CORRELATION * first + np.sqrt(1 - CORRELATION**2) * noise
    one, other = law.distribution.ppf(special.ndtr([first, second])).astype(float)
    even, pairs = np.full(size, 1 / size), zip(one, SCALE * other, strict=True)
    found = [difference_interval(pareto.Variance(), *pair, even, "min", NOMINAL) for pair in pairs]
    return held_and_width(np.array(found), (1 - SCALE**2) * law.distribution.var())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--sizes", type=int, nargs="+", default=[50, 200, 2000])
    options, lowest = parser.parse_args(), 1.0
    heads = [f"{kind}, {size:,}" for kind in ("Variance", "Difference") for size in options.sizes]
    print(f"| Law | {' | '.join(heads)} |\n|{'---|' * (len(heads) + 1)}")
    for label, law in LAWS.items():
        samples = (
            trial_intervals(law, pareto.Variance(), n, options.trials) for n in options.sizes
        )
        cells = [held_and_width(each, law.distribution.var()) for each in samples]
        cells += [paired(law, size, options.trials) for size in options.sizes]
        lowest = min(lowest, *(held for held, _ in cells))
        print(f"| {label} | {' | '.join(f'{h:.1%} {w:.1f}' for h, w in cells)} |", flush=True)
    print(f"\nLowest share: {lowest:.1%}, against a target of {TARGET:.0%}.")
    raise SystemExit(int(lowest < TARGET))


if __name__ == "__main__":
    main()

"""How often validation's 95% intervals hold the true value, and how wide they are.

    python -m studies.benchmarks.coverage [--trials 1000] [--sizes 50 200 2000]

Each trial draws a seeded sample from a distribution whose measures are known in closed form. A cell
gives the share of trials that held, and the median width over the range that holds the middle
95% of the estimates. The command fails if any share is below 93%.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

import pareto
from pareto.analysis.intervals import mean_interval, risk_interval
from pareto.risk import RiskMeasure

NOMINAL, TARGET = 0.95, 0.93


@dataclass(frozen=True)
class Law:
    """A frozen scipy distribution of costs, and its E[max(X - t, 0)] as a function of t."""

    distribution: Any
    excess: Callable[[float], float]


def normal_excess(t: float) -> float:
    return stats.norm.pdf(t) - t * stats.norm.sf(t)


def lognormal(sigma: float) -> Law:
    def excess(t: float) -> float:
        z = np.log(t) / sigma
        return np.exp(sigma**2 / 2) * special.ndtr(sigma - z) - t * special.ndtr(-z)

    return Law(stats.lognorm(sigma), excess)


def pareto_tail(index: float) -> Law:
    return Law(stats.pareto(index), lambda t: t ** (1 - index) / (index - 1))


def student(freedom: float) -> Law:
    law = stats.t(freedom)
    return Law(law, lambda t: (freedom + t**2) / (freedom - 1) * law.pdf(t) - t * law.sf(t))


def outage(chance: float, cost: float) -> Law:
    """Nothing, or with this chance the cost: many samples never see it."""
    law = stats.rv_discrete(values=([0, cost], [1 - chance, chance]))
    return Law(law, lambda t: chance * max(cost - t, 0))


LAWS = {
    "normal": Law(stats.norm(), normal_excess),
    "exponential": Law(stats.expon(), lambda t: np.exp(-t)),
    "negated exponential": Law(stats.weibull_max(1), lambda t: np.exp(t) - 1 - t),
    "lognormal, σ = 1": lognormal(1),
    "lognormal, σ = 1.5": lognormal(1.5),
    "Student, 3": student(3),
    "Pareto, 2.5": pareto_tail(2.5),
    "outage, 1%": outage(0.01, 100),
}


def truths(law: Law) -> Iterator[tuple[str, RiskMeasure | None, float]]:
    """Each measure's name, the measure (None for the mean), and its true value."""
    mean, quantile = law.distribution.mean(), law.distribution.ppf
    yield "mean", None, mean
    for level in (0.9, 0.95):
        cvar = quantile(level) + law.excess(quantile(level)) / (1 - level)
        yield f"CVaR {level}", pareto.CVaR(level), cvar
    yield "VaR 0.95", pareto.VaR(0.95), quantile(0.95)
    for name, level in (("excess", 0.8), ("rare excess", 0.985)):
        yield name, pareto.ExpectedExcess(quantile(level)), law.excess(quantile(level))
    yield "semideviation", pareto.Semideviation(), law.excess(mean)
    target = quantile(0.985)
    yield "shortfall", pareto.ShortfallProbability(target), law.distribution.sf(target)


def trial_intervals(law: Law, measure: RiskMeasure | None, size: int, trials: int) -> np.ndarray:
    """A row a trial: the estimate and its two ends."""
    samples = law.distribution.rvs(size=(trials, size), random_state=np.random.default_rng(size))
    even = np.full(size, 1 / size)
    return np.array(
        [
            mean_interval(sample, even, NOMINAL)
            if measure is None
            else risk_interval(measure, sample, even, "min", NOMINAL)
            for sample in samples.astype(float)
        ]
    )


def held_and_width(found: np.ndarray, truth: float) -> tuple[float, float]:
    estimates, low, high = found.T
    ideal = np.diff(np.quantile(estimates, [(1 - NOMINAL) / 2, (1 + NOMINAL) / 2]))[0]
    width = np.median(high - low) / ideal if ideal else np.nan
    return float(np.mean((low <= truth) & (truth <= high))), float(width)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--sizes", type=int, nargs="+", default=[50, 200, 2000])
    options, lowest = parser.parse_args(), 1.0
    names = [name for name, _, _ in truths(LAWS["normal"])]
    for size in options.sizes:
        print(f"\n| {size:,} scenarios | {' | '.join(names)} |\n|{'---|' * (len(names) + 1)}")
        for label, law in LAWS.items():
            cells = [
                held_and_width(trial_intervals(law, measure, size, options.trials), truth)
                for _, measure, truth in truths(law)
            ]
            lowest = min(lowest, *(held for held, _ in cells))
            shown = " | ".join(f"{held:.1%} {width:.1f}" for held, width in cells)
            print(f"| {label} | {shown} |", flush=True)
    print(f"\nLowest share: {lowest:.1%}, against a target of {TARGET:.0%}.")
    raise SystemExit(int(lowest < TARGET))


if __name__ == "__main__":
    main()

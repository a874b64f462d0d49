"""How often the 95% interval of a paired difference holds the true difference.

    python -m studies.benchmarks.paired_coverage [--trials 500] [--sizes 50 200 1000]

One plan's cost follows a law of `coverage.py`. The other is one of two rivals, whose measures are
known in closed form too:

- scaled: 0.8 times that law plus a constant, tied to the first by a Gaussian copula of 0.95;
- insured: the same cost, capped at its 0.93 quantile, plus a premium. The two differ by a constant
  in most scenarios, which is the hard case.

The cells and the target are those of `coverage.py`.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

import pareto
from pareto.analysis.paired import difference_interval
from pareto.risk import RiskMeasure
from studies.benchmarks.coverage import LAWS, NOMINAL, TARGET, Law, held_and_width

CHOSEN = ("normal", "lognormal, σ = 1", "Pareto, 2.5")
SCALE, PREMIUM, CORRELATION, CAP = 0.8, 0.3, 0.95, 0.93


@dataclass(frozen=True)
class Cost:
    """A cost's mean, quantiles, chance of exceeding t, and E[max(X - t, 0)]."""

    mean: float
    quantile: Callable
    above: Callable[[float], float]
    excess: Callable[[float], float]

    def truth(self, measure: RiskMeasure) -> float:
        if isinstance(measure, pareto.CVaR):
            edge = self.quantile(measure.confidence)
            return edge + self.excess(edge) / (1 - measure.confidence)
        if isinstance(measure, pareto.VaR):
            return self.quantile(measure.confidence)
        if isinstance(measure, pareto.ExpectedExcess):
            return self.excess(measure.target)
        if isinstance(measure, pareto.ShortfallProbability):
            return self.above(measure.target)
        return self.excess(self.mean) if isinstance(measure, pareto.Semideviation) else self.mean


def plain(law: Law) -> Cost:
    own = law.distribution
    least = own.support()[0]
    # The closed forms hold only from the least cost up.
    return Cost(
        own.mean(), own.ppf, own.sf, lambda t: law.excess(max(t, least)) + max(least - t, 0)
    )


def scaled(cost: Cost) -> Cost:
    return Cost(
        PREMIUM + SCALE * cost.mean,
        lambda level: PREMIUM + SCALE * cost.quantile(level),
        lambda t: cost.above((t - PREMIUM) / SCALE),
        lambda t: SCALE * cost.excess((t - PREMIUM) / SCALE),
    )


def insured(cost: Cost) -> Cost:
    cap = cost.quantile(CAP)
    return Cost(
        PREMIUM + cost.mean - cost.excess(cap),
        lambda level: PREMIUM + np.minimum(cost.quantile(level), cap),
        lambda t: cost.above(t - PREMIUM) * (t - PREMIUM < cap),
        lambda t: cost.excess(min(t - PREMIUM, cap)) - cost.excess(cap),
    )


RIVALS = {"scaled": (scaled, CORRELATION), "insured": (insured, 1.0)}


def measures(cost: Cost) -> dict[str, RiskMeasure]:
    return {
        "mean": pareto.Mean(),
        "CVaR 0.9": pareto.CVaR(0.9),
        "VaR 0.9": pareto.VaR(0.9),
        "excess": pareto.ExpectedExcess(cost.quantile(0.8)),
        "semideviation": pareto.Semideviation(),
        "shortfall": pareto.ShortfallProbability(cost.quantile(0.9)),
    }


def shares(
    one: Cost, other: Cost, correlation: float, measure: RiskMeasure, size: int, trials: int
) -> tuple[float, float]:
    first, noise = np.random.default_rng(size).normal(size=(2, trials, size))
    second = correlation * first + np.sqrt(1 - correlation**2) * noise
    pairs = zip(
        one.quantile(special.ndtr(first)), other.quantile(special.ndtr(second)), strict=True
    )
    even, truth = np.full(size, 1 / size), one.truth(measure) - other.truth(measure)
    found = [difference_interval(measure, *pair, even, "min", NOMINAL) for pair in pairs]
    # A constant difference has an interval of no width, which rounding alone would make miss.
    return held_and_width(np.round(found, 9), np.round(truth, 9))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=500)
    parser.add_argument("--sizes", type=int, nargs="+", default=[50, 200, 1000])
    options, lowest = parser.parse_args(), 1.0
    names = list(measures(plain(LAWS["normal"])))
    for size in options.sizes:
        print(f"\n| {size:,} scenarios | {' | '.join(names)} |\n|{'---|' * (len(names) + 1)}")
        for label in CHOSEN:
            cost = plain(LAWS[label])
            for kind, (rival, correlation) in RIVALS.items():
                cells = [
                    shares(cost, rival(cost), correlation, measure, size, options.trials)
                    for measure in measures(cost).values()
                ]
                lowest = min(lowest, *(held for held, _ in cells))
                shown = " | ".join(f"{held:.1%} {width:.1f}" for held, width in cells)
                print(f"| {label}, {kind} | {shown} |", flush=True)
    print(f"\nLowest share: {lowest:.1%}, against a target of {TARGET:.0%}.")
    raise SystemExit(int(lowest < TARGET))


if __name__ == "__main__":
    main()

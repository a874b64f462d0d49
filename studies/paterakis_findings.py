"""The claims of Paterakis et al. (2018), section V.B, and how fronts decide them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pareto import CVaR, Front, Point
from studies.findings import (
    Claim,
    Finding,
    Verdict,
    agrees,
    all_of,
    falls,
    holds_if,
    listed,
    rises,
)
from studies.paterakis_figures import reserve_cost, solution, solutions, spillage

# Section V.A, per MWh.
LOST_LOAD_PRICE = 1000
# The share of a provider's energy that must move when the paper says that it does.
MOSTLY = 0.9
# Section V.B.5: how much further the centroid moves with no limit than at p = 10%.
PRINTED_RATIO = 2.5
CLAIMS = {
    "curtailment": Claim(
        "V.B.1. Load is curtailed when wind is below its schedule (share of energy, types 1 and 2)"
    ),
    "recovery": Claim("Load is recovered when wind is above its schedule"),
    "savings": Claim("One provider lowers the costs of energy and of reserve", "1.07% and 29.93%"),
    "full recovery": Claim(
        "With 100% recovery, it saves less on energy and more on reserve", "0.72% and 37.37%"
    ),
    "unique": Claim("V.B.2. AUGMECON gives a distinct point for each limit"),
    "richer": Claim("AUGMECON gives more distinct points than the weighted sum"),
    "spillage part": Claim(
        "It also gives more on the part of the front that trades reserve against spillage"
    ),
    "even": Claim(
        "Its widest step between points is smaller than the weighted sum's (share of the ranges)"
    ),
    "same end": Claim("Weight 0 on CVaR gives AUGMECON's cheapest point", any_data=True),
    "weak": Claim("Weight 1 on CVaR gives a point that is only weakly efficient"),
    "trade-off": Claim("V.B.3. The front trades reserve against spillage, and not shedding"),
    "spills": Claim("Safer plans spill more wind (MWh) and spend less on reserve (ends and peak)"),
    "providers": Claim("Providers move the front inwards", any_data=True),
    "integration": Claim("Providers lower the spillage (MWh, mean over the front)"),
    "rate": Claim("Recovering 90% instead of 100% moves the front inwards", any_data=True),
    "prices": Claim("Cutting providers' prices to a third moves the front inwards", any_data=True),
    "lower level": Claim(
        "V.B.4. Solution 3 has a lower expected cost and CVaR at α = 0.9 than at 0.99"
    ),
    "spread": Claim("Its standard deviation of cost is higher at α = 0.9", "+12.4%"),
    "cross": Claim("Judged by CVaR at 0.9, the plan for 0.99 is the better one", "−0.23%"),
    "less spillage": Claim(
        "Along the front, spillage rises less at a lower α (MWh at 0.9, 0.95, 0.99)"
    ),
    "more reserve": Claim("Along the front, the cost of reserve falls less at a lower α"),
    "limits": Claim(
        "V.B.5. Loosening the limit p, from 10% to none, moves the front inwards", any_data=True
    ),
    "ratio": Claim(
        "Providers move the centroid further with no limit than at p = 10%", "2.5 times"
    ),
}


@dataclass(frozen=True)
class Optima:
    """The plan of least expected cost, perhaps that of least CVaR, and each objective's error."""

    points: tuple[Point, ...]
    error: np.ndarray


def errors(*found: Front | Optima) -> np.ndarray:
    """How far each objective may be from efficient."""
    return np.max([_error(own) for own in found], axis=0)


def _error(found: Front | Optima) -> np.ndarray:
    if isinstance(found, Optima):
        return found.error
    amounts = found.options.get("tolerance")
    return np.array([*amounts.values()]) if amounts else found.tolerance * found.ranges


def distinct(values: np.ndarray, error: np.ndarray) -> int:
    """How many points are left if those within `error` of a kept one are dropped."""
    kept: list[np.ndarray] = []
    for point in values:
        if not any((np.abs(point - other) <= error).all() for other in kept):
            kept.append(point)
    return len(kept)


def shedding(front: Front) -> np.ndarray:
    """For each point, the cost of lost load in the dearest scenario, which sets CVaR at 99%."""
    tables = [point.tables["scenarios"] for point in front]
    return LOST_LOAD_PRICE * np.array([own["shed"][own["cost"].idxmax()] for own in tables])


def methods(exact: Front, weighted: Front, asked: int) -> Iterator[Finding]:
    error, fronts = errors(exact), (exact, weighted)
    counts = [distinct(front.values, error) for front in fronts]
    # Limits that are closer together than the tolerance need not give distinct points.
    is_resolved = error[1] * (asked - 1) < exact.ranges[1]
    verdict = holds_if(counts[0] == asked) if is_resolved else Verdict.UNCLEAR
    yield "unique", verdict, f"{counts[0]} of {asked}"
    yield "richer", falls(counts), listed(counts, between=" against ")
    # The part begins at the riskiest point whose CVaR cannot be lowered by shedding less.
    least = shedding(exact).min() + error[1]
    begin = np.concatenate([front.values[shedding(front) <= least, 1] for front in fronts]).max()
    parts = [front.values[front.values[:, 1] <= begin + error[1]] for front in fronts]
    counts = [distinct(part, error) for part in parts]
    yield "spillage part", falls(counts), listed(counts, between=" against ")
    share = (exact.values[0, 1] - begin) / exact.ranges[1]
    yield "trade-off", holds_if(share < 0.5), f"shedding spans {max(share, 0):.0%} of CVaR's range"
    steps = [
        np.linalg.norm(np.diff(front.values, axis=0) / exact.ranges, axis=1).max(initial=0)
        for front in fronts
    ]
    yield "even", rises(steps, exact.tolerance), listed(steps, ".2f", " against ")
    cheapest = weighted.values[0, 0] - exact.values[0, 0]
    yield "same end", holds_if(abs(cheapest) <= error[0]), f"{abs(cheapest):,.0f} apart in cost"
    averse = next(point for point in weighted if any(not own[0] for own in point.origins))
    dearer = averse.values[0] - exact.values[-1, 0]
    yield "weak", rises([0, dearer], error[0]), f"{listed([dearer], '+,.0f')} in expected cost"


def aversion(front: Front) -> Iterator[Finding]:
    """Every step counts, since the ends alone would hide a reserve that first rises."""
    spilled, reserve = np.array(spillage(front)), np.array(reserve_cost(front))
    error = front.tolerance * np.ptp(spilled)
    verdict = all_of(rises(spilled, error), falls(reserve, errors(front)[0]))
    turns = np.unique([0, reserve.argmax(), reserve.size - 1])
    yield "spills", verdict, f"{listed(spilled[[0, -1]])} and {listed(reserve[turns])}"


def timing(*fronts: Front | Optima) -> Iterator[Finding]:
    """Figs. 3 and 4, over all scenarios of the plan of least expected cost."""
    for key, column, sign in (("curtailment", "curtailed", -1), ("recovery", "recovered", 1)):
        shares = [_share_when(front.points[0], column, sign) for front in fronts]
        if np.isnan(shares).any():
            yield key, Verdict.UNCLEAR, "a provider is never used"
        else:
            yield key, holds_if(min(shares) >= MOSTLY), listed(shares, ".0%", " and ")


def _share_when(point: Point, column: str, sign: int) -> float:
    """The share of the expected energy in `column` that falls where wind − schedule has `sign`."""
    tables = point.tables
    hours = tables["dispatch"].merge(tables["market"][["period", "wind_scheduled"]])
    hours = hours.merge(tables["scenarios"][["scenario", "probability"]])
    energy = hours["probability"] * hours[column]
    right = sign * (hours["wind"] - hours["wind_scheduled"]) > 1e-6
    return energy[right].sum() / energy.sum() if energy.sum() > 1e-6 else np.nan


def savings(none: Front, partial: Front | Optima, whole: Front | Optima) -> Iterator[Finding]:
    """At the least expected cost: with no provider, and with 90% and 100% recovery."""
    parts = []
    for front in (none, partial, whole):
        costs = front.points[0].tables["costs"].set_index("item")["expected_cost"]
        energy = costs["scheduled energy"] + costs["deployed energy"]
        parts.append([energy, reserve_cost(front.points)[0]])
    (energy, reserve), error = np.transpose(parts), errors(none, partial, whole)[0]
    saved = 1 - np.array(parts) / parts[0]
    verdict = all_of(falls(energy[:2], error), falls(reserve[:2], error))
    yield "savings", verdict, listed(saved[1], ".2%", " and ")
    verdict = all_of(rises(energy[1:], error), falls(reserve[1:], error))
    yield "full recovery", verdict, listed(saved[2], ".2%", " and ")


def inwards(key: str, *fronts: Front | Optima) -> Iterator[Finding]:
    """Whether the least expected cost and the least CVaR fall from each front to the next."""
    best = np.array([np.min([point.values for point in own.points], axis=0) for own in fronts])
    verdict = all_of(*map(falls, best.T, errors(*fronts)))
    yield key, verdict, f"by {listed(best[0] - best[-1], between=' and ')}"


def integration(none: Front, provided: Front) -> Finding:
    means = [np.mean(spillage(solutions(front))) for front in (none, provided)]
    return "integration", falls(means), listed(means)


def confidence(fronts: Sequence[Front], place: int) -> Iterator[Finding]:
    """Figs. 9 and 10, from fronts by rising confidence level and their solutions at `place`."""
    low, high = (solution(front, place) for front in (fronts[0], fronts[-1]))
    error = errors(*fronts)
    verdict = all_of(*map(rises, np.transpose([low.values, high.values]), error))
    yield "lower level", verdict, listed(low.values - high.values, "+,.0f", " and ")
    spreads = [point.statistics["standard_deviation"] for point in (high, low)]
    words = listed([spreads[1] / spreads[0] - 1], "+.1%") if spreads[0] else listed(spreads)
    yield "spread", rises(spreads, error[0]), words
    tails = [low.values[1], CVaR(0.9).evaluate(high.outcomes, fronts[-1].probabilities, "min")]
    yield "cross", falls(tails, error[1]), listed([tails[1] / tails[0] - 1], "+.2%")
    rise, fall = (
        np.array([measure(front)[-1] - measure(front)[0] for front in fronts])
        for measure in (spillage, reserve_cost)
    )
    yield "less spillage", rises(rise), listed(rise, "+,.0f", ", ")
    yield "more reserve", falls(fall, error[0]), listed(fall, "+,.0f", ", ")


def distance_ratio(distances: pd.Series, error: np.ndarray) -> Finding:
    """Each distance may be off by the points' error, which leaves the ratio in an interval."""
    far, near, off = distances["No limit"], distances["p = 10%"], np.linalg.norm(error)
    low, high = (far - off) / (near + off), (far + off) / (near - off) if near > off else np.inf
    verdict = agrees([low, high], PRINTED_RATIO)
    if verdict is Verdict.FAILS:
        nearest = agrees(np.clip(PRINTED_RATIO, low, high), PRINTED_RATIO)
        verdict = all_of(nearest, Verdict.UNCLEAR)
    return "ratio", verdict, f"{far / near:.1f} times"

"""Paterakis et al. (2018): Figs. 3 to 11, Table V, and a verdict on each finding of section V.B."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

import pareto
from pareto import Front, plots
from studies import paterakis_figures as figures
from studies import paterakis_findings as verdicts
from studies import public_data
from studies.findings import Finding, Paper, Run

NONE = "No providers"
# Table V: continuous and integer variables, constraints; seconds for the pay-off table, a point.
TABLE_V = {
    "A": (511679, 2788, 174917, 114, 31),
    "B": (541799, 7588, 189757, 162, 36),
    "C": (1023813, 5576, 351226, 536, 110),
    "D": (1084052, 15176, 380905, 823, 343),
}
SMALL = {"system": "small", "hours": 4}
# The windiest 15th of each quarter, by the forecast, and a calm one.
CALM = "2020-10-15"
DAYS = ("2020-01-15", "2020-04-15", "2020-07-15", CALM, "2020-11-15")
# Section V.B.3: providers manage this share of the load.
PROVIDED = 0.47


@dataclass(frozen=True)
class Size:
    points: int
    # Without providers, and with them.
    tolerances: tuple[float, float]
    # The sweeps of α and p, without the defaults that end them.
    confidences: tuple[float, ...] = (0.9,)
    participations: tuple[float, ...] = (0.1,)
    # That of a real day's single optima, as a share of the ranges without providers.
    optima: float = 0.01

    @property
    def fine(self) -> int:
        """The points of the grid on which methods are compared, which has half the step."""
        return 2 * self.points - 1


FULL = Size(11, (0.01, 0.01), (0.9, 0.95), (0.1, 0.2, 0.3))
# RTS-GMLC's relaxation is weak, so a real day has every other limit and the ends of each sweep.
# Providers link the hours, which makes each LP of the tree ten times as slow.
DAY = Size(6, (0.02, 0.2), optima=0.07)
QUICK = Size(3, (0.01, 0.01))
# The calm day's front is too short to prove a share of it, so its tolerances are in dollars.
CALM_DAY = Size(6, (500, 1000))


def real_day(day: str) -> Mapping[str, pd.DataFrame]:
    """RTS-GMLC's area 1. Its largest loads become providers, on the paper's terms."""
    folder = public_data.folder() / "data" / "rts_gmlc"
    tables = pareto.load_tables("reserve-market", folder, area=1, day=day)
    loads = tables["loads"].merge(tables["buses"]).query("area == '1'")["load"]
    energy = tables["demand"].groupby("load")["demand"].sum()[loads]
    shares = energy.sort_values(ascending=False, kind="stable").cumsum() / energy.sum()
    chosen = shares.index[: (shares - PROVIDED).abs().argmin() + 1]
    terms = pareto.load_tables("reserve-market", system="small")["providers"]
    return {**tables, "providers": terms.iloc[[0] * len(chosen)].assign(load=chosen.to_numpy())}


class Variants:
    """Solves each variant of one case once."""

    def __init__(self, run: Run) -> None:
        real = CALM_DAY if run.case == CALM else DAY
        self.run, self.size = run, QUICK if run.out.quick else real if run.real else FULL
        self.problem, self._solved = cache(self._problem), cache(self._front)
        self.optima = cache(self._optima)
        self.shape = SMALL if run.out.quick else {"system": run.case}
        if run.real:
            self.tables = real_day(run.case)
        else:
            self.tables = pareto.load_tables("reserve-market", **self.shape)

    def _problem(self, **changes: Any) -> pareto.Problem:
        if self.run.real:
            shape = {"hours": 2, "scenarios": 3} if self.run.out.quick else {"scenarios": 20}
            changes |= {"area": 1, **shape}
        return pareto.load("reserve-market", self.tables, **changes)

    def front(self, points: int = 0, **changes: Any) -> Front:
        tolerance = self.size.tolerances[changes.get("providers") != 0]
        return self._solved(points or self.size.points, tolerance, **changes)

    def _front(self, points: int, tolerance: float, **changes: Any) -> Front:
        return self.solve(self.problem(**changes), points=points, tolerance=tolerance)

    def ends(self, **changes: Any) -> Front | verdicts.Optima:
        """For verdicts that need only the ends. A front's other points are for the figures."""
        return self.optima(2, **changes) if self.run.real else self.front(**changes)

    def _optima(self, count: int, **changes: Any) -> verdicts.Optima:
        """A real day's plan of least expected cost, and then that of least CVaR.

        Proving a front's ends in both objectives takes far longer, and no verdict needs it.
        """
        if self.size is CALM_DAY:
            error = np.full(2, self.size.tolerances[1])
        else:
            error = self.size.optima * self.front(self.size.fine, providers=0).ranges
        problem = self.problem(**changes)
        goals = list(zip(problem.names, error, strict=True))[:count]
        found = (pareto.optimise(problem, {name: 1}, gap=gap).point for name, gap in goals)
        return verdicts.Optima(tuple(found), error)

    def without_providers(self) -> Front:
        """On a real day, this is every other limit of the fine grid."""
        if not self.run.real:
            return self.front(providers=0)
        fine = self.front(self.size.fine, providers=0)
        limits = set(sorted({limit for point in fine for limit in point.origins})[::2])
        points = (replace(own, origins=tuple(sorted(limits & set(own.origins)))) for own in fine)
        return replace(fine, points=tuple(point for point in points if point.origins))

    def solve(self, problem: pareto.Problem, method: str = "augmecon", **options: Any) -> Front:
        settings = {"tolerance": self.size.tolerances[0], "jobs": self.run.jobs, **options}
        if self.size is CALM_DAY:
            settings["tolerance"] = dict.fromkeys(problem.names, settings["tolerance"])
        front = self.run.out.front(problem, method, **settings)
        if not front.complete:
            raise pareto.IncompleteError(f"No verdict can rest on this front: {front.reason}.")
        return front


def examine(run: Run) -> Iterator[Finding]:
    """The sections that need the fewest solves come first."""
    variants = Variants(run)
    for section in (methods, recovery, limiting_factors, confidence, participation):
        yield from section(variants)
    if not run.real:
        run.out.table("table5", statistics(sizes(variants)))


def methods(variants: Variants) -> Iterator[Finding]:
    """Section V.B.2."""
    fine, run = variants.size.fine, variants.run
    exact = variants.front(fine, providers=0)
    raw = {"normalise": False, "polish_ends": False}
    weighted = variants.solve(variants.problem(providers=0), "weighted-sum", points=fine, **raw)
    if not run.real:
        both = {"AUGMECON": exact, "Weighted sum": weighted}
        run.out.figure("fig5", plots.plot_fronts(both, bound=False))
    yield from verdicts.methods(exact, weighted, fine)
    yield from verdicts.aversion(exact)


def recovery(variants: Variants) -> Iterator[Finding]:
    """Section V.B.1, with one provider."""
    cheapest = partial(variants.optima, 1) if variants.run.real else partial(variants.front, 2)
    free = cheapest(providers=1)
    strict = cheapest(providers=1, recovery_type=2, recovery_hours=2, interruptions=1)
    if not variants.run.real:
        variants.run.out.figure("fig3", figures.recovery(free))
        variants.run.out.figure("fig4", figures.recovery(strict))
    yield from verdicts.timing(free, strict)
    none = variants.front(variants.size.fine, providers=0)
    yield from verdicts.savings(none, free, cheapest(providers=1, recovery_rate=1.0))


def limiting_factors(variants: Variants) -> Iterator[Finding]:
    """Section V.B.3."""
    none, default = variants.without_providers(), variants.ends()
    yield from verdicts.inwards("providers", none, default)
    yield verdicts.integration(none, variants.front())
    whole = variants.ends(recovery_rate=1.0)
    yield from verdicts.inwards("rate", whole, default)
    dear = variants.ends(capacity_price=15, exercise_price=30)
    yield from verdicts.inwards("prices", dear, default)
    if not variants.run.real:
        out = variants.run.out
        rates = {NONE: none, "γ = 100%": whole, "γ = 90%": default}
        prices = {NONE: none, "15 and 30 €/MWh": dear, "5 and 10 €/MWh": default}
        out.figure("fig6", plots.plot_fronts(rates, bound=False))
        out.figure("fig7", figures.along_fronts(rates, reserves=False))
        out.figure("fig8", plots.plot_fronts(prices, bound=False))


def confidence(variants: Variants) -> Iterator[Finding]:
    """Section V.B.4."""
    levels = {f"α = {a:.2f}": variants.front(confidence=a) for a in variants.size.confidences}
    levels["α = 0.99"] = variants.front()
    if not variants.run.real:
        ends = {name: levels[name] for name in ("α = 0.90", "α = 0.99")}
        variants.run.out.figure("fig9", figures.distributions(ends))
        variants.run.out.figure("fig10", figures.along_fronts(levels, reserves=True))
    # The paper's solution 3 of 11 lies a fifth of the way along the grid.
    yield from verdicts.confidence(list(levels.values()), max((variants.size.points - 1) // 5, 1))


def participation(variants: Variants) -> Iterator[Finding]:
    """Section V.B.5."""
    limited = {
        f"p = {p:.0%}": variants.front(participation=p) for p in variants.size.participations
    }
    fronts = {NONE: variants.without_providers(), **limited, "No limit": variants.front()}
    centroids = pd.DataFrame(
        [front.values.mean(axis=0) for front in fronts.values()],
        pd.Index(list(fronts), name="front"),
        list(fronts[NONE].names),
    )
    centroids["distance"] = np.linalg.norm(centroids - centroids.loc[NONE], axis=1)
    if not variants.run.real:
        variants.run.out.figure("fig11", figures.with_close_up(fronts))
        variants.run.out.table("centroids", centroids, dict.fromkeys(centroids, ",.0f"))
    yield verdicts.distance_ratio(centroids["distance"], verdicts.errors(*fronts.values()))
    ends = [variants.ends(participation=p) for p in variants.size.participations]
    yield from verdicts.inwards("limits", *ends, variants.ends())


def sizes(variants: Variants) -> dict[str, tuple[pareto.Problem, Front]]:
    cases = {
        "A": (variants.problem(providers=0), variants.without_providers()),
        "B": (variants.problem(), variants.front()),
    }
    for case in () if variants.run.out.quick else "CD":
        problem = pareto.load("reserve-market", case=case, **variants.shape)
        # The paper's table times the pay-off table and one subproblem.
        cases[case] = (problem, variants.solve(problem, points=3))
    return cases


def statistics(cases: Mapping[str, tuple[pareto.Problem, Front]]) -> pd.DataFrame:
    """Our seconds are those of the whole front, its pay-off table included."""
    printed = ("continuous", "integer", "constraints", "seconds, pay-off table", "seconds a point")
    table = {
        case: {
            "continuous": (~problem.integer).sum(),
            "integer": problem.integer.sum(),
            "constraints": problem.A.shape[0],
            "points": len(front),
            "seconds": round(front.seconds),
            **{f"paper: {name}": n for name, n in zip(printed, TABLE_V[case], strict=True)},
        }
        for case, (problem, front) in cases.items()
    }
    return pd.DataFrame(table).rename_axis("quantity")


PAPER = Paper(
    problem="reserve-market",
    description=__doc__,
    claims=verdicts.CLAIMS,
    examine=examine,
    cases=("crete", "crete-even"),
    real_cases=DAYS,
    real_title="5 RTS-GMLC days",
)

if __name__ == "__main__":
    PAPER.main()

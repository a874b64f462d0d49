"""Times the evaluator on large samples, each case in a process of its own.

python -m studies.benchmarks.large_samples wind-farm | reserve-market | wide-lp
"""

import argparse
import resource
import sys
import time

import linopy
import numpy as np
import pandas as pd

import pareto


def farm(count: int, seed: int) -> pareto.Problem:
    """The README's model."""
    days = pd.RangeIndex(count, name="day")
    wind = pd.Series(100 * np.random.default_rng(seed).beta(4, 3, count), days)
    model = linopy.Model()
    sold = model.add_variables(lower=0, upper=100, name="sold")
    bought = model.add_variables(lower=0, coords=[days], name="bought")
    model.add_constraints(sold - bought <= wind, name="delivery")
    return pareto.mean_risk(model, profit=50 * sold - 80 * bought, risk=pareto.CVaR(0.9))


def wind_farm() -> None:
    """Seven plans of the README's model on a million scenarios, against building those alone."""
    calls: list[float] = []

    def build(count: int, seed: int) -> pareto.Problem:
        started = time.monotonic()
        problem = farm(count, seed)
        calls.append(time.monotonic() - started)
        return problem

    front, started = pareto.solve(build(2000, 0), points=7), time.monotonic()
    table = pareto.validate(front, build, scenarios=1_000_000).to_frame()
    report(f"{len(table)} plans", started)
    for count, times in ((100_000, 10), (1_000_000, 1)):
        calls.clear()
        for seed in range(times):
            build(count, seed)
        print(f"Building alone, {times} x {count:,}: {sum(calls):.1f} s")


def reserve_market() -> None:
    """One plan of case A on 20,000 scenarios."""
    problem = pareto.load("reserve-market", case="A")
    point, started = pareto.solve(problem, points=2)[0], time.monotonic()
    table = pareto.evaluate(point, problem, scenarios=20_000).to_frame()
    report(f"{table['unsolved'].item()} scenarios unsolved", started)


def wide_lp() -> None:
    """A front by `auto` of a newsvendor with 520 products and 500 scenarios."""
    random = np.random.default_rng(0)
    days, products = pd.RangeIndex(500, name="day"), pd.RangeIndex(520, name="product")
    levels = random.lognormal(0, 0.3, (500, 1)) * random.uniform(5, 15, (500, 520))
    model = linopy.Model()
    bought = model.add_variables(lower=0, coords=[products], name="bought")
    short = model.add_variables(lower=0, coords=[days, products], name="short")
    model.add_constraints(short + bought >= pd.DataFrame(levels, days, products))
    prices = pd.Series(random.uniform(1.5, 4, 520), products)
    cost = bought.sum() + (short * prices).sum("product")
    problem, started = pareto.mean_risk(model, cost, risk=pareto.CVaR(0.9)), time.monotonic()
    front = pareto.solve(problem, points=5, time_limit=300)
    report(f"{len(front)} points by {front.engine}, {front.reason or 'complete'}", started)


def report(what: str, started: float) -> None:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak / (1e9 if sys.platform == "darwin" else 1e6)
    print(f"{what}: {time.monotonic() - started:.1f} s, {gigabytes:.2f} GB", flush=True)


if __name__ == "__main__":
    cases = {"wind-farm": wind_farm, "reserve-market": reserve_market, "wide-lp": wide_lp}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", choices=cases)
    cases[parser.parse_args().case]()

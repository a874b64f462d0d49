"""Nguyen and Le (2015): Table V, Figs. 2 to 6, the front out of sample, and the verdicts."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

import pareto
from studies import nguyen_figures as figures
from studies import public_data
from studies.findings import (
    Claim,
    Finding,
    Paper,
    Run,
    agrees,
    all_of,
    falls,
    holds_if,
    listed,
    rises,
    write_whole,
)

DAYS = tuple(f"2024-{month:02}-15" for month in range(1, 13))
GENERATION = ("generators", "cost_segments")
BETA = 0.1
# The time for one try at an optimum, and each try's gap as a multiple of the first.
SECONDS, WIDENINGS = 90, (1.0, 3.0, 9.0, 27.0)
BASE = {
    "retail_price": 55,
    "price_factor": 1,
    "quantity_factor": 1,
    "battery": True,
    "contracts": True,
}
# Table V: the hours scheduled at each retail price.
TABLE_V = {
    "LC1": {50: "14, 17-18", 55: "14, 17-18", 60: "none"},
    "LC2": {50: "14, 17-18", 55: "17-18", 60: "none"},
    "LC3": {50: "17-18", 55: "none", 60: "none"},
    "LS1": dict.fromkeys((50, 55, 60), "9-11, 15-20"),
    "LS2": dict.fromkeys((50, 55, 60), "15-19"),
    "LS3": dict.fromkeys((50, 55, 60), "11, 17-20"),
}


@dataclass(frozen=True)
class Size:
    case: dict[str, Any]
    betas: tuple[float, ...]
    sweeps: dict[str, tuple[float, ...]]
    # Dollars for each unit of weight; at full size about 0.1% of the profit.
    gap: float
    points: int
    tolerance: float
    fresh_scenarios: int


# The retail prices are the paper's. Its text gives no values for the other sweeps.
FULL = Size(
    case={},
    betas=(0, BETA, 0.5, 1, 2),
    sweeps={
        "retail_price": (50, 55, 60),
        "price_factor": (0.5, 1, 2, 3),
        "quantity_factor": (0.5, 1, 1.5, 2),
    },
    gap=6.0,
    points=11,
    tolerance=0.01,
    fresh_scenarios=200,
)
# A real day has the same model and scenarios, and the ends of each sweep.
DAY = replace(
    FULL,
    betas=(0, BETA, 2),
    sweeps=FULL.sweeps | {"price_factor": (0.5, 1, 3), "quantity_factor": (0.5, 1, 2)},
    points=2,
    # On 15 March neither 0.01 nor 0.03 could be proven in time.
    tolerance=0.1,
)
QUICK = Size(
    case={"samples": 20, "scenarios": 4, "first_period": 17, "last_period": 22},
    betas=(BETA, 2),
    sweeps={"retail_price": (50, 55, 60), "price_factor": (1, 2), "quantity_factor": (0.5, 1)},
    gap=3.0,
    points=2,
    tolerance=0.1,
    fresh_scenarios=6,
)


class Optima:
    """Optima of E + β CVaR. Each is kept in the output folder, so that a rerun goes on."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.size = QUICK if run.out.quick else DAY if run.real else FULL
        if run.real:
            history = public_data.folder() / "data" / "ercot" / "hb_houston_2024.csv"
            self.tables = pareto.load_tables("microgrid", history, day=run.case)
        else:
            self.tables = pareto.load_tables("microgrid", case=run.case)
        if run.out.quick:
            # Their rows take half of the time that building a small case needs.
            self.tables = {**self.tables, **{name: self.tables[name][:0] for name in GENERATION}}
        self._load = lru_cache(8)(lambda **given: pareto.load("microgrid", self.tables, **given))

    def problem(self, **changes: Any) -> pareto.Problem:
        return self._load(**self.size.case | BASE | changes)

    def at(self, beta: float = BETA, **changes: Any) -> dict[str, Any]:
        # Larger offers are coarser steps, which the relaxation's bound cannot see.
        gap = self.size.gap * (1 + beta) * max(changes.get("quantity_factor", 1), 1) ** 2
        key = [BASE | changes, beta, gap]
        found = self.kept(key, lambda: _solve(self.problem(**changes), beta, gap))
        return {"beta": beta, "gap": gap, **BASE, **changes, **found}

    def kept(self, key: list[Any], compute: Callable[[], Any]) -> Any:
        inputs = [table.to_csv() for table in self.tables.values()]
        text = json.dumps([pareto.__version__, inputs, self.size.case, *key])
        file = self.run.out.folder / "optima" / f"{hashlib.sha256(text.encode()).hexdigest()}.json"
        if not file.exists():
            write_whole(file, json.dumps(compute()))
        return json.loads(file.read_text())


def _solve(problem: pareto.Problem, beta: float, gap: float) -> dict[str, Any]:
    """A gap that cannot be proven in time is widened, and the verdicts allow for that."""
    weights = {"expected_profit": 1, "cvar": beta}
    for allowed in gap * np.array(WIDENINGS):
        with suppress(pareto.IncompleteError):
            optimum = pareto.optimise(problem, weights, gap=allowed, time_limit=SECONDS)
            break
    else:
        raise pareto.IncompleteError(f"No optimum was proven, even to within ${allowed:,.0f}.")
    tables = optimum.point.tables
    items = tables["profit"].set_index("item")["expected"]
    offers = tables.get("contracts", pd.DataFrame(columns=["contract", "period", "scheduled"]))
    scheduled = offers[offers.scheduled.astype(bool)].groupby("contract").period
    return {
        **dict(zip(problem.names, optimum.point.values, strict=True)),
        "gap": allowed,
        "value": optimum.value,
        "bound": optimum.bound,
        "curtailment_payments": abs(items.get("curtailment_payments", 0.0)),
        "shifting_payments": abs(items.get("shifting_payments", 0.0)),
        "periods": tables["bids"].period.tolist(),
        "bids": tables["bids"].bid_mw.tolist(),
        "scheduled": {contract: periods.tolist() for contract, periods in scheduled},
    }


def sweep(optima: Optima, name: str) -> pd.DataFrame:
    """Figs. 2 and 3. The gain is the expected profit with contracts less that without."""
    rows = []
    for value in optima.size.sweeps[name]:
        row = optima.at(**{name: value})
        without = optima.at(retail_price=row["retail_price"], contracts=False)
        gain = row["expected_profit"] - without["expected_profit"]
        rows.append({**row, "gain": gain, "gain_gap": row["gap"] + without["gap"]})
    return pd.DataFrame(rows)


def risk_aversion(optima: Optima, *cases: dict[str, Any]) -> pd.DataFrame:
    """Figs. 4 to 6."""
    return pd.DataFrame([optima.at(beta, **case) for case in cases for beta in optima.size.betas])


def schedules(retail: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (
            contract,
            row.retail_price,
            spans(row.scheduled.get(contract, [])),
            printed[row.retail_price],
        )
        for contract, printed in TABLE_V.items()
        for row in retail.itertuples()
        if row.retail_price in printed
    ]
    return pd.DataFrame(rows, columns=["contract", "retail price", "ours", "paper"])


def spans(periods: list[int]) -> str:
    runs = np.split(periods, np.flatnonzero(np.diff(periods) > 1) + 1) if periods else []
    return (
        ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs) or "none"
    )


def retail_findings(retail: pd.DataFrame) -> Iterator[Finding]:
    """Table V and Fig. 2."""
    table, error = schedules(retail), retail.gain_gap.max()
    same = table.ours == table.paper
    yield "table", holds_if(same.all()), f"{same.sum()} of {same.size} schedules are the same"
    offers = [scheduled_offers(own, "LC") for own in retail.scheduled]
    yield "ends", holds_if(min(offers[:-1]) > 0 == offers[-1]), listed(offers)
    curtailment, shifting = retail.curtailment_payments, retail.shifting_payments
    yield "curtailment", falls(curtailment, error), listed(curtailment)
    yield "shifting", agrees(shifting, shifting.iloc[0]), listed(shifting)
    yield "gain", falls(retail.gain, error), listed(retail.gain)


def scheduled_offers(scheduled: dict[str, list[int]], kind: str) -> int:
    return sum(len(periods) for name, periods in scheduled.items() if name.startswith(kind))


def offer_findings(price: pd.DataFrame, quantity: pd.DataFrame) -> Iterator[Finding]:
    """Fig. 3."""
    yield "price", falls(price.gain, price.gain_gap.max()), listed(price.gain)
    curtailment, shifting = (
        [scheduled_offers(own, kind) for own in price.scheduled] for kind in ("LC", "LS")
    )
    yield "cheap", holds_if(curtailment[0] > 0 == curtailment[-1]), listed(curtailment)
    yield "dear", falls(shifting), listed(shifting)
    payments = quantity.curtailment_payments + quantity.shifting_payments
    error = quantity.gain_gap.max()
    yield "quantity", rises(quantity.gain, error), listed(quantity.gain)
    yield "payments", rises(payments, error), listed(payments)


def risk_findings(optima: Optima, risk: pd.DataFrame) -> Iterator[Finding]:
    """Figs. 4 to 6."""
    base, bare = (figures.case_of(risk, name) for name in list(figures.CASES)[:2])
    verdicts = [
        all_of(falls(rows.expected_profit, rows.gap.max()), rises(rows.cvar, rows.gap.max()))
        for _, rows in risk.groupby(["retail_price", "contracts", "battery"])
    ]
    ends = base.iloc[[0, -1]]
    yield "aversion", all_of(*verdicts), f"{listed(ends.expected_profit)} and {listed(ends.cvar)}"
    for resource in ("battery", "contracts"):
        pair = pd.DataFrame([optima.at(**{resource: used}) for used in (False, True)])
        profit = pair.expected_profit
        yield resource, rises(profit, pair.gap.sum()), f"by {listed(np.diff(profit))}"

    forecast = optima.tables["forecast"].set_index("period").loc[base.periods.iloc[0]]
    premium = (forecast.day_ahead_price - forecast.real_time_price).to_numpy()
    bids = [np.array(optima.at(contracts=used)["bids"]) for used in (False, True)]
    cheap, dear = ([own[hours].sum() for own in bids] for hours in (premium < 0, premium > 0))
    changes = listed([*np.diff(cheap), *np.diff(dear)], "+.1f", " and ")
    yield "arbitrage", all_of(falls(cheap), rises(dear)), changes
    sales = [np.array(rows.bids.tolist())[[0, -1]] @ (premium > 0) for rows in (base, bare)]
    yield "sales", all_of(*map(falls, sales)), " and ".join(map(listed, sales))


def out_of_sample(optima: Optima) -> Finding:
    run, size, problem = optima.run, optima.size, optima.problem()
    settings = {"points": size.points, "jobs": run.jobs, "time_limit": 2 * SECONDS}
    for widening in WIDENINGS:
        front = run.out.front(problem, tolerance=min(size.tolerance * widening, 0.5), **settings)
        if front.complete:
            break

    def validate() -> Any:
        result = pareto.validate(front, problem.resample(size.fresh_scenarios, 1), jobs=run.jobs)
        if reason := front.reason or result.reason:
            raise pareto.IncompleteError(f"The front or its validation stopped: {reason}.")
        if not run.real:
            run.out.table("out_of_sample", result.to_frame())
            run.out.figure("out_of_sample", result.plot())
        return result.to_frame().to_dict("list")

    safest = pd.DataFrame(optima.kept([front.values.tolist(), size.fresh_scenarios], validate))
    seen, low, high = safest[["cvar_in_sample", "cvar_low", "cvar_high"]].iloc[-1]
    words = f"{listed([seen])} in sample, {listed([low, high], between=' to ')} out of it"
    words += f" (tolerance {front.tolerance:.2g})" * (front.tolerance > FULL.tolerance)
    return "reliable", holds_if(low <= seen <= high), words


def examine(run: Run) -> Iterator[Finding]:
    out, optima = run.out, Optima(run)
    retail = sweep(optima, "retail_price")
    yield from retail_findings(retail)
    price, quantity = sweep(optima, "price_factor"), sweep(optima, "quantity_factor")
    yield from offer_findings(price, quantity)
    cases = [{}, {"contracts": False}]
    if not run.real:
        cases += [{**case, "retail_price": 50} for case in cases] + [{"battery": False}]
    risk = risk_aversion(optima, *cases)
    yield from risk_findings(optima, risk)
    if not run.real:
        sweeps = dict(zip(optima.size.sweeps, (retail, price, quantity), strict=True))
        out.table("table5", schedules(retail))
        out.figure("fig2", figures.payments(sweeps, ["retail_price"]))
        out.figure("fig3", figures.payments(sweeps, ["price_factor", "quantity_factor"]))
        out.figure("fig4", figures.trade_offs(risk))
        out.figure("fig5", figures.resources(risk))
        out.figure("fig6", figures.bids(risk))
        table = pd.concat([*sweeps.values(), risk]).drop_duplicates(["beta", *BASE])
        out.table("optima", table.drop(columns=["periods", "bids", "scheduled", "gain_gap"]))
    yield out_of_sample(optima)


PAPER = Paper(
    problem="microgrid",
    description=__doc__,
    examine=examine,
    cases=("stand-in", "houston"),
    real_cases=DAYS,
    real_title="12 ERCOT days",
    claims={
        "table": Claim(
            "The hours in which each contract is scheduled (Table V)", fitted=("stand-in",)
        ),
        "ends": Claim(
            "Some curtailment offers are scheduled at retail prices of 50 and 55, and none at 60",
            "8 → 5 → 0",
        ),
        "curtailment": Claim("Curtailment payments fall as the retail price rises (Fig. 2)"),
        "shifting": Claim("Shifting payments barely change with the retail price"),
        "gain": Claim("The gain from contracts falls as the retail price rises"),
        "price": Claim("The gain falls as p rises (Fig. 3a)", any_data=True),
        "cheap": Claim("Curtailment offers are scheduled only at a small p"),
        "dear": Claim("Fewer shifting offers are scheduled as p rises"),
        "quantity": Claim("The gain rises with q (Fig. 3b)"),
        "payments": Claim("Payments for contracts rise with q"),
        "aversion": Claim("Expected profit falls and CVaR rises with β (Fig. 4)", any_data=True),
        "battery": Claim("The battery raises the profit (Fig. 5)", any_data=True),
        "contracts": Claim("The contracts raise the profit (Fig. 5)", any_data=True),
        "arbitrage": Claim(
            "Contracts lower day-ahead sales (MWh) where that price is below the real-time one, "
            "and raise them where it is above (Fig. 6)"
        ),
        "sales": Claim(
            "Where the day-ahead price is the higher, those sales fall as β rises (with and "
            "without contracts)"
        ),
        "reliable": Claim(
            "100 scenarios suffice: the safest plan keeps its CVaR on fresh scenarios"
        ),
    },
)

if __name__ == "__main__":
    PAPER.main()

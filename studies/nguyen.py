"""Nguyen and Le (2015): Table V, Figs. 2 to 6, and the front out of sample."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import pareto
from pareto.io.folders import staging
from pareto.plots.validation import plot_validation
from pareto.runtime.fingerprint import model_digest
from studies import nguyen_figures as figures
from studies.common import Output, start

BETA = 0.1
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


FULL = Size(
    case={},
    betas=(0, BETA, 0.5, 1, 2),
    sweeps={
        "retail_price": (50, 55, 60, 65),
        "price_factor": (0.5, 1, 2, 3),
        "quantity_factor": (0.5, 1, 1.5, 2),
    },
    gap=6.0,
    points=11,
    tolerance=0.01,
    fresh_scenarios=200,
)
QUICK = Size(
    case={"samples": 20, "scenarios": 4, "first_period": 17, "last_period": 22},
    betas=(BETA, 2),
    sweeps={"retail_price": (50, 55), "price_factor": (1, 2), "quantity_factor": (0.5, 1)},
    gap=3.0,
    points=2,
    tolerance=0.1,
    fresh_scenarios=6,
)


class Runs:
    """Optima of E + β CVaR. Each is kept in the output folder, so that a rerun goes on."""

    def __init__(self, out: Output, size: Size) -> None:
        self.out, self.size = out, size
        self._load = cache(self._build)

    def problem(self, **changes: Any) -> pareto.Problem:
        return self._load(**BASE | changes)

    def optimum(self, beta: float = BETA, **changes: Any) -> dict[str, Any]:
        problem = self.problem(**changes)
        # Larger offers are coarser steps, which the relaxation's bound cannot see.
        gap = self.size.gap * (1 + beta) * max(changes.get("quantity_factor", 1), 1) ** 2
        found = self.kept([model_digest(problem), beta, gap], lambda: _solve(problem, beta, gap))
        return {"beta": beta, **BASE, **changes, **found}

    def kept(self, key: list[Any], compute: Callable[[], Any]) -> Any:
        digest = hashlib.sha256(json.dumps([pareto.__version__, *key]).encode()).hexdigest()
        file = self.out.folder / "optima" / f"{digest[:16]}.json"
        if not file.exists():
            text = json.dumps(compute())
            with staging(file.parent) as scratch:
                (scratch / file.name).write_text(text)
        return json.loads(file.read_text())

    def _build(self, **parameters: Any) -> pareto.Problem:
        return pareto.load("microgrid", **self.size.case, **parameters)


def _solve(problem: pareto.Problem, beta: float, gap: float) -> dict[str, Any]:
    optimum = pareto.optimise(problem, {"expected_profit": 1, "cvar": beta}, gap=gap)
    tables = optimum.point.tables
    items = tables["profit"].set_index("item")["expected"]
    offers = tables.get("contracts", pd.DataFrame(columns=["contract", "period", "scheduled"]))
    scheduled = offers[offers.scheduled.astype(bool)].groupby("contract").period
    return {
        **dict(zip(problem.names, optimum.point.values, strict=True)),
        "value": optimum.value,
        "bound": optimum.bound,
        "curtailment_payments": abs(items.get("curtailment_payments", 0.0)),
        "shifting_payments": abs(items.get("shifting_payments", 0.0)),
        "periods": tables["bids"].period.tolist(),
        "bids": tables["bids"].bid_mw.tolist(),
        "scheduled": {contract: periods.tolist() for contract, periods in scheduled},
    }


def sweep(runs: Runs, name: str) -> pd.DataFrame:
    """Figs. 2 and 3. The gain is the expected profit with contracts less that without."""
    rows = []
    for value in runs.size.sweeps[name]:
        row = runs.optimum(**{name: value})
        without = runs.optimum(retail_price=row["retail_price"], contracts=False)
        rows.append({**row, "gain": row["expected_profit"] - without["expected_profit"]})
    return pd.DataFrame(rows)


def risk_aversion(runs: Runs) -> pd.DataFrame:
    """Figs. 4 to 6."""
    cases = [{"retail_price": price, "contracts": on} for price in (55, 50) for on in (True, False)]
    cases.append({"battery": False})
    return pd.DataFrame([runs.optimum(beta, **case) for case in cases for beta in runs.size.betas])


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


def out_of_sample(runs: Runs) -> pd.DataFrame:
    out, size, problem = runs.out, runs.size, runs.problem()
    front = out.front(problem, points=size.points, tolerance=size.tolerance)

    def validate() -> Any:
        result = pareto.validate(front, problem.resample(size.fresh_scenarios, 1))
        if not result.complete:
            raise pareto.IncompleteError(f"The validation stopped: {result.reason}.")
        return result.to_frame().to_dict("list")

    key = [model_digest(problem), front.values.tolist(), size.fresh_scenarios]
    table = pd.DataFrame(runs.kept(key, validate)).rename_axis("point")
    out.table("out_of_sample", table)
    out.figure("out_of_sample", plot_validation(front, table, 0.95))
    return table


def findings(
    sweeps: dict[str, pd.DataFrame], risk: pd.DataFrame, fresh: pd.DataFrame
) -> pd.DataFrame:
    """Each finding compares a quantity before and after a change."""
    base, bare, unstored = (figures.case_of(risk, name) for name in figures.CASES)
    retail, price, quantity = sweeps.values()
    sales, bare_sales = (
        [pd.Series(row.bids, row.periods).loc[14:18].sum() for row in part.itertuples()]
        for part in (base, bare)
    )
    at_beta = [part.set_index("beta").expected_profit[BETA] for part in (base, bare, unstored)]
    claims = [
        ("Expected profit falls with risk aversion", base.expected_profit, "falls"),
        ("CVaR rises with risk aversion", base.cvar, "rises"),
        ("Sales bid in hours 14 to 18 fall with risk aversion (MWh)", sales, "falls"),
        ("Without contracts they fall too (MWh)", bare_sales, "falls"),
        ("Contracts raise the expected profit", [at_beta[1], at_beta[0]], "rises"),
        ("The battery raises the expected profit", [at_beta[2], at_beta[0]], "rises"),
        ("Curtailment payments fall with the retail price", retail.curtailment_payments, "falls"),
        ("Shifting payments stay within 10% as it rises", retail.shifting_payments, "stays"),
        ("The gain falls with the retail price", retail.gain, "falls"),
        ("The gain falls with the price factor", price.gain, "falls"),
        ("The gain rises with the quantity factor", quantity.gain, "rises"),
        (
            "The safest plan's CVaR falls out of sample",
            fresh[["cvar_in_sample", "cvar"]].iloc[-1],
            "falls",
        ),
    ]
    rows = []
    for text, values, direction in claims:
        before, *_, after = values
        tests = {"falls": after < before - 1e-6, "rises": after > before + 1e-6}
        holds = tests.get(direction, abs(after - before) <= 0.1 * abs(before))
        rows.append((text, before, after, holds))
    return pd.DataFrame(rows, columns=["finding", "before", "after", "holds"])


def main(argv: Sequence[str] | None = None) -> None:
    out = start(argv, __doc__)
    runs = Runs(out, QUICK if out.quick else FULL)
    sweeps = {name: sweep(runs, name) for name in runs.size.sweeps}
    out.table("table5", schedules(sweeps["retail_price"]))
    out.figure("fig2", figures.payments(sweeps, ["retail_price"]))
    out.figure("fig3", figures.payments(sweeps, ["price_factor", "quantity_factor"]))
    risk = risk_aversion(runs)
    out.figure("fig4", figures.trade_offs(risk))
    out.figure("fig5", figures.resources(risk))
    out.figure("fig6", figures.bids(risk))
    optima = pd.concat([*sweeps.values(), risk]).drop_duplicates(["beta", *BASE])
    out.table("optima", optima.drop(columns=["periods", "bids", "scheduled"]))
    out.table("findings", findings(sweeps, risk, out_of_sample(runs)))


if __name__ == "__main__":
    main()

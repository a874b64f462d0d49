"""The front of the Brazilian hydrothermal system over three months, on its whole scenario tree.

    python -m studies.benchmarks.brazil FOLDER [--risk nested] [--years 82]

The system is that of Shapiro, Tekaya, da Costa and Soares (2013), and FOLDER has its tables as
msppy publishes them. Each month after January draws one of 82 years of inflows, which makes 6,724
scenarios. The published least expected cost is 782,309.19.
"""

import argparse
import resource
import time
from pathlib import Path

import linopy
import numpy as np
import pandas as pd
import xarray as xr

import pareto

MONTHS = pd.Index(["JAN", "FEB", "MAR"], name="month")
REGIONS = pd.RangeIndex(4, name="region")
# Those of the published optimum, which are not the ones in hydro.csv.
JANUARY_INFLOWS = (39_717.564, 6_632.5141, 15_897.183, 2_525.2938)
DISCOUNT, SPILL_COST = 0.9906, 0.001


def inflows(folder: Path, years: int | None) -> tuple[xr.DataArray, pd.DataFrame]:
    """By scenario, month and region; and the tree, whose nodes are February's years."""
    tables = [pd.read_csv(folder / f"hist_{k}.csv", sep=";", index_col=0) for k in REGIONS]
    history = pd.concat(tables, axis=1, keys=REGIONS).dropna().iloc[:years]
    february, march = np.divmod(np.arange(len(history) ** 2), len(history))
    months = [
        np.tile(JANUARY_INFLOWS, (february.size, 1)),
        history.xs("FEB", axis=1, level=1).to_numpy()[february],
        history.xs("MAR", axis=1, level=1).to_numpy()[march],
    ]
    scenarios = pd.RangeIndex(february.size, name="scenario")
    tree = pd.DataFrame({"february": history.index[february]}, scenarios)
    return xr.DataArray(np.stack(months, axis=1), [scenarios, MONTHS, REGIONS]), tree


def build(
    folder: Path, risk: pareto.CVaR | pareto.Nested, years: int | None = None
) -> pareto.Problem:
    def table(name: str) -> pd.DataFrame:
        return pd.read_csv(folder / f"{name}.csv", index_col=0)

    def hydro(kind: str, column: str) -> xr.DataArray:
        return xr.DataArray(
            table("hydro").loc[[f"{kind}_{k}" for k in REGIONS], column].values, [REGIONS]
        )

    inflow, tree = inflows(folder, years)
    demand = xr.DataArray(table("demand").to_numpy()[: len(MONTHS)], [MONTHS, REGIONS])
    units = pd.concat([table(f"thermal_{k}").assign(region=k) for k in REGIONS], ignore_index=True)
    units, tiers = units.rename_axis("unit"), table("deficit").rename_axis("tier")
    source, sink = np.nonzero(limits := table("exchange").to_numpy())
    lines, time_axes = pd.RangeIndex(source.size, name="line"), [tree.index, MONTHS]

    model = linopy.Model()

    def variable(name: str, lower: object, upper: object, *axes: pd.Index) -> linopy.Variable:
        return model.add_variables(lower, upper, coords=[*time_axes, *axes], name=name)

    stored = variable("stored", 0, hydro("StoredEnergy", "UB"), REGIONS)
    turbined = variable("turbined", 0, hydro("hydro", "UB"), REGIONS)
    spilled = variable("spilled", 0, np.inf, REGIONS)
    thermal = variable("thermal", units.LB.to_xarray(), units.UB.to_xarray(), units.index)
    deficit = variable("deficit", 0, demand * tiers.DEPTH.to_xarray(), REGIONS, tiers.index)
    flow = variable("flow", 0, xr.DataArray(limits[source, sink], [lines]), lines)

    start = hydro("StoredEnergy", "INITIAL") * xr.DataArray(MONTHS == "JAN", [MONTHS])
    before = stored.shift(month=1).fillna(0)
    model.add_constraints(stored + turbined + spilled - before == inflow + start, name="water")
    for bus in range(5):
        imports = flow.isel(line=sink == bus).sum("line") - flow.isel(line=source == bus).sum(
            "line"
        )
        if bus in REGIONS:
            own = (turbined + deficit.sum("tier")).sel(region=bus, drop=True)
            own += thermal.isel(unit=(units.region == bus).to_numpy()).sum("unit")
            model.add_constraints(
                own + imports == demand.sel(region=bus, drop=True), name=f"balance_{bus}"
            )
        else:
            model.add_constraints(imports == 0, name="transit")
    wheeling = xr.DataArray(table("exchange_cost").to_numpy()[source, sink], [lines])
    monthly = (
        (thermal * units.OBJ.to_xarray()).sum("unit")
        + (deficit * tiers.OBJ.to_xarray()).sum(["region", "tier"])
        + (flow * wheeling).sum("line")
        + SPILL_COST * spilled.sum("region")
    )
    cost = (monthly * xr.DataArray(DISCOUNT ** np.arange(len(MONTHS)), [MONTHS])).sum("month")
    stages = {"month": {"JAN": "first", "FEB": "february", "MAR": "last"}}
    return pareto.mean_risk(model, cost, risk=risk, tree=tree, stages=stages)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--risk", choices=("total", "nested"), default="total")
    parser.add_argument("--confidence", type=float, default=0.9)
    parser.add_argument("--years", type=int, help="use only the first so many years")
    parser.add_argument("--jobs", type=int, default=2)
    given = parser.parse_args()
    risk = pareto.CVaR(given.confidence)
    started = time.monotonic()
    problem = build(
        given.folder, pareto.Nested(risk) if given.risk == "nested" else risk, given.years
    )
    print(problem, f"\nBuilt in {time.monotonic() - started:.0f} s", flush=True)
    front = pareto.solve(problem, points=11, tolerance=0.01, jobs=given.jobs)
    print(front, front.to_frame().to_string(), sep="\n")
    print(
        f"{time.monotonic() - started:.0f} s in all, {time.process_time():.0f} CPU s, "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GB, {front.solves} "
        "solves"
    )


if __name__ == "__main__":
    main()

"""Whether a robust CVaR gives safer bids than plain CVaR, in the model of wind_and_battery.py.

python examples/robust_bids.py

Each radius is fitted on April and May, and scored by the plain CVaR of its safest bids in June. The
best is fitted again on all three months. Only then are July to September used, to compare it with
plain CVaR. The other radii are shown there too, though nobody could have chosen by that.
"""

import pandas as pd
import xarray as xr
from wind_and_battery import RISK, SPRING, SUMMER, bidding, read

import pareto

FITTING, HELD_OUT = slice("2024-04", "2024-05"), slice("2024-06", "2024-06")
# A Wasserstein radius is in $/MWh, summed over the hours of a day.
RADII = {"total_variation": [0, 0.01, 0.02, 0.05, 0.1], "wasserstein": [0, 1, 3, 10, 30, 100]}


def safest(days: xr.Dataset, kind: str, radius: float) -> pareto.Point:
    """A bid gains or loses the spread between the two prices, so days differ by that."""
    spread = days.real_time_price - days.price
    risk = pareto.Robust(RISK, **{kind: radius}, features=spread if kind == "wasserstein" else None)
    return pareto.solve(bidding(days, risk=risk), points=2)[-1]


def tried(data: xr.Dataset, kind: str, fitting: slice, held_out: slice) -> pareto.Evaluation:
    plans = {radius: safest(data.sel(day=fitting), kind, radius) for radius in RADII[kind]}
    return pareto.evaluate(plans, bidding(data.sel(day=held_out)))


def main() -> dict[str, pd.DataFrame]:
    data, tables = read(), {}
    for kind in RADII:
        scores = tried(data, kind, FITTING, HELD_OUT).to_frame()["cvar"]
        summer = tried(data, kind, SPRING, SUMMER)
        gains = summer.differences(0)[["cvar", "cvar_low", "cvar_high", "expected_profit"]]
        table = pd.DataFrame({"june_cvar": scores, "summer_cvar": summer.to_frame()["cvar"]})
        tables[kind] = table.join(gains.add_prefix("gain_")).rename_axis(kind)
        print(
            tables[kind].round(), f"June chooses the radius {scores.round().idxmax():g}.", sep="\n"
        )
    return tables


if __name__ == "__main__":
    pd.set_option("display.width", 120, "display.max_columns", None)
    main()

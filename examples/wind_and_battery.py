"""Day-ahead bids for a wind farm with a battery, at ERCOT's Houston hub.

python examples/wind_and_battery.py
pareto backtest examples/wind_and_battery.py:august --points 5 --baseline naive

It reads the files of docs/reference/public-data.md. Prices are ERCOT's for 2024. The wind is that
of the RTS-GMLC plant 309_WIND_1 on the same dates of 2020, so it is modelled and does not move the
prices. The battery, the charge on deviations and the value of stored energy are made up.
"""

import os
from pathlib import Path

import linopy
import pandas as pd
import xarray as xr

import pareto
from pareto.authoring import History
from pareto.risk import RiskMeasure

WIND_MW, BATTERY_MW, BATTERY_MWH, EFFICIENCY = 148.3, 50.0, 200.0, 0.93
# In $/MWh: on top of the real-time price for straying from the bid; and for energy left in store.
DEVIATION, STORED_VALUE = 5.0, 20.0
SPRING, SUMMER = slice("2024-04", "2024-06"), slice("2024-07", "2024-09")
RISK = pareto.CVaR(0.9)
UNITS = {"expected_profit": "$", "cvar": "$"}


def read() -> xr.Dataset:
    """Both prices, and the wind with its day-ahead forecast, by day and hour."""
    default = Path(__file__).resolve().parents[2] / "shared"
    folder = Path(os.environ.get("PARETO_PUBLIC_DATA") or default) / "data"
    if not folder.is_dir():
        raise SystemExit("Set PARETO_PUBLIC_DATA as docs/reference/public-data.md describes.")
    hub = pd.read_csv(folder / "ercot/hb_houston_2024.csv")
    roles = {"time": "hour_beginning_local", "price": "da_usd_mwh", "real_time_price": "rt_usd_mwh"}
    history = History(hub[hub[roles["time"]].between("2024-04", "2024-10")], roles)
    tables = {role: history.days(role) for role in ("price", "real_time_price")}
    plant = pd.read_csv(folder / "rts_gmlc/wind_hourly_2020.csv", index_col=0, parse_dates=True)
    day, hour = plant.index.normalize() + pd.DateOffset(years=4), plant.index.hour + 1
    plant.index = pd.MultiIndex.from_arrays([day, hour], names=["day", "period"])
    tables["wind"] = plant["309_WIND_1_rt_mw"].unstack()
    tables["forecast"] = plant["309_WIND_1_da_mw"].unstack()
    arrays = xr.align(*map(xr.DataArray, tables.values()))
    return xr.Dataset(dict(zip(tables, arrays, strict=True))).rename(period="hour")


def bidding(days: xr.Dataset, start: float = 0.0, risk: RiskMeasure = RISK) -> pareto.Problem:
    """One bid for each hour, with these days as scenarios and `start` MWh in the battery.

    The battery is dispatched with knowledge of the whole day, which flatters every plan alike.
    """
    model, grid = linopy.Model(), [days.indexes["day"], days.indexes["hour"]]
    bid = model.add_variables(-BATTERY_MW, WIND_MW + BATTERY_MW, coords=grid[1:], name="bid")
    wind = model.add_variables(0, days.wind, name="wind")
    charge, discharge, stored, surplus, shortfall = (
        model.add_variables(0, most, coords=grid, name=name)
        for name, most in [
            ("charge", BATTERY_MW),
            ("discharge", BATTERY_MW),
            ("stored", BATTERY_MWH),
            ("surplus", float("inf")),
            ("shortfall", float("inf")),
        ]
    )
    # The first hour has `start` in place of the hour before.
    before = -1.0 * (days.hour > 1), stored.roll(hour=1)
    flows = (1, stored), before, (-EFFICIENCY, charge), (1 / EFFICIENCY, discharge)
    model.add_constraints(model.linexpr(*flows), "=", start * (days.hour == 1), name="battery")
    power = (1, wind), (1, discharge), (-1, charge), (-1, bid), (-1, surplus), (1, shortfall)
    model.add_constraints(model.linexpr(*power), "=", 0, name="delivery")
    hourly = model.linexpr(
        (days.price, bid),
        (days.real_time_price - DEVIATION, surplus),
        (-days.real_time_price - DEVIATION, shortfall),
        (STORED_VALUE * (days.hour == 24), stored),
    )
    profit = hourly.sum("hour") - STORED_VALUE * start
    return pareto.mean_risk(model, profit=profit, risk=risk)


def outlook(data: xr.Dataset, day: pd.Timestamp, count: int) -> xr.Dataset:
    """Scenarios for `day`: earlier days' prices, and its wind forecast with their errors.

    Bids are due on the morning before, so the last whole day that is known is two days back.
    """
    past = data.sel(day=pd.date_range(end=day - pd.Timedelta(days=2), periods=count).to_numpy())
    wind = past.wind - past.forecast + data.forecast.sel(day=day, drop=True)
    return past.assign(wind=wind.clip(0, WIND_MW))


def august(days: int = 31, scenarios: int = 30) -> dict:
    """The arguments of `pareto.backtest`."""
    data = read()
    policies = {"risk-neutral": lambda front: front[0], "knee": "knee", "safest": lambda f: f[-1]}
    return {
        "forecast": lambda day, start: bidding(outlook(data, day, scenarios), start),
        "actual": lambda day, start: bidding(data.sel(day=[day]), start),
        "periods": pd.date_range("2024-08-01", periods=days),
        "policies": policies | {"naive": lambda day, _: {"bid": data.forecast.sel(day=day)}},
        "state": 0.0,
        "carry": lambda solution: solution["stored"].iloc[-1],
    }


def main(out: str = "results/wind-and-battery", points: int = 5, **month: int) -> None:
    spring, summer = (data := read()).sel(day=SPRING), data.sel(day=SUMMER)
    front = pareto.solve(problem := bidding(spring), points=points).relabel(units=UNITS)
    naive = {"no bid": {"bid": 0}, "naive": {"bid": spring.wind.mean("day")}}
    held_out = pareto.evaluate({"front": front, **naive}, bidding(summer))
    run = pareto.backtest(**august(**month), points=points).relabel(units=UNITS)
    print(pareto.value_of_information(problem))
    front.save(f"{out}/front")
    for name, result in {"held-out": held_out, "backtest": run}.items():
        print(result.to_frame()[list(UNITS)].round())
        result.save(f"{out}/{name}", baseline="naive")


if __name__ == "__main__":
    main()

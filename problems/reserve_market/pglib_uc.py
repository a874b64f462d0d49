"""A case of the IEEE PES unit commitment benchmark pglib-uc as this problem's tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from pareto import InputError, Tables
from pareto.authoring import Source, read_text

from .added_wind import CERTAIN, add_wind
from .cost_curves import Curve, bids_for, must_run
from .data import ROUNDING, Settings
from .own_tables import only_case, own_table, unless_own

MINUTES = 60
Amount = Annotated[float, Field(ge=0, lt=1e12)]


class _Part(BaseModel):
    model_config = ConfigDict(extra="allow", allow_inf_nan=False)


class _Start(_Part):
    lag: Amount
    cost: Amount


class _Point(_Part):
    mw: Amount
    cost: float = Field(gt=-1e12, lt=1e12)


class _Thermal(_Part):
    name: str = ""
    must_run: bool
    power_output_minimum: Amount
    power_output_maximum: Amount
    ramp_up_limit: Amount
    ramp_down_limit: Amount
    ramp_startup_limit: Amount
    ramp_shutdown_limit: Amount
    time_up_minimum: Amount
    time_down_minimum: Amount
    power_output_t0: Amount
    unit_on_t0: bool
    time_up_t0: Amount
    time_down_t0: Amount
    startup: list[_Start] = Field(min_length=1)
    piecewise_production: list[_Point] = Field(min_length=1)

    @model_validator(mode="after")
    def _curve_spans_the_range(self) -> Self:
        output = np.array([point.mw for point in self.piecewise_production])
        ends = [self.power_output_minimum, self.power_output_maximum]
        if (np.diff(output) <= 1e-9).any() or np.abs(output[[0, -1]] - ends).max() > ROUNDING:
            raise ValueError("piecewise_production must rise from the minimum to the maximum")
        return self


class _Renewable(_Part):
    name: str = ""
    power_output_minimum: list[Amount]
    power_output_maximum: list[Amount]


class _Case(_Part):
    time_periods: int = Field(ge=1)
    demand: list[Amount]
    reserves: list[Amount] = []
    thermal_generators: dict[str, _Thermal]
    renewable_generators: dict[str, _Renewable] = {}

    @model_validator(mode="after")
    def _series_fit(self) -> Self:
        if len(self.demand) != self.time_periods:
            raise ValueError("demand needs a value for each of time_periods")
        for name, plant in self.renewable_generators.items():
            least, most = plant.power_output_minimum, plant.power_output_maximum
            if not len(least) == len(most) == self.time_periods or np.greater(least, most).any():
                raise ValueError(f"{name[:60]} needs a minimum up to its maximum in each period")
        return self


def select(sources: Sequence[Source]) -> list[Path]:
    files = [s for s in sources if isinstance(s, Path) and s.suffix.lower() == ".json"]
    return [file for file in files if '"thermal_generators"' in read_text(file)]


def convert(
    files: Sequence[Path], own: Mapping[str, Source], settings: Settings, notes: list[str]
) -> Tables:
    """One bus and one load, both named 1. What is changed is added to `notes`."""
    path = only_case(files)
    case = _read(path)
    thermal = {
        name: unit
        for name, unit in case.thermal_generators.items()
        if unit.piecewise_production[-1].mw > 0
    }
    if not thermal:
        raise InputError(f"{path} has no thermal generator with any output; add one.")
    parts = [case, *thermal.values(), *case.renewable_generators.values()]
    unknown = sorted({key[:30] for part in parts for key in part.model_extra or ()})
    absent = ["the start-up and shut-down ramps", *(f"the key {k}" for k in unknown[:10])]
    if any(case.reserves):
        absent.append("the reserve requirement (the scenarios set the reserves)")
    if count := sum(len(unit.startup) > 1 for unit in thermal.values()):
        absent.append(f"the hot and warm starts of {count} units (every start is cold)")
    notes.append(f"left out are {', '.join(absent)}")
    bids = bids_for(
        {
            name: Curve(*np.array([(p.mw, p.cost) for p in unit.piecewise_production]).T)
            for name, unit in thermal.items()
        }
    )
    notes += bids.notes
    units = _units(thermal, case.time_periods, notes)
    prices = units["unit"].map(bids.reserve_price)
    demand, forecasts = _net_of_renewables(path, case, set(own_table(own, "farms")["farm"]))
    tables = {
        "buses": pd.DataFrame({"bus": ["1"]}),
        "units": units.assign(up_price=prices, down_price=prices),
        "bids": bids.table,
        "loads": pd.DataFrame({"load": ["1"], "bus": "1", "lost_load_price": bids.lost_load_price}),
        "demand": pd.DataFrame(
            {"period": np.arange(demand.size) + 1, "load": "1", "demand": demand}
        ),
    }
    return {
        **unless_own(tables, own),
        **add_wind(own, case.time_periods, settings, notes, forecasts),
    }


def _read(path: Path) -> _Case:
    try:
        return _Case.model_validate_json(read_text(path))
    except ValidationError as error:
        fault = error.errors(include_input=False)[0]
        place = "".join(f", {str(step)[:60]}" for step in fault["loc"])
        message = fault["msg"].removeprefix("Value error, ")[:200]
        raise InputError(f"{path}{place}: {message}; correct it.") from None


def _units(thermal: Mapping[str, _Thermal], hours: int, notes: list[str]) -> pd.DataFrame:
    given = pd.DataFrame([dict(unit) for unit in thermal.values()])
    least, most = given["power_output_minimum"], given["power_output_maximum"]
    # The market's units start and stop within their ramps, so those must reach the least output.
    ramps = given[["ramp_up_limit", "ramp_down_limit"]]
    if count := ramps.lt(least, axis="index").any(axis="columns").sum():
        notes.append(f"the hourly ramps of {count} units are raised to their least output")
    # Rounded up, so that 60 times the rate is not a hair short of it.
    rates = np.nextafter(ramps.clip(lower=least, axis="index") / MINUTES, np.inf)
    on = given["unit_on_t0"]
    if count := (given["must_run"] & ~on).sum():
        notes.append(f"{count} units that must run are taken to be on at the start")
    units = pd.DataFrame(
        {
            "unit": list(thermal),
            "bus": "1",
            "min_output": least,
            "max_output": most,
            "ramp_up": rates["ramp_up_limit"],
            "ramp_down": rates["ramp_down_limit"],
            "min_up": given["time_up_minimum"],
            "min_down": given["time_down_minimum"],
            "start_cost": [max(u.startup, key=lambda s: s.lag).cost for u in thermal.values()],
            "initially_on": on,
            "initial_hours": given["time_up_t0"].where(on, given["time_down_t0"]),
            "initial_output": given["power_output_t0"].clip(least, most) * (on | given["must_run"]),
        }
    )
    must_run(units, given["must_run"], hours)
    return units


def _net_of_renewables(
    path: Path, case: _Case, uncertain: set[str]
) -> tuple[np.ndarray, pd.DataFrame]:
    """Demand less the output that must be taken, and by hour what may be taken besides."""
    demand, optional = np.array(case.demand), np.zeros(case.time_periods)
    forecasts = {}
    for name, plant in case.renewable_generators.items():
        if name in uncertain:
            forecasts[name] = np.array(plant.power_output_maximum)
        else:
            demand -= plant.power_output_minimum
            optional += np.subtract(plant.power_output_maximum, plant.power_output_minimum)
    if demand.min() < -ROUNDING:
        raise InputError(
            f"{path}: in period {demand.argmin() + 1} the renewables' minimum exceeds the demand; "
            "correct one of them."
        )
    if optional.any():
        forecasts[CERTAIN] = optional.round(6)
    return demand.clip(min=0).round(6), pd.DataFrame(forecasts, range(case.time_periods))

"""Scenarios of load, wind speed and prices (section II-B)."""

import numpy as np
import pandas as pd
import xarray as xr

from pareto import InputError, Tables
from pareto.authoring import check_probabilities
from pareto.scenarios import fast_forward, latin_hypercube

from ..common.arrays import Floats
from ..common.checks import first_fault, missing_period, refuse_idle
from ..common.tables import array, axis
from .data import UNCERTAIN, MicrogridParameters

NAMES = [column.name for column in UNCERTAIN]
# In the order of NAMES.
ERRORS = ("load_error", "wind_error", "day_ahead_error", "real_time_error")
MAX_SAMPLED_VALUES = 10**8


def period_count(tables: Tables) -> int:
    given = [name for name in ("forecast", "scenarios") if len(tables[name])]
    if len(given) != 1:
        raise InputError(
            "The microgrid needs rows in one of the tables forecast and scenarios, but "
            + ("both have some; remove or empty one." if given else "neither has any.")
        )
    periods = np.unique(tables[given[0]]["period"])
    if missing := missing_period(periods):
        raise InputError(f"{given[0]} lacks period {missing}; number the periods 1, 2, ...")
    return len(periods)


def planning_scenarios(
    tables: Tables, parameters: MicrogridParameters, periods: pd.Index
) -> xr.Dataset:
    """The samples, or the user's scenarios, reduced to `parameters.scenarios`."""
    keep, given = parameters.scenarios, len(tables["scenarios"]) > 0
    if given:
        reason = "the table scenarios takes the place of sampling"
        refuse_idle(parameters, ("samples", "seed", *ERRORS), reason, "give a forecast instead")
        many = _from_table(tables["scenarios"]).sel(period=periods)
    elif keep > parameters.samples:
        raise InputError(f"scenarios={keep} exceeds samples={parameters.samples}; raise samples.")
    else:
        many = sample(tables, parameters, periods, parameters.samples, parameters.seed)
    if keep >= many.sizes["scenario"]:
        return many
    values = np.hstack([many[name].values for name in NAMES])
    chosen = fast_forward(values, keep, probabilities=many.probability.values, standardise=True)
    few = many.isel(scenario=chosen.indices).assign(probability=("scenario", chosen.probabilities))
    return few if given else few.assign_coords(scenario=np.arange(1, keep + 1))


def sample(
    tables: Tables, parameters: MicrogridParameters, periods: pd.Index, count: int, seed: int
) -> xr.Dataset:
    """Independent normal errors, in proportion to the size of each forecast."""
    forecast = tables["forecast"].set_index("period").loc[periods, NAMES].to_numpy()
    if count * forecast.size > MAX_SAMPLED_VALUES:
        raise InputError(
            f"{count:,} samples of {len(periods):,} periods exceed the limit of "
            f"{MAX_SAMPLED_VALUES:,} values; lower samples."
        )
    errors = np.array([getattr(parameters, name) for name in ERRORS])
    values = latin_hypercube(forecast, errors * np.abs(forecast), count, seed=seed)
    values = values.clip(min=[-np.inf if c.minimum is None else c.minimum for c in UNCERTAIN])
    return _dataset(values, np.full(count, 1 / count), np.arange(1, count + 1), periods)


def wind_power(speed: xr.DataArray, turbines: xr.Dataset) -> xr.DataArray:
    """(1): the power available from each kind of turbine, MW."""
    rising = (speed - turbines.cut_in_speed) / (turbines.rated_speed - turbines.cut_in_speed)
    rated = turbines["count"] * turbines.rated_mw
    return rising.clip(0, 1) * rated * (speed < turbines.cut_out_speed)


def _from_table(table: pd.DataFrame) -> xr.Dataset:
    names = axis(table["scenario"].unique(), "scenario")
    periods = pd.Index(np.unique(table["period"]), name="period")
    series = [array(table, name, names, periods) for name in NAMES]
    if gap := first_fault(series[0].isnull()):
        raise InputError(
            f"scenarios: scenario {gap['scenario']!r} lacks period {gap['period']}; add that row."
        )
    return _dataset(np.stack(series, axis=-1), _probabilities(table), names.to_numpy(), periods)


def _probabilities(table: pd.DataFrame) -> Floats:
    groups = table.groupby("scenario", sort=False)["probability"]
    chances = groups.first()
    if chances.isna().all():
        return np.full(len(chances), 1 / len(chances))
    for name in chances.index[groups.nunique() != 1][:1]:
        found = groups.get_group(name).dropna().unique().tolist()
        raise InputError(
            f"scenarios: scenario {name!r} needs one probability, but has {found or 'none'}."
        )
    return check_probabilities(chances.to_numpy(), len(chances), "scenarios: the probabilities")


def _dataset(
    values: Floats, probabilities: Floats, labels: np.ndarray, periods: pd.Index
) -> xr.Dataset:
    series = {name: (("scenario", "period"), values[..., i]) for i, name in enumerate(NAMES)}
    return xr.Dataset(
        {**series, "probability": ("scenario", probabilities)},
        coords={"scenario": labels, "period": periods.to_numpy()},
    )

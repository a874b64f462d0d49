"""Scenarios of load, wind speed and prices (section II-B)."""

import numpy as np
import pandas as pd
import xarray as xr

from pareto.definition import Tables
from pareto.errors import InputError
from pareto.labels import Floats
from pareto.risk import check_probabilities
from pareto.scenarios import fast_forward, latin_hypercube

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
    for place in np.flatnonzero(periods != np.arange(1, len(periods) + 1))[:1]:
        raise InputError(f"{given[0]} lacks period {place + 1}; number the periods 1, 2, ...")
    return len(periods)


def planning_scenarios(
    tables: Tables, parameters: MicrogridParameters, periods: pd.Index
) -> xr.Dataset:
    """The samples, or the user's scenarios, reduced to `parameters.scenarios`."""
    keep, given = parameters.scenarios, len(tables["scenarios"]) > 0
    if given:
        _refuse_sampling(parameters)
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


def _refuse_sampling(parameters: MicrogridParameters) -> None:
    for name in ("samples", "seed", *ERRORS):
        if getattr(parameters, name) != MicrogridParameters.model_fields[name].default:
            raise InputError(
                f"{name}={getattr(parameters, name)} has no effect, as the table scenarios takes "
                "the place of sampling; drop it, or give a forecast instead."
            )


def _from_table(table: pd.DataFrame) -> xr.Dataset:
    names, periods = table["scenario"].unique().astype(object), np.unique(table["period"])
    groups = table.groupby("scenario", sort=False)
    for name in names[groups.size().to_numpy() < len(periods)][:1]:
        absent = np.setdiff1d(periods, groups.get_group(name)["period"])[0]
        raise InputError(f"scenarios: scenario {name!r} lacks period {absent}; add that row.")
    rows = table.set_index(["scenario", "period"]).reindex(
        pd.MultiIndex.from_product([names, periods])
    )
    values = rows[NAMES].to_numpy().reshape(len(names), len(periods), -1)
    return _dataset(values, _probabilities(table), np.asarray(names), pd.Index(periods))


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

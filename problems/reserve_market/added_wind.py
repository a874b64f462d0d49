"""Wind scenarios for a published system that has none, from the user's table of farms."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pareto import InputError, Tables
from pareto.authoring import Source, check_size

from .data import Settings
from .own_tables import own_table
from .sampling import KEPT, daily_shape, draw_load_factors, samples_for, wind_table, wind_tables

# Days drawn for validation alone, and the most rows that they may fill.
HELD_OUT, HELD_OUT_ROWS = 1000, 1_000_000
# The one farm that stands for all of a system's own renewables that stay certain.
CERTAIN = "other renewables"


def add_wind(
    own: Mapping[str, Source],
    hours: int,
    settings: Settings,
    notes: list[str],
    forecasts: pd.DataFrame | None = None,
) -> Tables:
    """The tables of farms and wind, the user's included.

    `forecasts` has the MW of the system's own renewables by hour: those among the user's farms,
    and `CERTAIN`. They stand at bus 1.
    """
    forecasts = pd.DataFrame(index=range(hours)) if forecasts is None else forecasts
    farms = own_table(own, "farms")
    tables = {name: own_table(own, name) for name in ("wind", "wind_samples")}
    if len(tables["wind"]):
        if "scenarios" not in own:
            raise InputError(
                "The table wind needs a table scenarios, with the columns scenario and "
                "probability. Add it."
            )
        tables["scenarios"] = own_table(own, "scenarios")
    elif "scenarios" in own:
        raise InputError(
            "The table scenarios needs a table wind. Add that, or remove scenarios to have both "
            "drawn at random."
        )
    elif len(farms):
        drawn = _drawn(farms, forecasts, settings)
        tables = drawn | {name: table for name, table in tables.items() if len(table)}
        notes.append("the wind scenarios are a stand-in, drawn at random")
    elif (settings.scenarios or 1) > 1:
        raise InputError(
            f"scenarios is {settings.scenarios}, but this system has no uncertain wind. Put a "
            "table farms.csv (farm, bus, capacity) in a folder with it, and give that folder."
        )
    else:
        tables["scenarios"] = pd.DataFrame({"scenario": ["1"], "probability": 1.0})
        notes.append(
            "nothing is uncertain, so the front is one point; to add wind, put a table farms.csv "
            "(farm, bus, capacity) in a folder with it, and give that folder"
        )
    if CERTAIN in forecasts:
        available = forecasts[CERTAIN].to_numpy()
        certain = pd.DataFrame({"farm": [CERTAIN], "bus": "1", "capacity": available.max()})
        farms = pd.concat([farms, certain], ignore_index=True)
        day = pd.DataFrame(
            {"period": np.arange(hours) + 1, "farm": CERTAIN, "available": available}
        )
        for name, names in (
            ("wind", tables["scenarios"][["scenario"]]),
            ("wind_samples", tables["wind_samples"][["sample"]].drop_duplicates()),
        ):
            tables[name] = pd.concat(
                [tables[name], names.merge(day, how="cross")], ignore_index=True
            )
    return {**tables, "farms": farms}


def _drawn(
    farms: pd.DataFrame, forecasts: pd.DataFrame, settings: Settings
) -> dict[str, pd.DataFrame]:
    """The stand-in's process, around the system's own forecast of a farm if it has one."""
    hours, names = np.arange(len(forecasts)), farms["farm"]
    keep, capacity = settings.scenarios or KEPT, farms["capacity"].to_numpy()
    check_size("The wind", 4 * keep * hours.size * names.size)
    expected = np.tile(daily_shape(hours)[:, None], names.size)
    for place, name in enumerate(names):
        if name in forecasts:
            if forecasts[name].max() > capacity[place] or not capacity[place]:
                raise InputError(
                    f"The system's forecast for {name!r} reaches {forecasts[name].max():g} MW; "
                    "give it a positive capacity of at least that in the table farms."
                )
            # At exactly full output the process could never fall.
            expected[:, place] = np.minimum(forecasts[name] / capacity[place], 0.99)
    # The table of samples must stay quick to read.
    held_out = min(HELD_OUT, max(HELD_OUT_ROWS // expected.size, 2))
    # With streams of their own, the days held out are the same for any number of scenarios.
    samples, others = (
        capacity
        * draw_load_factors(expected, hours, count, np.random.default_rng([settings.seed, stream]))
        for stream, count in enumerate((samples_for(keep), held_out))
    )
    return {
        **wind_tables(samples, keep, names, settings.seed, samples[:, : settings.hours]),
        "wind_samples": wind_table(others, "sample", names),
    }

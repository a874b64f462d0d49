"""Checks that span columns or tables."""

import numpy as np
import pandas as pd

from pareto import InputError, Tables

SPANS = ("curtailment_offers", "shifting_offers", "recovery_periods")
RULES = {
    "turbines": ("cut_in_speed < rated_speed", "rated_speed <= cut_out_speed"),
    "generators": ("min_mw <= max_mw",),
    "batteries": (
        "min_soc <= initial_soc",
        "initial_soc <= max_soc",
        "capacity_mwh > 0",
        "charge_efficiency > 0",
        "discharge_efficiency > 0",
    ),
    **dict.fromkeys(SPANS, ("first_period <= last_period",)),
}


def check(tables: Tables, periods: int) -> None:
    for name, rules in RULES.items():
        for rule in rules:
            _require(name, tables[name], rule)
    for name in (*SPANS, "terms"):
        column = "period" if name == "terms" else "last_period"
        _require(name, tables[name], f"{column} <= {periods}", ", the number of periods")
    generators = tables["generators"]
    on = generators["initially_on"].to_numpy(dtype=bool)
    _require("generators", generators[on], "min_mw <= initial_mw <= max_mw", " when initially_on")
    _require("generators", generators[~on], "initial_mw == 0", " unless initially_on")
    _check_segments(generators, tables["cost_segments"])
    recovering = set(tables["recovery_periods"]["contract"])
    for contract in tables["shifting_offers"]["contract"]:
        if contract not in recovering:
            raise InputError(
                f"recovery_periods has no row for the shifting contract {contract!r}; "
                "add the periods to which its load may move."
            )


def _require(name: str, table: pd.DataFrame, rule: str, when: str = "") -> None:
    if table.empty:
        return
    for _, row in table[~table.eval(rule, engine="python")].head(1).iterrows():
        values = " and ".join(f"{word} {row[word]:g}" for word in rule.split() if word in row)
        label = table.iloc[:, 0].loc[row.name]
        raise InputError(
            f"{name}: {table.columns[0]} {label} has {values}, but needs {rule}{when}."
        )


def _check_segments(generators: pd.DataFrame, segments: pd.DataFrame) -> None:
    for unit in generators.itertuples():
        own = segments[segments["generator"] == unit.generator].sort_values("segment")
        width, room = own["width_mw"].sum(), unit.max_mw - unit.min_mw
        if not np.isclose(width, room, rtol=1e-6, atol=1e-9):
            raise InputError(
                f"cost_segments: the widths of {unit.generator} add up to {width:g} MW, but its "
                f"max_mw less min_mw is {room:g}; make them equal."
            )
        if not own["marginal_cost"].is_monotonic_increasing:
            raise InputError(
                f"cost_segments: the marginal costs of {unit.generator} are "
                f"{own['marginal_cost'].tolist()}; they must not fall, as the cheapest segment "
                "is always used first."
            )

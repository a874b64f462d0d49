"""Stepwise reward curves: the more is paid for each MWh, the more load is given up."""

from collections.abc import Mapping, Sequence
from typing import Any

import linopy
import pandas as pd
import xarray as xr

from pareto import InputError


def reward_curves(table: pd.DataFrame, owners: Mapping[str, Sequence[Any]]) -> xr.Dataset:
    """`reduction`, `reward` and `exists` by owner and step, for the owners' labels as given.

    A step is bought at the previous step's reward: that lower limit binds, since paying more buys
    nothing. A curve without a step of zero reduction gets one, as step 0.
    """
    keys = list(owners)
    steps = table.sort_values([*keys, "step"])
    _check_rising(steps, keys)
    paid = steps.groupby(keys)["reward"].shift(fill_value=0.0)
    steps = steps.assign(reward=paid)[[*keys, "step", "reduction", "reward"]]
    everyone = pd.MultiIndex.from_product(list(owners.values()), names=keys).to_frame(index=False)
    idle = steps.loc[steps["reduction"] == 0, keys].drop_duplicates()
    lacking = pd.concat([everyone, idle]).drop_duplicates(keep=False)
    steps = pd.concat([steps, lacking.assign(step=0, reduction=0.0, reward=0.0)])
    steps = steps.astype({"step": int, "reduction": float, "reward": float})
    curves = steps.set_index([*keys, "step"]).to_xarray().sortby("step")
    curves = curves.reindex({key: list(labels) for key, labels in owners.items()})
    return curves.fillna(0.0).assign(exists=curves["reduction"].notnull())


def _check_rising(steps: pd.DataFrame, keys: list[str]) -> None:
    def refuse(wrong: pd.Series, column: str, remedy: str) -> None:
        for row in steps[wrong].head(1).to_dict("records"):
            place = ", ".join(f"{key} {row[key]}" for key in [*keys, "step"])
            raise InputError(f"Table rewards, {place}: {column} is {row[column]:g}; {remedy}.")

    refuse(
        (steps["step"] == 0) & (steps["reduction"] > 0),
        "reduction",
        "step 0 means no reduction, so number the others from 1",
    )
    for column in ("reduction", "reward"):
        refuse(
            steps.groupby(keys)[column].diff() < 0,
            column,
            "it must not be below the previous step's (give totals, not increments)",
        )


def choose_step(model: linopy.Model, curves: xr.Dataset) -> linopy.LinearExpression:
    """The binaries `step`, of which each curve takes exactly one; 0 for a step that it lacks."""
    exists = curves["exists"]
    coords = [exists.get_index(name) for name in exists.dims]
    step = model.add_variables(coords=coords, name="step", mask=exists, binary=True).fillna(0)
    model.add_constraints(step.sum("step") == 1, name="one_step")
    return step

"""Checks on the arguments of the scenario tools."""

import numpy as np
from numpy.typing import ArrayLike

from pareto.base.checks import floats, whole
from pareto.base.labels import Floats
from pareto.errors import InputError

# 8 GB of numbers.
MAX_VALUES = 10**9


def finite(name: str, values: ArrayLike) -> Floats:
    array = floats(name, values)
    if array.size == 0:
        raise InputError(f"{name} is empty.")
    for place in np.argwhere(~np.isfinite(np.atleast_1d(array)))[:1]:
        value = np.atleast_1d(array)[tuple(place)]
        raise InputError(
            f"{name}{place.tolist()} is {'NaN' if np.isnan(value) else value}; "
            "fill or drop the missing values."
        )
    return array


def sample_count(count: int, width: int) -> int:
    if whole("count", count) * width > MAX_VALUES:
        raise InputError(
            f"{count:,} scenarios of {width:,} values exceed the limit of {MAX_VALUES:,} values; "
            "lower count."
        )
    return int(count)


def generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(whole("seed", seed, 0))


def like(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """`values` spread over the shape of one scenario."""
    array = finite(name, values)
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(
            f"{name} has shape {array.shape}; give one value or the shape {shape}."
        ) from None

"""The network's matrices: incidence, shift factors and cycles."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path

from pareto import InputError
from pareto.authoring import check_size

from ..common.arrays import Floats
from .system import System

MOST_ENTRIES = 10**8


@dataclass(frozen=True)
class Grid:
    # By line and bus: 1 at the sending bus, -1 at the receiving bus.
    incidence: xr.DataArray
    # By line and bus: the flow caused by 1 MW sent from the bus to the first bus.
    shift_factors: xr.DataArray
    # By cycle and line: weights under which the flows sum to zero.
    cycles: xr.DataArray


def read_grid(system: System) -> Grid:
    lines, buses = system.lines, system.buses
    axes = [lines.get_index("line"), buses]
    size = len(buses) * max(len(buses), lines.sizes["line"])
    check_size("The network's dense matrix", size, MOST_ENTRIES, "entries")
    ends = np.array([buses.get_indexer(lines[end].values) for end in ("from_bus", "to_bus")])
    reactance = lines.reactance.values.astype(float)
    _check(axes[0], buses, ends, reactance)
    incidence = np.eye(len(buses))[ends[0]] - np.eye(len(buses))[ends[1]]
    admitted = incidence[:, 1:] / reactance[:, None]
    factors = np.zeros_like(incidence)
    try:
        factors[:, 1:] = np.linalg.solve(incidence[:, 1:].T @ admitted, admitted.T).T
    except np.linalg.LinAlgError:
        raise InputError(
            "The lines' reactances cancel around a loop, so the flows are undetermined; correct "
            "the negative ones."
        ) from None
    drops = _cycles(ends, len(buses)) * reactance
    drops /= np.abs(drops).max(axis=1, keepdims=True, initial=0)
    return Grid(
        xr.DataArray(incidence, axes),
        xr.DataArray(factors, axes),
        xr.DataArray(drops, [pd.RangeIndex(len(drops), name="cycle"), axes[0]]),
    )


def at_buses(values: xr.DataArray, bus: xr.DataArray, buses: pd.Index) -> xr.DataArray:
    """`values` summed by bus; `bus` says where each unit, farm or load stands."""
    there = bus.values[:, None] == buses.to_numpy()
    others = [values.get_index(name) for name in values.dims if name not in bus.dims]
    return xr.DataArray(values.transpose(..., *bus.dims).values @ there, [*others, buses])


def _check(lines: pd.Index, buses: pd.Index, ends: np.ndarray, reactance: Floats) -> None:
    for line in np.flatnonzero(ends[0] == ends[1])[:1]:
        raise InputError(
            f"Line {lines[line]!r} runs from bus {buses[ends[0, line]]!r} to itself; "
            "correct or remove it in the lines table."
        )
    for line in np.flatnonzero(reactance == 0)[:1]:
        raise InputError(
            f"Line {lines[line]!r} has the reactance {reactance[line]:g}; give a positive one in "
            "the lines table, or merge its two buses."
        )
    _, island = connected_components(_links(ends, len(buses)), directed=False)
    mainland = island == np.bincount(island).argmax()
    if not mainland.all():
        raise InputError(
            f"The network is disconnected: no path of lines joins bus {buses[~mainland][0]!r} to "
            f"bus {buses[mainland][0]!r} ({(~mainland).sum()} of {len(buses)} buses are cut off). "
            "Add a line, or remove those buses."
        )


def _links(ends: np.ndarray, count: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(count, count))


def _cycles(ends: np.ndarray, count: int) -> Floats:
    """A short cycle for each line that closes one among the lines before it: ±1 by direction."""
    cycles = []
    joining: dict[tuple[int, int], tuple[int, int]] = {}
    for line, (sender, receiver) in enumerate(ends.T):
        hops, previous = shortest_path(
            _links(ends[:, :line], count),
            directed=False,
            unweighted=True,
            indices=receiver,
            return_predecessors=True,
        )
        if np.isfinite(hops[sender]):
            cycle, bus = np.zeros(ends.shape[1]), sender
            cycle[line] = 1
            while bus != receiver:
                step, direction = joining[previous[bus], bus]
                cycle[step], bus = direction, previous[bus]
            cycles.append(cycle)
        joining[sender, receiver], joining[receiver, sender] = (line, 1), (line, -1)
    return np.array(cycles).reshape(len(cycles), ends.shape[1])

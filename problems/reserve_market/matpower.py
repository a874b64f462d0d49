"""A MATPOWER case as this problem's tables, on the DC network that MATPOWER itself uses."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial

from pareto import InputError, Tables
from pareto.authoring import Source, check_size

from ..common.arrays import Floats
from ..common.tables import tidy
from .added_wind import add_wind
from .cost_curves import Curve, bids_for, must_run
from .data import Settings
from .matpower_file import is_case, read_matrices
from .own_tables import only_case, own_table, unless_own

# The columns that are used, from 0, under the names in MATPOWER's manual.
COLUMNS = {
    "bus": {"BUS_I": 0, "BUS_TYPE": 1, "PD": 2, "GS": 4, "BUS_AREA": 6},
    "gen": {"GEN_BUS": 0, "GEN_STATUS": 7, "PMAX": 8, "PMIN": 9},
    "branch": {
        "F_BUS": 0,
        "T_BUS": 1,
        "BR_X": 3,
        "RATE_A": 5,
        "TAP": 8,
        "SHIFT": 9,
        "BR_STATUS": 10,
    },
    "gencost": {"MODEL": 0, "STARTUP": 1, "SHUTDOWN": 2, "NCOST": 3},
}
RAMPS = slice(16, 19)
ISOLATED, PIECEWISE, POLYNOMIAL = 4, 1, 2
MOST_TERMS, LARGEST = 8, 1e12
# Fields that only describe the case.
DESCRIPTIVE = ("version", "baseMVA", "areas", "bus_name", "gen_name", "gentype", "genfuel")


def select(sources: Sequence[Source]) -> list[Path]:
    return [source for source in sources if isinstance(source, Path) and is_case(source)]


def convert(
    files: Sequence[Path], own: Mapping[str, Source], settings: Settings, notes: list[str]
) -> Tables:
    """One hour at the case's load, or `hours` of them. What is changed is added to `notes`."""
    path = only_case(files)
    matrices, fields = read_matrices(path)
    bus, gen, branch, gencost = (_frame(path, name, matrices[name]) for name in COLUMNS)
    _check(path, bus, gen, branch, gencost)
    hours = (
        int(own_table(own, "demand")["period"].max()) if "demand" in own else settings.hours or 1
    )
    live = bus["BUS_I"][bus["BUS_TYPE"] != ISOLATED]
    serving = (branch["BR_STATUS"] > 0) & branch["F_BUS"].isin(live) & branch["T_BUS"].isin(live)
    running = (gen["GEN_STATUS"] > 0) & gen["GEN_BUS"].isin(live)
    counts = {
        "isolated buses": len(bus) - len(live),
        "branches out of service": (~serving).sum(),
        "generators out of service": (~running).sum(),
        "generators with no active power": (running & (gen["PMAX"] <= 0)).sum(),
        "negative PMIN (raised to 0)": (running & (gen["PMAX"] > 0) & (gen["PMIN"] < 0)).sum(),
        "phase shifts": (serving & (branch["SHIFT"] != 0)).sum(),
        "ramp rates": (running & (matrices["gen"][:, RAMPS] > 0).any(axis=1)).sum(),
    }
    absent = ["reactive power, voltages, losses and angle limits"]
    absent += [f"{name}: {count}" for name, count in counts.items() if count]
    absent += [f"the field {name[:30]}" for name in fields if name not in DESCRIPTIVE][:10]
    notes.append(f"left out are {', '.join(absent)}")

    bus, gen = bus.loc[live.index], gen[running & (gen["PMAX"] > 0)].join(gencost)
    gen["PMIN"] = gen["PMIN"].clip(lower=0)
    # As in MATPOWER's DC model, a shunt's conductance is a load.
    load = pd.Series((bus["PD"] + bus["GS"]).to_numpy(), _names(bus["BUS_I"]))
    if gen.empty or not (load > 0).any():
        raise InputError(f"{path} needs a generator in service and a bus with load; add them.")
    curves = _curves(path, gen, matrices["gencost"][:, 4:], settings.cost_blocks, notes)
    units = _units(gen, -load[load < 0], hours)
    for unit in units.iloc[len(gen) :].itertuples():
        curves[unit.unit] = Curve(np.array([unit.max_output]), np.zeros(1))
    bids, load = bids_for(curves), load[load > 0]
    notes += bids.notes
    check_size(f"The demand of {path}", 3 * hours * load.size)
    axes = [pd.RangeIndex(1, hours + 1, name="period"), load.index.rename("load")]
    prices = units["unit"].map(bids.reserve_price)
    tables = {
        "buses": pd.DataFrame({"bus": _names(bus["BUS_I"]), "area": _names(bus["BUS_AREA"])}),
        "lines": _lines(path, branch[serving]),
        "units": units.assign(up_price=prices, down_price=prices),
        "bids": bids.table,
        "loads": pd.DataFrame(
            {"load": load.index, "bus": load.index, "lost_load_price": bids.lost_load_price}
        ),
        "demand": tidy(axes, demand=np.tile(load.to_numpy(), hours)),
    }
    return {**unless_own(tables, own), **add_wind(own, hours, settings, notes)}


def _frame(path: Path, name: str, matrix: Floats) -> pd.DataFrame:
    """Rows are numbered from 1, as in MATPOWER."""
    columns = COLUMNS[name]
    frame = pd.DataFrame(matrix[:, [*columns.values()]], np.arange(len(matrix)) + 1, [*columns])
    if name == "branch":
        frame["RATE_A"] = frame["RATE_A"].replace(np.inf, 0)
    for column, values in frame.items():
        _refuse(path, name, ~(values.abs() < LARGEST), f"{column} must be below {LARGEST:g}")
    return frame


def _refuse(path: Path, name: str, wrong: pd.Series, fault: str) -> None:
    if wrong.any():
        raise InputError(f"{path}, row {wrong.idxmax()} of {name}: {fault}; correct it.")


def _check(
    path: Path, bus: pd.DataFrame, gen: pd.DataFrame, branch: pd.DataFrame, gencost: pd.DataFrame
) -> None:
    numbers = bus["BUS_I"]
    _refuse(path, "bus", numbers.duplicated() | (numbers % 1 != 0), "BUS_I must be a new integer")
    for name, ends in (("gen", gen[["GEN_BUS"]]), ("branch", branch[["F_BUS", "T_BUS"]])):
        _refuse(path, name, ~ends.isin(set(numbers)).all(axis="columns"), "there is no such bus")
    _refuse(path, "gen", (gen["GEN_STATUS"] > 0) & (gen["PMIN"] > gen["PMAX"]), "PMIN exceeds PMAX")
    _refuse(path, "branch", branch["RATE_A"] < 0, "RATE_A is negative")
    costs = gencost[["STARTUP", "SHUTDOWN"]]
    _refuse(path, "gencost", (costs < 0).any(axis="columns"), "STARTUP or SHUTDOWN is negative")
    # A second set of rows would be the costs of reactive power.
    if len(gencost) not in (len(gen), 2 * len(gen)):
        raise InputError(
            f"{path} has {len(gen)} rows in gen and {len(gencost)} in gencost; give one for each."
        )


def _names(numbers: pd.Series) -> pd.Index:
    return pd.Index([f"{number:.0f}" for number in numbers])


def _lines(path: Path, branch: pd.DataFrame) -> pd.DataFrame:
    reactance = branch["BR_X"] * branch["TAP"].replace(0, 1)
    _refuse(path, "branch", reactance == 0, "BR_X must not be 0")
    return pd.DataFrame(
        {
            "line": [f"L{row}" for row in branch.index],
            "from_bus": _names(branch["F_BUS"]),
            "to_bus": _names(branch["T_BUS"]),
            "reactance": reactance.to_numpy(),
            "capacity": branch["RATE_A"].replace(0, np.inf).to_numpy(),
        }
    )


def _units(gen: pd.DataFrame, injections: pd.Series, hours: int) -> pd.DataFrame:
    """The generators, then a unit that must run for each negative load."""
    units = pd.DataFrame(
        {
            "unit": [*(f"G{row}" for row in gen.index), *(f"N{bus}" for bus in injections.index)],
            "bus": [*_names(gen["GEN_BUS"]), *injections.index],
            "min_output": [*gen["PMIN"], *injections],
            "max_output": [*gen["PMAX"], *injections],
            "start_cost": [*gen["STARTUP"], *0 * injections],
            "stop_cost": [*gen["SHUTDOWN"], *0 * injections],
            "initially_on": True,
            "initial_hours": np.inf,
            "min_up": 1,
        }
    )
    must_run(units, units.index.to_series() >= len(gen), hours)
    return units


def _curves(
    path: Path, gen: pd.DataFrame, data: Floats, blocks: int, notes: list[str]
) -> dict[str, Curve]:
    curves, errors = {}, []
    for unit in gen.itertuples():
        size = unit.NCOST * (2 if unit.MODEL == PIECEWISE else 1)
        where, values = f"{path}, row {unit.Index} of gencost", data[unit.Index - 1, : int(size)]
        if values.size != size or unit.NCOST % 1 or not (np.abs(values) < LARGEST).all():
            raise InputError(f"{where}: NCOST does not match the numbers after it; correct them.")
        if unit.MODEL == PIECEWISE and size > 2 and (np.diff(values[::2]) > 1e-9).all():
            curve = _piecewise(values[::2], values[1::2], unit.PMIN, unit.PMAX)
        elif unit.MODEL == POLYNOMIAL and 0 < size <= MOST_TERMS:
            curve, error = _chords(Polynomial(values[::-1]).trim(), unit.PMIN, unit.PMAX, blocks)
            errors += [error] if error else []
        else:
            raise InputError(
                f"{where}: give MODEL 1 with two or more points of rising output, or MODEL 2 with "
                f"1 to {MOST_TERMS} coefficients."
            )
        if not np.abs(curve.cost).max() < LARGEST:
            raise InputError(f"{where}: the cost exceeds {LARGEST:g}; correct it.")
        curves[f"G{unit.Index}"] = curve
    if errors:
        full = sum(curve.cost[-1] for curve in curves.values())
        notes.append(
            f"{len(errors)} polynomial costs become cost_blocks={blocks} blocks each, which err by "
            f"at most {sum(errors):.4g} $/h in all, against {full:,.0f} $/h at full output"
        )
    return curves


def _piecewise(output: Floats, cost: Floats, least: float, most: float) -> Curve:
    """The curve over the unit's range. MATPOWER extends its first and last segments."""
    inside = output[(output > least + 1e-9) & (output < most - 1e-9)]
    points = np.unique(np.r_[least, inside, most])
    segment = np.searchsorted(output, points).clip(1, output.size - 1) - 1
    slopes = np.diff(cost) / np.diff(output)
    return Curve(points, cost[segment] + slopes[segment] * (points - output[segment]))


def _chords(cost: Polynomial, least: float, most: float, blocks: int) -> tuple[Curve, float]:
    """Equal blocks between points on the polynomial, and their largest distance from it.

    For a quadratic that is c2 w² / 4, in the middle of a block of width w.
    """
    curved = cost.degree() > 1 and most > least
    points = np.unique(np.linspace(least, most, (blocks if curved else 1) + 1))
    fine = np.linspace(least, most, 100 * blocks + 1)
    error = np.abs(np.interp(fine, points, cost(points)) - cost(fine)).max() if curved else 0.0
    return Curve(points, cost(points)), float(error)

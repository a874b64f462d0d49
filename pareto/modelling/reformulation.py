"""Replace special constraints by rows and helper columns, with big-M from tightened bounds."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pareto.base.labels import Flags, Floats, Integers, name_at
from pareto.errors import InputError
from pareto.modelling.arrays import Arrays
from pareto.modelling.names import named
from pareto.modelling.quadratic import Square, with_pairs
from pareto.modelling.special import Affine, Bounds, Structure, stacked
from pareto.program.bounds import tighten
from pareto.program.edits import REFORMULATION
from pareto.program.linear import INFINITE, LinearModel
from pareto.program.stages import FIRST_STAGE

ROUNDS = 30


class _NoBound(InputError):
    """A big-M needs a bound that the model does not imply."""


class Reformulated(NamedTuple):
    arrays: Arrays
    # The stages, with those of the helper columns.
    of_column: Integers
    # The bounds on the model's own columns within which the big-Ms hold.
    bounds: Bounds


def reformulated(arrays: Arrays) -> Arrays:
    return reformulated_by_stage(arrays, np.full(arrays.width, FIRST_STAGE)).arrays


def reformulated_by_stage(
    arrays: Arrays, of_column: Integers, reach: Bounds | None = None
) -> Reformulated:
    """The model without special constraints. `reach` gives the first stage's bounds in place of
    those that the rows imply, which one scenario's rows may do for all."""
    if squares := [item for item in arrays.special if isinstance(item, Square)]:
        others = tuple(item for item in arrays.special if not isinstance(item, Square))
        found = reformulated_by_stage(replace(arrays, special=others), of_column, reach)
        return Reformulated(*with_pairs(found.arrays, squares, found.of_column), found.bounds)
    if not arrays.special:
        return Reformulated(arrays, of_column, Bounds(arrays.lower, arrays.upper))
    for structure in arrays.special:
        structure.check()
    arrays, first = _with_binaries(arrays), of_column == FIRST_STAGE
    bounds = Bounds(arrays.lower, arrays.upper)
    if reach is None:
        bounds = _implied(arrays, bounds, first, only_rows=True)
    else:
        lower = np.where(first, reach.lower, bounds.lower)
        bounds = Bounds(lower, np.where(first, reach.upper, bounds.upper))
    if first.all():
        return _Builder(arrays, bounds).build(of_column)
    # A scenario's own columns tighten the first stage only where nothing else gives a bound.
    bounds = _implied(arrays, bounds, ~first)
    try:
        return _Builder(arrays, bounds).build(of_column)
    except _NoBound:
        joint = _implied(arrays, bounds, np.ones_like(first))
        lower = np.where(np.isinf(bounds.lower), joint.lower, bounds.lower)
        upper = np.where(np.isinf(bounds.upper), joint.upper, bounds.upper)
        return _Builder(arrays, Bounds(lower, upper)).build(of_column)


def _with_binaries(arrays: Arrays) -> Arrays:
    binary = np.zeros(arrays.width, dtype=bool)
    for structure in arrays.special:
        binary[structure.binaries] = True
    lower = np.where(arrays.lower <= -INFINITE, -np.inf, arrays.lower)
    upper = np.where(arrays.upper >= INFINITE, np.inf, arrays.upper)
    return replace(
        arrays,
        lower=np.where(binary, np.maximum(lower, 0), lower),
        upper=np.where(binary, np.minimum(upper, 1), upper),
        integer=arrays.integer | binary,
    )


def _implied(arrays: Arrays, start: Bounds, free: Flags, only_rows: bool = False) -> Bounds:
    """Tighten the `free` columns' bounds, through the rows and special constraints in turn.

    The other columns count with their whole range. With `only_rows`, constraints on them are
    left out instead.
    """
    model = LinearModel.of(arrays).checked()
    others = model.A[:, ~free]
    rising, falling = others.maximum(0), others.minimum(0)
    for part in (rising, falling):
        part.eliminate_zeros()
    row_lower = model.row_lower - (rising @ start.upper[~free] + falling @ start.lower[~free])
    row_upper = model.row_upper - (rising @ start.lower[~free] + falling @ start.upper[~free])
    rows = np.diff(others.indptr) == 0 if only_rows else np.ones(others.shape[0], dtype=bool)
    model = replace(
        model,
        A=model.A[rows].multiply(free[None, :]),
        row_lower=row_lower[rows],
        row_upper=row_upper[rows],
    )
    special = [item for item in arrays.special if not only_rows or free[item.columns].all()]
    bounds, endless = start, -1
    for _ in range(ROUNDS):
        within = replace(model, lower=bounds.lower, upper=bounds.upper).checked()
        bounds = Bounds(*tighten(within, within.scaling().columns))
        for structure in special:
            structure.narrow(bounds)
        bounds.lower[~free], bounds.upper[~free] = start.lower[~free], start.upper[~free]
        before, endless = endless, int(np.isinf([bounds.lower, bounds.upper]).sum())
        if endless == before:
            break
    return bounds


class _Builder:
    structure: Structure

    def __init__(self, arrays: Arrays, bounds: Bounds) -> None:
        self.arrays, self.bounds = arrays, bounds
        self.integer: list[bool] = []
        self.rows: list[Affine] = []
        self.equal: list[bool] = []

    def build(self, of_column: Integers) -> Reformulated:
        stages: list[int] = []
        labels: list[str] = []
        for structure in self.arrays.special:
            self.structure = structure
            structure.formulate(self)
            nodes = of_column[structure.columns]
            # The latest node has the lowest number.
            stage = min(nodes[nodes >= 0], default=FIRST_STAGE)
            stages += [stage] * (len(self.integer) - len(stages))
            labels += [structure.name] * (len(self.rows) - len(labels))
        arrays = replace(self.arrays, special=()).widened(len(self.integer), 0, 1, self.integer)
        matrix, constants = stacked(self.rows, arrays.width)
        lower: Floats = np.where(self.equal, -constants, -np.inf)
        arrays = arrays.with_rows(REFORMULATION, labels, matrix, lower, -constants)
        return Reformulated(arrays, np.r_[of_column, stages].astype(np.int64), self.bounds)

    def add_columns(self, count: int, integer: Any = True) -> list[Affine]:
        start = self.arrays.width + len(self.integer)
        self.integer += np.broadcast_to(integer, count).tolist()
        return [Affine.of(start + place) for place in range(count)]

    def add_row(self, term: Affine, equal: bool = False) -> None:
        self.rows.append(term)
        self.equal.append(equal)

    def add_unless(self, switch: Affine, term: Affine, big_m: float = np.inf) -> None:
        most = self.bounds.highest(term)
        if most == np.inf:
            most = big_m if big_m < np.inf else self.limit(term)
        # Tightened bounds carry rounding, which must not become a tiny coefficient.
        size = np.abs(term.coefficients * self.bounds.ends(term)).sum() + abs(term.constant)
        is_noise = np.isfinite(size) and most < 1e-12 * size
        self.add_row(term if most <= 0 or is_noise else term - switch * most)

    def limit(self, term: Affine) -> float:
        endless = np.isinf(self.bounds.ends(term))
        if not endless.any():
            return self.bounds.highest(term)
        variables = self.arrays.variables
        place = np.argmax(endless * (1 + named(variables, self.arrays.width)[term.columns]))
        side = "upper" if term.coefficients[place] > 0 else "lower"
        raise _NoBound(
            f"The {self.structure.kind} {self.structure.name} needs a big-M, but "
            f"{name_at(variables, term.columns[place], 'column')} has no {side} bound, and the "
            "constraints imply none. Give it a realistic one."
        )

"""Linear expressions over named dimensions.

linopy aligns labels at every operation, which takes some 20 ms whatever the size. The arrays of a
case share their axes, so expressions are formed here and go to linopy only once they are whole.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import prod
from typing import Any, NamedTuple

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from pareto.base.labels import Block, Floats, Integers

Indexes = dict[str, pd.Index]


class Relation(NamedTuple):
    """`difference` against zero."""

    difference: Linear
    sign: str


@dataclass(frozen=True, eq=False)
class Linear:
    """`constant` plus the sums of `weights` times the variables `labels`, along their last axis.

    Write the expression first and the data second, as in `output * price`.
    """

    indexes: Indexes
    labels: Integers
    weights: Floats
    constant: Floats

    __array_ufunc__ = None

    @staticmethod
    def of(item: Any) -> Linear:
        """From a linopy variable, a Problem's block, a DataArray or a number. Absent means 0."""
        if isinstance(item, Linear):
            return item
        if isinstance(item, linopy.Variable):
            indexes, labels = indexes_of(item.labels), item.labels.values
        elif isinstance(item, Block):
            indexes = {name: pd.Index(ticks, name=name) for name, ticks in item.coords.items()}
            labels = item.positions
        else:
            constant = np.asarray(item, dtype=float)
            none = np.zeros((*constant.shape, 0))
            return Linear(indexes_of(item), none.astype(np.int64), none, constant)
        return Linear(
            indexes, labels[..., None], 1.0 * (labels[..., None] >= 0), np.zeros(labels.shape)
        )

    def __add__(self, other: Any) -> Linear:
        a, b = self._paired(other)
        labels = np.concatenate([a.labels, b.labels], axis=-1)
        weights = np.concatenate([a.weights, b.weights], axis=-1)
        return Linear(a.indexes, labels, weights, a.constant + b.constant)

    def __mul__(self, factor: xr.DataArray | float) -> Linear:
        a, b = self._paired(factor)
        if b.labels.shape[-1]:
            raise TypeError("A product of variables is not linear.")
        weights = a.weights * b.constant[..., None]
        return Linear(a.indexes, a.labels, weights, a.constant * b.constant)

    def __neg__(self) -> Linear:
        return Linear(self.indexes, self.labels, -self.weights, -self.constant)

    def __sub__(self, other: Any) -> Linear:
        return self + -Linear.of(other)

    def __le__(self, other: Any) -> Relation:
        return Relation(self - other, "<=")

    def __ge__(self, other: Any) -> Relation:
        return Relation(self - other, ">=")

    def __eq__(self, other: Any) -> Relation:  # type: ignore[override]
        return Relation(self - other, "=")

    def sum(self, *dimensions: str) -> Linear:
        summed = {name: self.indexes[name] for name in dimensions}
        return self.sum_by(*(name for name in self.indexes if name not in summed))

    def sum_by(self, *dimensions: str) -> Linear:
        """The sum over every dimension but these."""
        kept = {name: index for name, index in self.indexes.items() if name in dimensions}
        whole, shape = self.over(kept | self.indexes), tuple(map(len, kept.values()))
        terms = (*shape, prod(whole.labels.shape[len(kept) :]))
        constant = whole.constant.sum(axis=tuple(range(len(kept), len(self.indexes))))
        return Linear(kept, whole.labels.reshape(terms), whole.weights.reshape(terms), constant)

    def weighted(self, matrix: xr.DataArray) -> Linear:
        """`matrix @ self`, with only as many terms a row as the fullest row has."""
        (row, rows), (summed, columns) = indexes_of(matrix).items()
        matched = self.over(self.indexes | {summed: columns})
        width = np.count_nonzero(matrix.values, axis=1).max(initial=0)
        places = np.argsort(matrix.values == 0, axis=1, kind="stable")[:, :width]
        entries = {row: rows, "entry": pd.RangeIndex(width)}
        factors = np.take_along_axis(matrix.values, places, axis=1)
        return matched._take(summed, places, entries, factors).sum("entry")

    def total(self, by: xr.DataArray, into: pd.Index) -> Linear:
        """For each label of `into`, the sum of the elements that `by` gives that label."""
        group = into.get_indexer(by.values)
        rank = pd.Series(group).groupby(group).cumcount().to_numpy()
        positions = np.full((len(into), rank.max() + 1), -1)
        positions[group, rank] = np.arange(len(group))
        members = {str(into.name): into, "member": pd.RangeIndex(positions.shape[1])}
        return self._take(str(by.dims[0]), positions, members).sum("member")

    def at(self, dimension: str, labels: Any) -> Linear:
        """For each of `labels`, the element that has this label in `dimension`; 0 if none."""
        positions = self.indexes[dimension].get_indexer(np.ravel(labels))
        return self._take(dimension, positions.reshape(np.shape(labels)), indexes_of(labels))

    def shifted(self, step: int | xr.DataArray) -> Linear:
        """The element of period t + step; 0 beyond the horizon."""
        periods = self.indexes["period"]
        positions = np.add.outer(np.arange(len(periods)), np.asarray(step))
        positions[positions >= len(periods)] = -1
        return self._take("period", positions.clip(min=-1), {"period": periods} | indexes_of(step))

    def rise(self, initial: Any = 0) -> Linear:
        """The change since the period before, where it stood at `initial` to begin with."""
        periods = self.indexes["period"]
        first = xr.DataArray(np.arange(len(periods)) == 0, {"period": periods})
        return self - self.shifted(-1) - Linear.of(initial) * first

    def recent(self, window: xr.DataArray) -> Linear:
        """The sum over each period and those before it, `window` in all."""
        longest = min(np.ceil(window.values.max()), len(self.indexes["period"]))
        lag = xr.DataArray(np.arange(longest, dtype=int), dims="lag")
        return (self.shifted(-lag) * (lag < window)).sum("lag")

    def value(self, by_label: Floats) -> Floats:
        return (by_label[self.labels] * self.weights).sum(axis=-1) + self.constant

    def over(self, indexes: Indexes) -> Linear:
        """Broadcast to these dimensions, in this order."""
        for name, index in self.indexes.items():
            if not index.equals(indexes[name]):
                raise ValueError(f"Two arrays label the dimension {name!r} differently.")
        if list(indexes) == list(self.indexes):
            return self
        order = [list(self.indexes).index(name) for name in indexes if name in self.indexes]
        spread = tuple(slice(None) if name in self.indexes else None for name in indexes)
        shape = tuple(map(len, indexes.values()))

        def arrange(part: Any) -> Any:
            moved = np.transpose(part, [*order, *range(len(order), np.ndim(part))])
            return np.broadcast_to(moved[spread], shape + np.shape(part)[len(order) :])

        return Linear(indexes, *map(arrange, (self.labels, self.weights, self.constant)))

    def _paired(self, other: Any) -> tuple[Linear, Linear]:
        other = Linear.of(other)
        indexes = self.indexes | other.indexes
        return self.over(indexes), other.over(indexes)

    def _take(self, dimension: str, positions: Integers, new: Indexes, factors: Any = 1) -> Linear:
        """The dimensions `new` in the place of `dimension`; a position of -1 gives 0."""
        items, axis = list(self.indexes.items()), list(self.indexes).index(dimension)
        indexes = dict([*items[:axis], *new.items(), *items[axis + 1 :]])
        labels = self.labels.take(positions, axis)
        weights, constant = self.weights.take(positions, axis), self.constant.take(positions, axis)
        scale = np.reshape((positions >= 0) * factors, positions.shape + (1,) * len(items[axis:]))
        return Linear(indexes, labels, weights * scale, constant * scale[..., 0])


ZERO = Linear({}, np.zeros(0, np.int64), np.zeros(0), np.zeros(()))


def indexes_of(array: Any) -> Indexes:
    return {name: array.get_index(name) for name in getattr(array, "dims", ())}

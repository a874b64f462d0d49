"""Linear expressions that go to linopy only once they are whole.

linopy aligns labels at every operation, which takes some 20 ms whatever the size: five seconds for
this model. Here dimensions match by name alone, as every array comes from the same Case.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from pareto.labels import Floats, Integers

TERM = "_term"
CONSTANT = -1


@dataclass(frozen=True, eq=False)
class Linear:
    """Sums of `weights` times the variables `labels`, along the last axis of both."""

    indexes: dict[str, pd.Index]
    labels: Integers
    weights: Floats

    @staticmethod
    def of(item: Any) -> Linear:
        """From a linopy variable, a DataArray or a number."""
        if isinstance(item, Linear):
            return item
        if isinstance(item, linopy.Variable):
            labels = item.labels.values[..., None]
            return Linear(_indexes(item.labels), labels, np.ones(labels.shape))
        weights = np.asarray(item, dtype=float)[..., None]
        return Linear(_indexes(item), np.full(weights.shape, CONSTANT), weights)

    def __add__(self, other: Any) -> Linear:
        other = Linear.of(other)
        indexes = self.indexes | other.indexes
        parts = zip(self._over(indexes), other._over(indexes), strict=True)
        return Linear(indexes, *(np.concatenate(pair, axis=-1) for pair in parts))

    def __mul__(self, factor: xr.DataArray | float) -> Linear:
        factors = Linear.of(factor)
        indexes = self.indexes | factors.indexes
        labels, weights = self._over(indexes)
        return Linear(indexes, labels, weights * factors._over(indexes)[1])

    def __neg__(self) -> Linear:
        return self * -1

    def __sub__(self, other: Any) -> Linear:
        return self + -Linear.of(other)

    def sum(self, *dimensions: str) -> Linear:
        kept = {name: index for name, index in self.indexes.items() if name not in dimensions}
        shape = (*map(len, kept.values()), -1)
        return Linear(kept, *(part.reshape(shape) for part in self._over(kept | self.indexes)))

    def total(self, by: xr.DataArray, into: pd.Index) -> Linear:
        """For each label of `into`, the sum of the elements that `by` gives that label."""
        group = into.get_indexer(by.values)
        rank = pd.Series(group).groupby(group).cumcount().to_numpy()
        positions = np.full((len(into), rank.max() + 1), -1)
        positions[group, rank] = np.arange(len(group))
        members = pd.RangeIndex(positions.shape[1])
        indexes = {str(into.name): into, "member": members}
        return self._take(str(by.dims[0]), positions, indexes).sum("member")

    def at(self, dimension: str, labels: xr.DataArray) -> Linear:
        """For each of `labels`, the element that has this label in `dimension`; 0 if none."""
        positions = self.indexes[dimension].get_indexer(labels.values)
        return self._take(dimension, positions, _indexes(labels))

    def shifted(self, step: int | xr.DataArray) -> Linear:
        """The element of period t + step; 0 beyond the horizon."""
        periods = self.indexes["period"]
        positions = np.add.outer(np.arange(len(periods)), np.asarray(step))
        positions[positions >= len(periods)] = -1
        return self._take("period", positions.clip(min=-1), {"period": periods} | _indexes(step))

    def value(self, by_label: Floats) -> Floats:
        return (np.append(by_label, 1.0)[self.labels] * self.weights).sum(axis=-1)

    def expression(self, model: linopy.Model) -> linopy.LinearExpression:
        return linopy.LinearExpression(self._dataset("const", 1), model)

    def constraint(self, model: linopy.Model, sign: str) -> linopy.Constraint:
        """This expression against zero."""
        return linopy.Constraint(self._dataset("rhs", -1, sign=sign), model, skip_broadcast=True)

    def _dataset(self, constant_name: str, side: int, **more: str) -> xr.Dataset:
        names, constant = tuple(self.indexes), self.labels == CONSTANT
        data = {
            "vars": ((*names, TERM), np.array(self.labels)),
            "coeffs": ((*names, TERM), np.where(constant, 0.0, self.weights)),
            constant_name: (names, side * (constant * self.weights).sum(axis=-1)),
        }
        return xr.Dataset(data | more, self.indexes)

    def _over(self, indexes: dict[str, pd.Index]) -> tuple[Any, Any]:
        """Labels and weights, broadcast to these dimensions in this order."""
        sizes = {name: len(index) for name, index in indexes.items()} | {
            TERM: self.labels.shape[-1]
        }
        labels, weights = (
            xr.Variable((*self.indexes, TERM), part).set_dims(sizes).values
            for part in (self.labels, self.weights)
        )
        return labels, weights

    def _take(self, dimension: str, positions: Integers, new: dict[str, pd.Index]) -> Linear:
        others = {name: index for name, index in self.indexes.items() if name != dimension}
        labels, weights = self._over(others | {dimension: self.indexes[dimension]})
        found = (positions >= 0)[..., None]
        return Linear(others | new, labels[..., positions, :], weights[..., positions, :] * found)


def _indexes(array: Any) -> dict[str, pd.Index]:
    return {name: array.get_index(name) for name in getattr(array, "dims", ())}

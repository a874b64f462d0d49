"""The numbers by which the distance between two scenarios is measured."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pareto.base.checks import floats
from pareto.base.labels import Flags, Floats
from pareto.errors import InputError
from pareto.risk.probabilities import by_label


@dataclass(frozen=True, eq=False)
class Features:
    """A row a scenario. Without labels, the rows are in the scenarios' order."""

    rows: Floats
    labels: tuple[Any, ...] | None = None

    @staticmethod
    def of(given: Any) -> "Features":
        if isinstance(given, Features):
            return given
        labels = None
        if isinstance(given, Mapping):
            labels, given = tuple(given), list(given.values())
        elif hasattr(given, "iloc"):
            labels = tuple(given.index)
        elif hasattr(given, "data_vars"):
            raise InputError("features must be one table; use the Dataset's to_dataframe().")
        elif getattr(given, "dims", ()) and given.dims[0] in given.indexes:
            labels = tuple(given.indexes[given.dims[0]])
        rows = floats("features", given).copy()
        if not (rows.ndim and rows.size):
            raise InputError("features must have a row of numbers for each scenario.")
        rows = rows.reshape(len(rows), -1)
        for place in np.flatnonzero(~np.isfinite(rows).all(axis=1))[:1]:
            label = place if labels is None else labels[place]
            raise InputError(f"features: scenario {label} has a NaN or infinite number.")
        rows.flags.writeable = False
        return Features(rows, labels)

    def among(self, possible: Flags, labels: Sequence[Any] | None) -> "Features":
        """Those of the possible scenarios, in their order. The others need no row."""
        if labels is None or self.labels is None:
            if len(self.rows) not in (possible.size, possible.sum()):
                raise InputError(
                    f"features has {len(self.rows):,} rows, but there are {possible.size:,} "
                    "scenarios. Give a row for each of these scenarios."
                )
            return Features(self.rows[possible] if len(self.rows) == possible.size else self.rows)
        kept = [label for label, counts in zip(labels, possible, strict=True) if counts]
        spare = set(labels).difference(kept)
        pairs = [(label, row) for row, label in enumerate(self.labels) if label not in spare]
        return Features(self.rows[by_label(pairs, kept, "features")], tuple(kept))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return np.array(self.rows, dtype=dtype)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Features) and np.array_equal(self.rows, other.rows)

    def __hash__(self) -> int:
        return hash(self.rows.shape)

    def __repr__(self) -> str:
        """Checkpoints know a measure by its repr, so this changes with any of the numbers."""
        digest = hashlib.sha256(self.rows.tobytes()).hexdigest()[:12]
        return f"<{self.rows.shape[0]} by {self.rows.shape[1]}, {digest}>"

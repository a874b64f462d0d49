"""Arrays and DataFrames in an .npz file, each described by a small JSON value. No pickle."""

import hashlib
import io
import json
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import numpy as np
import pandas as pd

from pareto.io.values import decode, encode

# Arrays up to this size go in their description, where they take less room than a file would.
_INLINE = 32


class Writer:
    """Equal contents are stored once: every point's tables have the same label columns."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._stored: dict[bytes, str] = {}

    def json(self, value: Any, name: str = "") -> str:
        return self._store(json.dumps(value, allow_nan=False).encode(), ".json", name)

    def array(self, values: Any) -> Any:
        if values is None:
            return None
        values = np.asarray(values)
        if values.size <= _INLINE and values.dtype.kind in "biuf":
            items = encode(values.ravel().tolist())
            return {"items": items, "dtype": values.dtype.str, "shape": values.shape}
        content = io.BytesIO()
        np.save(content, values, allow_pickle=False)
        return self._store(content.getvalue(), ".npy")

    def frame(self, frame: pd.DataFrame) -> dict[str, Any]:
        return {
            "index": self._index(frame.index),
            "header": self._index(frame.columns),
            "columns": [self._column(column) for _, column in frame.items()],
        }

    def _index(self, index: pd.Index) -> dict[str, Any]:
        names = encode(list(index.names))
        if isinstance(index, pd.RangeIndex):
            return {"names": names, "range": [index.start, index.stop, index.step]}
        levels = [self._column(index.get_level_values(i)) for i in range(index.nlevels)]
        frequency = index.freqstr if isinstance(index, pd.DatetimeIndex) else None
        return {"names": names, "levels": levels, "frequency": frequency}

    def _column(self, column: pd.Series | pd.Index) -> dict[str, Any]:
        dtype = column.dtype
        if isinstance(dtype, np.dtype) and dtype.kind != "O":
            return {"array": self.array(column.to_numpy())}
        if isinstance(dtype, pd.CategoricalDtype):
            return {
                "codes": self.array(column.array.codes),
                "categories": self._column(dtype.categories),
                "ordered": bool(dtype.ordered),
            }
        if isinstance(dtype, pd.StringDtype):
            codes, texts = pd.factorize(column)
            return {"codes": self.array(codes), "texts": texts.tolist(), "dtype": str(dtype)}
        return {"labels": self.json(encode(column.tolist())), "dtype": str(dtype)}

    def _store(self, content: bytes, suffix: str, name: str = "") -> str:
        key = hashlib.sha256(name.encode() + content).digest()
        if key not in self._stored:
            self._stored[key] = name or f"{len(self._stored)}{suffix}"
            # ZipInfo's fixed date makes equal results give equal files.
            self._archive.writestr(ZipInfo(self._stored[key]), content, ZIP_DEFLATED, 1)
        return self._stored[key]


class Reader:
    """Equal columns are read once. The tables share them until one is written to."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._columns: dict[str, pd.Series] = {}

    def json(self, name: str) -> Any:
        return json.loads(self._archive.read(name))

    def array(self, entry: Any) -> Any:
        if entry is None:
            return None
        if isinstance(entry, str):
            return np.load(io.BytesIO(self._archive.read(entry)), allow_pickle=False)
        return np.array(decode(entry["items"]), dtype=entry["dtype"]).reshape(entry["shape"])

    def frame(self, entry: dict[str, Any]) -> pd.DataFrame:
        index = self._index(entry["index"])
        columns = dict(enumerate(map(self._column, entry["columns"])))
        frame = pd.DataFrame(columns, copy=False) if columns else pd.DataFrame(index=index)
        frame.index, frame.columns = index, self._index(entry["header"])
        return frame

    def _index(self, entry: dict[str, Any]) -> pd.Index:
        names = decode(entry["names"])
        if "range" in entry:
            return pd.RangeIndex(*entry["range"], name=names[0])
        levels = [self._level(level) for level in entry["levels"]]
        if len(levels) > 1:
            return pd.MultiIndex.from_arrays(levels, names=names)
        if entry["frequency"]:
            return pd.DatetimeIndex(levels[0], freq=entry["frequency"], name=names[0])
        return levels[0].rename(names[0])

    def _level(self, entry: dict[str, Any]) -> pd.Index:
        column = self._column(entry)
        return pd.Index(column, dtype=column.dtype, tupleize_cols=False)

    def _column(self, entry: dict[str, Any]) -> pd.Series:
        key = json.dumps(entry)
        if key not in self._columns:
            self._columns[key] = self._read_column(entry)
        return self._columns[key]

    def _read_column(self, entry: dict[str, Any]) -> pd.Series:
        if "array" in entry:
            return pd.Series(self.array(entry["array"]), copy=False)
        if "labels" in entry:
            return pd.Series(decode(self.json(entry["labels"])), dtype=entry["dtype"])
        codes = self.array(entry["codes"])
        if "texts" in entry:
            texts = pd.array(entry["texts"], dtype=entry["dtype"])
            return pd.Series(texts.take(codes, allow_fill=True))
        categories = self._level(entry["categories"])
        return pd.Series(pd.Categorical.from_codes(codes, categories, entry["ordered"]))

"""Rows from Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import repeat
from typing import Any

from pareto.base import limits
from pareto.data.reading.cells import Percentage, Row, Unreadable
from pareto.errors import InputError

_UNCALCULATED = re.compile(rb"(?:</f>|<f\b[^<>]{0,200}/>)(?:<v ?/>|<v></v>|</c>)")
_NO_RESULT = Unreadable("the formula has no saved result; open the workbook and save it again")


class Workbook:
    """Sheets are parsed only when asked for."""

    def __init__(self, data: bytes, source: str) -> None:
        from openpyxl import load_workbook

        self.source = source
        with self._guarded():
            uncalculated = self._scan(data)
            options = {"read_only": True, "keep_links": False}
            self._values = load_workbook(io.BytesIO(data), data_only=True, **options)
            self._formulas = load_workbook(io.BytesIO(data), **options) if uncalculated else None
            self.names: list[str] = [sheet.title for sheet in self._values.worksheets]

    def rows(self, name: str, most: int | None = None) -> list[Row]:
        """The rows of a sheet that are not empty, or the first `most` of them."""
        rows: list[Row] = []
        count = 0
        with self._guarded():
            formulas = _cells(self._formulas[name]) if self._formulas else repeat(())
            pairs = zip(_cells(self._values[name]), formulas, strict=False)
            for number, (cells, twins) in enumerate(pairs, start=1):
                count += len(cells)
                limits.check_size(self.source, number, limits.ROWS, "rows")
                limits.check_size(self.source, count)
                values = [_value(cell) for cell in cells]
                for place, (cell, twin) in enumerate(zip(cells, twins, strict=False)):
                    if twin.data_type == "f" and cell.data_type == "n" and cell.value is None:
                        values[place] = _NO_RESULT
                while values and values[-1] == "":
                    values.pop()
                if values:
                    rows.append((number, values))
                if len(rows) == most:
                    break
        return rows

    def _scan(self, data: bytes) -> bool:
        """Check the sizes, and tell whether any formula lacks its result."""
        uncalculated, cells = False, 0
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(part.file_size for part in archive.infolist())
            limits.check_size(self.source, size, limits.UNPACKED_BYTES, "bytes unpacked")
            for part in archive.infolist():
                if "worksheets/" in part.filename:
                    # With a size, no more is unpacked than the archive declares.
                    content = archive.open(part).read(part.file_size)
                    cells += content.count(b"<c ") + content.count(b"<c>")
                    limits.check_size(self.source, cells)
                    uncalculated |= bool(_UNCALCULATED.search(content))
                else:
                    self._check_declared_size(archive, part)
        return uncalculated

    @staticmethod
    def _check_declared_size(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> None:
        """openpyxl unpacks small parts at one go; an understated size fails its checksum here."""
        with archive.open(part) as stream:
            while stream.read(1 << 20):
                pass

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        with warnings.catch_warnings():
            # They concern styles and extensions, which are not read.
            warnings.filterwarnings("ignore", module="openpyxl")
            try:
                yield
            except InputError:
                raise
            # openpyxl lets through whatever a damaged part happens to raise.
            except Exception as error:
                raise InputError(
                    f"{self.source} is not a readable xlsx workbook ({str(error)[:200]}). "
                    "Save it again as .xlsx or CSV."
                ) from None


def _cells(sheet: Any) -> Iterator[tuple[Any, ...]]:
    # The size that a sheet declares may be too small, or the whole grid.
    sheet.reset_dimensions()
    return iter(sheet.iter_rows())


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unreadable(f"the cell shows the error {value}; correct its formula")
    if isinstance(value, str):
        return value.strip()
    if cell.data_type == "n" and "%" in cell.number_format:
        # A quoted or escaped sign is only a label, and does not scale the number.
        scaled = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
        return Percentage(value) if scaled else f"{value:.15e}%"
    return value

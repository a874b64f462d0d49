"""However an archive is damaged, reading it works or ends in an InputError that names it.

Saved fronts and checkpoints are archives too, but their names hold a checksum of their content.
Their tests are in io/test_fronts.py and batch/test_folder.py.
"""

import gzip
import io
import random
import warnings
import zipfile

import pandas as pd
import pytest

from pareto import InputError, Problem
from pareto.authoring import History
from tests.sweeps import THOROUGH

DAY = pd.DataFrame({"time": pd.date_range("2024-01-15", periods=24, freq="h"), "price": range(24)})
MODEL = b"Minimize\n cost: x\nSubject To\n least: x >= 1\nEnd\n"


def zipped(compression, name="day.csv", content=None):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(zipfile.ZipInfo(name), content or DAY.to_csv(index=False), compression)
    return stream.getvalue()


def workbook():
    """Its parts have fixed dates, so that every run damages the same bytes."""
    written, stream = io.BytesIO(), io.BytesIO()
    DAY.to_excel(written, index=False)
    with zipfile.ZipFile(written) as source, zipfile.ZipFile(stream, "w") as archive:
        for name in source.namelist():
            part = b"<coreProperties/>" if name == "docProps/core.xml" else source.read(name)
            archive.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def prices(path):
    return History(path).day("2024-01-15")["price"].tolist()


def objectives(path):
    return Problem.read(path).objectives


ARCHIVES = {
    "stored.zip": (lambda: zipped(zipfile.ZIP_STORED), prices),
    "deflated.zip": (lambda: zipped(zipfile.ZIP_DEFLATED, "día.csv"), prices),
    "bzip2.zip": (lambda: zipped(zipfile.ZIP_BZIP2), prices),
    "lzma.zip": (lambda: zipped(zipfile.ZIP_LZMA), prices),
    "book.zip": (lambda: zipped(zipfile.ZIP_STORED, "day.xlsx", workbook()), prices),
    "book.xlsx": (workbook, prices),
    "model.lp.gz": (lambda: gzip.compress(MODEL, mtime=0), objectives),
}


def damages(whole, draw):
    """Most are near the ends, where an archive keeps its headers and its directory."""
    ends = [*range(40), *range(len(whole) - 80, len(whole))]
    for _ in range(60 if THOROUGH else 8):
        at = draw.choice(ends if draw.random() < 0.8 else range(len(whole))) % len(whole)
        yield whole[:at] + draw.randbytes(1) + whole[at + 1 :]
        yield whole[:at] + draw.randbytes(draw.randint(1, 4)) + whole[at:]
        yield whole[:at] + whole[at + draw.randint(1, 4) :]
        yield whole[:at]


@pytest.mark.parametrize("name", ARCHIVES)
def test_a_damaged_archive_is_read_right_or_named(tmp_path, name):
    (make, read), path = ARCHIVES[name], tmp_path / name
    path.write_bytes(whole := make())
    expected, refusals = read(path), []
    for content in damages(whole, random.Random(name)):
        path.write_bytes(content)
        try:
            with warnings.catch_warnings(action="ignore"):
                assert read(path) == expected
        except InputError as error:
            refusals.append(str(error))
    assert refusals
    assert [message for message in refusals if str(path) not in message] == []


def test_a_download_that_was_cut_short_is_not_taken_for_a_workbook(tmp_path):
    (path := tmp_path / "month.zip").write_bytes(zipped(zipfile.ZIP_DEFLATED)[:-30])
    with pytest.raises(InputError, match=r"Cannot unpack .*month\.zip.*fetch it again"):
        History(path)

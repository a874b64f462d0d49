"""The text of a model file: gzipped or not, in any encoding, and of limited size."""

import codecs
import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from pareto.errors import InputError

LARGEST_FILE = 500_000_000
# Models shrink some 5 to 30 times. Small files may unpack to SMALL_FILE whatever their ratio.
LARGEST_RATIO, SMALL_FILE = 200, 10_000_000
LONGEST_LINE = 10_000
_CHUNK = 1 << 20
# The name of a way to decode: bytes that are not UTF-8 are Latin-1, as CPLEX and Gurobi write.
LATIN = "pareto-latin-1"


def _as_latin(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("latin-1"), error.end


codecs.register_error(LATIN, _as_latin)


def ending(file: Path) -> str:
    """The suffix in lower case, apart from any .gz."""
    return Path(file.name.lower().removesuffix(".gz")).suffix


@contextmanager
def reading(file: Path) -> Iterator[None]:
    """Check the file's size, and put its name on any error raised within."""
    try:
        _check_size(file)
        yield
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        raise InputError(f"{file} cannot be read, or is damaged: {error}.") from None


def opened(file: Path) -> IO[str]:
    with _open(file) as stream:
        wide = stream.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    return _open(file, "rt", encoding="utf-16" if wide else "utf-8-sig", errors=LATIN)


def lines(file: Path) -> Iterator[str]:
    """The lines, each cut just beyond LONGEST_LINE."""
    with opened(file) as stream:
        yield from iter(lambda: stream.readline(LONGEST_LINE + 1), "")


def number(text: str) -> float:
    try:
        value = float(text.replace("D", "e").replace("d", "e"))
    except ValueError:
        value = float("nan")
    if value != value or "_" in text:
        raise InputError(f"{text[:40]!r} is not a number.")
    return value


def expect(fields: list[str], counts: tuple[int, ...], layout: str) -> None:
    if len(fields) not in counts:
        raise InputError(f"expected {layout}, not {' '.join(fields)[:80]!r}.")


def _open(file: Path, mode: str = "rb", **options: Any) -> IO[Any]:
    with file.open("rb") as stream:
        opener: Any = gzip.open if stream.read(2) == b"\x1f\x8b" else open
    return opener(file, mode, **options)


def _check_size(file: Path) -> None:
    size = file.stat().st_size
    limit = min(LARGEST_FILE, max(SMALL_FILE, LARGEST_RATIO * size))
    with _open(file) as stream:
        while size <= limit and stream.read(_CHUNK):
            size = stream.tell()
    if size > limit:
        raise InputError(
            f"it is too large. The limit is {LARGEST_FILE // 10**6} MB once unpacked, and "
            f"{LARGEST_RATIO} times the packed size. Build a larger model in Python."
        )

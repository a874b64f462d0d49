"""Writing result folders so that a failure loses nothing and other files are left alone."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from pareto.errors import InputError

_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def check_writable(folder: str | PathLike[str]) -> None:
    """Raise an InputError unless files can be written in `folder`. Nothing is left behind."""
    try:
        path = Path(folder).absolute()
        nearest = next(place for place in (path, *path.parents) if os.path.lexists(place))
        if not nearest.is_dir():
            raise InputError(f"Cannot save in {folder}: {nearest} is not a folder; choose another.")
        with tempfile.TemporaryDirectory(prefix=".pareto-", dir=nearest) as trial:
            for part in set(path.relative_to(nearest).parts) - {".."}:
                (Path(trial) / part).mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot save in {folder}: {error.strerror}; choose another.") from None


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` once every one of them is written."""
    folder.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix=".pareto-", dir=folder))
    try:
        yield scratch
        # A result's JSON file marks it as whole, so that is moved last.
        files = [path for path in scratch.rglob("*") if path.is_file()]
        files.sort(key=lambda path: (-len(path.parts), path.suffix == ".json"))
        for path in files:
            with path.open("rb+") as stream:
                os.fsync(stream.fileno())
            target = folder / path.relative_to(scratch)
            target.parent.mkdir(parents=True, exist_ok=True)
            if target.is_dir():
                raise InputError(f"Cannot write {target}: a folder has that name; move it.")
        for path in files:
            path.replace(folder / path.relative_to(scratch))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def folder_names(names: Iterable[str]) -> dict[str, str]:
    """A distinct plain folder name for each name, valid on any system. Plain names are kept."""
    chosen: dict[str, str] = {}
    taken: set[str] = set()
    for name in names:
        stem = re.sub(r"[^A-Za-z0-9_=-]+", "-", name).strip("-")[:60] or "front"
        stem = f"{stem}-front" if _DEVICES.fullmatch(stem) else stem
        candidate, count = stem, 1
        while candidate.lower() in taken:
            count += 1
            candidate = f"{stem}-{count}"
        taken.add(candidate.lower())
        chosen[name] = candidate
    return chosen

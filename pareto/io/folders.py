"""Writing result folders so that a failure loses nothing and other files are left alone."""

import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from os import PathLike
from pathlib import Path

from pareto.errors import InputError, InUseError
from pareto.io.system import DEVICE, check_free, check_name, in_use, patiently, scratch_folder


def check_writable(folder: str | PathLike[str], replaced: Iterable[str] = ()) -> None:
    """Raise an InputError unless files can be written in `folder`. Nothing is left behind.

    `replaced` has the names, or glob patterns, of files there that no program may hold open.
    """
    try:
        path = Path(folder).absolute()
        nearest = next(place for place in (path, *path.parents) if os.path.lexists(place))
        if not nearest.is_dir():
            raise InputError(f"Cannot save in {folder}: {nearest} is not a folder; choose another.")
        with scratch_folder(nearest) as trial:
            for part in set(path.relative_to(nearest).parts) - {".."}:
                check_name(part)
                (trial / part).mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot save in {folder}: {error.strerror}; choose another.") from None
    check_free(file for pattern in replaced for file in Path(folder).glob(pattern))


@contextmanager
def staging(folder: Path, outdated: Iterable[Path] = (), *, rescue: bool = True) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` once every one of them is written.

    Then the `outdated` files go. If a program holds any file that would change, none does, and an
    InUseError says so. With `rescue` it also names a new folder that has all that was written.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with scratch_folder(folder) as scratch:
        yield scratch
        try:
            _move_in(scratch, folder, set(outdated))
        except InUseError as error:
            if not rescue:
                raise
            raise _rescued(error, scratch, folder) from None


@contextmanager
def staged_files(*files: Path) -> Iterator[Path]:
    """`staging`, for files of one folder that a user has named and that are quick to make again."""
    for file in files:
        check_name(file.name)
    with staging(files[0].parent, rescue=False) as scratch:
        yield scratch


def _move_in(scratch: Path, folder: Path, outdated: set[Path]) -> None:
    # A result's JSON file marks it as whole, so that is moved last.
    files = [path for path in scratch.rglob("*") if path.is_file()]
    files.sort(key=lambda path: (-len(path.parts), path.suffix == ".json"))
    sources = {folder / path.relative_to(scratch): path for path in files}
    for target, path in sources.items():
        with patiently(path.open, "rb+") as stream:
            os.fsync(stream.fileno())
        target.parent.mkdir(parents=True, exist_ok=True)
    gone = sorted(path for path in outdated - sources.keys() if path.is_file())
    check_free([*sources, *gone])
    # Where case does not count, removing Plan.csv last would remove the new plan.csv.
    spellings = {str(target).casefold() for target in sources}
    first = [path for path in gone if str(path).casefold() in spellings]
    last = [path for path in gone if path not in first]
    _change([*((p, None) for p in first), *sources.items(), *((p, None) for p in last)], folder)


def _change(steps: list[tuple[Path, Path | None]], folder: Path) -> None:
    """Replace each target by its source, or with none remove it. A failure undoes every step."""
    done: list[tuple[Path, Path | None, Path]] = []
    with scratch_folder(folder) as backups:
        try:
            for target, source in steps:
                _back_up(target, backup := backups / str(len(done)))
                if source is None:
                    patiently(target.unlink, True)
                else:
                    patiently(source.replace, target)
                done.append((target, source, backup))
        except OSError as error:
            for changed, source, backup in reversed(done):
                with suppress(OSError):
                    if source is not None:
                        patiently(changed.replace, source)
                    patiently(backup.replace, changed)
            if isinstance(error, PermissionError):
                raise in_use(target) from None
            raise


def _back_up(file: Path, backup: Path) -> None:
    """The file stays in place, so that a kill at any moment leaves a whole result."""
    if file.is_file():
        try:
            backup.hardlink_to(file)
        except OSError:
            shutil.copy2(file, backup)


def _rescued(error: InUseError, scratch: Path, folder: Path) -> InUseError:
    places = (folder / f"rescued-{number}" for number in count(1))
    place = next(place for place in places if not os.path.lexists(place))
    try:
        patiently(scratch.rename, place)
    except PermissionError:
        shutil.copytree(scratch, place)
    told = InUseError(f"{error} The earlier files are unchanged, and the new result is in {place}.")
    told.rescued = place
    return told


def folder_names(names: Iterable[str]) -> dict[str, str]:
    """A distinct plain folder name for each name, valid on any system. Plain names are kept."""
    chosen: dict[str, str] = {}
    taken: set[str] = set()
    for name in names:
        stem = re.sub(r"[^A-Za-z0-9_=-]+", "-", name).strip("-")[:60] or "front"
        stem = f"{stem}-front" if DEVICE.fullmatch(stem) else stem
        candidate, number = stem, 1
        while candidate.lower() in taken:
            number += 1
            candidate = f"{stem}-{number}"
        taken.add(candidate.lower())
        chosen[name] = candidate
    return chosen

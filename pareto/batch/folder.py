"""A study's output folder: checking that it is a study's, and locking it."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from filelock import FileLock, Timeout

from pareto.batch.store import FRONTS, WORK, Store
from pareto.errors import InputError
from pareto.io.folders import check_writable, staging
from pareto.io.system import write_text

FORMAT = 1
MARKER = "study.json"
FIGURES = "figures"


def inspect(folder: str | PathLike[str], outputs: tuple[str, ...] = ()) -> Store:
    """Check, changing nothing, that a study which writes `outputs` may use `folder`."""
    check_writable(folder)
    root = Path(folder).resolve()
    # Listed before the marker is looked for, since another run writes that first.
    clashes = [name for name in (FRONTS, *outputs) if (root / name).exists()]
    # A first run that was killed early may have left its lock, and nothing else.
    if (root / WORK).is_file() or any(path.name != "lock" for path in (root / WORK).glob("*")):
        clashes.append(WORK)
    if (root / MARKER).exists():
        _check_format(root / MARKER)
    elif clashes:
        raise InputError(
            f"{folder} is not a study's folder, and the study would overwrite its "
            f"{', '.join(clashes)}; choose another folder."
        )
    return Store(root)


@contextmanager
def occupy(folder: str | PathLike[str], outputs: tuple[str, ...] = ()) -> Iterator[Store]:
    """Hold `folder` for one run. The system frees the lock if the process is killed."""
    store = inspect(folder, outputs)
    (store.root / WORK).mkdir(parents=True, exist_ok=True)
    lock = FileLock(store.root / WORK / "lock", blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another run is using {folder}; wait for it to end, or choose another folder."
        ) from None
    except (OSError, NotImplementedError) as error:
        raise InputError(
            f"Cannot lock {folder} ({error}). Some network drives have no locks; choose a folder "
            "on another drive."
        ) from None
    try:
        if not (store.root / MARKER).exists():
            record_files(store, [])
        for leftover in (store.scratch, *_half_written(store.root)):
            shutil.rmtree(leftover, ignore_errors=True)
        store.scratch.mkdir(exist_ok=True)
        yield store
    finally:
        shutil.rmtree(store.scratch, ignore_errors=True)
        lock.release()


def record_files(store: Store, names: list[str]) -> None:
    """Note which of the files that only some studies have are this one's, and not the user's."""
    record = {"kind": "study", "format": FORMAT} | ({"files": names} if names else {})
    with staging(store.root, rescue=False) as scratch:
        write_text(scratch / MARKER, json.dumps(record))


def recorded_files(store: Store) -> list[str]:
    marker = store.root / MARKER
    names = json.loads(marker.read_bytes()).get("files") if marker.exists() else None
    return names if isinstance(names, list) else []


def _half_written(root: Path) -> Iterator[Path]:
    """The scratch folders of `staging` that a killed run left."""
    for place in (".", FIGURES, FRONTS, f"{FRONTS}/*", f"{FRONTS}/*/*", f"{WORK}/**"):
        yield from root.glob(f"{place}/.pareto-*")


def _check_format(marker: Path) -> None:
    try:
        record = json.loads(marker.read_bytes())
        version = record["format"] if record["kind"] == "study" else None
    except (OSError, ValueError, TypeError, KeyError, RecursionError):
        version = None
    if version is None:
        raise InputError(f"{marker} was not written by a study; choose another folder.")
    if version != FORMAT:
        raise InputError(
            f"{marker} has format {version!r}, and this version of pareto reads {FORMAT}; "
            "upgrade pareto, or choose another folder."
        )

"""Where Windows' files differ from those of Linux and macOS.

Windows refuses to replace or remove a file that a program has open, forbids some names, ends
lines with CRLF, and lets a moved file keep the permissions of the folder that it was made in.
"""

import os
import re
import secrets
import shlex
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from pareto.errors import InputError, InUseError

WINDOWS = os.name == "nt"
# Seconds to wait before each new try. Virus scanners and sync clients hold a new file briefly.
PAUSES = (0.01, 0.04, 0.15, 0.3, 0.5, 1.0)
DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)
_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')

Answer = TypeVar("Answer")


def patiently(action: Callable[..., Answer], *arguments: object) -> Answer:
    """Call `action`, and for two seconds try again if it is denied."""
    for pause in PAUSES:
        try:
            return action(*arguments)
        except PermissionError:
            time.sleep(pause)
    return action(*arguments)


def check_free(files: Iterable[Path]) -> None:
    """Raise an InputError if one of these files exists and cannot be replaced. None is changed."""
    for file in files:
        if file.is_dir():
            raise InputError(f"Cannot write {file}: a folder has that name; move it.")
        try:
            patiently(_probe, file)
        except PermissionError:
            raise in_use(file) from None
        except FileNotFoundError:
            continue


def in_use(file: Path) -> InUseError:
    return InUseError(
        f"Cannot replace {file}: it is open in another program, such as Excel, or is read-only. "
        "Close it, or choose another folder."
    )


def _probe(file: Path) -> None:
    if file.is_file():
        # Only on Windows does a read-only file resist being replaced.
        if WINDOWS or os.access(file, os.W_OK):
            file.open("rb+").close()
        # A viewer may allow writing and still forbid a rename.
        os.replace(file, file)  # noqa: PTH105


def check_name(name: str) -> None:
    """On Windows, refuse a name that it forbids. With a colon, it would hide what is written."""
    odd = _FORBIDDEN.search(name) or DEVICE.fullmatch(name.partition(".")[0].rstrip())
    if WINDOWS and odd:
        raise InputError(f"Windows does not allow {odd[0]!r} in the name {name!r}; choose another.")


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A folder that is removed on exit, and inherits the permissions of `parent`.

    One from `tempfile` is private, and on Windows so is every file that is moved out of it.
    """
    scratch = parent / f".pareto-{secrets.token_hex(4)}"
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def write_text(path: Path, text: str, errors: str = "strict") -> None:
    """The same bytes on every system: UTF-8, with LF line ends."""
    path.write_bytes(text.encode("utf-8", errors))


def quoted(path: Path) -> str:
    """A path as it is typed in a command. Windows' command prompt knows only double quotes."""
    if not WINDOWS:
        return shlex.quote(str(path))
    return str(path) if re.fullmatch(r"[\w.:/\\-]+", str(path)) else f'"{path}"'

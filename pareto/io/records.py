"""The JSON file that says what a result folder holds, and in which format."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pareto.errors import InputError
from pareto.io.system import patiently, write_text

FORMAT = 1
FRONT = "run.json"
COMPARISON = "comparison.json"
_LARGEST = 64 * 2**20


def write_record(path: Path, fields: dict[str, Any]) -> None:
    text = json.dumps({"format": FORMAT, **fields}, indent=2, allow_nan=False)
    write_text(path, text + "\n")


def read_record(path: Path) -> dict[str, Any]:
    with reading(path):
        if not path.parent.is_dir():
            raise InputError(f"{path.parent} is not a folder; give the folder of a saved result.")
        if not path.is_file():
            inner = sorted(found.parent.name for found in path.parent.glob(f"*/{path.name}"))
            hint = f"; these folders in it do: {', '.join(inner[:10])}" if inner else ""
            raise InputError(
                f"{path.parent} holds no saved result of this kind ({path.name}){hint}."
            )
        record = _parse(path)
        version = record["format"]
        if type(version) is not int or version < 1:
            raise ValueError(f"its format is {version!r}")
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, and this version of pareto reads up to format "
            f"{FORMAT}; upgrade pareto."
        )
    return record


def check_replaceable(path: Path) -> None:
    """Refuse to write over another program's JSON file. A damaged file may be replaced."""
    try:
        record = _parse(path)
    except (OSError, ValueError, RecursionError):
        return
    if not (isinstance(record, dict) and "format" in record):
        raise InputError(f"{path} was not written by pareto; move it, or choose another folder.")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn any error of decoding into an InputError that names the damaged file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except PermissionError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Close any program that has it open, and check "
            "its permissions."
        ) from error
    except Exception as error:
        if isinstance(error, ValidationError):
            fault = error.errors()[0]
            why = f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}"
        elif isinstance(error, OSError):
            why = error.strerror or str(error)
        else:
            why = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{path} is damaged ({why}); restore it, or solve again.") from error


def _parse(path: Path) -> Any:
    if path.stat().st_size > _LARGEST:
        raise ValueError("it is over 64 MiB")
    return json.loads(patiently(path.read_bytes))

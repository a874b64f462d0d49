"""The sizes beyond which input is refused, before it can exhaust memory."""

from pathlib import Path

from pareto.errors import InputError

FILE_BYTES = 100_000_000
UNPACKED_BYTES = 250_000_000
TOML_BYTES = 1_000_000
ROWS = 2_000_000
CELLS = 10_000_000


def check_size(subject: object, size: int, limit: int = CELLS, unit: str = "cells") -> None:
    """Refuse input that is too large, before it can exhaust the memory.

    Parameters
    ----------
    subject : object
        What is being checked, as the start of the message.
    size : int
        Its size.
    limit : int, default 10,000,000
        The largest size allowed. The default is the limit on the cells of a table.
    unit : str, default "cells"
        What ``size`` counts.

    Raises
    ------
    InputError
        If ``size`` is above ``limit``.
    """
    if size > limit:
        raise InputError(
            f"{subject} is too large: {size:,} {unit} against a limit of {limit:,}. "
            "Keep only the part that is needed."
        )


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        # A pipe or device could block for ever.
        if not path.is_file():
            raise InputError(f"{path} {'is not a file' if path.exists() else 'does not exist'}.")
        check_size(path, path.stat().st_size, limit, "bytes")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None

"""The errors that a user can meet, each with the exit code of the command line."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Any


class ParetoError(Exception):
    """Base of every error raised on purpose. The message names the cause and the remedy."""

    exit_code = 2


class InputError(ParetoError, ValueError):
    """A file, parameter or model that cannot be used as given."""


class InUseError(InputError, PermissionError):
    """A file that cannot be replaced, as on Windows while Excel has it open."""

    # Where the new result was put instead, if one was being saved.
    rescued: Path | None = None


class MissingError(InputError, ImportError):
    """A package that this request needs is not installed."""


class InfeasibleError(ParetoError):
    """The model is proven to have no solution."""

    exit_code = 1


class UnboundedError(ParetoError):
    """An objective can be improved without end."""

    exit_code = 1


class IncompleteError(ParetoError):
    """Work stopped before it had an answer: a time limit, an interrupt or a solver fault.

    From `optimise`, it holds what was found, in the terms of that function's result.
    """

    exit_code = 3
    # The best Point found, and its weighted sum; None if there was none.
    point: Any = None
    value: float | None = None
    # Proven: no solution is better than this. None if nothing was proven.
    bound: float | None = None


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among `choices`, with the nearest as a hint."""
    known = list(choices)
    nearest = get_close_matches(str(name), known, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    listed = ", ".join(known[:30]) + (", ..." if len(known) > 30 else "")
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {listed or 'none'}.")


@contextmanager
def needing_gurobipy(purpose: str, instead: str) -> Iterator[None]:
    """Around an import of gurobipy, which some systems lack: a refusal that names it."""
    try:
        yield
    except ImportError as error:
        raise MissingError(
            f"{purpose} needs gurobipy, which cannot be imported ({error}). Install it with "
            f"`pip install gurobipy` (not available for Windows on ARM). {instead}"
        ) from None

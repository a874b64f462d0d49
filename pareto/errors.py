"""The errors that a user can meet, each with the exit code of the command line."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Any


class ParetoError(Exception):
    """The base class of every error that pareto raises on purpose.

    Attributes
    ----------
    exit_code : int
        The code with which the command line exits after this kind of error.
    """

    exit_code = 2


class InputError(ParetoError, ValueError):
    """A file, an argument or a model cannot be used as given.

    It is also a :class:`ValueError`. The command line exits with 2.
    """


class InUseError(InputError, PermissionError):
    """A file that cannot be replaced, as on Windows while Excel has it open."""

    # Where the new result was put instead, if one was being saved.
    rescued: Path | None = None


class MissingError(InputError, ImportError):
    """A package that this request needs is not installed."""


class InfeasibleError(ParetoError):
    """The model is proven to have no feasible solution. The command line exits with 1."""

    exit_code = 1


class UnboundedError(ParetoError):
    """An objective can be improved without limit. The command line exits with 1."""

    exit_code = 1


class IncompleteError(ParetoError):
    """The work stopped before it had an answer. The command line exits with 3.

    The cause is a time limit, an interrupt or a solver's failure. Only :func:`pareto.optimise` sets
    the attributes below; otherwise they are None.

    Attributes
    ----------
    point : Point or None
        The best solution found, if there was one.
    value : float or None
        The weighted sum of its objectives.
    bound : float or None
        A proven bound on that sum, if there was one.
    """

    exit_code = 3
    point: Any = None
    value: float | None = None
    bound: float | None = None


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """Make the error for a name that is not among the valid ones.

    Parameters
    ----------
    kind : str
        What the name stands for, such as ``"table"``.
    name : object
        The name that was given.
    choices : iterable of str
        The valid names.

    Returns
    -------
    InputError
        The error to raise. It lists the choices, and suggests the nearest one.

    Examples
    --------
    >>> print(pareto.authoring.unknown("fuel", "cole", ["coal", "gas"]))
    Unknown fuel 'cole'. Did you mean 'coal'? Choose from: coal, gas.
    """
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

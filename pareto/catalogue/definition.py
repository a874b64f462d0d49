"""What a package provides to add a named problem."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pareto.base.parameters import Parameters
from pareto.io.schema import Table

if TYPE_CHECKING:
    import pandas as pd

    from pareto.problem import Problem

Tables = Mapping[str, "pd.DataFrame"]


@dataclass(frozen=True, kw_only=True)
class Definition:
    """Register one under the entry-point group `pareto.problems`.

    Each callable takes an instance of `parameters` last. `build` and `info_gap` receive tables
    that are already checked against `tables`, whether they are the user's or the default ones;
    an optional table that is absent comes empty.
    """

    summary: str
    build: Callable[[Tables, Any], Problem]
    parameters: type[Parameters] = Parameters
    tables: tuple[Table, ...] = ()
    default_tables: Callable[[Any], Tables] = lambda parameters: {}
    # Parameters that only shape the default (or published) tables, and are refused with a user's.
    default_case_only: tuple[str, ...] = ()
    # Converts a file or folder in a publisher's layout to tables; None if it is not one.
    published: Callable[[Path, Any], Tables | None] | None = None
    # Gives the `pareto.InfoGap` model, for problems that have one.
    info_gap: Callable[[Tables, Any], Any] | None = None

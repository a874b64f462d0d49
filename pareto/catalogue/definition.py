"""What a package provides to add a named problem."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pareto.base.parameters import Parameters
from pareto.data.schema import Table

if TYPE_CHECKING:
    import pandas as pd

    from pareto.data.tables import Source
    from pareto.problem import Problem

Tables = Mapping[str, "pd.DataFrame"]


@dataclass(frozen=True, kw_only=True)
class Converter:
    """Makes tables from files in another layout, which may stand beside the user's own tables."""

    # What such files are called in a mapping of tables.
    key: str
    # The layout, as a refusal lists it.
    description: str
    # Those of `default_case_only` that act on it.
    parameters: tuple[str, ...]
    # From files, sheets or DataFrames and the parameters: the ones in this layout.
    select: Callable[[Sequence[Source], Any], Sequence[Source]]
    # From those, the user's own tables and the parameters: the tables to add or replace.
    convert: Callable[[Sequence[Source], Mapping[str, Source], Any], Mapping[str, Source]]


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
    # It is asked when a required table is missing. The user's own tables replace its results.
    published: Callable[[Path, Any], Tables | None] | None = None
    # The built-in problems' form of `published`, which says what files it used.
    converters: tuple[Converter, ...] = ()
    # Gives the `pareto.InfoGap` model, for problems that have one.
    info_gap: Callable[[Tables, Any], Any] | None = None
    # Parameters that change what the risk means. Fronts that differ in one, or in a parameter
    # named "confidence", are never said to dominate each other.
    risk_parameters: tuple[str, ...] = ()

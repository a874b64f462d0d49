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

#: The type of a problem's input tables: a mapping of their names to DataFrames.
Tables = Mapping[str, "pd.DataFrame"]


@dataclass(frozen=True, kw_only=True)
class Converter:
    """Turns files in another layout, such as a market's export, into a problem's tables.

    Such files may stand alone, or beside the user's own tables.

    Parameters
    ----------
    key : str
        The name under which such files are given when ``data`` is a dict, such as ``"history"``.
    description : str
        The layout in words, for error messages that list what can be read.
    parameters : tuple of str
        Which of the definition's ``default_case_only`` parameters apply to these files.
    select : callable
        ``select(sources, parameters)`` returns those of the files, sheets or DataFrames that are in
        this layout.
    convert : callable
        ``convert(selected, own, parameters)`` returns the tables to add or replace, by name.
        ``own`` holds the tables that are given so far, by name and not yet checked.
    """

    key: str
    description: str
    parameters: tuple[str, ...]
    select: Callable[[Sequence[Source], Any], Sequence[Source]]
    convert: Callable[[Sequence[Source], Mapping[str, Source], Any], Mapping[str, Source]]


@dataclass(frozen=True, kw_only=True)
class Definition:
    """A named problem: its parameters, its input tables and the function that builds it.

    Register one under the entry-point group ``pareto.problems`` of your package. Its name then
    works in :func:`pareto.load`, in studies and in every command.

    Every function below gets an instance of ``parameters`` as its last argument.

    Parameters
    ----------
    summary : str
        One line for ``pareto list``.
    build : callable
        ``build(tables, parameters)`` returns the :class:`Problem`. The tables are a dict of
        DataFrames that have been checked already. An optional table that is absent is empty.
    parameters : subclass of Parameters, optional
        The parameters that a user can set.
    tables : tuple of Table, optional
        The input tables.
    default_tables : callable, optional
        ``default_tables(parameters)`` returns the tables to use if the user gives no data.
    default_case_only : tuple of str, optional
        Parameters that affect only the default or published data. They are refused together with
        the user's own tables, on which they would have no effect.
    published : callable, optional
        ``published(path, parameters)`` converts a file or folder in a publisher's layout to tables,
        or returns None if it is not in that layout. It is called when a required table is missing.
        Any tables of the user's replace its results.
    converters : tuple of Converter, optional
        An alternative to ``published`` that says which files it used, so that the user can be
        warned of the others.
    info_gap : callable, optional
        ``info_gap(tables, parameters)`` returns the problem's :class:`InfoGap` model, if it has
        one.
    risk_parameters : tuple of str, optional
        Parameters that change what the risk means. Fronts that differ in one of them, or in a
        parameter named ``confidence``, are never said to dominate each other.
    """

    summary: str
    build: Callable[[Tables, Any], Problem]
    parameters: type[Parameters] = Parameters
    tables: tuple[Table, ...] = ()
    default_tables: Callable[[Any], Tables] = lambda parameters: {}
    default_case_only: tuple[str, ...] = ()
    published: Callable[[Path, Any], Tables | None] | None = None
    converters: tuple[Converter, ...] = ()
    info_gap: Callable[[Tables, Any], Any] | None = None
    risk_parameters: tuple[str, ...] = ()

"""The user's own tables beside a published system."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from pareto import InputError, Tables, read_table
from pareto.authoring import Source

from .data import TABLES


def own_table(own: Mapping[str, Source], name: str) -> pd.DataFrame:
    """The user's table of that name, checked. An optional one that is absent is empty."""
    table = next(table for table in TABLES if table.name == name)
    return read_table(own.get(name, pd.DataFrame()), table)


def unless_own(tables: Tables, own: Mapping[str, Source]) -> Tables:
    return {name: table for name, table in tables.items() if name not in own}


def only_case(files: Sequence[Path]) -> Path:
    if len(files) > 1:
        raise InputError(f"{files[0]} and {files[1]} are both cases; give one at a time.")
    return files[0]

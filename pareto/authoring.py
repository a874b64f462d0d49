"""What a named problem needs to read and check its data, besides the names in `pareto`."""

from collections.abc import Callable
from dataclasses import replace

from pareto.base.caching import cached_property
from pareto.base.decoding import read_text
from pareto.base.limits import check_size
from pareto.data.history import History
from pareto.data.tables import Source, currency_of, describe, has_columns, read_tables, sniff_header
from pareto.errors import unknown
from pareto.problem import Problem
from pareto.risk import check_probabilities

__all__ = [
    "History",
    "Source",
    "cached_property",
    "check_probabilities",
    "check_size",
    "currency_of",
    "describe",
    "has_columns",
    "read_tables",
    "read_text",
    "sniff_header",
    "unknown",
    "with_mean_value",
]


def with_mean_value(problem: Problem, build: Callable[[], Problem]) -> Problem:
    """The problem, with a function that builds it on its mean scenario alone.

    `pareto.value_of_information` calls that in place of averaging the scenarios' numbers. An edit
    of the problem's rows, columns or objectives drops it.
    """
    return replace(problem, _mean_value=build)

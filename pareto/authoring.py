"""Tools for writing a named problem: reading its data, checking them, and wording errors.

The problem itself is described by a :class:`pareto.Definition`.
"""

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
    """Attach to a problem the way to build its mean-value problem.

    :func:`pareto.value_of_information` then uses that, rather than average the scenarios'
    coefficients. It matters where the model is not linear in its data: the power at the mean wind
    speed is not the mean power. Editing the problem's rows, columns or objectives removes the
    attachment.

    Parameters
    ----------
    problem : Problem
        A mean-risk problem.
    build : callable
        A function without arguments that builds the same problem on its mean scenario alone.

    Returns
    -------
    Problem
        A copy of the problem.
    """
    return replace(problem, _mean_value=build)

"""What a named problem needs to read and check its data, besides the names in `pareto`."""

from pareto.base.caching import cached_property
from pareto.base.decoding import read_text
from pareto.base.limits import check_size
from pareto.data.history import History
from pareto.data.tables import Source, currency_of, describe, has_columns, read_tables, sniff_header
from pareto.errors import unknown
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
]

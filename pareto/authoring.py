"""What a named problem needs to read and check its data, besides the names in `pareto`."""

from pareto.errors import unknown
from pareto.io.reading.limits import check_size
from pareto.io.tables import Source, describe, has_columns, read_tables, sniff_header
from pareto.risk import check_probabilities

__all__ = [
    "Source",
    "check_probabilities",
    "check_size",
    "describe",
    "has_columns",
    "read_tables",
    "sniff_header",
    "unknown",
]

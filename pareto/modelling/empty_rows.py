"""Whether a linopy row without variables, such as 0 >= 2, makes its model infeasible.

linopy drops such a row. In a named problem it stands for data that cannot be met, such as load at
a bus that nothing reaches, so there it is kept.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

KEEP_EMPTY_ROWS = ContextVar("keep_empty_rows", default=False)


@contextmanager
def keeping_empty_rows() -> Iterator[None]:
    token = KEEP_EMPTY_ROWS.set(True)
    try:
        yield
    finally:
        KEEP_EMPTY_ROWS.reset(token)

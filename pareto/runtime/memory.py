"""Hands freed memory back to the system."""

import ctypes
import gc
import sys

# glibc keeps what building a model has freed, where the solver's threads cannot use it again. On a
# large model that is a third of all memory. Other C libraries have no such function.
_TRIM = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def give_back(collect: bool = False) -> None:
    """`collect` first frees what refers to itself, as a linopy model or an engine does."""
    if collect:
        gc.collect()
    if _TRIM:
        _TRIM(0)

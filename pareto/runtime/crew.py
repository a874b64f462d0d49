"""Ending the threads of a run that has been given up.

A solver is told to stop, but a user's builder or our own array work is not, and would go on taking
time from the next call. So such a thread gets an exception, as the main thread does at Ctrl-C. It
arrives once the call to compiled code that the thread is in has returned.
"""

import ctypes
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager


class Abandoned(BaseException):
    """Not an Exception, so that a user's `except Exception` lets it through."""


class Crew:
    """The threads that are at work on one map."""

    def __init__(self) -> None:
        self._threads: set[int] = set()
        self._lock = threading.Lock()

    @contextmanager
    def member(self) -> Iterator[None]:
        """This thread may get `Abandoned` during the block, and never after it."""
        own = threading.get_ident()
        with self._lock:
            self._threads.add(own)
        try:
            yield
        finally:
            with self._lock:
                self._threads.discard(own)

    def dismiss(self) -> None:
        threading.Thread(target=self._end_all, daemon=True).start()

    def _end_all(self) -> None:
        while self._threads:
            with self._lock:
                for thread in [each for each in self._threads if not _is_importing(each)]:
                    self._threads.remove(thread)
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        ctypes.c_ulong(thread), ctypes.py_object(Abandoned)
                    )
            time.sleep(0.02)


def _is_importing(thread: int) -> bool:
    """A library whose import is broken off may be unusable for the rest of the process."""
    frame = sys._current_frames().get(thread)
    frames = traceback.walk_stack(frame) if frame else ()
    return any(each.f_code.co_filename == "<frozen importlib._bootstrap>" for each, _ in frames)

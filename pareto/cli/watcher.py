"""A last word for a command that is killed, which cannot speak for itself."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager

SHELL = "/bin/sh"
KILLED = (
    "Error: pareto was killed. Unless you did that, the machine most likely ran out of memory: "
    "use fewer --jobs or a smaller model. `pareto study` keeps each point as it is found."
)
# The read fails if the pipe closes with no line on it, that is if its writer died.
_SCRIPT = 'trap "" INT; read line || echo "$0" >&2'


@contextmanager
def watched() -> Iterator[None]:
    """Workers are threads, so a system that is short of memory kills the whole process."""
    if not os.access(SHELL, os.X_OK):
        yield
        return
    watcher = subprocess.Popen(
        [SHELL, "-c", _SCRIPT, KILLED], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL
    )
    try:
        yield
    finally:
        watcher.communicate(b"\n")

"""Windows' rules for files, simulated on any system."""

import io
import os
from pathlib import Path

import pytest

from pareto.io import system


class Holder:
    """Another program, which holds files open. A folder with such a file cannot be renamed."""

    def __init__(self):
        self.files = set()
        # Excel forbids writing too; some viewers only forbid renaming and removing.
        self.allows_writing = False
        # A virus scanner lets go after so many refusals.
        self.refusals = float("inf")

    def check(self, *paths):
        for path in paths:
            if isinstance(path, int):
                continue
            path = Path(path).absolute()
            if self.refusals > 0 and any(file.is_relative_to(path) for file in self.files):
                self.refusals -= 1
                raise PermissionError(13, "Access is denied", str(path))


@pytest.fixture
def holder(monkeypatch):
    other, open_file = Holder(), io.open

    def guarded(function, count):
        def call(*arguments, **options):
            if options.get("dir_fd") is None:
                other.check(*arguments[:count])
            return function(*arguments, **options)

        return call

    def guarded_open(file, mode="r", *arguments, **options):
        if set(mode) & set("wa+") and not other.allows_writing:
            other.check(file)
        return open_file(file, mode, *arguments, **options)

    for name, count in (("replace", 2), ("rename", 2), ("unlink", 1), ("remove", 1)):
        monkeypatch.setattr(os, name, guarded(getattr(os, name), count))
    monkeypatch.setattr(io, "open", guarded_open)
    monkeypatch.setattr(system, "PAUSES", (0, 0, 0))
    return other

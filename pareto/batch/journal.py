"""The finished subproblems of one front, a file each."""

from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile
from zlib import error as DamagedStream

import numpy as np

from pareto.io.folders import staging


class FileJournal:
    """A `pareto.search.journal.Journal` in a folder. Each entry arrives whole, by a rename."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def load(self) -> dict[str, dict[str, np.ndarray]]:
        entries = {}
        for path in sorted(self.folder.glob("*.npz")):
            # A damaged entry fails its checksum, and its subproblem is solved again.
            with (
                suppress(BadZipFile, DamagedStream, EOFError, ValueError),
                path.open("rb") as stream,
                np.load(stream) as archive,
            ):
                entries[path.stem] = dict(archive)
        return entries

    def record(self, key: str, arrays: dict[str, np.ndarray]) -> None:
        with staging(self.folder) as scratch:
            np.savez_compressed(scratch / f"{key}.npz", allow_pickle=False, **arrays)

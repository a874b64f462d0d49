"""The finished subproblems of one front, a file each."""

import io
import zlib
from pathlib import Path

import numpy as np

from pareto.io.folders import staging


class FileJournal:
    """A `pareto.search.journal.Journal` in a folder. Each entry arrives whole, by a rename."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def load(self) -> dict[str, dict[str, np.ndarray]]:
        """A damaged entry no longer matches its name. It is left out, and so solved again."""
        entries = {}
        for path in sorted(self.folder.glob("*.*.npz")):
            key, content = path.name.rsplit(".", 2)[0], path.read_bytes()
            if path.name == _file_name(key, content):
                with np.load(io.BytesIO(content)) as archive:
                    entries[key] = dict(archive)
        return entries

    def record(self, key: str, arrays: dict[str, np.ndarray]) -> None:
        stream = io.BytesIO()
        np.savez_compressed(stream, allow_pickle=False, **arrays)
        content = stream.getvalue()
        with staging(self.folder) as scratch:
            (scratch / _file_name(key, content)).write_bytes(content)


def _file_name(key: str, content: bytes) -> str:
    return f"{key}.{zlib.crc32(content):08x}.npz"

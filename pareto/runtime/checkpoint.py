"""A front's solutions, bounds and finished subproblems, kept on disk as they are found."""

import hashlib
import io
import secrets
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np

from pareto.base.labels import Floats
from pareto.errors import InputError
from pareto.runtime.run import Run


class Checkpoint:
    """A folder for one problem and one request, with a file an entry. Threads may share it.

    A file's name holds its checksum, so one that is cut off or damaged is left out.
    """

    def __init__(self, folder: Path, run: Run) -> None:
        self.folder, self._run = folder, run
        # The seconds and solves of earlier runs. Counting the last alone would flatter a method.
        self.earlier = np.zeros(2)
        self._answers: dict[str, Floats] = {}
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot keep a checkpoint in {folder}: {error.strerror}.") from None

    def entries(self) -> Iterator[dict[str, np.ndarray]]:
        """What earlier runs kept. Read these before using `recall` or `earlier`."""
        for path in sorted(self.folder.glob("*.*.npz")):
            try:
                name, content = path.name.rsplit(".", 2)[0], path.read_bytes()
            except OSError as error:
                message = f"Cannot read {path}: {error.strerror}. That work will be done again."
                warnings.warn(message, stacklevel=1)
                continue
            if path.name == _file_name(name, content):
                with np.load(io.BytesIO(content)) as archive:
                    entry = dict(archive)
                self.earlier = np.maximum(self.earlier, entry.get("effort", 0.0))
                if "values" in entry:
                    self._answers[name] = entry["values"]
                yield entry

    def keep(self, name: str = "", **arrays: np.ndarray) -> None:
        """An entry with a name replaces any earlier one of that name."""
        effort = self.earlier + np.array([self._run.seconds, self._run.solves])
        stream = io.BytesIO()
        with ZipFile(stream, "w", ZIP_DEFLATED, compresslevel=1) as archive:
            for key, values in {**arrays, "effort": effort}.items():
                with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                    np.save(member, values, allow_pickle=False)
        content = stream.getvalue()
        try:
            path = self.folder / _file_name(name or secrets.token_hex(12), content)
            path.write_bytes(content)
            for earlier in set(self.folder.glob(f"{name}.*.npz") if name else ()) - {path}:
                earlier.unlink(missing_ok=True)
        except OSError as error:
            # The front itself is still in memory, and may yet be saved elsewhere.
            message = (
                f"The checkpoint in {self.folder} cannot be written: {error.strerror}. The run "
                "continues, but this work cannot be resumed."
            )
            warnings.warn(message, stacklevel=1)

    def remember(self, key: bytes, values: Floats) -> None:
        self.keep(_name(key), values=values)

    def recall(self, key: bytes) -> Floats | None:
        return self._answers.get(_name(key))


def _name(key: bytes) -> str:
    return hashlib.sha256(key).hexdigest()[:24]


def _file_name(name: str, content: bytes) -> str:
    return f"{name}.{zlib.crc32(content):08x}.npz"

"""Fronts kept by fingerprint, each with a journal until it is complete."""

import shutil
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pareto.batch.journal import FileJournal
from pareto.errors import InputError
from pareto.front import Front

FRONTS = "fronts"
WORK = ".work"


@dataclass(frozen=True)
class Store:
    """Workers write here directly, so it holds only a path and every change is a rename."""

    root: Path

    @property
    def scratch(self) -> Path:
        return self.root / WORK / "scratch"

    def path(self, key: str) -> Path:
        return self.root / FRONTS / key

    def journal(self, key: str) -> FileJournal:
        return FileJournal(self.root / WORK / "journals" / key)

    def load(self, key: str) -> Front | None:
        """The saved front, complete or not; None if there is none or it is damaged."""
        with suppress(InputError):
            return Front.load(self.path(key)) if self.path(key).is_dir() else None
        return None

    def finished(self, key: str) -> Front | None:
        front = self.load(key)
        return front if front is not None and front.complete else None

    def save(self, key: str, front: Front) -> None:
        """Put `front` in place of an earlier attempt, unless that one got further."""
        earlier = self.load(key)
        if earlier is None or _progress(front) >= _progress(earlier):
            self._replace(self.path(key), front)
        if front.complete:
            shutil.rmtree(self.journal(key).folder, ignore_errors=True)

    def _replace(self, target: Path, front: Front) -> None:
        target.parent.mkdir(exist_ok=True)
        self.scratch.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=self.scratch, ignore_cleanup_errors=True) as scratch:
            fresh = front.save(Path(scratch, "new"))
            with suppress(FileNotFoundError):
                target.rename(Path(scratch, "old"))
            fresh.rename(target)


def _progress(front: Front) -> tuple[bool, int]:
    return front.complete, len(front)

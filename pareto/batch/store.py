"""Fronts kept by fingerprint, each with a checkpoint until it is complete."""

import json
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pareto.errors import InfeasibleError, InputError, UnboundedError
from pareto.front import Front
from pareto.io.folders import staging
from pareto.io.fronts import staged_fronts
from pareto.io.system import write_text

FRONTS = "fronts"
WORK = ".work"
State = Literal["complete", "incomplete", "infeasible", "unbounded", "failed", "pending", "skipped"]
# The states that another run would not change. Only a validation can be skipped.
SETTLED = ("complete", "infeasible", "unbounded", "skipped")


@dataclass(frozen=True)
class Outcome:
    key: str
    state: State
    reason: str = ""

    @staticmethod
    def of(key: str, front: Front) -> "Outcome":
        return Outcome(key, "complete" if front.complete else "incomplete", front.reason)


@dataclass(frozen=True)
class Store:
    """Workers write here directly, so it holds only a path and every change is a rename."""

    root: Path

    @property
    def scratch(self) -> Path:
        return self.root / WORK / "scratch"

    def path(self, key: str) -> Path:
        return self.root / FRONTS / key

    def validation(self, front: str, key: str) -> Path:
        """Not the front's `validation` folder, which is the user's own to make."""
        return self.path(front) / key

    def checkpoint(self, key: str) -> Path:
        return self.root / WORK / "journals" / key

    def knows(self, key: str) -> bool:
        """Whether any run has left work under this key."""
        places = self.path(key), self.checkpoint(key), self._verdict(key)
        return any(place.exists() for place in places)

    def load(self, key: str) -> Front | None:
        """The saved front, complete or not; None if there is none or it is damaged."""
        with suppress(InputError):
            return Front.load(self.path(key)) if self.path(key).is_dir() else None
        return None

    def finished(self, key: str) -> Front | None:
        front = self.load(key)
        return front if front is not None and front.complete else None

    def outcome(self, key: str) -> Outcome:
        """How far earlier runs got."""
        if (front := self.load(key)) is not None and front.complete:
            return Outcome.of(key, front)
        with suppress(OSError, ValueError, TypeError):
            return Outcome(**json.loads(self._verdict(key).read_bytes()))
        return Outcome(key, "pending") if front is None else Outcome.of(key, front)

    def save_verdict(self, key: str, proof: InfeasibleError | UnboundedError) -> Outcome:
        """Keep the finding that there is no front, which can take as long to prove as a front."""
        state: State = "infeasible" if isinstance(proof, InfeasibleError) else "unbounded"
        outcome, path = Outcome(key, state, str(proof)), self._verdict(key)
        with staging(path.parent) as scratch:
            write_text(scratch / path.name, json.dumps(vars(outcome)))
        return outcome

    def _verdict(self, key: str) -> Path:
        return self.root / WORK / "verdicts" / f"{key}.json"

    def save(self, key: str, front: Front, figure: bool = False) -> None:
        """Put `front` in place of an earlier attempt, unless that one got further."""
        earlier = self.load(key)
        if earlier is None or _progress(front) >= _progress(earlier):
            self._replace(self.path(key), front, figure)
        if front.complete:
            shutil.rmtree(self.checkpoint(key), ignore_errors=True)

    def _replace(self, target: Path, front: Front, figure: bool) -> None:
        # File by file, as Windows will not rename a folder that any program is looking at.
        with staged_fronts(target, {"": front}) as scratch:
            if figure:
                from pareto.plots.fronts import save_front_figure

                save_front_figure(front, scratch)


def _progress(front: Front) -> tuple[bool, int]:
    return front.complete, len(front)

"""A search's checkpoint: its solutions and bounds, and what its engines have found dear."""

import threading
from collections import defaultdict

import numpy as np

from pareto.runtime.checkpoint import Checkpoint
from pareto.search.engines.protocol import Engine, Entry
from pareto.search.state import State


class Resuming:
    def __init__(self, state: State, checkpoint: Checkpoint) -> None:
        """Reads back the solutions and bounds, and keeps each bound that is proven from now on."""
        model, self._checkpoint, self._lock = state.model, checkpoint, threading.Lock()
        self._entries: dict[str, list[Entry]] = defaultdict(list)
        for entry in checkpoint.entries():
            state.bounds.extend(entry.get("proofs", np.zeros((0, 2 * model.count + 1))))
            for x in entry.get("solutions", ()):
                state.archive.add(model.from_user(x))
            if "engine" in entry:
                self._entries[str(entry["engine"])].append(entry)
        # Earlier runs have already been marked incomplete for any false bound.
        state.bounds.discard_refuted(np.zeros(model.count))
        state.bounds.listeners.append(lambda rows: checkpoint.keep(proofs=rows))

    def restore(self, name: str, engine: Engine) -> None:
        for entry in sorted(self._entries.pop(name, ()), key=lambda own: own["effort"][0]):
            engine.restore(entry)

    def keep(self, name: str, engine: Engine) -> None:
        """Unless another thread is at it."""
        if self._lock.acquire(blocking=False):
            try:
                for own, entry in engine.news():
                    self._checkpoint.keep(own and f"{name}-{own}", engine=np.array(name), **entry)
            finally:
                self._lock.release()

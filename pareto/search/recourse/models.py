"""The solver's models of one evaluator. Batches that have one matrix share them."""

import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from pareto.runtime.run import Run
from pareto.search.checked import CheckedModel
from pareto.search.recourse.singletons import Singletons

# At about 1 kB for each row and column, idle models are kept up to this many of those in all. The
# longest unused are loaded again when needed.
MOST_KEPT = 1_000_000


class Models:
    """Safe to share between threads."""

    def __init__(self, run: Run, matrices: dict[object, Singletons] | None = None) -> None:
        # The batches' matrices, by a key of their content. They never change, so may be shared.
        self.run, self.matrices = run, {} if matrices is None else matrices
        # The idle models by their matrix, the longest unused first.
        self._idle: OrderedDict[Singletons, list[CheckedModel]] = OrderedDict()
        self._kept, self._lock = 0, threading.Lock()

    @contextmanager
    def lent(self, rows: Singletons) -> Iterator[CheckedModel]:
        """An LP of these rows, for this thread alone. One that fails is not used again."""
        height, width = rows.matrix.shape
        with self._lock:
            idle = self._idle.get(rows)
            lp = idle.pop() if idle else None
            self._kept -= height + width if lp else 0
        lp = lp or CheckedModel(self.run, rows.matrix, np.zeros(width, dtype=bool), rows.squares)
        yield lp
        with self._lock:
            self._idle.setdefault(rows, []).append(lp)
            self._idle.move_to_end(rows)
            self._kept += height + width
            while self._kept > MOST_KEPT:
                _, oldest = self._idle.popitem(last=False)
                self._kept -= sum(sum(each.matrix.shape) for each in oldest)

"""A time limit that takes in building the model, and not only solving it."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from pareto.errors import IncompleteError

if TYPE_CHECKING:
    from pareto.runtime.run import Run

# Building may overrun by this many seconds, so that a small model always leaves a saved result.
LEEWAY = 2.0

Built = TypeVar("Built")


class Clock:
    def __init__(self, limit: float | None) -> None:
        started = time.monotonic()
        # Imported late, so that a command's help stays quick and its imports are on the clock.
        from pareto.runtime.run import check_time_limit

        self._deadline = None if limit is None else started + check_time_limit(limit)

    @staticmethod
    def of(run: "Run") -> "Clock":
        """One that ends when the run does."""
        return Clock(None if run.deadline is None else max(run.remaining, 1e-9))

    @property
    def left(self) -> float | None:
        """The seconds left, as a `time_limit` takes them."""
        return None if self._deadline is None else max(self._deadline - time.monotonic(), 1e-9)

    def build(self, model: Callable[[], Built]) -> Built:
        """Call `model`, and give up on it once the time is over."""
        from pareto.runtime.run import Run

        if (left := self.left) is None:
            return model()
        run = Run("highs", 1, left + LEEWAY)
        (boxed,) = run.map(lambda _: (model(),), [None], grace=0.0)
        if boxed is None:
            raise IncompleteError(f"The model was not built: {run.reason.rstrip('.')}.")
        return boxed[0]

"""How long an engine may go on without progress while another is waiting to take over."""

import time

import numpy as np

from pareto.errors import IncompleteError
from pareto.runtime.run import Run

# Without a time limit it gets so many seconds, and so many more for each column of the model.
SECONDS, SECONDS_A_COLUMN = 60.0, 2e-4
# With one it gets half the time that is left. Near the end that would only swap one unfinished
# start for another, so it always gets this share of the whole.
LEAST_SHARE = 0.25
# A gap must fall to this share of what it was to count as progress.
PROGRESS = 0.9


class Stalled(IncompleteError):
    """The engine gives way to the next."""


class Patience:
    """Until `start`, it is without end."""

    def __init__(self, run: Run) -> None:
        self._run, self._seconds, self._deadline, self._gap = run, np.inf, np.inf, np.inf

    def start(self, columns: int) -> None:
        self._seconds = SECONDS + SECONDS_A_COLUMN * columns
        self.renew()

    def end(self) -> None:
        self._seconds = self._deadline = np.inf

    def renew(self) -> None:
        """A solution was found, or a subproblem finished."""
        left = self._run.remaining
        share = max(left / 2, LEAST_SHARE * (left + self._run.seconds))
        if self._seconds < np.inf:
            self._deadline, self._gap = time.monotonic() + min(self._seconds, share), np.inf

    def note(self, gap: float) -> None:
        if gap < PROGRESS * self._gap:
            self.renew()
            self._gap = gap

    def give_up(self) -> None:
        """After one failure, the other subproblems are better left to the next engine too."""
        if self._seconds < np.inf:
            self._seconds, self._deadline = np.inf, -np.inf

    def check(self) -> None:
        if time.monotonic() > self._deadline:
            raise Stalled("the engine made no progress")

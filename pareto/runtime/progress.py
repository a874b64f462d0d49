"""Progress bars, on a terminal or in a notebook."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from pareto.base.notebook_progress import NotebookProgress, in_notebook


class Bar:
    """One display for all the counts of a run. `shown=None` shows it if someone can watch it."""

    def __init__(self, shown: bool | None) -> None:
        watched = in_notebook() or (sys.stderr is not None and sys.stderr.isatty())
        self.is_shown = watched if shown is None else shown
        self._display: Any = None
        self._headline, self._lock = "", threading.Lock()

    def headline(self, text: str) -> None:
        """Show this beside every count from now on."""
        self._headline = text
        self._show(text)

    def note(self, gap: float, goal: float) -> None:
        """Show beside the latest count how far the subproblem in hand is from its goal."""
        if 0 < gap < float("inf"):
            text = f"gap {gap:.3g}" + (f", target {goal:.3g}" if goal else "")
            self._show(f"{self._headline}; this point: {text}" if self._headline else text)

    def _show(self, text: str) -> None:
        with self._lock:
            if self._display is not None and self._display.task_ids:
                self._display.update(self._display.task_ids[-1], note=text)

    @contextmanager
    def counting(self, label: str, total: int | None) -> Iterator[Callable[[], None]]:
        """Yields the function that counts one step. No label, no bar; no total, no end in sight."""
        if not (self.is_shown and label):
            yield lambda: None
            return
        with self._lock:
            display = self._display = self._display or _start_display()
            task = display.add_task(label, total=total, note=self._headline)
        try:
            yield lambda: display.advance(task) if task in display.task_ids else None
        finally:
            with self._lock:
                display.remove_task(task)
                if not display.tasks:
                    display.stop()
                    self._display = None


def _start_display() -> Any:
    if in_notebook():
        return NotebookProgress()
    from rich import progress
    from rich.console import Console

    display = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[note]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    display.start()
    return display

"""Progress bars in a notebook, which has no terminal to redraw and may have no widgets."""

import sys
import threading
from functools import lru_cache
from html import escape
from typing import Any


def in_notebook() -> bool:
    """Whether this is a Jupyter kernel."""
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


class NotebookProgress:
    """Shows the tasks of a rich `Progress` in one output, which it updates and at last empties."""

    def __init__(self) -> None:
        from rich.progress import Progress

        self._progress = Progress(disable=True)
        self._output = _output_of_cell(sys.modules["IPython"].get_ipython().execution_count)
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._keep_showing, daemon=True)
        self._thread.start()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._progress, name)

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join()
        self._output.update({"text/plain": ""}, raw=True)

    def _keep_showing(self) -> None:
        while not self._stopped.wait(0.25):
            self._output.update({"text/html": "".join(map(_line, self._progress.tasks))}, raw=True)


@lru_cache(maxsize=1)
def _output_of_cell(number: int) -> Any:
    """All the bars of one cell take turns in one output, or each would leave an empty one."""
    from IPython.display import DisplayHandle

    output: Any = DisplayHandle()
    output.display({"text/plain": ""}, raw=True)
    return output


def _line(task: Any) -> str:
    count, size = f"{task.completed:,.0f}", ""
    if task.total:
        count, size = f"{count}/{task.total:,.0f}", f' value="{task.completed}" max="{task.total}"'
    return (
        f"<div>{escape(task.description)} <progress{size}></progress> "
        f"{count}, {task.elapsed or 0:,.0f} s</div>"
    )

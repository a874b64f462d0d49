"""How a study tells its workers, wherever they are, to stop."""

import _thread
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from pareto.io.system import patiently
from pareto.runtime.run import GRACE, INTERRUPTED

# Seconds that workers get after Ctrl-C to stop their solvers and save the points found.
PATIENCE = GRACE + 1.5


class Lease:
    """A file whose name is unique to this run. Workers stop once it is not empty, or is gone."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / f"lease-{uuid4().hex}"
        self.path.touch()
        self.reason = ""

    def revoke(self, reason: str) -> None:
        self.reason = self.reason or reason
        # Windows will not remove a file at the moment that a worker looks at it, and a full disk
        # will not take a byte. One of the two is enough.
        with suppress(OSError):
            self.path.write_bytes(b"revoked")
        with suppress(OSError):
            patiently(self.path.unlink, True)

    @contextmanager
    def revoked_by_interrupt(self) -> Iterator[None]:
        """The first Ctrl-C revokes the lease. A second, or PATIENCE seconds, ends the block."""
        deadline = threading.Timer(PATIENCE, _thread.interrupt_main)

        def on_interrupt(*_: object) -> None:
            if self.reason:
                raise KeyboardInterrupt
            self.revoke(INTERRUPTED)
            deadline.start()

        ours = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if ours:
            signal.signal(signal.SIGINT, on_interrupt)
        try:
            yield
        except KeyboardInterrupt:
            self.revoke(INTERRUPTED)
        finally:
            deadline.cancel()
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)


def held(lease: Path) -> bool:
    """Whether the lease still stands. It is read, since NFS answers `stat` from a cache."""
    try:
        return not patiently(lease.read_bytes)
    except OSError:
        return False


@contextmanager
def watching(wanted: Callable[[], bool], stop: Callable[[], None]) -> Iterator[None]:
    """Call `stop`, from another thread, if `wanted` turns false during the block."""
    over = threading.Event()

    def watch() -> None:
        while not over.wait(0.1):
            if not wanted():
                stop()
                return

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        over.set()

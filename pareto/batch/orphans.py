"""What a worker process does first. Kept apart so that it runs before any slow import."""

import multiprocessing
import os
import signal
import threading
import time


def follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and exit with it: loky's workers outlive a killed parent."""
    for name in ("SIGINT", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)

    def watch() -> None:
        # On Windows the parent's number never changes, but a worker has a handle to wait on.
        if (process := multiprocessing.parent_process()) and process.sentinel is not None:
            process.join()
        else:
            while os.getppid() == parent:
                time.sleep(0.1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()

"""How a worker process is set up."""

import os
import signal
import threading
import time

from team_code.running.allocator import keep_freed_memory

# The environment of a worker. The others have the other cores.
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR")}
ONE_THREAD["VECLIB_MAXIMUM_THREADS"] = "1"


def start_worker(parent: int) -> None:
    """Make a worker leave Ctrl-C to its parent, and end if the parent is killed."""
    keep_freed_memory()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with_parent(parent)


def end_with_parent(parent: int) -> None:
    """Make the calling worker exit when its parent process has gone.

    This does nothing on Windows, where the parent's id does not change when it dies.
    A worker there exits once it is idle.
    """

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()

"""Keeping a worker process from outliving a killed parent."""

import os
import threading
import time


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

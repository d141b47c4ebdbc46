"""Loaded by each worker that a run starts. One that lacks firedask therefore dies at once, and says why."""

import signal
import threading
from typing import Any


def dask_setup(worker: Any) -> None:
    """Let SIGTERM end the worker outright, since it holds no results.

    Dask's own handler can hang for good if the scheduler closes at the same moment, as it does when a run ends.
    """
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.SIG_DFL)

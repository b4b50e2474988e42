"""Dask runs this in each embedded worker as it starts."""

import signal
from typing import Any


def dask_setup(worker: Any) -> None:
    # Ctrl-C reaches the whole process group. The parent decides what it means, and then closes its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)

"""Fork the embedded workers from one process that has imported everything, so that each starts at once.

A Python process has only one fork server, so this is for the commands, and not for a user's own script.
This module imports nothing heavy: the fork server does its imports while the command does its own.
"""

import multiprocessing.forkserver
import multiprocessing.resource_tracker
import os
import signal
import sys

from gyresweep_service.execution.cluster.capacity import allow_open_files

# There is a worker for each core, so no library may start threads of its own.
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"], "1"
)

start_method = "spawn"


def start_fork_server() -> None:
    """Start the fork server, on Linux, and have the embedded cluster use it."""
    global start_method
    allow_open_files()  # first, since the fork server inherits the limit and holds a file for each worker
    if sys.platform == "linux":
        # Without a safe path, a user's own numbers.py in the working folder would take the place of Python's.
        os.environ.update(ONE_THREAD, PYTHONSAFEPATH="1")
        multiprocessing.forkserver.set_forkserver_preload(["gyresweep_service.execution.worker.preload"])
        earlier = hide_ctrl_c_from_children()
        multiprocessing.forkserver.ensure_running()
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)
        start_method = "forkserver"


def hide_ctrl_c_from_children() -> set[int | signal.Signals]:
    """Block SIGINT in this thread and in the processes that it starts, and return the earlier signal mask.

    Ctrl-C reaches the whole process group, but only the parent should act on it.
    """
    multiprocessing.resource_tracker.ensure_running()  # which would unblock the signal if it started later
    return signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])

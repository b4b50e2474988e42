"""The imports and settings of the fork server, which every embedded worker inherits."""

import gc
import importlib
import os
import signal
import threading

_GRACE_SECONDS = 5


def _exit_later(number: int, _: object) -> None:
    """Exit after a delay. A batch system signals the whole group, and the parent needs time to close its workers."""
    timer = threading.Timer(_GRACE_SECONDS, os._exit, [128 + number])
    timer.daemon = True
    timer.start()


signal.signal(signal.SIGTERM, _exit_later)
gc.disable()  # importing makes no garbage, and looking for it takes a fifth of the time
for module in ("distributed", "pandas", "gyresweep_service.execution.worker.job"):  # Dask's workers import pandas
    importlib.import_module(module)
# numba otherwise fills these tables when the first kernel is loaded.
importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()
gc.freeze()
gc.set_threshold(20_000)  # compiling makes many small objects that live long
gc.enable()

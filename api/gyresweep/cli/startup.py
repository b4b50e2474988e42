"""Signals and garbage collection during the imports of a command that runs sweeps."""

import contextlib
import gc
import signal
from collections.abc import Iterator


@contextlib.contextmanager
def starting_up(own_workers: bool) -> Iterator[None]:
    """Speed up the slow imports inside the block, and delay any interrupt until they are done.

    From then on SIGTERM, with which a batch system stops a job, acts like Ctrl-C.
    """
    from gyresweep_service.execution.cluster.forking import start_fork_server

    stop_signals = (signal.SIGINT, signal.SIGTERM)
    # An interrupt in the middle of an import can be lost, or turn into another error, so it is delayed.
    received: list[int] = []
    for stop in stop_signals:
        signal.signal(stop, lambda number, _: received.append(number))
    if own_workers:
        start_fork_server()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()  # the collector then skips the imported objects, also when the process ends
        gc.set_threshold(20_000)  # planning and compiling make many small objects that live long
        gc.enable()
        for stop in stop_signals:
            signal.signal(stop, signal.default_int_handler)
    if received:
        raise KeyboardInterrupt

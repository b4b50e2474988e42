"""The first seconds of a command that runs sweeps."""

import contextlib
import gc
import signal
from collections.abc import Iterator


@contextlib.contextmanager
def starting_up(own_workers: bool) -> Iterator[None]:
    """Surrounds the command's heavy imports. From here on SIGTERM, a batch system's way to say Ctrl-C, acts like it."""
    from gyresweep_service.execution.cluster.forking import start_fork_server

    stops = (signal.SIGINT, signal.SIGTERM)
    # An interrupt in the middle of an import can be swallowed, or come out as another error, so it waits.
    received: list[int] = []
    for stop in stops:
        signal.signal(stop, lambda number, _: received.append(number))
    if own_workers:
        start_fork_server()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()  # which also spares the collector these objects when the process ends
        gc.set_threshold(20_000)  # planning and compiling make many small objects that live long
        gc.enable()
        for stop in stops:
            signal.signal(stop, signal.default_int_handler)
    if received:
        raise KeyboardInterrupt

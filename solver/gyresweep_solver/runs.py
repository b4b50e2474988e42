"""What the service needs of a run, be it a basin stepped in time, a steady state or a water column."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Pause = Callable[[], None]
Arrays = dict[str, NDArray[np.floating[Any]]]


class RunFailedError(Exception):
    """The run cannot go on. The message says when, where and probably why."""


class Progress(Protocol):
    dt: float
    step: int
    wall_time: float

    @property
    def time(self) -> float: ...


class Run(Protocol):
    @property
    def clock(self) -> Progress: ...

    @property
    def forcing_varies(self) -> bool:
        """Other than by a ramp."""

    def observe(self, time: float, pause: Pause = ...) -> Any:
        """Run on to `time`, which may not lie behind the run. Calls `pause` every fraction of a second."""

    def use_threads(self, threads: int) -> None:
        """Up to so many from now on, which changes no result."""

    def constants(self) -> Arrays: ...
    def series(self, observation: Any, /) -> dict[str, float]: ...
    def at_stations(self, observation: Any, /) -> Arrays: ...
    def snapshot(self, observation: Any, /) -> Arrays: ...
    def metrics(self, end: Any, /) -> dict[str, float]: ...

    def averages(self, end: Any, /) -> Arrays:
        """The maps and spectra of the averaging window, if the run keeps any."""

    def checkpoint(self) -> tuple[dict[str, Any], Arrays]:
        """Numbers and arrays from which `restore` goes on exactly as this run would."""

    def restore(self, clock: Mapping[str, Any], arrays: Mapping[str, Any]) -> None: ...


def describe_time(seconds: float) -> str:
    return f"t = {seconds:.6g} s" + (f" (day {seconds / 86400:.4g})" if seconds >= 8640 else "")


@contextlib.contextmanager
def pausing_meanwhile(pause: Pause) -> Iterator[None]:
    """Call `pause` from another thread during one long call, so that the run does not seem to hang."""
    finished, raised = threading.Event(), []

    def keep_pausing() -> None:
        try:
            while not finished.wait(0.2):
                pause()
        except Exception as error:
            raised.append(error)

    thread = threading.Thread(target=keep_pausing, name="gyresweep-pause", daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
    if raised:
        raise raised[0]

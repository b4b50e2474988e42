"""The interface that the service uses for every run: a basin stepped in time, a steady state or a water column."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Pause = Callable[[], None]  # called often during a run, so that the caller can report progress, or raise to stop it
Arrays = dict[str, NDArray[np.floating[Any]]]


class RunFailedError(Exception):
    """The run cannot go on. The message says when, where and probably why."""


class Progress(Protocol):
    """The part of a run's clock that every kind of run has."""

    dt: float
    step: int
    wall_time: float

    @property
    def time(self) -> float: ...


class ModelRun(Protocol):
    """One run of a model. `observe` advances it, and other methods turn an observation into stored values."""

    @property
    def clock(self) -> Progress: ...

    @property
    def forcing_varies(self) -> bool:
        """Whether the forcing varies in time, other than by a ramp."""

    def observe(self, time: float, pause: Pause = ...) -> Any:
        """Advance to `time` and return an observation of the state there.

        `time` may not be earlier than the run's clock. `pause` is called every fraction of a second.
        """

    def use_threads(self, threads: int) -> None:
        """Use up to this many threads from here on. The number changes no result."""

    def constants(self) -> Arrays: ...
    def series(self, observation: Any, /) -> dict[str, float]: ...
    def at_stations(self, observation: Any, /) -> Arrays: ...
    def snapshot(self, observation: Any, /) -> Arrays: ...
    def metrics(self, end: Any, /) -> dict[str, float]: ...

    def averages(self, end: Any, /) -> Arrays:
        """Return the maps and spectra of the averaging window, if the run keeps any."""

    def checkpoint(self) -> tuple[dict[str, Any], Arrays]:
        """Return the numbers and arrays from which `restore` continues exactly as this run would."""

    def restore(self, clock: Mapping[str, Any], arrays: Mapping[str, Any]) -> None: ...


def describe_time(seconds: float) -> str:
    """Return a model time for a message: in seconds, and also in days from a tenth of a day on."""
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

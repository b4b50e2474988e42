"""Real processes on loopback, for the benchmarks of the service."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import httpx


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


class Supervised:
    """`python -m MODULE ARGUMENTS` in a process group of its own."""

    def __init__(self, log: Path, *arguments: object) -> None:
        self.log = log
        self._line = [sys.executable, "-m", *map(str, arguments)]
        self._start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def kill(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def restart_if_ended(self) -> None:
        if self.process.poll() is not None:
            self._start()

    def _start(self) -> None:
        env = {name: value for name, value in os.environ.items() if not name.startswith("GYRESWEEP_")}
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self._line, stdout=log, stderr=log, env=env, start_new_session=True)


def wait_for(condition: Callable[[], Any], every: float = 0.1, patience: float = 3600) -> Any:
    """The first truthy value of `condition`. A server that is down counts as not yet."""
    deadline = time.monotonic() + patience
    while time.monotonic() < deadline:
        with contextlib.suppress(httpx.TransportError):
            if value := condition():
                return value
        time.sleep(every)
    raise TimeoutError


def submit(http: httpx.Client, spec: dict[str, Any]) -> str:
    """The sweep's path."""
    return str(http.post("/v1/sweeps", json=spec).raise_for_status().json()["links"]["self"])


def has_ended(http: httpx.Client, sweep: str) -> bool:
    return http.get(sweep).json()["status"] not in ("queued", "running")


def gyres(cells: int, duration: str, runs: int) -> dict[str, Any]:
    """A sweep of the drag under a nonlinear gyre, with default output and no reuse."""
    model = {
        "grid": {"nx": cells, "ny": cells, "lx": "480 km", "ly": "480 km"},
        "layer": {"depth": 50, "gravity": 0.1},
        "coriolis": {"f0": 1e-5, "beta": 1e-11},
        "wind": {"x": "-0.1 * cos(pi * y / ly)"},
        "friction": {"type": "laplacian", "viscosity": 2000},
        "drag": {"type": "quadratic", "cd": 1e-4},
        "time": {"duration": duration},
    }
    return {"model": model, "sweep": {"drag.cd": {"log": [1e-5, 1e-4], "count": runs}}, "reuse": False}

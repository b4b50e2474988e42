"""What forcing that varies in time, and an open boundary, add to a step of the double gyre."""

import time
from typing import Any

import gyre

_PIECES = 40
_STEPS = {64: 40_000, 128: 12_000, 256: 4000}
_W = "2 * pi / 3e6"
_TIDE = {"M2": {"amplitude": 0.01, "phase": "1e-4 * y"}, "K1": {"amplitude": 0.01}}
_WIND = f"-{gyre.WIND} * cos(2 * pi * y / ly)"
_FORCINGS: dict[str, dict[str, Any]] = {
    "wind, a pattern times a function of t": {"wind": {"x": f"{_WIND} * (1 + 0.5 * sin({_W} * t))"}},
    "wind, a travelling wave": {"wind": {"x": f"0.01 * cos(2 * pi * (x + y) / lx - {_W} * t)"}},
    "equilibrium_eta, a travelling wave": {"equilibrium_eta": f"0.1 * cos(y / ly) * cos(pi * x / lx - {_W} * t)"},
    "two tides on a side": {"open_boundaries": {"sea": {"where": "east", "tides": _TIDE}}},
    "the same, radiating": {"open_boundaries": {"sea": {"where": "east", "type": "radiating", "tides": _TIDE}}},
    "the same, held in a tenth of the cells": {"open_boundaries": {"sea": {"where": "x > 0.9 * lx", "tides": _TIDE}}},
    "wind, a moving storm": {"wind": {"x": "0.01 * exp(-((x - 0.1 * t) ** 2 + (y - ly / 2) ** 2) / 1e11)"}},
}


def seconds_of_runs(cells: int) -> dict[str, float]:
    """Processor time. The runs take turns, piece by piece, so that a busy spell of the machine falls on all alike."""
    dt = gyre.reference_dt(cells) / 4
    duration = _STEPS[cells] * dt
    model = gyre.model(cells, 2.01 * duration, dt=dt)  # so that no averaging window begins
    runs = {name: gyre.start(model | sections) for name, sections in ({"constant": {}} | _FORCINGS).items()}
    seconds = dict.fromkeys(runs, 0.0)
    for piece in range(1, _PIECES + 1):
        for name, run in runs.items():
            started = time.thread_time()
            run.observe(duration * piece / _PIECES)
            seconds[name] += time.thread_time() - started
    return seconds


def main() -> None:
    for cells, steps in _STEPS.items():
        seconds = seconds_of_runs(cells)
        constant = seconds.pop("constant")
        print(f"{cells:5}^2  a step takes {1e6 * constant / steps:.1f} us under a constant wind")
        for name, taken in seconds.items():
            print(f"{taken / constant - 1:+12.1%}  {name}", flush=True)


if __name__ == "__main__":
    main()

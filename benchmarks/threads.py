"""One run on all the cores, over the same run on one. The two take turns."""

import os
import statistics
import time
from typing import Any

import gyre

_TURNS = 20
_CELL_STEPS_A_TURN = 10_000_000
_FIRST_STEPS = 300  # in which the time step is looked at more often


def speed_up(model: dict[str, Any], threads: int) -> float:
    runs = [gyre.start(model) for _ in range(2)]
    runs[1].use_threads(threads)
    span = model["time"]["dt"] * max(4, _CELL_STEPS_A_TURN // model["grid"]["nx"] ** 2)

    def turn(run: Any, number: int) -> float:
        started = time.perf_counter()
        run.observe(_FIRST_STEPS * model["time"]["dt"] + number * span)
        return time.perf_counter() - started

    return statistics.median([turn(runs[0], n) / turn(runs[1], n) for n in range(_TURNS)][1:])


def main() -> None:
    threads = len(os.sched_getaffinity(0))
    for cells in (64, 96, 128, 256, 512, 1024):
        dt = gyre.reference_dt(cells)
        models = {"explicit": gyre.model(cells, 1e6 * dt, dt=dt)}
        if cells in (128, 512):
            models["float32"] = gyre.model(cells, 1e6 * dt, dt=dt, precision="float32")
            models["semi-implicit"] = gyre.model(cells, 1e6 * dt, dt=dt, scheme="semi-implicit")
            models["with a tracer"] = models["explicit"] | {
                "tracers": {"dye": {"initial": "x / lx", "diffusivity": 10}}
            }
        gains = ", ".join(f"{name} {speed_up(model, threads):.2f}x" for name, model in models.items())
        print(f"{cells:5}^2 on {threads} cores: {gains}", flush=True)


if __name__ == "__main__":
    main()

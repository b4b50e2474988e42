"""The time to a simulated day on one core, beside three other codings of the same step and the rate of copying."""

import importlib.util
import os
import time
from collections.abc import Callable

import numpy as np

import gyre
from array_step import with_jax, with_numpy
from loop_step import with_numba

_REPEATS = 5
_CELL_STEPS = 50_000_000


def best_seconds(work: Callable[[], object], repeats: int = _REPEATS) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def own_cost(cells: int, duration: float, **options: str) -> tuple[float, float]:
    """The least `wall_time` of runs with dt: auto, and the nanoseconds for each cell and step."""
    clocks = []
    for _ in range(_REPEATS):
        run = gyre.start(gyre.model(cells, duration, **options))
        run.observe(duration)
        clocks.append(run.clock)
    seconds = min(clock.wall_time for clock in clocks)
    return seconds, 1e9 * seconds / clocks[0].step / cells**2


def compare(cells: int) -> None:
    steps = _CELL_STEPS // cells**2
    duration, seconds = steps * gyre.reference_dt(cells), {}
    codings = {"numba loops": (with_numba, 1), "NumPy": (with_numpy, 10)}
    codings |= {"JAX": (with_jax, 4)} if importlib.util.find_spec("jax") else {}
    for name, (make, shortening) in codings.items():
        run, taken = make(cells), steps // shortening
        cost = best_seconds(lambda run=run, taken=taken: run(taken)) / taken
        seconds[name] = cost * steps, 1e9 * cost / cells**2
    for precision in ("float64", "float32"):
        seconds[f"gyresweep {precision}"] = own_cost(cells, duration, precision=precision)
    for name, (total, nanoseconds) in seconds.items():
        ratio = total / seconds["numba loops"][0]
        print(f"{cells:5}^2  {name:18}{nanoseconds:7.1f} ns a cell and step  {ratio:6.2f} of the numba loops' time")


def float32_error(cells: int = 256, days: tuple[int, ...] = (30, 180)) -> None:
    duration = days[-1] * gyre.DAY
    runs = [gyre.start(gyre.model(cells, duration, dt=1200, precision=each)) for each in ("float32", "float64")]
    for day in days:
        single, double = (run.observe(day * gyre.DAY) for run in runs)
        pairs = {name: (getattr(single.fields, name), getattr(double.fields, name)) for name in ("eta", "v")}
        errors = {name: np.abs(a - b).max() / np.abs(b).max() for name, (a, b) in pairs.items()}
        rough, exact = runs[0].series(single), runs[1].series(double)
        errors |= {name: abs(rough[name] / exact[name] - 1) for name in ("kinetic_energy", "volume")}
        print(f"float32 against float64 at day {day}:", ", ".join(f"{name} {e:.1e}" for name, e in errors.items()))


def main() -> None:
    everywhere = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(everywhere)})  # JAX would otherwise take every core
    for cells in (128, 256, 512):
        compare(cells)
    for cells in (512, 1024, 2048):
        nanoseconds = own_cost(cells, 100 * gyre.reference_dt(cells))[1]
        print(f"{cells:5}^2  gyresweep float64 {nanoseconds:7.1f} ns a cell and step, over 100 steps")
    for megabytes in (4, 256):
        source, target = np.ones((2, megabytes << 17))
        rate = source.nbytes / best_seconds(lambda source=source, target=target: np.copyto(target, source), 20)
        print(f"copying {megabytes} MiB: {rate / 1e9:.1f} GB/s")
    float32_error()


if __name__ == "__main__":
    main()

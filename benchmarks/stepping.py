"""The time to a simulated day on one core, beside three other codings of the same step and the rate of copying."""

import importlib.util
import os
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import gyre
from array_step import with_jax, with_numpy
from loop_step import with_numba

_ROUNDS = 12
_CELL_STEPS = 30_000_000


def seconds_of(work: Callable[..., object], *arguments: object) -> float:
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def own_cost(cells: int, duration: float, precision: str = "float64") -> tuple[float, int]:
    """The `wall_time` and the steps of a run with dt: auto."""
    run = gyre.start(gyre.model(cells, duration, precision=precision))
    run.observe(duration)
    return run.clock.wall_time, run.clock.step


def other_cost(run: Callable[[int], object], steps: int, shortening: int) -> tuple[float, int]:
    return seconds_of(run, steps // shortening) * steps / (steps // shortening), steps


def compare(cells: int) -> None:
    """Each round times every coding once, so that a busy spell of the machine falls on all alike."""
    steps = _CELL_STEPS // cells**2
    codings = {"numba loops": (with_numba, 1), "NumPy": (with_numpy, 8)}
    codings |= {"JAX": (with_jax, 3)} if importlib.util.find_spec("jax") else {}
    costs = {name: partial(other_cost, make(cells), steps, less) for name, (make, less) in codings.items()}
    for precision in ("float64", "float32"):
        costs[f"gyresweep {precision}"] = partial(own_cost, cells, steps * gyre.reference_dt(cells), precision)
    rounds = [{name: cost() for name, cost in costs.items()} for _ in range(_ROUNDS)]
    best = {name: min(each[name] for each in rounds) for name in costs}
    for name, (seconds, taken) in best.items():
        nanoseconds, ratio = 1e9 * seconds / taken / cells**2, seconds / best["numba loops"][0]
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
        seconds, steps = min(own_cost(cells, 100 * gyre.reference_dt(cells)) for _ in range(3))
        print(
            f"{cells:5}^2  gyresweep float64 {1e9 * seconds / steps / cells**2:7.1f} ns a cell and step, over 100 steps"
        )
    for megabytes in (4, 256):
        source, target = np.ones((2, megabytes << 17))
        rate = source.nbytes / min(seconds_of(np.copyto, target, source) for _ in range(20))
        print(f"copying {megabytes} MiB: {rate / 1e9:.1f} GB/s")
    float32_error()


if __name__ == "__main__":
    main()

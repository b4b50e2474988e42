"""The semi-implicit step against the explicit one, on one core: its gain, its order, and the cost of its solvers.

python benchmarks/implicit.py [gain] [order] [growth] [climate]
"""

import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML

import gyre

_SCHEMES = ("forward-backward", "semi-implicit")
_YEAR = 365.25 * gyre.DAY
_ISLAND = "(x - lx / 2)**2 + (y - ly / 2)**2 < (lx / 12)**2"


def example(name: str) -> dict[str, Any]:
    return YAML(typ="safe").load(Path(__file__).parents[1] / "examples" / f"{name}.yaml")["model"]


def with_slope_and_island(model: dict[str, Any]) -> dict[str, Any]:
    return model | {
        "layer": model["layer"] | {"depth": "4000 + 1000 * x / lx"},
        "grid": model["grid"] | {"land": _ISLAND},
    }


def started(model: dict[str, Any], duration: float, average_from: float, **time: Any) -> Any:
    return gyre.start(model | {"time": {"duration": duration, **time}, "output": {"average_from": average_from}})


def gain() -> None:
    """The two runs take turns, so that a busy spell of the machine falls on both alike."""
    mitgcm = example("mitgcm-gyre")
    cases = {
        "MITgcm's gyre": (mitgcm, 500 * gyre.DAY, "float64"),
        "with a slope and an island": (with_slope_and_island(mitgcm), 500 * gyre.DAY, "float64"),
        "Klöwer's gyre, float32": (example("klower-gyre"), 3 * _YEAR, "float32"),
    }
    for name, (model, duration, precision) in cases.items():
        runs = [started(model, duration, duration / 2, scheme=scheme, precision=precision) for scheme in _SCHEMES]
        for moment in np.linspace(0, duration, 51)[1:]:
            ends = [run.observe(moment) for run in runs]
        slow, fast = (run.clock for run in runs)
        first, second = (run.metrics(end)["mean_transport"] / 1e6 for run, end in zip(runs, ends, strict=True))
        print(
            f"{name:28}{slow.wall_time:6.1f} s -> {fast.wall_time:5.2f} s: {slow.wall_time / fast.wall_time:4.1f}x, in "
            f"{slow.step / fast.step:.0f} times fewer steps; mean transport {first:.4f} and {second:.4f} Sv",
            flush=True,
        )


def order() -> None:
    """A bump that adjusts in a nonlinear gyre, against rk4 with a short step."""

    def eta(**time: Any) -> Any:
        model = gyre.model(32, 5 * gyre.DAY, **time) | {"initial": {"eta": "50 * exp(-(x - 1e6)**2 / 1e11) * y / ly"}}
        return np.array(gyre.start(model).observe(5 * gyre.DAY).fields.eta)

    exact, steps = eta(scheme="rk4", dt=100), (1600, 800, 400, 200, 100)
    errors = [np.abs(eta(scheme="semi-implicit", dt=dt) - exact).max() for dt in steps]
    for dt, error, coarser in zip(steps[1:], errors[1:], errors, strict=False):
        print(f"dt {dt:4} s: error {error:.2e} m, order {math.log2(coarser / error):.2f}")


def growth() -> None:
    """The whole step, and what is done once for each time step that the run chooses."""
    flat = example("mitgcm-gyre")
    for cells in (64, 128, 256, 512, 1024):
        flat["grid"] |= {"nx": cells, "ny": cells}
        figures, steps = [], max(8, 4_000_000 // cells**2)
        cases = (flat, 1.0, _SCHEMES[0]), (flat, 100.0, _SCHEMES[1]), (with_slope_and_island(flat), 100.0, _SCHEMES[1])
        for model, dt, scheme in cases:
            run, seconds = gyre.start(model | {"time": {"duration": 1e7, "dt": dt, "scheme": scheme}}), []
            for turn in range(6):
                began = time.perf_counter()
                run.observe(dt * (4 + turn * steps))
                seconds.append(time.perf_counter() - began)
            figures.append(1e9 * min(seconds[1:]) / steps / cells**2)
        print(
            f"{cells:5}^2  ns a cell and step: explicit {figures[0]:.1f}, flat {figures[1]:.1f}, "
            f"factorised {figures[2]:.1f} after {seconds[0]:.2f} s",
            flush=True,
        )


def _climate(scheme: str, years: int) -> str:
    run = started(example("klower-gyre"), years * _YEAR, 5 * _YEAR, scheme=scheme, precision="float32")
    found, area = run.metrics(run.observe(years * _YEAR)), run.basin.domain.lx * run.basin.domain.ly
    transport, energy = (
        f"{found[name] / unit:.2f} ± {found[f'{name}_uncertainty'] / unit:.2f}"
        for name, unit in (("mean_transport", 1e6), ("mean_kinetic_energy", 1e3 * area))
    )
    return f"{scheme:17} years 5 to {years}: {transport} Sv, {energy} kJ/m2"


def climate() -> None:
    """Klöwer's gyre is chaotic, so only long means can be compared. This takes a quarter of an hour."""
    with ProcessPoolExecutor() as pool:
        print(*pool.map(_climate, _SCHEMES, (65, 305)), sep="\n")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("gain", "order", "growth"):
        {"gain": gain, "order": order, "growth": growth, "climate": climate}[part]()

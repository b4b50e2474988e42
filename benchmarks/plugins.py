"""The cost of a step with each installed plugin, as a ratio to a step with `laplacian` and `quadratic`.

Then the closures that return energy, as a ratio to a step with `biharmonic-symmetric` alone.

python benchmarks/plugins.py [--quick] [--precision float32]
"""

import argparse
import time
from typing import Any

import numpy as np

from gyresweep_service.building.builder import Builder, timing_of
from gyresweep_service.limits import Limits
from gyresweep_service.spec.model.validation import ModelReader
from gyresweep_solver.basin.simulation import Simulation
from gyresweep_solver.contract.plugins import Kind
from gyresweep_solver.loading.registry import installed, load


def nanoseconds(cells: int, steps: int, precision: str, **terms: Any) -> float:
    """For each cell and step of a spun-up gyre: the best of five stretches."""
    model = {
        "grid": {"nx": cells, "ny": cells, "lx": cells * 1e4, "ly": cells * 1e4},
        "layer": {"depth": 500, "gravity": 0.05},
        "coriolis": {"f0": 5e-5, "beta": 2e-11},
        "wind": {"x": "-0.1 * cos(pi * y / ly)"},
        "initial": {
            "u": "0.1 * sin(pi * x / lx) * cos(pi * y / ly)",
            "v": "-0.1 * cos(pi * x / lx) * sin(pi * y / ly)",
        },
        "friction": {"type": "laplacian", "viscosity": 500},
        "drag": {"type": "quadratic", "cd": 2.5e-3},
        "time": {"duration": 1e9, "dt": 500, "precision": precision},
    }
    validated = ModelReader(Limits()).read(model | terms)
    simulation = Simulation(Builder().basin(validated), timing_of(validated))
    seconds = []
    for stretch in range(1, 6):
        started = time.process_time()
        simulation.observe(500.0 * steps * stretch)
        seconds.append(time.process_time() - started)
    return 1e9 * min(seconds) / steps / cells**2


def example(kind: Kind, name: str) -> dict[str, Any]:
    plugin = load(kind, name)
    return {"type": name, **{array.name: array.example_in_spec for array in plugin.arrays}, **plugin.examples()}


def closures() -> dict[str, tuple[Any, int]]:
    """Each as it is used, and the most that it should cost. The network has the size of the published one."""
    shapes, draw = {"A0": (27, 20), "b0": 20, "A1": (20, 3), "b1": 3}, np.random.default_rng(0).normal
    weights = {"values": {name: draw(0, 0.01, shape).tolist() for name, shape in shapes.items()}}
    plain = example("friction", "biharmonic-symmetric")
    return {
        "backscatter": (example("friction", "backscatter"), 2),
        "zanna-bolton": ([plain, example("friction", "zanna-bolton")], 3),
        "neural": ([plain, {"type": "neural", "weights": weights}], 8),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the plugins to time; all by default")
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--precision", default="float64", choices=["float64", "float32"])
    options = parser.parse_args()
    setting = (*((128, 20) if options.quick else (256, 200)), options.precision)
    reference = nanoseconds(*setting)
    print(f"laplacian and quadratic: {reference:.1f} ns a cell and step")
    for kind in ("friction", "drag"):  # the kinds that act in one layer
        for name in installed(kind):
            if name in (options.names or [name]):
                term = {kind: example(kind, name)}
                print(f"{kind:9}{name:24}{nanoseconds(*setting, **term) / reference:6.2f}", flush=True)
    plain = nanoseconds(*setting, friction=example("friction", "biharmonic-symmetric"))
    for name, (friction, aim) in closures().items():
        if name in (options.names or [name]):
            ratio = nanoseconds(*setting, friction=friction) / plain
            print(f"closure  {name:24}{ratio:6.2f} times biharmonic-symmetric; the aim is {aim}", flush=True)


if __name__ == "__main__":
    main()

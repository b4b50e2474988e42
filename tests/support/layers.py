"""Models with several layers."""

import numpy as np

from support.models import DAY, listed, small_gyre
from support.rough import NX, NY, random_fields, rough_model

SLOPING_BED = "min(2000, 100 + 2159 * sin(pi * x / lx) * (1 - exp((y - ly) / 400e3)))"
ONE_INTERFACE = [{"depth": 200, "gravity": 0.02}]
TWO_INTERFACES = [*ONE_INTERFACE, {"depth": 400, "gravity": 0.01}]
SLOPE = {"depth": "100 + 500 * x / lx", "gravity": 0.5}  # the lower layers are empty in the west


def layered_gyre(**sections):
    """Two layers over a flat bed, with no warnings. Each argument replaces a section."""
    model = {
        "layer": {"depth": 500, "gravity": 0.5},
        "interfaces": ONE_INTERFACE,
        "coriolis": {"f0": 2e-5, "beta": 2e-11},
        "friction": {"type": "symmetric-stress", "viscosity": 2000},
    }
    return small_gyre(**model | sections)


def double_gyre(scheme, days, depth=SLOPING_BED, precision="float64", **sections):
    """MOM6's two-layer double gyre on 44 x 40 cells, with so much viscosity that it has no eddies."""
    return {
        "grid": {"nx": 44, "ny": 40, "lx": 1880e3, "ly": 2220e3, "walls": "free-slip"},
        "layer": {"depth": depth, "gravity": 0.98, "density": 1035},
        "interfaces": [{"depth": 1000, "gravity": 0.0098}],
        "coriolis": {"f0": 7.43e-5, "beta": 1.75e-11},
        "wind": {"x": "0.1 * (1 - cos(2 * pi * y / ly))"},
        "friction": {"type": "symmetric-stress", "viscosity": 1e4},
        "drag": {"type": "linear", "resistance": 3e-4},
        "time": {"duration": days * DAY, "scheme": scheme, "precision": precision},
    } | sections


def channel(thicknesses, gravities, duration, scheme="forward-backward", nx=4, **sections):
    """A doubly periodic strip of level layers, 100 km long. `gravities` starts with that of the surface."""
    depths = np.cumsum(thicknesses).tolist()
    return {
        "grid": {"nx": nx, "ny": 2, "lx": 100e3, "ly": 200e3 / nx, "periodic": ["x", "y"]},
        "layer": {"depth": depths[-1], "gravity": gravities[0]},
        "interfaces": [{"depth": depth, "gravity": g} for depth, g in zip(depths, gravities[1:], strict=False)],
        "time": {"duration": duration, "scheme": scheme},
    } | sections


def rough_layers(seed, scheme, periodic=(), **sections):
    """Four layers on a random bed with land, each empty in some cells, and with every closure between them."""
    rng = np.random.default_rng(seed)
    model = rough_model(random_fields(seed), scheme, periodic)
    model["friction"] = model["friction"][0]
    model["layer"]["gravity"] = 0.5
    model["interfaces"] = [{"depth": depth, "gravity": 0.005} for depth in (15, 60, 200)]
    model["initial"]["interfaces"] = [listed(rng.normal(0, 30, (NY, NX))) for _ in range(3)]
    model["interface_drag"] = {"type": "linear", "resistance": 1e-4}
    model["interface_flux"] = {"type": "gent-mcwilliams", "diffusivity": 100}
    del model["time"]["dt"]
    return model | sections


def snapshot_at(simulation, time=None):
    return simulation.snapshot(simulation.observe(simulation.timing.duration if time is None else time))

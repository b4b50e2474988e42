"""A model with every term at once, on random uneven fields, with land and with dx != dy."""

import numpy as np

from support.models import DAY, listed

NX, NY = 11, 9
WALLS = {"west": 1, "east": 0, "south": 0.3, "north": 0.8, "coast": 0.6}
SCHEMES = ["forward-backward", "rk4", "semi-implicit"]
PERIODIC = [[], ["x"], ["y"], ["x", "y"]]


def random_fields(seed):
    rng = np.random.default_rng(seed)
    centre, u, v = (NY, NX), (NY, NX + 1), (NY + 1, NX)
    fields = {
        "land": rng.random(centre) < 0.15,
        "depth": rng.uniform(100, 300, centre),
        "viscosity": rng.uniform(100, 400, centre),
        "cd": rng.uniform(1e-3, 5e-3, centre),
        "eta": rng.normal(0, 3, centre),
        "u": rng.normal(0, 0.1, u),
        "v": rng.normal(0, 0.1, v),
        "wind_x": rng.normal(0, 0.1, u),
        "wind_y": rng.normal(0, 0.1, v),
    }
    for along_x, along_y in (("u", "v"), ("wind_x", "wind_y")):  # the two ends of a periodic axis are one face
        fields[along_x][:, -1], fields[along_y][-1] = fields[along_x][:, 0], fields[along_y][0]
    return fields


def rough_model(fields, scheme="forward-backward", periodic=(), walls=WALLS, size=(110e3, 63e3), f0=1e-4):
    f = {name: listed(values) for name, values in fields.items()}
    ny, nx = fields["eta"].shape
    grid = {"nx": nx, "ny": ny, "lx": size[0], "ly": size[1], "walls": walls, "periodic": list(periodic)}
    return {
        "grid": grid | {"land": f["land"]},
        "layer": {"depth": f["depth"], "gravity": 0.05},
        "coriolis": {"f0": f0},
        "wind": {"x": f["wind_x"], "y": f["wind_y"]},
        "initial": {"eta": f["eta"], "u": f["u"], "v": f["v"]},
        "friction": [
            {"type": "symmetric-stress", "viscosity": f["viscosity"]},
            {"type": "laplacian", "viscosity": f["viscosity"]},
            {"type": "biharmonic", "viscosity": 1e9},
        ],
        "drag": [{"type": "quadratic", "cd": f["cd"]}, {"type": "linear", "resistance": 1e-4}],
        "time": {"duration": DAY / 2, "dt": 300, "scheme": scheme},
    }

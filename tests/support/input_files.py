"""A small basin, files that describe it, and what the planner makes of them."""

import numpy as np
import xarray as xr

from gyresweep_service.building.builder import Builder
from gyresweep_service.inputs.locators import LocalLocator
from gyresweep_service.inputs.planned import PlannedInputs
from gyresweep_service.limits import Limits
from gyresweep_service.spec.model.validation import ModelReader

NX, NY, DX, RADIUS = 12, 10, 1e4, 6.371e6
X, Y = (np.arange(NX) + 0.5) * DX, (np.arange(NY) + 0.5) * DX
METRES = {"y": ("y", Y, {"units": "m"}), "x": ("x", X, {"units": "m"})}
ORIGIN = {"origin": {"lon": 3.0, "lat": 54.0}}
ISLAND = np.zeros((NY, NX), dtype=bool)
ISLAND[2:4, 7:10] = True


def bed(x, y):
    """Lopsided, so that a flip or a transposition shows."""
    return 200 + x / 2e3 + y / 4e3


BED = bed(X, Y[:, np.newaxis])
DEPTH = np.where(ISLAND, 0, BED)
_EAST = RADIUS * np.cos(np.radians(54) + NY * DX / 2 / RADIUS)


def lon_lat(x, y):
    return 3 + np.degrees(x / _EAST), 54 + np.degrees(y / RADIUS)


def x_y(lon, lat):
    return np.radians(lon - 3) * _EAST, np.radians(lat - 54) * RADIUS


def model_of(grid=(), depth=200, **sections):
    grid = {"nx": NX, "ny": NY, "lx": NX * DX, "ly": NY * DX, **dict(grid)}
    return {"grid": grid, "layer": {"depth": depth, "gravity": 0.02}, "time": {"duration": 600}} | sections


class Folder:
    def __init__(self, path):
        self.path = path

    def save(self, values, attrs=None, coords=METRES, dims=("y", "x"), name="h", file="a.nc", **options):
        xr.Dataset({name: (dims, values, attrs)}, coords).to_netcdf(self.path / file, **options)
        return {"file": file}

    def write(self, text, file="a.txt"):
        (self.path / file).write_text(text)
        return {"file": file}

    def basin(self, grid=(), depth=200, **sections):
        """`notes` then holds what the plan would say of its inputs."""
        self.inputs = PlannedInputs(LocalLocator(self.path), {}, Limits())
        self.model = ModelReader(Limits()).read(model_of(grid, depth, **sections))
        basin = Builder(self.inputs).basin(self.model)
        self.notes = "\n".join(map(str, self.inputs.advice))
        return basin

    def depth(self, field, grid=()):
        return self.basin(grid, field).depth

    def land(self, field):
        return ~self.basin({"land": field}).wet

"""A sweep with layers that the tests of results share."""

import pytest
import xarray as xr

from support.layers import TWO_INTERFACES, layered_gyre

DX, DY, DENSITY = 25e3, 25e3, 1025


def outcropping_gyre(refinement=1):
    """Three layers with an island. The lower two are empty in the west, and the top one starts empty in a patch."""
    island = "abs(x - 450e3) < 50e3 and abs(y - 100e3) < 50e3"
    return layered_gyre(
        grid={"nx": 24 * refinement, "ny": 16 * refinement, "lx": 600e3, "ly": 400e3, "land": island},
        layer={"depth": "100 + 600 * x / lx", "gravity": 0.5},
        interfaces=TWO_INTERFACES,
        interface_drag={"type": "linear", "resistance": 1e-4},
        interface_flux={"type": "gent-mcwilliams", "diffusivity": 200},
        initial={"interfaces": ["300 * exp(-((x - 400e3)**2 + (y - 280e3)**2) / 80e3**2)", 0]},
        tracers={"dye": {"initial": ["x / lx", "1 + y / ly", 3]}},
        time={"duration": "2 d"},
        output={
            "snapshot_every": "1 d",
            "series_every": "1 d",
            "average_from": "1 d",
            "precision": "float64",
            "stations": {"shelf": {"x": 60e3, "y": 200e3}, "deep": {"x": 560e3, "y": 300e3}},
        },
    )


@pytest.fixture(scope="session")
def layered(server):
    axes = {"interface_drag.resistance": [1e-4, 1e-3]}
    return server.finish({"name": "layered", "model": outcropping_gyre(), "sweep": axes})


@pytest.fixture(scope="session")
def layered_results(server, layered):
    return xr.open_zarr(server.store_path(layered), chunks=None).load()

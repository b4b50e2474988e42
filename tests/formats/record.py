"""Record a data folder in the present formats: `python -m formats.record N`, from tests, when format N is new."""

import json
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import xarray as xr

from support.layers import ONE_INTERFACE, SLOPE, TWO_INTERFACES, layered_gyre
from support.models import small_gyre
from support.processes import Server

OUTPUT = {"snapshot_every": "5 d", "series_every": "5 d"}
BASIN = small_gyre(layer={"depth": {"file": "depth.csv"}, "gravity": 0.05}, output=OUTPUT)
COLUMN = {"kind": "column", "grid": {"nz": 8, "depth": 50}, "current": {"u": 0.1}, "eddy_viscosity": 0.01}
SPECS = [
    {
        "name": "basins",
        "model": BASIN,
        "cases": {"dyed": {"tracers.dye.initial": "x / lx"}, "steady": {"time.steady": True}, "dry": {"wind.y": 90}},
    },
    {
        "name": "columns",
        "model": COLUMN | {"time": {"duration": "10 d"}, "output": OUTPUT},
        "sample": {"count": 2, "parameters": {"coriolis.f0": {"linear": [1e-5, 1e-4]}}},
    },
    {
        "name": "calibrated",
        "model": small_gyre(output=OUTPUT | {"average_from": "5 d"}, coriolis={}, constants={"a": 1, "A": 1}),
        "cases": {"placed": {"grid.origin": {"lon": -20, "lat": 40}, "constants.a": 2, "constants.A": 3}},
        "targets": {"mean_transport": "1 Sv", "mean_eta": {"file": "depth.csv", "scale": 0.01, "fill": 0}},
        "calibrate": {"parameters": {"drag.cd": {"log": [1e-3, 1e-1]}}, "members": 3, "rounds": 1},
    },
    {
        "name": "tides and closures",
        "model": small_gyre(output=OUTPUT),
        "cases": {
            "implicit": {
                "time.scheme": "semi-implicit",
                "friction": {"type": "backscatter", "viscosity": 1e10, "rossby_limit": 1},
            },
            "tidal": {
                "open_boundaries.sea": {"where": "east", "tides": {"M2": {"amplitude": 0.01}}},
                "output.stations.pier": {"x": 1e5, "y": 1e5},
            },
        },
    },
    {
        "name": "dated tide",
        "model": small_gyre(
            open_boundaries={"sea": {"where": "east", "tides": {"M2": {"amplitude": 0.01, "phase": 40}}}},
            output=OUTPUT | {"average_from": "5 d"},
        ),
        "sweep": {"time.start": ["2021-03-01 06:00", "2006-06-01", None]},
    },
    {
        "name": "layers",
        "model": layered_gyre(
            layer=SLOPE,
            friction={"type": "backscatter", "viscosity": 1e10, "rossby_limit": 1, "layers": [0]},
            interface_drag={"type": "linear", "resistance": 1e-4},
            interface_flux={"type": "gent-mcwilliams", "diffusivity": 200},
            tracers={"dye": {"initial": "x / lx"}},
            output=OUTPUT | {"average_from": "5 d", "stations": {"pier": {"x": 4e5, "y": 1e5}}},
        ),
        "sweep": {"interfaces": [ONE_INTERFACE, TWO_INTERFACES]},
    },
    {
        "name": "shore",
        "model": small_gyre(
            layer={"depth": "50 - 60 * x / lx", "gravity": 0.05, "drying": True},
            output=OUTPUT | {"average_from": "5 d"},
        ),
    },
]


def contents(store):
    """Every variable of every group: its dimensions, and its text or the sum and count of its numbers."""
    found = {}
    for group in sorted({"", *xr.open_zarr(store).group.values.tolist()}):
        for name, variable in xr.open_zarr(store, group=group or None, chunks=None).variables.items():
            values = variable.values
            is_real = values.dtype.kind == "f"
            summary = (
                [f"{np.nansum(values, dtype=float):.9g}", int(np.isfinite(values).sum())]
                if is_real
                else values.tolist()
            )
            found[f"{group}/{name}"] = [list(variable.dims), summary]
    return found


def record(target):
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(target, "x", zipfile.ZIP_DEFLATED) as archive:
        data, expected = Path(folder) / "data", {}
        with Server(data, "--workers", 1) as server:
            server.http.put("/v1/files/depth.csv", content="400,500,600\n450,NaN,650\n")
            for spec in SPECS:
                sweep = server.wait(server.submit(spec))["id"]
                expected[sweep] = {"runs": server.runs(sweep), "contents": contents(server.store_path(sweep))}
        archive.writestr("expected.json", json.dumps(expected))
        for path in sorted(data.rglob("*")):
            if path.is_file() and path.suffix not in (".lock", ".reserve"):
                archive.write(path, path.relative_to(folder))


if __name__ == "__main__":
    record(Path(__file__).with_name(f"format-{int(sys.argv[1])}.zip"))

"""How long a user waits for a plan: for a huge sweep to be accepted, and for fields in NetCDF files to be read."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import xarray as xr

from supervision import Supervised, free_port, gyres, has_ended, submit, wait_for

_RANGES = {"friction.viscosity": {"log": [100, 4000]}, "drag.cd": {"log": [1e-4, 1e-3]}}


def huge_sweeps() -> dict[str, Any]:
    line = gyres(16, "10 d", 100_000)
    axes = {path: span | {"count": 50} for path, span in _RANGES.items()}
    return {
        "one axis": line,
        "four axes": line | {"sweep": axes | {"grid.nx": [16, 32], "layer.depth": list(range(50, 70))}},
        "a sample": line | {"sweep": {}, "sample": {"method": "lhs", "count": 100_000, "parameters": _RANGES}},
    }


def accept(folder: Path) -> None:
    port = free_port()
    with (
        Supervised(folder / "log", "gyresweep", "serve", "--data", folder, "--port", port, "--workers", 2),
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=600) as http,
    ):
        wait_for(lambda: http.get("/readyz").json().get("workers") == 2, patience=300)
        warm_up = submit(http, gyres(16, "10 d", 8))
        wait_for(lambda: has_ended(http, warm_up))
        for name, spec in huge_sweeps().items():
            seconds = []
            for _ in range(3):
                started = time.perf_counter()
                sweep = submit(http, spec)
                seconds.append(time.perf_counter() - started)
                http.delete(sweep).raise_for_status()
            print(f"100,000 runs, {name}: accepted in {', '.join(f'{each:.1f}' for each in seconds)} s", flush=True)


def read_files(folder: Path) -> None:
    model, metres = gyres(16, "10 d", 1)["model"], np.linspace(0, 5e5, 50)
    fields = {("layer", "depth"): 50.0, ("wind", "x"): 0.1, ("wind", "y"): 0.05, ("drag", "cd"): 1e-3}
    for count, ((section, key), value) in enumerate([((None, None), None), *fields.items()]):
        if section:
            axes = {axis: (axis, metres, {"units": "m"}) for axis in "xy"}
            xr.Dataset({"field": (("y", "x"), np.full((50, 50), value))}, axes).to_netcdf(folder / f"{count}.nc")
            model[section][key] = {"file": f"{count}.nc"}
        (folder / "spec.json").write_text(json.dumps({"model": model}))
        started = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "gyresweep", "plan", folder / "spec.json"], capture_output=True, check=True
        )
        print(f"gyresweep plan with {count} NetCDF fields: {time.perf_counter() - started:.2f} s")


if __name__ == "__main__":
    for measure in (accept, read_files):
        with tempfile.TemporaryDirectory() as scratch:
            measure(Path(scratch))

"""How long eight readers wait for their answers while two workers run a sweep. The aim is 95% within a second.

Each reader asks again at once, for a random route, run and time. Four in eleven requests are for pictures.
"""

import argparse
import random
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import numpy as np

import gyre

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.processes import Server, wait_until

RUNS, SNAPSHOTS = 12, 41
ROUTES = {
    "status": "{busy}",
    "run table": "{busy}/runs",
    "variables": "{busy}/runs/0/variables",
    "series as JSON": "{done}/runs/{run}/series",
    "field as JSON": "{done}/runs/{run}/fields/vorticity?time=-{back}",
    "field as NetCDF": "{done}/runs/{run}/fields/u?time=-{back}&format=netcdf",
    "Zarr chunk": "{done}/zarr/eta/c.{run}.0.0.0",
    "PNG of eta": "{done}/runs/{run}/fields/eta?time=-{back}&format=png",
    "PNG of the streamfunction": "{done}/runs/{run}/fields/streamfunction?time=-{back}&format=png",
    "PNG of a spectrum": "{done}/runs/{run}/spectrum?time=-{back}&format=png",
    "PNG of growing series": "{busy}/runs/0/series?format=png",
}


def spec(cells: int, duration: float, **output: float) -> dict:
    model = gyre.model(cells, duration) | {"output": output}
    return {"model": model, "sweep": {"drag.cd": {"log": [1e-3, 1e-2], "count": RUNS}}}


def read(url: str, sweeps: dict[str, str], seed: int, until: float) -> list[tuple[str, float]]:
    """Ask for random routes until the time `until`, and return each route's name and waiting time."""
    rng, waits = random.Random(seed), []
    with httpx.Client(base_url=f"{url}/v1/sweeps", timeout=60) as http:
        while (started := time.perf_counter()) < until:
            name = rng.choice(list(ROUTES))
            path = ROUTES[name].format(run=rng.randrange(RUNS), back=rng.randint(1, SNAPSHOTS), **sweeps)
            http.get(path).raise_for_status()
            waits.append((name, time.perf_counter() - started))
    return waits


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--readers", type=int, default=8)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--cells", type=int, default=128)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder, "data"), "--workers", 2) as server:
        done = server.finish(spec(options.cells, (SNAPSHOTS - 1) * gyre.DAY, snapshot_every=gyre.DAY))
        busy = server.submit(spec(options.cells, 1e5 * gyre.DAY, series_every=100 * gyre.DAY))
        wait_until(lambda: server.status(busy)["counts"]["running"] >= 2)
        sweeps, until = {"done": done, "busy": busy}, time.perf_counter() + options.seconds
        with ThreadPoolExecutor(options.readers) as pool:
            readings = list(pool.map(lambda seed: read(server.url, sweeps, seed, until), range(options.readers)))
        if server.status(busy)["counts"]["running"] < 2:
            sys.exit("the workers were not busy throughout")
    waits = defaultdict(list)
    for name, seconds in (wait for reading in readings for wait in reading):
        waits[name].append(seconds)
        waits["all"].append(seconds)
    print(f"{options.readers} readers for {options.seconds:g} s, {options.cells}^2 cells; times in ms")
    print(f"{'':28}{'answers':>8}{'50%':>8}{'95%':>8}{'99%':>8}{'most':>8}")
    for name in filter(waits.get, (*ROUTES, "all")):
        percentiles = "".join(f"{1e3 * seconds:8.0f}" for seconds in np.percentile(waits[name], (50, 95, 99, 100)))
        print(f"{name:28}{len(waits[name]):8}{percentiles}")
    print(f"{np.mean(np.array(waits['all']) <= 1):.1%} of the answers came within a second")


if __name__ == "__main__":
    main()

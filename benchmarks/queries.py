"""How long the run table of a large sweep takes over HTTP. The aim is under 100 ms for 10,000 runs.

No model is run: the metrics are random numbers, put straight into the catalogue of a real server.
"""

import argparse
import contextlib
import random
import statistics
import sys
import tempfile
import time
from pathlib import Path

from gyresweep_service.catalogue import Catalogue
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.sweeps.submission import register

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.models import small_gyre
from support.processes import Server

SWEEP = "benchmark"
REQUESTS = {
    "no rows": "limit=0",
    "the first 1,000 rows": "",
    "two filters, sorted by a metric, 1,000 rows": "where=drag_cd>=2e-4&where=status=done&sort=-max_transport",
    "all rows as JSON": "limit=1000000",
    "all rows as CSV": "format=csv",
}


def fill_catalogue(data: Path, runs: int) -> None:
    """Create a catalogue with one finished sweep of this many runs."""
    ranges = {"friction.viscosity": {"log": [200, 5000]}, "drag.cd": {"log": [1e-4, 1e-2]}}
    plan = make_plan({"model": small_gyre(), "sample": {"count": runs, "parameters": ranges}}, Limits())
    data.mkdir()
    with contextlib.closing(Catalogue(data / "catalogue.sqlite")) as catalogue:
        register(plan, catalogue, SWEEP, None)
        columns = catalogue.sweep(SWEEP).columns
        metrics = [column["name"] for column in columns if (column["role"], column["dtype"]) == ("result", "float64")]
        records, rng = catalogue.runs_from(SWEEP, 0, runs), random.Random(0)
        for record in records:
            record.status, record.results = "done", {name: rng.lognormvariate(10, 5) for name in metrics}
        catalogue.save_runs(records)
        catalogue.mark_synced(SWEEP)


def seconds_for(server: Server, query: str) -> float:
    started = time.perf_counter()
    server.http.get(f"/v1/sweeps/{SWEEP}/runs?{query}").raise_for_status()
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=15)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        fill_catalogue(Path(folder, "data"), options.runs)
        with Server(Path(folder, "data"), "--workers", 1) as server:
            while server.http.get("/readyz").is_error:  # a starting worker would take the processor
                time.sleep(0.2)
            rounds = [[seconds_for(server, query) for query in REQUESTS.values()] for _ in range(options.repeats)]
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    print(f"{options.runs:,} runs, median of {options.repeats}")
    for name, seconds in zip(REQUESTS, medians, strict=True):
        print(f"{name:45} {1e3 * seconds:7.1f} ms {seconds / medians[0]:6.1f} times the empty page")


if __name__ == "__main__":
    main()

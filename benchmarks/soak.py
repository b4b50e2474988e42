"""kill -9 the server, the scheduler, a worker or all of them, again and again, and compare with an unbroken sweep."""

import argparse
import contextlib
import random
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import httpx
import xarray as xr

from supervision import Supervised, free_port, gyres, has_ended, submit, wait_for

_LAST_KILL_AT = 0.85  # of the sweep's progress
_SHARE_DURING_RECOVERY = 0.3
_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def start_processes(stack: contextlib.ExitStack, folder: Path, port: int) -> dict[str, Supervised]:
    scheduler_port = free_port()
    address = f"tcp://127.0.0.1:{scheduler_port}"
    worker = ("dask", "worker", address, *_LOOPBACK, "--nthreads", 1, "--no-nanny", "--local-directory", folder)
    commands = {
        "server": ("gyresweep", "serve", "--data", folder / "data", "--port", port, "--scheduler", address),
        "scheduler": ("dask", "scheduler", *_LOOPBACK, "--port", scheduler_port),
        "worker 1": worker,
        "worker 2": worker,
    }
    return {name: stack.enter_context(Supervised(folder / f"{name}.log", *line)) for name, line in commands.items()}


def kill_at_random(
    http: httpx.Client, sweep: str, processes: dict[str, Supervised], kills: int, seed: int
) -> Counter[str]:
    """Kills are spread over the sweep's progress, so they fit any machine. Some follow the last one at once."""

    def restart() -> None:
        for process in processes.values():
            process.restart_if_ended()

    def has_reached(share: float) -> bool:
        restart()
        return bool(http.get(sweep).json()["progress"] >= share)

    chance, victims = random.Random(seed), Counter[str]()
    for share in sorted(chance.uniform(0, _LAST_KILL_AT) for _ in range(kills)):
        if chance.random() < _SHARE_DURING_RECOVERY:
            time.sleep(chance.uniform(0, 4))
        else:
            wait_for(lambda share=share: has_reached(share))
            time.sleep(chance.uniform(0, 0.3))
        with contextlib.suppress(httpx.TransportError):
            if has_ended(http, sweep):
                break
        victim = chance.choice([*processes, "all"])
        for process in processes.values() if victim == "all" else [processes[victim]]:
            process.kill()
        victims[victim] += 1
        print(f"kill {victims.total()}: {victim}", file=sys.stderr, flush=True)
        restart()
    wait_for(lambda: has_reached(1) and has_ended(http, sweep))
    return victims


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="5 kills in a shorter sweep")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    kills, spec = (5, gyres(48, "10 years", 6)) if options.quick else (50, gyres(48, "16 years", 16))
    spec["model"]["output"] = {"snapshot_every": "60 d", "series_every": "10 d", "precision": "float64"}

    with contextlib.ExitStack() as stack:
        folder, port = Path(stack.enter_context(tempfile.TemporaryDirectory())), free_port()
        processes = start_processes(stack, folder, port)
        http = stack.enter_context(httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=120))
        wait_for(lambda: http.get("/readyz").is_success, patience=300)
        unbroken = submit(http, spec)
        wait_for(lambda: has_ended(http, unbroken), every=1)
        broken = submit(http, spec)
        victims = kill_at_random(http, broken, processes, kills, options.seed)

        stores = (folder / "data/sweeps" / f"{Path(sweep).name}.zarr" for sweep in (unbroken, broken))
        expected, found = (xr.open_zarr(store, chunks=None).drop_vars("wall_time").load() for store in stores)
        resumed = sum(process.log.read_text().count("resumes at step") for process in processes.values())

    differing = [name for name in expected.data_vars if not _has_same_bits(expected[name], found[name])]
    done = int((found.status == "done").sum())
    print(f"{victims.total()} kills with seed {options.seed}: {dict(sorted(victims.items()))}")
    print(f"{done} of {found.sizes['run']} runs done; attempts that went on from a checkpoint: {resumed}")
    print(f"{sum(v.size for v in found.data_vars.values()):,} values; variables that differ: {differing or 'none'}")
    sys.exit(bool(differing) or done < found.sizes["run"] or victims.total() < kills)


def _has_same_bits(a: xr.DataArray, b: xr.DataArray) -> bool:
    return a.values.tobytes() == b.values.tobytes() if a.dtype.kind == "f" else a.equals(b)


if __name__ == "__main__":
    main()

"""Whole runs through `gyresweep run`: start-up, two workers against one, the cost of output, and a worker's memory."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import psutil
import xarray as xr

import gyre


def _peak_bytes(process: psutil.Process) -> int:
    try:
        status = Path(f"/proc/{process.pid}/status").read_text()
        return 1024 * int(status.partition("VmHWM:")[2].split()[0])
    except (OSError, IndexError):
        return 0


def run(spec: dict[str, Any], workers: int = 1, watch: bool = False) -> tuple[float, float, int]:
    """The seconds of the whole command, those spent stepping, and if watched the peak memory of any child process."""
    with tempfile.TemporaryDirectory() as folder:
        path, out, peak = Path(folder) / "spec.json", Path(folder) / "out.zarr", 0
        path.write_text(json.dumps(spec))
        line = [sys.executable, "-m", "gyresweep", "run", path, "--out", out, "--workers", str(workers)]
        started = time.perf_counter()
        process = psutil.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while watch and process.poll() is None:
            peak = max([peak, *map(_peak_bytes, process.children(recursive=True))])
            time.sleep(0.05)
        if process.wait():
            sys.exit("gyresweep run failed")
        return time.perf_counter() - started, float(xr.open_zarr(out).wall_time.sum()), peak


def main() -> None:
    trivial = {"model": gyre.model(16, gyre.DAY)}
    baseline = [run(trivial, watch=True)[2] for _ in range(2)][-1]  # the first fills the caches
    start_up = min(run(trivial)[0] for _ in range(3))
    print(f"a trivial spec: {start_up:.1f} s from start to end")

    sweep = {"model": gyre.model(128, 600 * gyre.DAY), "sweep": {"drag.cd": {"log": [1e-3, 1e-2], "count": 12}}}
    one, two = (run(sweep, workers)[0] for workers in (1, 2))
    net = (one - start_up) / (two - start_up)
    print(f"12 runs, 128^2: {one:.1f} s on 1 worker, {two:.1f} on 2: {one / two:.2f}x ({net:.2f}x after start)")

    whole, stepping, _ = run({"model": gyre.model(256, 750 * gyre.DAY)})
    print(f"a run at 256^2: {stepping:.1f} s stepping; all else after start is {(whole - start_up) / stepping - 1:.1%}")

    peak = run({"model": gyre.model(2048, 200 * gyre.reference_dt(2048))}, watch=True)[2]
    print(f"a worker at 2048^2: {(peak - baseline) / 2048**2:.0f} bytes a cell above {baseline / 2**20:.0f} MiB")


if __name__ == "__main__":
    main()

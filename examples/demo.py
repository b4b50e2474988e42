"""Start the service, post munk-layer.yaml over REST, and set the results beside the exact solution."""

import contextlib
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table

import gyresweep
from theory import gyre_peak

SPEC = Path(__file__).with_name("munk-layer.yaml")
SETTING = {"lx": 1200e3, "ly": 1200e3, "beta": 2e-11, "tau0": 0.1}


def free_port() -> int:
    with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", 8000)):
        return 8000
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextlib.contextmanager
def service(folder: Path) -> Iterator[tuple[str, "subprocess.Popen[bytes]"]]:
    """Yields the URL of a new service, and its process."""
    port, log = free_port(), folder / "log"
    line = [sys.executable, "-m", "gyresweep", "serve", "--data", folder / "data", "--port", str(port)]
    with log.open("w") as output, subprocess.Popen(line, stdout=output, stderr=output) as server:
        try:
            while "serving on" not in log.read_text():
                if server.poll() is not None:
                    sys.exit(log.read_text())
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}", server
        finally:
            server.terminate()


def print_beside_theory(runs: list[dict[str, Any]]) -> None:
    table = Table("viscosity (m2/s)", "transport (Sv)", "exact", "current width (km)", "exact", box=None)
    for run in runs:
        transport, width = gyre_peak(viscosity=run["friction_viscosity"], **SETTING)
        transports = (f"{value / 1e6:.3f}" for value in (run["max_transport"], transport))
        widths = (f"{value / 1e3:.1f}" for value in (run["boundary_current_width"], width))
        table.add_row(f"{run['friction_viscosity']:.0f}", *transports, *widths)
    Console().print(table)


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="gyresweep-demo-") as folder, service(Path(folder)) as (url, server):
        print(f"POST {url}/v1/sweeps  <  {SPEC.name}", flush=True)
        with gyresweep.Client(url) as client:
            sweep = client.wait(client.submit(SPEC)["id"])
            runs = client.runs(sweep).to_dict("records")
        if sweep["status"] != "done":
            sys.exit("\n".join(run["error"] for run in runs if run["error"]))
        print_beside_theory(runs)
        if sys.stdin.isatty():
            print(f"\nBrowse the results at {url}, or open them in Python:")
            print(f'    xarray.open_zarr("{url}/v1/sweeps/{sweep["id"]}/zarr")')
            print("Ctrl-C stops the service and removes the demo's data.")
            with contextlib.suppress(KeyboardInterrupt):
                server.wait()


if __name__ == "__main__":
    main()

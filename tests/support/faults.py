"""Sweeps that go wrong on demand, and helpers to inspect their results and processes."""

import contextlib
import itertools
import os
from pathlib import Path

import psutil
import xarray as xr
from prometheus_client.parser import text_string_to_metric_families

from support.models import small_gyre
from support.packages import make_distribution
from support.processes import wait_until

FINE, CRAWL, RAISE, CRASH, HANG = range(5)
_fresh_numbers = itertools.count()


class Faults:
    """The plugin of faulty_plugin.py, installed for each process that is given `env`."""

    def __init__(self, folder):
        source = Path(__file__).with_name("faulty_plugin.py").read_text()
        package = make_distribution(folder / "plugin", "faulty", {"faulty": source}, {"faulty": "faulty:faulty"})
        self.source, self._gate = package / "faulty.py", folder / "gate"
        path = os.pathsep.join(filter(None, (str(package), os.environ.get("PYTHONPATH"))))
        self.env = {"PYTHONPATH": path, "FAULT_GATE": self._gate}

    def start(self):
        self._gate.touch()

    def stop(self):
        self._gate.unlink(missing_ok=True)


def faulty_spec(*faults, years=8, **keys):
    """Return a spec with a run for each fault, which no other test's runs can be reused for.

    A run takes minutes while it crawls, and otherwise a moment. Friction is so weak that the flow soon shortens dt, and
    the snapshots fill several chunks.
    """
    model = small_gyre(
        layer={"depth": 50, "gravity": 0.1},
        coriolis={"f0": 1e-5, "beta": 1e-11},
        wind={"x": f"-{0.1 + 1e-6 * next(_fresh_numbers)} * cos(pi * y / ly)"},
        friction=[{"type": "laplacian", "viscosity": 2000}, {"type": "faulty", "fault": FINE}],
        time={"duration": f"{years} years"},
        output={"snapshot_every": "30 d", "series_every": "30 d", "precision": "float64"},
    )
    cases = {f"run{n}": {"friction.1.fault": fault, "drag.cd": 1e-6 * (n + 10)} for n, fault in enumerate(faults)}
    return {"model": model, "cases": cases, **keys}


def results(store):
    """Load a store, without the wall times, the `reused` flags and the global attributes."""
    return xr.open_zarr(store, chunks=None).drop_vars(["wall_time", "reused"]).drop_attrs(deep=False).load()


def unbroken(server, spec):
    """Return the results of `spec`, computed again with no interruption."""
    return results(server.zarr_url(server.finish(spec | {"reuse": False})))


def assert_as_unbroken(server, sweep, spec):
    assert server.wait(sweep)["status"] == "done", [run["error"] for run in server.runs(sweep)]
    found = results(server.zarr_url(sweep))
    assert found.eta.notnull().all()
    xr.testing.assert_identical(found, unbroken(server, spec))


def statuses(server, sweep):
    return [run["status"] for run in server.runs(sweep)]


def stored_statuses(store):
    return xr.open_zarr(store, chunks=None).status.values.tolist()


def wait_for_statuses(server, sweep, *wanted):
    wait_until(lambda: statuses(server, sweep) == list(wanted), what=f"the runs to be {wanted}")


def wait_for_checkpoint(store, run=0):
    """Wait until the run saves a new checkpoint."""
    path = Path(store) / ".work" / "checkpoints" / f"{run}.npz"
    earlier = path.exists() and path.read_bytes()
    wait_until(lambda: path.exists() and path.read_bytes() != earlier, what="a checkpoint")


def hidden_files(store):
    return sorted(path.name for path in Path(store).rglob(".*"))


def metric(server, name, **labels):
    """Return the sum of the samples in /metrics that have this name and these labels."""
    families = text_string_to_metric_families(server.http.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples]
    return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def embedded_workers(process):
    """Return the descendants of a command that listen on a port."""
    found = []
    for child in descendants(process):
        with contextlib.suppress(psutil.Error):
            if any(connection.status == psutil.CONN_LISTEN for connection in child.net_connections()):
                found.append(child)
    return found


def wait_for_exit(processes):
    def has_ended(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        return True

    wait_until(lambda: all(map(has_ended, processes)), what="the processes to end")

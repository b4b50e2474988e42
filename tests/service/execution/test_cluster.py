"""A Dask cluster of its own, over TLS, whose processes come and go."""

import contextlib
import json
import signal
from pathlib import Path

import pytest
import xarray as xr
from distributed import Client, Security

from support.clusters import certificates, scheduler, worker
from support.faults import (
    CRASH,
    CRAWL,
    FINE,
    assert_as_unbroken,
    faulty_spec,
    metric,
    results,
    wait_for_checkpoint,
    wait_for_statuses,
)
from support.models import small_gyre
from support.processes import Server, command, wait_until


def without_gyresweep(folder):
    (folder / "hidden").mkdir()
    (folder / "hidden/gyresweep_service.py").write_text("raise ModuleNotFoundError(\"No module named 'gyresweep'\")")
    return {"PYTHONPATH": folder / "hidden"}


def wait_for_workers(server, count):
    wait_until(lambda: metric(server, "gyresweep_workers") == count, what=f"{count} workers")


@pytest.mark.system
def test_a_sweep_outlives_its_workers_and_its_scheduler(tmp_path, faults):
    tls, spec = certificates(tmp_path), faulty_spec(CRAWL)
    env, bare = tls | faults.env, tls | without_gyresweep(tmp_path)
    with contextlib.ExitStack() as stack:
        first = stack.enter_context(scheduler(tmp_path, "--protocol", "tls", env=bare))
        address = first.address
        assert address.startswith("tls://")
        server = stack.enter_context(Server(tmp_path / "data", "--scheduler", address, env=env))
        sweep = server.submit(spec)
        store = server.store_path(sweep)
        wait_until(lambda: server.status(sweep)["waiting_for"] == "the Dask cluster has no workers")
        assert [server.http.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]

        with worker(tmp_path, address, env):
            wait_for_checkpoint(store)
            assert server.http.get("/readyz").json() == {"status": "ready", "workers": 1}
        wait_for_statuses(server, sweep, "queued")  # with its only worker dead, it is not shown as running

        with worker(tmp_path, address, env) as second:
            wait_for_statuses(server, sweep, "running")
            second.announced(rf"(sweep={sweep} run=0 resumes)")
            first.kill()
            wait_for_statuses(server, sweep, "queued")
            assert "Dask scheduler" in server.status(sweep)["waiting_for"]

        stack.enter_context(scheduler(tmp_path, "--protocol", "tls", port=address.rpartition(":")[2], env=bare))
        frozen = stack.enter_context(worker(tmp_path, address, env))
        frozen.announced("(resumes)")
        frozen.signal(signal.SIGSTOP)
        stack.enter_context(worker(tmp_path, address, env))
        pem = {name: str(tmp_path / f"{name}.pem") for name in ("ca", "cert", "key")}
        security = Security(tls_ca_file=pem["ca"], tls_client_cert=pem["cert"], tls_client_key=pem["key"])
        with Client(address, security=security, set_as_default=False, timeout=120) as client:
            # What the scheduler does by itself after five minutes of silence.
            client.sync(client.scheduler.unregister, address=frozen.address, stimulus_id="silent")
        faults.stop()
        assert server.wait(sweep)["status"] == "done"
        frozen.signal(signal.SIGCONT)  # a stale attempt wakes, with half-filled chunks in hand
        wait_until(lambda: frozen.process.poll() is not None, what="the stale worker to leave")
        assert_as_unbroken(server, sweep, spec)

        (tmp_path / "spec.json").write_text(json.dumps(spec))
        run = ["run", tmp_path / "spec.json", "--out", tmp_path / "out.zarr", "--scheduler", address]
        for settings, complaint in (({}, "needs certificates"), (certificates(tmp_path / "other"), "cannot reach")):
            refused = command(*run, env=faults.env | settings)
            assert (refused.returncode, complaint in refused.stderr) == (2, True), refused.stderr
        assert command(*run, env=env).returncode == 0
        xr.testing.assert_identical(results(tmp_path / "out.zarr"), results(store))


@pytest.mark.system
def test_a_crash_on_a_worker_with_several_threads_is_not_blamed_on_its_neighbours(tmp_path, faults):
    (tmp_path / "spec.json").write_text(json.dumps(faulty_spec(CRASH, FINE, FINE, years=20)))
    with scheduler(tmp_path) as running, worker(tmp_path, running.address, faults.env, options=["--nthreads", 3]):
        run = ["run", tmp_path / "spec.json", "--out", tmp_path / "out.zarr", "--scheduler", running.address]
        assert command(*run, env=faults.env, timeout=900).returncode == 1
    assert results(tmp_path / "out.zarr").status.values.tolist() == ["failed", "done", "done"]


@pytest.mark.skipif(not Path("/proc/self/cwd").exists(), reason="needs /proc")
@pytest.mark.system
def test_a_worker_that_is_not_fit_says_why_and_the_others_do_its_share(tmp_path, faults):
    here, elsewhere, spec = tmp_path / "here", tmp_path / "elsewhere", faulty_spec(FINE, FINE, FINE, FINE, years=1)
    here.mkdir()
    elsewhere.mkdir()
    unfit = [
        ("cannot load gyresweep", without_gyresweep(tmp_path), here),
        ("cannot use the store at /proc/self/cwd/results", faults.env, elsewhere),
        ("no friction plugin named 'faulty' is installed", {}, here),
    ]
    with contextlib.ExitStack() as stack:
        address = stack.enter_context(scheduler(tmp_path)).address
        # One path that leads each process to its own folder, as on machines with no shared disk.
        arguments = "--scheduler", address, "--store", "/proc/self/cwd/results"
        server = stack.enter_context(Server(tmp_path / "data", *arguments, env=faults.env, cwd=here))
        sweep = server.submit(spec)
        for complaint, env, cwd in unfit:
            with contextlib.ExitStack() as this_one:
                running = this_one.enter_context(worker(tmp_path, address, env, cwd))
                wait_for_workers(server, 1)
                server.http.post(f"/v1/sweeps/{sweep}/retry").raise_for_status()
                assert server.wait(sweep)["counts"]["failed"] == 4
                assert all(complaint in run["error"] and not run["steps"] for run in server.runs(sweep))
                if complaint == unfit[-1][0]:
                    stack.push(this_one.pop_all())
                    break
            wait_for_workers(server, 0)
        assert f"sweep={sweep} run=0 cannot start here" in running.log.read_text()
        server.finish({"model": small_gyre()})  # it is still good for runs without that plugin

        stack.enter_context(worker(tmp_path, address, faults.env, here))
        wait_for_workers(server, 2)
        server.http.post(f"/v1/sweeps/{sweep}/retry").raise_for_status()
        assert_as_unbroken(server, sweep, spec)

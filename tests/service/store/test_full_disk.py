"""A real full disk, under both the catalogue and the store: a small tmpfs that only the server has mounted."""

import errno
import json
import shutil
import subprocess
from pathlib import Path

import pytest

from support.faults import CRAWL, FINE, assert_as_unbroken, faulty_spec, statuses, wait_for_checkpoint
from support.models import small_gyre
from support.processes import Server, wait_until

MOUNT_AND_RUN = 'mount -t tmpfs -o size=40m tmpfs "$0" && exec "$@"'


@pytest.fixture(scope="module")
def small_server(tmp_path_factory, _installed_faults):
    data = tmp_path_factory.mktemp("small") / "data"
    data.mkdir()
    launcher = ["unshare", "--map-root-user", "--mount", "sh", "-c", MOUNT_AND_RUN, str(data)]
    if not shutil.which("unshare") or subprocess.run([*launcher, "true"], capture_output=True).returncode:
        pytest.skip("this system gives no mount namespaces")
    with Server(data, "--workers", 1, env=_installed_faults.env, launcher=launcher) as server:
        server.disk = Path(f"/proc/{server.process.pid}/root{data}")
        yield server


def fill(disk):
    with (disk / "filler").open("ab", buffering=0) as filler, pytest.raises(OSError, match=f"{errno.ENOSPC}"):
        any(filler.write(b"x" * 4096) is None for _ in range(10**6))


@pytest.mark.system
def test_a_full_disk_fails_the_sweep_with_the_reason_and_retry_mends_it(small_server, faults):
    server, spec = small_server, faulty_spec(FINE, CRAWL, FINE)
    expendable, sweep = server.finish({"model": small_gyre()}), server.submit(spec)
    wait_for_checkpoint(server.disk / "sweeps" / f"{sweep}.zarr", run=1)
    fill(server.disk)
    wait_until(lambda: statuses(server, sweep)[1] == "failed", what="the run to fail")
    assert server.wait(sweep)["status"] == "failed"
    assert "No space left on device" in server.runs(sweep)[1]["error"]
    assert statuses(server, sweep)[0] == "done"
    assert server.http.delete(f"/v1/sweeps/{expendable}").status_code == 204

    (server.disk / "filler").unlink()
    faults.stop()
    server.http.post(f"/v1/sweeps/{sweep}/retry").raise_for_status()
    assert_as_unbroken(server, sweep, spec)
    assert (server.disk / "catalogue.reserve").exists()


@pytest.mark.system
def test_a_disk_that_stays_full_is_reported_and_the_sweep_is_not_lost(small_server, faults):
    server, spec = small_server, faulty_spec(CRAWL, FINE)
    sweep = server.submit(spec)
    wait_for_checkpoint(server.disk / "sweeps" / f"{sweep}.zarr")
    (server.disk / "catalogue.reserve").rename(server.disk / "filler")  # as if another program had taken that too

    def is_reported():
        fill(server.disk)
        status = server.status(sweep)
        return "disk is full" in (status["waiting_for"] or "") or status["status"] == "failed"

    wait_until(is_reported)
    assert server.http.get("/healthz").status_code == 200
    fill(server.disk)
    assert server.http.get("/readyz").status_code == 503
    assert server.http.post("/v1/sweeps", json={"model": small_gyre()}).status_code == 422

    (server.disk / "filler").unlink()
    faults.stop()
    server.http.post(f"/v1/sweeps/{sweep}/retry").raise_for_status()
    assert_as_unbroken(server, sweep, spec)


@pytest.mark.system
def test_space_that_a_queued_sweep_needs_is_not_offered_to_another(small_server, faults):
    server, spec = small_server, faulty_spec(CRAWL)
    free, one_run = shutil.disk_usage(server.disk).free, server.http.post("/v1/plans", json=spec).json()["bytes"]
    spec = faulty_spec(*[CRAWL] * int(0.7 * free / one_run))
    sweep = server.submit(spec)
    refused = server.http.post("/v1/sweeps", content=json.dumps(spec))
    assert refused.status_code == 422
    assert "of which unfinished sweeps need" in refused.json()["detail"]
    server.http.post(f"/v1/sweeps/{sweep}/cancel").raise_for_status()
    server.http.delete(f"/v1/sweeps/{server.submit(spec)}").raise_for_status()

"""A folder and an S3 bucket keep the same promises, and a sweep on S3 outlives a crash."""

import pytest
import xarray as xr

import gyresweep
from gyresweep_service.errors import StoreError
from gyresweep_service.store.blobs import RevokedError
from gyresweep_service.store.locations import open_blobs
from support.clusters import s3_server
from support.faults import CRAWL, assert_as_unbroken, faulty_spec, results
from support.models import small_gyre
from support.processes import Server, wait_until


@pytest.fixture(params=["folder", "s3"])
def blobs(request, tmp_path, s3):
    store = open_blobs(f"s3://results/{tmp_path.name}/a b.zarr" if request.param == "s3" else f"{tmp_path}/a b.zarr")
    store.create()
    store.put({"zarr.json": b"{}"})
    return store


def test_keys_are_kept_listed_and_removed(blobs):
    neighbour = open_blobs(blobs.url + "2")
    neighbour.create()
    neighbour.put({"u/c.0": b"theirs"})
    blobs.put({"u/c.0": b"one", "shape1/u/c.0": b"two", ".work/checkpoints/0.npz": b"three"})
    assert (blobs.get("u/c.0"), blobs.get("u/c.1")) == (b"one", None)
    assert sorted(blobs.walk()) == ["shape1/u/c.0", "u/c.0", "zarr.json"]
    blobs.remove(["u/c.0", "u/c.1"])
    assert blobs.get("u/c.0") is None
    blobs.empty()
    assert (list(blobs.walk()), blobs.get(".work/checkpoints/0.npz")) == (["zarr.json"], None)
    blobs.remove_tree()
    assert (list(blobs.walk()), neighbour.get("u/c.0")) == ([], b"theirs")


@pytest.mark.parametrize("revoked", ["old", None])
def test_a_revoked_permit_writes_nothing(blobs, revoked):
    blobs.grant("old")
    assert [blobs.claim("old", claimant) for claimant in "aba"] == [True, False, True]
    assert blobs.is_granted("old")
    blobs.put({"u/c.0": b"old"}, "old")
    blobs.revoke(revoked)
    blobs.grant("new")
    blobs.put({"u/c.0": b"new"}, "new")
    with pytest.raises(RevokedError):
        blobs.put({"u/c.0": b"stale", "v/c.0": b"stale"}, "old")
    with pytest.raises(RevokedError):
        blobs.claim("old", "a")
    assert (blobs.get("u/c.0"), blobs.get("v/c.0"), blobs.is_granted("old")) == (b"new", None, False)


def test_on_s3_an_attempt_that_freezes_right_after_seeing_its_permit_writes_nothing(s3, monkeypatch):
    stale, coordinator = open_blobs("s3://results/frozen"), open_blobs("s3://results/frozen")
    coordinator.grant("old")

    def is_granted_and_then_replaced(permit):
        answer = coordinator.is_granted(permit)
        coordinator.revoke(permit)
        coordinator.put({"u/c.0": b"new"})
        return answer

    monkeypatch.setattr(stale, "is_granted", is_granted_and_then_replaced)
    with pytest.raises(RevokedError):
        stale.put({"u/c.0": b"stale"}, "old")
    assert coordinator.get("u/c.0") == b"new"


@pytest.mark.parametrize(
    ("url", "complaint"),
    [
        ("s3://missing/results", "bucket does not exist"),
        ("s3://results/a/../b", "write s3://BUCKET/PREFIX"),
        ("s3://", "write s3://BUCKET/PREFIX"),
        ("gs://results", "give a folder or an s3:// URL"),
    ],
)
def test_a_bad_location_is_explained(s3, url, complaint):
    with pytest.raises(StoreError, match=complaint):
        open_blobs(url).create()


def test_a_sweep_on_s3_outlives_a_crash_is_reused_and_is_deleted(tmp_path, s3, faults):
    spec, bucket = faulty_spec(CRAWL), open_blobs("s3://results/served")

    def start():
        return Server(tmp_path / "data", "--workers", 1, "--store", bucket.url, env=s3.env | faults.env)

    with start() as server:
        sweep = server.submit(spec)
        store = open_blobs(f"{bucket.url}/{sweep}.zarr")
        wait_until(lambda: store.get(".work/checkpoints/0.npz"), what="a checkpoint")
        server.kill()
    faults.stop()
    with start() as server:
        assert_as_unbroken(server, sweep, spec)
        assert f"sweep={sweep} run=0 resumes" in server.log.read_text()
        expected = results(store.for_zarr())
        wait_until(lambda: store.get(".work/checkpoints/0.npz") is None)
        copy = server.finish(spec)
        server.http.delete(f"/v1/sweeps/{sweep}").raise_for_status()
        assert server.runs(copy)[0]["reused"]
        xr.testing.assert_identical(results(server.zarr_url(copy)), expected)
        assert list(store.walk()) == []
        assert not (server.data / "sweeps").exists()


def test_run_writes_to_s3_and_knows_its_results_again(s3):
    spec = {"model": small_gyre(), "sweep": {"drag.cd": [1e-3, 2e-3]}}
    first = gyresweep.run(spec, "s3://results/local.zarr", workers=1, progress=False).load()
    assert first.status.values.tolist() == ["done", "done"]
    xr.testing.assert_identical(gyresweep.run(spec, "s3://results/local.zarr", progress=False).load(), first)
    with pytest.raises(gyresweep.ConflictError, match="another spec"):
        gyresweep.run({"model": small_gyre()}, "s3://results/local.zarr")


@pytest.mark.system
def test_an_s3_that_stops_answering_is_an_error_and_never_a_missing_chunk(tmp_path, monkeypatch):
    with s3_server(tmp_path) as stopped:
        for name, value in stopped.env.items():
            monkeypatch.setenv(name, value)
        store = open_blobs("s3://results/gone")
        store.put({"u/c.0": b"one"})
    with pytest.raises(StoreError, match="cannot use the store at s3://results/gone"):
        store.get("u/c.0")


def test_input_files_travel_in_the_bucket_and_results_are_queried_from_it(tmp_path, s3):
    model = small_gyre(layer={"depth": {"file": "depth.csv"}, "gravity": 0.05})
    with Server(tmp_path / "data", "--workers", 1, "--store", "s3://results/inputs", env=s3.env) as server:
        server.http.put("/v1/files/depth.csv", content="450\n").raise_for_status()
        sweep = server.submit({"model": model})
        server.http.delete("/v1/files/depth.csv").raise_for_status()
        assert server.wait(sweep)["status"] == "done"
        assert not server.store_path(sweep).exists()
        with gyresweep.Client(server.url) as client:
            assert (client.field(sweep, 0, "depth") == 450).all()
            assert abs(client.field(sweep, 0, "streamfunction")).max() > 1e5
        server.finish({"model": small_gyre(initial={"from": sweep})})

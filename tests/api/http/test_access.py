"""Tokens, other sites' pages, and names that try to leave their folder."""

import contextlib
import http.client
import json
import re

import httpx
import pytest
import xarray as xr
from starlette.datastructures import Headers

from gyresweep.http.access import Access
from gyresweep_service.errors import UserError
from support.models import small_gyre
from support.processes import Server, command

WRITE, READ = "token-to-write-with", "token-to-read-with"
SPEC = {"model": small_gyre()}


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    env = {"GYRESWEEP_TOKEN": WRITE, "GYRESWEEP_READ_TOKEN": READ, "GYRESWEEP_ALLOWED_HOSTS": "sweeps.example.org"}
    with Server(tmp_path_factory.mktemp("guarded") / "data", "--workers", 1, env=env) as server:
        server.sweep = server.finish(SPEC)
        with httpx.Client(base_url=server.url, timeout=120) as server.anyone:
            yield server
        assert not re.search(f"{WRITE}|{READ}", server.log.read_text()), "tokens are never logged"


def routes(server):
    """Every method and path that the API describes, but for the two that show no data."""
    values = {"id": server.sweep, "n": "0", "key": "zarr.json", "kind": "drag", "name": "linear"}
    paths = server.anyone.get("/openapi.json").json()["paths"]
    described = [(method.upper(), path) for path in paths for method in paths[path] if not path.endswith("z")]
    assert len(described) > 20
    return [(method, path.format(**values)) for method, path in [*described, ("HEAD", "/v1/sweeps/{id}/zarr/{key}")]]


@pytest.mark.parametrize(
    "headers",
    [{}, bearer(WRITE[:-1]), bearer(WRITE + "x"), {"Authorization": WRITE}, {"Authorization": b"Bearer \xff"}],
)
@pytest.mark.system
def test_every_route_needs_a_token(guarded, headers):
    for method, path in routes(guarded):
        response = guarded.anyone.request(method, path, headers=headers)
        assert (response.status_code, response.headers["www-authenticate"]) == (401, "Bearer"), (method, path)


@pytest.mark.system
def test_a_token_in_the_address_is_no_token(guarded):
    assert guarded.anyone.get("/v1/sweeps", params={"token": WRITE, "access_token": WRITE}).status_code == 401


@pytest.mark.system
def test_the_read_token_reads_everything_and_changes_nothing(guarded):
    for method, path in routes(guarded):
        if not path.endswith("/check"):  # which takes seconds
            status = guarded.anyone.request(method, path, headers=bearer(READ)).status_code
            assert status not in (401, 403) if method in ("GET", "HEAD") else status == 403, (method, path)
    opened = xr.open_zarr(guarded.zarr_url(guarded.sweep), storage_options={"headers": bearer(READ)})
    assert opened.eta.notnull().all()
    assert [guarded.anyone.get(path).status_code for path in ("/", "/healthz", "/readyz")] == [200] * 3


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://example.org"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_a_page_of_another_site_cannot_write(server, headers):
    response = server.http.post("/v1/plans", json=SPEC, headers=headers)
    assert (response.status_code, "access-control-allow-origin" in response.headers) == (403, False)
    assert server.http.post("/v1/plans", json=SPEC, headers={"Origin": server.url}).status_code == 200


@pytest.mark.parametrize(
    ("host", "status"),
    [
        *((host, 200) for host in ("localhost:8000", "[::1]:8000", "Sweeps.Example.org")),
        *((host, 400) for host in ("example.org", "localhost.example.org", "example.org@localhost", "[", "192.0.2.1")),
    ],
)
@pytest.mark.system
def test_only_the_servers_own_names_are_answered(guarded, host, status):
    assert guarded.http.get("/v1/sweeps", headers={"Host": host}).status_code == status


def test_beyond_loopback_the_server_needs_a_token(tmp_path, monkeypatch):
    refused = command("serve", "--data", tmp_path / "data", "--host", "192.0.2.1")  # an address of no machine
    assert (refused.returncode, "GYRESWEEP_TOKEN" in refused.stderr, (tmp_path / "data").exists()) == (2, True, False)
    monkeypatch.setenv("GYRESWEEP_TOKEN", " ")
    monkeypatch.delenv("GYRESWEEP_READ_TOKEN", raising=False)
    for host in ("0.0.0.0", "::", "", "localhost.example.org"):
        with pytest.raises(UserError, match="needs a token"):
            Access.from_environment(host, [])

    monkeypatch.setenv("GYRESWEEP_TOKEN", WRITE)
    access = Access.from_environment("0.0.0.0", [])
    assert access.refusal("POST", "/v1/sweeps", Headers({"Host": "192.0.2.1:8000", **bearer(WRITE)})) is None
    assert access.refusal("GET", "/v1/sweeps", Headers({"Host": "192.0.2.1:8000", **bearer("")})).status_code == 401
    assert WRITE not in repr(access)
    monkeypatch.setenv("GYRESWEEP_READ_TOKEN", WRITE)
    with pytest.raises(UserError, match="equals"):
        Access.from_environment("0.0.0.0", [])


def send_as_written(server, method, path):
    """httpx would tidy the path first."""
    with contextlib.closing(http.client.HTTPConnection(server.url.removeprefix("http://"), timeout=120)) as connection:
        connection.request(method, path, b"0,0" if method == "PUT" else None, bearer(WRITE))
        response = connection.getresponse()
        return response.status, response.read()


@pytest.mark.parametrize("up", ["../", "..%2F", "%2e%2e/", "..%5C", "..%252F"])
@pytest.mark.system
def test_no_key_or_name_leaves_its_folder(guarded, up):
    private = guarded.data / "zarr.json"
    private.write_text("private")
    for method, path in [
        ("GET", f"/v1/sweeps/{guarded.sweep}/zarr/{up * 2}zarr.json"),
        ("GET", f"/v1/sweeps/{guarded.sweep}/zarr/{private}"),
        ("GET", f"/v1/sweeps/{up}/zarr/zarr.json"),
        ("GET", f"/static/{up * 20}{private}"),
        *((method, f"/v1/files/{up}zarr.json") for method in ("GET", "PUT", "DELETE")),
    ]:
        status, body = send_as_written(guarded, method, path)
        assert (400 <= status < 500, body == b"private") == (True, False), (method, path)
    assert private.read_text() == "private"


@pytest.mark.system
def test_a_spec_can_name_no_path_or_url(guarded):
    (guarded.data / "depth.csv").write_text("\n".join([",".join(["500"] * 16)] * 12))
    guarded.http.put("/v1/files/depth.csv", content=(guarded.data / "depth.csv").read_bytes()).raise_for_status()
    path = guarded.data / "depth.csv"
    names = ["depth.csv", str(path), "../depth.csv", path.as_uri(), f"{guarded.url}/healthz"]
    specs = [{"model": small_gyre(layer={"depth": {"file": name}, "gravity": 0.05})} for name in names]
    answers = [guarded.http.post("/v1/plans", content=json.dumps(spec)).status_code for spec in specs]
    assert answers == [200, 422, 422, 422, 422]

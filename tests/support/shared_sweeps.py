"""The few small sweeps that the tests of results share, on the session's server."""

import pytest

import gyresweep
from support.models import small_gyre
from support.processes import Server
from support.waves import gauge_file, running_wave


@pytest.fixture(scope="session")
def gyres(server):
    """Three viscosities by two wall conditions, with an island and a dye. The name is also markup and a formula."""
    model = small_gyre(output={"snapshot_every": "2 d", "series_every": "2 d", "precision": "float64"})
    model["tracers"] = {"dye": {"initial": "x < lx / 2", "diffusivity": 1000}}
    model["grid"]["land"] = "abs(x - 300e3) < 50e3 and abs(y - 200e3) < 60e3"
    axes = {"friction.viscosity": [500, 2000, 8000], "grid.walls": ["no-slip", "free-slip"]}
    return server.finish({"name": '=1+1 <script>alert("é")</script> $\\x$', "model": model, "sweep": axes})


@pytest.fixture(scope="session")
def resolutions(server):
    """Cases with awkward names, by resolution, by a viscosity that follows the resolution."""
    cases = {"=1+1": {"drag.cd": 1e-3}, "<b>bold</b>": {"drag.cd": 4e-3}}
    axes = {"grid.nx": [8, 16], "friction.viscosity": ["0.05 * dx", "0.1 * dx"]}
    return server.finish({"name": "resolutions", "model": small_gyre(), "cases": cases, "sweep": axes})


@pytest.fixture(scope="session")
def half_failed(server):
    """Run 0 dries out after a few snapshots, and run 1 is done."""
    model = small_gyre(layer={"depth": 500, "gravity": 0.01}, output={"snapshot_every": "2 h"})
    sweep = server.submit({"name": "drying", "model": model, "sweep": {"layer.depth": [5, 500]}})
    assert server.wait(sweep)["counts"]["failed"] == 1
    return sweep


@pytest.fixture(scope="session")
def saltelli(server):
    """A linear model whose transport is proportional to the wind, and a constant that changes nothing."""
    model = small_gyre(constants={"tau0": 0.1, "idle": 1}, wind={"x": "-tau0 * cos(pi * y / ly)"}, nonlinear=False)
    model |= {"drag": {"type": "linear", "resistance": 1e-3}, "time": {"duration": "1 d"}}
    model["output"] = {"snapshot_every": "1 d", "series_every": "1 d"}
    ranges = {"constants.tau0": {"linear": [0.05, 0.2]}, "constants.idle": {"log": [1, 10]}}
    sample = {"method": "saltelli", "count": 16, "parameters": ranges}
    return server.finish({"name": "saltelli", "model": model, "sample": sample})


@pytest.fixture(scope="session")
def columns(server):
    model = {
        "kind": "column",
        "grid": {"nz": 20, "depth": 60},
        "coriolis": {"f0": 1e-4},
        "current": {"u": 0.2},
        "eddy_viscosity": 0.01,
        "tracers": {"dye": {"initial": "z < 10", "diffusivity": 1e-3}},
        "time": {"duration": "1 d"},
    }
    return server.finish({"name": "columns", "model": model, "sweep": {"eddy_viscosity": [0.005, 0.02]}})


@pytest.fixture(scope="session")
def steady(server):
    model = small_gyre(time={"steady": True}, nonlinear=False, drag={"type": "linear", "resistance": 1e-3})
    return server.finish({"name": "steady", "model": model})


@pytest.fixture
def endless(server):
    """A sweep that runs until it is stopped."""
    model = small_gyre(time={"duration": "1e5 years"}, output={"snapshot_every": "1000 years"})
    sweep = server.submit({"name": "endless", "model": model})
    yield sweep
    server.http.delete(f"/v1/sweeps/{sweep}")


@pytest.fixture(scope="session")
def client(server):
    with gyresweep.Client(server.url) as connected:
        yield connected


@pytest.fixture(scope="session")
def guarded(tmp_path_factory):
    """A server that needs tokens, and a finished sweep on it."""
    tokens = {"GYRESWEEP_TOKEN": "writer-secret", "GYRESWEEP_READ_TOKEN": "reader-secret"}
    with Server(tmp_path_factory.mktemp("guarded") / "data", "--workers", 1, env=tokens) as running:
        yield running, running.finish({"name": "private", "model": small_gyre()})


@pytest.fixture(scope="session")
def gauged(server):
    """A wave on two grids, with gauges that read it a tenth too high and 10 degrees late. Names are also markup."""
    places = {"seam": (80e3, 20e3), "=1+1 <b>é</b>": (205e3, 15e3), "pier": (165e3, 44e3)}
    server.http.put("/v1/files/wave-gauges.csv", content=gauge_file(places, 1.1, 10).encode()).raise_for_status()
    file = {"file": "wave-gauges.csv"}
    model = running_wave(stations=file)
    model["grid"]["origin"] = {"lon": -125, "lat": 48}
    targets = {"M2": {"stations": file, "tolerance": "5 cm"}, "M2_phase": {"stations": file}}
    return server.finish({"name": "gauged", "model": model, "sweep": {"grid.ny": [8, 16]}, "targets": targets})

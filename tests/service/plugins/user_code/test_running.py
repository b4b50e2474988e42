"""Plugins that have no package, in real commands, on an outside cluster and in a server."""

import json
import shlex

import numpy as np
import pytest
import xarray as xr

import gyresweep
from support import clusters
from support.docs import block
from support.models import small_gyre
from support.processes import Server, command

PAGE = "docs/plugin-files.md"
BUGGY = """
from gyresweep_solver import friction_scheme, points
print("loading")

def bound(params, scales):
    print("bounding")
    return 1e-8

@friction_scheme(parameters=[], max_rate=bound, reach=1)
def hasty(state, grid, params, work, force):
    print("dx is", grid.dx)
    for p in points(grid):
        force.u[p] -= 1e-4 * state.u[p]
        force.v[p] -= 1e-4 * state.v[p]
"""
RAYLEIGH = """
from gyresweep_solver import Parameter, array_scheme

RATE = Parameter("rate", unit="1/s", meaning="damping rate", example=1e-6)

@array_scheme(parameters=[RATE], max_rate=lambda params, scales: params.rate)
def rayleigh_damping(state, grid, params):
    if state.time == 0:
        print("at the start")
    return -params.rate * state.u, -params.rate * state.v
"""
CELL = """
from gyresweep_solver import drag_law, inline

@inline
def helper():
    return RESISTANCE

@drag_law(parameters=[])
def from_a_cell(flow, params):
    return helper()
"""


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    with clusters.scheduler(folder) as scheduler, clusters.worker(folder, scheduler.address, cwd=folder):
        yield scheduler.address


@pytest.mark.system
def test_the_page(address, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = block(PAGE, "python", "@drag_law")
    (tmp_path / "mine.py").write_text(source)
    (tmp_path / "tidal.yaml").write_text(block(PAGE, "yaml", "tidal-drag"))
    check, run = (shlex.split(line)[1:] for line in block(PAGE, "sh", "--plugin").splitlines())
    for done in (command(*check), command(*run, "--scheduler", address)):
        assert done.returncode == 0, done.stderr
    from_file = xr.open_zarr("tidal.zarr").load()
    assert from_file.mean_kinetic_energy[0] > from_file.mean_kinetic_energy[1]
    assert json.loads(from_file.plugin_checks) == {"drag/tidal-drag": {"sound": True, "bugs": {}}}
    shown = []
    exec(block(PAGE, "python", "plugin_sources"), {"json": json, "results": from_file, "print": shown.append})
    assert shown == [source]

    names = {"__name__": "__main__", "gyresweep": gyresweep}
    exec(source + block(PAGE, "python", "plugins=").replace("])", f"], scheduler={address!r})"), names)
    np.testing.assert_array_equal(names["results"].u, from_file.u)


@pytest.mark.system
def test_an_edit_replaces_a_short_sweep_and_spares_a_long_one(address, tmp_path, monkeypatch, capsys):
    names = {"__name__": "__main__"}
    exec(CELL, names)

    def run(resistance, drag="from-a-cell", out="out.zarr"):
        names["RESISTANCE"] = resistance
        options = {"plugins": [names["from_a_cell"]], "scheduler": address, "progress": False}
        return gyresweep.run({"model": small_gyre(drag=drag)}, tmp_path / out, **options).load()

    first = run(1e-3)
    assert run(1e-3).wall_time == first.wall_time
    assert "replaced" not in capsys.readouterr().err
    edited = run(2e-3)
    assert "another version of from-a-cell; they are replaced" in capsys.readouterr().err
    assert "RESISTANCE = 0.002" in edited.plugin_sources
    built_in = run(0, {"type": "linear", "resistance": 2e-3}, "linear.zarr")
    np.testing.assert_allclose(edited.u, built_in.u, rtol=0, atol=1e-12)
    assert not {"plugin_sources", "plugin_checks"} & set(built_in.attrs)

    monkeypatch.setattr("gyresweep_service.sweeps.resuming._CHEAP_SECONDS", 0)
    with pytest.raises(gyresweep.ConflictError, match=r"long sweep with another version of from-a-cell; .*overwrite"):
        run(1e-3)
    xr.testing.assert_identical(xr.open_zarr(tmp_path / "out.zarr").load(), edited)


@pytest.mark.system
def test_a_bug_is_warned_of_and_recorded_and_printing_comes_through(address, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "buggy.py").write_text(BUGGY)
    (tmp_path / "spec.json").write_text(json.dumps({"model": small_gyre(friction="hasty", time={"duration": 1e4})}))
    for _ in ("found", "recalled"):
        checked = command("check", "hasty", "--plugin", "buggy.py", "--json")
        assert (checked.returncode, json.loads(checked.stdout)["max_rate_holds"]) == (1, False)
        assert 0 < checked.stderr.count("dx is") <= 40
    planned = command("plan", "spec.json", "--plugin", "buggy.py", "--json")
    (warning,) = [line for line in json.loads(planned.stdout)["warnings"] if "has a bug" in line]
    assert "max_rate_holds" in warning
    assert "`gyresweep check hasty --plugin buggy.py`" in warning

    done = command("run", "spec.json", "--out", "out.zarr", "--plugin", "buggy.py", "--scheduler", address)
    assert done.returncode == 0, done.stderr
    assert all(words in done.stderr for words in (warning, "run 0: dx is 30000.0\n", "run 0: bounding\n"))
    check = json.loads(xr.open_zarr("out.zarr").plugin_checks)["friction/hasty"]
    assert (check["sound"], "max_rate_holds" in check["bugs"]) == (False, True)


@pytest.mark.system
def test_an_array_scheme_from_a_cell_or_a_file(address, tmp_path, capsys):
    (tmp_path / "rayleigh.py").write_text(RAYLEIGH)
    names = {"__name__": "__main__"}
    exec(RAYLEIGH, names)
    grid = {"nx": 8, "ny": 8, "lx": 4e5, "ly": 4e5, "periodic": ["x", "y"]}
    model = {"grid": grid, "layer": {"depth": 100, "gravity": 0.05}, "initial": {"u": 0.1}}
    model |= {"friction": {"type": "rayleigh-damping", "rate": 1e-5}, "time": {"duration": 1e5, "scheme": "rk4"}}
    for n, given in enumerate([names["rayleigh_damping"], tmp_path / "rayleigh.py"]):
        results = gyresweep.run({"model": model}, tmp_path / f"{n}.zarr", plugins=[given], scheduler=address)
        np.testing.assert_allclose(results.u[0, -1], 0.1 / np.e, rtol=1e-4)
        assert "run 0: at the start" in capsys.readouterr().err
        assert json.loads(results.plugin_checks) == {"friction/rayleigh-damping": {"sound": True, "bugs": {}}}


@pytest.mark.system
def test_a_server_keeps_to_the_file_with_which_it_accepted_a_sweep(address, tmp_path):
    file, source = tmp_path / "mine.py", block(PAGE, "python", "@drag_law")
    spec = block(PAGE, "yaml", "tidal-drag")
    file.write_text(source)
    with Server(tmp_path / "data", "--plugin", file, "--scheduler", address) as server:
        file.write_text(source.replace("** 0.5", "** 0.5 * 2"))
        assert server.http.get("/v1/plugins/drag/tidal-drag").json()["distribution"] == "mine.py"
        finished = xr.open_zarr(server.store_path(server.finish(spec)))
        assert json.loads(finished.plugin_sources) == {"drag/tidal-drag": {"mine.py": source}}
        sweep = server.submit(spec.replace("30 days", "10000 years"))
        server.http.post(f"/v1/sweeps/{sweep}/cancel")
    with Server(tmp_path / "data", "--plugin", file, "--scheduler", address) as server:
        server.http.post(f"/v1/sweeps/{sweep}/retry")
        assert server.wait(sweep)["status"] == "failed"
        assert all("accepted with another version of tidal-drag" in run["error"] for run in server.runs(sweep))

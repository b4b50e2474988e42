"""Runs with layers through a real server: what is stored, and that reuse, a kill and a continuation change no bit."""

import numpy as np
import pytest
import xarray as xr
import xgcm
from numpy.testing import assert_allclose, assert_array_equal

import gyresweep
from gyresweep_service.limits import Limits
from gyresweep_service.spec.reading import read_spec
from support.docs import block
from support.faults import CRAWL, assert_as_unbroken, results, wait_for_checkpoint
from support.layers import ONE_INTERFACE, SLOPE, TWO_INTERFACES, layered_gyre
from support.models import DAY, run_of
from support.processes import ROOT, Server

VISCOUS = layered_gyre()["friction"]
BACKSCATTER = {"type": "backscatter", "viscosity": 1e10, "rossby_limit": 1, "layers": [0, 1]}
OUTPUT = {
    "precision": "float64",
    "average_from": "5 d",
    "stations": {"pier": {"x": 4e5, "y": 1e5}, "buoy": {"x": 3e5, "y": 2e5}},
}
MODEL = layered_gyre(
    layer=SLOPE,
    interfaces=TWO_INTERFACES,
    initial={"u": "1e-3 * noise"},
    friction=[VISCOUS, BACKSCATTER],
    interface_drag={"type": "linear", "resistance": 1e-4},
    interface_flux={"type": "gent-mcwilliams", "diffusivity": 200},
    tracers={"dye": {"initial": [1, "y / ly", 0]}},
    output=OUTPUT,
)


CLOCKS = """
import numpy as np
from gyresweep_solver import Memory, array_interface_flux, array_scheme

def tick(state, rate):
    state.memory["age"] += rate * state.dt
    ny, nx = state.memory["age"].shape
    return np.zeros((ny, nx + 1)), np.zeros((ny + 1, nx))

@array_scheme(memory=[Memory("age")], max_rate=lambda params, scales: 0.0)
def layer_clock(state, grid, params):
    "No force; its memory counts the time, faster in each deeper layer."
    return tick(state, 1 + state.layer)

@array_interface_flux(memory=[Memory("age")], max_rate=lambda params, scales: 0.0)
def interface_clock(state, grid, params):
    "No flux; its memory counts the time backwards."
    return tick(state, -1)
"""


@pytest.fixture(scope="module")
def sweep(server):
    return server.finish({"model": MODEL})


@pytest.fixture(scope="module")
def stored(server, sweep):
    return results(server.store_path(sweep)).isel(run=0)


def test_the_store_holds_what_the_solver_gives(stored):
    run = run_of(MODEL)
    for time in np.union1d(stored.time, stored.series_time):
        end = run.observe(float(time))
    last = stored.isel(time=-1, series_time=-1)
    given = {**run.snapshot(end), **run.series(end), **run.at_stations(end), **run.metrics(end), **run.averages(end)}
    for kind in ("kinetic_energy", "eddy_kinetic_energy"):
        given |= {f"mean_layer_{n}_{kind}": value for n, value in enumerate(given[f"mean_layer_{kind}"])}
    assert set(last.data_vars) - set(given) <= {"depth", "dt", "steps", "status", "group", "error", "unsettled"}
    for name, values in given.items():
        assert_array_equal(last[name].transpose("layer", ..., missing_dims="ignore"), values, name)
    assert stored.layer.values.tolist() == [0, 1, 2]
    assert stored.memory_energy.notnull().all(["time", "y", "x"]).values.tolist() == [True, True, False]
    assert abs(stored.h.sum("layer") - stored.depth - stored.eta).max() < 1e-10


def test_the_service_serves_the_whole_store(server, sweep, stored):
    xr.testing.assert_identical(results(server.zarr_url(sweep)).isel(run=0), stored)


def test_xgcm_finds_the_layers(stored):
    grid = xgcm.Grid(stored, padding="fill")
    assert set(grid.axes) >= {"X", "Y", "Z"}
    assert grid.interp(stored.u, "X").dims == stored.h.dims


def test_an_identical_run_is_copied_and_any_other_is_computed(server, sweep, stored):
    cases = {
        "same": {"interfaces.0.depth": "0.2 km", "interface_drag.layers": [0, 1]},
        "gravity": {"interfaces.1.gravity": 0.011},
        "depth": {"interfaces.1.depth": 401},
        "drag": {"interface_drag.layers": [0]},
        "flux": {"interface_flux.diffusivity": 201},
        "friction": {"friction.1.layers": [0]},
        "dye": {"tracers.dye.initial.2": 1},
        "lifted": {"initial.interfaces": [0, 1]},
        "seed": {"seed": 1},
    }
    again = server.finish({"model": MODEL, "cases": cases})
    assert [run["reused"] for run in server.runs(again)] == [True] + [False] * 8
    copy = results(server.store_path(again)).isel(run=0)
    for name in stored.data_vars:
        assert_array_equal(copy[name], stored[name], name)
    assert "interface_flux/gent-mcwilliams" in xr.open_zarr(server.store_path(again)).attrs["plugins"]


def test_a_run_goes_on_from_every_layer(server, sweep, stored):
    model = MODEL | {"initial": {"from": sweep, "run": "same"}}
    first = results(server.store_path(server.finish({"model": model}))).isel(run=0, time=0)
    for name in ("eta", "h", "u", "v", "tracer_dye", "memory_energy"):
        assert_allclose(first[name], stored[name][-1], rtol=1e-12, atol=1e-12, err_msg=name)


def test_a_run_goes_on_to_a_finer_grid(server, sweep, stored):
    model = MODEL | {"initial": {"from": sweep, "tracers": True}, "grid": MODEL["grid"] | {"nx": 37, "ny": 25}}
    fine = results(server.store_path(server.finish({"model": model}))).isel(run=0)
    assert fine.h.min() >= 0
    assert_allclose(fine.h[0].mean(["y", "x"]), stored.h[-1].mean(["y", "x"]), rtol=0.02)
    assert fine.kinetic_energy[0].item() == pytest.approx(stored.kinetic_energy[-1].item(), rel=0.2)


@pytest.mark.system
def test_each_kind_of_scheme_keeps_its_own_memory(tmp_path, monkeypatch):
    """With an island, in the linear equations, and from a store in single precision."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "clocks.py").write_text(CLOCKS)
    model = layered_gyre(
        grid=MODEL["grid"] | {"land": "(abs(x - 3e5) < 4e4) and (abs(y - 2e5) < 4e4)"},
        layer=SLOPE,
        interfaces=TWO_INTERFACES,
        nonlinear=False,
        friction=[VISCOUS, "layer-clock"],
        interface_flux={"type": "interface-clock", "layers": [1]},
        time={"duration": DAY},
    )
    options = {"plugins": ["clocks.py"], "workers": 1, "progress": False}
    first = gyresweep.run({"model": model}, "first.zarr", **options).isel(run=0)
    second = gyresweep.run({"model": model | {"initial": {"from": "first.zarr"}}}, "second.zarr", **options).isel(run=0)
    assert_allclose(second.h[0], first.h[-1], rtol=0, atol=2e-4)
    assert_allclose(second.memory_age[-1, :, 0, -1], [2 * DAY, 4 * DAY, 6 * DAY], rtol=1e-6)
    assert_allclose(second.memory_age_2[-1, :, 0, -1], [np.nan, -2 * DAY, np.nan], rtol=1e-6)


def test_each_number_of_layers_has_its_own_group(server):
    store = server.store_path(
        server.finish({"model": layered_gyre(), "sweep": {"interfaces": [[], ONE_INTERFACE, TWO_INTERFACES]}})
    )
    table = xr.open_zarr(store, chunks=None)
    assert table.mean_interface_drag_power.notnull().values.tolist() == [False, True, True]
    groups = [xr.open_zarr(store, group=group, chunks=None) for group in table.group.values]
    assert [group.sizes.get("layer") for group in groups] == [None, 2, 3]
    assert all(group.u.notnull().all() for group in groups)


def test_a_swept_key_named_layer_does_not_replace_the_coordinate(server):
    spec = {"model": layered_gyre(), "sweep": {"layer": [SLOPE, SLOPE | {"gravity": 0.4}]}}
    found = results(server.store_path(server.finish(spec)))
    assert (found.layer.values.tolist(), found.layer_2.attrs["path"]) == ([0, 1], "layer")


def test_a_calibration_finds_the_gravity_of_an_interface(server):
    (truth,) = server.runs(server.finish({"model": layered_gyre()}))
    spec = {
        "model": layered_gyre(),
        "targets": {
            "mean_kinetic_energy": {
                "value": truth["mean_kinetic_energy"],
                "tolerance": truth["mean_kinetic_energy"] / 1000,
            }
        },
        "calibrate": {"parameters": {"interfaces.0.gravity": {"log": ["0.5 cm/s^2", "5 cm/s^2"]}}, "rounds": 4},
    }
    found = results(server.store_path(server.finish(spec)))
    assert found.interfaces_0_gravity[-1].item() == pytest.approx(0.02, rel=0.05)


def test_the_manuals_spec(server):
    spec = read_spec(block("docs/spec.md", "yaml", "two-layers").encode(), Limits())
    found = results(server.store_path(server.finish(spec)))
    assert (found.energy_residual < 1e-3).all()
    weak, strong = found.mean_interface_flux_power.values.reshape(2, 2)
    assert (strong < weak).all()
    assert (weak < 0).all()


def test_the_example_matches_mom6_on_its_grid(server):
    spec = read_spec((ROOT / "examples/two-layer-gyre.yaml").read_bytes(), Limits())
    spec["model"]["grid"] |= {"nx": 44, "ny": 40}
    energy = results(server.store_path(server.finish(spec))).layer_kinetic_energy / 1e15
    assert_allclose(energy[0].sel(series_time=360 * DAY), [0.81789, 0.023514], rtol=0.01)
    weak, strong = energy.isel(series_time=-1, layer=1)
    assert strong < weak < 0.01 * energy[0, -1, 0]


@pytest.mark.system
def test_a_killed_run_matches_an_unbroken_one(tmp_path, faults):
    friction = [*MODEL["friction"], {"type": "faulty", "fault": CRAWL, "layers": [0]}]
    spec = {
        "model": MODEL | {"friction": friction, "time": {"duration": "120 d"}, "output": OUTPUT | {"average_from": 0}}
    }
    with Server(tmp_path / "data", "--workers", 1, env=faults.env) as server:
        sweep = server.submit(spec)
        wait_for_checkpoint(server.store_path(sweep))
        server.kill()
    faults.stop()
    with Server(tmp_path / "data", "--workers", 1, env=faults.env) as server:
        assert_as_unbroken(server, sweep, spec)
        assert results(server.zarr_url(sweep)).h.notnull().all()
        assert f"sweep={sweep} run=0 resumes at step" in server.log.read_text()

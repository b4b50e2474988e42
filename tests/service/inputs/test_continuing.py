"""Going on from where the runs of a sweep stopped."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from gyresweep_service.building.noise import standard_normal
from gyresweep_service.errors import SpecError
from gyresweep_service.inputs.locators import LocalLocator
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.spec.reading import read_spec
from support.docs import blocks
from support.input_files import BED, model_of
from support.stored_sweeps import write_sweep

SAME = {"from": "old", "run": "same"}
SWEEP = {"layer.depth": [200, 300], "wind.x": [0.1, 0.2]}
DYE = {"dye": {"initial": 1}}
STATE = {"eta": BED / 1e3, "u": 0.1, "v": 0.2, "tracer_dye": BED}


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    path = tmp_path_factory.mktemp("continuing")
    write_sweep(path / "old", {"model": model_of(tracers=DYE, output={"precision": "float64"}), "sweep": SWEEP}, STATE)
    return path


@pytest.fixture
def folder(folder, old):
    folder.path = old
    return folder


def warnings(old, sweep, initial=SAME, **sections):
    spec = {"model": model_of(initial=initial, **sections), "sweep": sweep}
    return "\n".join(make_plan(spec, Limits(), LocalLocator(old)).warnings)


def results(server, spec):
    return xr.open_zarr(server.zarr_url(sweep := server.finish(spec)), chunks=None), sweep


def test_the_manuals_sweep_goes_on_as_if_unbroken(server):
    first, second, ensemble = (read_spec(text.encode(), Limits()) for text in blocks("docs/continuing.md", "yaml"))
    before, second["model"]["initial"]["from"] = results(server, first)
    after, ensemble["model"]["initial"]["from"] = results(server, second)
    first["model"]["time"]["duration"] = "90 d"
    unbroken, _ = results(server, first)
    for name in ("eta", "u", "v", "tracer_dye"):
        assert_allclose(after[name][:, 0], before[name][:, -1], rtol=1e-14)
        expected = unbroken[name][:, -1].values
        assert_allclose(after[name][:, -1], expected, rtol=0, atol=2e-5 * np.abs(expected).max())
    members, _ = results(server, ensemble)
    for seed, eta in zip((1, 2, 3, 4), members.eta[:, 0].values, strict=True):
        noise = standard_normal(seed, "initial.add.eta", (24, 24))
        assert_allclose(eta, after.eta[0, -1].values + 0.01 * noise, rtol=1e-7)


BASIN = model_of({"land": "x + y < 4e4", "periodic": ["x"]}, coriolis={"f0": 1e-4}, wind={"y": "0.1 * x / lx"})
COLUMN = {
    "kind": "column",
    "grid": {"nz": 20, "depth": 30, "stretch": 1.2},
    "coriolis": {"f0": 1e-4},
    "current": {"u": 0.3},
    "eddy_viscosity": "mixing-length",
    "drag": {"type": "log-law", "z0": 1e-3},
}


@pytest.mark.parametrize(
    ("model", "dye"), [(BASIN, {"initial": "noise"}), (COLUMN, {"initial": "z", "diffusivity": "eddy-viscosity"})]
)
def test_a_scheme_with_no_history_goes_on_bit_for_bit(server, model, dye):
    def run(duration, **sections):
        time = {"duration": duration, "dt": 100, "scheme": "rk4"}
        sections |= {"time": time, "tracers": {"dye": dye}, "output": {"precision": "float64"}}
        return results(server, {"model": model | sections, "sweep": {"wind.x": [0.1, -0.2]}})

    after, unbroken = run(2e4, initial={"from": run(1e4)[1], "run": "same"})[0], run(3e4)[0]
    for name in ("u", "v", "tracer_dye"):
        assert_array_equal(after[name][:, -1], unbroken[name][:, -1])


def test_sweeps_that_do_not_line_up(old):
    assert not warnings(old, SWEEP | {"time.duration": [900]})
    with pytest.raises(SpecError, match="'old' has 4 and this sweep 2"):
        warnings(old, {"wind.x": [0.1, 0.2]})
    with pytest.raises(SpecError, match=r"another order: run 1 has layer.depth = 300, but goes on from one with 200"):
        warnings(old, dict(reversed(SWEEP.items())))
    assert "pairs 2 of the runs" in warnings(old, SWEEP | {"wind.x": [0.1, "0.3 Pa"]})
    found = warnings(old, {"layer.depth": [200, 300], "seed": [0, 1]})
    assert "differ in wind.x" in found
    assert "changes nothing" not in found


def test_which_tracers_go_on(folder):
    def starts(**initial):
        basin = folder.basin(initial={"from": "old"} | initial, tracers=DYE | {"new": {"initial": 2}})
        return [np.mean(tracer.initial) for tracer in basin.tracers]

    assert starts() == starts(tracers=False) == [1, 2]
    assert starts(tracers=["dye"]) == starts(tracers=True) == [BED.mean(), 2]
    assert "no tracer_new, so that one starts afresh" in folder.notes
    for wanted, message in ((["new"], "no variable 'tracer_new'"), (["dy"], "did you mean 'dye'"), (3, "true, false")):
        with pytest.raises(SpecError, match=message):
            starts(tracers=wanted)
    with pytest.raises(SpecError, match=r"needs initial\.from"):
        folder.basin(initial={"tracers": True})
    assert "model.tracers.dye: starts afresh" in warnings(folder.path, {}, {"from": "old"}, tracers=DYE)
    assert not warnings(folder.path, {}, {"from": "old", "tracers": False}, tracers=DYE)


def test_a_field_beside_from_replaces_with_a_warning_and_add_perturbs(folder):
    assert folder.basin(initial={"from": "old", "eta": 0.5}).layer.eta == 0.5
    assert "model.initial.eta: replaces the eta" in warnings(folder.path, {}, {"from": "old", "eta": 0.5})
    assert "sweep.initial.u: replaces the u" in warnings(folder.path, {"initial.u": [0, 1]}, {"from": "old"})
    basin = folder.basin(initial={"from": "old", "add": {"eta": 0.5, "u": "5 cm/s"}})
    assert_array_equal(basin.layer.eta, BED / 1e3 + 0.5)
    assert_allclose([basin.layer.u.mean(), basin.layer.v.mean()], [0.15, 0.2])
    assert not warnings(folder.path, {"initial.add.eta": [0, 0.5]}, {"from": "old"})
    with pytest.raises(SpecError, match=r"initial\.add\.v: is not a finite number"):
        folder.basin(initial={"from": "old", "add": {"v": "log(-x)"}})

"""coarsen, diagnose, derive and other readers on runs with layers, against NumPy and the stored series."""

import dataclasses

import numpy as np
import pytest
import xarray as xr
import xgcm

from gyresweep import SpecError, coarsen, derive, diagnose, to_grid
from gyresweep.analysis.selection import Selection
from gyresweep_solver.basin.description import Fields
from gyresweep_solver.offline.coarsening import Coarsening, SubgridForce
from gyresweep_solver.offline.evaluation import OfflineEvaluator
from support.layered_sweeps import DX, DY, outcropping_gyre
from support.layers import layered_gyre
from support.stored_sweeps import write_sweep


def block_sums(values, n):
    values = np.nan_to_num(values)
    return values.reshape(*values.shape[:-2], -1, n, values.shape[-1] // n, n).sum(axis=(-3, -1))


def eastward_transport(state):
    """On the inner faces: the mean thickness, but at most twice that of the cell upwind."""
    u, h = np.nan_to_num(state.u.values[..., 1:-1]), np.nan_to_num(state.h.values)
    west, east = h[..., :-1], h[..., 1:]
    return u * np.minimum((west + east) / 2, 2 * np.where(u > 0, west, east))


@pytest.mark.parametrize("n", [2, 4])
def test_coarsening_keeps_each_layers_volume_tracer_and_transport(layered_results, n):
    fine, coarse = layered_results, coarsen(layered_results, n)
    volume = coarse.h * coarse.wet_fraction * n**2
    np.testing.assert_allclose(volume.fillna(0), block_sums(fine.h, n), atol=1e-9)
    np.testing.assert_allclose(
        (volume * coarse.tracer_dye).fillna(0), block_sums(fine.h * fine.tracer_dye, n), atol=1e-8
    )
    np.testing.assert_allclose(coarse.h.sum("layer", skipna=False) - coarse.depth, coarse.eta, atol=1e-9)
    through = eastward_transport(fine)[..., n - 1 :: n].reshape(2, 3, 3, 16 // n, n, -1).mean(axis=-2)
    np.testing.assert_allclose(eastward_transport(coarse), through, atol=1e-9)
    assert (coarse.h < 1e-9).any()
    assert abs(coarse.u).max() < 2 * abs(fine.u).max()
    for name in ("subgrid_u", "subgrid_advection_u"):
        np.testing.assert_array_equal(np.isfinite(coarse[name]), np.isfinite(coarse.u))
        assert 0 < abs(coarse[name]).max() < 1e-3


def test_a_factor_of_one_changes_nothing_and_misses_no_force(layered_results):
    same = coarsen(layered_results, 1)
    np.testing.assert_allclose(same.h, layered_results.h, atol=1e-10)
    np.testing.assert_allclose(eastward_transport(same), eastward_transport(layered_results), atol=1e-10)
    assert max(abs(same.subgrid_u).max(), abs(same.subgrid_v).max()) < 1e-15


def test_the_subgrid_force_of_a_linear_wave_on_an_interface(tmp_path):
    """With no rotation it is the difference between two discrete pressure gradients, in the lower layer alone."""
    grid = {"nx": 16, "ny": 4, "lx": 160e3, "ly": 40e3, "periodic": ["x", "y"]}
    model = layered_gyre(grid=grid, coriolis={"f0": 0}, nonlinear=False, output={"precision": "float64"})
    lift = np.broadcast_to(5 * np.sin(2 * np.pi * (np.arange(16) + 0.5) / 16), (4, 16))
    maps = {"depth": 500, "eta": 0, "u": 0, "v": 0, "h": np.array([200 - lift, 300 + lift])}
    write_sweep(tmp_path / "wave.zarr", {"model": model}, maps)
    coarse = coarsen(xr.open_zarr(tmp_path / "wave.zarr").isel(run=0, time=0), 2)
    wide = lift[0].reshape(-1, 2).mean(axis=1)
    missed = -0.02 * ((lift[0] - np.roll(lift[0], 1))[::2] / 10e3 - (wide - np.roll(wide, 1)) / 20e3)
    np.testing.assert_allclose(coarse.subgrid_u[:, 0, :-1], [0 * missed, missed], atol=1e-17)
    np.testing.assert_array_equal(coarse.subgrid_advection_u, 0)


@pytest.mark.parametrize("nonlinear", [True, False])
def test_the_coarse_state_changes_as_the_equations_and_the_subgrid_force_say(layered_results, nonlinear):
    """Against a centred difference in time, on a state with empty layers. Continuity needs no sub-grid term."""
    (run,) = Selection(layered_results.isel(run=0, time=-1))
    ((_, _, state, _),) = run.states()
    coarsening = Coarsening(dataclasses.replace(run.basin, nonlinear=nonlinear), 2)
    rate, coarse = OfflineEvaluator(coarsening.fine).tendency(state), coarsening.state(state)
    later, earlier = (
        coarsening.state(Fields(*(getattr(state, n) + dt * np.nan_to_num(getattr(rate, n)) for n in ("eta", "u", "v"))))
        for dt in (1e-3, -1e-3)
    )
    resolved, (force, _) = OfflineEvaluator(coarsening.coarse).tendency(coarse), SubgridForce(coarsening).of(state)
    np.testing.assert_allclose(resolved.eta, (later.eta - earlier.eta) / 2e-3, atol=1e-9)
    h = coarsening.coarse.thickness(coarse.eta)
    filled = np.minimum(h[..., 1:], h[..., :-1]) > 1
    found, expected = (resolved.u + force)[..., 1:-1], (later.u - earlier.u)[..., 1:-1] / 2e-3
    np.testing.assert_allclose(found[filled], expected[filled], atol=1e-11)
    assert np.abs(force).max() > 1e-6


def test_single_precision_does_not_tilt_the_surface(tmp_path):
    """The thicknesses are rounded by 1e-4 m, which would give 1e-7 m/s2 if their sum were taken as the surface."""
    depth = 3000 + 900 * np.random.default_rng(0).random((4, 8))
    grid = {"nx": 8, "ny": 4, "lx": 80e3, "ly": 40e3}
    model = layered_gyre(grid=grid, layer={"depth": 4000}, interfaces=[{"depth": 1500.1, "gravity": 0.01}])
    maps = {"depth": depth, "eta": 0, "u": 0, "v": 0, "h": np.array([0 * depth + 1500.1, depth - 1500.1])}
    write_sweep(tmp_path / "rest.zarr", {"model": model}, maps)
    assert abs(coarsen(xr.open_zarr(tmp_path / "rest.zarr").isel(time=0), 2).subgrid_u).max() < 1e-9


def test_the_work_of_friction_sums_to_the_stored_power(layered_results):
    found = diagnose(layered_results)
    np.testing.assert_allclose(found.work.sum(["x", "y"]) * DX * DY, layered_results.friction_power, rtol=1e-9)
    np.testing.assert_allclose(found.layer_work.sum("layer", skipna=False), found.work)
    np.testing.assert_array_equal(np.isfinite(found.force_v), np.isfinite(layered_results.v))
    assert abs(found.force_u).max() < 10 * 2000 * 8 / DX**2 * abs(layered_results.u).max()


def test_another_scheme_in_one_layer(layered_results, tmp_path):
    grid = {"nx": 8, "ny": 16, "lx": 80e3, "ly": 160e3, "periodic": ["x", "y"]}
    u = np.multiply.outer([1, -2], np.sin(2 * np.pi * np.arange(16) / 16))[..., np.newaxis]
    maps = {"depth": 500, "eta": 0, "u": u, "v": 0, "h": np.reshape([200, 300], (2, 1, 1))}
    write_sweep(tmp_path / "jet.zarr", {"model": layered_gyre(grid=grid, output={"precision": "float64"})}, maps)
    found = diagnose(tmp_path / "jet.zarr", {"type": "laplacian", "viscosity": 700, "layers": [1]})
    expected = 700 * (np.roll(u, 1, 1) - 2 * u + np.roll(u, -1, 1)) / 10e3**2
    np.testing.assert_allclose(found.force_u[0, 0, :, :, :1], [0 * expected[0], expected[1]], atol=1e-18)

    closure = diagnose(coarsen(layered_results, 2), {"type": "smagorinsky", "coefficient": 1, "layers": [0, 2]})
    assert closure.map_viscosity.notnull().any(["run", "time", "y", "x"]).values.tolist() == [True, False, True]
    assert (closure.work.sum(["x", "y"])[:, 1:] < 0).all()


@pytest.mark.parametrize("layer", [None, 1])
@pytest.mark.parametrize("name", ["streamfunction", "potential_vorticity", "mean_interface_height", "spectrum"])
def test_derive_gives_what_the_routes_give(client, layered, layered_results, name, layer):
    found = derive(to_grid(layered_results).isel(interface_drag_resistance=1, time=-1), name, layer=layer)
    routed = (
        client.spectrum(layered, 1, layer=layer) if name == "spectrum" else client.field(layered, 1, name, layer=layer)
    )
    np.testing.assert_array_equal(found, routed)
    np.testing.assert_array_equal(found.coords.get("layer", -1), routed.coords.get("layer", -1))


def test_schemes_with_memory_or_in_numpy(server):
    friction = [
        {"type": "backscatter", "viscosity": 1e11, "rossby_limit": 8, "layers": [0, 1]},
        {"type": "zanna-bolton"},
    ]
    model = outcropping_gyre() | {"friction": friction, "initial": {"u": "0.05 * noise"}}
    results = xr.open_zarr(server.store_path(server.finish({"model": model})), chunks=None).isel(time=-1)
    power = diagnose(results).work.sum(["x", "y"]) * DX * DY
    np.testing.assert_allclose(power, results.friction_power[:, -1], rtol=1e-6)


def test_some_of_the_layers_are_refused(layered_results):
    for part in (
        layered_results.isel(layer=1),
        layered_results.isel(layer=[1, 0, 2]),
        layered_results.isel(layer=[0, 1]),
    ):
        for function in (diagnose, lambda results: coarsen(results, 2), lambda results: derive(results, "speed")):
            with pytest.raises(SpecError, match="must hold all 3 layers"):
                function(part)
    with pytest.raises(SpecError, match="has 3 layers"):
        derive(layered_results, "speed", layer=3)
    with pytest.raises(SpecError, match="has no h"):
        coarsen(layered_results.drop_vars("h"), 2)


def test_xgcm_and_the_tree(server, client, layered, layered_results):
    state = layered_results.isel(run=0, time=-1)
    grid = xgcm.Grid(state, padding="fill")
    speed = np.hypot(grid.interp(state.u.fillna(0), "X"), grid.interp(state.v.fillna(0), "Y"))
    routed = client.field(layered, 0, "speed")
    np.testing.assert_allclose(speed.where(routed.notnull().values), routed, rtol=1e-12)

    cases = {"one": {"interfaces": [], "interface_drag": None, "interface_flux": None}, "three": {}}
    mixed = server.finish({"model": outcropping_gyre() | {"initial": {}, "tracers": {}}, "cases": cases})
    with xr.open_datatree(server.store_path(mixed)) as tree:
        assert ("layer" in tree["shape0"].u.dims, tree["shape1"].sizes["layer"]) == (False, 3)
        assert tree["runs"].mean_layer_2_kinetic_energy.notnull().values.tolist() == [False, True]
    assert derive(client.dataset(mixed).sel(run=[1]), "speed").sizes["layer"] == 3
    assert client.grid(mixed).eta.sizes["case"] == 2

"""diagnose, coarsen and derive, against stored series, exact solutions, the routes and steps of the model itself."""

import numpy as np
import pytest
import xarray as xr

import gyresweep
from gyresweep import SpecError, coarsen, derive, diagnose
from gyresweep_plugins.friction.laplacian import laplacian
from gyresweep_solver import array_scheme
from support import closures
from support.docs import block, blocks
from support.models import fields_at, listed, simulation_of, small_gyre
from support.stored_sweeps import write_sweep

ISLAND = "(abs(x - 300e3) < 70e3 and abs(y - 200e3) < 110e3) or x + y < 110e3"
OUTPUT = {"precision": "float64", "snapshot_every": "1 d", "series_every": "1 d"}
LAPLACIAN = {"type": "laplacian", "viscosity": 700}
CASES = {
    "coast": {"grid.land": ISLAND, "grid.walls": {"west": 0.3, "coast": "free-slip"}},
    "channel": {"grid.periodic": ["x"], "advection": "arakawa-lamb", "time.scheme": "rk4"},
    "linear": {"grid.periodic": ["x", "y"], "grid.land": ISLAND, "nonlinear": False, "coriolis.beta": 0},
    "capped": {"friction": [{"type": "smagorinsky", "coefficient": 60}, LAPLACIAN], "time.dt": 1200},
}
AREA = 30e3 * 400e3 / 12


def rough_model():
    model = small_gyre(output=OUTPUT, time={"duration": "2 d"}, constants={"nu": 2000})
    model["layer"]["depth"] = "500 + 150 * sin(2 * pi * x / lx) * cos(2 * pi * y / ly)"
    model["friction"]["viscosity"] = "nu * (1 + x / lx)"
    return model | {
        "initial": {"u": "0.3 * noise", "v": "0.3 * noise", "eta": "5 * noise"},
        "tracers": {"dye": {"initial": "x / lx"}},
    }


@pytest.fixture(scope="module")
def url(server):
    sample = {"count": 1, "parameters": {"constants.nu": {"log": [500, 3000]}}}
    return server.zarr_url(server.finish({"model": rough_model(), "cases": CASES, "sample": sample}))


@pytest.fixture(scope="module")
def rough(url):
    return xr.open_zarr(url, chunks=None).load()


def stored(tmp_path, model, **maps):
    write_sweep(tmp_path / "given.zarr", {"model": model | {"output": OUTPUT}}, maps)
    return xr.open_zarr(tmp_path / "given.zarr", chunks=None).isel(run=0, time=0)


def test_work_sums_to_the_stored_power_of_each_runs_own_friction(url, rough):
    found = diagnose(url)
    np.testing.assert_allclose(found.work.sum(["x", "y"]) * AREA, rough.friction_power, rtol=1e-11)
    assert (found.capped_share.values[:, 0] > 0).tolist() == [False, False, False, True]
    assert (diagnose(rough.isel(run=3), dt="1 s").capped_share == 0).all()
    for name, like in (("force_u", "u"), ("force_v", "v"), ("work", "eta")):
        xr.testing.assert_equal(found[name].isnull(), rough[like].isnull())
    assert (found.force_u.units, found.work.units) == ("m/s^2", "W/m^2")


def test_the_force_on_a_shear_wave_is_exact_and_formulas_see_the_grid_in_hand(tmp_path):
    model = small_gyre(grid={"nx": 16, "ny": 12, "lx": "14.4 * dy", "ly": 400e3, "periodic": ["x", "y"]})
    k, dy = 2 * np.pi / 400e3, 400e3 / 12
    fine = stored(tmp_path, model, u=np.sin(k * dy * (np.arange(12) + 0.5))[:, None], v=0, eta=0, depth=500)
    for results, spacing in ((fine, dy), (coarsen(fine, 2), 2 * dy)):
        found = diagnose(results, {"type": "laplacian", "viscosity": "0.01 * dy"})
        rate = 0.01 * spacing * (2 * np.sin(k * spacing / 2) / spacing) ** 2
        np.testing.assert_allclose(found.force_u, -rate * results.u, atol=1e-12 * rate)
        assert not found.force_v.any()


def test_a_list_adds_up_and_a_scheme_may_be_the_object_itself(rough):
    one = diagnose(rough, LAPLACIAN)
    both = diagnose(rough, [LAPLACIAN, {"type": laplacian, "viscosity": np.float32(1400)}])
    np.testing.assert_allclose(both.force_u, 3 * one.force_u, rtol=0, atol=1e-18)
    assert np.nanmax(np.abs(diagnose(rough, "none").work)) == 0


@pytest.mark.parametrize(
    "function",
    [lambda r: diagnose(r)[["force_u", "work", "dt"]], lambda r: coarsen(r, 2), lambda r: derive(r, "vorticity")],
)
def test_a_selection_gives_that_part_of_the_whole(rough, function):
    whole = function(rough)
    pairs = {"run": xr.DataArray([3, 0], dims="pair"), "time": xr.DataArray([1, 2], dims="pair")}
    for choice in ({"run": 2}, {"run": [3, 1], "time": -1}, {"run": 0, "time": [2, 0]}, pairs):
        xr.testing.assert_identical(function(rough.isel(choice).transpose()), whole.isel(choice))


@pytest.mark.parametrize("closure", [closures.compiled_closure, closures.array_closure])
def test_a_scheme_with_memory_gets_the_stored_one_and_the_time(tmp_path, capsys, monkeypatch, closure):
    monkeypatch.chdir(tmp_path)
    np.savez("taps.npz", **closures.TAPS.example)
    model = rough_model() | {"friction": None, "tracers": {}, "time": {"duration": "1 d", "dt": 600}}
    model["grid"] |= {"land": ISLAND, "periodic": ["x"]}
    simulation = closures.simulation_with(model, closure)
    end = simulation.observe(86400)
    snapshot, power = simulation.snapshot(end), simulation.series(end)["friction_power"]
    state = stored(tmp_path, model, **{name: snapshot[name] for name in ("eta", "u", "v")}, **simulation.constants())
    state, friction = (
        state.assign_coords(time=86400.0),
        {"type": closure, "viscosity": 300, "taps": {"file": "taps.npz"}},
    )
    memory = {name: (("y", "x"), snapshot[name]) for name in ("memory_heat", "memory_age")}
    found = diagnose(state.assign(memory), friction, dt=600)
    assert found.work.sum() * AREA == pytest.approx(power, rel=1e-12)
    np.testing.assert_allclose(found.map_viscosity, snapshot["map_viscosity"], rtol=1e-12)
    assert not capsys.readouterr().err
    assert diagnose(state, friction).work.sum() * AREA != pytest.approx(power, rel=1e-3)
    assert "no memory_heat" in capsys.readouterr().err


def test_an_array_schemes_accelerations_come_back_and_its_faults_are_named(rough):
    found = diagnose(rough, array_scheme(lambda state, grid, params: (-1e-6 * state.u, state.dt * state.v)))
    np.testing.assert_allclose(found.force_u, -1e-6 * rough.u, rtol=1e-14)
    np.testing.assert_allclose(found.force_v, rough.dt * rough.v, rtol=1e-14)
    noise = array_scheme(lambda state, grid, params: (state.rng.normal(size=state.u.shape), 0))
    kicks = diagnose(rough.isel(run=1), noise).force_u
    assert (kicks[1] != kicks[2]).all()
    xr.testing.assert_equal(diagnose(rough.isel(run=1, time=2), noise).force_u, kicks[2])
    with pytest.raises(SpecError, match=r"returned shape \(12, 16\) for u.*test_offline.py, line"):
        diagnose(rough, array_scheme(lambda state, grid, params: (state.h, state.v)))


def test_a_scheme_in_a_file_is_known_by_its_name(rough, tmp_path):
    source = "from gyresweep_solver import array_scheme\n@array_scheme\ndef slow(state, grid, params):\n"
    (tmp_path / "mine.py").write_text(source + "    return -state.u / 1e6, -state.v / 1e6\n")
    found = diagnose(rough, "slow", plugins=[tmp_path / "mine.py"])
    np.testing.assert_allclose(found.force_v, -rough.v / 1e6, rtol=1e-14)


def test_a_grid_and_a_sweep_of_several_shapes(server, resolutions):
    url = server.zarr_url(resolutions)
    with pytest.raises(SpecError, match="choose runs of one shape"):
        diagnose(url)
    with gyresweep.Client(server.url) as client:
        grid = client.grid(resolutions, grid_nx=16)
        whole, group = diagnose(grid.isel(time=-1)), str(grid.group.values[0, 0])
        assert whole.work.dims == (*grid.run.dims, "y", "x")
        root, run = client.dataset(resolutions), int(grid.run[1, 1])
        for results in (root, client.dataset(resolutions, group), xr.open_zarr(url, group=group)):
            np.testing.assert_array_equal(diagnose(results.sel(run=run)).work[-1], whole.work[1, 1])


def test_a_runs_own_files_come_from_its_store_and_others_from_the_working_folder(tmp_path, monkeypatch, server):
    monkeypatch.chdir(tmp_path)
    np.save("nu.npy", np.full((12, 16), 700.0))
    friction = {"type": "laplacian", "viscosity": {"file": "nu.npy"}}
    with gyresweep.Client(server.url) as client:
        sweep = client.wait(client.submit({"model": small_gyre(friction=friction)}), progress=False)
        path, remote = client.download(sweep, "copy.zarr"), client.dataset(sweep)
        with pytest.raises(SpecError, match=r"nu\.npy.*give friction"):
            diagnose(remote)
    expected = diagnose(path, friction)
    (tmp_path / "nu.npy").unlink()
    xr.testing.assert_identical(diagnose(path), expected)
    xr.testing.assert_allclose(diagnose(path, LAPLACIAN), expected, atol=0)


def test_times_that_a_run_did_not_reach_are_blank(server, half_failed):
    results = xr.open_zarr(server.zarr_url(half_failed), chunks=None).isel(time=[0, -1]).load()
    for found in (diagnose(results).work, coarsen(results, 2).subgrid_u, derive(results, "speed")):
        assert np.isnan(found.values).all(axis=(2, 3)).tolist() == [[False, True], [False, False]]


def transports(results):
    h = (results.depth + results.eta * (results.case != "linear")).fillna(0).transpose(..., "y", "x").values
    wide, tall = (
        np.concatenate([h[..., -1:], h, h[..., :1]], -1),
        np.concatenate([h[..., -1:, :], h, h[..., :1, :]], -2),
    )
    hu = 0.5 * (wide[..., 1:] + wide[..., :-1]) * results.u.fillna(0).values
    return hu, 0.5 * (tall[..., 1:, :] + tall[..., :-1, :]) * results.v.fillna(0).values


@pytest.mark.parametrize("factor", [1, 2, 4])
def test_coarsening_keeps_volume_tracers_and_the_transport_through_every_face(rough, factor):
    coarse = coarsen(rough, factor)
    volumes = coarse.wet_fraction * (coarse.depth + coarse.eta) * AREA * factor**2
    np.testing.assert_allclose(volumes.sum(["x", "y"]), rough.volume, rtol=1e-13)
    np.testing.assert_allclose((volumes * coarse.tracer_dye).sum(["x", "y"]), rough.tracer_dye_total, rtol=1e-12)
    (hu, hv), (coarse_hu, coarse_hv) = transports(rough), transports(coarse)
    np.testing.assert_allclose(coarse_hu * factor, sum(hu[..., n::factor, ::factor] for n in range(factor)), atol=1e-10)
    np.testing.assert_allclose(coarse_hv * factor, sum(hv[..., ::factor, n::factor] for n in range(factor)), atol=1e-10)
    assert (np.nanmax(np.abs(coarse.subgrid_u)) < 1e-18) == (factor == 1)


def test_a_level_sea_over_a_flat_bed_stays_so_beside_a_coast(tmp_path):
    wet = np.where(np.add.outer(np.arange(12), np.arange(16)) > 6, 1, np.nan)
    model = small_gyre()
    model["grid"]["origin"] = {"lon": 3, "lat": 40}
    fine = stored(tmp_path, model, u=0, v=0, eta=2 * wet, depth=500 * wet)
    coarse = coarsen(fine, 4)
    assert coarse.wet_fraction[0].values.tolist() == [0, 10 / 16, 1, 1]
    np.testing.assert_array_equal(coarse.eta[0], [np.nan, 2, 2, 2])
    np.testing.assert_array_equal(coarse.depth[0], [np.nan, 500, 500, 500])
    assert np.nanmax(np.abs(coarse.subgrid_u)) == 0
    np.testing.assert_allclose(coarse.lon, fine.lon.coarsen(x=4).mean())


def a_moment_later(state, case, seconds):
    """By the model's own time step, with no forcing or friction."""
    model = small_gyre(wind={}, friction=None, drag=None, time={"duration": seconds, "dt": seconds, "scheme": "rk4"})
    model["grid"] |= {"nx": state.sizes["x"], "ny": state.sizes["y"], "periodic": case.get("grid.periodic", [])}
    model["grid"]["walls"] = case.get("grid.walls", "no-slip")
    model["coriolis"]["beta"] = case.get("coriolis.beta", 2e-11)
    model["layer"]["depth"] = listed(state.depth.fillna(0))
    model |= {key: case[key] for key in ("advection", "nonlinear") if key in case}
    model["initial"] = {name: listed(state[name].fillna(0)) for name in ("eta", "u", "v")}
    fields = fields_at(simulation_of(model))
    return state.assign({name: state[name].copy(data=getattr(fields, name)) for name in ("eta", "u", "v")})


@pytest.mark.parametrize(("run", "case"), list(enumerate(CASES.values()))[:3])
def test_the_coarse_tendency_plus_the_subgrid_force_is_the_coarsened_fine_tendency(rough, run, case):
    fine, seconds = rough.isel(run=run, time=1), 0.01
    coarse = coarsen(fine, 2)
    truth, resolved = coarsen(a_moment_later(fine, case, seconds), 2), a_moment_later(coarse, case, seconds)
    for name in "uv":
        force = coarse[f"subgrid_{name}"].fillna(0)
        missed = (truth[name].fillna(0) - resolved[name]) / seconds
        np.testing.assert_allclose(missed, force, rtol=0, atol=1e-5 * float(abs(force).max()))
    if "grid.land" not in case:
        assert abs(truth.eta - resolved.eta).max() < 1e-5 * abs(truth.eta - coarse.eta).max()
    if case.get("nonlinear") is False:
        assert np.nanmax(np.abs(coarse.subgrid_advection_u)) == 0


def test_the_advective_part_is_the_convergence_of_the_reynolds_stress(tmp_path):
    """The coarse grid sees nothing of v = sin my sin kx, whose mean square is sin² my / 2."""
    model = small_gyre(grid={"nx": 16, "ny": 128, "lx": 1e6, "ly": 1e6, "periodic": ["x", "y"]})
    m, y = 2 * np.pi / 1e6, np.linspace(0, 1e6, 129)
    v = np.outer(np.sin(m * y), np.sin(np.pi / 2 * (np.arange(16) + 0.5)))
    coarse = coarsen(stored(tmp_path, model, u=0, v=v, eta=0, depth=500), 4)
    assert abs(coarse.v).max() < 1e-12
    exact = -m / 2 * np.sin(2 * m * coarse.y_face).broadcast_like(coarse.v)
    np.testing.assert_allclose(coarse.subgrid_advection_v, exact, rtol=0, atol=2e-3 * m / 2)


def test_derived_fields_are_those_of_the_routes(server, gyres, columns):
    with gyresweep.Client(server.url) as client:
        results = client.dataset(gyres).isel(run=[1, 4], time=-1)[["eta", "u", "v", "depth"]].load()
        for name in ("streamfunction", "vorticity", "potential_vorticity", "speed", "spectrum"):
            routed = client.spectrum(gyres, 4) if name == "spectrum" else client.field(gyres, 4, name)
            found = derive(results, name).sel(run=4)
            np.testing.assert_array_equal(found, routed)
            assert (found.dims, found.units) == (routed.dims, routed.units)
        speed = derive(client.dataset(columns).isel(run=0), "speed")
        np.testing.assert_array_equal(speed[-1], client.field(columns, 0, "speed"))
        with pytest.raises(SpecError, match="needs a basin"):
            diagnose(client.dataset(columns).isel(run=0))


def test_a_steady_state(server):
    url = server.zarr_url(server.finish({"model": small_gyre(time={"steady": True}, output={"precision": "float64"})}))
    results = xr.open_zarr(url, chunks=None).load()
    np.testing.assert_allclose(diagnose(results).work, results.mean_friction_work.values[:, None], atol=1e-14)
    assert abs(derive(results, "mean_streamfunction")).max() == pytest.approx(results.mean_transport.item())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: coarsen(r, 3), "factor: .* divides the 16 by 12 cells, not 3; choose from: 1, 2, 4"),
        (lambda r: coarsen(r, "2"), "factor: must be a whole number"),
        (lambda r: coarsen(coarsen(r, 2), 2), "coarsened by 2 already"),
        (lambda r: derive(r, "vorticty"), "did you mean 'vorticity'"),
        (lambda r: derive(r, "mean_streamfunction"), "output.average_from"),
        (lambda r: derive(r.u, "speed"), "not a DataArray"),
        (lambda r: diagnose(r, {"type": "laplacian"}), "friction.viscosity: is missing"),
        (lambda r: diagnose(r, [LAPLACIAN, {"type": "laplace"}]), "friction.1.type: .*did you mean 'laplacian'"),
        (lambda r: diagnose(r, {"type": print}), "friction.type: is not a friction scheme"),
        (lambda r: diagnose(r, dt=0), "dt: must be a time"),
        (lambda r: diagnose(r[["u", "v"]]), "has no eta, depth"),
        (lambda r: diagnose(r.drop_attrs()), "has no attribute spec"),
        (lambda r: diagnose(r.drop_vars("constants_nu")), "lost the values of constants.nu"),
        (lambda r: diagnose(r.isel(run=1, drop=True)), "lost the numbers"),
        (lambda r: diagnose(r.isel(x=0)), "whole grid"),
        (lambda r: diagnose(r.isel(x=slice(8), x_face=slice(9))), "whole grid"),
        (lambda r: diagnose(r.sortby("y", ascending=False)), "whole grid"),
        (lambda r: diagnose(r.assign(u=r.u.where(r.y > 1e5))), "u has gaps"),
    ],
)
def test_bad_input_is_named(rough, call, message):
    with pytest.raises(SpecError, match=message):
        call(rough)


def test_the_manual(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    url = server.zarr_url(server.finish(block("docs/offline.md", "yaml", "model:")))
    monkeypatch.setattr(gyresweep, "run", lambda *_, **__: xr.open_zarr(url, chunks=None), raising=False)
    names = {}
    for text in blocks("docs/offline.md", "python"):
        exec(text, names)
    np.testing.assert_allclose(names["power"], names["fine"].friction_power[5:], rtol=1e-5)
    assert 0 < names["correlation"] < 1
    with xr.open_dataset("training.nc") as saved:
        xr.testing.assert_equal(derive(saved, "vorticity"), names["coarse_vorticity"])

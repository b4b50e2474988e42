"""Plugins of every kind in a basin with several layers."""

import dataclasses
import json

import numpy as np
import pytest

from gyresweep_solver import (
    Map,
    Memory,
    Setting,
    array_interface_flux,
    array_scheme,
    friction_scheme,
    interface_flux,
    points,
)
from gyresweep_solver import array_stencils as whole
from gyresweep_solver import stencils as s
from gyresweep_solver.basin.description import Term
from gyresweep_solver.basin.simulation import Simulation
from gyresweep_solver.loading.registry import installed
from gyresweep_solver.runs import RunFailedError
from support.closures import array_closure, compiled_closure, simulation_with
from support.layers import channel, double_gyre, rough_layers, snapshot_at
from support.models import DAY, final_metrics, series_at, simulation_of
from support.rough import SCHEMES

# The top layer outcrops, and the lowest is empty in a third of the cells.
VANISHING = {
    "interfaces": [{"depth": 30, "gravity": 0.0098}, {"depth": 1000, "gravity": 0.0098}],
    "initial": {"interfaces": ["60 * (y / ly - 0.3)", 0]},
}
# In forward-backward, a compiled plugin sees the thickness at the middle of the step, and an array plugin at its start.
SAME_THICKNESS = ["rk4", "semi-implicit"]
UNDAMPED = ("divergence-damping", "neural", "zanna-bolton")  # they need a dissipative scheme beside them


def with_flux(model, plugin):
    plain = simulation_of(model)
    term = Term("flux", plugin, plugin.kernel_values({}, Setting(dx=1, dy=1, f0=0, beta=0)))
    return Simulation(dataclasses.replace(plain.basin, interface_flux=(term,)), plain.timing)


def assert_sound(simulation):
    first_dt = simulation.clock.dt
    end, metrics = snapshot_at(simulation), final_metrics(simulation)
    assert np.all((end["h"][[0, 2]] < 0.5).mean(axis=(1, 2)) > 0.02)
    assert metrics["energy_residual"] < 0.01
    assert np.abs(end["u"]).max() < 3
    assert min(first_dt, simulation.clock.dt) > 500


@pytest.mark.parametrize("name", installed("friction"))
def test_every_friction_scheme_works_beside_empty_layers(name):
    plugin = installed("friction")[name].plugin
    given = {
        key: {2: 5e3, 4: 1e12}[order] for key, order in plugin.viscosity_orders.items() if key in plugin.examples()
    }
    background = {"type": "biharmonic-symmetric", "viscosity": 1e12} if name in UNDAMPED else "none"
    assert_sound(simulation_with(double_gyre("semi-implicit", 40, friction=background, **VANISHING), plugin, **given))


@pytest.mark.parametrize("name", installed("drag"))
def test_every_drag_law_works_at_the_bed_and_between_layers(name):
    law = {"type": name, **installed("drag")[name].plugin.examples()}
    simulation = simulation_of(double_gyre("semi-implicit", 40, drag=law, interface_drag=law, **VANISHING))
    assert_sound(simulation)
    metrics = final_metrics(simulation)
    assert max(metrics["mean_drag_power"], metrics["mean_interface_drag_power"]) < 0


@pytest.mark.parametrize("plugin", [compiled_closure, array_closure])
def test_a_scheme_with_memory_and_noise_works_beside_empty_layers_and_restarts(plugin):
    def started():
        return simulation_with(double_gyre("semi-implicit", 20, **VANISHING), plugin, kick=1e-8)

    first, resumed = started(), started()
    first.observe(7.3 * DAY)
    clock, arrays = first.checkpoint()
    resumed.restore(json.loads(json.dumps(clock)), arrays)
    assert_sound(first)
    np.testing.assert_equal(snapshot_at(resumed), end := snapshot_at(first))
    assert end["memory_heat"].shape == end["map_viscosity"].shape == (3, 40, 44)
    assert not np.allclose(end["memory_heat"][0], end["memory_heat"][1])


@pytest.mark.parametrize("scheme", SAME_THICKNESS)
def test_an_array_scheme_gives_what_its_compiled_twin_does(scheme):
    model = double_gyre(scheme, 3, depth=2000, initial={"interfaces": ["200 * sin(7 * x / lx) * sin(5 * y / ly)"]})
    model["time"]["dt"] = 500
    compiled, in_numpy = (snapshot_at(simulation_with(model, each)) for each in (compiled_closure, array_closure))
    for name in ("u", "h", "memory_heat", "map_viscosity"):
        np.testing.assert_allclose(in_numpy[name], compiled[name], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("plugin", [compiled_closure, array_closure])
def test_each_layer_draws_its_own_noise(plugin):
    u = snapshot_at(simulation_with(channel([100, 100], [1.0, 0.02], 100, nx=64), plugin, kick=1e-6))["u"]
    assert abs(np.corrcoef(u[0].ravel(), u[1].ravel())[0, 1]) < 0.3


@friction_scheme(parameters=[], max_rate=lambda params, scales: 0, reach=1)
def compiled_push(state, grid, params, work, force):
    for p in points(grid):
        force.u[p] += s.mean_at_u(state.h, p) * 1e-9 * (state.layer + 1) * grid.mean_depth


@array_scheme
def array_push(state, grid, params):
    return 1e-9 * (state.layer + 1) * grid.mean_depth + 0 * state.u, 0


@pytest.mark.parametrize("plugin", [compiled_push, array_push, array_scheme(stacked=True)(array_push.kernel)])
def test_a_scheme_learns_its_layer_and_that_layer_s_depth(plugin):
    u = snapshot_at(simulation_with(channel([100, 300, 50], [1.0, 0.02, 0.02], 1000), plugin))["u"]
    np.testing.assert_allclose(u[:, 0, 0], [1e-4, 6e-4, 1.5e-4], rtol=1e-5)


def test_a_term_acts_only_in_its_layers():
    friction = [{"type": "laplacian", "viscosity": 1e4, "layers": [1]}, {"type": "smagorinsky", "coefficient": 0}]
    friction[1]["layers"] = [0]
    model = channel(
        [100, 100], [1.0, 0.02], DAY, nx=32, friction=friction, initial={"v": "1e-3 * sin(2 * pi * x / lx)"}
    )
    simulation = simulation_of(model)
    start, end, series = snapshot_at(simulation, 0), snapshot_at(simulation), series_at(simulation, DAY)
    decay = np.exp(-1e4 * (2 * np.pi / 100e3) ** 2 * DAY)
    np.testing.assert_allclose(end["v"].max(axis=(1, 2)) / start["v"].max(), [1, decay], rtol=0.02)
    assert (series["friction_0_power"], series["friction_1_power"]) == (pytest.approx(series["friction_power"]), 0)
    assert np.isnan(end["map_viscosity"]).all(axis=(1, 2)).tolist() == [False, True]


@array_scheme(stacked=True, memory=[Memory("path", at="u")], maps=[Map("shear")])
def vertical_viscosity(state, grid, params):
    stress = 1e-3 * (state.u[0] - state.u[1])
    state.memory["path"] += state.dt * state.u
    state.maps["shear"] = whole.u_at_centre(state.u - state.u[::-1], grid)
    return np.stack([-stress, stress]) / whole.mean_at_u(state.h, grid), 0


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_stacked_scheme_couples_the_layers_and_restarts(scheme):
    model = channel([100, 400], [1.0, 0.02], DAY, scheme, initial={"u": [0.5, 0]})
    model["time"]["dt"] = 100
    first, resumed = (simulation_with(model, vertical_viscosity) for _ in range(2))
    first.observe(DAY / 3)
    resumed.restore(*first.checkpoint())
    end, rate = snapshot_at(first), 1e-3 * (1 / 100 + 1 / 400)
    np.testing.assert_equal(snapshot_at(resumed), end)
    np.testing.assert_allclose(end["map_shear"][:, 0, 0], np.array([0.5, -0.5]) * np.exp(-rate * DAY), rtol=2e-3)
    path = end["memory_path"][:, 0, 0]
    assert path[0] - path[1] == pytest.approx(0.5 / rate * (1 - np.exp(-rate * DAY)), rel=2e-3)


def _weighted_rate(params, scales):
    return 300 * scales.wavenumber_squared


@interface_flux(parameters=[], max_rate=_weighted_rate, reach=1, memory=[Memory("age")], maps=[Map("height")])
def compiled_flux(state, grid, params, work, flux):
    for p in points(grid):
        share = s.mean_at_u(state.h_below, p) / (s.mean_at_u(state.h_above, p) + s.mean_at_u(state.h_below, p))
        flux.u[p] += (state.u_above[p] - state.u_below[p]) * state.interface - 300 * share * s.ddx_at_u(
            state.z, grid, p
        )
        flux.v[p] += state.v_above[p] - state.v_below[p] - 2e4 * state.gravity * s.ddy_at_v(state.z, grid, p)
        work.height[p], work.age_tendency[p] = state.z[p], 1.0


@array_interface_flux(max_rate=_weighted_rate, memory=[Memory("age")], maps=[Map("height")])
def array_flux(state, grid, params):
    share = whole.mean_at_u(state.h_below, grid) / whole.mean_at_u(state.h_above + state.h_below, grid)
    state.maps["height"] = state.z
    state.memory["age"] += state.dt * grid.wet
    on_u = (state.u_above - state.u_below) * state.interface - 300 * share * whole.ddx_at_u(state.z, grid)
    return on_u, state.v_above - state.v_below - 2e4 * state.gravity * whole.ddy_at_v(state.z, grid)


@pytest.mark.parametrize("scheme", SAME_THICKNESS)
def test_an_array_flux_gives_what_its_compiled_twin_does_beside_empty_layers(scheme):
    model = rough_layers(2, scheme, ["y"])
    model["time"] |= {"duration": 3000, "dt": 100}
    compiled, in_numpy = (snapshot_at(with_flux(model, each)) for each in (compiled_flux, array_flux))
    for name in ("h", "memory_age", "map_height"):
        np.testing.assert_allclose(in_numpy[name], compiled[name], atol=1e-8)
    assert np.isnan(compiled["map_height"]).all(axis=(1, 2)).tolist() == [False, False, False, True]
    assert np.nanmax(compiled["memory_age"]) == pytest.approx(3000)


@array_interface_flux
def wild_flux(state, grid, params):
    return 1e6 * state.rng.normal(size=state.u_above.shape), 1e6


def test_no_flux_can_change_a_layer_s_volume_or_make_it_negative():
    model = rough_layers(4, "forward-backward")
    model["time"] |= {"duration": 1000, "dt": 100}
    simulation = with_flux(model, wild_flux)
    start, end = snapshot_at(simulation, 0)["h"], snapshot_at(simulation)["h"]
    assert np.nanmax(np.abs(end - start)) > 50
    np.testing.assert_allclose(np.nansum(end, axis=(1, 2)), np.nansum(start, axis=(1, 2)), rtol=1e-13)


@interface_flux(parameters=[], max_rate=lambda params, scales: 0, reach=1)
def undefined_flux(state, grid, params, work, flux):
    for p in points(grid):
        flux.u[p] += state.z[p] / state.z[p]


def test_a_flux_that_is_nan_fails_the_run():
    with pytest.raises(RunFailedError, match=r"a plugin \(flux\) returned NaN"):
        snapshot_at(with_flux(channel([100, 100], [1.0, 0.02], DAY), undefined_flux))

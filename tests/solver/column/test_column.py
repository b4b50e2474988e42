"""A water column's velocity and tracers, stepped in time and at the steady state."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gyresweep_solver.loading.registry import installed
from gyresweep_solver.runs import RunFailedError
from support.models import DAY, run_of, small_gyre

STEADY = {"steady": True}


def column(**sections):
    model = {
        "kind": "column",
        "grid": {"nz": 200, "depth": 200},
        "coriolis": {"f0": 1e-4},
        "current": {"u": 0.2},
        "eddy_viscosity": 0.01,
        "time": STEADY,
    }
    return model | sections


def finish(model):
    run = run_of(model)
    end = run.observe(model["time"].get("duration", 0))
    return run.column.cells.centres, run.snapshot(end), run.metrics(end) | run.series(end)


def spiral_error(model):
    z, profile, _ = finish(model)
    f = model["coriolis"]["f0"]
    exact = 0.2 * (1 - np.exp(-(1 + 1j * np.sign(f)) * z / np.sqrt(0.02 / abs(f))))
    return np.abs(profile["u"] + 1j * profile["v"] - exact).max() / 0.2


@pytest.mark.parametrize("f0", [1e-4, -1e-4])
def test_the_ekman_spiral_at_100_times_the_explicit_limit(f0):
    explicit_limit = 1.0**2 / (2 * 0.01)
    model = column(coriolis={"f0": f0}, time={"duration": 200 * DAY, "dt": 100 * explicit_limit})
    assert spiral_error(model) < 2e-3
    found = finish(model)[2]
    assert found["veering_angle"] == pytest.approx(45 * np.sign(f0), abs=0.1)
    assert found["friction_velocity"] ** 2 == pytest.approx(0.2 * np.sqrt(0.01 * 1e-4), rel=1e-3)
    assert found["transport_y"] == pytest.approx(found["bed_stress_x"] / 1025 / f0, rel=1e-3)


def test_the_spiral_converges_at_second_order_on_a_stretched_grid():
    errors = [spiral_error(column(grid={"nz": nz, "depth": 200, "stretch": 20 ** (1 / nz)})) for nz in (40, 80)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.1)


def test_the_spin_up_is_that_of_stokes_and_first_order_in_time():
    from scipy.special import erf

    def error(dt):
        z, profile, _ = finish(column(coriolis={}, grid={"nz": 2000, "depth": 200}, time={"duration": DAY, "dt": dt}))
        return np.abs(profile["u"] / 0.2 - erf(z / np.sqrt(0.04 * DAY))).max()

    assert error("auto") < 2e-5
    assert error(864) / error(432) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("dt", [100, 30_000])
def test_inertial_motion_neither_grows_nor_decays(dt):
    """A wind on a frictionless slab makes it circle the Ekman drift, at a radius that must not change."""
    model = column(grid={"nz": 1, "depth": 10}, current={}, wind={"x": 0.1}, eddy_viscosity=0)
    _, profile, _ = finish(model | {"time": {"duration": 300 * DAY, "dt": dt}})
    drift = -0.1j / 1025 / 10 / 1e-4
    assert abs(profile["u"][0] + 1j * profile["v"][0] - drift) == pytest.approx(abs(drift), rel=1e-10)


@pytest.mark.parametrize("time", [STEADY, {"duration": 20 * DAY}, {"duration": 60 * DAY, "dt": 3600}])
def test_mixing_length_gives_the_logarithmic_profile(time):
    model = column(grid={"nz": 40, "depth": 20, "stretch": 1.1}, coriolis={}, current={}, wind={"y": 0.1}, time=time)
    z, profile, found = finish(model | {"eddy_viscosity": "mixing-length", "drag": {"type": "log-law", "z0": 1e-3}})
    u_star = np.sqrt(0.1 / 1025)
    assert found["friction_velocity"] == pytest.approx(u_star, rel=1e-7)
    np.testing.assert_allclose(profile["v"], u_star / 0.4 * np.log(z / 1e-3), rtol=1e-7)


@pytest.mark.parametrize("stretch", [1, 1.2])
def test_two_layers_carry_the_exact_flux(stretch):
    grid = {"nz": 10, "depth": 10, "stretch": stretch}
    lower = 5 if stretch == 1 else 10 * (stretch**5 - 1) / (stretch**10 - 1)
    layers = f"where(z < {lower}, 1e-3, 1e-1)"
    heat = {"diffusivity": layers, "bed": 1, "surface": 0}
    model = column(grid=grid, coriolis={}, current={}, wind={"x": 0.1}, eddy_viscosity=layers)
    model |= {"tracers": {"heat": heat, "leaky": heat | {"face_mean": "arithmetic"}}, "time": {"duration": 30 * DAY}}
    z, profile, found = finish(model)
    resistance = np.minimum(z, lower) / 1e-3 + np.maximum(z - lower, 0) / 1e-1
    np.testing.assert_allclose(profile["u"], 0.1 / 1025 * resistance, rtol=1e-10)
    exact = 1 / (lower / 1e-3 + (10 - lower) / 1e-1)
    assert found["tracer_heat_bed_flux"] == pytest.approx(exact, rel=1e-10)
    assert found["tracer_leaky_bed_flux"] > 1.05 * exact


@settings(max_examples=15)
@given(st.integers(0, 1000), st.sampled_from([10, 1e4]), st.sampled_from(["1e-3 + z / depth", "eddy-viscosity"]))
def test_a_tracer_is_conserved_and_bounded_at_any_step(seed, dt, diffusivity):
    initial = np.random.default_rng(seed).random(30)
    model = column(grid={"nz": 30, "depth": 50, "stretch": 1.1}, time={"duration": 20 * dt, "dt": dt})
    model |= {"eddy_viscosity": "mixing-length", "drag": {"type": "log-law", "z0": 1e-3}}
    run = run_of(model | {"tracers": {"dye": {"initial": {"values": initial.tolist()}, "diffusivity": diffusivity}}})
    start, end = run.series(run.observe(0)), run.series(run.observe(19.5 * dt))
    assert end["tracer_dye_total"] == pytest.approx(start["tracer_dye_total"], rel=1e-11)
    assert initial.min() - 1e-13 <= end["tracer_dye_min"] <= end["tracer_dye_max"] <= initial.max() + 1e-13
    assert end["tracer_dye_variance"] < start["tracer_dye_variance"]


@pytest.mark.parametrize("name", list(installed("drag")))
def test_any_drag_law_gives_the_stress_that_it_gives_in_a_basin(name):
    """One cell under a wind settles where a uniform layer does, once both ask the law at the same height."""
    plugin = installed("drag")[name].plugin
    drag = {"type": name, **plugin.examples()}
    drag |= {"height": 10} if any(parameter.name == "height" for parameter in plugin.parameters) else {}
    shared = {"coriolis": {"f0": -1e-4}, "wind": {"x": 0.3, "y": 0.2}, "time": STEADY}
    basin = small_gyre(**shared, drag=drag, friction="none", layer={"depth": 20, "gravity": 9.81})
    basin["grid"] |= {"nx": 2, "ny": 2, "periodic": ["x", "y"]}
    expected = run_of(basin).observe(0)
    drag.pop("height", None)
    _, profile, _ = finish(column(**shared, drag=drag, grid={"nz": 1, "depth": 20}, current={}))
    assert [profile["u"][0], profile["v"][0]] == pytest.approx([expected.u[0, 0], expected.v[0, 0]], rel=1e-6)


def test_a_turbulent_ekman_layer_settles_to_the_steady_one_and_restarts_to_the_same_bits():
    model = column(grid={"nz": 40, "depth": 100, "stretch": 1.1}, drag={"type": "log-law", "z0": 1e-3})
    model["eddy_viscosity"] = {"type": "mixing-length", "background": 1e-3}
    timed = model | {"time": {"duration": 200 * DAY, "dt": 600}}
    first, second = run_of(timed), run_of(timed)
    first.observe(1.001 * DAY)
    second.restore(*first.checkpoint())
    np.testing.assert_array_equal(second.observe(200 * DAY).w, run_of(timed).observe(200 * DAY).w)
    steady = finish(model)[2]
    assert 5 < steady["veering_angle"] < 25
    assert finish(timed)[2]["veering_angle"] == pytest.approx(steady["veering_angle"], abs=0.01)


def test_a_bed_that_cannot_take_the_wind_has_no_steady_state():
    with pytest.raises(RunFailedError, match="no steady state"):
        finish(column(coriolis={}, wind={"x": 0.1}, eddy_viscosity="where(z < 5, 0, 0.01)"))

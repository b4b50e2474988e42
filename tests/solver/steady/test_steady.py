from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gyresweep_solver.basin.dynamics.equations import Dynamics
from gyresweep_solver.loading.registry import installed
from gyresweep_solver.runs import RunFailedError
from gyresweep_solver.steady.equations import LEVELS, SteadyEquations
from gyresweep_solver.steady.jacobian import jacobian
from gyresweep_solver.steady.newton import Newton
from support.kernels import example
from support.models import DAY, assert_same_fields, final_fields, run_of, simulation_of, small_gyre
from support.rough import PERIODIC, random_fields, rough_model

STEADY = {"steady": True}
MITGCM = {
    "grid": {"nx": 60, "ny": 60, "lx": 1200e3, "ly": 1200e3},
    "layer": {"depth": 5000, "gravity": 9.81, "density": 1000},
    "coriolis": {"f0": 1e-4, "beta": 1e-11},
    "nonlinear": False,
    "wind": {"x": "-0.1 * cos(pi * y / ly)"},
    "friction": {"type": "laplacian", "viscosity": 400},
    "drag": {"type": "linear", "resistance": 1e-3},
    "time": STEADY,
}


def solve(model):
    run = run_of(model | {"time": STEADY})
    fields = run.observe(0)
    return fields, run.metrics(fields)


def test_the_gyre_of_mitgcm():
    """The figures are MITgcm's own, for its barotropic gyre tutorial run to a steady state with linear drag."""
    fields, metrics = solve(MITGCM)
    assert metrics["max_transport"] == pytest.approx(26.883e6, rel=1e-3)
    assert [fields.eta.max(), fields.eta.min(), fields.v.max()] == pytest.approx([0.040103, -0.019621, 0.064229], 1e-3)
    assert metrics["steady_residual"] < 1e-8
    assert metrics["energy_residual"] < 1e-8


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from(PERIODIC))
def test_the_coloured_jacobian_is_the_true_one(seed, periodic):
    basin = simulation_of(rough_model(random_fields(seed), periodic=periodic)).basin
    equations = SteadyEquations(Dynamics(basin, "float64", LEVELS))
    x, direction = equations.initial, np.random.default_rng(seed).normal(size=equations.size)
    found = jacobian(equations, equations, x, np.full(x.size, 1e-5)) @ direction
    expected = (equations(x + 1e-5 * direction) - equations(x - 1e-5 * direction)) / 2e-5
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-7 * np.abs(expected).max())


def two_seas():
    model = small_gyre(initial={"eta": "where(x < 240e3, 20, -10)"}, layer={"depth": "400 + y / 4e3", "gravity": 0.05})
    model["grid"]["land"] = "abs(x - 255e3) < 15e3 or (abs(x - 120e3) < 30e3 and abs(y - 200e3) < 40e3)"
    return model


def channel():
    model = small_gyre(wind={"x": 0.02}, layer={"depth": "500 - 50 * cos(2 * pi * x / lx)", "gravity": 0.05})
    model["grid"]["periodic"] = "x"
    return model | {"drag": {"type": "linear", "resistance": 5e-4}}


@pytest.mark.parametrize(
    "model",
    [small_gyre(), small_gyre(nonlinear=False), two_seas(), channel()],
    ids=["nonlinear", "linear", "two seas and an island", "channel"],
)
def test_it_is_where_a_long_run_settles(model):
    assert_same_fields(solve(model)[0], final_fields(model | {"time": {"duration": 4000 * DAY}}), 1e-6)


def test_each_sea_keeps_its_own_volume():
    eta = solve(two_seas())[0].eta
    assert eta[:, 9:].mean() == pytest.approx(-10, rel=1e-12)
    assert eta[:, :8][eta[:, :8] != 0].mean() == pytest.approx(20, rel=1e-12)


# A plan refuses to look for the steady state of a scheme with memory.
WITHOUT_MEMORY = [
    (kind, name)
    for kind in ("friction", "drag")
    for name, entry in installed(kind).items()
    if not getattr(entry.plugin, "has_memory", False)
]


@pytest.mark.parametrize(("kind", "name"), WITHOUT_MEMORY)
def test_with_any_plugin_a_run_from_it_stays_there(kind, name):
    term = example(name)
    model = small_gyre(wind={"x": "-0.03 * cos(pi * y / ly)"})
    model[kind] = [model[kind], term]
    fields, metrics = solve(model)
    assert metrics["steady_residual"] < 1e-7
    start = {name: {"values": getattr(fields, name).tolist()} for name in ("eta", "u", "v")}
    if getattr(installed(kind)[name].plugin, "tensor", False):
        model["time"]["scheme"] = "rk4"  # the next test has the forward-backward step
    assert_same_fields(final_fields(model | {"initial": start}), fields, 1e-6)


def test_under_tensor_drag_the_forward_backward_step_settles_within_order_dt_of_it():
    model = small_gyre(drag={"type": "ekman", "eddy_viscosity": 0.01})
    steady = solve(model)[0].eta
    settled = [final_fields(model | {"time": {"duration": 4000 * DAY, "dt": dt}}).eta for dt in (3000, 1500)]
    errors = [np.abs(eta - steady).max() / np.abs(steady).max() for eta in settled]
    assert errors[0] < 3000 * np.sqrt(0.01 * 6e-5) / 500  # the share of the flow that drag takes in one step
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.01)


def test_quadratic_drag_alone_has_no_slope_at_rest_and_still_converges():
    model = small_gyre(friction="none", coriolis={}, wind={"x": 0.1})
    model["grid"]["periodic"] = ["x", "y"]
    assert solve(model)[0].u == pytest.approx(np.sqrt(0.1 / 1025 / 2.5e-3), rel=1e-8)


def test_continuation_reaches_a_strongly_inertial_gyre():
    model = small_gyre(wind={"x": "-1.2 * cos(pi * y / ly)"}, layer={"depth": 500, "gravity": 1}, drag="none")
    model["grid"] |= {"nx": 24, "ny": 20, "walls": "free-slip"}
    with mock.patch.object(Newton, "_raise_wind", autospec=True, side_effect=Newton._raise_wind) as continuation:
        fields, _ = solve(model)
    continuation.assert_called_once()
    assert_same_fields(fields, final_fields(model | {"time": {"duration": 2000 * DAY}}), 1e-5)


def test_past_a_fold_it_finds_the_runaway_gyre_that_a_long_run_finds():
    model = small_gyre(layer={"depth": 500, "gravity": 0.5}, drag="none", wind={"x": "-0.05 * cos(pi * y / ly)"})
    model["grid"] |= {"nx": 24, "ny": 24, "ly": 480e3, "walls": "free-slip"}
    model["friction"] = {"type": "symmetric-stress", "viscosity": 250}
    with mock.patch.object(Newton, "_follow_flow", autospec=True, side_effect=Newton._follow_flow) as following:
        fields, _ = solve(model)
    following.assert_called_once()
    assert_same_fields(fields, final_fields(model | {"time": {"duration": 7000 * DAY}}), 1e-3)


def test_a_uniform_wind_only_tilts_the_surface():
    fields, metrics = solve(small_gyre(wind={"x": 0.1}, nonlinear=False))
    np.testing.assert_allclose(np.diff(fields.eta), 0.1 * 30e3 / (1025 * 0.05 * 500), rtol=1e-8)
    assert metrics["energy_residual"] < 1e-6


def test_with_no_wind_it_is_rest():
    fields, _ = solve(small_gyre(wind={}, initial={"u": 0.1, "eta": "3 + sin(2 * pi * x / lx)"}))
    assert np.abs(fields.u).max() < 1e-9
    assert fields.eta == pytest.approx(3, abs=1e-6)


def test_a_wind_that_nothing_balances_fails_and_says_so():
    model = small_gyre(wind={"x": 0.1}, drag="none", coriolis={}, nonlinear=False)
    model["grid"] |= {"periodic": "x", "walls": "free-slip"}
    with pytest.raises(RunFailedError, match=r"no steady state.*nothing balances the forcing"):
        solve(model)


def test_a_wind_that_drains_the_layer_fails_and_says_how_far_it_got():
    model = small_gyre(wind={"x": 0.5}, coriolis={}, layer={"depth": 50, "gravity": 0.02})
    with pytest.raises(RunFailedError, match=r"no steady state.*up to \d[\d.]*% of the wind.*layer vanishes"):
        solve(model)

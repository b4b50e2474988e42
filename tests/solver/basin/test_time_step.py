"""Choosing and shortening dt, restarting, and failing."""

import json
import re

import numpy as np
import pytest

from gyresweep_solver.basin.stepping.time_scheme import UnstableStepError
from gyresweep_solver.runs import RunFailedError
from support.models import DAY, assert_same_fields, fields_at, final_fields, final_metrics, simulation_of, small_gyre


def speeding_up(**time):
    """A wind drives a periodic sheet of water to twice the speed of its waves."""
    return {
        "grid": {"nx": 24, "ny": 8, "lx": 240e3, "ly": 80e3, "periodic": ["x", "y"]},
        "layer": {"depth": 10, "gravity": 0.1, "density": 1000},
        "wind": {"x": 0.02},
        "initial": {"eta": "0.01 * sin(2 * pi * x / lx) + 1e-6 * sin(1e-3 * x**1.1 + y)"},
        "time": {"duration": 1e6, **time},
    }


def test_auto_shortens_as_the_flow_speeds_up_and_stays_accurate():
    simulation = simulation_of(speeding_up())
    first, start = simulation.clock.dt, fields_at(simulation, 0)
    fields = fields_at(simulation)
    assert simulation.clock.dt < first / 2
    assert simulation.clock.time == pytest.approx(1e6, rel=1e-12)
    assert fields.u.mean() == pytest.approx(2.0, rel=1e-3)
    assert abs(fields.eta.mean() - start.eta.mean()) < 1e-15
    assert np.abs(fields.eta).max() < 0.02


def test_the_same_dt_given_outright_fails_and_is_blamed():
    dt = simulation_of(speeding_up()).clock.dt
    with pytest.raises(RunFailedError, match="the given dt passed the limit from flow speed"):
        final_fields(speeding_up(dt=dt))


def test_output_times_do_not_bend_the_run():
    watched = simulation_of(speeding_up())
    for time in [1e-3, 10, *np.linspace(5e3, 1e6 - 1e-2, 77)]:
        watched.series(watched.observe(time))
    alone = simulation_of(speeding_up())
    assert_same_fields(fields_at(watched), fields_at(alone))
    np.testing.assert_equal(final_metrics(watched), final_metrics(alone))


@pytest.mark.parametrize("scheme", ["forward-backward", "rk4"])
@pytest.mark.parametrize("time", [0, 7000, 3e5, 7.77e5])
def test_a_restart_is_bit_identical(scheme, time):
    unbroken, restarted = simulation_of(speeding_up(scheme=scheme)), simulation_of(speeding_up(scheme=scheme))
    unbroken.observe(time)
    clock, arrays = unbroken.checkpoint()
    restarted.restore(json.loads(json.dumps(clock)), arrays)
    assert_same_fields(fields_at(restarted), fields_at(unbroken))
    np.testing.assert_equal(final_metrics(restarted), final_metrics(unbroken))


@pytest.mark.parametrize(
    ("sections", "cause"),
    [
        ({"layer": {"depth": 500}}, "gravity waves"),
        ({"friction": {"type": "laplacian", "viscosity": 1e6}}, "friction (laplacian)"),
        ({"friction": {"type": "biharmonic", "viscosity": 1e14}}, "friction (biharmonic)"),
        ({"coriolis": {"f0": 1e-3}}, "rotation"),
        ({"initial": {"u": 10}}, "flow speed"),
    ],
)
@pytest.mark.parametrize("scheme", ["forward-backward", "rk4"])
def test_an_unstable_dt_is_refused_with_the_limit_that_binds(sections, cause, scheme):
    sections = {"layer": {"depth": 500, "gravity": 0.005}} | sections
    with pytest.raises(UnstableStepError, match=re.escape(f"the limit from {cause} is")):
        simulation_of(small_gyre(time={"duration": DAY, "dt": 8000, "scheme": scheme}, **sections))


@pytest.mark.parametrize("friction_share", [0, 0.25, 0.5, 1, 1.5])
def test_the_stated_limit_is_the_true_one(friction_share):
    """Noise dies just inside (w dt / 1.78)^2 + s dt / 2 = 1, and grows just outside it."""
    rng = np.random.default_rng(0)
    wave_share = 1.78 * np.sqrt(1 - friction_share / 2)
    model = {
        "grid": {"nx": 8, "ny": 8, "lx": 8, "ly": 8, "periodic": ["x", "y"]},
        "layer": {"depth": 1, "gravity": wave_share**2 / 8},
        "nonlinear": False,
        "initial": {"eta": {"values": rng.normal(size=(8, 8)).tolist()}},
        "friction": {"type": "laplacian", "viscosity": friction_share / 8},
        "time": {"duration": 990, "dt": 0.99},
    }
    assert np.abs(final_fields(model).eta).max() < 3
    pushed = simulation_of(model)
    pushed.clock.dt = 1.01
    assert np.abs(fields_at(pushed).eta).max() > 1e3
    with pytest.raises(UnstableStepError):
        simulation_of(model | {"time": {"duration": 1010, "dt": 1.01}})


def test_a_given_dt_is_kept_if_it_divides_the_duration_and_evened_out_if_not():
    assert simulation_of(small_gyre(time={"duration": "0.3 s", "dt": 0.1})).clock.dt == pytest.approx(0.1)
    assert simulation_of(small_gyre(time={"duration": 1001, "dt": 100})).clock.dt == 91


@pytest.mark.parametrize("scheme", ["forward-backward", "rk4"])
def test_a_vanishing_layer_fails_with_time_place_and_cause(scheme):
    model = small_gyre(layer={"depth": 10, "gravity": 0.02}, coriolis={}, wind={"x": 0.02})
    model["time"] = {"duration": 50 * DAY, "scheme": scheme}
    with pytest.raises(RunFailedError, match=r"layer vanished at t = \d.* x = 15000 m, y = .*drained the layer"):
        final_fields(model)


def test_float32_follows_float64():
    single = final_fields(small_gyre(time={"duration": 30 * DAY, "precision": "float32"}))
    assert single.eta.dtype == np.float32
    assert_same_fields(single, final_fields(small_gyre(time={"duration": 30 * DAY})), 1e-4)

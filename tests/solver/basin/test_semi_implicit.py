"""The semi-implicit step: its formula, its two solvers, and the choice of its length."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

from gyresweep_solver.basin.stepping.semi_implicit import step as semi_implicit_step
from gyresweep_solver.basin.stepping.time_scheme import UnstableStepError
from gyresweep_solver.contract.kinds import KINDS
from gyresweep_solver.loading.registry import installed, load
from gyresweep_solver.runs import RunFailedError
from support.models import DAY, assert_same_fields, fields_at, final_fields, final_metrics, simulation_of, small_gyre
from support.processes import ROOT
from support.rough import PERIODIC, random_fields, rough_model


def implicit(model, **time):
    return model | {"time": model["time"] | {"scheme": "semi-implicit", **time}}


def standing_wave(turn, steps):
    """One mode of a closed channel, which turns by `turn` radians in a step of one second."""
    wavenumber = 2 * np.sin(np.pi / 32)
    return {
        "grid": {"nx": 16, "ny": 3, "lx": 16, "ly": 3},
        "layer": {"depth": 1, "gravity": (turn / wavenumber) ** 2},
        "nonlinear": False,
        "initial": {"eta": "cos(pi * x / lx)"},
        "time": {"duration": steps, "dt": 1, "scheme": "semi-implicit"},
    }


@pytest.mark.parametrize("turn", [0.2, 1.0, 30.0])
def test_a_wave_follows_the_published_formula_and_its_loss_closes_the_budget(turn):
    simulation = simulation_of(standing_wave(turn, 12))
    roots = np.roots([1 - 1.25j * turn, -1 + 1j * turn, -0.75j * turn])
    levels = [fields_at(simulation, step).eta[0, 0] for step in range(3, 12)]
    left = np.convolve(levels, np.poly([*roots, *roots.conj()]).real, "valid")
    assert np.abs(left).max() < 1e-12 * np.abs(levels).max()
    found = final_metrics(simulation)
    end = simulation.series(simulation.observe(12))
    start = 0.5 * 1025 * simulation.basin.surface_gravity * 24
    assert found["wave_damping"] == pytest.approx(1 - (end["kinetic_energy"] + end["potential_energy"]) / start)
    assert found["energy_residual"] < 1e-12


@pytest.mark.parametrize("periodic", PERIODIC)
def test_second_order_with_every_term_at_once_and_between_steps(periodic):
    model, moment = rough_model(random_fields(0), periodic=periodic), 7777.7
    exact = fields_at(simulation_of(model | {"time": {"duration": 8000, "dt": 10, "scheme": "rk4"}}), moment)
    runs = (fields_at(simulation_of(implicit(model, duration=8000, dt=dt)), moment) for dt in (40, 20, 10))
    errors = [np.abs(run.u - exact.u).max() for run in runs]
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx([2, 2], abs=0.1)


@settings(max_examples=25)
@given(st.integers(1, 40), st.integers(1, 50), st.sampled_from(PERIODIC))
def test_the_transform_and_the_factorisation_agree(nx, ny, periodic):
    model = small_gyre(layer={"depth": 500}, initial={"eta": "0.01 * noise", "u": "0.01 * noise"})
    model["grid"] = {"nx": nx, "ny": ny, "lx": nx * 3e4, "ly": ny * 2e4, "periodic": periodic}
    model = implicit(model, duration=8000, dt=2000)
    flat = final_fields(model, band_rows=7)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(semi_implicit_step, "is_flat_rectangle", lambda basin: False)
        general = final_fields(model)
    np.testing.assert_allclose(flat.eta, general.eta, rtol=0, atol=1e-12)
    np.testing.assert_allclose(flat.u, general.u, rtol=0, atol=1e-12)


@pytest.mark.parametrize("periodic", PERIODIC)
def test_volume_and_tracers_are_conserved_at_a_hundred_times_the_explicit_step(periodic):
    model = rough_model(random_fields(1) | {"eta": np.zeros((9, 11))}, periodic=periodic)
    model["layer"]["gravity"] = 400
    model["tracers"] = {"dye": {"initial": "x / lx", "diffusivity": 50}, "one": {"initial": 1}}
    simulation = simulation_of(implicit(model, dt=2400))
    assert simulation.clock.dt > 100 * simulation_of(model | {"time": {"duration": DAY}}).clock.dt
    start, end = (simulation.series(simulation.observe(time)) for time in (0, DAY / 2 - 1000))
    assert end["volume"] == pytest.approx(start["volume"], rel=1e-13)
    assert end["tracer_dye_total"] == pytest.approx(start["tracer_dye_total"], rel=1e-11)
    assert start["tracer_dye_min"] <= end["tracer_dye_min"] < end["tracer_dye_max"] <= start["tracer_dye_max"]
    assert end["tracer_one_min"] == end["tracer_one_max"] == 1


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_mitgcms_gyre_in_steps_of_over_an_hour(precision):
    model = YAML(typ="safe").load(ROOT / "examples/mitgcm-gyre.yaml")["model"]
    simulation = simulation_of(implicit(model, precision=precision) | {"output": {"average_from": "400 d"}})
    found = final_metrics(simulation)
    assert simulation.clock.dt > 4000
    assert found["mean_transport"] == pytest.approx(26.883e6, rel=1e-3)
    assert found["energy_residual"] < 1e-4


@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind in KINDS for name in installed(kind)])
def test_every_plugin_gives_the_flow_that_the_explicit_step_does(kind, name):
    model = small_gyre(layer={"depth": 200}, time={"duration": 20 * DAY})
    if kind == "interface_flux":
        model["interfaces"] = [{"depth": 100, "gravity": 0.02}]
    model[kind] = [model.get(kind, "none"), {"type": name, **example_of(kind, name)}]
    explicit, run = simulation_of(model), simulation_of(implicit(model))
    expected = final_metrics(explicit)["mean_kinetic_energy"]
    assert final_metrics(run)["mean_kinetic_energy"] == pytest.approx(expected, rel=0.01)
    assert run.clock.step < explicit.clock.step / 4


def example_of(kind, name):
    plugin = load(kind, name)
    return {array.name: array.example_in_spec for array in plugin.arrays} | plugin.examples()


def gusty(**time):
    """A jet that is fast at first, and that drag then slows."""
    return {
        "grid": {"nx": 24, "ny": 8, "lx": 240e3, "ly": 80e3, "periodic": ["x", "y"]},
        "layer": {"depth": 100},
        "initial": {"u": 3, "v": "0.01 * sin(2 * pi * x / lx)"},
        "drag": {"type": "linear", "resistance": 1e-4},
        "time": {"duration": 4e6, "scheme": "semi-implicit", **time},
    }


def from_rest_on_a_thin_layer(**time):
    """Nothing limits the first step, and within it drag becomes stiff."""
    drag = {"type": "quadratic", "cd": 2.5e-3}
    return gusty(duration=1e6, **time) | {"layer": {"depth": 1}, "initial": {}, "wind": {"x": 0.1}, "drag": drag}


def test_auto_lengthens_as_the_flow_slows():
    simulation = simulation_of(gusty())
    first = simulation.clock.dt
    assert fields_at(simulation).u.mean() == pytest.approx(3 * np.exp(-4), rel=1e-4)
    assert simulation.clock.dt > 5 * first
    assert simulation.clock.time == pytest.approx(4e6, rel=1e-12)


def test_auto_takes_back_a_step_that_was_too_long():
    simulation = simulation_of(from_rest_on_a_thin_layer())
    speed = np.sqrt(0.1 / 1025 / 2.5e-3)
    assert simulation.clock.dt == 1e4
    assert fields_at(simulation, 3000).u.mean() == pytest.approx(speed * np.tanh(2.5e-3 * speed * 3000), rel=0.01)
    assert fields_at(simulation).u.mean() == pytest.approx(speed, rel=1e-9)
    assert final_metrics(simulation)["energy_residual"] < 1e-4


def test_a_given_step_that_drag_cannot_take_is_blamed():
    with pytest.raises(RunFailedError, match=r"the given dt passed the limit from drag.*use dt: auto"):
        final_fields(from_rest_on_a_thin_layer(dt=2000))
    with pytest.raises(UnstableStepError, match="the limit from flow speed"):
        simulation_of(gusty(dt=3000))


@pytest.mark.parametrize("height", [0.5, 2])
def test_a_dam_breaks_without_blowing_up(height):
    model = gusty(duration=2e6) | {"layer": {"depth": 10, "gravity": 0.02}}
    model |= {"initial": {"eta": f"{10 * height} * exp(-((x - 1e5) / 3e4)**2)"}}
    model |= {"friction": {"type": "laplacian", "viscosity": 500}}
    explicit = final_fields(model | {"time": {"duration": 2e6}})
    assert np.abs(final_fields(model).eta - explicit.eta).max() < 0.01 * height


def test_auto_shortens_until_no_cap_binds():
    model = small_gyre(layer={"depth": 200}, friction={"type": "smagorinsky", "coefficient": 4}, drag="none")
    model |= {"wind": {"x": "-0.5 * cos(pi * y / ly)"}, "time": {"duration": 100 * DAY}}
    auto, long = (simulation_of(implicit(model, dt=dt)) for dt in ("auto", 8000))
    assert final_metrics(long)["capped_share"] > 0.01
    assert final_metrics(auto)["capped_share"] < 1e-3
    expected = final_metrics(simulation_of(model))["max_transport"]
    assert final_metrics(auto)["max_transport"] == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("make", [gusty, from_rest_on_a_thin_layer])
@pytest.mark.parametrize("land", [False, "x < 2e4 and y < 2e4"])
def test_neither_output_nor_restarts_change_a_bit_while_the_step_changes(make, land):
    model = make() | {"friction": {"type": "laplacian", "viscosity": 2000}}
    model["grid"]["land"] = land
    unbroken, broken = simulation_of(model), simulation_of(model)
    for time in [1e-3, 700, 9000, *np.linspace(2e4, model["time"]["duration"] - 1, 5)]:
        broken.series(broken.observe(time))
        (clock, arrays), broken = broken.checkpoint(), simulation_of(model)
        broken.restore(json.loads(json.dumps(clock)), arrays)
    assert_same_fields(fields_at(broken), fields_at(unbroken))
    np.testing.assert_equal(final_metrics(broken), final_metrics(unbroken))
    assert unbroken.clock.dt != unbroken.clock.first_dt

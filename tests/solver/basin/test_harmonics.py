"""Harmonics and stations, against a wave whose solution on the grid is known."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gyresweep_solver.output.harmonic_fit import HarmonicFit, as_complex, phase_of
from gyresweep_solver.runs import RunFailedError
from support.models import DAY, assert_same_fields, fields_at, run_of, simulation_of, small_gyre
from support.waves import AMPLITUDE, DEPTH, LENGTH, OMEGA, PERIOD, exact_eta, exact_phase, running_wave


def maps_of(run):
    return run.averages(run.observe(run.timing.duration))


def harmonic_of(run, name="M2"):
    maps = maps_of(run)
    return as_complex(maps[f"{name}_amplitude"], maps[f"{name}_phase"])


@settings(max_examples=25)
@given(seed=st.integers(0, 2**32), start=st.floats(0, 1e7))
def test_the_fit_is_exact_for_any_times_and_weights(seed, start):
    rng, frequencies = np.random.default_rng(seed), np.array([1.4e-4, 0.7e-4])
    amplitudes, phases = rng.uniform(0.1, 2, 2), rng.uniform(1, 359, 2)
    fit, sums = HarmonicFit(frequencies), 0.0
    for time in start + rng.uniform(0, 1e5, 30):
        value = 3 + np.sum(amplitudes * np.cos(frequencies * time - np.radians(phases)))
        sums += fit.add(time, rng.uniform(0.1, 1)) * value
    found = np.array([fit.harmonic(number, sums) for number in range(2)])
    np.testing.assert_allclose([np.abs(found), phase_of(found)], [amplitudes, phases], rtol=1e-7)


def test_no_phase_is_stored_as_360():
    assert phase_of(as_complex(1, [-1e-9, -1e-5, -1e-3])).astype("float32").tolist() == pytest.approx([0, 0, 359.999])


@pytest.mark.parametrize(
    ("scheme", "dt", "error"), [("forward-backward", 100, 1e-4), ("rk4", 200, 1e-6), ("semi-implicit", 20, 5e-4)]
)
def test_a_window_of_one_period_gives_amplitude_and_lag(scheme, dt, error):
    model = running_wave(average_from=DAY - PERIOD)
    model["time"] |= {"scheme": scheme, "dt": dt}
    model["initial"]["eta"] += " + 2"
    run = simulation_of(model)
    found, x = harmonic_of(run), run.basin.domain.coordinates("centre")[0]
    assert np.abs(found[:4] - as_complex(AMPLITUDE, exact_phase(x))).max() < error * AMPLITUDE
    assert (np.isnan(found) == ~run.basin.wet).all()


def test_a_second_wave_is_separated_if_named_and_leaks_no_more_than_it_must_if_not():
    model = running_wave(average_from=DAY - 1.3 * PERIOD) | {"time": {"duration": DAY, "dt": 10, "scheme": "rk4"}}
    model["initial"]["eta"] += " + 0.1 * cos(6 * pi * x / lx)"
    x, faster = (np.arange(32) + 0.5) * LENGTH / 32, OMEGA * np.sin(3 * np.pi / 32) / np.sin(np.pi / 32)
    second = 0.1 * np.cos(6 * np.pi * x / LENGTH)
    times = np.linspace(DAY - 1.3 * PERIOD, DAY, 20001)[:, np.newaxis]
    basis = np.hstack([times**0, np.cos(OMEGA * times), np.sin(OMEGA * times)])
    _, cosine, sine = np.linalg.lstsq(basis, exact_eta(x, times) + second * np.cos(faster * times))[0]
    np.testing.assert_allclose(harmonic_of(simulation_of(model))[0], cosine + 1j * sine, atol=2e-5)
    model["output"]["harmonics"] = ["m2", {"seiche": 2 * np.pi / faster}]
    both = simulation_of(model)
    np.testing.assert_allclose(harmonic_of(both)[0], as_complex(AMPLITUDE, exact_phase(x)), atol=1e-8)
    np.testing.assert_allclose(harmonic_of(both, "seiche")[0], second, atol=1e-8)


def test_neither_output_nor_a_restart_changes_a_bit_also_while_dt_shortens():
    plain = small_gyre(wind={"x": "-1.5 * cos(pi * y / ly)"}, time={"duration": 12 * DAY})
    model = plain | {"output": {"harmonics": ["K1"], "stations": {"a": {"x": 1e5, "y": 1e5}}}}
    whole, watched, saved = simulation_of(model), simulation_of(model), []

    def save():
        numbers, arrays = whole.checkpoint()
        saved.append((json.dumps(numbers), {name: array.copy() for name, array in arrays.items()}))

    whole.observe(12 * DAY, save)
    assert whole.clock.epoch > DAY
    assert_same_fields(fields_at(whole), fields_at(simulation_of(plain)))
    for time in np.linspace(0, 11.9 * DAY, 23):
        watched.at_stations(watched.observe(time))
    resumed, (numbers, arrays) = simulation_of(model), saved[-len(saved) // 4]
    assert arrays["harmonic_products"].any()
    resumed.restore(json.loads(numbers), arrays)
    for run in (watched, resumed):
        np.testing.assert_equal(maps_of(run), maps_of(whole))


def test_threads_change_no_bit():
    model = small_gyre(time={"duration": 8 * 3600}, output={"harmonics": {"fast": "3 h"}})
    model["grid"] |= {"nx": 96, "ny": 96}
    alone, shared = simulation_of(model), simulation_of(model)
    shared.use_threads(2)
    np.testing.assert_equal(maps_of(shared), maps_of(alone))


def test_a_step_that_cannot_follow_a_harmonic_fails_the_run():
    with pytest.raises(RunFailedError, match=r"too long to follow a harmonic.*shorter time\.dt"):
        maps_of(simulation_of(running_wave(harmonics={"ripple": 250})))


def test_stations_read_the_surface_and_the_flow_between_the_points():
    x = np.array([15e3, 83e3, 319e3])
    run = simulation_of(running_wave(stations={f"s{at}": {"x": at, "y": 38e3} for at in x.tolist()}))
    found, exact = run.at_stations(run.observe(5555.0)), exact_eta(x, 5555.0)
    speed = np.sqrt(run.basin.surface_gravity * DEPTH)
    assert found["station_eta"][0] == pytest.approx(exact[0], abs=1e-5)
    np.testing.assert_allclose([found["station_eta"], found["station_u"] * DEPTH / speed], [exact, exact], atol=2.5e-3)
    assert not found["station_v"].any()


def test_a_steady_state_has_stations_too():
    output = {"stations": {"centre of a cell": {"x": 45e3, "y": 50e3}}}
    drag = {"type": "linear", "resistance": 1e-3}
    run = run_of(small_gyre(time={"steady": True}, nonlinear=False, drag=drag, output=output))
    state = run.observe(0.0)
    expected = state.eta[1, 1], state.u[1, 1:3].mean(), state.v[1:3, 1].mean()
    np.testing.assert_allclose(np.ravel([*run.at_stations(state).values()]), expected, rtol=1e-12)

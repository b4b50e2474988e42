"""Sampling and standard errors, on signals whose means are known."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from gyresweep_solver.basin.description import Timing
from gyresweep_solver.basin.stepping.clock import Clock
from gyresweep_solver.output.energy_record import EnergyRecord
from gyresweep_solver.output.schedule import SamplingSchedule
from gyresweep_solver.output.uncertainty import standard_error, student_factor


def walk(schedule, dt=1.0):
    """The times of the samples, with the clock as a run would have it."""
    clock = Clock(dt, dt, step=math.floor(schedule.start / dt))
    yield schedule.start, clock
    while (ahead := schedule.steps_ahead(clock)) < math.inf:
        clock.step += ahead
        assert schedule.is_due(clock.time, clock)
        yield clock.time, clock


def samples_of(schedule, dt=1.0):
    return np.array([(time, schedule.take(time, clock)) for time, clock in walk(schedule, dt)]).T


def red_noise(rng, runs, length, memory):
    return lfilter([1], [1, -math.exp(-1 / memory)], rng.normal(size=(runs, 2 * length)))[:, length:]


@settings(max_examples=40)
@given(st.integers(1, 3000), st.floats(0, 0.999), st.integers(1, 200), st.floats(1e-3, 1e4))
def test_the_weights_fill_the_window_and_integrate_a_line_exactly(steps, share, parts, dt):
    start, end = share * steps * dt, steps * dt
    times, weights = samples_of(SamplingSchedule(start, end, parts), dt)
    assert (times[0], times[-1]) == (start, end)
    assert weights.min() > 0
    assert weights.sum() == pytest.approx(end - start)
    assert np.average(times, weights=weights) == pytest.approx((start + end) / 2)


def test_no_wave_is_aliased():
    """Even samples, 50 steps apart, would take the whole of a wave of 50, 25 or 10 steps for a mean."""
    times, weights = samples_of(SamplingSchedule(0, 50_000, 1000))
    periods = np.concatenate([50 / np.arange(1, 13), np.geomspace(4, 2000, 300)])
    leaks = np.abs(np.exp(2j * np.pi * times / periods[:, np.newaxis]) @ weights) / weights.sum()
    assert leaks.max() < 3 / math.sqrt(1000)


@pytest.mark.parametrize(("length", "memory"), [(256, 1), (256, 5), (256, 12), (32, 1), (8, 0.2)])
def test_two_thirds_of_standard_errors_cover_the_true_mean(length, memory):
    runs = red_noise(np.random.default_rng(0), 600, length, memory)
    assert np.mean([abs(run.mean()) < standard_error(run) for run in runs]) == pytest.approx(0.68, abs=0.06)


def test_a_constant_has_no_error_and_three_values_no_known_one():
    assert standard_error(np.full(10, 3.0)) == 0
    assert math.isnan(standard_error(np.arange(3.0)))


def record_of(energy):
    steps = len(energy) - 1
    record, integral = EnergyRecord(Timing(steps, average_from=0), 1.0), np.cumsum(energy) - energy[0]
    for time, clock in walk(record.schedule):
        record.add(time, clock, energy[clock.step], integral[clock.step])
    return record


def test_a_line_drifts_by_its_rise_over_its_mean():
    drift = record_of(np.linspace(2, 3, 1001)).drift()
    assert drift == pytest.approx({"drift": 0.4, "drift_uncertainty": 0})


def test_a_record_of_noise_knows_its_own_scatter():
    energies = 100 + red_noise(np.random.default_rng(1), 150, 2001, 50)
    records = [record_of(energy) for energy in energies]
    covered = [abs(e[1:].mean() - 100) < r.kinetic_uncertainty() for e, r in zip(energies, records, strict=True)]
    scores = np.array([abs(d["drift"]) / d["drift_uncertainty"] for d in (record.drift() for record in records)])
    assert np.mean(covered) == pytest.approx(0.68, abs=0.1)
    assert np.mean(scores < 1) == pytest.approx(0.68, abs=0.12)
    assert np.mean(scores > 3) < 0.05


def test_students_factor_covers_one_standard_deviation():
    """With one degree of freedom the distribution is Cauchy's, whose quantile is a tangent."""
    assert student_factor(1) == pytest.approx(math.tan(math.pi / 2 * math.erf(0.5**0.5)))
    assert student_factor(1e9) == pytest.approx(1)

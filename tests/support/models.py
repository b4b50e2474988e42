"""Build and run a model from a piece of a spec, in this process and with no Dask."""

import copy

import numpy as np

from gyresweep_service.building.builder import Builder, timing_of
from gyresweep_service.building.launch import launch
from gyresweep_service.limits import Limits
from gyresweep_service.spec.model.validation import ModelReader
from gyresweep_solver.basin.description import Fields
from gyresweep_solver.basin.simulation import Simulation

DAY = 86400.0


def small_gyre(**sections):
    """A nonlinear wind-driven model that runs in milliseconds. Each argument replaces a section."""
    model = {
        "grid": {"nx": 16, "ny": 12, "lx": 480e3, "ly": 400e3},
        "layer": {"depth": 500, "gravity": 0.05},
        "coriolis": {"f0": 5e-5, "beta": 2e-11},
        "wind": {"x": "-0.1 * cos(pi * y / ly)"},
        "friction": {"type": "laplacian", "viscosity": 2000},
        "drag": {"type": "quadratic", "cd": 2.5e-3},
        "time": {"duration": 10 * DAY},
    }
    return copy.deepcopy(model | sections)


def simulation_of(model, **options):
    validated = ModelReader(Limits()).read(model)
    return Simulation(Builder().basin(validated), timing_of(validated), **options)


def run_of(model):
    """Any kind of run: a basin or a column, timed or steady."""
    return launch(ModelReader(Limits()).read(model))


def fields_at(simulation, time=None):
    """A copy of the state at `time`, or at the end."""
    fields = simulation.observe(simulation.timing.duration if time is None else time).fields
    return Fields(np.array(fields.eta), np.array(fields.u), np.array(fields.v))


def final_fields(model, **options):
    return fields_at(simulation_of(model, **options))


def series_at(simulation, time):
    return simulation.series(simulation.observe(time))


def final_metrics(simulation):
    return simulation.metrics(simulation.observe(simulation.timing.duration))


def listed(array):
    """An array as a field of a spec."""
    return {"values": np.asarray(array, dtype=float).tolist()}


def assert_same_fields(a, b, tolerance=0.0):
    """`tolerance` is relative to each field's largest value."""
    for name in ("eta", "u", "v"):
        expected = getattr(b, name)
        np.testing.assert_allclose(getattr(a, name), expected, rtol=0, atol=tolerance * np.abs(expected).max())

"""Threads in one run."""

import gc
import threading

import numpy as np
import pytest

from gyresweep_solver import friction_scheme, points
from gyresweep_solver.basin.grid import mesh
from support.closures import array_closure, compiled_closure, simulation_with
from support.models import DAY, fields_at, simulation_of, small_gyre
from support.processes import wait_until
from support.rough import random_fields, rough_model


@pytest.fixture
def on_any_grid(monkeypatch):
    monkeypatch.setattr(mesh, "_POINTS_PER_THREAD", 1)


def helpers():
    return [thread for thread in threading.enumerate() if thread.name.startswith("gyresweep-step")]


def everything(simulation, threads):
    """With so many threads in each stretch of the run."""
    duration, found = simulation.timing.duration, {}
    for stretch, count in enumerate(threads, 1):
        simulation.use_threads(count)
        seen = simulation.observe(duration * stretch / len(threads))
        assert simulation._dynamics.mesh.team.threads == count
        found[stretch] = simulation.series(seen)
    return found | simulation.snapshot(seen) | simulation.metrics(seen) | simulation.averages(seen)


@pytest.mark.parametrize("scheme", ["forward-backward", "rk4", "semi-implicit"])
@pytest.mark.parametrize("closure", [compiled_closure, array_closure], ids=["compiled", "array"])
def test_the_same_bits_for_any_number_of_threads(on_any_grid, scheme, closure):
    model = rough_model(random_fields(2), scheme, periodic="xy") | {"output": {"average_from": 0}}
    model["drag"].append({"type": "veering", "cd": 1e-3, "angle": 20})
    model["tracers"] = {"dye": {"initial": "x / lx", "diffusivity": 50, "biharmonic": 1e8}}
    model["time"]["duration"] = 12_000
    alone, shared = (
        everything(simulation_with(model, closure, band_rows=2, kick=1e-7), threads)
        for threads in ((1, 1, 1, 1, 1), (2, 5, 1, 3, 2))
    )
    np.testing.assert_equal(shared, alone)


def test_the_same_bits_from_the_transform(on_any_grid):
    model = small_gyre(time={"duration": 3 * DAY, "scheme": "semi-implicit"}, output={"average_from": 0})
    model["grid"] |= {"nx": 50, "ny": 20}
    alone, shared = (everything(simulation_of(model, band_rows=3), threads) for threads in ((1, 1), (3, 2)))
    np.testing.assert_equal(shared, alone)


def test_a_small_grid_stays_on_one_thread():
    simulation = simulation_of(small_gyre(), band_rows=2)
    simulation.use_threads(8)
    fields_at(simulation)
    assert simulation._dynamics.mesh.team.threads == 1


def test_what_a_plugin_raises_in_any_band_reaches_the_caller_and_the_helpers_then_end(on_any_grid):
    @friction_scheme(parameters=[], max_rate=lambda params, scales: 0)
    def fails_in_the_north(state, grid, params, work, force):
        for p in points(grid):
            if state.time > 5 * DAY and state.f[p] > 5.7e-5:
                raise ValueError("on purpose")

    for _ in range(5):
        simulation = simulation_with(small_gyre(), fails_in_the_north, band_rows=3)
        simulation.use_threads(2)
        with pytest.raises(ValueError, match="on purpose"):
            fields_at(simulation)
    assert helpers()
    del simulation
    wait_until(lambda: gc.collect() is not None and not helpers(), what="the helpers to end")

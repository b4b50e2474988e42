"""Forcing in time and open boundaries: orders, budgets, restarts and failures."""

import dataclasses
import json

import numpy as np
import pytest
from scipy.integrate import simpson

from gyresweep_solver.basin.simulation import Simulation
from gyresweep_solver.forcing.varying import RecordedForcing
from gyresweep_solver.runs import RunFailedError
from support.models import (
    DAY,
    assert_same_fields,
    fields_at,
    final_fields,
    final_metrics,
    run_of,
    series_at,
    simulation_of,
    small_gyre,
)

SCHEMES = ["forward-backward", "rk4", "semi-implicit"]
HOUR = 3600.0


def bay(duration=12 * HOUR, time=None, **sections):
    """Nonlinear, with every kind of forcing."""
    return {
        "constants": {"w": 2e-4},
        "grid": {"nx": 16, "ny": 12, "lx": 80e3, "ly": 72e3, "land": "x + y > 130e3"},
        "layer": {"depth": "20 - 8 * x / lx"},
        "coriolis": {"f0": 1e-4},
        "wind": {"x": "0.2 * sin(w * t) * y / ly", "y": 0.05},
        "equilibrium_eta": "0.1 * cos((x + y) / 4e4 - w * t)",
        "open_boundaries": {
            "sea": {"where": "x < 2 * dx", "eta": "0.1 * sin(w * t)", "tides": {"M2": {"amplitude": 0.5, "phase": 70}}},
            "strait": {"where": "south", "type": "radiating", "tides": {"K1": {"amplitude": "0.2 * x / lx"}}},
        },
        "friction": {"type": "laplacian", "viscosity": 200},
        "drag": {"type": "quadratic", "cd": 2.5e-3},
        "time": {"duration": duration, "ramp": 4 * HOUR, **(time or {})},
    } | sections


@pytest.mark.parametrize(("scheme", "order"), [("forward-backward", 2), ("rk4", 4), ("semi-implicit", 2)])
def test_each_scheme_keeps_its_order(scheme, order):
    def eta(dt):
        return final_fields(bay(6 * HOUR, {"scheme": scheme, "dt": dt}, friction=[], drag=[])).eta

    coarse, middle, fine = eta(60), eta(30), eta(15)
    assert np.log2(np.abs(coarse - middle).max() / np.abs(middle - fine).max()) == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_volume_and_energy_follow_what_crosses_the_boundaries(scheme):
    simulation = simulation_of(bay(time={"scheme": scheme, "dt": 20}))
    times = np.linspace(0, 12 * HOUR, 145)
    rows = [series_at(simulation, time) for time in times]
    series = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    gained = series["volume"][-1] - series["volume"][0]
    assert simpson(series["boundary_inflow"], x=times) == pytest.approx(gained, abs=2e-4 * np.ptp(series["volume"]))
    energy = series["kinetic_energy"] + series["potential_energy"]
    power = sum(series[f"{name}_power"] for name in ("wind", "friction", "drag", "boundary"))
    assert simpson(power, x=times) == pytest.approx(energy[-1], abs=2e-3 * energy.max())
    metrics = final_metrics(simulation)
    later = simpson(series["boundary_power"][72:], x=times[72:]) / (6 * HOUR)
    assert metrics["mean_boundary_power"] == pytest.approx(later, abs=1e-3 * np.abs(series["boundary_power"]).max())
    assert metrics["energy_residual"] < (1e-7 if scheme == "rk4" else 1e-4)


def test_a_drag_that_is_a_matrix_keeps_the_work_of_the_boundaries():
    drag = {"type": "tensor", "cd_along": 4e-3, "cd_across": 1e-3, "angle": 30}
    assert final_metrics(simulation_of(bay(time={"dt": 20}, drag=drag)))["energy_residual"] < 1e-4


@pytest.mark.parametrize("scheme", SCHEMES)
def test_neither_output_nor_a_restart_in_mid_tide_changes_a_bit(scheme):
    model = bay(2 * DAY, {"scheme": scheme, "dt": 120}, tracers={"salt": {"inflow": 1}})
    model["wind"]["y"] = "0.1 * exp(-((x - t) / 2e4) ** 2)"
    unbroken, first, second = (simulation_of(model) for _ in range(3))
    series_at(first, 0.123 * DAY)
    first.observe(0.71 * DAY)
    clock, arrays = first.checkpoint()
    second.restore(json.loads(json.dumps(clock)), arrays)
    for time in (0.71 * DAY, 2 * DAY):
        assert series_at(second, time) == series_at(unbroken, time)
        assert_same_fields(fields_at(second, time), fields_at(unbroken, time))
    np.testing.assert_equal(final_metrics(second), final_metrics(unbroken))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_bands_and_threads_change_nothing(scheme):
    model = bay(HOUR / 4, {"scheme": scheme, "dt": 15, "ramp": 600})
    model["grid"] |= {"nx": 100, "ny": 90}
    alone, shared = simulation_of(model, band_rows=7), simulation_of(model, band_rows=7)
    shared.use_threads(2)
    assert_same_fields(fields_at(shared), fields_at(alone))
    assert shared._dynamics.mesh.team.threads == 2
    assert_same_fields(final_fields(model, band_rows=90), fields_at(alone), 1e-11)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_boundary_may_lie_across_a_periodic_edge(scheme):
    def shifted(cells):
        near = f"cos(2 * pi * (x / dx - {cells}) / 16) + cos(2 * pi * (y / dy - {cells}) / 12)"
        tide = {"M2": {"amplitude": 0.3}}
        boundaries = {
            "held": {"where": f"{near} > 1.5", "tides": tide},
            "other": {"where": f"{near} < -1.5", "type": "radiating"},
        }
        grid = {"nx": 16, "ny": 12, "lx": 80e3, "ly": 72e3, "periodic": ["x", "y"]}
        level = f"0.1 * ({near}) * sin(w * t)"
        model = bay(3 * HOUR, {"scheme": scheme, "dt": 100}, grid=grid, layer={"depth": 20}, wind={})
        return final_fields(model | {"open_boundaries": boundaries, "equilibrium_eta": level}).eta

    np.testing.assert_allclose(np.roll(shifted(0), (3, 3), (0, 1)), shifted(3), atol=1e-12)


def test_a_formula_that_cannot_be_separated_gives_the_same_flow():
    def forced(form):
        wave = form.format("cos(x / 4e4 + y / 3e4 - w * t)")
        sea = {"sea": {"where": "west", "eta": f"0.2 * {wave}"}}
        return final_fields(bay(3 * HOUR, {"dt": 100}, wind={"y": wave}, equilibrium_eta=wave, open_boundaries=sea))

    assert_same_fields(forced("max({}, -2)"), forced("{}"), 1e-12)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_records_are_joined_by_lines_and_fetched_when_needed(scheme):
    fetched = []

    def record(k):
        fetched.append(k)
        return np.full((1, 1), [0.0, 0.2][k])

    zigzag = "0.2 * (1 - abs(abs(t - 7200) / 3600 - 1))"
    sea = {"sea": {"where": "west", "eta": zigzag}}
    expected = simulation_of(bay(4 * HOUR, {"scheme": scheme, "dt": 110}, wind={"x": zigzag}, open_boundaries=sea))
    records = RecordedForcing(np.array([0.0, HOUR]), record, cycle=2 * HOUR)
    boundary = dataclasses.replace(expected.basin.open_boundaries[0], eta=records)
    basin = dataclasses.replace(expected.basin, wind_x=records, open_boundaries=(boundary,))
    assert_same_fields(fields_at(Simulation(basin, expected.timing)), fields_at(expected), 1e-11)
    assert fetched == [0, 1]


def test_a_tracer_takes_its_inflow_value_and_a_uniform_one_stays_so():
    tracers = {"salt": {"inflow": 35}, "even": {"initial": 2}}
    simulation = simulation_of(bay(DAY, tracers=tracers))
    end = simulation.observe(DAY)
    series, salt = simulation.series(end), simulation.snapshot(end)["tracer_salt"]
    assert series["tracer_even_min"] == series["tracer_even_max"] == 2
    assert (series["tracer_salt_min"] >= 0, series["tracer_salt_max"]) == (True, 35)
    assert (salt[:, :2] == 35).all()
    assert salt[1:, 2].max() > 5


def test_a_steady_surface_takes_the_shape_of_equilibrium_eta():
    run = run_of(small_gyre(wind={}, equilibrium_eta="0.2 * cos(pi * x / lx)", time={"steady": True}))
    x, _ = run.basin.domain.coordinates("centre")
    np.testing.assert_allclose(run.observe().eta, np.tile(0.2 * np.cos(np.pi * x / 480e3), (12, 1)), atol=1e-6)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("nonlinear", [True, False])
def test_a_tide_that_lays_the_bed_bare_names_the_place_and_the_remedy(scheme, nonlinear):
    depth = "where(abs(x - 42.5e3) + abs(y - 33e3) < 1, 0.3, 20)"
    model = bay(DAY, {"scheme": scheme}, layer={"depth": depth}, nonlinear=nonlinear)
    model["open_boundaries"] = {"sea": {"where": "west", "tides": {"M2": {"amplitude": 1}}}}
    with pytest.raises(RunFailedError, match=r"cell i=8, j=5.*bed bare where it is 0.3 m deep.*layer.min_depth"):
        final_fields(model)
    model["layer"]["min_depth"] = 5
    assert np.isfinite(final_fields(model).eta).all()


@pytest.mark.parametrize("formula", ["0.1 * sqrt(1 - t / 7200)", "0.1 * sqrt(1 - max(t, y / 1e3) / 7200)"])
def test_a_formula_that_stops_being_a_number_fails_then_and_by_name(formula):
    simulation = simulation_of(bay(wind={"x": formula}))
    simulation.observe(1.9 * HOUR)
    with pytest.raises(RunFailedError, match=r"wind\.x is not a finite number at"):
        simulation.observe(2.1 * HOUR)

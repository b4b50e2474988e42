"""Wetting and drying, against exact solutions and its conservation laws."""

import dataclasses
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq

from gyresweep_solver import drag_law
from gyresweep_solver.basin.description import Term
from gyresweep_solver.basin.simulation import Simulation
from gyresweep_solver.loading.registry import installed
from gyresweep_solver.runs import RunFailedError
from support import shores
from support.closures import array_closure, simulation_with
from support.layers import snapshot_at
from support.models import DAY, final_metrics, listed, series_at, simulation_of
from support.rough import NX, NY, PERIODIC, random_fields, rough_model
from support.shores import G, centres, strip, thickness_at_end

SCHEMES = ["forward-backward", "rk4"]
M2 = 44714.16


@drag_law(parameters=[])
def sampson_drag(flow, params):
    return shores.DAMPING * flow.h


def sampson_error(cells, scheme, precision="float64"):
    x = centres(cells, 2 * shores.HALF_LENGTH) - shores.HALF_LENGTH
    depth = shores.DEPTH * (1 - (x / shores.RADIUS) ** 2)
    initial = {"eta": listed([shores.sampson_surface(x, 0)])}
    model = strip(cells, 2 * shores.HALF_LENGTH, depth, 1000, scheme, initial=initial)
    model["time"]["precision"] = precision
    plain = simulation_of(model)
    simulation = Simulation(dataclasses.replace(plain.basin, drag=(Term("drag", sampson_drag, {}),)), plain.timing)
    exact = np.maximum(depth + shores.sampson_surface(x, 1000), 0)
    return np.abs(snapshot_at(simulation)["h"][0] - exact).sum() / exact.sum()


@pytest.mark.parametrize("scheme", SCHEMES)
def test_sampson_s_bowl_converges_at_first_order(scheme):
    errors = np.array([sampson_error(cells, scheme) for cells in (100, 200, 400)])
    assert errors[1] < 0.005
    assert np.log2(errors[0] / errors[2]) / 2 > 0.9


def test_sampson_s_bowl_in_float32():
    assert sampson_error(200, "forward-backward", "float32") < 0.005


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_dam_breaks_over_a_dry_bed_as_ritter_found(scheme):
    """The bed is level and at the height of the sea, so the basin has no depth at rest."""
    c, x = np.sqrt(G * 2), centres(400, 1000) - 500
    sections = {"initial": {"eta": "where(x < 500, 2, 0)"}, "friction": {"type": "symmetric-stress", "viscosity": 2}}
    h = thickness_at_end(strip(400, 1000, 0, 40, scheme, **sections))
    exact = np.clip(2 * c - x / 40, 0, 3 * c) ** 2 / (9 * G)
    assert np.abs(h - exact).sum() / exact.sum() < 0.01


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_bore_has_the_speed_and_the_height_that_conserve_momentum(scheme):
    def mismatch(h):  # of the speed behind the bore, between Stoker's two relations
        return 2 * (np.sqrt(G * 2) - np.sqrt(G * h)) - (h - 0.5) * np.sqrt(G * (h + 0.5) / h)

    height = brentq(mismatch, 0.5, 2)
    friction, x = {"type": "symmetric-stress", "viscosity": 2}, centres(400, 1000)
    simulation = simulation_of(
        strip(400, 1000, 0.5, 100, scheme, initial={"eta": "where(x < 500, 1.5, 0)"}, friction=friction)
    )
    early, late = (snapshot_at(simulation, time)["h"][0] for time in (30, 100))
    first, last = (x[np.flatnonzero(h > (height + 0.5) / 2)[-1]] for h in (early, late))
    assert (last - first) / 70 == pytest.approx(np.sqrt(G * height * (height + 0.5)), rel=0.01)
    assert late[(x > 550) & (x < last - 60)] == pytest.approx(height, rel=0.005)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_macdonald_s_undulating_channel_fills_to_its_steady_flow(scheme):
    """The periodic, subcritical case of SWASHES (Delestre et al. 2013) with Manning's friction, from a dry bed."""
    n, discharge, x = 0.03, 2.0, centres(500, 5000)
    exact = 9 / 8 + np.sin(np.pi * x / 500) / 4
    head = exact + discharge**2 / (2 * G * exact**2)
    bed = cumulative_trapezoid(-((n * discharge) ** 2) / exact ** (10 / 3), x, initial=0) - head
    bed -= bed.min()
    given = bed + (exact + head) / 2  # a boundary's cell has only one moving face, and so half the velocity head
    ends = {side: {"where": side, "eta": given[cell]} for side, cell in (("west", 0), ("east", -1))}
    simulation = simulation_of(
        strip(500, 5000, -bed, 8000, scheme, drag={"type": "manning", "n": n}, open_boundaries=ends)
    )
    end, inside = snapshot_at(simulation), slice(2, -2)
    h, u = end["h"][0], end["u"][0]
    error = np.abs(h - exact).sum() / exact.sum()
    assert error < 0.003
    np.testing.assert_allclose(((h[1:] + h[:-1]) / 2 * u[1:-1])[inside], discharge, rtol=0.015)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_flood_advances_over_a_dry_plain_against_manning_s_drag(scheme):
    """A front of constant speed U has h = (7/3 n^2 U^2 (U t - x))^(3/7), by Hunter et al. (2005)."""
    n, speed, cells = 0.03, 0.5, 200
    level = f"({7 / 3 * n**2 * speed**3} * t) ** (3 / 7)"
    sections = {"drag": {"type": "manning", "n": n}, "open_boundaries": {"west": {"where": "west", "eta": level}}}
    h, x = thickness_at_end(strip(cells, 5000, 0, 7200, scheme, **sections)), centres(cells, 5000) - 12.5
    exact = (7 / 3 * n**2 * speed**2 * np.maximum(speed * 7200 - x, 0)) ** (3 / 7)
    assert np.abs(h - exact).sum() / exact.sum() < 0.01


def rough_shore(seed, scheme, periodic=(), **sections):
    """Random islands and pools, with steps of metres from one cell to the next."""
    model = rough_model(random_fields(seed), scheme, periodic, size=(11e3, 6.3e3))
    model["layer"] = {"depth": listed(np.random.default_rng(seed).uniform(-3, 6, (NY, NX))), "drying": True}
    model["friction"], model["time"] = {"type": "smagorinsky", "coefficient": 1}, {"duration": 6000, "scheme": scheme}
    return model | sections


@settings(max_examples=12)
@given(seed=st.integers(0, 1000), scheme=st.sampled_from(SCHEMES), periodic=st.sampled_from(PERIODIC))
def test_a_lake_with_islands_stays_at_rest(seed, scheme, periodic):
    simulation = simulation_of(rough_shore(seed, scheme, periodic, initial={"eta": 0.7}, wind={}))
    start, end = snapshot_at(simulation, 0), snapshot_at(simulation)
    np.testing.assert_allclose(end["h"], start["h"], rtol=0, atol=1e-14)
    assert np.nanmax(np.abs(end["u"])) < 1e-14
    np.testing.assert_array_equal(start["eta"][start["h"] == 0], -simulation.basin.depth[start["h"] == 0])


@settings(max_examples=16)
@given(seed=st.integers(0, 1000), scheme=st.sampled_from(SCHEMES), periodic=st.sampled_from(PERIODIC))
def test_volume_and_tracers_are_conserved_and_bounded(seed, scheme, periodic):
    dye = listed(np.random.default_rng(seed).random((NY, NX)) < 0.5)
    tracers = {"dye": {"initial": dye, "diffusivity": 10}, "flat": {"initial": 35}}
    simulation = simulation_of(rough_shore(seed, scheme, periodic, tracers=tracers))
    start = series_at(simulation, 0)
    for time in (10, 333, 6000):
        now = series_at(simulation, time)
        assert (
            np.min(simulation.basin.depth + simulation.observe(time).fields.eta, where=simulation.basin.wet, initial=0)
            == 0
        )
        for name in ("volume", "tracer_dye_total"):
            assert now[name] == pytest.approx(start[name], rel=1e-12)
        assert -1e-12 <= now["tracer_dye_min"] <= now["tracer_dye_max"] <= 1 + 1e-12
        assert now["tracer_flat_min"] == now["tracer_flat_max"] == 35
    assert simulation.clock.dt > 0.2 * simulation.clock.first_dt


def tidal_flat(scheme="forward-backward", radiates=False, nx=40, ny=12, **sections):
    """A tide of 1.5 m over a beach with a channel, whose boundary also runs up a bank."""
    depth = "6 - 9 * x / lx + 1.5 * cos(2 * pi * y / ly) - 8 * (y > 0.9 * ly)"
    west = {"where": "west", "tides": {"M2": {"amplitude": 1.5, "phase": 90}}} | (
        {"type": "radiating"} if radiates else {}
    )
    return {
        "grid": {"nx": nx, "ny": ny, "lx": 10e3, "ly": 3e3},
        "layer": {"depth": depth, "drying": True},
        "coriolis": {"f0": 1e-4},
        "open_boundaries": {"west": west},
        "friction": {"type": "smagorinsky", "coefficient": 1},
        "drag": {"type": "manning", "n": 0.025},
        "time": {"duration": M2, "scheme": scheme},
    } | sections


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("radiates", [False, True])
def test_a_tide_over_deep_water_is_the_same_with_drying(scheme, radiates):
    model = tidal_flat(scheme, radiates, nx=10, ny=4, layer={"depth": 20})
    without, with_key = (
        snapshot_at(simulation_of(model | {"layer": {"depth": 20, "drying": key}}), 0.6 * M2) for key in (False, True)
    )
    np.testing.assert_allclose(with_key["eta"], without["eta"], atol=1e-3)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_results_say_where_and_when_a_tidal_flat_is_dry(scheme):
    stations = {"channel": {"x": 2125, "y": 125}, "flat": {"x": 5125, "y": 1375}}
    model = tidal_flat(scheme, output={"average_from": M2, "harmonics": ["M2"], "stations": stations})
    model["time"]["duration"] = 2 * M2
    simulation, seen = simulation_of(model), []
    for time in M2 * (1 + (np.arange(200) + 0.5) / 200):
        at = simulation.observe(time)
        seen.append(simulation.snapshot(at) | simulation.series(at) | simulation.at_stations(at))
    end = simulation.observe(2 * M2)
    maps, over_time = simulation.averages(end), {name: np.array([each[name] for each in seen]) for name in seen[0]}
    is_wet = over_time["h"] > 0.01
    np.testing.assert_array_equal(over_time["wet_area"], 250 * 250 * is_wet.sum(axis=(1, 2)))
    np.testing.assert_allclose(maps["wet_share"], is_wet.mean(axis=0), atol=0.02)
    highest = np.fmax.reduce(np.where(is_wet, over_time["eta"], np.nan))
    np.testing.assert_allclose(maps["max_eta"][np.isfinite(highest)], highest[np.isfinite(highest)], atol=0.01)
    np.testing.assert_array_equal(np.isnan(maps["max_eta"]), maps["wet_share"] == 0)
    np.testing.assert_array_equal(np.isnan(maps["M2_amplitude"]), maps["wet_share"] < 1)
    assert np.nanmedian(maps["M2_amplitude"]) == pytest.approx(1.5, rel=0.02)
    np.testing.assert_array_equal(np.isnan(over_time["station_eta"]), ~is_wet[:, [0, 5], [8, 20]])
    assert 0.3 < is_wet[:, 5, 20].mean() < 0.9
    filled = np.cumsum(over_time["boundary_inflow"]) * M2 / 200
    assert np.ptp(filled) == pytest.approx(np.ptp(over_time["volume"]), rel=0.01)
    assert simulation.metrics(end)["energy_residual"] < 0.01
    assert simulation.clock.dt > 0.7 * simulation.clock.first_dt


@pytest.mark.parametrize("scheme", SCHEMES)
def test_threads_output_and_restarts_change_no_bit(scheme):
    def started():
        model = tidal_flat(
            scheme, True, 128, 72, tracers={"dye": {"initial": 0, "inflow": 1}}, output={"average_from": 200}
        )
        model["initial"] = {"eta": "where(x > 0.8 * lx, 12, 0)"}  # a dam breaks, so that steps are refused
        model["time"]["duration"] = 900
        return simulation_of(model)

    def results(simulation):
        end = simulation.observe(900)
        return simulation.snapshot(end) | simulation.series(end) | simulation.averages(end) | simulation.metrics(end)

    first, resumed = started(), started()
    first.use_threads(2)
    series_at(first, 301.2)
    clock, arrays = first.checkpoint()
    resumed.restore(json.loads(json.dumps(clock)), arrays)
    unbroken = results(started())
    np.testing.assert_equal(results(resumed), unbroken)
    np.testing.assert_equal(results(first), unbroken)
    assert first.clock.dt < 0.8 * first.clock.first_dt


def test_a_sudden_flood_shortens_the_step_and_a_given_step_fails_with_the_reason():
    sections = {
        "drag": {"type": "manning", "n": 0.03},
        "open_boundaries": {"west": {"where": "west", "eta": "3 * (t > 20000)"}},
    }
    model = strip(50, 5000, 0, 40_000, **sections)
    assert thickness_at_end(model) == pytest.approx(3, abs=0.3)
    model["time"]["dt"] = 50
    with pytest.raises(RunFailedError, match=r"the given dt passed the limit .* use dt: auto"):
        thickness_at_end(model)


@pytest.mark.parametrize("depth", [1e-4, 3e-3, 0.03])
def test_a_storm_does_not_drive_a_film_without_bound(depth):
    model = strip(4, 1e3, depth, DAY, wind={"x": 3})
    model["grid"]["periodic"] = ["x", "y"]
    model["drag"] = {"type": "quadratic", "cd": 1e-3}
    assert 0 < snapshot_at(simulation_of(model))["u"].max() < 20 * depth


def assert_sound(simulation):
    end = snapshot_at(simulation)
    assert np.abs(end["u"]).max() < 1.5
    assert 0.1 < (end["h"] < 0.01).mean() < 0.7
    assert final_metrics(simulation)["energy_residual"] < 0.02
    assert simulation.clock.dt > 3


@pytest.mark.parametrize("name", installed("drag"))
def test_every_drag_law_stays_finite_on_a_tidal_flat(name):
    law = {"type": name, **installed("drag")[name].plugin.examples()}
    assert_sound(simulation_of(tidal_flat(drag=law, wind={"x": 1})))


@pytest.mark.parametrize("name", [*installed("friction"), "in NumPy"])
def test_every_friction_scheme_stays_finite_on_a_tidal_flat(name):
    plugin = installed("friction")[name].plugin if name in installed("friction") else array_closure
    examples = plugin.examples()
    given = {key: {2: 10, 4: 1e4}[order] for key, order in plugin.viscosity_orders.items() if key in examples}
    assert_sound(simulation_with(tidal_flat(), plugin, **given))

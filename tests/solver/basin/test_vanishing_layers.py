"""What holds for any layers, however they vanish against the bed, at the surface or between others."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.layers import channel, double_gyre, rough_layers, snapshot_at
from support.models import DAY, final_metrics, listed, series_at, simulation_of
from support.rough import NX, NY, PERIODIC, SCHEMES

OUTCROP = [{"depth": 60, "gravity": 0.0098}]


@settings(max_examples=18)
@given(
    seed=st.integers(0, 1000),
    scheme=st.sampled_from(SCHEMES),
    periodic=st.sampled_from(PERIODIC),
    face_mean=st.sampled_from(["harmonic", "arithmetic"]),
)
def test_volumes_and_tracers_are_conserved_and_bounded(seed, scheme, periodic, face_mean):
    mixing = {"diffusivity": 300, "face_mean": face_mean}
    dye = listed(np.random.default_rng(seed).random((NY, NX)) < 0.5)
    tracers = {"dye": mixing | {"initial": dye}, "label": mixing | {"initial": [1, 2, 3, 4]}}
    simulation = simulation_of(rough_layers(seed, scheme, periodic, tracers=tracers))
    start = snapshot_at(simulation, 0)
    assert np.all((start["h"] == 0).any(axis=(1, 2)) | [False, False, True, False])
    for time in (100, 1000, 20_000, DAY / 2):  # the first three fall between steps
        now = snapshot_at(simulation, time)
        assert np.nanmin(simulation.basin.h_rest + simulation.observe(time).fields.eta) >= 0
        for weight in (lambda _: 1, lambda state: state["tracer_dye"]):
            totals = [np.nansum(state["h"] * weight(state), axis=(1, 2)) for state in (now, start)]
            np.testing.assert_allclose(*totals, rtol=1e-12)
        assert -1e-12 <= np.nanmin(now["tracer_dye"]) <= np.nanmax(now["tracer_dye"]) <= 1 + 1e-12
        assert np.nanmax(np.abs(now["tracer_label"] - np.arange(1, 5).reshape(4, 1, 1))) == 0


@pytest.mark.parametrize("scheme", SCHEMES)
def test_float32_keeps_thickness_and_tracers_in_bounds(scheme):
    dye = listed(np.random.default_rng(0).random((NY, NX)) < 0.5)
    model = rough_layers(3, scheme, ["x"], tracers={"dye": {"initial": dye}})
    model["time"]["precision"] = "float32"
    simulation = simulation_of(model)
    start, end = snapshot_at(simulation, 0), snapshot_at(simulation)
    assert np.nanmin(simulation.basin.h_rest.astype("f4") + simulation.observe(DAY / 2).fields.eta) >= 0
    np.testing.assert_allclose(*(np.nansum(s["h"], axis=(1, 2), dtype=float) for s in (end, start)), rtol=2e-6)
    assert -1e-6 <= np.nanmin(end["tracer_dye"]) <= np.nanmax(end["tracer_dye"]) <= 1 + 1e-6


@settings(max_examples=12)
@given(seed=st.integers(0, 1000), scheme=st.sampled_from(SCHEMES), periodic=st.sampled_from(PERIODIC))
def test_water_at_rest_stays_at_rest_beside_any_slope(seed, scheme, periodic):
    model = rough_layers(seed, scheme, periodic, initial={}, wind={})
    model["layer"]["depth"] = listed(np.random.default_rng(seed).uniform(1, 300, (NY, NX)))
    simulation = simulation_of(model)
    start, end = snapshot_at(simulation, 0), snapshot_at(simulation)
    np.testing.assert_array_equal(end["h"], start["h"])
    assert np.nanmax(np.abs(end["u"])) == np.nanmax(np.abs(end["v"])) == 0


@pytest.mark.parametrize("scheme", SCHEMES)
def test_no_cell_gives_more_water_than_it_holds(scheme):
    """All four faces drain one cell, so fast that their upwind thicknesses alone would take more than it has."""
    u, v = np.zeros((5, 6)), np.zeros((6, 5))
    u[2, 2:4] = v[2:4, 2] = -1, 1
    initial = {"u": [listed(u), 0], "v": [listed(v), 0], "interfaces": [listed(9 * np.outer(*[np.arange(5) == 2] * 2))]}
    model = channel([10, 1000], [1e-5, 1e-7], 2000, scheme, initial=initial)
    model["grid"] |= {"nx": 5, "ny": 5, "lx": 5e3, "ly": 5e3}
    model["time"]["dt"] = 200
    simulation = simulation_of(model)
    volumes = snapshot_at(simulation, 0)["h"].sum(axis=(1, 2))
    for time in (200, 400, 2000):
        h = snapshot_at(simulation, time)["h"]
        assert h[0, 2, 2] > 0
        np.testing.assert_allclose(h.sum(axis=(1, 2)), volumes, rtol=1e-14)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_mirroring_the_basin_in_its_diagonal_mirrors_the_flow(scheme):
    def mirrored(item):
        if isinstance(item, dict):
            return (
                listed(np.transpose(item["values"])) if "values" in item else {k: mirrored(v) for k, v in item.items()}
            )
        return [*map(mirrored, item)] if isinstance(item, list) else item

    model = rough_layers(5, scheme)
    model["grid"]["walls"], model["time"]["duration"] = 0.5, 5000
    other = mirrored(model)
    for section, a, b in (("grid", "nx", "ny"), ("grid", "lx", "ly"), ("initial", "u", "v"), ("wind", "x", "y")):
        other[section][a], other[section][b] = other[section][b], other[section][a]
    other["coriolis"]["f0"] *= -1
    first, second = (snapshot_at(simulation_of(each)) for each in (model, other))
    for name, twin in (("h", "h"), ("u", "v")):
        np.testing.assert_allclose(first[name], second[twin].transpose(0, 2, 1), atol=1e-8)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_bands_threads_output_and_restarts_change_no_bit(scheme):
    def started(band_rows=None):
        model = double_gyre(scheme, 3, interfaces=[*OUTCROP, {"depth": 1000, "gravity": 0.005}])
        model["grid"] |= {"nx": 128, "ny": 64, "periodic": ["y"]}
        model["wind"]["x"] += " * cos(t / 1e5)"
        model["initial"] = {"interfaces": ["90 * sin(5 * x / lx) * sin(2 * pi * y / ly)", 0]}
        model |= {"interface_drag": {"type": "quadratic", "cd": 1e-3}, "tracers": {"dye": {"initial": "x / lx"}}}
        model |= {"interface_flux": {"type": "gent-mcwilliams", "diffusivity": 200}, "output": {"average_from": DAY}}
        return simulation_of(model, band_rows=band_rows)

    def results(simulation):
        end = simulation.observe(3 * DAY)
        return simulation.snapshot(end) | simulation.series(end) | simulation.averages(end) | simulation.metrics(end)

    first, resumed = started(), started()
    first.use_threads(2)
    series_at(first, 1.2345 * DAY)
    clock, arrays = first.checkpoint()
    resumed.restore(json.loads(json.dumps(clock)), arrays)
    unbroken = results(started())
    np.testing.assert_equal(results(resumed), unbroken)
    np.testing.assert_equal(results(first), unbroken)
    for name, values in snapshot_at(started(band_rows=7)).items():
        np.testing.assert_array_equal(values, unbroken[name])


@pytest.mark.parametrize("scheme", ["forward-backward", "semi-implicit"])
def test_the_budget_of_an_outcrop_closes_and_names_what_the_edge_creates(scheme):
    model = double_gyre(scheme, 360, interfaces=OUTCROP)
    model["time"]["dt"] = 600 if scheme == "forward-backward" else 1500  # so that the steps follow the thin film
    simulation = simulation_of(model)
    series = [series_at(simulation, day * DAY) for day in range(181, 360, 2)]
    metrics = final_metrics(simulation)
    assert snapshot_at(simulation)["h"][0].min() < 0.1
    assert metrics["energy_residual"] < 0.01
    assert 0 < metrics["mean_thin_layer_power"] < 0.1 * metrics["mean_wind_power"]
    for name in ("wind_power", "friction_power", "drag_power"):
        assert np.mean([each[name] for each in series]) == pytest.approx(metrics[f"mean_{name}"], rel=0.03)


def test_every_closure_enters_the_budget():
    model = rough_layers(1, "rk4", ["x"])
    model["time"] |= {"duration": 2 * DAY, "dt": 60}
    metrics = final_metrics(simulation_of(model))
    assert metrics["energy_residual"] < 1e-3
    assert all(metrics[f"mean_{name}_power"] < 0 for name in ("friction", "drag", "interface_drag", "interface_flux"))


def test_an_empty_layer_exerts_no_drag_and_takes_no_wind():
    sections = {"wind": {"x": 0.1}, "drag": {"type": "linear", "resistance": 1e-3}}
    model = channel([50, 50], [1.0, 0.02], DAY, interface_drag={"type": "linear", "resistance": 0.1}, **sections)
    model["interfaces"] = [{"depth": depth, "gravity": 0.02} for depth in (10, 500)]
    model["initial"] = {"interfaces": [10, 0]}
    u = snapshot_at(simulation_of(model))["u"][:, 0, 0]
    np.testing.assert_allclose(u, [0, 0.1 / 1025 / 1e-3 * (1 - np.exp(-1e-5 * DAY)), 0], rtol=1e-4)


def test_arakawa_and_lamb_s_form_stays_close_to_sadourny_s_beside_an_empty_layer():
    energies = [
        series_at(simulation_of(double_gyre("forward-backward", 90, advection=form)), 90 * DAY)["layer_kinetic_energy"]
        for form in ("sadourny", "arakawa-lamb")
    ]
    np.testing.assert_allclose(*energies, rtol=0.03)

"""Means in time, against exact solutions and against the state at every step."""

import json

import numpy as np
import pytest
import yaml

from gyresweep_solver.basin.diagnostics import means
from gyresweep_solver.basin.diagnostics.rings import stored_wavenumbers
from support.models import DAY, assert_same_fields, fields_at, final_metrics, run_of, simulation_of, small_gyre
from support.processes import ROOT
from support.rough import SCHEMES, random_fields, rough_model

FORCES = ("wind", "friction", "drag")
TENSOR = {"type": "veering", "cd": 3e-3, "angle": 25}


def averaged(model, start, **options):
    return simulation_of(model | {"output": {"average_from": start}}, **options)


def results_of(run):
    end = run.observe(run.timing.duration if hasattr(run, "timing") else 0.0)
    return run.metrics(end) | run.averages(end)


def totals_of(run, found):
    """What the maps and spectra add up to, under the names of the metrics that they should give."""
    domain = run.basin.domain
    spacing = stored_wavenumbers(domain)[1]
    totals = [(f"mean_{f}_power", np.nansum(found[f"mean_{f}_work"]) * domain.dx * domain.dy) for f in FORCES]
    totals.append(("mean_kinetic_energy", found["kinetic_energy_spectrum"].sum() * spacing))
    return [*totals, ("mean_friction_power", found["friction_spectrum"].sum() * spacing)]


@pytest.fixture
def uncorrected(monkeypatch):
    """The samples alone, so that sharing out their error cannot hide a fault."""
    monkeypatch.setattr(means, "_adding_up_to", lambda total, parts: parts)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("periodic", "tensor"), [([], False), (["x"], True), (["y"], False), (["x", "y"], True)])
def test_maps_and_spectra_add_up_to_the_means_of_every_step(scheme, periodic, tensor, request):
    model = rough_model(random_fields(3), scheme, periodic)
    model["drag"] += [TENSOR] * tensor
    model["time"] = {"duration": 6000, "dt": 5, "scheme": scheme}
    run = averaged(model, 1002, band_rows=4)
    found = results_of(run)
    for name, total in totals_of(run, found):
        assert total == pytest.approx(found[name], rel=1e-12), name
    request.getfixturevalue("uncorrected")
    for n, (name, total) in enumerate(totals_of(run, results_of(run))):
        assert total == pytest.approx(found[name], rel=2e-3 if n < 3 else 1e-2), name


def test_the_maps_are_those_of_the_state_at_every_step():
    model = rough_model(random_fields(5), periodic=["x"])
    model["time"] |= {"duration": 200 * 300}
    found, plain = results_of(averaged(model, 100 * 300, band_rows=3)), simulation_of(model)
    states = [plain.snapshot(plain.observe(300 * step)) for step in range(100, 201)]
    weights = np.array([0.5, *[1] * 99, 0.5])
    stacks = {name: np.array([state[name] for state in states]) for name in ("eta", "u", "v")}
    mean = {name: np.average(stack, 0, weights) for name, stack in stacks.items()}
    variance = {name: np.average((stack - mean[name]) ** 2, 0, weights) for name, stack in stacks.items()}
    for name, expected in mean.items():
        np.testing.assert_allclose(found[f"mean_{name}"], expected, atol=1e-13)
    np.testing.assert_allclose(found["eta_std"], np.sqrt(variance["eta"]))
    h = plain.basin.depth + mean["eta"]
    on_u = np.nan_to_num((h + np.roll(h, 1, 1)) / 2 * variance["u"][:, :-1])
    on_v = np.nan_to_num((h + np.roll(h, 1, 0)) / 2 * variance["v"][:-1])
    eddies = 1025 / 4 * (on_u + np.roll(on_u, -1, 1) + on_v + np.roll(on_v, -1, 0))
    np.testing.assert_allclose(found["eddy_kinetic_energy"], np.where(plain.basin.wet, eddies, np.nan))
    assert found["mean_eddy_kinetic_energy"] == pytest.approx(eddies.sum() * 10e3 * 7e3)


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_a_seiche_has_no_mean_and_its_exact_variance(precision):
    model = {
        "grid": {"nx": 50, "ny": 4, "lx": 50e3, "ly": 50e3},
        "layer": {"depth": 10, "gravity": 10, "density": 1000},
        "nonlinear": False,
        "initial": {"eta": "0.1 * cos(pi * x / lx)"},
        "time": {"duration": 2e5, "dt": 20, "precision": precision},  # twenty periods, in steps that hardly damp
    }
    run = averaged(model, 1e5)
    found, phase = results_of(run), np.pi * run.basin.domain.coordinates("centre")[0] / 50e3 * np.ones((4, 1))
    assert np.abs(found["mean_eta"]).max() < 1e-4
    np.testing.assert_allclose(found["eta_std"], 0.1 * np.abs(np.cos(phase)) / np.sqrt(2), rtol=1e-3)
    np.testing.assert_allclose(found["eddy_kinetic_energy"], 25 * np.sin(phase) ** 2, atol=0.05)
    assert found["mean_eddy_kinetic_energy"] == pytest.approx(found["mean_kinetic_energy"], rel=2e-3)
    assert found["kinetic_energy_spectrum"][1] * np.pi / 50e3 == pytest.approx(found["mean_kinetic_energy"])
    assert abs(found["drift"]) < 1e-3


@pytest.mark.usefixtures("uncorrected")
@pytest.mark.parametrize("time", [{"steady": True}, {"duration": 40 * DAY}])
def test_a_sheared_channel_has_its_exact_work_and_stress(time):
    """The wind's one mode, 0.1 sin(k y), is balanced by viscosity and drag."""
    model = {
        "grid": {"nx": 32, "ny": 32, "lx": 320e3, "ly": 320e3, "periodic": ["x", "y"]},
        "layer": {"depth": 100, "gravity": 0.01, "density": 1000},
        "wind": {"x": "0.1 * sin(4 * pi * y / ly)"},
        "friction": {"type": "laplacian", "viscosity": 3000},
        "drag": {"type": "linear", "resistance": 1e-3},
        "time": time,
    }
    run = averaged(model, 30 * DAY) if "duration" in time else run_of(model)
    found, k = results_of(run), 4 * np.pi / 320e3
    viscous = 100 * 3000 * (2 / 10e3 * np.sin(k * 5e3)) ** 2
    u = 1e-4 * np.sin(k * run.basin.domain.coordinates("u")[1]) / (viscous + 1e-3) * np.ones(32)
    np.testing.assert_allclose(found["mean_u"][:, 1:], u, rtol=1e-6)
    np.testing.assert_allclose(found["mean_bed_stress"], np.abs(u), rtol=1e-6)
    for force, resistance in zip(FORCES, (viscous + 1e-3, -viscous, -1e-3), strict=True):
        np.testing.assert_allclose(found[f"mean_{force}_work"], 1000 * resistance * u**2, rtol=1e-6)
    assert found["friction_spectrum"][4] * k / 4 == pytest.approx(found["mean_friction_power"], rel=1e-6)
    assert found["mean_transport"] == pytest.approx(100 * 10e3 * u[:8, 0].sum(), rel=1e-6)
    assert found["mean_transport_uncertainty"] < 1e-9 * found["mean_transport"]
    assert found["mean_eddy_kinetic_energy"] < 1e-20 * found["mean_kinetic_energy"]


@pytest.mark.usefixtures("uncorrected")
@pytest.mark.parametrize("walls", ["no-slip", "free-slip", {"west": 0, "north": 0}])
def test_viscosity_drains_every_scale_of_a_box(walls):
    model = small_gyre(nonlinear=False, time={"steady": True})
    model["grid"]["walls"] = walls
    found = results_of(run_of(model))
    assert found["friction_spectrum"].max() <= 0
    assert found["friction_spectrum"].sum() * np.pi / 400e3 == pytest.approx(found["mean_friction_power"])


@pytest.mark.parametrize("cells", [(1, 1), (1, 6), (6, 1)])
def test_a_grid_one_cell_wide_has_means_too(cells):
    grid = {"nx": cells[0], "ny": cells[1], "lx": 480e3, "ly": 400e3}
    run = averaged(small_gyre(grid=grid, wind={"x": 0.1, "y": 0.1}), DAY)
    found = results_of(run)
    for name, total in totals_of(run, found):
        assert total == pytest.approx(found[name]), name


def test_the_bed_takes_the_whole_wind_under_a_law_that_turns_the_stress():
    grid = {"nx": 4, "ny": 4, "lx": 40e3, "ly": 40e3, "periodic": ["x", "y"]}
    model = {"grid": grid, "layer": {"depth": 10, "gravity": 0.01}, "wind": {"x": 0.3, "y": -0.4}, "drag": TENSOR}
    found = results_of(averaged(model | {"time": {"duration": 4 * DAY, "scheme": "rk4"}}, 3 * DAY))
    np.testing.assert_allclose(found["mean_bed_stress"], 0.5, rtol=1e-6)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_averaging_and_output_change_nothing_else(scheme):
    model = small_gyre(time={"duration": 100 * DAY, "scheme": scheme})
    plain, quiet, watched = simulation_of(model), averaged(model, 50 * DAY), averaged(model, 50 * DAY)
    for time in np.linspace(0, 99 * DAY, 23):
        watched.series(watched.observe(time))
    assert_same_fields(fields_at(quiet), fields_at(plain))
    assert final_metrics(plain).items() < final_metrics(quiet).items()
    np.testing.assert_equal(results_of(watched), results_of(quiet))


def test_every_checkpoint_goes_on_to_the_same_bits_also_while_dt_shortens():
    model = small_gyre(wind={"x": "-1.5 * cos(pi * y / ly)"}, time={"duration": 12 * DAY})
    whole, saved = averaged(model, 0.7 * DAY), []

    def save():
        numbers, arrays = whole.checkpoint()
        saved.append((json.dumps(numbers), {name: array.copy() for name, array in arrays.items()}))

    whole.observe(12 * DAY, save)
    assert whole.clock.epoch > DAY
    for numbers, arrays in (saved[0], saved[len(saved) // 2], saved[-1]):
        resumed = averaged(model, 0.7 * DAY)
        resumed.restore(json.loads(numbers), arrays)
        np.testing.assert_equal(results_of(resumed), results_of(whole))


COLUMN = {"kind": "column", "grid": {"nz": 20, "depth": 50}, "eddy_viscosity": 0.01, "wind": {"x": 0.1}}


@pytest.mark.parametrize(("model", "start"), [(small_gyre(), None), (small_gyre(), 2 * DAY), (COLUMN, None)])
def test_drift_is_that_of_a_line_through_the_energy(model, start):
    model = model | {"time": {"duration": 10 * DAY}}
    run = run_of(model) if start is None else averaged(model, start)
    first = start or 5 * DAY
    times = first + (10 * DAY - first) * (np.arange(100) + 0.5) / 100
    series = [run.series(run.observe(time)) for time in times]
    energy = [each["kinetic_energy"] + each.get("potential_energy", 0) for each in series]
    expected = np.polyfit(times, energy, 1)[0] * (10 * DAY - first) / np.mean(energy)
    assert run.metrics(run.observe(10 * DAY))["drift"] == pytest.approx(expected, rel=0.01)


def test_the_third_year_of_mitgcms_gyre_without_drag():
    model = yaml.safe_load((ROOT / "examples/mitgcm-gyre.yaml").read_text())["model"]
    model |= {"drag": [], "time": {"duration": "1080 d", "precision": "float32"}}  # float64 differs by 2e-5
    assert results_of(averaged(model, "720 d"))["mean_transport"] == pytest.approx(32.303e6, rel=1e-3)

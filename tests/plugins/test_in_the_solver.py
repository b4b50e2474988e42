"""Every built-in plugin in real runs: each wall, land, uneven depth, dx != dy, fields, bands and both precisions."""

import numpy as np
import pytest

from support.kernels import LAWS, SCHEMES, WHOLE_STRESS, example, harness_for, is_biharmonic, kind_of
from support.models import (
    DAY,
    assert_same_fields,
    fields_at,
    final_fields,
    final_metrics,
    series_at,
    simulation_of,
    small_gyre,
)

FIELDS = ("viscosity", "resistance", "cd", "z0", "along", "cd_along", "n", "c", "eddy_viscosity")
GRIDS = [{"walls": "no-slip"}, {"walls": "free-slip"}, {"walls": 0.4, "periodic": ["x"]}, {"periodic": ["x", "y"]}]


def spinning_down(name, time=(), **grid):
    term = {key: f"{x} * (1 + x / lx)" if key in FIELDS else x for key, x in example(name).items()}
    return {
        "grid": {"nx": 18, "ny": 14, "lx": 180e3, "ly": 175e3, "land": "abs(x - 60e3) + abs(y - 90e3) < 22e3", **grid},
        "layer": {"depth": "100 * (1 + 0.3 * sin(2 * pi * x / lx) * cos(2 * pi * y / ly))", "gravity": 0.5},
        "coriolis": {"f0": 5e-5},
        "initial": {"u": "0.2 * sin(2 * pi * x / lx) * cos(2 * pi * y / ly)", "v": "0.2 * sin(2 * pi * y / ly)"},
        kind_of(name): term,
        "time": {"duration": DAY / 2, "dt": 120, **dict(time)},
    }


@pytest.mark.parametrize("name", SCHEMES + LAWS)
def test_it_steps_with_every_wall_and_explains_the_energy_that_is_lost(name):
    ends = []
    for grid in GRIDS:
        simulation = simulation_of(spinning_down(name, {"scheme": "rk4"}, **grid))
        metrics = final_metrics(simulation)
        assert metrics[f"mean_{kind_of(name)}_power"] < 0
        assert metrics["energy_residual"] < 1e-5
        ends.append(fields_at(simulation))
        assert_same_fields(final_fields(spinning_down(name, **grid)), ends[-1], tolerance=0.03)
    if name in SCHEMES:
        assert np.abs(ends[0].u - ends[1].u).max() > 1e-4, "no slip behaves as free slip"


@pytest.mark.parametrize("name", SCHEMES + LAWS)
def test_neither_bands_nor_single_precision_change_the_result(name):
    whole = final_fields(spinning_down(name, periodic=["x", "y"]))
    assert_same_fields(final_fields(spinning_down(name, periodic=["x", "y"]), band_rows=3), whole, tolerance=1e-11)
    single = final_fields(spinning_down(name, {"precision": "float32"}, periodic=["x", "y"]))
    assert single.u.dtype == np.float32
    assert_same_fields(single, whole, tolerance=1e-4)


@pytest.mark.parametrize("name", SCHEMES + LAWS)
def test_the_reported_power_is_the_work_of_the_force(name):
    simulation = simulation_of(spinning_down(name) | {kind_of(name): example(name)})
    basin, start = simulation.basin, fields_at(simulation, 0)
    harness = harness_for(name, basin)
    flow = harness.as_flow(start.u, start.v)
    work = basin.density * basin.domain.dx * basin.domain.dy * flow @ harness.forces(flow)
    assert series_at(simulation, 0)[f"{kind_of(name)}_power"] == pytest.approx(work, rel=1e-11)


@pytest.mark.parametrize("name", SCHEMES)
def test_the_torque_on_a_vortex_over_uneven_thickness(name):
    has_torque = name in ("laplacian", "gent", "biharmonic") or "vorticity-divergence" in name
    bump = "exp(-((x - lx / 2)**2 + (y - ly / 2)**2) / 30e3**2)"
    model = {
        "grid": {"nx": 48, "ny": 40, "lx": 480e3, "ly": 480e3},
        "layer": {"depth": f"500 + 300 * {bump} + 100 * x / lx", "gravity": 0.05},
        "initial": {"u": f"-1e-5 * (y - ly / 2) * {bump}", "v": f"1e-5 * (x - lx / 2) * {bump}"},
        "friction": example(name),
        "time": {"duration": DAY},
    }
    if name in WHOLE_STRESS:  # which may do no work on a vortex, and then sets no rate to compare with
        model["friction"] = [example(name), example("symmetric-stress")]
    series = series_at(simulation_of(model), 0)
    spin_down_rate = abs(series["friction_power"] / series["kinetic_energy"])
    share = abs(series["friction_torque"] / series["angular_momentum"]) / spin_down_rate
    assert share > 5e-3 if has_torque else share < 1e-12


@pytest.mark.parametrize("name", [name for name in SCHEMES if "viscosity" in example(name)])
def test_damping_time_and_munk_width(name):
    term = {key: value for key, value in example(name).items() if key in ("type", "rossby_limit")}
    wave = {
        "grid": {"nx": 4, "ny": 8, "lx": 80e3, "ly": 80e3, "periodic": ["x", "y"]},
        "layer": {"depth": 300},
        "initial": {"u": "0.1 * sin(pi * y / dy)"},
        "friction": term | {"damping_time": 3000},
        "time": {"duration": 3000, "scheme": "rk4"},
    }
    assert np.abs(final_fields(wave).u).max() == pytest.approx(0.1 / np.e, rel=1e-8)
    (term,) = simulation_of(small_gyre(friction=term | {"munk_width": 40e3})).basin.layer.friction
    assert term.values["viscosity"] == pytest.approx(2e-11 * 40e3 ** (5 if is_biharmonic(name) else 3))


@pytest.mark.parametrize("names", [["smagorinsky"], ["biharmonic-leith"], ["leith", "biharmonic-smagorinsky"] * 3])
def test_a_cap_keeps_any_coefficient_stable_and_is_reported(names):
    def run(coefficient):
        model = spinning_down(names[0], {"dt": "auto", "duration": 5 * DAY})
        model["layer"]["depth"] = "where(x < lx / 2, 30, 300)"
        model["initial"] = {"u": "0.03 * sin(pi * y / dy) * cos(pi * x / dx)"}
        simulation = simulation_of(model | {"friction": [example(name, coefficient=coefficient) for name in names]})
        energies = [series_at(simulation, day * DAY) for day in (0, 5)]
        start, end = (series["kinetic_energy"] + series["potential_energy"] for series in energies)
        return final_metrics(simulation)["capped_share"], end / start

    share, energy_left = run(1e7)
    assert share > 0.9
    assert energy_left < 0.1
    assert run(0.5)[0] == 0

"""Each law's stress as a vector, east + i north, against its equation and published values."""

import cmath
import csv
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit
from scipy.optimize import brentq

from gyresweep_plugins import elementary
from gyresweep_service.errors import SpecError
from support.kernels import LAWS, bed_stress, example
from support.models import fields_at, final_metrics, series_at, simulation_of, small_gyre

H, SPEED = 50.0, 0.5
FLOWS = [SPEED, SPEED * 1j, 0.3 + 0.4j, -0.4 + 0.3j, cmath.rect(SPEED, math.radians(225))]
NEUTRAL = (0.4 / math.log(2 / 1e-3)) ** 2
AT_TWO_METRES = {"z0": 1e-3, "height": 2}
WAVE_STRESS = 0.5 * 1.39 * (0.3 / (2 * math.pi / 8 * 1e-3)) ** -0.52 * 0.3**2
WAVES = {"wave_velocity": 0.3, "wave_period": 8}


def psi(s):
    if s >= 0:
        return -5 * s
    x = (1 - 16 * s) ** 0.25
    return 2 * math.log((1 + x) / 2) + math.log((1 + x * x) / 2) - 2 * math.atan(x) + math.pi / 2


@pytest.mark.parametrize(
    ("name", "values", "cd"),
    [
        ("linear", {"resistance": 1e-3}, 1e-3 / SPEED),
        ("quadratic", {"cd": 3e-3}, 3e-3),
        ("quadratic", {"cd": 3e-3, "background_speed": 1.2}, 3e-3 * 1.3 / SPEED),
        ("manning", {"n": 0.03}, 9.81 * 0.03**2 / H ** (1 / 3)),
        ("chezy", {"c": 65}, 9.81 / 65**2),
        ("log-law", AT_TWO_METRES, NEUTRAL),
        ("log-law", {"z0": 1e-3, "kappa": 0.41}, (0.41 / (math.log(H / 1e-3) - 1)) ** 2),
        ("log-law", {"grain_size": 0.5e-3, "height": 1}, (0.4 / math.log(24000)) ** 2),
        ("log-law", {"z0": 10, "height": 0.01}, 0.16),
        ("log-law", {**AT_TWO_METRES, "cd_min": 0.01}, 0.01),
        ("log-law", {**AT_TWO_METRES, "cd_min": 1e-4, "cd_max": 1e-3}, 1e-3),
        ("monin-obukhov", {**AT_TWO_METRES, "buoyancy_flux": 0}, NEUTRAL),
        ("monin-obukhov", {**AT_TWO_METRES, "obukhov_length": 10}, (0.4 / (math.log(2000) + 0.9995)) ** 2),
        (
            "monin-obukhov",
            {**AT_TWO_METRES, "obukhov_length": -2},
            (0.4 / (math.log(2000) - psi(-1) + psi(-5e-4))) ** 2,
        ),
        ("grant-madsen", {**AT_TWO_METRES, **WAVES, "wave_velocity": 0}, NEUTRAL),
        ("soulsby", {**AT_TWO_METRES, **WAVES, "wave_velocity": 0}, NEUTRAL),
        (
            "soulsby",
            {**AT_TWO_METRES, **WAVES},
            NEUTRAL * (1 + 1.2 * (WAVE_STRESS / (WAVE_STRESS + NEUTRAL * SPEED**2)) ** 3.2),
        ),
    ],
)
def test_the_stress_lies_along_the_flow_with_the_right_coefficient(name, values, cd):
    for flow in FLOWS:
        assert bed_stress(name, flow, H, **values) == pytest.approx(cd * SPEED * flow, rel=1e-12)


@pytest.mark.parametrize("flow", FLOWS)
@pytest.mark.parametrize("sign", [1, -1, 0])
def test_the_laws_that_turn_the_stress(flow, sign):
    f, axis = sign * 1e-4, cmath.rect(1, math.radians(25))
    turned = 3e-3 * SPEED * flow * axis**sign
    assert bed_stress("veering", flow, f=f, cd=3e-3, angle=25) == pytest.approx(turned, rel=1e-12)
    ekman = math.sqrt(0.02 * abs(f) / 2) * (1 + sign * 1j) * flow
    assert bed_stress("ekman", flow, f=f, eddy_viscosity=0.02) == pytest.approx(ekman, rel=1e-12)
    tensor = SPEED * axis * complex(1e-3 * (flow / axis).real, 6e-3 * (flow / axis).imag)
    assert bed_stress("tensor", flow, f=f, cd_along=1e-3, cd_across=6e-3, angle=25) == pytest.approx(tensor, rel=1e-12)


@pytest.mark.parametrize("name", LAWS)
def test_water_at_rest_feels_no_stress(name):
    values = example(name)
    assert bed_stress(values.pop("type"), 0j, **values) == 0


def friction_velocity(speed, flux):
    return abs(bed_stress("monin-obukhov", speed * (0.6 + 0.8j), z0=1e-3, height=5, buoyancy_flux=flux)) ** 0.5


def test_monin_obukhov_under_a_stabilising_flux():
    assert psi(-1) == pytest.approx(1.116232, abs=1e-6)
    assert friction_velocity(0.2, -1e-8) == pytest.approx(0.00925574, rel=1e-6)
    held = 2 / 3 * 0.4 / math.log(5000)
    for speed in (1e-6, 0.05, 0.0914554):
        assert friction_velocity(speed, -1e-8) == pytest.approx(held * speed, rel=1e-12)
    assert 1 + 1e-4 < friction_velocity(0.0914556, -1e-8) / (held * 0.0914556) < 1 + 1e-2


@settings(max_examples=40)
@given(log_speed=st.floats(-6, 1), log_flux=st.floats(-12, -4))
def test_monin_obukhov_under_convection_solves_its_profile(log_speed, log_flux):
    def misfit(u_star):
        length = -(u_star**3) / (0.4 * 10**log_flux)
        return u_star / 0.4 * (math.log(5000) - psi(5 / length) + psi(1e-3 / length)) - 10**log_speed

    root = brentq(misfit, 1e-8, 10, xtol=1e-20, rtol=1e-13)
    assert friction_velocity(10**log_speed, 10**log_flux) == pytest.approx(root, rel=1e-10)


def rows_from_roms():
    lines = Path(__file__).with_name("madsen94.csv").read_text().splitlines()[1:]
    return [{key: float(value) for key, value in row.items()} for row in csv.DictReader(lines)]


@pytest.mark.parametrize("row", rows_from_roms())
@pytest.mark.parametrize("heading", [0, 130])
def test_grant_madsen_matches_roms(row, heading):
    flow = cmath.rect(row["ucr"], math.radians(heading))
    waves = {"wave_velocity": row["ubr"], "wave_period": row["T"], "wave_direction": heading + row["phi_deg"]}
    stress = bed_stress("grant-madsen", flow, z0=row["kN"] / 30, height=row["zr"], kappa=0.41, **waves)
    assert stress == pytest.approx(row["Cd"] * row["ucr"] * flow, rel=1e-4)


def test_grant_madsen_tends_to_the_log_law_as_the_waves_die():
    orbital = np.geomspace(0.05, 1e-9, 25)
    stress = np.array(
        [bed_stress("grant-madsen", 0.5, **AT_TWO_METRES, wave_velocity=x, wave_period=8) for x in orbital]
    )
    excess = stress.real / (NEUTRAL * 0.25) - 1
    assert np.all(excess > -1e-8)
    assert np.all(np.diff(excess) < 1e-8)
    assert excess[-1] < 1e-7


@pytest.mark.parametrize(
    ("drag", "complaint"),
    [
        ({"type": "log-law", "z0": 1e-3, "cd_min": 0.1, "cd_max": 0.01}, "cd_min: is above cd_max"),
        ({"type": "log-law", "z0": 1e-3, "grain_size": 1e-3}, "grain_size: clashes with z0"),
        ({"type": "monin-obukhov", "z0": 1e-3}, "obukhov_length: is missing.*or give buoyancy_flux"),
        ({"type": "monin-obukhov", "z0": 1e-3, "obukhov_length": 0}, "obukhov_length: cannot be 0"),
        ({"type": "veering", "cd": 1e-3, "angle": 90}, "angle: must be at least 0 and below 90"),
    ],
)
def test_bad_parameters_are_named(drag, complaint):
    with pytest.raises(SpecError, match=complaint):
        simulation_of(small_gyre(drag=drag))


STIFF = [
    {"type": "tensor", "cd_along": 1, "cd_across": 100, "angle": 30},
    {"type": "tensor", "cd_along": 0, "cd_across": 100, "angle": 45},
    {"type": "veering", "cd": 100, "angle": 40},
    {"type": "veering", "cd": 100, "angle": 89},
    {"type": "ekman", "eddy_viscosity": "200 / abs(f0)"},
    [{"type": "veering", "cd": 100, "angle": 80}, {"type": "linear", "resistance": 1e-3}, example("tensor")],
]


@pytest.mark.parametrize("drag", STIFF)
@pytest.mark.parametrize("precision", ["float64", "float32"])
@pytest.mark.parametrize("rough", [0, 1])
def test_stiff_matrix_drag_only_ever_takes_energy(drag, precision, rough):
    """Resistance times dt over h is 100 or more at the start.

    Rotation is kept tiny, since its extrapolation in time makes blips of its own when a flow stops at once.
    """
    model = {
        "grid": {"nx": 10, "ny": 8, "lx": 100e3, "ly": 90e3, "periodic": ["x", "y"]},
        "layer": {"depth": f"10 + {4 * rough} * sin(x * y)", "gravity": 1e-9},
        "coriolis": {"f0": -1e-10},
        "initial": {"u": f"0.3 + {rough} * sin(x + y * y)", "v": f"0.1 + {rough} * cos(x * x + y)"},
        "nonlinear": False,
        "drag": drag,
        "time": {"duration": 4000, "dt": 100, "precision": precision},
    }
    simulation = simulation_of(model)
    series = [series_at(simulation, 100 * step) for step in range(41)]
    energy = np.array([now["kinetic_energy"] + now["potential_energy"] for now in series])
    assert np.all(np.diff(energy) <= 1e-6 * energy[0])
    assert energy[-1] < 0.99 * energy[0]


@pytest.mark.parametrize("drag", [*STIFF, {"type": "veering", "cd": 0.01, "angle": 89}])
def test_matrix_drag_does_not_feed_gravity_waves_at_the_longest_step(drag):
    model = {
        "grid": {"nx": 10, "ny": 8, "lx": 100e3, "ly": 90e3, "periodic": ["x"], "land": "sin(x * y) > 0.95"},
        "layer": {"depth": "10 + 4 * sin(x * y)"},
        "coriolis": {"f0": -1e-4},
        "initial": {"u": "0.3 + sin(x + y * y)", "v": "0.1 + cos(x * x + y)"},
        "nonlinear": False,
        "drag": drag,
        "time": {"duration": 1e7},
    }
    simulation = simulation_of(model)
    series = [series_at(simulation, time) for time in (0, 3e4, 1e5, 1e6, 1e7)]
    energy = np.array([now["kinetic_energy"] + now["potential_energy"] for now in series])
    assert np.all(np.diff(energy) <= 1e-12 * energy[0])


def test_a_stiff_axis_does_not_slow_the_flow_along_the_other():
    model = {
        "grid": {"nx": 4, "ny": 4, "lx": 400e3, "ly": 400e3, "periodic": ["x", "y"]},
        "layer": {"depth": 10, "gravity": 0.1, "density": 1000},
        "wind": {"x": 0.1, "y": 0.1},
        "drag": {"type": "tensor", "cd_along": 0, "cd_across": 100, "angle": 45},
        "time": {"duration": 2e4, "dt": 1000},
    }
    simulation = simulation_of(model)
    np.testing.assert_allclose(fields_at(simulation).u, 0.1 / 1000 / 10 * 2e4, rtol=1e-9)
    assert final_metrics(simulation)["energy_residual"] < 1e-9


@pytest.mark.parametrize("f", [1e-4, -1e-4])
@pytest.mark.parametrize("eddy_viscosity", [0.5, 2e4])
def test_wind_against_ekman_drag_settles_at_the_exact_balance_however_stiff(f, eddy_viscosity):
    model = {
        "grid": {"nx": 4, "ny": 4, "lx": 400e3, "ly": 400e3, "periodic": ["x", "y"]},
        "layer": {"depth": 10, "gravity": 0.1, "density": 1000},
        "coriolis": {"f0": f},
        "wind": {"x": 0.1, "y": 0.05},
        "drag": {"type": "ekman", "eddy_viscosity": eddy_viscosity},
        "time": {"duration": 2e5, "dt": 1000},
    }
    end = fields_at(simulation_of(model))
    resistance = math.sqrt(eddy_viscosity * abs(f) / 2) * (1 + 1j * np.sign(f))
    assert complex(end.u[1, 1], end.v[1, 1]) == pytest.approx((1e-4 + 5e-5j) / (resistance + 10j * f), rel=1e-10)


def test_the_vectorised_log_and_exp_match_the_library():
    log, exp = njit(lambda x: elementary.log(x)), njit(lambda x: elementary.exp(x))
    for x in (*np.geomspace(1e-300, 1e300, 301), *np.linspace(0.5, 2, 301), 1 + 1e-12):
        assert log(x) == pytest.approx(math.log(x), rel=1e-15, abs=0)
    for x in (*np.linspace(-699, 699, 301), *np.linspace(-2, 2, 301)):
        assert exp(x) == pytest.approx(math.exp(x), rel=1e-15 * (1 + abs(x)), abs=0)

"""Ripples, and waves over any bed."""

import cmath
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from gyresweep_service.errors import SpecError
from gyresweep_solver.loading.registry import load
from support.kernels import LAWS, bed_stress
from support.models import run_of, simulation_of, small_gyre

SANDY = [name for name in LAWS if any(parameter.name == "grain_size" for parameter in load("drag", name).parameters)]
RIPPLES = {"grain_size": 5e-4, "ripple_height": 0.02, "ripple_length": 0.15}
FLOW = 0.3 + 0.4j


@pytest.mark.parametrize("name", SANDY)
def test_ripples_add_the_roughness_of_grant_and_madsen(name):
    others = load("drag", name).examples()
    del others["z0"]
    nikuradse = 2.5 * 5e-4 + 27.7 * 0.02 * (0.02 / 0.15)
    rippled = bed_stress(name, FLOW, **others, **RIPPLES)
    assert rippled == pytest.approx(bed_stress(name, FLOW, **others, z0=nikuradse / 30), rel=1e-12)
    flat = RIPPLES | {"ripple_height": 0, "ripple_length": 0}
    assert bed_stress(name, FLOW, **others, **flat) == bed_stress(name, FLOW, **others, grain_size=5e-4)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        *((name, {}) for name in SANDY),
        *(("monin-obukhov", {"buoyancy_flux": flux}) for flux in (-1e-6, 1e-6)),
        ("monin-obukhov", {"obukhov_length": -5}),
    ],
)
@pytest.mark.parametrize("speed", [0.01, 1.0])
def test_drag_levels_off_in_water_shallower_than_the_roughness(name, changes, speed):
    z0, given = 0.02, load("drag", name).examples()
    given = (given if not changes else {}) | changes | {"z0": z0}
    depths = math.e**2 * z0 * np.array([1e-4, 0.01, 1 / math.e, 0.999, 1.001, *np.geomspace(1.1, 100, 12)])
    cd = np.array([abs(bed_stress(name, speed + 0j, h, **given)) for h in depths]) / speed**2
    assert np.isfinite(cd).all()
    np.testing.assert_allclose(cd[:4], cd[0], rtol=1e-12)
    assert cd[4] == pytest.approx(cd[0], rel=0.01)
    assert (np.diff(cd[3:]) < 0).all()
    if name == "log-law":
        assert cd[0] == pytest.approx(0.4**2)


def test_a_field_of_ripples_slows_each_row_to_its_own_balance():
    drag = {"type": "log-law", **RIPPLES, "ripple_height": "where(y < ly / 2, 0.03, 0)"}
    model = small_gyre(drag=drag, friction="none", coriolis={}, wind={"x": 0.1}, layer={"depth": 20}, nonlinear=False)
    model["grid"] |= {"nx": 2, "ny": 4, "periodic": ["x"]}
    model["initial"], model["time"] = {"u": 0.2}, {"steady": True}
    z0 = 2.5 * 5e-4 / 30 + 27.7 / 30 * np.array([0.03, 0.03, 0, 0]) ** 2 / 0.15
    exact = math.sqrt(0.1 / 1025) / 0.4 * (np.log(20 / z0) - 1)
    np.testing.assert_allclose(run_of(model).observe(0).u[:, 0], exact, rtol=1e-6)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"ripple_length": None}, "ripple_length: is missing; give both"),
        ({"ripple_height": None}, "ripple_height: is missing; give both"),
        ({"ripple_height": "x / lx"}, "ripple_height: is above ripple_length"),
        ({"ripple_length": 0}, "ripple_height: is above ripple_length"),
        ({"ripple_height": -0.01}, "ripple_height: must be at least 0"),
    ],
)
def test_bad_ripples_are_named(change, complaint):
    with pytest.raises(SpecError, match=complaint):
        simulation_of(small_gyre(drag={"type": "log-law", **RIPPLES, **change}))


@pytest.mark.parametrize("z0", [1e-4, 0.029, 0.031, 0.1, 0.3, 2])
def test_grant_madsen_falls_steadily_to_the_log_law_over_any_bed(z0):
    log_law = bed_stress("log-law", FLOW, z0=z0, height=1)
    orbital = np.array([1e-2, 1e-3, 1e-5, 1e-8, 1e-11, 0])
    waves = [bed_stress("grant-madsen", FLOW, z0=z0, height=1, wave_velocity=x, wave_period=8) for x in orbital]
    excess = np.abs(np.array(waves) / log_law) - 1
    assert np.all(np.diff(excess) < 0)
    assert np.all(np.abs(excess) < 10 * orbital + 1e-13)


def madsen(speed, orbital, omega, z0, z, angle):
    """Cd and the excursion, by a bracketed search for mu in the equations as Madsen (1994) numbers them."""

    def state(mu):
        c_mu = math.sqrt(1 + 2 * mu * abs(math.cos(angle)) + mu * mu)  # 27
        x = c_mu * orbital / (30 * z0 * omega)
        fit = 7.02 * x**-0.078 - 8.82 if x <= 100 else 5.61 * x**-0.109 - 7.30  # 32, 33
        wave_stress = 0.5 * c_mu * (math.exp(fit) if x > 0.352 else 0.3) * orbital**2  # 29
        peak = math.sqrt(c_mu * wave_stress)  # 26
        delta = min(0.8 * peak / omega if x >= 8 else 30 * z0, 0.9 * z)  # 36
        outer, inner = math.log(z / delta), math.log(delta / z0)
        u_star = peak / 2 * outer / inner * (math.sqrt(1 + 1.6 * inner / outer**2 * speed / peak) - 1)  # 38
        return u_star**2 / wave_stress, (u_star / speed) ** 2, x

    return state(brentq(lambda mu: state(mu)[0] - mu, 0, 1e6, xtol=1e-14))[1:]


@settings(max_examples=60)
@given(st.floats(-2, 0.3), st.floats(-3, 0.3), st.floats(3, 20), st.floats(-5, -0.5), st.floats(0, 2), st.floats(0, 7))
def test_grant_madsen_solves_madsens_equations(log_speed, log_orbital, period, log_z0, log_z, angle):
    speed, orbital, z0, z = 10.0 ** np.array([log_speed, log_orbital, log_z0, log_z])
    cd, excursion = madsen(speed, orbital, 2 * math.pi / period, z0, z, angle)
    assume(abs(excursion / 100 - 1) > 0.02 and abs(excursion / 8 - 1) > 0.05)  # the equations jump there
    flow = cmath.rect(speed, angle)
    stress = bed_stress("grant-madsen", flow, z0=z0, height=z, wave_velocity=orbital, wave_period=period)
    assert stress == pytest.approx(cd * speed * flow, rel=1e-4)


def test_the_mean_stress_of_soulsby_does_not_depend_on_the_direction_of_the_waves():
    waves = {"z0": 1e-3, "wave_velocity": 0.3, "wave_period": 8}
    assert len({bed_stress("soulsby", FLOW, **waves, wave_direction=angle) for angle in (0, 53, 143)}) == 1

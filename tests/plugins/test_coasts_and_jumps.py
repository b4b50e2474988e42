"""Steady flows with exact solutions: along a slanted coast, and across a jump in viscosity."""

import numpy as np
import pytest

from gyresweep_solver import Parameter, friction_scheme, points
from gyresweep_solver import stencils as s
from gyresweep_solver.basin.description import Basin, Domain, Layer, Term
from gyresweep_solver.checker import check
from gyresweep_solver.checker.harness import PluginHarness
from support.kernels import harness_for
from support.models import DAY, listed, run_of, simulation_of

WIDTH = 200e3


def mean_speed_in_a_slanted_channel(friction, walls, cells=36):
    """At 45 degrees. Wind and drag alone balance at 0.2 m/s, and sqrt(nu H / r) is half the width."""
    j, i = np.indices((cells, cells))
    side = WIDTH * 2**0.5 * cells / (cells - 4)
    grid = {"nx": cells, "ny": cells, "lx": side, "ly": side, "periodic": ["x", "y"], "walls": walls}
    model = {
        "grid": grid | {"land": listed((i - j) % cells >= cells - 4)},
        "layer": {"depth": 500, "density": 1000},
        "nonlinear": False,
        "wind": {"x": 0.02 / 2**0.5, "y": 0.02 / 2**0.5},
        "friction": friction,
        "drag": {"type": "linear", "resistance": 1e-4},
        "time": {"steady": True},
    }
    run = run_of(model)
    return 2**0.5 * run.observe(0).u[:, :-1][run.basin.wet_u[:, :-1]].mean()


@pytest.mark.parametrize(
    ("name", "viscosity"), [("vorticity-divergence", 2e3), ("biharmonic-vorticity-divergence", 2e13)]
)
def test_free_slip_holds_on_a_slanted_coast(name, viscosity):
    speed = mean_speed_in_a_slanted_channel({"type": name, "viscosity": viscosity}, "free-slip")
    assert speed == pytest.approx(0.2, rel=1e-8)


def test_no_slip_holds_there_too_and_a_stress_form_gives_it_for_free_slip():
    exact = 0.2 * (1 - np.tanh(1))
    no_slip = mean_speed_in_a_slanted_channel({"type": "vorticity-divergence", "viscosity": 2000}, "no-slip", 64)
    assert no_slip == pytest.approx(exact, rel=0.02)
    held_back = mean_speed_in_a_slanted_channel({"type": "symmetric-stress", "viscosity": 2000}, "free-slip", 64)
    assert held_back == pytest.approx(exact, rel=0.05)


def force_on_a_shear_with_one_stress(harness, viscosity):
    """In the middle, over that at the walls. u is the exact integral of a stress of 1 over the viscosity."""
    u = np.cumsum(1 / viscosity) - 0.5 / viscosity
    force = harness.forces(np.where(harness.is_u, u[harness.j], 0.0))
    return np.abs(force[(harness.j > 1) & (harness.j < len(u) - 2)]).max() / np.abs(force).max()


JUMP = np.repeat([10.0, 1000.0], 5)
CHANNEL = Basin(
    domain=Domain(4, 10, 40e3, 100e3, (True, False)), layer=Layer(h_rest=np.full((10, 4), 500.0), gravity=1)
)
SECOND_ORDER = ["gent", "schar-smith", "symmetric-stress", "transport-laplacian", "general-stress"]


@pytest.mark.parametrize(
    ("name", "fields", "others"),
    [
        *((name, ["viscosity"], {}) for name in [*SECOND_ORDER, "vorticity-divergence"]),
        ("smagorinsky", ["background"], {"coefficient": 0}),
        ("anisotropic", ["across"], {"along": 300, "angle": 0}),
        ("anisotropic", ["along"], {"across": 300, "angle": 45}),
        ("anisotropic", ["along", "across"], {"angle": 20}),
    ],
)
def test_a_steady_shear_across_a_jump_in_viscosity_is_exact(name, fields, others):
    harness = harness_for(name, CHANNEL, **dict.fromkeys(fields, JUMP[:, np.newaxis]), **others)
    assert force_on_a_shear_with_one_stress(harness, JUMP) < 1e-12


@pytest.mark.parametrize("name", ["biharmonic-stress", "biharmonic-symmetric", "biharmonic-vorticity-divergence"])
def test_each_pass_of_a_biharmonic_scheme_is_exact_across_a_jump(name):
    harness = harness_for(name, CHANNEL, viscosity=1e6 * JUMP[:, np.newaxis] ** 2)
    assert force_on_a_shear_with_one_stress(harness, JUMP) < 1e-12


@friction_scheme(
    parameters=[
        Parameter("nu", unit="m2/s", meaning="viscosity", example=500, field=True),
        Parameter("rate", unit="1/s", meaning="damping rate", example=1e-6, field=True),
    ],
    max_rate=lambda params, scales: params.nu * scales.wavenumber_squared * scales.h_ratio + params.rate,
    work=["tension", "shear"],
)
def outsiders(state, grid, params, work, force):
    for p in points(grid, margin=1):
        work.tension[p] = params.nu.centre[p] * state.h[p] * s.tension_at_centre(state.u, state.v, grid, p)
        work.shear[p] = params.nu.corner[p] * state.h_corner[p] * s.shear_at_corner(state.u, state.v, grid, p)
    s.add_stress_divergence(force, work.tension, work.shear, grid)
    for p in points(grid):
        force.u[p] -= params.rate.u[p] * s.mean_at_u(state.h, p) * state.u[p]
        force.v[p] -= params.rate.v[p] * s.mean_at_v(state.h, p) * state.v[p]


@pytest.mark.parametrize(("nu", "at_the_jump"), [(JUMP, 2 / (1 / 10 + 1 / 1000)), (JUMP - 10, 0), (JUMP - 20, 485)])
def test_only_viscosities_that_keep_their_sign_take_the_harmonic_mean(nu, at_the_jump):
    harness = PluginHarness(Term("own", outsiders, {"nu": nu[:, np.newaxis], "rate": JUMP[:, np.newaxis]}), CHANNEL)
    corners = [
        harness.layout.interior(harness.compiled.field(f"params.{name}.corner"))[5, 1] for name in ("nu", "rate")
    ]
    assert corners == pytest.approx([at_the_jump, 505])


def test_the_checker_blames_the_coast_only_for_what_the_coast_does():
    assert check(outsiders, nu=0).slips_on_slanted_coasts
    report = check(outsiders)
    assert (report.slips_on_slanted_coasts, report.sound) == (False, True)


def test_a_viscosity_that_is_not_a_member_is_refused():
    with pytest.raises(ValueError, match="'nu' is named as a viscosity"):
        friction_scheme(parameters=[], max_rate=lambda *_: 0, viscosities=["nu"])(outsiders.kernel)


@pytest.mark.parametrize("name", ["smagorinsky", "biharmonic-smagorinsky"])
@pytest.mark.parametrize(("walls", "share"), [("no-slip", 2 / 8), ("free-slip", 0)])
def test_a_cap_that_binds_only_at_corners_is_counted(name, walls, share):
    """A uniform flow is sheared only at a no-slip wall, and the cells beside it see 0.71 of the corners' viscosity."""
    model = {
        "grid": {"nx": 4, "ny": 8, "lx": 40e3, "ly": 80e3, "periodic": ["x"], "walls": walls},
        "layer": {"depth": 100, "gravity": 0.01},
        "initial": {"u": 1},
        "time": {"duration": DAY, "dt": 100},
    }
    at_the_cap = 0.5 / 100 / 8 * np.pi**2 / (2 / 10e3)
    simulation = simulation_of(model | {"friction": {"type": name, "coefficient": (1.2 * at_the_cap) ** 0.5}})
    assert simulation._budgets.measure(0)["capped_share"] == share

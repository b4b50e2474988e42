"""The conversions as the page prints them, against what each model's source computes from the same setting."""

import math
import re

import numpy as np
import pytest

from gyresweep_solver.basin.description import Basin, Domain, Layer, Walls
from support.kernels import bed_stress, harness_for
from support.processes import ROOT

PAGE = (ROOT / "docs/other-models.md").read_text()
DX, DY, NY, DEPTH, DT = 7e3, 10e3, 64, 500.0, 600.0
L2 = 2 * DX**2 * DY**2 / (DX**2 + DY**2)
NEMO_L2 = (2 * DX * DY / (DX + DY)) ** 2


def converted(row_text, **settings):
    """Our parameters, by the formulas of the one row that holds `row_text`."""
    (row,) = [line for line in PAGE.splitlines() if line.startswith("|") and row_text in line]
    names = {"pi": math.pi, "sqrt": math.sqrt, "dx": DX, "dy": DY, "L": L2**0.5, "dt": DT, "depth": DEPTH, **settings}
    return {key: eval(formula, names) for key, formula in re.findall(r"`(\w+)` = `([^`]+)`", row)}


def force_on(name, u, v=0.0, walls=None, dx=DX, **values):
    ny, nx = u.shape
    domain = Domain(nx, ny, nx * dx, ny * DY, (True, walls is None), walls or Walls())
    harness = harness_for(name, Basin(domain=domain, layer=Layer(h_rest=np.full(u.shape, DEPTH), gravity=1)), **values)
    force_u, force_v = harness.as_fields(harness.forces(harness.as_flow(u, v + 0 * u)) / DEPTH)
    return force_u[:, :nx], force_v[:ny]


def to_corner(u):
    return (u - np.roll(u, 1, 0)) / DY


def to_face(corner):
    return (np.roll(corner, -1, 0) - corner) / DY


JET = np.sin(2 * np.pi * (np.arange(NY)[:, np.newaxis] + 0.3) / NY) * np.ones(4)
SHEAR = np.abs(to_corner(JET))
GRADIENTS = np.array([to_face(to_corner(JET)), np.roll(to_face(to_corner(JET)), 1, 0)])  # each side of a corner
FULL_LEITH = np.sqrt(0.25 * (GRADIENTS**2).sum(0))
PI = math.pi
VISCOSITIES = [
    ("symmetric-stress", "| `viscAhGrid`", {"viscAhGrid": 0.01}, 0.01 * 0.25 * L2 / DT),
    ("smagorinsky", "| `viscC2smag`", {"viscC2smag": 2.2}, (2.2 / PI) ** 2 * L2 * SHEAR),
    ("biharmonic-smagorinsky", "| `viscC4smag`", {"viscC4smag": 3}, 0.125 * (3 / PI) ** 2 * L2**2 * SHEAR),
    ("leith", "| `viscC2leith` ", {"viscC2leith": 2}, (2 / PI) ** 3 * L2**1.5 * FULL_LEITH),
    ("biharmonic-leith", "| `viscC4leith` ", {"viscC4leith": 2}, 0.125 * (2 / PI) ** 3 * L2**2.5 * FULL_LEITH),
    ("symmetric-stress", "| `KH_VEL_SCALE`", {"KH_VEL_SCALE": 0.01}, 0.01 * L2**0.5),
    ("biharmonic-symmetric", "| `AH_VEL_SCALE`", {"AH_VEL_SCALE": 0.01}, 0.01 * L2**1.5),
    ("smagorinsky", "| `SMAG_LAP_CONST`", {"SMAG_LAP_CONST": 0.15}, 0.15 * L2 * SHEAR),
    ("biharmonic-smagorinsky", "| `SMAG_BI_CONST`", {"SMAG_BI_CONST": 0.06}, 0.06 * L2**2 * SHEAR),
    ("symmetric-stress", "rn_Lv / 2", {"rn_Uv": 0.1, "rn_Lv": 1e4}, 500),
    ("biharmonic-symmetric", "the same, bilaplacian", {"rn_Uv": 0.12, "rn_Lv": 1e4}, 1e10),
    ("smagorinsky", "`rn_csmc`, Laplacian", {"rn_csmc": 3.5}, (3.5 / PI) ** 2 * NEMO_L2 * SHEAR),
    ("biharmonic-smagorinsky", "`rn_csmc`, bilap", {"rn_csmc": 3.5}, (3.5 / PI) ** 2 * NEMO_L2**2 / 8 * SHEAR),
    ("smagorinsky", "`UV_SMAGORINSKY` with `UV_VIS2`", {}, 0.1 * DX * DY * np.sqrt(0.5 * SHEAR**2)),
    ("biharmonic-smagorinsky", "`UV_SMAGORINSKY` with `UV_VIS4`", {}, (DX * DY) ** 2 / 12 * np.sqrt(0.5 * SHEAR**2)),
]


def assert_viscosity(name, values, viscosity, tolerance=1e-9):
    def stress_of(u, weight):
        return to_face(weight * to_corner(u))

    twice = -stress_of(stress_of(JET, viscosity**0.5), viscosity**0.5)
    expected = twice if "biharmonic" in name else stress_of(JET, viscosity)
    values |= {"divergence_coefficient": 0} if "leith" in name else {}
    assert np.linalg.norm(force_on(name, JET, **values)[0] - expected) < tolerance * np.linalg.norm(expected)


@pytest.mark.parametrize(("name", "row", "setting", "viscosity"), VISCOSITIES, ids=[case[1] for case in VISCOSITIES])
def test_a_jet_feels_the_other_models_viscosity(name, row, setting, viscosity):
    assert_viscosity(name, converted(row, **setting), viscosity)


def test_the_leith_viscosity_of_mom6_for_a_resolved_jet():
    """It averages the gradient and we its square, which differ where the gradient passes zero."""
    viscosity = 2 * L2**1.5 * np.abs(GRADIENTS.mean(0)) / PI**3
    assert_viscosity("leith", converted("| `LEITH_LAP_CONST`", LEITH_LAP_CONST=2), viscosity, tolerance=0.1)


def test_the_time_scale_of_mom6():
    ours = converted("| `AH_TIME_SCALE`", AH_TIME_SCALE=3e6, L=DY)
    assert ours["viscosity"] == pytest.approx(DY**4 / 3e6)
    two_cell_wave = (-1.0) ** np.arange(8)[:, np.newaxis] * np.ones(4)
    force = force_on("biharmonic-symmetric", two_cell_wave, dx=DY, viscosity=ours["viscosity"])[0]
    np.testing.assert_allclose(force, -two_cell_wave / ours["damping_time"], rtol=1e-12)


@pytest.mark.parametrize(
    ("row", "setting", "jump_at_wall"),
    [
        ("`no_slip_sides`, ", {"sideDragFactor": 1.4}, 1.4),
        ("| `rn_shlat`", {"rn_shlat": 0.6}, 0.6),
        ("| `GAMMA2` ", {"GAMMA2": -0.5}, 1 - -0.5),  # a ghost point holds GAMMA2 times the velocity
    ],
)
def test_the_stress_on_a_wall(row, setting, jump_at_wall):
    walls = Walls(*[converted(row, **setting)["walls"]] * 5)
    force = force_on("symmetric-stress", np.ones((6, 4)), walls=walls, viscosity=300)[0]
    np.testing.assert_allclose(force[[0, -1]], -300 * jump_at_wall / DY**2, rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "row", "setting", "resistance"),
    [
        ("linear", "| `bottomDragLinear`", {"bottomDragLinear": 1e-3}, 1e-3),
        ("quadratic", "| `bottomDragQuadratic`", {"bottomDragQuadratic": 2e-3}, 2e-3 * 0.5),
        ("linear", "| `no_slip_bottom`", {"viscAr": 0.01}, 0.01 / (DEPTH / 2)),
        ("quadratic", "| `CDRAG`", {"CDRAG": 3e-3, "DRAG_BG_VEL": 0.1}, 3e-3 * math.sqrt(0.26)),
        ("linear", "`LINEAR_DRAG`", {"CDRAG": 3e-3, "DRAG_BG_VEL": 0.1}, 3e-4),
        ("linear", "| `ln_lin`", {"rn_Cd0": 1e-3, "rn_Uc0": 0.4}, 4e-4),
        ("quadratic", "| `ln_non_lin`", {"rn_Cd0": 1e-3, "rn_ke0": 2.5e-3}, 1e-3 * math.sqrt(0.25 + 2.5e-3)),
        ("log-law", "| `ln_loglayer`", {"rn_z0": 3e-3, "rn_Cd0": 2e-3, "rn_Cdmax": 0.1}, 2e-3 * 0.5),
        ("linear", "| `RDRG` ", {"RDRG": 3e-4}, 3e-4),
        ("quadratic", "| `RDRG2`", {"RDRG2": 3e-3}, 3e-3 * 0.5),
        (
            "log-law",
            "| `Zob`",
            {"Zob": 0.02, "vonKar": 0.41, "Cdb_min": 1e-6, "Cdb_max": 0.5},
            (0.41 / math.log(DEPTH / 2 / 0.02)) ** 2 * 0.5,
        ),
    ],
)
def test_the_bed_stress_of_one_level(name, row, setting, resistance):
    values = converted(row, **setting) | ({"height": DEPTH / 2} if name == "log-law" else {})
    assert bed_stress(name, 0.3 + 0.4j, DEPTH, **values) == pytest.approx(resistance * (0.3 + 0.4j), rel=1e-12)


def pop_stress(para, perp, angle):
    n1, n2 = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    turned, cross = 2 * (para - perp) * (n1 * n2) ** 2, (para - perp) * n1 * n2 * (n1**2 - n2**2)
    return [[(para + perp) / 2 - turned, cross], [cross, perp + turned]]


@pytest.mark.parametrize(
    ("row", "setting", "angle", "stress_per_strain"),
    [
        ("| POP", {"visc_para": 5000, "visc_perp": 600}, 0, pop_stress(5000, 600, 0)),
        ("| POP", {"visc_para": 5000, "visc_perp": 600}, 25, pop_stress(5000, 600, 25)),
        ("| MOM6", {"KH": 600, "KH_ANISO": 4400}, 0, [[600 + 4400, 0], [0, 600]]),
    ],
)
def test_anisotropic_viscosity(row, setting, angle, stress_per_strain):
    j, i = np.indices((NY, NY))
    kx, ky = 2 * np.pi / (NY * DX), 2 * np.pi / (NY * DY)
    at_u, at_v = np.sin(2 * np.pi * (i + j + 0.5) / NY), np.sin(2 * np.pi * (i + 0.5 + j) / NY)
    force = force_on("anisotropic", 0.3 * at_u, -0.2 * at_v, angle=angle, **converted(row, **setting))
    strain = np.array([[kx, -ky], [ky, kx]])
    expected = -strain.T @ stress_per_strain @ strain @ [0.3, -0.2]
    np.testing.assert_allclose(force, [expected[0] * at_u, expected[1] * at_v], atol=3e-3 * np.abs(expected).max())

"""Each scheme's force against its equation, differentiated spectrally, and against the schemes that it should equal."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gyresweep_solver.basin.description import Basin, Domain, Layer, Walls
from gyresweep_solver.basin.stepping.rates import RateEstimator
from gyresweep_solver.checker import small_basins
from gyresweep_solver.checker.declarations import fastest_rate
from gyresweep_solver.checker.responses import FlowResponse
from support.kernels import SCHEMES, WHOLE_STRESS, harness_for, is_biharmonic

LX, LY, H = 900e3, 600e3, 500.0
FIVE_CASES = ["laplacian", "gent", "transport-laplacian", "schar-smith", "symmetric-stress"]

# Its answer is (T, zeta, -zeta) of the middle cell.
LINEAR_NETWORK = {"A0": np.eye(27)[:, [13, 22, 22]] * [1, 1, -1], "b0": np.zeros(3)}


def smooth_fields(x, y):
    """u, v, h and a factor on the viscosity. Neither the strain nor the gradients in Leith's viscosity vanish."""
    a, b = 2 * np.pi * x / LX, 2 * np.pi * y / LY
    u, v = 0.3 * np.cos(a + b) + 0.02 * np.sin(b), 0.2 * np.sin(a + b) + 0.02 * np.cos(a)
    return u, v, H * (1 + 0.3 * np.sin(a) + 0.2 * np.cos(a - b)), 1 + 0.4 * np.cos(a) * np.sin(b)


def places(n):
    """Of u and of v."""
    x, y = np.meshgrid(np.arange(n) * LX / n, np.arange(n) * LY / n)
    return (x, y + LY / n / 2), (x + LX / n / 2, y)


@functools.cache
def continuum_forces(n, component):
    """Each scheme's whole force, where that component lies."""
    u, v, h, factor = smooth_fields(*places(n)[component])
    w, nu, big = np.array([u, v]), 500 * factor, 1e10 * factor
    k = 2j * np.pi * np.fft.fftfreq(n, 1 / n)
    length = np.sqrt(2 / ((n / LX) ** 2 + (n / LY) ** 2))

    def ddx(a):
        return np.fft.ifft(np.fft.fft(a, axis=-1) * k / LX, axis=-1).real

    def ddy(a):
        return np.fft.ifft(np.fft.fft(a, axis=-2) * k[:, None] / LY, axis=-2).real

    def lap(a):
        return ddx(ddx(a)) + ddy(ddy(a))

    def strain(w):
        return np.array([ddx(w[0]) - ddy(w[1]), ddy(w[0]) + ddx(w[1])])

    def div(s):
        return np.array([ddx(s[0]) + ddy(s[1]), ddx(s[1]) - ddy(s[0])])

    def twice(b):
        return -div(np.sqrt(b) * h * strain(div(np.sqrt(b) * h * strain(w)) / h))

    def rotational(weight, w):
        divergence, vorticity = weight * h * (ddx(w[0]) + ddy(w[1])), weight * h * (ddx(w[1]) - ddy(w[0]))
        return np.array([ddx(divergence) - ddy(vorticity), ddy(divergence) + ddx(vorticity)])

    smagorinsky = (3 / np.pi * length) ** 2 * np.hypot(*strain(w))
    vorticity, divergence = (2 / np.pi) ** 3 * (ddx(v) - ddy(u)), (2.2 / np.pi) ** 3 * (ddx(u) + ddy(v))
    leith = length**3 * np.sqrt(sum(ddx(a) ** 2 + ddy(a) ** 2 for a in (vorticity, divergence)))
    turn = np.array([[0.5, 0.75**0.5], [-(0.75**0.5), 0.5]])  # by twice 30 degrees
    turned = np.tensordot(turn, strain(w), 1)
    (t, s), zeta, area = strain(w), ddx(v) - ddy(u), LX * LY / n**2
    trace = h * (zeta**2 + s**2 + t**2) / 2
    return {
        "laplacian": h * nu * lap(w),
        "gent": ddx(nu * h * ddx(w)) + ddy(nu * h * ddy(w)),
        "transport-laplacian": div(nu * strain(h * w)),
        "schar-smith": div(nu * H * strain(w)),
        "symmetric-stress": div(nu * h * strain(w)),
        "general-stress": div(nu * H * (h / H) ** 1.5 * strain((h / H) ** -0.7 * w)),
        "biharmonic": -h * big * lap(lap(w)),
        "biharmonic-stress": -div(1e10 * H * lap(strain(w))),
        "biharmonic-symmetric": twice(big),
        "backscatter": twice(big),  # until it has gathered some energy
        "neural": -area * div(h * 3 * np.sqrt(zeta**2 + s**2 + t**2) * np.array([zeta, t])),
        "zanna-bolton": -area * (div(h * zeta * np.array([-s, t])) + np.array([ddx(trace), ddy(trace)])),
        "vorticity-divergence": rotational(nu, w),
        "biharmonic-vorticity-divergence": -rotational(np.sqrt(big), rotational(np.sqrt(big), w) / h),
        "smagorinsky": div((smagorinsky + (10 / n) ** 2 * nu) * h * strain(w)),
        "biharmonic-smagorinsky": twice(smagorinsky * length**2 / 8),
        "leith": div(leith * h * strain(w)),
        "biharmonic-leith": twice(leith * length**2 / 8),
        "anisotropic": div(h * np.tensordot(turn.T, np.array([4 * nu * turned[0], 300 * turned[1]]), 1)),
    }


def error_against_the_equation(name, n):
    at_u, at_v = places(n)
    *_, h, factor = smooth_fields(at_v[0], at_u[1])
    leith = {"coefficient": 2, "divergence_coefficient": 2.2}
    values = {
        "general-stress": {"viscosity": 500 * factor, "a_power": 1.5, "b_power": -0.7},
        "biharmonic-stress": {"viscosity": 1e10},
        "smagorinsky": {"coefficient": 3, "background": (10 / n) ** 2 * 500 * factor},  # both go as dx^2
        "biharmonic-smagorinsky": {"coefficient": 3},
        "leith": leith,
        "zanna-bolton": {"passes": 1},
        "neural": {"arrays": {"weights": LINEAR_NETWORK}},
        "biharmonic-leith": leith,
        "anisotropic": {"along": 2000 * factor, "across": 300, "angle": 30},
    }.get(name, {"viscosity": (1e10 if is_biharmonic(name) else 500) * factor})
    harness = harness_for(
        name, Basin(domain=Domain(n, n, LX, LY, (True, True)), layer=Layer(h_rest=h, gravity=1)), **values
    )
    force = harness.forces(harness.as_flow(smooth_fields(*at_u)[0], smooth_fields(*at_v)[1]))
    exact = harness.as_flow(continuum_forces(n, 0)[name][0], continuum_forces(n, 1)[name][1])
    return np.linalg.norm(force - exact) / np.linalg.norm(exact)


@pytest.mark.parametrize("name", SCHEMES)
def test_the_force_converges_to_its_equation_at_second_order(name):
    coarse, fine = (error_against_the_equation(name, n) for n in (96, 192))
    assert fine < 0.01
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.1)


def assert_same_force(basin, first, second):
    a, b = (FlowResponse(harness_for(name, basin, **values)).matrix for name, values in (first, second))
    np.testing.assert_allclose(a, b, rtol=0, atol=1e-13 * np.abs(b).max())


@pytest.mark.parametrize("name", [*FIVE_CASES[1:], "general-stress", "biharmonic-stress", "biharmonic-symmetric"])
def test_the_cases_of_each_order_agree_at_uniform_thickness(name):
    level, plain = np.full((9, 11), 321.0), "biharmonic" if "biharmonic" in name else "laplacian"
    for walls, wet in (
        (None, None),
        (small_basins.FREE_SLIP, None),
        (small_basins.MIXED, None),
        (Walls(), small_basins.coast_mask(11, 9)),
    ):
        assert_same_force(small_basins.make_basin(level, walls, wet), (name, {}), (plain, {}))


@pytest.mark.parametrize(
    ("general", "special"),
    [
        (("general-stress", {"a_power": 0, "b_power": 1}), "transport-laplacian"),
        (("general-stress", {"a_power": 0, "b_power": 0}), "schar-smith"),
        (("general-stress", {"a_power": 1, "b_power": 0}), "symmetric-stress"),
        (("anisotropic", {"along": 500, "across": 500, "angle": 37}), "symmetric-stress"),
        (("smagorinsky", {"coefficient": 0, "background": 500}), "symmetric-stress"),
        (
            ("biharmonic-leith", {"coefficient": 0, "divergence_coefficient": 0, "background": 1e10}),
            "biharmonic-symmetric",
        ),
    ],
)
def test_a_family_holds_its_special_cases(general, special):
    assert_same_force(
        small_basins.make_basin(small_basins.rough_depth(11, 9), small_basins.MIXED, small_basins.coast_mask(11, 9)),
        general,
        (special, {}),
    )


@pytest.mark.parametrize("name", [name for name in SCHEMES if name not in WHOLE_STRESS])
@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), spread=st.floats(0, 3), slip=st.floats(0, 1), aspect=st.floats(0.1, 10))
def test_the_bound_and_dissipation_hold_in_any_basin_with_any_fields(name, seed, spread, slip, aspect):
    rng = np.random.default_rng(seed)
    domain = Domain(8, 6, 80e3, 60e3 * aspect, tuple(rng.random(2) < 0.5), Walls(slip, 1, 0, 1, slip))
    depth, wet = H * np.exp(spread * rng.uniform(-1, 1, (6, 8))), rng.random((6, 8)) < rng.choice([0.8, 1])
    basin = Basin(domain=domain, layer=Layer(h_rest=depth, gravity=1), wet=wet)
    typical = (1e10 if is_biharmonic(name) else 500) * rng.uniform(rng.choice([0, 1]), 1, (6, 8))
    values = {"background" if "leith" in name or "smagorinsky" in name else "viscosity": typical}
    if name == "anisotropic":
        values = {"along": typical, "across": rng.choice([0.0, 900.0]), "angle": rng.uniform(0, 360, (6, 8))}
    if name == "general-stress":
        values |= {"a_power": rng.uniform(-4, 4), "b_power": rng.uniform(-4, 4)}
    harness = harness_for(name, basin, rate_cap=1e-5, **values)
    declared = RateEstimator(small_basins.with_friction(basin, harness.term)).of_initial_state().friction
    assert fastest_rate(harness) <= (declared + 1e-5 * harness.term.plugin.capped) * (1 + 1e-9)
    matrix = FlowResponse(harness).matrix
    if matrix is not None and name not in ("laplacian", "transport-laplacian", "general-stress", "biharmonic"):
        assert np.linalg.eigvalsh(matrix + matrix.T)[-1] <= 1e-13 * np.abs(matrix).max()

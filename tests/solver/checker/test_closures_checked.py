"""Schemes in NumPy, with memory, noise, weights or a wide reach, are judged by what they do."""

import numpy as np
import pytest

from gyresweep_solver import VISCOSITY_MAP, ArrayParameter, Memory, Parameter, array_scheme, friction_scheme, points
from gyresweep_solver import array_stencils as whole
from gyresweep_solver import stencils as s
from gyresweep_solver.checker import cases, check, correctness, declarations
from gyresweep_solver.checker.all_checks import term_for
from gyresweep_solver.checker.report import BUG_CHECKS, PHYSICS, PROPERTIES
from gyresweep_solver.checker.symmetry import check_symmetry
from gyresweep_solver.loading.registry import PluginError

pytestmark = pytest.mark.usefixtures("few_draws")


@pytest.fixture
def few_draws(monkeypatch):
    monkeypatch.setattr("gyresweep_solver.checker.symmetry._DRAWS", 48)


def bugs(report):
    found = {key for key in BUG_CHECKS if getattr(report, key) is False}
    assert report.sound == (not found)
    return found


def properties(report):
    return {key for key in PROPERTIES if getattr(report, key)}


def symmetry_of(term):
    return check_symmetry(term, term.plugin.examples(term.values))


def harmonic_rate(params, scales):
    return 500 * scales.wavenumber_squared * scales.h_ratio


def test_a_scheme_in_numpy_gets_the_verdicts_of_its_compiled_twin(report_on):
    @array_scheme(max_rate=harmonic_rate, reach=1)
    def stress(state, grid, params):
        tension = 500 * state.h * whole.tension_at_centre(state.u, state.v, grid)
        shear = 500 * whole.mean_at_corner(state.h, grid) * whole.shear_at_corner(state.u, state.v, grid)
        on_u = whole.stress_divergence_at_u(tension, shear, grid) / whole.mean_at_u(state.h, grid)
        return on_u, whole.stress_divergence_at_v(tension, shear, grid) / whole.mean_at_v(state.h, grid)

    report, twin = check(stress), report_on("symmetric-stress")
    keys = [*PHYSICS, *BUG_CHECKS, *PROPERTIES, "linear", "order", "notes"]
    assert [getattr(report, key) for key in keys] == [getattr(twin, key) for key in keys]
    scale = twin.settings["viscosity"] / 500
    assert [scale * point.rate for point in report.damping] == pytest.approx([point.rate for point in twin.damping])


def test_an_array_scheme_is_told_its_rate_and_its_reach():
    @array_scheme
    def filtered(state, grid, params):
        return -1e-5 * state.u, -1e-5 * state.v - 1e-9 * np.roll(state.v, 5, axis=0)

    report = check(filtered)
    assert (report.max_rate_holds, report.reach_holds, bugs(report)) == (None, None, {"symmetric"})
    assert "declares no max_rate" in str(report)
    assert "1e-05 1/s" in str(report)
    assert "matters only to a steady solve" in str(report)


def test_float32_is_no_fault():
    @array_scheme(max_rate=lambda params, scales: 1e-5)
    def single(state, grid, params):
        return np.float32(-1e-5) * state.u.astype("f4"), -1e-5 * (state.v.astype("f4") / 3).astype("f8") * 3

    report = check(single)
    assert (bugs(report), report.linear, report.dissipates_energy) == (set(), True, True)


@pytest.mark.parametrize(("rate", "passes"), [(np.abs, True), (lambda f: 1e-4 + f / 2, True), (np.sqrt, False)])
def test_a_rate_that_depends_on_f(rate, passes):
    @array_scheme
    def of_f(state, grid, params):
        return -rate(state.f[0, 0]) * state.u, -rate(state.f[0, 0]) * state.v

    passed, detail = symmetry_of(term_for("of-f", of_f, {}))
    assert (passed, "use abs(f)" in detail) == (passes, rate is not np.abs)


def test_a_force_that_turns_with_f_is_symmetric():
    @array_scheme
    def turning(state, grid, params):
        u, v = whole.u_at_centre(state.u, grid), whole.v_at_centre(state.v, grid)
        return whole.mean_at_u(state.f * v, grid), -whole.mean_at_v(state.f * u, grid)

    passed, detail = symmetry_of(term_for("turning", turning, {}))
    assert (passed, "keeps its sign" in detail) == (True, False)


@pytest.mark.parametrize(("seeded", "on_v", "faults"), [(1, 1, set()), (1, 2, {"symmetric"}), (0, 1, {"reproducible"})])
def test_noise(seeded, on_v, faults):
    @array_scheme(max_rate=lambda params, scales: 2e-6)
    def kicked(state, grid, params):
        rng = state.rng if seeded else np.random.default_rng()
        return [1e-6 * (rng.normal(size=a.shape) - k * a) for a, k in ((state.u, 1), (state.v, on_v))]

    report = check(kicked)
    assert (bugs(report), properties(report)) == (faults, {"random", "returns_energy"})
    assert report.counterexample is None
    assert ("state.rng" in str(report)) == (not seeded)


@pytest.mark.parametrize(("error", "slip"), [(0.05, None), (0.05, "u for v"), (0, "dx")])
def test_learned_weights_may_be_only_roughly_symmetric(error, slip):
    taps = np.outer([1, 2, 1], [1, 2, 1]) / 16 * (1 + error * np.random.default_rng(0).normal(size=(2, 3, 3)))

    @array_scheme(parameters=[ArrayParameter("taps", meaning="of a filter", example=taps)])
    def learned(state, grid, params):
        def filtered(field, weights):
            windows = np.lib.stride_tricks.sliding_window_view(np.pad(field, 1), (3, 3))
            return -1e-6 * np.einsum("jikl,kl->ji", windows, weights)

        v = whole.mean_at_v(whole.u_at_centre(state.u, grid), grid) if slip == "u for v" else state.v
        return filtered(state.u, params.taps[0]) * (1.2 if slip == "dx" else 1), filtered(v, params.taps[1])

    passed, detail = symmetry_of(term_for("learned", learned, {}))
    assert passed == ("only roughly" in detail) == (slip is None)


def test_the_memories_of_a_vector_change_places_in_a_mirror():
    @array_scheme(memory=[Memory("east", example=0.1), Memory("north", example=0.1)])
    def lagged(state, grid, params):
        east, north = state.memory["east"], state.memory["north"]
        pull = 1e-6 * whole.mean_at_u(east, grid), 1e-6 * whole.mean_at_v(north, grid)
        east += 1e-5 * state.dt * (whole.u_at_centre(state.u, grid) - east)
        north += 1e-5 * state.dt * (whole.v_at_centre(state.v, grid) - north)
        return pull

    assert [symmetry_of(case)[0] for case in cases.cases_of(term_for("lagged", lagged, {}))] == [True, True]


def test_a_nan_in_an_array_scheme_comes_with_its_line():
    @array_scheme
    def rooted(state, grid, params):
        speed = np.sqrt(state.u)
        return speed, 0.0

    with pytest.raises(PluginError, match=r"NaN or infinity.*speed = np\.sqrt"):
        check(rooted)


# One kernel holds every fault, behind a switch, so that it is compiled once.
FAULTS = ["none", "noise", "writes", "adds", "one-sided", "root", "land", "reporting", "too fast", "too far"]


@friction_scheme(
    parameters=[
        Parameter("fault", unit="1", meaning="which", example=0),
        Parameter("passes", unit="1", meaning="of the filter", example=1),
    ],
    max_rate=lambda params, scales: 2e-6,
    work=["u", "v", "spare"],
    reach=lambda params: params.passes,
    memory=[Memory("heat")],
    maps=[VISCOSITY_MAP],
)
def heated(state, grid, params, work, force):
    """Damps the flow, and returns some of it, filtered, as it heats up."""
    fault, passes = params.fault, int(params.passes) + (params.fault == 9)
    for p in points(grid, passes):
        work.u[p], work.v[p] = state.u[p], state.v[p]
    s.smooth(work.u, work.spare, grid.wet_u, grid, passes, 0)
    s.smooth(work.v, work.spare, grid.wet_v, grid, passes, 0)
    for p in points(grid):
        rate = 1e-6 * (np.random.uniform(0.5, 1) if fault == 1 else 1 + (fault == 7) * state.reporting)
        gain = -3.0 if fault == 8 else 3.0
        force.u[p] += rate * s.mean_at_u(state.h, p) * (gain * s.mean_at_u(work.heat, p) * work.u[p] - state.u[p])
        force.v[p] += rate * s.mean_at_v(state.h, p) * (gain * s.mean_at_v(work.heat, p) * work.v[p] - state.v[p])
        u = state.u[p] if fault == 4 else s.u_at_centre(state.u, p)
        source = abs(state.f[p]) * (u * u + s.v_at_centre(state.v, p) ** 2)
        source *= source / source if fault == 5 else s.smoothed(state.h, p) if fault == 6 else 1.0
        work.heat_tendency[p] = source + (work.heat_tendency[p] if fault == 3 else 0.0)
        work.viscosity[p] = work.heat[p]
        if fault == 2:
            work.heat[p] = 0.5


def test_memory_f_and_a_wide_reach_are_no_faults():
    report = check(heated, passes=12)
    assert (bugs(report), properties(report)) == (set(), {"has_memory", "depends_on_f", "returns_energy"})
    assert "feels the velocity 12 " in str(report)
    assert "NO   never adds energy: with its memory filled" in str(report)
    assert "note it can return energy, depends on f and has memory" in str(report)


def test_a_random_kernel_is_sound():
    report = check(heated, fault=FAULTS.index("noise"))
    assert (bugs(report), report.random) == (set(), True)


@pytest.mark.parametrize(
    ("fault", "examine", "words"),
    [
        ("writes", correctness.check_inputs, "set work.heat_tendency instead"),
        ("adds", correctness.check_bounds, "the tendency of heat holds junk on entry"),
        ("one-sided", symmetry_of, "the tendency of heat differs"),
        ("root", correctness.check_rest, "the tendency of heat is NaN"),
        ("land", correctness.check_land, "changes the tendency of heat"),
        ("reporting", correctness.check_reproducible, "changes with state.reporting"),
        ("too fast", declarations.check_max_rate, "raise max_rate"),
        ("too far", lambda term: declarations.check_reach(term, declarations.measure_reach(term)), "declare reach=2"),
    ],
)
def test_a_fault_in_a_scheme_with_memory(fault, examine, words):
    _, later = cases.cases_of(term_for("heated", heated, {"fault": FAULTS.index(fault)}))
    passed, detail = examine(later)
    assert passed is False
    assert words in detail


def test_rounding_is_no_damping_in_a_scheme_that_only_amplifies():
    @array_scheme(max_rate=lambda params, scales: 0.0)
    def feeding(state, grid, params):
        strain = whole.tension_at_centre(state.u, state.v, grid), whole.shear_at_corner(state.u, state.v, grid)
        return -600 * whole.stress_divergence_at_u(*strain, grid), -600 * whole.stress_divergence_at_v(*strain, grid)

    assert declarations.check_max_rate(term_for("feeding", feeding, {}), returns_energy=True)[0]

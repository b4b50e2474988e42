"""The checker reproduces Table 1 of Ochoa et al. (2011), and catches plugins that are wrong on purpose."""

import math

import pytest

from gyresweep_solver import Derived, Parameter, ParameterError, drag_law, friction_scheme, inline, points
from gyresweep_solver import stencils as s
from gyresweep_solver.checker import check
from gyresweep_solver.checker.report import BUG_CHECKS
from gyresweep_solver.loading.registry import PluginError
from support.kernels import LAWS, SCHEMES
from support.models import series_at, simulation_of

# Never adds energy, exerts no torque, conserves momentum, spares solid-body rotation; and the order.
TABLE = {
    "laplacian": (False, False, False, True, 2),
    "gent": (True, False, True, False, 2),
    "transport-laplacian": (False, True, True, False, 2),
    "schar-smith": (True, True, True, True, 2),
    "symmetric-stress": (True, True, True, True, 2),
    "general-stress": (False, True, True, False, 2),
    "biharmonic-stress": (True, True, True, True, 4),
    "biharmonic": (False, False, False, True, 4),
    "biharmonic-symmetric": (True, True, True, True, 4),
    "anisotropic": (True, True, True, True, 2),
    "vorticity-divergence": (True, False, True, False, 2),
    "biharmonic-vorticity-divergence": (True, False, True, False, 4),
    "smagorinsky": (True, True, True, True, 3),
    "leith": (True, True, True, True, 4),
    "biharmonic-smagorinsky": (True, True, True, True, 5),
    "biharmonic-leith": (True, True, True, True, 6),
    "backscatter": (False, True, True, True, 4),
    "zanna-bolton": (False, True, True, False, None),
    "neural": (False, True, True, False, 3),
}
WITHOUT_A_SPEC = ("backscatter", "neural")  # their gains need a memory, and weights


def physics_of(report):
    conserves = report.conserves_angular_momentum, report.conserves_momentum, report.spares_solid_body_rotation
    return report.dissipates_energy, *conserves, report.order and round(report.order)


def test_there_are_nineteen_schemes_and_eleven_laws():
    assert (sorted(SCHEMES), len(LAWS)) == (sorted(TABLE), 11)


@pytest.mark.parametrize("name", SCHEMES + LAWS)
def test_the_verdicts_on_the_built_in_plugins(name, report_on):
    report = report_on(name)
    assert report.sound, report
    assert physics_of(report) == TABLE.get(name, (True, None, None, None, 0))
    assert ("not a proof" in str(report)) == (report.dissipates_energy and not report.linear)
    assert report.slips_on_slanted_coasts == ("vorticity-divergence" in name if name in TABLE else None)
    assert (report.returns_energy, report.random) == (not report.dissipates_energy, False)
    assert (report.counterexample is None) == (report.dissipates_energy or name in WITHOUT_A_SPEC)
    assert report.has_memory == (name == "backscatter")
    assert name in LAWS or report.depends_on_f == (name == "backscatter")


@pytest.mark.parametrize(("a_power", "b_power"), [(0, 0), (1, 0), (-2, 0), (0, 1), (1, -1), (2, 0.01)])
def test_case_six_dissipates_only_without_b_power(a_power, b_power):
    report = check("general-stress", a_power=a_power, b_power=b_power)
    assert report.sound, report
    assert (report.dissipates_energy, report.conserves_angular_momentum) == (b_power == 0, True)


def test_the_damping_curves_of_second_and_fourth_order():
    second, fourth = (
        {point.wavelength: point.rate for point in check(name, damping_time=1000).damping}
        for name in ("laplacian", "biharmonic")
    )
    assert second[20e3] == pytest.approx(1e-3) == fourth[20e3]
    assert second[300e3] / fourth[300e3] == pytest.approx(91.5, abs=0.05)


@pytest.mark.parametrize("name", [name for name, row in TABLE.items() if not row[0] and name not in WITHOUT_A_SPEC])
def test_a_counterexample_runs_and_gains_energy(name, report_on):
    simulation = simulation_of(report_on(name).counterexample["model"])
    start, end = (series_at(simulation, time) for time in (0, simulation.timing.duration))
    assert start["friction_power"] > 0
    assert end["kinetic_energy"] > start["kinetic_energy"]


# One kernel holds every fault, behind a switch, so that it is compiled once.
FAULTS = [
    *("none", "max_rate_holds", "reach_holds", "symmetric", "blind_to_land", "finite_at_rest"),
    *("leaves_inputs_untouched", "adds_to_force", "short margin", "stray write", "strain times laplacian"),
    *("backscatter when fast", "pushes along walls", "only NaN", "raises"),
]


@inline
def _viscosity(fault, state, grid, p):
    tension = s.tension_at_centre(state.u, state.v, grid, p)
    if fault == 2:
        return 0.5 + 0.1 * math.tanh(state.h[p.east.east] / 500) * grid.wet[p.east.east]
    if fault == 3:
        return 0.5 * grid.dx / grid.dy
    if fault == 5:
        return abs(tension) / abs(tension) if grid.wet[p] else 0.0
    if fault == 11:
        return -1.0 if s.u_at_centre(state.u, p) ** 2 + s.v_at_centre(state.v, p) ** 2 > 1 else 1.0
    return math.nan if fault == 13 else 1.0


@friction_scheme(
    parameters=[Parameter("fault", unit="1", meaning="which", example=0)],
    max_rate=lambda params, scales: (
        (0.99 if params.fault == 1 else 1) * 500 * scales.wavenumber_squared * scales.h_ratio
    ),
    work=["tension", "shear"],
    reach=1,
)
def faulty(state, grid, params, work, force):
    fault, u, v, h = params.fault, state.u, state.v, state.h
    if fault == 14:
        raise ValueError("on purpose")
    for p in points(grid, 0 if fault == 8 else 1):
        h_corner = s.corner_mean_at_centre(h, p.south.west) if fault == 4 else state.h_corner[p]
        work.tension[p] = 500 * _viscosity(fault, state, grid, p) * h[p] * s.tension_at_centre(u, v, grid, p)
        work.shear[p] = 500 * h_corner * s.shear_at_corner(u, v, grid, p)
    if fault == 10:
        s.fill_strain(work.tension, work.shear, u, v, grid, 1)
    for p in points(grid):
        force_u = s.stress_divergence_at_u(work.tension, work.shear, grid, p)
        force_v = s.stress_divergence_at_v(work.tension, work.shear, grid, p)
        if fault == 10:
            force_u *= 1e7 * s.mean_at_u(h, p) * math.hypot(work.tension[p], work.tension[p.west])
            force_v *= 1e7 * s.mean_at_v(h, p) * math.hypot(work.tension[p], work.tension[p.south])
        if fault == 12:
            force_u += 1e-2 * u[p] * (2 - grid.wet_v[p] - grid.wet_v[p.north])
        force.u[p] = force_u + (0.0 if fault == 7 else force.u[p])
        force.v[p] += force_v
    for p in points(grid, 14):
        if fault == 6:
            grid.corner_weight[p] = 0.0
        if fault == 9:
            work.shear[p.north.north.north.north] = 0.0


def bugs_found(fault):
    report = check(faulty, fault=FAULTS.index(fault))
    bugs = {key for key in BUG_CHECKS if getattr(report, key) is False}
    assert report.sound == (not bugs)
    return bugs


def test_without_a_fault_the_test_kernel_passes():
    assert bugs_found("none") == set()


@pytest.mark.parametrize(
    "fault", ["max_rate_holds", "symmetric", "finite_at_rest", "leaves_inputs_untouched", "adds_to_force"]
)
def test_a_fault_fails_its_own_check_and_no_other(fault):
    assert bugs_found(fault) == {fault}


@pytest.mark.parametrize(
    ("fault", "verdict"),
    [
        ("reach_holds", "reach_holds"),
        ("blind_to_land", "blind_to_land"),
        ("short margin", "stays_in_bounds"),
        ("stray write", "stays_in_bounds"),
    ],
)
def test_a_fault_with_side_effects_fails_its_own_check(fault, verdict):
    assert verdict in bugs_found(fault)


@pytest.mark.parametrize("fault", ["strain times laplacian", "backscatter when fast", "pushes along walls"])
def test_the_search_finds_energy_faults_that_hide(fault):
    report = check(faulty, fault=FAULTS.index(fault))
    assert not report.dissipates_energy, report
    assert report.linear == (fault == "pushes along walls")


@pytest.mark.parametrize(("fault", "reason"), [("only NaN", "NaN or infinity"), ("raises", "ValueError: on purpose")])
def test_a_kernel_that_gives_no_force_cannot_be_judged(fault, reason):
    with pytest.raises(PluginError, match=reason):
        check(faulty, fault=FAULTS.index(fault))


@drag_law(parameters=[Parameter("fault", unit="1", meaning="which", example=0)], tensor=True)
def faulty_law(flow, params):
    r = 1e-3 * flow.speed
    if params.fault == 1:
        r = 1e-3 * flow.speed_squared / flow.speed
    if params.fault == 2:
        r *= math.log(flow.h / 2)
    turn = 0.3 * r if params.fault == 3 else 0.0
    return r, -turn, turn, r


@pytest.mark.parametrize(("fault", "verdict"), [(1, "finite_at_rest"), (2, "dissipates_energy"), (3, "symmetric")])
def test_a_faulty_drag_law(fault, verdict):
    assert [v.name for v in check(faulty_law, fault=fault).verdicts if v.passed is False] == [verdict]


def test_bad_arguments_are_explained():
    for settings in ({"viscosity": -1}, {"viscosity": math.inf}, {"viscosity": "500"}, {"viscosty": 1}):
        with pytest.raises(ParameterError, match="viscos"):
            check("laplacian", **settings)
    with pytest.raises(PluginError, match="is not installed"):
        check("no-such-scheme")
    with pytest.raises(TypeError, match="decorated with"):
        check(math.sin)


def test_a_derived_value_of_a_field_must_be_a_field():
    cd = Parameter("cd", unit="1", meaning="drag coefficient", example=1e-3, field=True)
    law = drag_law(parameters=[cd], derived=[Derived("twice", lambda p: 2 * p.cd)])(lambda flow, params: params.twice)
    with pytest.raises(ValueError, match="needs field=True"):
        check(law)

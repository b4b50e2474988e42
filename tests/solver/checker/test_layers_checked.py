"""Interface fluxes, stacked schemes and schemes that read their layer are judged by what they do."""

import math

import numpy as np
import pytest

from gyresweep_solver import (
    Memory,
    Parameter,
    array_interface_flux,
    array_scheme,
    friction_scheme,
    interface_flux,
    points,
)
from gyresweep_solver import array_stencils as whole
from gyresweep_solver import stencils as s
from gyresweep_solver.checker import check
from gyresweep_solver.checker.all_checks import term_for
from gyresweep_solver.checker.correctness import check_rest
from gyresweep_solver.checker.energy import search_energy
from gyresweep_solver.checker.report import BUG_CHECKS, PHYSICS, PROPERTIES
from gyresweep_solver.loading.registry import PluginError
from support.models import series_at, simulation_of

K = 200.0


def bugs(report):
    found = {key for key in BUG_CHECKS if getattr(report, key) is False}
    assert report.sound == (not found)
    return found


def diffusive_rate(params, scales):
    return K * scales.wavenumber_squared


def slopes(field, grid):
    return whole.ddx_at_u(field, grid), whole.ddy_at_v(field, grid)


def first_power(counterexample, plugin):
    """The power with which a run of the counterexample starts, and the change of its energy."""
    model = counterexample["model"]
    simulation = simulation_of(model | {plugin.kind: model[plugin.kind] | {"type": plugin}})
    start, end = (series_at(simulation, time) for time in (0, simulation.timing.duration))
    energies = [each["kinetic_energy"] + each["potential_energy"] for each in (start, end)]
    return start[f"{plugin.kind}_power"], energies[1] - energies[0]


def test_gent_mcwilliams_passes(report_on):
    report = report_on("gent-mcwilliams")
    assert [getattr(report, key) for key in BUG_CHECKS] == [True] * len(BUG_CHECKS), report
    assert [getattr(report, key) for key in PHYSICS] == [True, None, None, None, None]
    assert (report.kind, report.linear, report.order, report.notes) == ("interface_flux", True, 2, [])
    assert "yes  never raises the potential energy" in str(report)
    assert "not a proof" not in str(report)
    assert "100% of the bound" in str(report)
    exact = [K * (2 * math.sin(math.pi / point.cells) / 10e3) ** 2 for point in report.damping]
    assert [point.rate for point in report.damping] == pytest.approx(exact, rel=1e-12)


def test_a_flux_in_numpy_gets_the_verdicts_of_its_compiled_twin(report_on):
    @array_interface_flux(max_rate=diffusive_rate)
    def twin(state, grid, params):
        return [-K * slope for slope in slopes(state.z, grid)]

    report, compiled = check(twin), report_on("gent-mcwilliams")
    keys = [*PHYSICS, *BUG_CHECKS, *PROPERTIES, "linear", "order", "notes"]
    assert [getattr(report, key) for key in keys] == [getattr(compiled, key) for key in keys]
    assert [point.rate for point in report.damping] == pytest.approx([point.rate for point in compiled.damping])


# One kernel holds every fault, behind a switch, so that it is compiled once.
FAULTS = [
    *("none", "max_rate_holds", "reach_holds", "symmetric", "blind_to_land", "finite_at_rest", "empty layer"),
    *("leaves_inputs_untouched", "adds_to_force", "short margin", "far flow", "one-sided flow"),
]


@interface_flux(
    parameters=[Parameter("fault", unit="1", meaning="which", example=0)], max_rate=diffusive_rate, work=["k"], reach=1
)
def faulty(state, grid, params, work, flux):
    fault = params.fault
    for p in points(grid, margin=0 if fault == 9 else 1):
        work.k[p] = 1.1 * K if fault == 1 else 0.5 * K
        if fault == 2:
            far = state.z[p.east.east] * grid.wet[p.east.east]
            work.k[p] *= 1 + 0.1 * math.tanh(far)
        if fault == 4:
            work.k[p] *= 1 + 1e-3 * math.tanh(state.z[p] / 1e3) * (1 - grid.wet[p])
        if fault == 5 and grid.wet[p]:
            work.k[p] *= abs(state.z[p]) / abs(state.z[p])
        if fault == 6 and grid.wet[p]:
            work.k[p] *= math.tanh(math.sqrt(state.h_below[p] - 20))
        if fault == 10:
            work.k[p] *= 1 + 0.1 * math.tanh(state.v_below[p.east.east] ** 2)
        if fault == 11:
            work.k[p] *= 1 + 0.1 * math.tanh(state.u_above[p] ** 2 + state.v_above[p] ** 2)
    for p in points(grid):
        k_u, k_v = s.mean_at_u(work.k, p), s.mean_at_v(work.k, p)
        if fault == 4:
            k_u += 1e-3 * math.tanh(state.z[p.north] / 1e3) * (1 - grid.wet[p.north])
        if fault == 8:
            flux.u[p] = flux.v[p] = 0.0
        flux.u[p] -= k_u * s.ddx_at_u(state.z, grid, p)
        flux.v[p] -= k_v * s.ddy_at_v(state.z, grid, p) * (grid.dy / grid.dx if fault == 3 else 1.0)
    if fault == 7:
        for p in points(grid):
            state.u_below[p] = 0.0


@pytest.mark.parametrize(
    ("fault", "found", "words"),
    [
        ("none", set(), "50% of the bound"),
        ("max_rate_holds", {"max_rate_holds"}, "an interface between layers"),
        ("reach_holds", {"reach_holds", "symmetric"}, "declare reach=2"),
        ("symmetric", {"symmetric"}, "transposed, the flux differs"),
        ("blind_to_land", {"blind_to_land"}, "the interface or the thickness on land changes the flux"),
        ("finite_at_rest", {"finite_at_rest"}, "a division by slope"),
        ("empty layer", {"finite_at_rest"}, "the flux is NaN or infinite beside an empty layer"),
        ("leaves_inputs_untouched", {"leaves_inputs_untouched"}, "it writes to u_below"),
        ("adds_to_force", {"adds_to_force"}, "use += on flux.u and flux.v"),
        ("short margin", {"stays_in_bounds"}, "reads scratch that it has not filled"),
        ("far flow", {"reach_holds", "symmetric"}, "the flux feels the velocity 2"),
        ("one-sided flow", {"symmetric"}, "mirrored east to west"),
    ],
)
def test_a_fault_in_a_flux_is_found(fault, found, words):
    report = check(faulty, fault=FAULTS.index(fault))
    assert bugs(report) >= found if fault == "short margin" else bugs(report) == found, report
    assert words in str(report)


def steepening(state, grid):
    return [K * slope for slope in slopes(state.z, grid)]


def thickness_diffusion(state, grid):
    return [-K * slope for slope in slopes(state.h_below, grid)]


def _where(condition, state, grid):
    return [np.where(condition, K, -K) * slope for slope in slopes(state.z, grid)]


def steepening_when_thin(state, grid):
    return _where(state.h_above.max() < 10, state, grid)


def steepening_under_shear(state, grid):
    return _where(np.abs(state.u_above - state.u_below).max() > 1, state, grid)


def steepening_when_high(state, grid):
    return _where(np.abs(state.z * grid.wet).max() > 100, state, grid)


def following_the_shear(state, grid):
    return state.u_above - state.u_below, state.v_above - state.v_below


def steepening_by_its_gravity(state, grid):
    return [1e4 * state.gravity * slope for slope in slopes(state.z, grid)]


@pytest.mark.parametrize(
    "formula",
    [
        *(steepening, thickness_diffusion, steepening_when_thin, steepening_under_shear, steepening_when_high),
        *(following_the_shear, steepening_by_its_gravity),
    ],
)
def test_a_flux_that_raises_the_potential_energy_does_so_in_a_run(formula):
    plugin = array_interface_flux(lambda state, grid, params: formula(state, grid))
    verdict = search_energy(term_for("raising", plugin, {}))
    assert not verdict.dissipates
    power, gain = first_power(verdict.counterexample, plugin)
    assert power > 0
    assert gain > 0


def test_the_rate_of_a_gain_is_exact():
    report = check(array_interface_flux(max_rate=diffusive_rate)(lambda state, grid, params: steepening(state, grid)))
    assert (report.sound, report.linear, report.returns_energy, report.order) == (True, True, True, None)
    assert f"at a rate of {2 * K * (4 / 10e3**2 + 4 / 12e3**2):.3g} 1/s" in str(report)


def test_a_flux_along_the_contours_changes_no_energy():
    @array_interface_flux(max_rate=diffusive_rate)
    def along(state, grid, params):
        stream = K * whole.mean_at_corner(state.z, grid) * (grid.corner_weight == 0.25)
        return -whole.ddy_at_u(stream, grid), whole.ddx_at_v(stream, grid)

    assert search_energy(term_for("along", along, {})).dissipates


def test_a_sound_flux_of_fourth_order_that_follows_the_flow():
    @array_interface_flux(max_rate=lambda params, scales: 1e10 * scales.wavenumber_squared**2)
    def smoothing(state, grid, params):
        shear = whole.u_at_centre(state.u_above - state.u_below, grid) ** 2
        shear += whole.v_at_centre(state.v_above - state.v_below, grid) ** 2
        on_u, on_v = slopes(state.z, grid)
        curvature = whole.divergence_at_centre(on_u * grid.wet_u, on_v * grid.wet_v, grid)
        return slopes(1e10 * np.tanh(100 * shear) * curvature, grid)

    report = check(smoothing)
    assert (bugs(report), report.dissipates_energy, report.order) == (set(), True, 4)
    assert "only a few flows were tried, so that is not a proof" in str(report)


def test_a_flux_with_memory_is_checked_with_it_filled():
    @array_interface_flux(max_rate=diffusive_rate, memory=[Memory("share", example=2.0)])
    def lagging(state, grid, params):
        share = state.memory["share"]
        on_u, on_v = slopes(state.z, grid)
        return -K * whole.mean_at_u(share, grid) * on_u, -K * whole.mean_at_v(share, grid) * on_v

    report = check(lagging)
    assert (bugs(report), report.has_memory, report.dissipates_energy) == ({"max_rate_holds"}, True, True)
    assert "with its memory filled, an interface" in str(report)


def test_a_flux_that_reads_its_interface_is_checked_at_two():
    @array_interface_flux(max_rate=diffusive_rate)
    def deeper(state, grid, params):
        return _where(state.interface == 1, state, grid)

    report = check(deeper)
    assert "NO   never raises the potential energy: at interface 1, " in str(report)
    assert report.counterexample["model"]["interface_flux"]["layers"] == [1]
    assert min(first_power(report.counterexample, deeper)) > 0


def test_a_scheme_that_reads_its_layer_is_checked_in_two():
    @friction_scheme(parameters=[], max_rate=lambda params, scales: 1e-6, reach=1)
    def deeper(state, grid, params, work, force):
        rate = 1e-6 if state.layer == 1 else -1e-6
        for p in points(grid):
            force.u[p] += rate * s.mean_at_u(state.h, p) * state.u[p]
            force.v[p] += rate * s.mean_at_v(state.h, p) * state.v[p]

    report = check(deeper)
    assert bugs(report) == set()
    assert "NO   never adds energy: in layer 1, a flow" in str(report)
    assert report.damping[0].rate == pytest.approx(1e-6)
    assert first_power(report.counterexample, deeper)[0] > 0


def exchange_with(weight, max_rate=1e-6):
    """A stress between layers 0 and 1, which each divides by `weight` of their thicknesses."""

    @array_scheme(stacked=True, max_rate=lambda params, scales: max_rate)
    def exchange(state, grid, params):
        found = []
        for flow, h in ((state.u, whole.mean_at_u(state.h, grid)), (state.v, whole.mean_at_v(state.h, grid))):
            stress = 1e-6 * h[0] * h[1] / (h[0] + h[1]) * (flow[0] - flow[1])
            found.append(np.array([-stress, stress]) / weight(h))
        return found

    return exchange


def test_a_stacked_scheme_is_judged_on_all_layers_together():
    report = check(exchange_with(lambda h: h))  # it speeds up the slower layer, and yet the two together lose energy
    assert [getattr(report, key) for key in [*PHYSICS, *BUG_CHECKS]] == [True] * 14, report
    assert report.linear
    assert "100% of the bound" in str(report)
    assert "judged on 2 layers together" in str(report)
    assert bugs(check(exchange_with(lambda h: h, max_rate=0.9e-6))) == {"max_rate_holds"}


def test_a_stacked_scheme_that_weights_its_layers_wrongly_gains_energy_in_a_run():
    plugin = exchange_with(lambda h: h[::-1])
    report = check(plugin)
    assert (bugs(report), report.dissipates_energy, report.conserves_momentum) == (set(), False, False)
    assert first_power(report.counterexample, plugin)[0] > 0


def test_a_stacked_scheme_gets_as_many_layers_as_it_needs_with_their_labels_and_memory():
    @array_scheme(stacked=True, max_rate=lambda params, scales: 1e-6, memory=["age"])
    def third(state, grid, params):
        assert state.gravity[2] < state.gravity[0]
        assert state.memory["age"].shape == state.h.shape == grid.depth.shape
        state.memory["age"] += state.dt * 1e-7
        rate = 1e-6 * (state.layer == 2)
        return -rate * state.u, -rate * state.v

    report = check(third)
    assert (bugs(report), report.dissipates_energy) == (set(), True)
    assert "judged on 3 layers together" in str(report)


def test_a_fault_in_the_lower_layer_of_a_stacked_scheme_is_found():
    @array_scheme(stacked=True, max_rate=lambda params, scales: 1e-5)
    def lopsided(state, grid, params):
        return -1e-6 * state.u * (1 + state.layer), -1e-6 * state.v

    assert bugs(check(lopsided)) == {"symmetric"}


@pytest.mark.parametrize(
    ("thickness", "found"),
    [
        (lambda state, grid: state.h, True),
        (lambda state, grid: grid.depth + state.eta, False),
        (lambda state, grid: grid.depth, False),
    ],
)
def test_a_stacked_scheme_may_divide_only_by_the_thickness_that_has_a_floor(thickness, found):
    @array_scheme(stacked=True)
    def dividing(state, grid, params):
        rate = 1e-4 / thickness(state, grid)
        return -whole.mean_at_u(rate, grid) * state.u, -whole.mean_at_v(rate, grid) * state.v

    passed, detail = check_rest(term_for("dividing", dividing, {}))
    assert passed == found
    assert "beside an empty layer" in detail


def test_a_stacked_scheme_that_returns_one_layer_is_told_so():
    with pytest.raises(PluginError, match=r"must be that of state.u, \(2, "):
        check(array_scheme(stacked=True)(lambda state, grid, params: (-state.u[1], -state.v[1])))

"""Memory, maps, arrays, noise and a wide reach, in a compiled scheme and in its twin in NumPy."""

import inspect

import numpy as np
import pytest

from gyresweep_solver import Parameter, ParameterError, array_scheme, array_stencils, stencils
from gyresweep_solver.loading.registry import PluginError
from support.closures import array_closure, compiled_closure, simulation_with
from support.models import DAY, assert_same_fields, fields_at, final_metrics, series_at, simulation_of, small_gyre

SCHEMES = ["forward-backward", "rk4", "semi-implicit"]
CLOSURES = pytest.mark.parametrize("closure", [compiled_closure, array_closure], ids=["compiled", "array"])


def coastal(scheme="forward-backward", periodic=(), **sections):
    grid = {
        "nx": 18,
        "ny": 14,
        "lx": 480e3,
        "ly": 400e3,
        "periodic": list(periodic),
        "walls": {"west": 0, "coast": 0.5},
    }
    model = small_gyre(
        grid=grid | {"land": "(x - 3e5)**2 + (y - 2e5)**2 < 4e9"},
        layer={"depth": "500 + 100 * sin(2 * pi * x / lx)", "gravity": 0.05},
        initial={"u": "0.1 * noise", "v": "0.1 * noise"},
        friction="none",
        time={"duration": DAY, "dt": 1200, "scheme": scheme},
    )
    return model | sections


def snapshot_at(simulation, time=DAY):
    return simulation.snapshot(simulation.observe(time))


@pytest.mark.parametrize("periodic", ["", "xy"])
@pytest.mark.parametrize("scheme", ["rk4", "semi-implicit"])
def test_the_two_forms_give_the_same_run(scheme, periodic):
    """Not forward-backward, which gives a compiled scheme the thickness of the middle of the step."""
    model = coastal(scheme, periodic)
    compiled, array = (snapshot_at(simulation_with(model, c, band_rows=5)) for c in (compiled_closure, array_closure))
    assert set(compiled) == set(array) == {"eta", "u", "v", "memory_heat", "memory_age", "map_viscosity"}
    for name, values in compiled.items():
        np.testing.assert_allclose(array[name], values, rtol=0, atol=1e-11 * np.nanmax(np.abs(values)), err_msg=name)


@pytest.mark.parametrize("passes", [0, 11])
def test_a_reach_of_one_and_of_twelve_across_bands_and_periodic_edges(passes):
    model = coastal(periodic="xy", nonlinear=False)
    runs = [
        simulation_with(model, closure, band_rows=3, passes=passes) for closure in (compiled_closure, array_closure)
    ]
    assert runs[0].basin.reach == passes + 1
    assert_same_fields(*map(fields_at, runs), tolerance=1e-11)
    with pytest.raises(ParameterError, match="would reach 13 cells"):
        simulation_with(model, compiled_closure, passes=12)


@CLOSURES
@pytest.mark.parametrize("scheme", SCHEMES)
def test_memory_moves_once_a_step_and_neither_output_nor_a_restart_changes_a_bit(closure, scheme):
    def start(seed=7):
        return simulation_with(coastal(scheme, "x"), closure, seed, kick=1e-6)

    unbroken, watched, resumed = snapshot_at(start()), start(), start()
    for time in (500, 1700, 0.4 * DAY):
        series_at(watched, time), snapshot_at(watched, time)
    resumed.restore(*watched.checkpoint())
    for name, values in snapshot_at(resumed).items():
        np.testing.assert_array_equal(values, unbroken[name], err_msg=name)
    assert np.nanmin(unbroken["memory_age"]) == np.nanmax(unbroken["memory_age"]) == DAY
    assert np.nanmax(np.abs(snapshot_at(start(seed=8))["u"] - unbroken["u"])) > 1e-3


@CLOSURES
def test_noise_is_new_in_every_step_and_band(closure):
    """With nothing else at work, u is a random walk."""
    grid = {"nx": 40, "ny": 40, "lx": 4e5, "ly": 4e5, "periodic": ["x", "y"]}
    model = coastal(grid=grid, layer={"depth": 1, "gravity": 1e-9}, nonlinear=False, coriolis={}, wind={}, drag="none")
    u = fields_at(simulation_with(model | {"initial": {}}, closure, 1, band_rows=20, viscosity=0, kick=1e-6)).u[:, :-1]
    assert u.std() == pytest.approx(1e-6 * 1200 * np.sqrt(DAY / 1200), rel=0.06)
    assert abs(np.corrcoef(u[:20].ravel(), u[20:].ravel())[0, 1]) < 0.12


@pytest.mark.parametrize("scheme", SCHEMES)
def test_an_array_scheme_is_in_the_energy_budget_and_each_scheme_has_its_power(scheme):
    rate = Parameter("rate", unit="1/s", meaning="damping rate", example=1e-6)

    @array_scheme(parameters=[rate], max_rate=lambda params, scales: params.rate)
    def rayleigh(state, grid, params):
        return -params.rate * state.u, -params.rate * state.v

    model = small_gyre(time={"duration": 10 * DAY, "dt": 1200, "scheme": scheme})
    simulation = simulation_with(model, rayleigh)
    found = series_at(simulation, 10 * DAY)
    assert found["friction_1_power"] == pytest.approx(-2e-6 * found["kinetic_energy"], rel=1e-12)
    assert found["friction_0_power"] + found["friction_1_power"] == pytest.approx(found["friction_power"], rel=1e-12)
    assert final_metrics(simulation)["energy_residual"] < 1e-3


def test_smagorinsky_shows_its_viscosity():
    grid = {"nx": 8, "ny": 8, "lx": 8e4, "ly": 8e4, "periodic": ["x"], "walls": "free-slip"}
    friction = [{"type": name, "coefficient": 3} for name in ("smagorinsky", "biharmonic-smagorinsky")]
    model = small_gyre(grid=grid, initial={"u": "1e-6 * y"}, friction=friction)
    found, expected = snapshot_at(simulation_of(model), 0.0), (3 / np.pi * 1e4) ** 2 * 1e-6
    np.testing.assert_allclose(found["map_viscosity"][1:-1], expected, rtol=1e-12)
    np.testing.assert_allclose(found["map_biharmonic_viscosity"][1:-1], expected * 1e8 / 8, rtol=1e-12)


def raises(state, grid, params):
    if state.time > 5000:
        return state.u @ state.u, 0
    return 0, 0


def swapped(state, grid, params):
    on_u, on_v = 0 * state.u, 0 * state.v
    return on_v, on_u


def divides(state, grid, params):
    harmless_on_land = state.v / grid.wet_v
    ratio = np.sqrt(-state.h)
    return array_stencils.mean_at_u(ratio, grid), 0 * harmless_on_land


def misplaced(state, grid, params):
    return array_stencils.ddx_at_u(state.u, grid), 0


def remembers_anything(state, grid, params):
    state.memory["net"] = object()
    return 0, 0


@pytest.mark.parametrize(
    ("function", "complaint", "line"),
    [
        (raises, "raised ValueError: matmul", "return state.u @ state.u, 0"),
        (swapped, r"returned shape \(15, 18\) for u", "return on_v, on_u"),
        (divides, "returned NaN or infinity for u", r"ratio = np.sqrt\(-state.h\)"),
        (misplaced, "centre in ddx_at_u must lie on cell centres", "return array_stencils.ddx_at_u"),
        (remembers_anything, r"state.memory\['net'\] is a", None),
    ],
)
def test_a_fault_in_an_array_scheme_gives_its_line(function, complaint, line):
    place = rf".*\(test_closures.py, line \d+: {line}" if line else ""
    with pytest.raises(PluginError, match=complaint + place):
        fields_at(simulation_with(coastal(), array_scheme(function)))


def test_every_pointwise_stencil_exists_for_arrays():
    pointwise = {name for name in stencils.__all__ if "p" in inspect.signature(getattr(stencils, name)).parameters}
    assert pointwise - {"smoothed"} == set(array_stencils.__all__) - {"smooth"}


def test_which_schemes_count_as_random():
    assert compiled_closure.is_random
    assert array_closure.is_random
    assert not array_scheme(swapped).is_random

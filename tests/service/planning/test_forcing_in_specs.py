import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gyresweep_service.building.in_time import formula_in_time
from gyresweep_service.errors import SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.spec.values.fields import FormulaField
from gyresweep_service.spec.values.formula import parse
from gyresweep_solver.forcing.varying import ComputedForcing, SeparableForcing
from support.input_files import NX, NY, Folder
from support.models import DAY, simulation_of, small_gyre

POINTS = {"x": np.linspace(0.1, 2, 5)[np.newaxis], "y": np.linspace(0.2, 1, 3)[:, np.newaxis]}
TIDE = {"M2": {"amplitude": "50 cm", "phase": "40 deg"}}
SOUND = {"type": "symmetric-stress", "viscosity": 2000}


def in_time(text):
    return formula_in_time(FormulaField(text, (("w", 3.0),)), POINTS, np.ones((1, 1), dtype=bool))


def gyre(**sections):
    return small_gyre(**{"friction": SOUND} | sections)


def sea(**keys):
    return gyre(open_boundaries={"sea": {"where": "east", **keys}})


def plan_of(model, **more):
    return make_plan({"model": model, **more}, Limits())


FORMS = ["({} + {})", "({} - {})", "({} * {})", "({} / (2 + abs({})))", "sin({} - {})", "cos(-{} + {})", "({})**2 * {}"]
FORMS += ["where(x > 1, {}, {})", "where(t > 1, {}, {})", "abs({} * {})", "({} / exp(t) / y * {})"]
FORMULAS = st.recursive(
    st.sampled_from(["x", "y", "t", "w", "2", "(w * t)"]),
    lambda parts: st.builds(str.format, st.sampled_from(FORMS), parts, parts),
    max_leaves=7,
)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(FORMULAS, st.floats(0, 2))
def test_a_formula_in_time_has_its_own_values(text, time):
    expected = parse(text)(POINTS | {"w": 3.0, "t": time})
    np.testing.assert_allclose(*np.broadcast_arrays(in_time(text).at(time), expected), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "patterns"),
    [
        ("x * (1 + sin(w * t)) * y / 3", 1),
        ("x * sin(t) + x * cos(2 * t) + y", 2),
        ("exp(-y) * cos(2 * pi * (x / w - t / 7) + 1) * tanh(t)", 2),
    ],
)
def test_sums_of_products_are_found(text, patterns):
    field = in_time(text)
    assert (type(field), len(field.patterns)) == (SeparableForcing, patterns)


def test_a_branch_that_is_not_taken_may_be_undefined():
    field = in_time("where(t > 5, sqrt(x - 1), y)")
    assert isinstance(field, ComputedForcing)
    np.testing.assert_array_equal(field.at(1.0)[:, :1], POINTS["y"])


@pytest.mark.parametrize("text", ["y * sin(w * t)", "max(-2, cos(x * y - w * t))"])
@pytest.mark.parametrize("duration", [10, 2048 * np.pi, 1e6])
def test_the_frequency_is_found_however_long_the_run(text, duration):
    assert in_time(text).frequency(duration) == pytest.approx(3, rel=0.05)


def test_a_constant_named_t_wins_also_in_one_case():
    constant = gyre(wind={"x": "1e-7 * t"}, constants={"t": 1e6}, initial={"eta": "t * 1e-7"})
    assert simulation_of(constant).basin.wind_x == pytest.approx(0.1)
    with pytest.raises(SpecError, match="varies in time"):
        plan_of(constant | {"initial": {}, "time": {"steady": True}}, cases={"a": {}, "b": {"constants": {}}})


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (gyre(initial={"eta": "sin(t)"}), "model.initial.eta: cannot vary in time; t is allowed only in"),
        (gyre(constants={"a": "2 * t"}), "model.constants.a: cannot vary in time"),
        (sea(tides={"M2": {"amplitude": "1e-6 * t"}}), "sea.tides.M2.amplitude: cannot vary in time"),
        (gyre(wind={"y": "sin(t)"}, time={"steady": True}), "model.wind.y: varies in time, so it cannot go with"),
        (gyre(wind={"x": "1 / t"}), "model.wind.x: is not a finite number for t = 0"),
        (sea() | {"time": {"steady": True}}, "model.open_boundaries: cannot go with time.steady"),
        (sea(where="wset"), "sea.where: 'wset' is not a side; did you mean 'west'"),
        (sea(where=["west", "east"]), "give one boundary for each side"),
        (sea(where="x < 1"), "sea.where: is true in no wet cell"),
        (sea(where="x > 0"), "sea.where: leaves no water to move"),
        (sea(tides={"M22": {"amplitude": 1}}), "sea.tides.M22: is not a known constituent"),
        (sea(tides={"M2": {"amplitude": "y - 1e5"}}), "M2.amplitude: is negative at x = 465000 m"),
        (gyre(open_boundaries={"where": "west"}), "must be a mapping from names to boundaries"),
        (sea() | {"grid": gyre()["grid"] | {"periodic": ["x"]}}, "is east, where the grid is periodic"),
    ],
)
def test_errors(model, message):
    with pytest.raises(SpecError, match=message):
        plan_of(model)


@pytest.mark.parametrize(
    ("model", "warning"),
    [
        (sea(tides=TIDE) | {"time": {"duration": DAY, "scheme": "semi-implicit"}}, "the forcing drives some"),
        (gyre(wind={"x": "0.1 * sin(t / 500)"}, time={"duration": DAY, "dt": 900}), "is too long for forcing"),
        (gyre(wind={"x": "30 * sin(t / 1e5)"}), "model.wind.x: is far outside nature"),
        (sea(tides={"M2": {"amplitude": 78}}) | {"layer": {"depth": 500}}, "M2.amplitude: is far outside nature"),
        (gyre(time={"duration": DAY, "ramp": "2 d"}), "model.time.ramp: is longer than the run"),
        (gyre(tracers={"dye": {"inflow": 1}}), "model.tracers.dye.inflow: is never used"),
        (gyre(equilibrium_eta="1e-6 * x", grid=gyre()["grid"] | {"periodic": ["x"]}), "jumps where the grid wraps"),
    ],
)
def test_warnings(model, warning):
    assert [warning in found for found in plan_of(model).warnings] == [True]


def test_semi_implicit_is_suggested_only_where_the_forcing_is_slow():
    def is_suggested(**sections):
        grid = {"nx": 128, "ny": 128, "lx": 1e6, "ly": 1e6}
        model = gyre(grid=grid, layer={"depth": 4000}, time={"duration": "1 year"}, **sections)
        return any("semi-implicit would be" in warning for warning in plan_of(model).warnings)

    assert is_suggested(wind={"x": "0.1 * sin(2 * pi * t / 3e7)"})
    assert not is_suggested(equilibrium_eta="0.1 * cos(x / lx - 1.4e-4 * t)")
    assert not is_suggested(open_boundaries={"sea": {"where": "east", "tides": TIDE}})


@pytest.mark.parametrize(("scheme", "turn"), [("forward-backward", 0.1), ("semi-implicit", 0.035)])
def test_the_plan_and_the_run_resolve_the_forcing_alike(scheme, turn):
    model = gyre(wind={"x": "0.1 * sin(t / 3000)"}, time={"duration": 2 * DAY, "scheme": scheme})
    simulation = simulation_of(model)
    simulation.observe(2 * DAY)
    assert simulation.clock.dt == pytest.approx(3000 * turn, rel=0.03)
    assert plan_of(model).summary()["steps"] == simulation.clock.step


def test_sides_skip_a_frame_of_land_and_the_order_of_boundaries_is_no_matter():
    sides = {"b": {"where": "west", "eta": "log(2 * dx - x)"}, "a": {"where": "south", "tides": {"k1": TIDE["M2"]}}}
    basin = simulation_of(gyre(grid=gyre()["grid"] | {"land": "x < dx"}, open_boundaries=sides)).basin
    a, b = basin.open_boundaries
    assert (a.cells[0, 1:].all(), a.cells.sum(), b.cells[1:, 1].all(), b.cells.sum()) == (True, 15, True, 11)
    assert basin.tides == ("K1",)


def test_a_boundary_from_files_and_a_phase_that_wraps(tmp_path):
    folder, rows = Folder(tmp_path), np.arange(NY)[:, np.newaxis] + np.zeros(NX)
    cells = np.broadcast_to(np.arange(NX) < 2, (NY, NX))
    tide = {
        "amplitude": folder.save(np.where(cells, 50.0, np.nan), {"units": "cm"}, file="amplitude.nc"),
        "phase": folder.save((340 + 5 * rows) % 360, {"units": "degrees"}, file="phase.nc"),
    }
    boundaries = {"sea": {"where": folder.save(cells.astype("int8"), file="cells.nc"), "tides": {"M2": tide}}}
    (boundary,) = folder.basin(open_boundaries=boundaries).open_boundaries
    np.testing.assert_array_equal(boundary.cells, cells)
    np.testing.assert_allclose(boundary.tides["M2"].amplitude[cells], 0.5)
    np.testing.assert_allclose(boundary.tides["M2"].phase[cells], ((340 + 5 * rows) % 360)[cells], atol=1e-9)

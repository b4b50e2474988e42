"""What a message about a spec offers is pasted into that spec, and must then give the right result."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

from gyresweep_service.building.builder import Builder
from gyresweep_service.errors import SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.planning import plugin_checks
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.spec.model.validation import ModelReader
from support.models import DAY, small_gyre

COLUMN = {"kind": "column", "grid": {"nz": 10, "depth": 100}, "eddy_viscosity": 0.01, "time": {"duration": DAY}}
CONSTANTS = {"w": "28.9841042 deg/h", "g": "40 deg", "lag": "15 deg", "half": "g / 2", "k": "2 * pi / lx"}
TIME, X = 5000.0, 120e3
# Each term of an argument, with its value in radians at TIME and X.
IN_DEGREES = {"g": 40, "2 * lag": 30, "half": 20, "lag / 3": 5, "(g - lag)": 25}
IN_RADIANS = {"w * t": math.radians(28.9841042) * TIME / 3600, "k * x": math.pi / 2, "pi / 4": math.pi / 4}


@pytest.fixture(autouse=True, scope="module")
def _no_plugin_checks():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plugin_checks.PluginChecks, "warnings", lambda *_: [])
        yield


def problems_of(spec):
    try:
        return make_plan(spec, Limits()).advice
    except SpecError as error:
        return error.errors


def offered(spec, pattern):
    """The first group of `pattern`, from the one message that has it."""
    (found,) = [found[1] for problem in problems_of(spec) if (found := re.search(pattern, problem.message))]
    return found


def pasted(spec, path, text):
    """`spec` with `text` typed at `path`, as in a YAML file."""
    first, *others = path.split(".")
    inner = pasted(spec.get(first, {}), ".".join(others), text) if others else YAML(typ="safe").load(text)
    return spec | {first: inner}


def windy(formula, **constants):
    return {"model": small_gyre(constants=CONSTANTS | constants, wind={"x": formula})}


def wind_of(spec):
    wind = Builder().basin(ModelReader(Limits()).read(spec["model"])).wind_x
    values = wind.at(TIME) if hasattr(wind, "at") else wind
    return np.broadcast_to(values, (12, 17))[0, round(X / 30e3)]


@settings(max_examples=40)
@given(
    st.lists(st.sampled_from(sorted(IN_DEGREES)), min_size=1, max_size=3, unique=True),
    st.lists(st.sampled_from(sorted(IN_RADIANS)), max_size=3, unique=True),
    st.sampled_from(["sin", "cos"]),
)
def test_the_formula_for_an_angle_converts_the_degrees_and_nothing_else(degrees, radians, function):
    spec = windy(f"{function}({' + '.join(radians) or 0} - {' - '.join(degrees)})")
    mended = windy(offered(spec, r"write '(.+?)'"))
    angle = sum(map(IN_RADIANS.get, radians)) - math.radians(sum(map(IN_DEGREES.get, degrees)))
    assert wind_of(mended) == pytest.approx(getattr(math, function)(angle), abs=1e-9)
    assert not [problem for problem in problems_of(mended) if "radians" in problem.message]


def test_a_long_formula_is_offered_whole():
    name = "the_greenwich_phase_lag_of_the_principal_lunar_tide_at_the_western_open_boundary"
    spec = windy(f"cos(w * t + k * x - {name})", **{name: "40 deg"})
    mended = windy(offered(spec, r"write '(.+?)'"), **{name: "40 deg"})
    assert wind_of(mended) == pytest.approx(math.cos(IN_RADIANS["w * t"] + math.pi / 2 - math.radians(40)))


def test_no_formula_is_offered_where_a_constant_mixes_degrees_and_radians():
    (problem,) = problems_of(windy("cos(phase)", phase="k * lx / 4 - g"))
    assert "multiply g by pi / 180 in the formula of phase" in problem.message
    assert "write" not in problem.message
    assert wind_of(windy("cos(phase)", phase="k * lx / 4 - g * pi / 180")) == pytest.approx(math.sin(math.radians(40)))


def test_a_missing_unit_is_offered_with_every_digit():
    spec = {"model": small_gyre(), "sweep": {"time.duration": ["10 d", 12.3456789]}}
    spec["sweep"]["time.duration"][1] = offered(spec, r"too, write (.+)")
    assert make_plan(spec, Limits()).coordinates[-1].values == pytest.approx([10 * DAY, 12.3456789 * DAY], rel=1e-14)


def test_a_path_is_offered_without_its_prefix():
    spec = {"model": small_gyre(), "sweep": {"model.drag.cd": [1e-3, 2e-3]}}
    spec["sweep"] = {offered(spec, r"write '(.+)'"): [1e-3, 2e-3]}
    assert make_plan(spec, Limits()).coordinates[-1].values == [1e-3, 2e-3]


def waves(depth):
    time = {"duration": 10 * DAY, "scheme": "semi-implicit"}
    return small_gyre(layer={"depth": depth, "gravity": 9.81}, initial={"eta": "0.1 * cos(pi * x / lx)"}, time=time)


def tidal_column(period):
    return COLUMN | {"current": {"u": f"0.3 * sin(2 * pi * t / {period})"}, "time": {"duration": 5 * DAY, "dt": 7200}}


def stretched(nz, stretch):
    return COLUMN | {"grid": {"nz": nz, "depth": 100, "stretch": stretch}}


@pytest.mark.parametrize(
    ("model", "pattern", "path"),
    [
        (small_gyre(time={"duration": 10 * DAY, "dt": 1e5}), r"is unstable.* at most (.+ s)", "time.dt"),
        (small_gyre(time={"duration": 10 * DAY, "dt": 1e5}), r"is unstable.* dt: (auto)", "time.dt"),
        (small_gyre(time={"duration": 10 * DAY, "dt": 3700}), r"little room.* would take (.+ s)", "time.dt"),
        (
            windy("sin(t / 2000)")["model"] | {"time": {"duration": DAY, "dt": 2000}},
            r"forcing.* take (.+ s)",
            "time.dt",
        ),
        *((waves(depth), r"initial state.* at most (.+ s)", "time.dt") for depth in (100, 200, 300, 500, 700)),
        *((tidal_column(period), r"auto, or at most (.+ s)", "time.dt") for period in (40e3, 43e3, 44714, 47e3)),
        *((stretched(nz, 2), r"unequal.* to (\S+)", "grid.stretch") for nz in (100, 200, 300, 500)),
        *((stretched(nz, 0.5), r"unequal.* use (\S+)", "grid.stretch") for nz in (100, 200, 300, 500)),
        (small_gyre(time={}), r"ask for steady: (true)", "time.steady"),
        (small_gyre(open_boundaries=3), r"as in (\{.+\}),", "open_boundaries"),
        (small_gyre(tracers=3), r"as in (\{.+\}),", "tracers"),
        (
            small_gyre(output={"harmonics": 3}, time={"duration": DAY, "dt": 300}),
            r"periods, as in (\{.+\}),",
            "output.harmonics",
        ),
        (small_gyre(open_boundaries={"a": {"where": "west", "tides": 3}}), r"in (\{.+\}),", "open_boundaries.a.tides"),
    ],
)
def test_an_offered_value_is_accepted_and_ends_the_complaint(model, pattern, path):
    mended = pasted({"model": model}, f"model.{path}", offered({"model": model}, pattern))
    assert not [warning for warning in make_plan(mended, Limits()).warnings if re.search(pattern, warning)]


def test_the_offered_random_start_makes_the_seeds_differ():
    spec = {"model": small_gyre(), "sweep": {"seed": [1, 2]}}
    path, formula = offered(spec, r"as in (.+), or drop").split(": ")
    mended = pasted(spec, f"model.{path}", formula)
    assert not [problem for problem in problems_of(mended) if "random" in problem.message]
    first, second = (Builder().basin(ModelReader(Limits()).read(mended["model"] | {"seed": n})) for n in (1, 2))
    assert not np.array_equal(first.layer.u, second.layer.u)


def test_the_offered_change_to_a_phase_of_sa_gives_the_tide_that_counts_from_the_equinox():
    def spec(phase):
        boundaries = {"sea": {"where": "west", "tides": {"SA": {"amplitude": 1, "phase": phase}}}}
        return {"model": small_gyre(open_boundaries=boundaries, time={"duration": DAY, "start": "2021-03-01"})}

    change = float(offered(spec(40), r"phase of SA.* add (\d+) degrees"))
    (boundary,) = Builder().basin(ModelReader(Limits()).read(spec(40 + change)["model"])).open_boundaries
    suns_mean_longitude = 339.03
    level = boundary.forcing["open_boundaries.sea.tides"].at(0.0)
    assert level == pytest.approx(math.cos(math.radians(suns_mean_longitude - 40)), abs=0.01)

"""A plan says when a spec defeats itself, and is silent about ordinary ones."""

import math
import re

import pytest
import xarray as xr

from gyresweep_service.errors import SpecError
from gyresweep_service.inputs.locators import LocalLocator
from gyresweep_service.limits import Limits
from gyresweep_service.planning import plan, plugin_checks
from gyresweep_service.planning.angles import angles_in_degrees
from gyresweep_service.planning.forecast import forecast
from gyresweep_service.planning.probe_runs import ProbeRuns
from gyresweep_service.spec.design.stored_spec import design_of
from gyresweep_service.spec.model.validation import ModelReader
from gyresweep_service.spec.values import formula
from support.models import DAY, final_fields, small_gyre
from support.processes import ROOT

COLUMN = {"kind": "column", "grid": {"nz": 10, "depth": 100}, "eddy_viscosity": 0.01, "time": {"duration": DAY}}
GRID = {"nx": 16, "ny": 12, "lx": "480 km", "ly": "400 km"}
WINDY = {"constants": {"tau0": 0.1}, "wind": {"x": "tau0 * y / ly"}}


@pytest.fixture(autouse=True)
def _only_these_warnings(monkeypatch):
    """Advice on resolution and the search for added energy have their own tests."""
    monkeypatch.setattr(plugin_checks.PluginChecks, "warnings", lambda *_: [])
    monkeypatch.setattr(plan, "forecast", lambda *given: forecast(*given)._replace(advice=[]))


def warnings_of(sections, library=None, **design):
    model = sections if "kind" in sections else small_gyre(**sections)
    return plan.make_plan({"model": model, **design}, Limits(), library).warnings


def case(**cases):
    return {"cases": cases}


def sweep(path, values):
    return {"sweep": {path: values}}


def sample(path, ends):
    return {"sample": {"count": 2, "parameters": {path: {"linear": ends}}}}


@pytest.mark.parametrize(
    ("sections", "design", "warning"),
    [
        ({}, case(a={"coriolis": {"f0": 1e-4}}), r"cases.a.coriolis: .*drops beta\. .*as in coriolis.f0"),
        ({}, sweep("layer", [{"depth": 50}, {"depth": 60}]), "sweep.layer: .*drops gravity"),
        ({"grid": GRID | {"walls": 0}}, case(a={"grid.walls": {"west": 1}}), "drops east, south, north"),
        (
            {"tracers": {"dye": {"initial": 1, "diffusivity": 9}}},
            case(a={"tracers": {"dye": {"initial": 2}}}),
            "drops dye.diffusivity",
        ),
        ({}, case(a={"drag.cd": 1e-3}) | sweep("drag.cd", [0, 0.01]), "cases.a.drag.cd: is never used.*sweep.drag.cd"),
        ({}, case(a={"drag": {"type": "quadratic", "cd": 0}}) | sample("drag.cd", [0, 0.01]), "a.drag.cd: is never"),
        ({}, case(a={"wind.x": 1, "wind": {"x": 2}}), "cases.a.wind.x: is never used, because cases.a.wind "),
        ({"constants": {"a": 1}}, sweep("constants.a", [1, 2]), "constants.a: varies, but no formula uses it"),
        ({"constants": {"a": 1, "b": "2 * a"}}, sweep("constants.a", [1, 2]), "sweep.constants.a: changes nothing"),
        (WINDY, case(a={}, b={"wind.x": 0.3}) | sweep("constants.tau0", [0.1, 0.2]), "is idle in cases.b"),
        ({}, sweep("drag.cd", [1e-3, 2e-3, 0.001]), "sweep.drag.cd: repeats runs: 0.001 is listed twice"),
        ({}, sweep("wind.x", [0.1, 0.2, "1 dyn/cm2"]), "0.1 and '1 dyn/cm2' come to the same"),
        ({}, sweep("wind.x", [n / 1000 for n in [*range(250), 249]]), "0.249 is listed twice"),
        ({}, sweep("wind.x", {"linear": [1, 1], "count": 3}), "sweep.wind.x: has equal ends"),
        ({}, sweep("wind.x", {"linear": [1, 2], "count": 1}), "sweep.wind.x.count: is 1"),
        ({}, sample("wind.x", [1, 1]), "sample.parameters.wind.x: has equal ends"),
        ({}, case(a={}, b={"layer.depth": "0.5 km"}), "cases.b: gives the same runs as cases.a"),
        ({"time": {"steady": True}}, sweep("time.duration", [DAY, 2 * DAY]), "changes nothing.*time.steady"),
        ({"drag": {"type": "none"}}, sample("drag.cd", [0, 0.01]), "changes nothing.*type: none"),
        ({"friction": "none"}, sweep("grid.walls", [0, 1]), "changes nothing.*only through friction"),
        ({"grid": GRID | {"periodic": "x"}}, sweep("grid.walls.west", [0, 1]), "changes nothing"),
        (
            {},
            {"sweep": {"grid.nx": [8, 16], "friction.viscosity": {"log": ["dx / 10", "dx"], "count": 2}}},
            "sweep.friction.viscosity: has ends that are worked out once",
        ),
        ({"grid": GRID}, sweep("grid.ly", [300, "400 km"]), "sweep.grid.ly: has no unit on 300.*write 300 km"),
        ({"constants": {"slope": "0.002 rad"}}, {}, "model.constants.slope: is turned into degrees"),
        ({"coriolis": {"f0": "1e-4 Hz"}}, {}, "model.coriolis.f0: takes Hz as 1/s"),
        ({"constants": {"lat": 45}, "coriolis": {"f0": "1e-4 * sin(lat)"}}, {}, r"sin\(lat \* pi / 180\)"),
    ],
)
def test_a_design_that_defeats_itself(sections, design, warning):
    (found,) = warnings_of(sections, **design)
    assert re.search(warning, found)


@pytest.mark.parametrize(
    "sections",
    [{"friction": "none"}, {"grid": small_gyre()["grid"] | {"periodic": ["x", "y"]}}],
    ids=["no friction", "no walls"],
)
def test_walls_that_are_said_to_change_nothing_do_not(sections):
    model = small_gyre(**sections)
    free, held = (final_fields(model | {"grid": model["grid"] | {"walls": slip}}) for slip in (0, 1))
    assert (free.u == held.u).all()


@pytest.mark.parametrize(
    ("sections", "key"),
    [
        ({"wind": {"x": 53}}, "wind.x"),
        ({"wind": {"y": "-53 * x / lx"}}, "wind.y"),
        ({"layer": {"depth": "500 + x"}}, "layer.depth"),
        ({"layer": {"depth": 500, "gravity": 981}}, "layer.gravity"),
        ({"layer": {"depth": 500, "density": 1.025}}, "layer.density"),
        ({"layer": {"depth": "50 + x / lx", "min_depth": 100}}, "layer.min_depth"),
        ({"grid": GRID | {"lx": 2e6, "ly": 2e6}, "layer": {"depth": 4}}, "layer.depth"),
        ({"grid": GRID | {"lx": 480, "ly": 400}}, "grid"),
        ({"grid": GRID | {"lx": "480e3 km"}}, "grid.lx"),
        ({"coriolis": {"f0": 45}}, "coriolis.f0"),
        ({"coriolis": {"beta": 2e-8}}, "coriolis.beta"),
        ({"coriolis": {"f0": -1e-4, "beta": -2e-11}}, "coriolis.beta"),
        ({"initial": {"u": 35}}, "initial.u"),
        ({"drag": {"type": "quadratic", "cd": 2.5}}, "drag.cd"),
        ({"drag": ["none", {"type": "manning", "n": 40}]}, "drag.1.n"),
        ({"drag": {"type": "log-law", "grain_size": 0.5}}, "drag.grain_size"),
        ({"friction": {"type": "laplacian", "viscosity": "2e8 * x / lx"}}, "friction.viscosity"),
        ({"friction": {"type": "biharmonic", "viscosity": 2000}}, "friction.viscosity"),
        (COLUMN | {"current": {"u": 20}}, "current.u"),
        (COLUMN | {"eddy_viscosity": "10 * z"}, "eddy_viscosity"),
    ],
)
def test_a_value_far_outside_nature(sections, key):
    assert [found.partition(":")[0] for found in warnings_of(sections)] == [f"model.{key}"]


def test_the_runs_and_files_that_leave_nature_are_found(tmp_path):
    (found,) = warnings_of({}, **sweep("wind.x", [0.1, 53, 0.2]))
    assert re.search(r"at 53 Pa.*\(1 of 3 runs, such as run 1", found)
    (found,) = warnings_of({}, cases={"a": {}, "b": {"drag.cd": 2.5}, "c": {"wind.y": 1}}, **sweep("wind.x", [0, 1]))
    assert "2 of 6 runs, such as run 2" in found
    axes = {name: (name, [0, 5e5], {"units": "m"}) for name in "yx"}
    xr.Dataset({"tau": (("y", "x"), [[53.0] * 2] * 2, {"units": "N/M2"})}, axes).to_netcdf(tmp_path / "wind.nc")
    (found,) = warnings_of({"wind": {"x": {"file": "wind.nc"}}}, LocalLocator(tmp_path))
    assert found.startswith("model.wind.x: is far outside nature at 53 Pa")


def scaled(size, depth, gravity, density):
    layer = {"depth": depth, "gravity": gravity, "density": density}
    return {"grid": GRID | {"lx": size, "ly": size}, "layer": layer, "coriolis": {"f0": 1, "beta": 1e-3}} | {
        "friction": {"type": "laplacian", "viscosity": 1e-6},
        "time": {"duration": 10},
    }


@pytest.mark.parametrize(
    ("sections", "design"),
    [
        (scaled(1, 0.1, 9.81, 998), {}),
        (scaled(200, 1, 1, 1), {}),
        ({"wind": {"x": 5}, "initial": {"u": 5}, "layer": {"depth": 10900}}, {}),
        ({"grid": GRID | {"land": "x > 2e5"}, "wind": {"x": "0.1 + 99 * (x > 3e5)"}}, {}),
        ({}, case(a={"coriolis.f0": 1e-4}, b={"coriolis": {"f0": 1e-4, "beta": 0}}, c={"wind": {}})),
        ({"layer": {"depth": 500, "density": 1025}}, case(drops_a_default={"layer": {"depth": 50}})),
        ({"wind": {"x": 0.1, "y": 0}}, case(a={"wind": {"x": 0.2}})),
        ({"grid": GRID | {"walls": "no-slip"}}, case(a={"grid.walls": {"west": 0}})),
        ({}, case(a={"coriolis": {"f0": 1e-4}}) | sweep("coriolis.beta", [0, 1e-11])),
        ({}, case(a={"drag": {"type": "linear", "resistance": 1e-3}}, b={"time": {"steady": True}})),
        ({}, case(a={"friction": {"type": "laplacian", "munk_width": "50 km"}})),
        ({}, {"sweep": {"drag.type": ["none", "quadratic"], "drag.cd": [1e-3, 2e-3]}}),
        ({}, case(a={}, control={"drag.type": "none"}) | sweep("drag.cd", [1e-3, 2e-3])),
        ({}, {"sweep": {"friction.viscosity": ["dx", 3e4], "grid.nx": [16, 32]}}),
        ({"grid": GRID}, sweep("grid.lx", [4e5, 5e5])),
        (WINDY, sweep("constants.tau0", {"linear": ["tau0 / 2", "2 * tau0"], "count": 3})),
        (WINDY | {"wind": {"x": "tau0**2"}}, sweep("constants.tau0", {"linear": [-1, 1], "count": 3})),
    ],
)
def test_no_false_alarm(sections, design):
    assert warnings_of(sections, **design) == []


def test_no_false_alarm_on_the_examples_or_the_docs():
    specs = {path.name: path.read_text() for path in ROOT.glob("examples/*.yaml")}
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for n, text in enumerate(re.findall(r"^```yaml\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL)):
            if (
                re.search("^model:", text, re.MULTILINE)
                and not re.search("file:|from:", text)
                and "plugin" not in page.stem
            ):
                specs[f"{page.name} {n}"] = text
    assert len(specs) > 12
    assert {
        name: found for name, text in specs.items() if (found := plan.make_plan(text.encode(), Limits()).warnings)
    } == {}


def test_a_large_design_is_judged_from_a_few_runs(monkeypatch):
    readings, read = [], ModelReader.read
    monkeypatch.setattr(ModelReader, "read", lambda self, raw: readings.append(1) or read(self, raw))
    axes = {path: {"log": [1e-3, 1e-2], "count": 10} for path in ("drag.cd", "wind.x", "wind.y")}
    assert warnings_of({}, sweep=axes) == []
    assert len(readings) < 1000 + 20


def with_angle(text, phi="30 deg"):
    constants = {"phi": phi, "half": "phi / 2", "in_radians": "phi * pi / 180", "d2r": "pi / 180"}
    return {"constants": constants, "initial": {"eta": text}}


@pytest.mark.parametrize(
    "text", ["sin(phi)", "cos(2 * phi)", "tan(-half)", "sin(x / lx + phi)", "sin(abs(phi) * y / ly)"]
)
def test_degrees_straight_into_a_sine_are_refused(text):
    with pytest.raises(SpecError, match=r"model.initial.eta: .* takes radians.* \* pi / 180"):
        warnings_of(with_angle(text))


@pytest.mark.parametrize("values", [[0, "0.5 rad"], {"linear": ["0 deg", "5 deg"], "count": 2}])
def test_also_when_the_design_gives_the_angle(values):
    with pytest.raises(SpecError, match="takes radians"):
        warnings_of(with_angle("sin(phi)", 0.1), **sweep("constants.phi", values))


@pytest.mark.parametrize(
    "argument",
    ["phi * pi / 180", "phi / 57.3", "2 * pi * phi / 360", "in_radians", "(phi + y / 111e3) * d2r", "pi * half / phi"],
)
def test_an_angle_that_is_converted_by_hand_passes(argument):
    assert warnings_of(with_angle(f"sin({argument})")) == []


def test_a_latitude_straight_into_a_cosine_draws_a_warning():
    design = design_of({"model": small_gyre(wind={"x": "cos(lat)", "y": "cos(lat * pi / 180)"})})
    assert [problem.path for problem in angles_in_degrees(ProbeRuns(design, Limits()))] == ["model.wind.x"]


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("sin(phi)", math.sin(math.pi / 6)),
        ("cos(2 * phi)", math.cos(math.pi / 3)),
        ("sin(phi + half)", math.sin(math.pi / 4)),
        ("cos(1.4e-4 * t - phi)", math.cos(1.4 - math.pi / 6)),
        ("cos(2 * (1.4e-4 * t - half))", math.cos(2.8 - math.pi / 6)),
        ("cos((lx - x) / 1e5 - phi)", math.cos(3.8 - math.pi / 6)),
    ],
)
def test_the_formula_that_a_refusal_offers_is_accepted_and_right(text, meant):
    sections = with_angle(0)
    with pytest.raises(SpecError) as refusal:
        warnings_of(sections | {"wind": {"x": text}})
    offered = re.search("write '(.*)'", str(refusal.value))[1]
    assert warnings_of(sections | {"wind": {"x": offered}}) == []
    values = {"phi": 30.0, "half": 15.0, "t": 1e4, "x": 1e5, "lx": 480e3}
    assert formula.parse(offered)(values) == pytest.approx(meant)


@pytest.mark.parametrize("argument", ["sqrt(phi**2)", "phi * (y > 0)", "phi + psi * pi / 180"])
def test_an_angle_that_is_only_likely_to_be_in_degrees_draws_a_warning(argument):
    sections = with_angle(f"sin({argument})")
    sections["constants"]["psi"] = "12 deg"
    (found,) = warnings_of(sections)
    assert "if that is in degrees" in found

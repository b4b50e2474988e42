"""What a plan says of a model with layers."""

import math

import pytest

from gyresweep.http.sweeps import PlanSummary
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.plugins.user_code.loading import plugins_from
from gyresweep_service.spec.reading import read_spec
from support.layers import SLOPE, TWO_INTERFACES, layered_gyre
from support.models import small_gyre
from support.processes import ROOT

LINEAR = {"type": "linear", "resistance": 1e-4}
VISCOUS = {"type": "symmetric-stress", "viscosity": 2000}
LOG_LAW = {"type": "log-law", "z0": 0.01}
OUTCROP = {"interfaces": ["300 * x / lx"]}
F_PLANE = {"f0": 2e-5}
IMPLICIT = {"duration": "10 d", "scheme": "semi-implicit"}
CHANNEL = small_gyre()["grid"] | {"periodic": ["x"]}
PUSHING = """
from gyresweep_solver import drag_law

@drag_law(parameters=[])
def pushing(flow, params):
    "A drag with the wrong sign."
    return -1e-4
"""


def plan_of(model, **design):
    return make_plan({"model": model, **design}, Limits())


def advice_on(model, **design):
    return [(problem.code, problem.path.removeprefix("model.")) for problem in plan_of(model, **design).advice]


def with_gravity(gravity):
    return layered_gyre(interfaces=[{"depth": 200, "gravity": gravity}])


def test_the_internal_radius_is_that_of_two_layers():
    model = layered_gyre(layer={"depth": 500, "gravity": 9.81}, coriolis=F_PLANE)
    summary = plan_of(model, sweep={"interfaces.0.gravity": [0.01, 0.04]}).summary()
    least = math.sqrt(0.01 * 200 * 300 / 500) / 2e-5
    assert PlanSummary(**summary).internal_deformation_radius.model_dump() == pytest.approx(
        {"min": least, "max": 2 * least}, rel=0.005
    )


def test_the_radius_at_the_equator_is_finite():
    grid = {"nx": 16, "ny": 1, "lx": 480e3, "ly": 30e3}
    model = layered_gyre(grid=grid, layer={"depth": 500}, coriolis={"f0": "-beta * ly / 2", "beta": 2e-11})
    radius = plan_of(model).summary()["internal_deformation_radius"]["min"]
    assert radius == pytest.approx(math.sqrt(math.sqrt(0.02 * 120) / 4e-11), rel=0.005)


@pytest.mark.parametrize("model", [small_gyre(), layered_gyre(coriolis={})])
def test_there_is_no_radius_without_layers_or_rotation(model):
    assert plan_of(model).summary()["internal_deformation_radius"] is None


def test_the_example_resolves_its_radius_but_not_on_half_the_cells():
    model = read_spec((ROOT / "examples/two-layer-gyre.yaml").read_bytes(), Limits())["model"]
    assert advice_on(model) == []
    model["grid"] |= {"nx": 44, "ny": 40}
    assert advice_on(model) == [("unresolved-internal-radius", "grid")]
    assert advice_on(model | {"interface_flux": {"type": "gent-mcwilliams", "diffusivity": 200}}) == []


def test_internal_waves_limit_the_implicit_step():
    weak, strong = (plan_of(with_gravity(gravity) | {"time": IMPLICIT, "coriolis": {}}) for gravity in (0.01, 0.04))
    assert weak.dt[0] / strong.dt[0] == pytest.approx(2, rel=0.15)
    assert strong.summary()["dt"]["set_by"] == ["internal waves"]


def test_a_swept_interface_flux_shortens_the_step():
    model = layered_gyre(interface_flux={"type": "gent-mcwilliams"})
    plan = plan_of(model, sweep={"interface_flux.diffusivity": [100, 1e6]})
    assert plan.dt[1] < plan.dt[0] / 2
    assert any("gent-mcwilliams" in cause for cause in plan.dt_causes)


@pytest.mark.parametrize(
    ("model", "code", "path"),
    [
        (layered_gyre(layer={"depth": 200, "gravity": 0.5}), "interface-below-bed", "interfaces.0.depth"),
        (
            layered_gyre(interfaces=TWO_INTERFACES, initial={"interfaces": [0, "250 * x / lx"]}),
            "crossing-interfaces",
            "initial.interfaces",
        ),
        (  # a depth in km
            layered_gyre(layer={"depth": 4000}, interfaces=[{"depth": 1, "gravity": 0.02}]),
            "unresolved-internal-radius",
            "grid",
        ),
        (with_gravity(0.5), "reduced-gravity-too-large", "interfaces.0.gravity"),
        (with_gravity(9.81), "reduced-gravity-too-large", "interfaces.0.gravity"),
        (with_gravity(2), "gravity-like-density", "interfaces.0.gravity"),
        (with_gravity(1027), "gravity-like-density", "interfaces.0.gravity"),
        (layered_gyre(initial=OUTCROP), "outcrop-without-drag", "interface_drag"),
        (layered_gyre(drag=LINEAR | {"layers": [0]}), "drag-off-the-bed", "drag.layers"),
        (layered_gyre(drag=LOG_LAW | {"height": 400}), "drag-height-above-surface", "drag.height"),
        (layered_gyre(interface_drag=LOG_LAW | {"height": 250}), "drag-height-above-surface", "interface_drag.height"),
        (layered_gyre(initial={"u": [0, 20]}), "implausible-value", "initial.u"),
        (layered_gyre(interface_drag={"type": "quadratic", "cd": 2.5}), "implausible-value", "interface_drag.cd"),
        (
            layered_gyre(friction=[VISCOUS | {"layers": [0]}, VISCOUS | {"viscosity": 10, "layers": [1]}]),
            "unresolved-munk-layer",
            "friction",
        ),
        (  # the bed's drag does not widen the current of the top layer
            layered_gyre(friction=VISCOUS | {"viscosity": 10}, drag=LINEAR | {"resistance": 1e-3}),
            "unresolved-munk-layer",
            "friction",
        ),
        (layered_gyre(initial={"eta": "x / lx"}, time=IMPLICIT), "damped-initial-waves", "time.scheme"),
        (layered_gyre(initial={"u": "0.1 * sin(pi * x / lx)"}, time=IMPLICIT), "damped-initial-waves", "time.scheme"),
    ],
)
def test_a_mistake_draws_one_warning(model, code, path):
    assert advice_on(model) == [(code, path)]


@pytest.mark.parametrize(
    "model",
    [
        layered_gyre(),
        layered_gyre(layer=SLOPE, interfaces=TWO_INTERFACES, drag=LINEAR | {"layers": [0]}),
        layered_gyre(layer=SLOPE, drag=LOG_LAW | {"height": 50}, interface_drag=LOG_LAW | {"height": 50}),
        layered_gyre(initial=OUTCROP, interface_drag=LINEAR),
        layered_gyre(layer={"depth": 200, "gravity": 0.5}, initial={"interfaces": ["100 * (x < lx / 2)"]}),
        layered_gyre(  # the interfaces cross only under the bed
            layer=SLOPE, interfaces=TWO_INTERFACES, initial={"interfaces": ["-250 * (x < lx / 8)", 0]}
        ),
        layered_gyre(  # in geostrophic balance, with no flow in the mean over the depth
            grid=CHANNEL,
            coriolis=F_PLANE,
            time=IMPLICIT,
            initial={
                "eta": "-0.06 * f0 / 0.5 * (y - ly / 2)",
                "interfaces": ["0.1 * f0 / 0.02 * (y - ly / 2)"],
                "u": [0.06, -0.04],
            },
        ),
        layered_gyre(initial={"u": ["0.06 * sin(pi * x / lx)", "-0.04 * sin(pi * x / lx)"]}, time=IMPLICIT),
    ],
)
def test_no_false_alarm(model):
    assert advice_on(model) == []


def test_a_drag_law_between_layers_is_checked_under_its_own_key(tmp_path):
    (tmp_path / "pushing.py").write_text(PUSHING)
    with plugins_from([tmp_path / "pushing.py"]):
        plan = make_plan({"model": layered_gyre(interface_drag="pushing")}, Limits(), wait_for_checks=True)
    assert ("plugin-adds-energy", "model.interface_drag") in [(each.code, each.path) for each in plan.advice]
    assert list(plan.plugin_checks) == ["drag/pushing"]


def test_warnings_follow_a_swept_interface():
    (warning,) = plan_of(layered_gyre(), sweep={"interfaces.0.depth": [200, 600, 300]}).warnings
    assert "layer 1 is empty" in warning
    assert "1 of 3 runs" in warning

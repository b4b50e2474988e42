import dataclasses

import pytest

from gyresweep_service.building.builder import Builder
from gyresweep_service.errors import SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.planning.forecast import forecast
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.planning.warnings import drag_heights
from gyresweep_service.spec.model.validation import ModelReader
from gyresweep_solver import Parameter, drag_law
from gyresweep_solver.basin.description import Term
from support.models import small_gyre

LOG_LAW = {"type": "log-law", "z0": 1e-3}
EKMAN = {"coriolis": {"f0": 1e-4}, "current": {"u": 0.2}}


def column(mixing=None, **sections):
    model = {"kind": "column", "grid": {"nz": 100, "depth": 50}, "drag": LOG_LAW, "time": {"steady": True}}
    return model | {"eddy_viscosity": {"type": "mixing-length", **(mixing or {})}} | sections


def shelf(drag, land=False):
    """50 m deep, but for the westernmost cells, which are 4 m deep or dry."""
    model = small_gyre(drag=drag, layer={"depth": f"where(x < 30e3, {0 if land else 4}, 50)"}, nonlinear=False)
    model["grid"]["land"] = "x < 30e3" if land else 0
    return model


def advice_on(model):
    return [str(problem) for problem in forecast(ModelReader(Limits()).read(model), Builder(), Limits()).advice]


@pytest.mark.parametrize(
    ("model", "warning"),
    [
        (column(drag=LOG_LAW | {"height": 1}), "drag.height: is not used: a column gives a drag law the velocity of"),
        (column(drag=["none", LOG_LAW | {"height": 1}]), "drag.1.height: is not used"),
        (column(drag=LOG_LAW | {"z0": 0.1}), "drag: the roughness length is up to 0.4 times"),
        (column(drag=LOG_LAW | {"ripple_height": 0.5, "ripple_length": 1}), "drag: the roughness length"),
        (shelf(LOG_LAW | {"height": 5}), "drag.height: lies above the surface, at up to 1.25 times the depth"),
        (shelf(LOG_LAW | {"z0": 1}), "drag: the roughness length is up to 0.68 times"),
        (shelf(LOG_LAW | {"z0": 0.1, "height": 0.2}), "drag: the roughness length is up to 0.5 times"),
        (column(wind={"x": 0.1}), "eddy_viscosity.surface_roughness: is none"),
        (column(**EKMAN), "eddy_viscosity.limit: is none, so the mixing length grows far past Blackadar's 0.54 m"),
        (column({"limit": 0.05}), "grid: the lowest centre (0.25 m) is above the logarithmic layer"),
    ],
)
def test_warnings(model, warning):
    assert [found[: len(warning)] for found in advice_on(model)] == [warning]


@pytest.mark.parametrize(
    "model",
    [
        column(drag=LOG_LAW | {"height": 0.25}),
        column({"limit": "blackadar", "surface_roughness": "2 cm"}, wind={"x": 0.1}, **EKMAN),
        column(grid={"nz": 20, "depth": 2}, **EKMAN),
        shelf(LOG_LAW),
        shelf(LOG_LAW | {"height": 4}),
        shelf(LOG_LAW | {"height": 5}, land=True),
    ],
)
def test_no_warning(model):
    assert advice_on(model) == []


@pytest.mark.parametrize(
    ("name", "declared", "outcome"),
    [
        ("level", True, "is not used"),
        ("height", None, "is used as it stands"),
        ("height", False, None),
        ("level", None, None),
    ],
)
def test_an_outsiders_height(name, declared, outcome):
    parameter = Parameter(name, unit="m", meaning="some height", example=1, velocity_height=declared)
    drag = (Term("outsider", drag_law(parameters=[parameter])(lambda flow, params: 0.0), {name: 5.0}),)
    in_column, in_basin = (ModelReader(Limits()).read(model) for model in (column(), shelf(LOG_LAW)))
    found = [
        *drag_heights.in_column(dataclasses.replace(Builder().column(in_column), drag=drag), in_column.drag),
        *drag_heights.in_basin(dataclasses.replace(Builder().basin(in_basin), drag=drag), in_basin.drag),
    ]
    expected = [f"drag.{name}: {start}" for start in (outcome, "lies above the surface")] if outcome else []
    assert [str(problem)[: len(start)] for problem, start in zip(found, expected, strict=True)] == expected


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (column({"limit": "blackadar"}, current={"u": 1}), "eddy_viscosity.limit: blackadar is .*give a length"),
        (column({"limit": "blackadar"}, coriolis={"f0": 1e-4}), "eddy_viscosity.limit: blackadar is"),
        (column({"limit": 0}), "eddy_viscosity.limit: must be above 0"),
        (column({"limit": "blackadder"}), "eddy_viscosity.limit: .*a length, or blackadar or none"),
        (column({"surface_roughness": "blackadar"}), "eddy_viscosity.surface_roughness: .*a length, or none"),
    ],
)
def test_refusals(model, message):
    with pytest.raises(SpecError, match=message):
        advice_on(model)


def test_a_sweep_can_mix_kinds_of_limit():
    sweep = {"eddy_viscosity.limit": ["none", "blackadar", "2 m"]}
    plan = make_plan({"model": column(eddy_viscosity="mixing-length", **EKMAN), "sweep": sweep}, Limits())
    assert plan.coordinates[1].values == ["none", "blackadar", "2"]
    (warning,) = plan.warnings
    assert "1 of 3 runs" in warning

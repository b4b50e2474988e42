"""What a plan refuses and says of a model with `layer.drying`, and when it offers that key."""

import pytest

from gyresweep_service.errors import SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from support.coasts import tidal_flat
from support.models import small_gyre

LAYER = tidal_flat()["layer"]


def advice_on(model):
    return {problem.code: problem.message for problem in make_plan({"model": model}, Limits()).advice}


def refusal_of(model):
    with pytest.raises(SpecError) as caught:
        advice_on(model)
    (problem,) = caught.value.errors
    return problem.path.removeprefix("model."), problem.message


@pytest.mark.parametrize(
    ("sections", "key"),
    [
        ({"interfaces": [{"depth": 2, "gravity": 0.02}]}, "interfaces"),
        ({"nonlinear": False}, "nonlinear"),
        ({"advection": "arakawa-lamb"}, "advection"),
        ({"time": {"duration": "1 d", "scheme": "semi-implicit"}}, "time.scheme"),
        ({"time": {"steady": True}}, "time.steady"),
        ({"layer": LAYER | {"min_depth": 1}}, "layer.min_depth"),
        ({"layer": LAYER | {"depth": {"file": "a.nc", "min_depth": 1}}}, "layer.depth.min_depth"),
        ({"layer": {"depth": -1}}, "layer.depth"),
    ],
)
def test_a_refusal_names_the_key(sections, key):
    path, message = refusal_of(tidal_flat(**sections))
    assert path == key
    assert "layer.drying" in message


def test_a_column_cannot_fall_dry():
    model = {"kind": "column", "grid": {"nz": 8, "depth": 10}, "layer": {"drying": True}, "time": {"duration": 60}}
    assert refusal_of(model) == ("layer.drying", "belongs to a basin, since a column has a fixed depth; remove it")


@pytest.mark.parametrize("depth", [LAYER["depth"], "6 - 4000 * (x / lx)**20", 0, -0.5])
def test_beaches_and_mountains_draw_no_warning(depth):
    drag = {"type": "log-law", "z0": 0.01}
    assert advice_on(tidal_flat(layer=LAYER | {"depth": depth}, drag=drag)) == {}


def test_a_roughness_that_suits_none_of_the_water_is_still_found():
    assert list(advice_on(tidal_flat(drag={"type": "log-law", "z0": 2}))).count("roughness-too-large") == 1


def test_a_closed_basin_with_no_water_is_found():
    assert "no-water" in advice_on(tidal_flat(layer=LAYER | {"depth": -1}, open_boundaries={}, output={}))


def test_semi_implicit_is_not_suggested():
    model = small_gyre(layer={"depth": 4000}, time={"duration": "100000 d"})
    assert "faster-time-scheme" in advice_on(model)
    assert "faster-time-scheme" not in advice_on(model | {"layer": {"depth": 4000, "drying": True}})


def test_drying_is_offered_only_where_it_works():
    flat = tidal_flat(layer={"depth": LAYER["depth"]}, output={})
    assert advice_on(flat)["dry-cells"].endswith("flood, set layer.drying: true")
    assert "remove min_depth" in advice_on(flat | {"layer": flat["layer"] | {"min_depth": 1}})["dry-cells"]
    assert "drying" not in advice_on(flat | {"nonlinear": False})["dry-cells"]
    dam = small_gyre(initial={"eta": "-500 * (x > lx / 2)"})
    assert refusal_of(dam)[1].endswith("set layer.drying: true")
    assert make_plan({"model": dam | {"layer": dam["layer"] | {"drying": True}}}, Limits()).runs == 1

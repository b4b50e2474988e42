"""The keys of stored inputs never change, so that an unfinished sweep finds its inputs after an upgrade."""

import pytest

from gyresweep_service.inputs.stored.inputs import metric_key
from gyresweep_service.limits import Limits
from gyresweep_service.spec.model.validation import ModelReader
from gyresweep_service.spec.values.file_fields import FileField, input_key

GRID = {"nx": 4, "ny": 3, "lx": 4e4, "ly": 3e4}
ON_THE_EARTH = GRID | {"periodic": ["x"], "origin": {"lon": -70, "lat": 30}}
PROJECTED = GRID | {"origin": {"x": 4e5, "y": 5e6}}
COLUMN = {"nz": 5, "depth": 20, "stretch": 1.1}


@pytest.mark.parametrize(
    ("grid", "key", "key_in_time"),
    [
        (GRID, "abc51041d377cccf37664542", "6a66c6efda9520748bac0cae"),
        (ON_THE_EARTH, "1e027be2dc378e9ebe367005", "49347de8cd005276d55ee767"),
        (PROJECTED, "2a76caa9e249add107608d44", "c3a7afb4db727918c96a8603"),
        (COLUMN, "aee8b59e21b7c219c8fe31c5", "380993f2eab8fa8e526c023c"),
    ],
)
def test_a_key_is_the_one_that_released_stores_have(grid, key, key_in_time):
    raw = {"grid": grid, "wind": {"x": {"file": "a.nc", "variable": "tau", "scale": 2}}, "time": {"duration": 60}}
    raw |= {"kind": "column", "eddy_viscosity": 1} if grid is COLUMN else {"layer": {"depth": 10}}
    model = ModelReader(Limits()).read(raw)
    assert input_key(model.wind.x, model.grid.frame) == key
    assert input_key(model.wind.x, model.grid.frame, 60.0) == key_in_time


def test_the_key_of_a_stored_metric_is_the_one_that_released_stores_have():
    field = FileField("old", "J", "reference", run=1, variable="mean_kinetic_energy", scale=2.0)
    assert metric_key(field) == "a846f5a629280ef7dd556f27"

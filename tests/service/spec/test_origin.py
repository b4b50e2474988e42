"""What `grid.origin` lends to a model: its Coriolis parameter, and `lon` and `lat`."""

import numpy as np
import pytest

from gyresweep_service.building.builder import Builder
from gyresweep_service.errors import SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.spec.model.validation import ModelReader
from support.input_files import ORIGIN, lon_lat, model_of


def read(grid, **sections):
    return ModelReader(Limits()).read(model_of(grid, **sections))


@pytest.mark.parametrize("coriolis", [{}, {"beta": 0}, {"beta": 1e-11}])
def test_f_is_that_of_the_middle_latitude_whatever_beta_is(coriolis):
    found = read({"ly": 2223.9e3, "origin": {"lon": 0, "lat": 10}}, coriolis=coriolis).coriolis
    assert found.f0 + found.beta * 2223.9e3 / 2 == pytest.approx(2 * 7.292115e-5 * np.sin(np.radians(20)))


def test_beta_may_be_a_formula_of_f0():
    found = read(ORIGIN, coriolis={"beta": "f0 / 1e7"}).coriolis
    assert found.beta == found.f0 / 1e7


@pytest.mark.parametrize("cells", [12, 300])
def test_formulas_may_use_lon_and_lat(cells):
    basin = Builder().basin(read(ORIGIN | {"nx": cells, "ny": cells}, wind={"x": "(lon + 2 * lat) / 1e3 + x / 1e7"}))
    x, y = basin.domain.coordinates("u")
    lon, lat = lon_lat(x, y)
    np.testing.assert_allclose(basin.wind_x, (lon + 2 * lat) / 1e3 + x / 1e7)


def test_a_constant_of_that_name_wins_even_if_only_a_later_run_has_it():
    reader, model = ModelReader(Limits()), model_of(ORIGIN, initial={"eta": "lat + 0 * x"}, constants={})
    assert Builder().basin(reader.read(model)).layer.eta.min() > 54
    assert Builder().basin(reader.read(model | {"constants": {"lat": 2}})).layer.eta.max() == 2
    reader.read(model)
    with pytest.raises(SpecError, match=r"uses lat; add grid.origin"):
        reader.read(model | {"grid": model_of()["grid"]})


@pytest.mark.parametrize(
    ("origin", "message"),
    [({"lon": 3}, "origin.lat: is missing"), ({"y": 3}, "origin.x: is missing"), ({"lon": 3, "y": 3}, "not both")],
)
def test_an_origin_is_one_pair(origin, message):
    with pytest.raises(SpecError, match=message):
        read({"origin": origin})

"""A key that a message about a file offers is pasted into the spec, and must then give the right field."""

import re

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from ruamel.yaml import YAML

from gyresweep_service.errors import SpecError
from support.input_files import BED, DEPTH, ISLAND, METRES, X, Y

METRE = {"units": "m"}


def offered(folder, read, pattern):
    """The key in the refusal or the warning of `read()` that matches `pattern`, as a YAML file would give it."""
    try:
        read()
        message = folder.notes
    except SpecError as error:
        message = str(error)
    found = re.search(pattern, message)
    assert found, message
    return YAML(typ="safe").load(found[0])


def as_text(values, between=",", mark="."):
    return "".join(between.join(f"{value:.3f}".replace(".", mark) for value in row) + "\n" for row in values)


def in_two_months(folder):
    coords = METRES | {"month": [1, 2]}
    return folder.save(np.stack([BED - 10, BED + 10]), METRE, coords, ("month", "y", "x"))


def of_the_west_alone(folder):
    return folder.save(BED[:, :8], METRE, {"y": METRES["y"], "x": ("x", X[:8], METRE)})


@pytest.mark.parametrize(
    ("make", "pattern", "depth"),
    [
        (lambda folder: folder.save(np.where(ISLAND, 5, -BED), METRE), "positive: up", DEPTH),
        (lambda folder: folder.save(np.where(ISLAND, -5, BED), METRE), "positive: down", DEPTH),
        (lambda folder: folder.write(as_text(BED[::-1])), "rows: north-first", BED),
        (lambda folder: folder.write(as_text(BED)), "rows: south-first", BED),
        (
            lambda folder: folder.write(as_text(np.where(ISLAND, -9999, BED))) | {"rows": "south-first"},
            r"missing: \S+",
            DEPTH,
        ),
        (lambda folder: folder.write(as_text(BED, ";", ",")) | {"rows": "south-first"}, "decimal: comma", BED),
        (in_two_months, r"select: \{.*?\}", BED),
        (of_the_west_alone, "outside: land", np.where(X < 8e4, BED, 0)),
    ],
)
def test_a_key_of_a_depth(folder, make, pattern, depth):
    field = make(folder)
    key = offered(folder, lambda: folder.depth(field), pattern)
    assert_allclose(folder.depth(field | key), depth, rtol=1e-5)
    assert not folder.notes


@pytest.mark.parametrize(("pattern", "land"), [("ones: land", ISLAND), ("ones: sea", ~ISLAND)])
def test_the_sense_of_a_mask(folder, pattern, land):
    field = folder.save(ISLAND.astype("i1"), name="flag")
    assert (folder.land(field | offered(folder, lambda: folder.land(field), pattern)) == land).all()


def test_the_mask_that_lies_beside_a_depth(folder):
    flags = {"flag_values": [0.0, 1.0], "flag_meanings": "land water"}
    variables = {"h": (("y", "x"), BED, METRE), "mask_rho": (("y", "x"), 1.0 * ~ISLAND, flags)}
    xr.Dataset(variables, METRES).to_netcdf(folder.path / "a.nc")
    field = {"file": "a.nc", "variable": "h"}
    key = offered(folder, lambda: folder.depth(field), r"grid\.land: \{.*?\}")
    assert (folder.basin({"land": key["grid.land"]}, field).wet == ~ISLAND).all()
    assert not folder.notes


def test_the_filling_of_a_wide_gap(folder):
    field = folder.save(np.where(X > 6e4, np.nan, 0.5 + 0 * Y[:, np.newaxis]), METRE)
    key = offered(folder, lambda: folder.basin(initial={"eta": field}), "fill: nearest")
    assert_allclose(folder.basin(initial={"eta": field | key}).layer.eta, 0.5)


@pytest.mark.parametrize(("pattern", "stress"), [("positive: down", -0.1), ("positive: up", 0.1)])
def test_the_sign_of_a_momentum_flux(folder, pattern, stress):
    field = folder.save(np.full(BED.shape, -0.1), {"units": "N m-2", "long_name": "zonal momentum flux"}, name="uflx")
    key = offered(folder, lambda: folder.basin(wind={"x": field}), pattern)
    assert_allclose(folder.basin(wind={"x": field | key}).wind_x, stress)


def test_keys_that_change_nothing_are_not_passed_over_in_silence(folder):
    field = folder.save(BED, METRE)
    with pytest.raises(SpecError, match="skip and columns describe a text table"):
        folder.depth(field | {"skip": 2})
    assert_allclose(folder.depth(field | {"time_zone": "-05:00"}), BED)
    assert "time_zone changes nothing" in folder.notes


def test_a_date_is_selected_in_the_zone_of_the_file_with_a_warning(folder):
    time = ("time", [0, 1], {"units": "hours since 2021-03-01 12:00", "time_zone": "EST"})
    field = folder.save(np.stack([BED, 2 * BED]), METRE, METRES | {"time": time}, ("time", "y", "x"))
    assert_allclose(folder.depth(field | {"select": {"time": "2021-03-01 13:00"}}), 2 * BED)
    assert "in the zone 'EST'" in folder.notes

"""A key that a message about a file offers is pasted into the spec, and must then give the right field."""

import re

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from ruamel.yaml import YAML

from gyresweep_service.errors import SpecError
from gyresweep_service.spec.values.file_fields import Frame
from gyresweep_solver.basin.description import Domain
from support.input_files import BED, DEPTH, DX, ISLAND, METRES, NX, NY, ORIGIN, X, Y, lon_lat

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


def as_text(values, between=",", mark=".", digits=3):
    return "".join(between.join(f"{value:.{digits}f}".replace(".", mark) for value in row) + "\n" for row in values)


def in_two_months(folder):
    coords = METRES | {"month": [1, 2]}
    return folder.save(np.stack([BED - 10, BED + 10]), METRE, coords, ("month", "y", "x"))


def as_points(values, heading="", x=X, y=Y):
    return heading + as_text(np.column_stack([at.ravel() for at in (*np.meshgrid(x, y), values)]), digits=7)


def in_the_other_byte_order(folder):
    (BED + 0.001).astype(">f8").tofile(folder.path / "a.bin")
    return {"file": "a.bin", "dtype": "<f8", "shape": [10, 12], "rows": "south-first"}


def of_three_rows(folder):
    return folder.write(as_text(BED[[0, 0, 0]])) | {"rows": "south-first"}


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
        (lambda folder: folder.write(as_text(BED.T)) | {"rows": "south-first"}, "axes: xy", BED),
        (of_three_rows, r"shape: \[.*?\]", BED[[0] * NY]),
        (in_the_other_byte_order, r'dtype: "\S+"', BED + 0.001),
        (lambda folder: folder.write("Scale factor: 0.1\n" + as_points(10 * BED, "x,y,h\n")), r"scale: [\d.]+", BED),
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


def test_the_heading_of_bare_points(folder):
    field = folder.write(as_points(BED, "", *lon_lat(X, Y)))
    key = offered(folder, lambda: folder.depth(field, ORIGIN), r"columns: \[.*?\]")
    assert_allclose(folder.depth(field | key, ORIGIN), BED, rtol=1e-5)
    assert not folder.notes


def test_the_unit_of_a_fraction_of_land(folder):
    field = folder.save(np.where(ISLAND, 80, BED / 10), {"standard_name": "land_area_fraction"})
    assert (folder.land(field | offered(folder, lambda: folder.land(field), 'units: "%"')) == ISLAND).all()


def test_the_scale_that_accepts_the_other_component(folder):
    field = folder.save(np.full(BED.shape, 0.1), {"standard_name": "surface_downward_northward_stress"})
    key = offered(folder, lambda: folder.basin(wind={"x": field}), "scale: 1")
    assert_allclose(folder.basin(wind={"x": field | key}).wind_x, 0.1)


@pytest.mark.parametrize(
    ("pattern", "stress"),
    [("components: grid", [0.1, 0.2]), ("components: east-north", [0.2, 0.1])],
)
def test_the_axes_of_a_vector(folder, pattern, stress):
    x, y = np.meshgrid(*[np.linspace(-1.2e5, 1.2e5, 17)] * 2)
    lon, lat = lon_lat(6e4 + 0.8 * x - 0.6 * y, 5e4 + 0.6 * x + 0.8 * y)
    coords = {"lon": (("y", "x"), lon), "lat": (("y", "x"), lat)}
    wind = {axis: folder.save(size + 0 * x, {}, coords, file=f"{axis}.nc") for axis, size in (("x", 0.2), ("y", 0.1))}
    key = offered(folder, lambda: folder.basin(ORIGIN, wind=wind), pattern)
    basin = folder.basin(ORIGIN, wind=wind | {"x": wind["x"] | key})
    assert_allclose([basin.wind_x[5, 6], basin.wind_y[5, 6]], stress, rtol=1e-2)
    assert not folder.notes


def wind_at_start(folder, field):
    folder.basin(wind={"x": field})
    frame = Frame(Domain(NX, NY, NX * DX, NY * DX))
    series = folder.inputs.series(folder.model.wind.x, frame, "u", np.ones((1, 1), bool), 600.0)
    return np.interp(0, series.times, [series.record(n).item() for n in range(series.times.size)])


@pytest.mark.parametrize(
    ("coordinate", "keys", "pattern", "stress"),
    [
        (("month", np.arange(1, 13), {}), {}, "cycle: 1 y", 0.065),  # between December and January
        (("time", np.arange(12), {"units": "days since 2001-03-01"}), {"start": "2 d"}, r"(?<=such as )[\d-]+", 0.01),
        (("time", np.arange(12), {"units": "days"}), {"start": "2001-01-03"}, r"days since [\d-]+", 0.03),
    ],
)
def test_a_key_that_places_records(folder, coordinate, keys, pattern, stress):
    field = folder.save(0.01 * np.arange(1, 13), {}, {coordinate[0]: coordinate}, coordinate[:1]) | keys
    key = offered(folder, lambda: wind_at_start(folder, field), pattern)
    if not isinstance(key, dict):  # the message gives only the value
        key = {"time_units" if "since" in str(key) else "start": str(key)}
    assert wind_at_start(folder, field | key) == pytest.approx(stress, rel=1e-3)


def test_the_unit_of_serial_dates(folder):
    field = folder.write("date,stress\n36965,0.1\n36965.5,0.2\n36966,0.3\n") | {"start": "2001-03-15 12:00"}
    key = offered(folder, lambda: wind_at_start(folder, field), "time_units: .*")
    assert wind_at_start(folder, field | key) == pytest.approx(0.2)
    assert not folder.notes


def test_the_heading_of_points_with_a_spare_column(folder):
    rows = (line.rpartition(",") for line in as_points(BED, "", *lon_lat(X, Y)).splitlines())
    field = folder.write("".join(f"{place},7,{depth}\n" for place, _, depth in rows))
    columns = offered(folder, lambda: folder.depth(field, ORIGIN), r"\[lon.*?\]")
    assert_allclose(folder.depth(field | {"columns": columns}, ORIGIN), BED, rtol=1e-5)

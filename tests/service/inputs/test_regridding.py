"""Curvilinear, rotated and projected grids land in the right place, with their vectors turned."""

import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from gyresweep_service.errors import SpecError
from gyresweep_service.inputs.request import FieldRequest
from gyresweep_service.inputs.resampling import resample
from gyresweep_service.inputs.source import FileAxis, Source, source_of_array
from gyresweep_service.spec.values.file_fields import FileField, Frame
from gyresweep_service.spec.values.geography import Plane
from gyresweep_solver.basin.description import Domain
from support.input_files import BED, DX, NX, NY, ORIGIN, X, Y, bed, lon_lat, x_y

FRAME = Frame(Domain(NX, NY, NX * DX, NY * DX), Plane(3.0, 54.0, NY * DX))
POLE = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}
UTM = pyproj.CRS("EPSG:32632")


def turned(degrees, cells=31, bend=0.0):
    a, b = np.meshgrid(np.linspace(-1e5, 1e5, cells), np.linspace(-1e5, 1e5, cells + 2))
    points = 6e4 + 5e4j + (a + 1j * b + bend * 1j * a**2 / 1e5) * np.exp(1j * np.radians(degrees))
    return points.real, points.imag


@settings(max_examples=15)
@given(st.floats(-180, 180), st.sampled_from([4, 31, 150]), st.sampled_from([0, 0.15]), st.sampled_from([0, -360]))
def test_a_plane_is_reproduced_from_any_curvilinear_grid(degrees, cells, bend, turn):
    x, y = turned(degrees, cells, bend)
    source, (lon, lat) = source_of_array(bed(x, y)), lon_lat(x, y)
    source.lon_lat = source_of_array(lon + turn), source_of_array(lat)
    found = resample(lambda _: source, FieldRequest(FileField("a", "m", "depth"), FRAME, "centre")).values
    assert_allclose(found, BED, rtol=1e-3 if cells == 150 or bend else 1e-9)


def test_a_basin_on_a_global_curvilinear_grid_reads_only_its_window_across_the_seam():
    lon, lat = np.meshgrid(3.9 + 0.25 * np.arange(1440), np.linspace(-70, 80, 301))
    lon, read = (lon + 180) % 360 - 180, []

    def window(at):
        read.append(lon[at].shape[0])
        return bed(*x_y(lon[at], lat[at]))

    source = Source([FileAxis(301), FileAxis(1440)], window, lon_lat=(source_of_array(lon), source_of_array(lat)))
    found = resample(
        lambda _: source, FieldRequest(FileField("a", "m", "depth", positive="down"), FRAME, "centre")
    ).values
    assert_allclose(found, BED, rtol=0.02)  # between the file's two edges, each holds its value
    assert sum(read) < 6


def roms(folder, attrs, degrees=29):
    """A stress of (0.1, 0.05) to the east and north, along the axes of a staggered grid."""
    x, y = turned(degrees)
    along = (0.1 + 0.05j) * np.exp(-1j * np.radians(degrees))
    data = xr.Dataset()
    for name, value, mean, told in (
        ("u", along.real, lambda a: (a[:, 1:] + a[:, :-1]) / 2, attrs[0]),
        ("v", along.imag, lambda a: (a[1:] + a[:-1]) / 2, attrs[1]),
    ):
        (lon, lat), dims = lon_lat(mean(x), mean(y)), (f"eta_{name}", f"xi_{name}")
        data = data.assign_coords({f"lon_{name}": (dims, lon), f"lat_{name}": (dims, lat)})
        data[f"s{name}str"] = dims, np.full(lon.shape, value), told
    data.to_netcdf(folder.path / "a.nc")
    return {"x": {"file": "a.nc", "variable": "sustr"}, "y": {"file": "a.nc", "variable": "svstr"}}, along


@pytest.mark.parametrize(
    "attrs",
    [
        [{"long_name": f"surface {name}-momentum stress"} for name in "uv"],
        [{"standard_name": f"surface_downward_{name}_stress"} for name in "xy"],
    ],
)
def test_components_along_a_grid_are_turned(folder, attrs):
    basin = folder.basin(ORIGIN, wind=roms(folder, attrs)[0])
    assert_allclose(basin.wind_x, 0.1, rtol=0.01)  # the plane, in which this grid is straight, is true to 1%
    assert_allclose(basin.wind_y, 0.05, rtol=0.02)


def test_components_by_the_compass_stay_and_silent_ones_are_asked_about(folder):
    wind, along = roms(folder, [{"standard_name": f"surface_downward_{to}ward_stress"} for to in ("east", "north")])
    assert_allclose(folder.basin(ORIGIN, wind=wind).wind_x, along.real)
    wind, _ = roms(folder, [{}, {}])
    with pytest.raises(SpecError, match=r"turned by up to 29 degrees.*add components"):
        folder.basin(ORIGIN, wind=wind)
    wind["x"]["components"] = "grid"
    assert_allclose(folder.basin(ORIGIN, wind=wind).wind_y, 0.05, rtol=0.02)
    with pytest.raises(SpecError, match="give the other from a file too"):
        folder.basin(ORIGIN, wind={"x": wind["x"]})


def unrotated(rlon, rlat):
    """By turning the sphere, with no help from PROJ."""
    a, b, tilt = np.radians(rlon), np.radians(rlat), np.radians(90 - 39.25)
    x, y, z = np.cos(a) * np.cos(b), np.sin(a) * np.cos(b), np.sin(b)
    x, z = x * np.cos(tilt) - z * np.sin(tilt), x * np.sin(tilt) + z * np.cos(tilt)
    return 18 + np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(z))


def test_a_rotated_pole(folder):
    rlon, rlat = np.arange(-11, -5, 0.11), np.arange(7, 2, -0.11)
    coords = {"rlat": ("rlat", rlat, {"units": "degrees"}), "rlon": ("rlon", rlon, {"units": "degrees"})}
    lon, lat = unrotated(*np.meshgrid(rlon, rlat))
    field = folder.save(
        bed(*x_y(lon, lat)), {"grid_mapping": "pole"}, coords | {"pole": ((), 0, POLE)}, ("rlat", "rlon")
    )
    assert_allclose(folder.depth(field, ORIGIN), BED, rtol=1e-4)
    with pytest.raises(SpecError, match="does not cover"):
        folder.depth(field, {"origin": {"lon": -10, "lat": 3}})
    with pytest.raises(SpecError, match="its grid is rotated"):
        folder.depth(folder.save(lon, {}, coords, ("rlat", "rlon")), {"origin": {"lon": -10, "lat": 3}})


def test_a_wind_on_a_polar_stereographic_grid(folder):
    """There the grid's y points along the meridian of the projection, so it is turned by the longitude from that."""
    crs = pyproj.CRS("EPSG:3413")
    middle = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(4, 54.5)
    x, y = (at + np.arange(-2e5, 2e5, 2e4) for at in middle)
    coords = {
        "x": ("x", x / 1e3, {"units": "km"}),
        "y": ("y", y[::-1] / 1e3, {"units": "km"}),
        "crs": ((), 0, crs.to_cf()),
    }

    def wind(kind):
        return {
            key: folder.save(np.full((20, 20), size), {"grid_mapping": "crs"}, coords, file=f"{key}.nc") | kind
            for key, size in (("x", 0.1), ("y", 0.0))
        }

    basin = folder.basin(ORIGIN, wind=wind({"components": "grid"}))
    turn = [np.radians(45 + lon_lat(*basin.domain.coordinates(place))[0]) + np.zeros((1, 1)) for place in "uv"]
    assert_allclose(basin.wind_x[3:4], 0.1 * np.cos(turn[0]), rtol=3e-3)  # sphere against ellipsoid
    assert_allclose(basin.wind_y[3:4], -0.1 * np.sin(turn[1]), rtol=3e-3)
    basin = folder.basin({"origin": {"x": middle[0], "y": middle[1]}}, wind=wind({"components": "east-north"}))
    assert_allclose(
        [basin.wind_x[0, 0], basin.wind_y[0, 0]], [0.1 * np.cos(np.radians(49)), 0.1 * np.sin(np.radians(49))], 2e-3
    )


@pytest.mark.parametrize(("crs", "angle"), [(UTM, 0), (UTM, 20), ("EPSG:4326", 0), ("EPSG:2263", 0)])
def test_a_geotiff_is_placed_by_its_projection(folder, crs, angle):
    to_file = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    middle, cell = to_file.transform(*lon_lat(6e4, 5e4)), {"EPSG:4326": 0.04, "EPSG:2263": 7e3}.get(crs, 2e3)
    turn = cell * np.exp(1j * np.radians(angle))
    corner = complex(*middle) + turn * (-50 + 50j)
    points = corner + turn * (np.arange(100) + 0.5 - 1j * (np.arange(100)[:, np.newaxis] + 0.5))
    transform = rasterio.Affine(turn.real, turn.imag, corner.real, turn.imag, -turn.real, corner.imag)
    with rasterio.open(folder.path / "a.tif", "w", "GTiff", 100, 100, 1, crs, transform, "float64") as raster:
        raster.write(bed(*x_y(*to_file.transform(points.real, points.imag, direction="INVERSE"))), 1)
    assert_allclose(folder.depth({"file": "a.tif"}, ORIGIN), BED, rtol=2e-3)


def test_projected_metres_are_placed_by_an_origin_or_a_crs(folder):
    field = folder.save(BED, {}, {"y": Y + 5.9e6, "x": X + 4e5})
    assert_array_equal(folder.depth(field, {"origin": {"x": "400 km", "y": 5.9e6}}), BED)
    with pytest.raises(SpecError, match=r"does not cover.*grid.origin: \{x, y\}"):
        folder.depth(field)
    x, y = np.arange(5e4, 3e5, 1e4), np.arange(5.9e6, 6.2e6, 1e4)
    lon, lat = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform(*np.meshgrid(x, y))
    field = folder.save(bed(*x_y(lon, lat)), {}, {"y": y, "x": x}) | {"crs": "EPSG:32632"}
    assert_allclose(folder.depth(field, ORIGIN), BED, rtol=1e-4)


@pytest.mark.parametrize("is_curvilinear", [False, True])
def test_what_a_file_does_not_cover_may_be_land(folder, is_curvilinear):
    x, y = np.arange(1e3, 73e3, 2e3), np.arange(1e3, 1e5, 2e3)
    lon, lat = lon_lat(*np.meshgrid(x, y))
    coords = {"lon": (("y", "x"), lon), "lat": (("y", "x"), lat)} if is_curvilinear else {"y": y, "x": x}
    field = folder.save(bed(x, y[:, np.newaxis]), {}, coords)
    with pytest.raises(SpecError, match=r"does not cover.*add outside: land"):
        folder.depth(field, ORIGIN)
    with pytest.raises(SpecError, match="does not cover"):
        folder.depth(
            field | {"outside": "land"},
            {"origin": {"lon": 100, "lat": 0}} if is_curvilinear else {"origin": {"x": 1e6, "y": 0}},
        )
    assert_allclose(folder.depth(field | {"outside": "land"}, ORIGIN), BED * (X < 7e4), rtol=1e-3)
    assert folder.basin(ORIGIN, field | {"outside": "land"}, initial={"eta": field}).layer.eta[0, 0] > 200
    with pytest.raises(SpecError, match=r"initial.eta: .*does not cover.*add fill"):
        folder.basin(ORIGIN, initial={"eta": field})


def test_nominal_axes_give_way_to_true_positions(folder):
    x, y = turned(10)
    lon, lat = lon_lat(x, y)
    coords = {"geolon": (("yh", "xh"), lon), "geolat": (("yh", "xh"), lat)}
    coords |= {"xh": ("xh", lon[0], {"units": "degrees_east"}), "yh": ("yh", lat[:, 0], {"units": "degrees_north"})}
    assert_allclose(folder.depth(folder.save(bed(x, y), {}, coords, ("yh", "xh")), ORIGIN), BED)


@pytest.mark.parametrize(("nx", "periodic", "is_cut"), [(12, [], True), (60, [], False), (12, ["x"], False)])
def test_the_plan_tells_when_the_grid_closes_a_strait(folder, nx, periodic, is_cut):
    depth = np.full((50, 60), 100.0)
    depth[:, 30:50], depth[21], depth[1:9, 36:39], depth[0] = 0, 100, 50, 0  # a strait, and a lake beside it
    field = folder.save(depth, {}, {"y": np.arange(1e3, 1e5, 2e3), "x": np.arange(1e3, 12e4, 2e3)})
    folder.depth(field, {"nx": nx, "ny": nx * 5 // 6, "periodic": periodic})
    assert ("cuts off water that is connected in the file" in folder.notes) is is_cut

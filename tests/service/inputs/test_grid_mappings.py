"""Each grid mapping of CF's appendix F, against the same projection written for PROJ."""

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

from gyresweep_service.errors import SpecError
from gyresweep_service.inputs.regridding.projection import Projection
from gyresweep_service.inputs.source import FileAxis
from support.input_files import BED, ORIGIN, bed, lon_lat, x_y

LON, LAT = "longitude_of_projection_origin", "latitude_of_projection_origin"
MERIDIAN, PARALLEL, SCALE = "longitude_of_central_meridian", "standard_parallel", "scale_factor_at_projection_origin"
MAPPINGS = [
    ("albers_conical_equal_area", {PARALLEL: 50, MERIDIAN: 9, LAT: 40}, "aea +lat_1=50 +lat_2=50 +lat_0=40"),
    ("albers_conical_equal_area", {PARALLEL: [60, 45], MERIDIAN: 9, LAT: 40}, "aea +lat_1=60 +lat_2=45 +lat_0=40"),
    ("azimuthal_equidistant", {LON: 9, LAT: 20}, "aeqd +lat_0=20"),
    ("geostationary", {LON: 9, "perspective_point_height": 3.6e7, "fixed_angle_axis": "Y"}, "geos +h=3.6e7 +sweep=x"),
    ("geostationary", {LON: 9, "perspective_point_height": 3.6e7, "sweep_angle_axis": "y"}, "geos +h=3.6e7 +sweep=y"),
    ("lambert_azimuthal_equal_area", {LON: 9, LAT: 40}, "laea +lat_0=40"),
    ("lambert_conformal_conic", {PARALLEL: 50, MERIDIAN: 9, LAT: 50}, "lcc +lat_1=50 +lat_0=50"),
    ("lambert_conformal_conic", {PARALLEL: 50, MERIDIAN: 9, LAT: 40}, "lcc +lat_1=50 +lat_2=50 +lat_0=40"),
    ("lambert_conformal_conic", {PARALLEL: "60, 45", LON: "9", LAT: 40}, "lcc +lat_1=60 +lat_2=45 +lat_0=40"),
    ("lambert_cylindrical_equal_area", {PARALLEL: 30, MERIDIAN: 9}, "cea +lat_ts=30"),
    ("lambert_cylindrical_equal_area", {SCALE: 0.75, MERIDIAN: 9}, "cea +k_0=0.75"),
    ("mercator", {PARALLEL: np.array([30], "f4"), LON: np.float32(9)}, "merc +lat_ts=30"),
    ("mercator", {SCALE: 0.75, LON: 9}, "merc +k_0=0.75"),
    (
        "oblique_mercator",
        {"azimuth_of_central_line": 35, LON: 9, LAT: 50, SCALE: 0.9},
        "omerc +alpha=35 +lonc=9 +lat_0=50 +k_0=0.9",
    ),
    ("orthographic", {LON: 9, LAT: 40}, "ortho +lat_0=40"),
    ("polar_stereographic", {LON: 9, LAT: 90, PARALLEL: 70}, "stere +lat_0=90 +lat_ts=70"),
    ("polar_stereographic", {LON: 9, LAT: -90, PARALLEL: 70}, "stere +lat_0=-90 +lat_ts=-70"),
    (
        "polar_stereographic",
        {"straight_vertical_longitude_from_pole": 9, LAT: 90, SCALE: 0.9},
        "stere +lat_0=90 +k=.9",
    ),
    ("sinusoidal", {LON: 9}, "sinu"),
    ("sinusoidal", {MERIDIAN: 9}, "sinu"),
    ("stereographic", {LON: 9, LAT: 40, SCALE: 0.9}, "stere +lat_0=40 +k=0.9"),
    ("transverse_mercator", {MERIDIAN: 9, LAT: 40, "scale_factor_at_central_meridian": 0.9}, "tmerc +lat_0=40 +k=0.9"),
    ("vertical_perspective", {LON: 9, LAT: 40, "perspective_point_height": 3e6}, "nsper +lat_0=40 +h=3e6"),
]
FIGURES = [
    ({}, "+ellps=WGS84"),
    ({"earth_radius": 6.36e6}, "+R=6.36e6"),
    ({"semi_major_axis": 6.36e6}, "+R=6.36e6"),
    ({"semi_major_axis": 6.36e6, "inverse_flattening": 0, "horizontal_datum_name": "WGS84"}, "+R=6.36e6"),
    ({"semi_major_axis": 6.36e6, "inverse_flattening": 250}, "+a=6.36e6 +rf=250"),
    ({"semi_major_axis": 6.36e6, "semi_minor_axis": 6.34e6}, "+a=6.36e6 +b=6.34e6"),
    ({"semi_major_axis": 6378137, "reference_ellipsoid_name": "WGS 84"}, "+ellps=WGS84"),
    ({"earth_radius": 6.36e6, "longitude_of_prime_meridian": 2}, "+R=6.36e6 +pm=2"),
]


@pytest.mark.parametrize(
    ("kind", "figure"), [*((kind, FIGURES[1]) for kind in MAPPINGS), *((MAPPINGS[0], figure) for figure in FIGURES)]
)
def test_each_mapping_and_each_figure_of_the_earth(kind, figure):
    (name, parameters, proj), lon, lat = kind, np.array([3.0, 14]), np.array([54.0, 47])
    mapping = {"grid_mapping_name": name, "false_easting": 400, "false_northing": -70} | parameters | figure[0]
    found = Projection(mapping, FileAxis(0, attributes={"units": "km"}), None).forward(lon, lat)
    right = pyproj.Proj(f"+proj={proj} +lon_0=9 +x_0=4e5 +y_0=-7e4 {figure[1]}")(lon, lat)
    assert_allclose(np.multiply(found, 1000), right, atol=1)


def projected(folder, proj, mappings, named="crs", unit=("m", 1.0)):
    to_map = pyproj.Proj(proj)
    x, y = (middle + np.linspace(-2e5, 2e5, 41) for middle in to_map(*lon_lat(6e4, 5e4)))
    depth = bed(*x_y(*to_map(*np.meshgrid(x, y), inverse=True)))
    coords = {"x": ("x", x / unit[1], {"units": unit[0]}), "y": ("y", y / unit[1], {"units": unit[0]})}
    coords |= {name: ((), 0, mapping) for name, mapping in mappings.items()}
    return folder.save(depth, {"grid_mapping": named, "positive": "down"}, coords)


def test_a_satellite_has_scanning_angles(folder):
    mapping = {"grid_mapping_name": "geostationary", "perspective_point_height": 3.6e7, "sweep_angle_axis": "x"}
    field = projected(folder, "+proj=geos +h=3.6e7 +sweep=x +ellps=WGS84", {"crs": mapping}, unit=("rad", 3.6e7))
    assert_allclose(folder.depth(field, ORIGIN), BED, rtol=1e-3)


@pytest.mark.parametrize("named", ["plain: lat lon crs: x y", "crs: x, y plain: lat, lon", "plain:lat lon crs:y x"])
def test_of_several_mappings_that_of_the_axes_is_used(folder, named):
    mappings = {"plain": {"grid_mapping_name": "latitude_longitude"}, "crs": pyproj.CRS(32631).to_cf()}
    assert_allclose(folder.depth(projected(folder, "EPSG:32631", mappings, named), ORIGIN), BED, rtol=1e-4)
    assert "mapping" not in folder.notes


def test_parameters_that_contradict_the_well_known_text_give_a_warning(folder):
    field = projected(folder, "EPSG:32631", {"crs": pyproj.CRS(32631).to_cf() | {MERIDIAN: 9.0}})
    assert_allclose(folder.depth(field, ORIGIN), BED, rtol=1e-4)
    assert "disagree with its crs_wkt" in folder.notes
    assert_allclose(folder.depth(field | {"crs": "EPSG:32631"}, ORIGIN), BED, rtol=1e-4)
    assert "disagree" not in folder.notes


def test_an_unknown_mapping_is_refused(folder):
    with pytest.raises(SpecError, match=r"robinson.*give crs"):
        folder.depth(projected(folder, "EPSG:32631", {"crs": {"grid_mapping_name": "robinson"}}), ORIGIN)


def test_longitudes_count_from_the_prime_meridian(folder):
    lon, lat = np.arange(-5, 9, 0.25), np.arange(52, 57, 0.25)
    mapping = {"grid_mapping_name": "latitude_longitude", "longitude_of_prime_meridian": 2.337}
    depth = bed(*x_y(*np.meshgrid(lon + 2.337, lat)))
    coords = {"lon": lon, "lat": lat, "crs": ((), 0, mapping)}
    field = folder.save(depth, {"grid_mapping": "crs", "positive": "down"}, coords, ("lat", "lon"))
    assert_allclose(folder.depth(field, ORIGIN), BED, rtol=1e-5)


def with_lon_lat(folder, mapping, is_for_each_cell, meridian=0.0):
    lon, lat = np.arange(-5, 9, 0.25), np.arange(52, 57, 0.25)
    depth, dimensions = bed(*x_y(*np.meshgrid(lon + meridian, lat))), ("j", "i") if is_for_each_cell else ("lat", "lon")
    if is_for_each_cell:
        lon, lat = ((dimensions, at) for at in np.meshgrid(lon, lat))
    coords = {"lon": lon, "lat": lat, "crs": ((), 0, mapping)}
    return folder.save(depth, {"grid_mapping": "crs", "positive": "down"}, coords, dimensions)


def test_the_longitudes_of_each_cell_count_from_the_prime_meridian(folder):
    mapping = {"grid_mapping_name": "latitude_longitude", "longitude_of_prime_meridian": 2.337}
    assert_allclose(folder.depth(with_lon_lat(folder, mapping, True, 2.337), ORIGIN), BED, rtol=1e-5)
    assert not folder.notes


@pytest.mark.parametrize("is_for_each_cell", [False, True])
def test_an_unknown_mapping_beside_longitudes_and_latitudes(folder, is_for_each_cell):
    field = with_lon_lat(folder, {"grid_mapping_name": "robinson"}, is_for_each_cell)
    assert_allclose(folder.depth(field, ORIGIN), BED, rtol=1e-5)
    assert "'robinson' cannot be used" in folder.notes
    assert_allclose(folder.depth(field | {"crs": folder.notes.partition("add crs: ")[2]}, ORIGIN), BED, rtol=1e-5)
    assert not folder.notes


@pytest.mark.parametrize("is_for_each_cell", [False, True])
def test_a_prime_meridian_in_well_known_text(folder, is_for_each_cell):
    mapping = {"crs_wkt": pyproj.CRS("+proj=longlat +ellps=WGS84 +pm=paris").to_wkt()}
    assert_allclose(folder.depth(with_lon_lat(folder, mapping, is_for_each_cell, 2.337229), ORIGIN), BED, rtol=1e-5)


@pytest.mark.parametrize(
    "mapping",
    [
        {"grid_mapping_name": "latitude_longitude", "epsg_code": "EPSG:4326", "semi_major_axis": 6378137.0},
        {"grid_mapping_name": "latitude_longitude", "longitude_of_prime_meridian": "0.", "inverse_flattening": 0},
        {"grid_mapping_name": "latitude_longitude", "horizontal_datum_name": "a local one", "earth_radius": 6371229},
        {"spatial_ref": pyproj.CRS(4326).to_wkt("WKT1_GDAL")},
        {"epsg": 4326},
    ],
)
def test_a_plain_mapping_of_longitudes_and_latitudes_changes_nothing(folder, mapping):
    assert_allclose(folder.depth(with_lon_lat(folder, mapping, False), ORIGIN), BED, rtol=1e-5)
    assert not folder.notes

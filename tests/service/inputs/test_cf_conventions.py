"""Groups, bounds, labels and directions as the CF conventions define them; seams, and points on a line."""

import re

import netCDF4
import numpy as np
import pytest
import xarray as xr
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gyresweep_service.errors import SpecError
from gyresweep_service.inputs.formats.opening import open_source
from gyresweep_service.inputs.reading import read_field
from gyresweep_service.inputs.regridding.weights import _without_seam
from gyresweep_service.inputs.request import FieldRequest
from gyresweep_service.spec.values.file_fields import FileField, Frame
from gyresweep_solver.basin.description import Domain
from gyresweep_solver.column.description import VerticalGrid
from support.input_files import BED, DEPTH, DX, ISLAND, METRES, NX, NY, ORIGIN, X, Y, bed, lon_lat, x_y

FRAME = Frame(Domain(NX, NY, NX * DX, NY * DX))
NORTH_FIRST = METRES | {"y": ("y", Y[::-1], {"units": "m"})}
ONES = np.ones((NY, NX))


def read(folder, frame=FRAME, name="a.nc", unit="m", **keys):
    return read_field({name: folder.path / name}, FieldRequest(FileField(name, unit, **keys), frame, "centre"))


def offered(message):
    """The `select` that a message offers, as a spec would have it."""
    return yaml.safe_load(re.search(r"select: \{.*?\}", str(message))[0])


def save_tree(folder, name, **groups):
    for n, (group, dataset) in enumerate(groups.items()):
        write = dataset.to_netcdf if name.endswith(".nc") else dataset.to_zarr
        options = {} if name.endswith(".nc") else {"consolidated": False}
        write(folder.path / name, group=None if group == "root" else group, mode="a" if n else "w", **options)


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_a_field_has_the_coordinates_and_siblings_of_its_group_and_those_above(folder, name):
    save_tree(
        folder,
        name,
        root=xr.Dataset({"shared": (("y", "x"), ONES)}, {"x": METRES["x"]}, {"datum": "MSL", "source": "survey"}),
        a=xr.Dataset({"h": (("y", "x"), BED), "flag": (("y", "x"), ONES), "own": (("y", "x"), ONES)}, METRES),
        b=xr.Dataset(
            {"h": (("y", "x"), BED[::-1]), "flag": (("y", "x"), 2 * ONES)}, {"y": NORTH_FIRST["y"]}, {"datum": "LAT"}
        ),
    )
    for group in "ab":
        assert_allclose(folder.depth({"file": name, "variable": f"{group}/h"}), BED)
    with open_source(folder.path / name, FileField(name, "m", variable="b/h"), FRAME, "centre") as source:
        assert {"flag", "shared"} <= source.siblings.keys()
        assert "own" not in source.siblings
        assert_allclose(source.siblings["flag"]().read((slice(0, 1), slice(0, 1))), 2)
        assert (source.file_attributes["datum"], source.file_attributes["source"]) == ("LAT", "survey")


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
@pytest.mark.parametrize("path", ["/grid/", "../grid/"])
def test_a_path_names_a_variable_in_another_group(folder, name, path):
    def positions(shift):
        lon, lat = lon_lat(*np.meshgrid(X, Y))
        return xr.Dataset({"lon": (("j", "i"), lon + shift), "lat": (("j", "i"), lat)})

    depth = xr.DataArray(BED, dims=("j", "i"), attrs={"coordinates": f"{path}lon {path}lat"})
    save_tree(folder, name, root=positions(0.05), grid=positions(0), data=xr.Dataset({"h": depth}))
    assert_allclose(folder.depth({"file": name}, ORIGIN), BED)


@pytest.mark.parametrize("is_shared", [True, False])
def test_a_coordinate_beside_the_group_is_doubted_unless_it_has_the_same_dimension(folder, is_shared):
    with netCDF4.Dataset(folder.path / "a.nc", "w") as file:
        grid, data = file.createGroup("grid"), file.createGroup("data")
        for name, values in (("y", Y[::-1]), ("x", X)):
            for group in [file] if is_shared else [grid, data]:
                group.createDimension(name, values.size)
            grid.createVariable(name, "f8", (name,))[:] = values
        data.createVariable("h", "f8", ("y", "x"))[:] = BED[::-1]
    assert_allclose(folder.depth({"file": "a.nc"}), BED)
    assert ("/grid/y is used" in folder.notes) != is_shared


def records(folder, values, bounds, key="bounds", name="time", **attributes):
    """A stress of 1, 2, 3 and so on, along a coordinate with bounds."""
    attributes = attributes or {"units": "days since 2001-01-01", "calendar": "noleap"}
    stress = (name, "y", "x"), np.arange(1.0, len(values) + 1)[:, None, None] * ONES
    coordinate = name, np.array(values, float), attributes | {key: "edges"}
    dataset = xr.Dataset({"tau": stress, "edges": ((name, "nv"), np.array(bounds, float))}, METRES | {name: coordinate})
    dataset.to_netcdf(folder.path / "a.nc")
    return lambda at: folder.basin(wind={"x": {"file": "a.nc", "select": {name: at}}}).wind_x[0, 0]


MONTHS = [[0, 31], [31, 59], [59, 90], [90, 120]]


@pytest.mark.parametrize("dates", [[31, 59, 90, 120], [0, 31, 59, 90], [15, 45, 74, 105]])
def test_bounds_say_which_month_a_record_is_of(folder, dates):
    stress = records(folder, dates, MONTHS)
    assert_allclose([stress(at) for at in ("2001-01", "2001-03", "2001-04", "2001-03-20", "mean")], [1, 3, 4, 3, 2.5])
    with pytest.raises(SpecError, match="no record at"):
        stress("2001-05")


def test_the_date_at_the_end_of_a_record_finds_it_with_a_warning(folder):
    stress = records(folder, [31, 59, 90, 120], MONTHS)
    assert stress("2001-04-01") == pytest.approx(3)
    assert stress(str(offered(folder.notes)["select"]["time"])) == pytest.approx(3)
    assert "period" not in folder.notes
    assert stress("2001-04-01 00:00:00") == pytest.approx(3)


def test_daily_means_that_are_dated_at_their_ends(folder):
    stress = records(folder, [1, 2, 3], [[0, 1], [1, 2], [2, 3]])
    assert stress("2001-01-02") == pytest.approx(2)
    with pytest.raises(SpecError, match="3 records"):
        stress("2001-01")


def test_a_climatology_has_its_seasons_in_each_of_its_years(folder):
    stress = records(folder, [105, 380], [[59, 3650 + 151], [334, 4015 + 59]], "climatology")  # spring and winter
    assert_allclose([stress(at) for at in ("2001-04", "2005-03", "2005-12", "2007-02")], [1, 1, 2, 2])
    with pytest.raises(SpecError, match="no record at"):
        stress("2005-07")


def test_layers_are_found_and_weighted_by_their_bounds(folder):
    stress = records(folder, [5, 55], [[0, 10], [10, 100]], name="lev", units="m", positive="down")
    assert_allclose([stress(at) for at in (0, 5, 12, 100, "mean")], [1, 1, 2, 2, 1.9])


def test_cells_that_are_labelled_by_their_western_edges(folder):
    coords = METRES | {"x": ("x", X - DX / 2, {"units": "m", "bounds": "edges"})}
    edges = ("x", "nv"), X[:, None] + [-DX / 2, DX / 2]
    xr.Dataset({"h": (("y", "x"), BED), "edges": edges}, coords).to_netcdf(folder.path / "a.nc")
    assert_allclose(folder.depth({"file": "a.nc"}), BED)


def test_a_file_reaches_as_far_as_its_bounds(folder):
    coords = {"x": ("x", [5e3, 3e4], {"units": "m", "bounds": "edges"}), "y": METRES["y"]}
    edges = ("x", "nv"), [[0, 1e4], [1e4, 12e4]]
    xr.Dataset({"h": (("y", "x"), 50 * ONES[:, :2]), "edges": edges}, coords).to_netcdf(folder.path / "a.nc")
    assert_allclose(folder.depth({"file": "a.nc"}), 50)


HEIGHTS = np.arange(5.0, 100, 10)
COLUMN = Frame(VerticalGrid(10, 100))


@pytest.mark.parametrize(
    ("name", "values", "attributes"),
    [
        ("lev", 100 - HEIGHTS, {"standard_name": "depth"}),
        ("lev", 100 - HEIGHTS, {"positive": "DOWN"}),
        ("depth", HEIGHTS - 100, {"positive": "up"}),
        ("lev", HEIGHTS - 100, {"standard_name": "depth", "positive": "up"}),
        ("lev", HEIGHTS, {"standard_name": "height_above_sea_floor"}),
    ],
)
@pytest.mark.parametrize("is_auxiliary", [False, True])
def test_the_direction_of_a_profile(folder, name, values, attributes, is_auxiliary):
    dimension = "k" if is_auxiliary else name
    coords = {"k": np.arange(10)} if is_auxiliary else {}
    folder.save(HEIGHTS, {}, coords | {name: (dimension, values, attributes | {"units": "m"})}, (dimension,))
    found = read(folder, COLUMN)
    assert_allclose(found.values.ravel(), HEIGHTS)
    assert [warning.code for warning in found.warnings] == ["contradictory-positive"] * (len(attributes) - 1)


def test_a_vertical_section_is_not_a_map(folder):
    folder.save(BED, {}, {"x": METRES["x"], "k": ("k", Y, {"positive": "down", "units": "m"})}, ("k", "x"))
    with pytest.raises(SpecError, match=r"add select: {k: mean}"):
        folder.depth({"file": "a.nc"})


@pytest.mark.parametrize("x_step", [1, -1])
@pytest.mark.parametrize("y_step", [1, -1])
def test_components_are_positive_with_increasing_coordinates(folder, x_step, y_step):
    along = np.linspace(-1.2e5, 1.2e5, 17)
    x, y = np.meshgrid(along[::x_step], along[::y_step])
    lon, lat = lon_lat(6e4 + 0.8 * x - 0.6 * y, 5e4 + 0.6 * x + 0.8 * y)
    coords = {"x": x[0], "y": y[:, 0], "lon": (("y", "x"), lon), "lat": (("y", "x"), lat)}
    wind = {
        axis: folder.save(size + 0 * x, {"standard_name": f"surface_downward_{axis}_stress"}, coords, file=f"{axis}.nc")
        for axis, size in (("x", 0.2), ("y", 0.1))
    }
    basin = folder.basin(ORIGIN, wind=wind)
    assert_allclose([basin.wind_x[5, 6], basin.wind_y[5, 6]], [0.1, 0.2], rtol=1e-2)


@pytest.mark.parametrize(("dtype", "code"), [("int16", -9999), ("uint16", 65535), ("uint8", 255)])
def test_missing_is_sought_among_the_packed_numbers_of_a_geotiff(folder, dtype, code):
    rasterio = pytest.importorskip("rasterio")
    transform = rasterio.Affine(DX, 0, 0, 0, -DX, NY * DX)
    with rasterio.open(folder.path / "a.tif", "w", "GTiff", NX, NY, 1, None, transform, dtype) as raster:
        raster.write(np.where(ISLAND, code, 2 * (BED - 200)).astype(dtype)[::-1], 1)
        raster.scales, raster.offsets = [0.5], [200]
    assert_allclose(folder.depth({"file": "a.tif", "positive": "down", "missing": code}), DEPTH, atol=0.5)


def atlas(folder, labels):
    sizes = np.arange(1.0, len(labels) + 1)[:, None, None] * ONES
    on = ("nc", "y", "x")
    variables = {"con": ("nc", labels), "tide_amplitude": (on, sizes), "tide_phase": (on, 10 * sizes)}
    xr.Dataset(variables, METRES).to_netcdf(folder.path / "a.nc")


LABELS = [np.array([b"m2  ", b"s2  ", b"lda2"]), np.array(["M2", "S2", "Lambda2"], object)]


@pytest.mark.parametrize("labels", LABELS)
def test_a_tide_takes_its_own_constituent(folder, labels):
    atlas(folder, labels)
    for size, constituent in enumerate(["M2", "S2", "LAM2"], 1):
        found = read(folder, variable="tide_amplitude", constituent=constituent)
        assert found.used_context
        assert_allclose(found.values, size)
        assert_allclose(read(folder, unit="degree", variable="tide_phase", constituent=constituent).values, 10 * size)
    with pytest.raises(ValueError, match=r"(?i)no record of K1; it holds m2, s2"):
        read(folder, variable="tide_amplitude", constituent="K1")
    with pytest.raises(ValueError, match="is no tide"):
        read(folder, variable="tide_amplitude", constituent="M2", select=(("nc", "mean"),))


@pytest.mark.parametrize("labels", LABELS)
def test_select_takes_a_label(folder, labels):
    atlas(folder, labels)
    field = {"file": "a.nc", "variable": "tide_amplitude"}
    for select in ({"nc": "S2"}, {"con": "s2"}, {"nc": 1}):
        assert_allclose(folder.depth(field | {"select": select}), 2)
    for select in ({"nc": "K1"}, None):
        with pytest.raises(SpecError, match=r"(?i)of m2, s2, l") as refusal:
            folder.depth(field | {"select": select})
        assert "mean" not in str(refusal.value)
    assert_allclose(folder.depth(field | offered(refusal.value)), 1)


def test_an_atlas_of_one_constituent_needs_no_choice(folder):
    atlas(folder, np.array([b"m2"]))
    assert not read(folder, variable="tide_amplitude", constituent="M2").used_context
    warning = read(folder, variable="tide_amplitude", constituent="S2").warnings[0]
    found = read(folder, variable="tide_amplitude", constituent="S2", select=tuple(offered(warning)["select"].items()))
    assert_allclose(found.values, 1)
    assert not found.warnings


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    ("lon", "west"),
    [
        (np.r_[0:10, 350:360], -1),
        (np.r_[0:10, 350:361], 359),
        (np.r_[0:10, -10:0], -1),
        (np.r_[-180:-170, 170:180], 179),
        (np.r_[-180:-170, 170:181], -181),
        (np.r_[0:100, 250:360], -1),
    ],
)
def test_a_region_that_was_cut_across_a_seam(folder, lon, west, step):
    lon, lat = lon[::step].astype(float), np.array([52.0, 57])
    depth = 1e3 + bed(*x_y(*np.meshgrid((lon - west + 180) % 360 - 177, lat)))
    field = folder.save(depth, {"positive": "down"}, {"lon": lon, "lat": lat}, ("lat", "lon"))
    assert_allclose(folder.depth(field, {"origin": {"lon": west, "lat": 54}}), 1e3 + BED)
    with pytest.raises(SpecError, match="does not cover"):
        folder.depth(field, {"origin": {"lon": (west + 170) % 360, "lat": 54}})


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.integers(0, 359), st.integers(4, 350), st.sampled_from([0, 180]))
def test_any_sorted_region_is_joined_again(west, width, seam):
    lon = np.sort((west + np.arange(width) + seam) % 360.0 - seam)
    values, index = _without_seam(lon)
    assert_allclose(np.diff(values), 1)
    assert_allclose(values % 360, lon[index] % 360)


@pytest.mark.parametrize(
    ("x", "y"),
    [
        (X[0] + 0 * Y, Y),
        (0 * Y, Y),
        (X[0] + 300 * np.sin(Y), Y),
        (np.zeros(2), np.array([NY * DX, 0])),
        (np.zeros(200), np.linspace(-DX, (NY + 1) * DX, 200)),
    ],
)
def test_points_along_a_side_cover_its_cells_and_no_more(folder, x, y):
    folder.save(y / DX, {}, {"x": ("n", x, {"units": "m"}), "y": ("n", y, {"units": "m"})}, ("n",))
    found = read(folder)
    assert_allclose(found.values[:, 0], Y / DX, atol=0.03)
    assert found.uncovered[:, 1:].all()
    assert not found.uncovered[:, 0].any()


def test_a_valid_range_makes_bytes_unsigned(folder):
    depth = np.round(BED - 100)
    field = folder.save(depth.astype("u1").view("i1"), {"valid_range": np.array([0, 255], "i2")})
    assert_allclose(folder.depth(field), depth)


@pytest.mark.parametrize("dimensions", [("month", "sea"), ("sea", "month")])
def test_a_field_that_is_compressed_by_gathering(folder, dimensions):
    sea = np.flatnonzero(~ISLAND)
    values = xr.DataArray(np.outer([1, 2], BED.flat[sea]), dims=("month", "sea")).transpose(*dimensions).values
    coords = METRES | {"month": [1, 2], "sea": ("sea", sea, {"compress": "y x"})}
    assert_allclose(folder.depth(folder.save(values, {}, coords, dimensions) | {"select": {"month": 2}}), 2 * DEPTH)
    coords["sea"] = ("sea", sea + 1, {"compress": "y x"})
    with pytest.raises(SpecError, match="must count from 0"):
        folder.depth(folder.save(values, {}, coords, dimensions) | {"select": {"month": 2}})


def test_a_selected_level_that_counts_against_its_name(folder):
    coords = METRES | {"depth": ("depth", [-10.0, 10.0], {"positive": "up"})}
    field = folder.save(np.stack([BED, 2 * BED]), {}, coords, ("depth", "y", "x"))
    assert_allclose(folder.depth(field | {"select": {"depth": 10}}), 2 * BED)
    assert_allclose(folder.depth(field | offered(folder.notes)), BED)
    assert not folder.notes


@pytest.mark.parametrize("label", ["S2", np.bytes_("S2")])
def test_a_label_of_the_whole_variable_names_its_constituent(folder, label):
    folder.save(ONES, {}, METRES | {"constituent": label})
    assert [warning.code for warning in read(folder, constituent="M2").warnings] == ["other-constituent"]
    assert not read(folder, constituent="S2").warnings
    assert not read(folder, constituent="M2", scale=1.0).warnings


@pytest.mark.parametrize(("remedy", "northward"), [("scale: -1", 0.1), ("scale: 1", -0.1)])
def test_a_left_handed_grid_with_no_coordinates(folder, remedy, northward):
    lon, lat = lon_lat(*np.meshgrid(X, Y[::-1]))
    coords = {"lon": (("j", "i"), lon), "lat": (("j", "i"), lat)}
    wind = {
        axis: folder.save(size * ONES, {}, coords, ("j", "i"), file=f"{axis}.nc") | {"components": "grid"}
        for axis, size in (("x", 0.2), ("y", 0.1))
    }
    folder.basin(ORIGIN, wind=wind)
    assert re.fullmatch(f"y.nc: its grid is left-handed.*{remedy}.*", folder.notes)
    basin = folder.basin(ORIGIN, wind=wind | {"y": wind["y"] | yaml.safe_load(remedy)})
    assert_allclose([basin.wind_x[5, 6], basin.wind_y[5, 6]], [0.2, northward], rtol=1e-3)
    assert not folder.notes


def test_a_grid_that_is_left_handed_because_x_comes_first(folder):
    lon, lat = lon_lat(*np.meshgrid(X, Y, indexing="ij"))
    coords = {"lon": (("i", "j"), lon), "lat": (("i", "j"), lat)}
    wind = {
        axis: folder.save(size * ONES.T, {}, coords, ("i", "j"), file=f"{axis}.nc") | {"components": "grid"}
        for axis, size in (("x", 0.2), ("y", 0.1))
    }
    folder.basin(ORIGIN, wind=wind)
    key = yaml.safe_load(re.search(r"axes: \w+", folder.notes)[0])
    basin = folder.basin(ORIGIN, wind={axis: field | key for axis, field in wind.items()})
    assert_allclose([basin.wind_x[5, 6], basin.wind_y[5, 6]], [0.2, 0.1], rtol=1e-3)
    assert not folder.notes

"""However a field was saved, it comes to the same values on the grid, or to a message that says why not."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from gyresweep_service.building.builder import Builder
from gyresweep_service.errors import SpecError
from gyresweep_service.inputs.locators import LocalLocator
from gyresweep_service.inputs.planned import PlannedInputs
from gyresweep_service.inputs.request import FieldRequest
from gyresweep_service.inputs.resampling import resample
from gyresweep_service.inputs.source import FileAxis, Source, source_of_array
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.spec.model.validation import ModelReader
from gyresweep_service.spec.values.file_fields import FileField, Frame
from gyresweep_solver.basin.description import Domain

GRID = {"nx": 6, "ny": 4, "lx": 60e3, "ly": 20e3}
X, Y = (np.arange(6) + 0.5) * 10e3, (np.arange(4) + 0.5) * 5e3
DEPTH = 1000.5 + 100 * np.arange(6) + 7 * np.arange(4)[:, np.newaxis] ** 2
DEPTH[3, 1] = 0
METRES_PER_DEGREE = 6.371e6 * np.pi / 180


def model_with(depth, grid=GRID, **sections):
    return {"grid": grid, "layer": {"depth": depth}, "time": {"duration": 1}} | sections


def build(folder, model):
    builder = Builder(PlannedInputs(LocalLocator(folder), {}, Limits()))
    validated = ModelReader(Limits()).read(model)
    return builder.column(validated) if "kind" in model else builder.basin(validated)


def depth_of(path, grid=GRID, **options):
    return build(path.parent, model_with({"file": path.name, **options}, grid)).depth


def field(values=DEPTH, x=X, y=Y, units="m", **attributes):
    coordinates = {"x": ("x", x, {"units": units}), "y": ("y", y, {"units": units})}
    return xr.DataArray(values, coordinates, ("y", "x"), "h", attributes)


HOLED = np.where(DEPTH > 0, DEPTH, np.nan)
NETCDF = {
    "depth": field(positive="down"),
    "nothing said, nothing negative": field(),
    "elevation": field(np.where(DEPTH > 0, -DEPTH, 350), positive="UP"),
    "elevation by standard name": field(-DEPTH, standard_name="height_above_mean_sea_level"),
    "depth by standard name": field(np.where(DEPTH > 0, DEPTH, -3), standard_name="sea_floor_depth_below_geoid"),
    "land missing": field(HOLED),
    "north first": field().isel(y=slice(None, None, -1)),
    "east first": field().isel(x=slice(None, None, -1)),
    "x, y": field().T,
    "kilometres": field(DEPTH / 1000, (X / 1000).astype("f4"), (Y / 1000).astype("f4"), "Kilometers").assign_attrs(
        units="km"
    ),
    "one time": field().expand_dims(time=[0.0]),
    "other names": field().rename(x="easting", y="northing").T,
    "no coordinates": field().drop_vars(["x", "y"]).T,
    "larger than the basin": field(np.pad(DEPTH, 1), np.r_[-5e3, X, 65e3], np.r_[-2.5e3, Y, 22.5e3]),
}


@pytest.mark.parametrize("version", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("name", NETCDF)
def test_netcdf_conventions(tmp_path, name, version):
    NETCDF[name].to_netcdf(tmp_path / "a.nc", format=version)
    np.testing.assert_allclose(depth_of(tmp_path / "a.nc"), DEPTH, rtol=1e-12)


def test_packed_integers(tmp_path):
    packing = {"dtype": "int16", "scale_factor": 0.5, "add_offset": 1200, "_FillValue": -32768}
    field(-HOLED).to_netcdf(tmp_path / "a.nc", encoding={"h": packing})
    np.testing.assert_array_equal(depth_of(tmp_path / "a.nc", variable="H", positive="up"), DEPTH)


@pytest.mark.parametrize(
    ("values", "options"),
    [(DEPTH, {}), (-HOLED[::-1], {"positive": "up", "rows": "north-first"}), (DEPTH.T[np.newaxis], {"axes": "xy"})],
)
def test_npy(tmp_path, values, options):
    np.save(tmp_path / "a.npy", values)
    np.testing.assert_array_equal(depth_of(tmp_path / "a.npy", **options), DEPTH)


def table(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


PLAIN = table(DEPTH)
POINTS = [(x / 1000, y / 1000, DEPTH[j, i]) for i, x in enumerate(X) for j, y in enumerate(Y)]
TEXTS = {
    "plain": PLAIN.encode(),
    "byte-order mark and CRLF": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": table(DEPTH, "\t").encode("utf-16"),
    "semicolons and decimal commas": table(DEPTH, ";").replace(".", ",").encode(),
    "quoted decimal commas": table([[f'"{value}"'.replace(".", ",") for value in row] for row in DEPTH]).encode(),
    "thousands": table([[f"{value:,}" for value in row] for row in DEPTH], ";").encode(),
    "spaces and Fortran": table([[f"{value:.6E}".replace("E", "D") for value in row] for row in DEPTH], "  ").encode(),
    "title in a code page": ("Tiefe \u00fcber Grund 2024\n\n" + PLAIN).encode("cp1252"),
    "padded title and empty rows": ("Depth (m),,,,,\n,,,,,\n" + PLAIN + ",,,,,\n").encode(),
    "trailing delimiter": PLAIN.replace("\n", ",\n").encode(),
    "land left empty": PLAIN.replace(",0.0,", ",,").encode(),
    "column numbers": ("0,1,2,3,4,5\n" + PLAIN).encode(),
    "pandas": field().drop_vars(["x", "y"]).to_pandas().to_csv().encode(),
    "coordinates, north first": field().to_pandas()[::-1].to_csv().encode(),
    "coordinates, x down": field().T.to_pandas().to_csv().encode(),
    "a row of units, and a column of notes": table(
        [("x", "y", "h", "note"), ("km", "km", "m", ""), *((*point, "checked") for point in POINTS)]
    ).encode(),
    "one point to a line": table([("x (km)", "y [km]", "depth"), *POINTS]).encode(),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_grids(tmp_path, name):
    (tmp_path / "a.csv").write_bytes(TEXTS[name])
    np.testing.assert_allclose(depth_of(tmp_path / "a.csv"), DEPTH, rtol=1e-12)


@pytest.mark.parametrize("nothing", ["", "NaN", "n/a"])
def test_land_in_the_corner_of_a_slope_is_no_heading(tmp_path, nothing):
    (tmp_path / "a.csv").write_text(PLAIN.replace("1000.5", nothing))
    np.testing.assert_array_equal(depth_of(tmp_path / "a.csv"), np.where(DEPTH == 1000.5, 0, DEPTH))


def test_a_unicode_minus(tmp_path):
    (tmp_path / "a.csv").write_text(table(-DEPTH).replace("-", "\u2212"))
    np.testing.assert_array_equal(depth_of(tmp_path / "a.csv", positive="up"), DEPTH)


def classic_bytes():
    return bytes(field().to_netcdf(engine="scipy"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (field(-DEPTH), "depths or elevations; add positive"),
        (field(-DEPTH, positive="down"), "leaves no water"),
        (field(x=X / 2), r"does not cover the basin: its x runs from 2500 to 27500 m, and the basin from 0 to 60000"),
        (field(x=X / 1000, y=Y / 1000, units=""), "does not cover.*give coordinate_units"),
        (field().rename(x="lon").assign_coords(lon=X / 1e4), "in degrees; add grid.origin"),
        (field(x=X[[0, 2, 1, 3, 4, 5]]), "must rise or fall"),
        (field().assign_attrs(units="Pa"), "wrong dimension.*add units"),
        (field().expand_dims(time=3), "add select: {time: mean}"),
        (xr.Dataset({"h": field(), "g": field()}), "several fields, so add variable: and choose from: h, g"),
        (classic_bytes()[:-120], "cut short"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "damaged"),
        (b"PK\x03\x04", "zip archive"),
        (b"", "no rows of numbers"),
        (table(DEPTH.T).encode(), "add axes: xy"),
        (table(POINTS).encode(), "add a heading such as x,y,value"),
        (PLAIN.replace("1107.5", "deep").encode(), "line 2 has 'deep'"),
        (PLAIN.replace("1000.5", "1O00.5").encode(), "line 1 has '1O00.5'"),
        (PLAIN.replace("1100.5", "deep").encode(), "line 1 has 'deep'"),
        (PLAIN.replace("1007.5", "#DIV/0!").encode(), "line 2 has '#DIV/0!'"),
        (PLAIN.replace(",1107.5", "").encode(), "line 2 has 5 cells"),
        (b"1,500;2,250\n900;1,000\n", "line 1 has 1,500, which may hold a decimal mark or a thousands separator"),
        (PLAIN.replace(",0.0,", ",-9999,").encode(), "add missing: -9999"),
    ],
)
def test_what_cannot_be_read_says_why(tmp_path, content, message):
    (tmp_path / "a").write_bytes(content) if isinstance(content, bytes) else content.to_netcdf(tmp_path / "a")
    with pytest.raises(SpecError, match=rf"layer\.depth: .*{message}"):
        depth_of(tmp_path / "a")


@settings(max_examples=150)
@given(st.text('0123456789,;.- \t\n"xyeN#', max_size=60))
def test_no_text_gives_anything_but_a_grid_or_a_message(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(text)
    try:
        depth = depth_of(path)
    except SpecError as error:
        depth = error.errors[0].path
    assert depth == "layer.depth" if isinstance(depth, str) else np.isfinite(depth).all()


def test_min_depth_deepens_shoals_and_leaves_land(tmp_path):
    np.save(tmp_path / "a.npy", DEPTH)
    expected = np.where(DEPTH > 0, np.maximum(DEPTH, 1200), 0)
    np.testing.assert_array_equal(depth_of(tmp_path / "a.npy", min_depth="1.2 km"), expected)
    basin = build(tmp_path, model_with(0, layer={"depth": {"file": "a.npy"}, "min_depth": 1200}))
    np.testing.assert_array_equal(basin.depth * basin.wet, expected)


def test_each_field_is_interpolated_to_its_own_points(tmp_path):
    x, y = np.linspace(0, 60e3, 4), np.linspace(0, 20e3, 3)
    plane = field(1 + x / 6e4 + 2 * y[:, np.newaxis] / 2e4, x, y)
    xr.Dataset({"tau": plane.assign_attrs(units="dyn cm-2"), "nu": plane.assign_attrs(units="m2 s-1")}).to_netcdf(
        tmp_path / "a.nc"
    )
    wind = {axis: {"file": "a.nc", "variable": "tau"} for axis in "xy"}
    friction = {"type": "laplacian", "viscosity": {"file": "a.nc", "variable": "nu"}}
    basin = build(tmp_path, model_with(100, wind=wind, friction=friction))
    viscosity = basin.layer.friction[0].values["viscosity"]
    for place, values in (("u", 10 * basin.wind_x), ("v", 10 * basin.wind_y), ("centre", viscosity)):
        x, y = basin.domain.coordinates(place)
        np.testing.assert_allclose(values, 1 + x / 6e4 + 2 * y / 2e4, rtol=1e-12)


def test_a_hole_in_a_field_is_filled_on_water_and_ignored_on_land(tmp_path):
    field(HOLED / 1e6).to_netcdf(tmp_path / "a.nc")
    drag = {"type": "quadratic", "cd": {"file": "a.nc"}}
    filled = build(tmp_path, model_with(100, drag=drag)).drag[0].values["cd"]
    assert HOLED[3, 0] / 1e6 < filled[3, 1] < HOLED[3, 2] / 1e6
    np.save(tmp_path / "land.npy", DEPTH == 0)
    basin = build(tmp_path, model_with(100, GRID | {"land": {"file": "land.npy"}}, drag=drag))
    np.testing.assert_array_equal(basin.wet, DEPTH > 0)


@settings(max_examples=20)
@given(st.integers(2, 7), st.integers(0, 100))
def test_a_finer_file_is_averaged_over_its_water(factor, seed):
    fine = np.random.default_rng(seed).uniform(-400, 1000, (4 * factor, 6 * factor))
    wanted = FileField("a", "m", "depth", positive="down")
    found = resample(lambda _: source_of_array(fine), FieldRequest(wanted, Frame(Domain(**GRID)), "centre")).values
    blocks = np.ma.masked_less_equal(fine, 0).reshape(4, factor, 6, factor)
    is_water = 2 * blocks.count((1, 3)) >= factor**2
    np.testing.assert_allclose(found, np.where(is_water, blocks.mean((1, 3)).filled(0), 0), rtol=1e-12)


def test_only_the_window_is_read():
    windows, positions = [], np.arange(-1e8, 1e8, 1000) + 500

    def read(window):
        windows.append(window)
        return np.ones([part.stop - part.start for part in window])

    source = Source([FileAxis(positions.size, name, positions) for name in "yx"], read)
    resample(lambda _: source, FieldRequest(FileField("a", "Pa"), Frame(Domain(**GRID)), "centre"))
    assert windows == [(slice(100_000, 100_020), slice(100_000, 100_060))]


def write_globe(path, west, ends_twice=False):
    """As GEBCO ships its grid: elevation on (lat, lon), here a smooth function of both."""
    lon, lat = (
        west + np.arange(0, 360.1, 0.25) if ends_twice else west + np.arange(0.125, 360, 0.25),
        np.arange(-60, 60),
    )
    with netCDF4.Dataset(path, "w") as file:
        for name, values, units in (("lon", lon, "degrees_east"), ("lat", lat, "degrees_north")):
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name).units = units
            file[name][:] = values
        file.createVariable("crs", "c")
        elevation = file.createVariable("elevation", "f8", ("lat", "lon"))
        elevation.setncatts({"standard_name": "height_above_mean_sea_level", "units": "m"})
        elevation[:] = -globe(lon, lat[:, np.newaxis])


def globe(lon, lat):
    return 4000 + 1000 * np.sin(np.radians(3 * lon)) + 10 * lat


@pytest.mark.parametrize("lon", [-70, 290, -3, 177])
@pytest.mark.parametrize(("west", "ends_twice"), [(-180, False), (0, False), (-180, True)])
def test_longitude_and_latitude_in_either_convention_and_across_the_seam(tmp_path, lon, west, ends_twice):
    write_globe(tmp_path / "globe.nc", west, ends_twice)
    grid = {"nx": 30, "ny": 8, "lx": 600e3, "ly": 4 * METRES_PER_DEGREE, "origin": {"lon": lon, "lat": -32}}
    basin = build(tmp_path, model_with({"file": "globe.nc"}, grid))
    x, y = basin.domain.coordinates("centre")
    expected = globe(lon + x / METRES_PER_DEGREE / np.cos(np.radians(30)), -32 + y / METRES_PER_DEGREE)
    np.testing.assert_allclose(basin.depth, expected, atol=0.025)  # the error of linear interpolation
    assert basin.f0 + basin.beta * grid["ly"] / 2 == pytest.approx(-7.292115e-5)
    assert basin.beta == pytest.approx(1.9825e-11, rel=1e-4)


def test_an_origin_gives_way_to_coriolis_reaches_formulas_and_warns_of_a_poor_plane():
    model = model_with(100, GRID | {"origin": {"lon": 0, "lat": 45}}, coriolis={"f0": 0}, constants={"b": "beta"})
    validated = ModelReader(Limits()).read(model)
    assert validated.coriolis.f0 == 0
    assert validated.constants["b"] == validated.coriolis.beta == pytest.approx(1.616e-11, rel=1e-3)
    warnings = make_plan({"model": model, "sweep": {"grid.ly": [500e3, 3000e3]}}, Limits()).warnings
    assert (
        [w for w in warnings if "origin" in w] == [w for w in warnings if "poor fit" in w and "1 of 2 runs" in w] != []
    )


def test_a_bare_grid_is_taken_south_first_and_the_plan_says_so(tmp_path):
    np.save(tmp_path / "a.npy", DEPTH)

    def warnings(**options):
        return make_plan({"model": model_with({"file": "a.npy", **options})}, Limits(), LocalLocator(tmp_path)).warnings

    assert "first row in the south" in warnings()[0]
    assert warnings(rows="south-first") == []


@pytest.mark.parametrize("text", ["z,K\n0,0\n10,0.1\n", "depth;K\n0;0,1\n10;0\n", "0.0125\n0.0375\n0.0625\n0.0875\n"])
def test_a_profile_for_a_column(tmp_path, text):
    (tmp_path / "k.csv").write_text(text)
    model = {"kind": "column", "grid": {"nz": 4, "depth": 10}, "eddy_viscosity": {"file": "k.csv"}}
    viscosity = build(tmp_path, model | {"time": {"steady": True}}).viscosity
    np.testing.assert_allclose(viscosity.ravel(), [0.0125, 0.0375, 0.0625, 0.0875])

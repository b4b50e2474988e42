"""A file's own description is believed, and where it is silent the user is asked or told."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from gyresweep_service.errors import SpecError
from support.input_files import BED, DEPTH, ISLAND, METRES, NX, NY

LAND, SEA = ISLAND * 1.0, ~ISLAND * 1.0
SHORE = np.where(ISLAND, 0.9, 0.03 * (BED > 240))
STRESS = np.full((NY, NX), 0.1)


@pytest.mark.parametrize(
    ("name", "values", "attrs", "options"),
    [
        ("m", SEA, {"flag_values": [0.0, 1.0], "flag_meanings": "land water"}, {}),
        ("m", LAND, {"flag_values": "0, 1", "flag_meanings": "not_land land"}, {}),
        (
            "m",
            np.where(ISLAND, 2, 1 + 3 * (BED > 240)),
            {"flag_values": [1, 2, 4], "flag_meanings": "sea land lake"},
            {},
        ),
        ("m", SEA, {"option_0": "land", "option_1": "water"}, {}),
        ("m", SEA, {"standard_name": "sea_binary_mask"}, {}),
        ("m", SEA, {"long_name": "0 if land, 1 if ocean at tracer points"}, {}),
        ("m", SEA, {"long_name": "Land-sea mask: 1 = sea, 0 = land"}, {}),
        ("m", SEA, {"long_name": "Land-sea mask: 0 = land, 1 = sea"}, {}),
        ("m", SEA, {"comment": "land=0 ocean=1"}, {}),
        ("m", LAND, {"description": "LAND MASK (1 FOR LAND, 0 FOR WATER)"}, {}),
        ("m", SHORE, {"standard_name": "land_binary_mask", "units": "(0 - 1)"}, {}),
        ("m", 100 * SHORE, {"standard_name": "land_area_fraction", "units": "%"}, {}),
        ("m", 100 - 100 * SHORE, {"standard_name": "sea_area_fraction", "units": "percent"}, {}),
        ("m", np.where(ISLAND, np.nan, 1), {}, {"ones": "sea"}),
        ("m", np.where(ISLAND, 1, np.nan), {}, {"ones": "land"}),
        ("m", 255 * LAND, {}, {"ones": "land"}),
        ("levels", DEPTH.round(), {}, {"ones": "sea"}),
        ("m", SEA, {"standard_name": "land_binary_mask"}, {"ones": "sea"}),
        ("landmask", LAND, {}, {}),
    ],
)
def test_masks_of_either_sense_and_fractions(folder, name, values, attrs, options):
    assert_array_equal(folder.land(folder.save(values, attrs, name=name) | options), ISLAND)
    assert not folder.notes


@pytest.mark.parametrize(
    ("name", "values", "attrs", "message"),
    [
        ("tmask", SEA, {}, "add ones: land or ones: sea"),
        ("mask", SEA, {"long_name": "land-sea mask"}, "add ones: land or ones: sea"),
        ("h", DEPTH, {"units": "m"}, "no mask: its values run from 0 to 281.25 m"),
        ("m", SHORE, {"standard_name": "sea_ice_area_fraction"}, "no mask"),
        ("m", LAND, {"long_name": "ocean mask"}, "add ones"),
        ("z", -DEPTH, {}, "no mask"),
        ("m", 100 * SHORE, {"standard_name": "land_area_fraction"}, 'add units: "%"'),
    ],
)
def test_a_doubtful_mask_is_refused(folder, name, values, attrs, message):
    with pytest.raises(SpecError, match=message):
        folder.land(folder.save(values, attrs, name=name))


def test_a_depth_that_runs_on_under_its_mask_draws_a_warning(folder):
    folder.save(BED, coords=METRES | {"mask_rho": (("y", "x"), SEA)})
    folder.depth({"file": "a.nc"})
    assert "add grid.land: {file: a.nc, variable: mask_rho}" in folder.notes
    assert [warning.code for warning in folder.inputs.advice] == ["unused-land-mask"]
    folder.depth({"file": "a.nc"}, {"land": {"file": "a.nc", "variable": "mask_rho", "ones": "sea"}})
    assert not folder.notes


def test_a_silent_mask_is_land_where_true_and_the_plan_says_so(folder):
    assert_array_equal(folder.land(folder.save(LAND, name="mask")), ISLAND)
    assert "taken for land (5% of it)" in folder.notes
    (warning,) = folder.inputs.advice
    assert (warning.code, warning.path) == ("assumed-ones-are-land", "")
    assert str(warning).startswith("a.nc: it does not say")


@pytest.mark.parametrize(
    ("attrs", "options", "expected"),
    [
        ({"standard_name": "surface_downward_eastward_stress"}, {}, 0.1),
        ({"standard_name": "surface_upward_eastward_stress"}, {}, -0.1),
        ({"positive": "up"}, {}, -0.1),
        ({"positive": "westward"}, {}, -0.1),
        ({"long_name": "stress, positive upward"}, {}, -0.1),
        ({"positive": "up"}, {"positive": "down"}, 0.1),
        ({"long_name": "Momentum Flux at Surface"}, {"scale": -1}, -0.1),
        ({"units": "dyn cm-2"}, {"scale": "4 / 2"}, 0.02),
        ({"long_name": "Momentum Flux at Surface"}, {}, "does not say which way"),
        ({"positive": "up"}, {"scale": -1}, "scale would turn it back"),
        ({"standard_name": "surface_downward_northward_stress"}, {}, "the other component"),
        ({"standard_name": "eastward_wind"}, {}, "a speed"),
    ],
)
def test_the_direction_in_which_a_stress_counts(folder, attrs, options, expected):
    wind = {"x": folder.save(STRESS, attrs) | options}
    if isinstance(expected, str):
        with pytest.raises(SpecError, match=expected):
            folder.basin(wind=wind)
    else:
        assert_allclose(folder.basin(wind=wind).wind_x, expected)


def test_a_negative_scale_makes_a_depth_of_an_elevation(folder):
    assert_array_equal(folder.depth(folder.save(np.where(ISLAND, 30, -BED)) | {"scale": -1}), DEPTH)


PACKED = {"scale_factor": 0.25, "add_offset": 100.0}


@pytest.mark.parametrize(
    ("dtype", "mark", "attrs", "missing"),
    [
        ("f4", 999.9, {}, 999.9),
        ("f8", np.float32(999.9), {}, 999.9),
        ("f4", 999.9, {"missing_value": 999.9}, None),
        ("f4", 999.9, {"missing_value": "999.9"}, None),
        ("f4", 888, {"missing_value": [777, 888]}, None),
        ("f4", 888, {"NoData": 888}, None),
        ("f4", 888, {"valid_range": [0, 500]}, None),
        ("f4", 1e20, {}, None),
        ("i2", 32767, PACKED, 32767),
        ("i2", 3596, PACKED, 999),
        ("i2", 3596, PACKED | {"missing_value": 999.0}, None),
        ("i2", 3596, PACKED | {"valid_max": np.int16(3000)}, None),
        ("i2", 3596, PACKED | {"valid_range": [150.0, 300.0]}, None),
        ("i2", -1, PACKED | {"_Unsigned": "true", "missing_value": np.int16(-1)}, None),
    ],
)
def test_missing_values_however_they_are_stored(folder, dtype, mark, attrs, missing):
    folder.save(BED)
    with netCDF4.Dataset(folder.path / "a.nc", "a") as file:
        variable = file.createVariable("d", dtype, ("y", "x"))
        variable[:] = np.where(ISLAND, mark, (BED - 100) * 4 if dtype == "i2" else BED).astype(dtype)
        variable.setncatts(attrs)
    assert_array_equal(folder.depth({"file": "a.nc", "variable": "d", "missing": missing}), DEPTH)


def test_an_undeclared_mark_is_noticed_unless_the_sea_is_that_deep(folder):
    with pytest.raises(SpecError, match=r"add missing: -999$"):
        folder.basin(wind={"x": folder.save(np.where(ISLAND, -999, STRESS))})
    with pytest.raises(SpecError, match="add missing: -32767"):
        folder.depth(folder.save(np.where(ISLAND, -32767, -BED), {"positive": "up"}))
    assert_array_equal(folder.depth(folder.save(np.where(ISLAND, -9999, BED), {"positive": "down"})), DEPTH)
    trench = np.where(ISLAND, 9999, 9500 + BED)
    assert_array_equal(folder.depth(folder.save(-trench, {"positive": "up"})), trench)


def monthly(folder, coordinate):
    stress = np.arange(1, 13)[:, None, None] * STRESS / 10
    return folder.save(stress, {}, METRES | coordinate, ("month", "y", "x"))


DAYS = ("month", 14 + 30 * np.arange(12), {"units": "days since 2001-01-01", "calendar": "360_day"})


@pytest.mark.parametrize(
    ("coordinate", "wanted", "expected"),
    [
        ({"month": np.arange(1, 13)}, 3, 0.03),
        ({"month": np.arange(1, 13)}, "mean", 0.065),
        ({}, 3, 0.04),
        ({"month": np.arange(1, 13, dtype="f4") / 10}, 0.3, 0.03),
        ({"month": list("ABCDEFGHIJKL")}, "c", 0.03),
        ({"month": DAYS}, "2001-03", 0.03),
        ({"month": DAYS}, "2001-12-15", 0.12),
    ],
)
def test_a_record_or_the_mean(folder, coordinate, wanted, expected):
    assert_allclose(
        folder.basin(wind={"x": monthly(folder, coordinate) | {"select": {"month": wanted}}}).wind_x, expected
    )


@pytest.mark.parametrize(
    ("select", "message"),
    [(None, "add select: {month: mean}"), ({"month": 0}, "no record at 0; .* 1, 2, 3"), ({"time": 1}, "no dimension")],
)
def test_a_wrong_selection_shows_the_choices(folder, select, message):
    with pytest.raises(SpecError, match=message):
        folder.basin(wind={"x": monthly(folder, {"month": np.arange(1, 13)}) | {"select": select}})


def test_positions_that_differ_between_records_are_those_of_the_selected_one(folder):
    along, lon = np.linspace(0, 5e6, 61), np.array([[-20.0], [-10.0]]) + np.linspace(0, 60, 61)
    positions = {"lon": (("run", "x"), lon), "lat": ("y", np.linspace(0, 60, 61))}
    metres = {axis: (axis, along, {"units": "m"}) for axis in "xy"}
    stress = xr.DataArray(np.repeat(lon[:, None] / 100, 61, axis=1), positions | metres, ("run", "y", "x"), "tau")
    stress.to_netcdf(folder.path / "a.nc")

    def wind(run):
        return folder.basin(
            grid={"origin": {"lon": 5, "lat": 30}}, wind={"x": {"file": "a.nc", "select": {"run": run}}}
        )

    for run in (0, 1):
        assert_allclose(wind(run).wind_x[:, 0], 0.05, atol=1e-3)
    with pytest.raises(SpecError, match="lon changes with run"):
        wind("mean")


def test_time_is_never_taken_for_y(folder):
    xr.DataArray(STRESS, dims=("time", "x"), name="tau").to_netcdf(folder.path / "a.nc")
    with pytest.raises(SpecError, match=r"add select: {time: mean}"):
        folder.basin(wind={"x": {"file": "a.nc"}})

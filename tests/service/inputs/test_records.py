"""Files that vary in time, as the planner reads them."""

import copy
import tracemalloc

import cftime
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gyresweep_service.building.builder import Builder
from gyresweep_service.building.launch import launch
from gyresweep_service.errors import SpecError
from gyresweep_service.execution.provenance import identity
from gyresweep_service.inputs import isolation
from gyresweep_service.inputs.locators import LocalLocator
from gyresweep_service.inputs.planned import PlannedInputs
from gyresweep_service.inputs.stored.inputs import StoredInputs
from gyresweep_service.inputs.time_series import blocks
from gyresweep_service.inputs.time_series.calendars import Calendar
from gyresweep_service.inputs.time_series.schedule import schedule_of
from gyresweep_service.inputs.time_series.timeline import Timeline
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.spec.model.validation import ModelReader
from gyresweep_service.spec.values.dates import Date
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_service.store.locations import open_blobs
from gyresweep_solver.forcing.varying import RecordedForcing
from support.input_files import DX, ISLAND, METRES, NX, NY, X, Y, model_of
from support.models import assert_same_fields, fields_at, final_fields

DAY = 86400.0
SINCE = "days since 2001-01-01"
PATTERN = 1 + X / 1e6 + Y[:, np.newaxis] / 2e6
MID_MONTHS = 15 + 30 * np.arange(12)


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr(isolation, "call", lambda function, *arguments: function(*arguments))


def save(folder, times, levels=None, file="a.nc", bounds=None, dimension="time", **attributes):
    """Record n is `levels[n]` times the pattern, or else n times."""
    values = np.multiply.outer(np.arange(len(times)) if levels is None else levels, PATTERN)
    variables = {"tau": ((dimension, "y", "x"), values)}
    variables |= {} if bounds is None else {"edges": ((dimension, "two"), bounds)}
    xr.Dataset(variables, METRES | {dimension: (dimension, times, attributes)}).to_netcdf(folder.path / file)
    return {"file": file}


def forcing(folder, field, days, place="centre", **sections):
    model = ModelReader(Limits()).read(model_of(wind={"x": field}, time={"duration": days * DAY}, **sections))
    inputs = PlannedInputs(LocalLocator(folder.path), {}, Limits())
    found = Builder(inputs).basin_sampler(model).forcing("wind.x", model.wind.x, place)
    folder.notes = "\n".join(map(str, inputs.advice))
    return found


def levels(folder, field, days):
    found = forcing(folder, field, max(days))
    return [float(np.ravel(found.at(day * DAY))[0]) / PATTERN[0, 0] for day in days]


def plan_of(folder, model, limits=None, **spec):
    return make_plan({"model": model, **spec}, limits or Limits(), LocalLocator(folder.path))


def test_every_record_is_regridded_converted_and_scaled(folder):
    field = save(folder, [0, 1, 4], [2, 4, -2], units=SINCE) | {"units": "dyn/cm^2", "scale": -1}
    wind = forcing(folder, field, 4, "u")
    on_faces = 1 + np.arange(1, NX) * DX / 1e6 + Y[:, np.newaxis] / 2e6
    for day, level in ((0, 2), (0.25, 2.5), (2, 2), (4, -2)):
        assert_allclose(wind.at(day * DAY)[:, 1:-1], -0.1 * level * on_faces)
    assert not folder.notes


@pytest.mark.parametrize(
    ("times", "attributes", "keys", "at_start"),
    [
        ([0, 100], {"units": SINCE}, {"start": "2001-03-01"}, 59),
        ([0, 100], {"units": "days since 2000-1-1", "calendar": "gregorian"}, {"start": "2000-03"}, 60),
        ([0, 100], {"units": "days since 2000-1-1", "calendar": "365_day"}, {"start": "2000-03-01"}, 59),
        ([0, 100], {"units": SINCE, "calendar": "all_leap"}, {"start": "2001-02-29 12:00"}, 59.5),
        ([0, 100], {"units": SINCE, "calendar": "360_day"}, {"start": "2001-02-30"}, 59),
        ([0, 100], {"units": "days since 1900-01-01", "calendar": "JULIAN"}, {"start": "1900-03-01"}, 60),
        ([0, 100], {"units": "days since 0000-01-01 00:00:00"}, {"start": "0000-01-11"}, 10),
        ([0, 2400], {"units": "Hours since 2001-01-01 00:00:00.0 -6:00"}, {"start": "2001-01-02T00:00Z"}, 0.75),
        ([0, 864e13], {"units": "nanoseconds since 2001-01-01T00:00:00"}, {"start": "2001-01-03T06:00+06:00"}, 2),
        ([17531688, 17534088], {"units": "hours since 1-1-1 00:00:0.0"}, {"start": "2001-01-01"}, 0),
        ([12, 15 + 1 / 3], {"units": "months since 2000-01-01"}, {"start": "2001-02-01"}, 31),
        ([20010101.0, 20010411.0], {"units": "day as %Y%m%d.%f"}, {"start": "2001-01-06"}, 5),
        (["2001-01-01_00:00:00", "2001-04-11_00:00:00"], {}, {"start": "2001-01-06"}, 5),
        ([50, 150], {"units": "days"}, {}, 0),
        ([50, 150], {"units": "days"}, {"start": "70 d"}, 20),
        ([0, 100], {"units": "s"}, {"time_units": SINCE, "start": "2001-01-06"}, 5),
    ],
)
def test_units_and_calendars(folder, times, attributes, keys, at_start):
    field = save(folder, times, [0, 100], **attributes) | keys
    assert_allclose(levels(folder, field, [0, 7]), [at_start, at_start + 7], atol=1e-6)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.sampled_from(["standard", "julian", "noleap", "all_leap", "360_day"]), st.integers(0, 10**11))
def test_dates_are_those_of_cftime(name, seconds):
    calendar, date = Calendar(name, Date(1, 2, 3, 60)), cftime.num2date(seconds, "seconds since 1-2-3 0:1:0", name)
    assert calendar.date(seconds)[:3] == (date.year, date.month, date.day)
    assert calendar.seconds(calendar.date(seconds)) == seconds


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 99), min_size=2, unique=True), st.integers(-500, 500), st.integers(1, 400))
def test_a_cycle_is_periodic_interpolation(stamps, start, duration):
    times = np.sort(np.array(stamps, dtype=float))
    field = FileField("a", "Pa", start=float(start), cycle=100.0)
    schedule, at = schedule_of(Timeline("t", times, times[0], times[-1]), field, duration), np.arange(duration + 1.0)
    found = RecordedForcing(schedule.times, lambda n: float(schedule.numbers[n]))
    assert_allclose(
        [found.at(t) for t in at], np.interp(at + start, times, np.arange(times.size), period=100), atol=1e-9
    )


@pytest.mark.parametrize(
    ("attributes", "keys", "note"),
    [
        ({"units": SINCE, "calendar": "360_day"}, {"cycle": "1 y", "start": "2001-01-01"}, ""),
        ({"units": "days since 1-1-1", "calendar": "360_day"}, {"cycle": "360 d", "start": "2024-01-01"}, ""),
        ({"units": "days", "cycle_length": 360.0}, {"start": 0}, "repeats, so it does, every 360 d"),
        ({"units": SINCE, "calendar": "360_day", "climatology": "edges"}, {}, "repeats"),
        ({"dimension": "month"}, {"cycle": "360 d"}, ""),
    ],
)
def test_a_climatology_joins_december_to_january(folder, attributes, keys, note):
    field = save(folder, np.arange(1, 13) if "dimension" in attributes else MID_MONTHS, **attributes) | keys
    assert_allclose(levels(folder, field, [0, 15, 30, 345, 360, 735]), [5.5, 0, 0.5, 11, 5.5, 0], atol=1e-9)
    assert note in folder.notes if note else not folder.notes


def test_the_season_of_a_start_holds_over_the_centuries(folder):
    field = save(folder, np.arange(365), units="days since 0001-01-01") | {"cycle": "365 d", "start": "2020-07-01"}
    assert_allclose(levels(folder, field, [0, 1]), [181, 182])


def test_a_cycle_repeats_a_part_of_a_longer_file(folder):
    field = save(folder, np.arange(30), units=SINCE) | {"cycle": "4 d", "start": "2001-01-11"}
    assert_allclose(levels(folder, field, [0, 3, 3.5, 4, 9]), [10, 13, 11.5, 10, 11])


@pytest.mark.parametrize(("last", "warns"), [(1, False), (3, True)])
def test_a_last_record_may_close_the_cycle(folder, last, warns):
    field = save(folder, [0, 1, 2], [1, 2, last], units=SINCE) | {"cycle": "2 d"}
    assert_allclose(levels(folder, field, [1.5, 2, 3]), [1.5, 1, 2])
    assert ("lengthen cycle" in folder.notes) is warns


def test_means_stand_in_the_middle_of_their_bounds(folder):
    field = save(folder, [10, 20, 30], [1, 2, 4], bounds=[[0, 10], [10, 20], [20, 30]], units=SINCE)
    with xr.open_dataset(folder.path / "a.nc", decode_times=False) as opened:
        bounded = opened.load()
    bounded.time.attrs["bounds"] = "edges"
    bounded.to_netcdf(folder.path / "a.nc")
    assert_allclose(levels(folder, field, [0, 5, 10, 25, 30]), [1, 1, 1.5, 4, 4])
    assert "moved to the middle" in folder.notes


def test_arrays_with_no_times_take_a_spacing_or_fill_a_cycle(folder):
    np.save(folder.path / "a.npy", np.multiply.outer(np.arange(4), PATTERN))
    field = {"file": "a.npy", "rows": "south-first"}
    assert_allclose(levels(folder, field | {"time_units": "6 h"}, [0.125, 0.75]), [0.5, 3])
    assert_allclose(levels(folder, field | {"cycle": "8 d"}, [1, 7]), [0.5, 1.5])
    with pytest.raises(SpecError, match="if that is time, add time_units"):
        forcing(folder, field, 1)


@pytest.mark.parametrize(
    ("times", "values", "keys", "message"),
    [
        ([0, 1, 2], None, {}, "2001-01-01 to 2001-01-03, so it ends 2 d into a run of 3 d; .* or add cycle"),
        ([0, 2, 1, 3], None, {}, "2001-01-02 comes after 2001-01-03; sort"),
        ([0, 1, 1, 3], None, {}, "repeated: records 1 and 2, .* at 2001-01-02; keep one"),
        ([0, np.nan, 3], None, {}, "record 1, counted from 0, has no time"),
        ([0, 1, 3], [1, np.nan, 1], {}, "gap, with no value at 2001-01-02; add fill"),
        ([0, 9], None, {"start": "2000-12-31"}, "start is 2000-12-31, but it runs from 2001-01-01"),
        ([0, 99], None, {"start": "2001-02-30"}, r"start: its calendar \(standard\) has no 2001-02-30"),
        ([0, 9], None, {"start": "01/02/2001"}, "start must be a date such as"),
        ([0, 9], None, {"start": 2001}, "start: its time has dates, so give one"),
        ([0, 9], None, {"start": "2001-01-02", "time_units": "d"}, "start: its time has no dates"),
        ([0, 9], None, {"cycle": 0}, "cycle must be"),
        ([0, 9], None, {"cycle": 360}, "a cycle of 360 s holds fewer than two"),
        ([0, 9], None, {"time_units": "m"}, "wrong dimension"),
        ([0, 9], None, {"select": {"time": "mean"}, "cycle": "1 y"}, "cycle places the records .* remove it"),
    ],
)
def test_what_cannot_be_placed_is_refused_with_a_remedy(folder, times, values, keys, message):
    with pytest.raises(SpecError, match=f"wind.x: .*{message}"):
        forcing(folder, save(folder, times, values, units=SINCE) | keys, 3)


def test_only_forcing_of_a_timed_run_may_vary(folder):
    field = save(folder, [0, 1], [1, 2], units=SINCE)
    with pytest.raises(SpecError, match=r"layer.depth: .*add select: {time: mean}.*Only wind, "):
        folder.depth(field)
    with pytest.raises(SpecError, match=r"wind.x: .*a steady run has none; add select: {time: mean}"):
        folder.basin(wind={"x": field}, time={"steady": True})


def test_gaps_in_time_are_crossed_in_a_line(folder):
    field = save(folder, [0, 1, 2, 3], [1, np.nan, np.nan, 4], units=SINCE)
    assert_allclose(levels(folder, field | {"fill": "nearest"}, [1, 2.5, 3]), [2, 3.5, 4])
    assert_allclose(levels(folder, field | {"fill": 0}, [0.5, 2, 3]), [0.5, 0, 4])
    field = save(folder, [0, 1, 2, 3, 9, 10], units=SINCE)
    assert_allclose(levels(folder, field, [6]), [3.5])
    assert "gap of 6 d from 2001-01-04 to 2001-01-10" in folder.notes
    levels(folder, field, [3])
    assert not folder.notes


def test_each_record_has_its_own_gaps(folder):
    values = np.ones((3, NY, NX))
    values[:, ISLAND], values[1, 8, 1], values[2, 4:, :6] = np.nan, np.nan, np.nan
    field = folder.save(values, coords=METRES | {"t": ("t", [0, 1, 2], {"units": "d"})}, dims=("t", "y", "x"))
    grid = {"land": {"values": (1.0 * ISLAND).tolist()}}
    assert_allclose(forcing(folder, field, 1, grid=grid).at(DAY)[~ISLAND], 1)
    assert "at 1 points of water" in folder.notes
    with pytest.raises(SpecError, match=r"in its record for t = .* at x = .*; add fill"):
        forcing(folder, field, 2, grid=grid)
    assert_allclose(forcing(folder, field | {"fill": "nearest"}, 2, grid=grid).at(2 * DAY), 1)
    values[2] = -9999
    folder.save(values, coords=METRES | {"t": ("t", [0, 1, 2], {"units": "d"})}, dims=("t", "y", "x"))
    with pytest.raises(SpecError, match="add missing: -9999"):
        forcing(folder, field, 2, grid=grid)


def test_a_vector_is_turned_in_every_record(folder):
    i, j = np.meshgrid(*[np.linspace(-2e5, 2e5, 9)] * 2)
    place, along = (i + 1j * j) * np.exp(0.5j), np.array([1, 2j, -1 + 1j])
    coordinates = {"x": (("j", "i"), place.real), "y": (("j", "i"), place.imag), "time": ("time", [0, 600, 1200])}
    parts = {
        name: (("time", "j", "i"), np.multiply.outer(part, np.ones((9, 9))))
        for name, part in zip("uv", (along.real, along.imag), strict=True)
    }
    xr.Dataset(parts, coordinates).to_netcdf(folder.path / "a.nc")
    wind = {key: {"file": "a.nc", "variable": name, "components": "grid"} for key, name in zip("xy", "uv", strict=True)}
    basin = folder.basin(wind=wind, time={"duration": 1200})
    for time, expected in zip((0, 600, 1200), along * np.exp(0.5j), strict=True):
        assert_allclose(basin.wind_x.at(time), expected.real)
        assert_allclose(basin.wind_y.at(time), expected.imag)
    assert "taken for seconds" in folder.notes
    with pytest.raises(SpecError, match="same records, start and cycle"):
        folder.basin(wind=wind | {"x": wind["x"] | {"start": 600}})


def test_scattered_points_are_read_anew_for_every_record(folder):
    x, y = np.random.default_rng(0).uniform(-5e4, 2e5, (2, 200))
    coordinates = {"x": ("node", x), "y": ("node", y), "time": ("time", [0, 1], {"units": "d"})}
    field = folder.save(np.outer([1, 3], x / 1e6), coords=coordinates, dims=("time", "node"))
    assert_allclose(forcing(folder, field, 1).at(DAY / 2)[4], 2 * X / 1e6)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("time (h),tau\n0,0.1\n12,0.2\n24,0.5\n", {}),
        ("# time (d), tau\n0,0.1\n0.5,0.2\n1,0.5\n", {}),
        ("t (s),x,y\n0,0.1,1\n43200,0.2,2\n86400,0.5,3\n", {"variable": "x"}),
        ("# buoy 7\nhours tau\n0 0.1\n12 0.2\n24 0.5\n", {}),
        (
            "Date Time, tau, flag\n2001-01-01 00:00,0.1,1\n2001-01-01 12:00,0.2,1\n2001-01-02 00:00,0.5,1\n",
            {"variable": "tau"},
        ),
        ("date time tau\n2001/01/01 00:00 0.1\n2001/01/01 12:00 0.2\n2001/01/02 00:00 0.5\n", {}),
        ("Date;Time;tau (dyn/cm2)\n01.02.2001;00:00;1,0\n01.02.2001;12:00;2,0\n02.02.2001;00:00;5,0\n", {}),
        ("time,tau\n1/13/2001 12:00 AM,0.1\n1/13/2001 12:00 PM,0.2\n1/14/2001,0.5\n", {"start": "2001-01-13"}),
        (
            "time,lon,lat,tau\nUTC,deg,deg,mPa\n2001-01-01T00:00:00Z,3,54,100\n2001-01-02T00:00:00Z,3,54,500\n2001-01-03T00:00:00Z,3,54,0\n",
            {},
        ),
        ("time (h),tau\n0,0.1\n6,\n12,0.2\n24,0.5\n", {"fill": "nearest"}),
    ],
)
def test_a_table_of_times(folder, text, keys):
    wind = forcing(folder, folder.write(text) | keys, 1)
    assert_allclose([wind.at(0).item(), wind.at(DAY).item()], [0.1, 0.5])
    assert wind.at(DAY / 2).item() == pytest.approx(0.3 if "UTC" in text else 0.2)


def test_soundings_with_a_date_are_still_points(folder):
    rows = [f"2001-01-{n % 9 + 1:02},{x},{y},{100 + x / 1e4}" for n, x in enumerate(X) for y in Y]
    field = folder.write("\n".join(["date,easting,northing,depth", *rows, ""])) | {"variable": "depth"}
    assert_allclose(folder.depth(field)[3], 100 + X / 1e4)


def test_dates_that_could_be_read_in_two_ways_are_refused(folder):
    with pytest.raises(SpecError, match="day and month cannot be told apart"):
        forcing(folder, folder.write("date,tau\n01/02/2001,0.1\n02/02/2001,0.2\n"), 1)


def test_files_that_begin_on_different_dates_draw_a_warning(folder):
    wind = {"x": save(folder, [0, 9], units=SINCE), "y": save(folder, [-2, 9], file="b.nc", units=SINCE)}
    assert any("but at 2000-12-30 of wind.y" in text for text in plan_of(folder, model_of(wind=wind)).warnings)
    wind["y"]["start"] = "2001-01-01"
    assert not any("has no start" in text for text in plan_of(folder, model_of(wind=wind)).warnings)


def test_only_the_records_of_the_run_count_in_its_size_and_identity(folder, tmp_path_factory):
    def planned(values, days=2.5):
        field = save(folder, np.arange(40), values, units=SINCE) | {"start": "2001-01-11"}
        model = model_of(wind={"x": field}, time={"duration": days * DAY})
        plan, blobs = plan_of(folder, model), open_blobs(str(tmp_path_factory.mktemp("store")))
        plan.inputs.write(blobs)
        return plan.inputs.bytes // (8 * NY * (NX + 1)), identity(
            ModelReader(Limits()).read(model), StoredInputs(blobs)
        )

    values = np.linspace(0, 0.1, 40)
    size, first = planned(values)
    assert size == 4
    assert planned(np.where(np.isin(np.arange(40), (9, 14)), np.nan, values)) == (size, first)
    assert planned(np.where(np.arange(40) == 13, 0, values))[1] != first
    with pytest.raises(SpecError, match=r"its 40 records.*GYRESWEEP_MAX_RECORD_BYTES"):
        plan_of(folder, model_of(wind={"x": {"file": "a.nc"}}, time={"duration": "39 d"}), Limits(record_bytes=10_000))


def test_memory_does_not_grow_with_the_records(folder, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 1 << 16)
    count = 100
    field = save(folder, np.arange(count), np.arange(count) / 1e3, units=SINCE)
    model = ModelReader(Limits()).read(model_of({"nx": 96, "ny": 80}, wind={"x": field}, time={"duration": "99 d"}))
    inputs, blobs = PlannedInputs(LocalLocator(folder.path), {}, Limits()), open_blobs(str(folder.path / "store"))
    forcing(folder, field, 1)  # so that imports are not counted
    blobs.create()
    tracemalloc.start()
    try:
        Builder(inputs).basin(model)
        inputs.write(blobs)
        wind = Builder(StoredInputs(blobs)).basin(model).wind_x
        found = [wind.at(day * DAY)[0, 0] for day in range(count)]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_allclose(found, np.arange(count) / 1e3 * PATTERN[0, 0], rtol=0.01)
    assert peak < inputs.bytes / 4


def test_levels_from_files_act_as_their_formulas_do_across_a_restart(folder):
    gauge = folder.write("time (min),level (cm)\n0,0\n50,10\n100,0\n150,10\n")
    pressure = save(folder, [0, 3000, 6000, 9000], [0, 0.1, 0, 0.1], units="s")
    zigzag = "0.1 * max(1 - abs(t / 3000 - 1), t / 3000 - 2)"

    def model(level, equilibrium):
        forced = {"open_boundaries": {"sea": {"where": "west", "eta": level}}, "equilibrium_eta": equilibrium}
        return model_of(**forced, time={"duration": 9000, "dt": 250})

    plan = plan_of(folder, model(gauge, 0), sweep={"time.duration": [3000, 9000]})
    assert plan.inputs.count == 2
    plan, blobs = plan_of(folder, model(gauge, pressure)), open_blobs(str(folder.path / "store"))
    blobs.create()
    plan.inputs.write(blobs)
    validated = ModelReader(Limits()).read(model(gauge, pressure))
    whole, first, second = (launch(validated, StoredInputs(blobs)) for _ in range(3))
    first.observe(4000)
    second.restore(*copy.deepcopy(first.checkpoint()))
    assert_same_fields(fields_at(second), fields_at(whole))
    assert_same_fields(fields_at(whole), final_fields(model(zigzag, f"{zigzag} * (1 + x / 1e6 + y / 2e6)")), 1e-9)

"""What a file says about its times: zones, second coordinates, intervals, and the model's own start."""

import datetime
import re
import zoneinfo

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gyresweep_service.inputs import isolation
from gyresweep_service.inputs.cf.times import timeline_of
from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_service.inputs.locators import LocalLocator
from gyresweep_service.inputs.time_series.schedule import schedule_of
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.spec.values.file_fields import FileField
from support.input_files import model_of

DAY = 86400.0
HOURS = "hours since 2020-06-01"
NEW_YORK = "America/New_York"


def variable(name, values, dimensions=("time",), **attributes):
    values = np.asarray(values)
    return FileVariable(name, dimensions, values.shape, values.dtype, values.__getitem__, attributes)


def hours(values=range(4), units=HOURS, **attributes):
    return variable("time", values, units=units, **attributes)


def read(time, *others, about=(), file=(), **keys):
    level = variable("level", np.zeros(time.shape[0]), time.dimensions[:1], **dict(about))
    level.file_attributes = dict(file)
    variables = {each.name: each for each in (time, *others, level)}
    return timeline_of(time.dimensions[0], time.shape[0], level, variables, FileField("a.nc", "m", **keys))


def first(timeline):
    return timeline.label(timeline.times[0])


def codes(found):
    return [warning.code for warning in found.warnings]


@pytest.mark.parametrize("zone", ["-5:00", "EST", "UTC-5", "GMT-05:00", "America/Panama"])
def test_a_zone_is_applied_once_wherever_it_is_given(zone):
    for timeline in (
        read(hours(units=f"{HOURS} 00:00 {zone}")),
        read(hours(units=f"{HOURS} 00:00 {zone}", time_zone=zone), time_zone=zone),
        read(hours(TZ=zone)),
        read(hours(), file={"Time Zone": zone}),
        read(hours(), time_zone=zone),
        read(hours(time_zone="LST"), time_zone=zone),
        read(variable("time", [f"2020-06-01 0{hour}:00 {zone}" for hour in range(3)])),
    ):
        assert (first(timeline), codes(timeline), len(timeline.notes)) == ("2020-06-01 05:00", [], 1)


@pytest.mark.parametrize(
    ("time", "keys", "code"),
    [
        (hours(time_zone="CST"), {}, "unknown-time-zone"),
        (hours(time_zone="LST/LDT"), {}, "unknown-time-zone"),
        (hours(time_zone="UTC"), {"time_zone": "+01:00"}, "time-zones-differ"),
        (hours(units=f"{HOURS}T00:00Z"), {"time_zone": "+01:00"}, "time-zones-differ"),
        (hours(calendar="noleap"), {"time_zone": "+01:00"}, "unused-time-zone"),
        (hours(units="hours"), {"time_zone": "+01:00"}, "unused-time-zone"),
    ],
)
def test_a_zone_that_is_not_applied_is_warned_of(time, keys, code):
    timeline = read(time, **keys)
    assert (timeline.times[0], codes(timeline)) == (0, [code])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.sampled_from([NEW_YORK, "Europe/London", "Australia/Sydney"]), st.integers(1990, 2030), st.sampled_from([30, 60])
)
def test_a_year_of_clock_times_becomes_even_in_utc(zone, year, minutes):
    start, count = datetime.datetime(year, 1, 1, tzinfo=datetime.UTC), 340 * 1440 // minutes
    clocks = [
        (start + datetime.timedelta(minutes=minutes * n)).astimezone(zoneinfo.ZoneInfo(zone)) for n in range(count)
    ]
    counted = [(clock.replace(tzinfo=datetime.UTC) - start).total_seconds() for clock in clocks]
    timeline = read(hours(counted, f"seconds since {year}-01-01"), time_zone=zone)
    assert_allclose(timeline.times, 60 * minutes * np.arange(count))
    assert not timeline.warnings


def test_a_skipped_time_is_named_and_the_offered_zone_reads_the_file():
    time = hours(units="hours since 2021-03-14", tz=NEW_YORK)
    with pytest.raises(ValueError, match="2021-03-14 02:00 does not exist") as refusal:
        read(time)
    offered = re.search(r'time_zone: "(.+)"', str(refusal.value))[1]
    assert_allclose(read(time, time_zone=offered).times / 3600, [5, 6, 7, 8])


def test_a_repeated_hour_that_the_file_has_once_is_warned_of():
    assert codes(read(hours(units="hours since 2021-11-07"), time_zone=NEW_YORK)) == ["repeated-clock-time"]


def test_forecasts_are_dated_by_when_they_hold():
    began, leads = hours(standard_name="forecast_reference_time"), variable("step", [3, 6], ("step",), units="hours")
    both = variable("valid_time", np.add.outer(range(4), [3, 6]), ("time", "step"), units=HOURS)
    for timeline in (
        read(began, variable("valid_time", 60 * np.arange(4), units="minutes since 2020-06-01 06:00")),
        read(began, variable("step", 6, (), units="hours")),
        read(began, variable("step", [6] * 4, units="hours")),
        read(began, leads, both, select=(("step", 6.0),)),
        read(variable("step", [4, 5], ("step",), units="hours"), variable("reftime", 2, (), units=HOURS)),
    ):
        assert (first(timeline), codes(timeline), len(timeline.notes)) == ("2020-06-01 06:00", [], 1)
    assert first(read(hours(standard_name="time"), variable("step", 6, (), units="hours"))) == "2020-06-01"


def test_rounded_times_give_way_to_exact_ones():
    units, count = "days since 1858-11-17", np.arange(20)
    rounded = hours((59001 + count / 24).astype("f4"), units)
    days, rest = variable("Itime", 59001 + 0 * count, units=units), variable("Itime2", 3600_000 * count, units="msec")
    for exact in ([variable("Times", [f"2020-06-01T{hour:02}:00:00.000000" for hour in count])], [days, rest]):
        timeline = read(rounded, *exact)
        assert_allclose(timeline.times - 59001 * DAY, 3600 * count, atol=1e-3)
        assert not timeline.warnings
    assert codes(read(rounded)) == ["rounded-times"]
    assert not read(hours((1e6 + count).astype("f4"), "hours since 1900-01-01")).warnings
    with pytest.raises(ValueError, match="single precision"):
        read(hours((59001 + count / 1440).astype("f4"), units))


@pytest.mark.parametrize("form", ["2020/06/01 0{}:30", "20200601T0{}30", "2020-06-01_0{}:30:00"])
def test_times_as_text(form):
    assert first(read(variable("time", [form.format(hour) for hour in (1, 2)]))) == "2020-06-01 01:30"


def test_hourly_grib_means_move_to_the_middle_of_the_hour_before():
    timeline = read(hours(), about={"GRIB_stepType": "avg"})
    assert (first(timeline), timeline.begin, codes(timeline)) == ("2020-05-31 23:30", 0, [])


@pytest.mark.parametrize(
    ("about", "right"),
    [
        ({"GRIB_stepType": "accum"}, ["2020-06-01 09:00", "2020-06-01 11:30", "2020-06-01 12:00"]),
        ({"cell_methods": "area: time: mean"}, ["2020-06-01 09:00", "2020-06-01 15:00", "2020-06-01 12:00"]),
    ],
)
def test_the_units_offered_for_means_with_no_bounds_place_them(about, right):
    file = hours([0, 6, 12], standard_name="forecast_reference_time"), variable("step", 12, (), units="hours")
    (warning,) = read(*file, about=about).warnings
    placed = [read(*file, about=about, time_units=units) for units in re.findall(r"time_units: ([^;]+)", str(warning))]
    assert [(first(timeline), codes(timeline)) for timeline in placed] == [(date, []) for date in right]


def test_daily_means_at_noon_need_no_warning():
    assert not read(hours([12, 36, 60]), about={"cell_methods": "time: mean"}).warnings


def test_bounds_move_means_but_not_point_values_and_may_have_their_own_unit():
    bounds = variable("edges", [[0, 1], [1, 2]], ("time", "two"), units="days since 2020-06-01")
    time = hours([24, 48], bounds="edges")
    assert first(read(time, bounds)) == "2020-06-01 12:00"
    assert first(read(time, bounds, about={"cell_methods": "time: point"})) == "2020-06-02"


def test_a_climatology_dated_at_the_ends_of_its_months_moves_to_their_middles():
    ends = 30 * np.arange(1, 13)
    bounds = variable("edges", np.column_stack([ends - 30, ends + 3600]), ("time", "two"))
    timeline = read(hours(ends, "days since 1990-01-01", calendar="360_day", climatology="edges"), bounds)
    assert_allclose(timeline.times / DAY, ends - 15)
    assert (timeline.begin, timeline.cycle) == (0, 360 * DAY)


def scheduled(time, run_start, **keys):
    return schedule_of(read(time), FileField("a.nc", "m", run_start=run_start, **keys), 3600.0)


def test_a_calendar_with_its_own_months_is_not_taken_for_the_standard_one():
    time = hours([0, 30, 60], "days since 2001-01-01", month_lengths=np.full(12, 34))
    timeline = read(time)
    assert (timeline.calendar, [warning.code for warning in timeline.warnings]) == (None, ["other-calendar"])
    assert_allclose(timeline.times / DAY, [0, 30, 60])


def test_the_models_start_places_a_file():
    assert scheduled(hours(), "2020-06-01 02:00:00").start == 7200
    assert scheduled(hours(), "2020-06-01 02:00:00", start="2020-06-01 01:00").start == 3600
    assert codes(scheduled(hours(calendar="noleap"), "2020-06-01 02:00:00")) == ["other-calendar"]
    with pytest.raises(ValueError, match=r"time\.start is 2021-06-01, but it runs from 2020-06-01"):
        scheduled(hours(), "2021-06-01 00:00:00")


def test_the_models_start_gives_a_cycle_its_season():
    months = 15 + 30 * np.arange(12)
    dated = hours(months, "days since 0001-01-01", calendar="noleap", climatology="none")
    assert scheduled(dated, "2020-02-29 00:00:00").start == 59 * DAY
    undated = scheduled(hours(months, "days"), "2020-07-02 00:00:00", cycle=360 * DAY)
    assert (undated.start, codes(undated)) == (180 * DAY, ["assumed-new-year"])


def test_tides_under_a_dated_file_ask_for_the_start_that_settles_it(folder, monkeypatch):
    monkeypatch.setattr(isolation, "call", lambda function, *arguments: function(*arguments))
    surge = xr.Dataset({"surge": ("time", np.zeros(9), {"units": "m"})}, {"time": ("time", range(9), {"units": HOURS})})
    surge.to_netcdf(folder.path / "a.nc")

    def said(**time):
        sea = {"where": "west", "eta": {"file": "a.nc", "start": "2020-06-01 03:00"}, "tides": {"M2": {"amplitude": 1}}}
        model = model_of(open_boundaries={"sea": sea}, time={"duration": 600, **time})
        return "\n".join(map(str, make_plan({"model": model}, Limits(), LocalLocator(folder.path)).advice))

    offered = re.search(r"Greenwich lags, add time\.start: (.+)", said())[1]
    assert offered == "2020-06-01 03:00"
    assert "time.start" not in said(start=offered)
    assert "has its own start" in said(start="2020-06-01 04:00")


def test_bounds_in_cdos_absolute_time():
    bounds = variable("edges", [[20200531, 20200601], [20200601, 20200602]], ("time", "two"))
    assert first(read(hours([20200601, 20200602], "day as %Y%m%d.%f", bounds="edges"), bounds)) == "2020-05-31 12:00"


def test_a_zone_in_the_unit_wins_over_others_with_a_warning():
    assert codes(read(hours(units=f"{HOURS} 00:00 0:00"), time_zone="EST")) == ["time-zones-differ"]
    time = hours(units=f"{HOURS} 00:00 UTC", time_zone="EST")
    assert (first(read(time)), codes(read(time))) == ("2020-06-01", ["time-zones-differ"])
    chosen = read(time, time_units=f"{HOURS} 00:00 EST")
    assert (first(chosen), codes(chosen)) == ("2020-06-01 05:00", [])

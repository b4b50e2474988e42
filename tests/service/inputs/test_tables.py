"""Text tables as agencies, loggers and spreadsheets write them."""

import re
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from ruamel.yaml import YAML

from gyresweep_service.inputs.formats.opening import open_source
from gyresweep_service.inputs.formats.station_file import read_stations
from gyresweep_service.spec.values.file_fields import Frame, read_file_field
from gyresweep_solver.basin.description import Domain

FRAME = Frame(Domain(12, 10, 1.2e5, 1e5))
LEVELS = [0.5, -0.25, 0.75]
STATIONS = "name,x,y,mean_eta (cm),flag\na,10000,20000,410,G\nb,30000,20000,420,G\nc,50000,20000,900,P\n"


def opened(folder, text, keys):
    (folder / "a.txt").write_text(text)
    field = read_file_field({"file": "a.txt", **keys}, "m", "", lambda value, unit: float(value))
    return open_source(folder / "a.txt", field, FRAME, "centre", ())


def series(folder, text, **keys):
    """Return the first date in UTC, the steps in hours, the values, the unit and the warnings."""
    with opened(folder, text, keys) as source:
        line = source.records.timeline()
        source.records.current = slice(None)
        values = source.read(())
        warnings = [*source.warnings, *line.warnings]
        return line.label(line.times[0]), np.diff(line.times) / 3600, values, source.unit_used[0], warnings


def gauge(top, row, first=6):
    return top + "".join(row.format(n=n + 1, h=first + n, v=v) + "\n" for n, v in enumerate(LEVELS))


def pasted(*keys):
    return dict(YAML(typ="safe").load("\n".join(keys)))


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (gauge("Name,Quay\nLatitude,44.5\nStart_date,2019/07/14\nObs_date,SL(m)\n", "2019/07/14 {h}:00,{v},"), {}),
        (gauge("Date,Time (UTC+2),level\n", "2019-07-14,{h}:00,{v}", 8), {}),
        (gauge("time_utc,level\n", "14-Jul-2019 {h}:00,{v}"), {}),
        (gauge("time level\n", "14 July 2019 {h}:00 {v}"), {}),
        (gauge("date,level\n", '"Jul 14, 2019 {h}:00 AM",{v}'), {}),
        (gauge("time,level\n", "2019-07-14T0{h}:00:00-03:00,{v}", 3), {}),
        (gauge("time,level\n", "2019-07-14 {h}:00 EDT,{v}", 2), {}),
        (gauge("# All times are in EST\ntime,level\n", "2019-07-14 {h}:00,{v}", 1), {}),
        (gauge("Time zone: UTC+1\ntime;level\n", "14.07.2019 {h}:00;{v}", 7).replace("0.", "0,"), {}),
        (
            gauge("# a river\nsite\tdatetime\ttz_cd\tstage\n5s\t20d\t6s\t14n\n", "A\t2019-07-14 {h}:00\tPDT\t{v}", 23)
            .replace("14 23", "13 23")
            .replace(" 24:", " 0:")
            .replace(" 25:", " 1:"),
            {},
        ),
        ("time,tz,level\n2019-07-14 02:00,EDT,0.5\n2019-07-14 02:00,EST,-0.25\n2019-07-14 03:00,EST,0.75\n", {}),
        (gauge("Port: Quay\nRow Date Time level\nNo yyyy mm dd hh mi ssf f\n", " {n}) 2019/07/14 0{h}:00:00 {v}"), {}),
        (gauge("#YY MM DD hh mm TIDE\n#yr mo dy hr mn m\n", "2019 07 14 0{h} 00 {v}"), {}),
        (gauge("year,month,day,hour,level,flag\n", "2019,7,14,{h},{v},1"), {}),
        (gauge("date,level\n", "201907140{h}00,{v}"), {}),
        (gauge("# TIME ZONE HOURS 0\n", "2019/07/14 0{h}:00:00 {v} 1"), {"columns": ["date", "time", "level", "_"]}),
        (gauge("1 2\nwann,wie\n", "2019-07-14 {h}:00,{v}"), pasted("skip: 1", "columns: [time, level (m)]")),
        (gauge("", "{n},2019-07-14,{h}:00,{v}", 1), pasted("time_zone: -05:00", "columns: [_, date, time, h (m)]")),
    ],
)
def test_one_record_in_many_forms(tmp_path, text, keys):
    first, steps, values, unit, warnings = series(tmp_path, text, **keys)
    assert (first[:16], unit, warnings) == ("2019-07-14 06:00", "m", [])
    assert_allclose(steps, 1)
    assert_allclose(values, LEVELS)


@pytest.mark.parametrize("title", ["Time (LST)", "time_local", "Date Time (CST)"])
def test_a_zone_with_no_sure_offset_is_warned_of(tmp_path, title):
    warnings = series(tmp_path, gauge(f"{title},level\n", "2019-07-14 {h}:00,{v}"))[-1]
    assert [warning.code for warning in warnings] == ["unknown-time-zone"]


def test_what_a_spreadsheet_writes(tmp_path):
    text = "date,level_ft\n43660.25,#DIV/0!\n43660.291667,#N/A\n43660.333333,2\n"
    first, steps, values, unit, (warning,) = series(tmp_path, text)
    assert (first[:16], unit) == ("2019-07-14 06:00", "ft")
    assert_allclose([*steps, *values], [1, 1, np.nan, np.nan, 2])
    again = series(tmp_path, text, **pasted(warning.message.partition("add ")[2]))
    assert (again[0], again[-1]) == (first, [])


@pytest.mark.parametrize("row", ["2019,7,14,{h},{v}", "2019-07-14 0{h}:00 {v}", "2019-07-14 0{h}:00,{v},1"])
def test_the_heading_that_a_refusal_offers_is_right(tmp_path, row):
    text = gauge("Quay\n", row)
    with pytest.raises(ValueError, match="no heading names the time: line 1 is 'Quay'") as refusal:
        series(tmp_path, text)
    keys = pasted(*re.search(r"as in (skip: \d+) and (columns: \[.*?\])", str(refusal.value)).groups())
    first, _, values, _, _ = series(tmp_path, text, **keys)
    assert first[:16] == "2019-07-14 06:00"
    assert_allclose(values, LEVELS)


def test_seconds_and_levels_are_no_map(tmp_path):
    with pytest.raises(ValueError, match=r"columns: \[time, value\]"):
        series(tmp_path, "".join(f"{600 * n} {np.cos(n):.2f}\n" for n in range(30)))


@pytest.mark.parametrize(("top", "row"), [("time,level,flag\n", ",A"), ("time,level\n", "")])
def test_letters_as_flags_are_warned_of_and_can_be_left_out(tmp_path, top, row):
    text = gauge(top, "2019-07-14 {h}:00,{v}" + row).replace("0.75" + row, "0.75" + (row and ",") + "P")
    (warning,) = series(tmp_path, text)[-1]
    values = series(tmp_path, text, **pasted(re.search(r'valid: ".*"', warning.message)[0]))[2]
    assert_allclose(values, [0.5, -0.25, np.nan])


def test_the_columns_of_a_list_of_points(tmp_path):
    rows = [f"{x};{y};{x + y};{int(x > 0)}\n" for y in (0, 10) for x in (0, 10, 20)]
    keys = {"columns": ["x_ft", "y_ft", "h", "good"], "variable": "h", "valid": "good == 1"}
    with opened(tmp_path, "A survey\n" + "".join(rows), keys) as source:
        assert [axis.units for axis in source.axes] == ["ft", "ft"]
        assert_allclose(source.read((slice(None),) * 2), [[np.nan, 10, 20], [np.nan, 20, 30]])


def test_a_grid_of_one_row(tmp_path):
    with opened(tmp_path, "1,2,3\n", {}) as source:
        assert_allclose(source.read((slice(None),) * 2), [[1, 2, 3]])


def test_the_keys_of_a_station_file(tmp_path):
    def read(text=STATIONS, **keys):
        (tmp_path / "a.csv").write_text(text)
        return read_stations(tmp_path / "a.csv", {"mean_eta": "m"}, FRAME, **keys)

    (warning,) = read().warnings
    found = read(**pasted(warning.message.partition("add ")[2], "offset: -4 m"))
    assert (found.names, found.warnings, found.units_used) == (["a", "b"], [], {"mean_eta": ("cm", "the heading")})
    assert_allclose(found.values["mean_eta"], [0.1, 0.2])
    found = read(skip=1, columns=["name", "x", "y", "mean_eta_mm", "_"], time_zone="-05:00")
    assert_allclose(found.values["mean_eta"], [0.41, 0.42, 0.9])
    assert [warning.code for warning in found.warnings] == ["unused-time-zone"]
    with pytest.raises(ValueError, match="add missing: 32767"):
        read(STATIONS.replace("900", "32767"))
    with pytest.raises(ValueError, match="needs a unit that fits"):
        read(offset="3 kg")


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from(["", "# a note", "Station: 12", "Latitude,54.2", "Date,2019-01-02", "Mean time of day"])),
    st.sampled_from([",", ";", "\t", " ", " | "]),
    st.sampled_from(["2019-07-14T0{h}:00Z", "14/07/2019 {h}:00", "14 Jul 2019 0{h}:00:00"]),
)
def test_a_preamble_changes_nothing(preamble, delimiter, date):
    text = gauge("\n".join([*preamble, f"time{delimiter}level (cm)\n"]), date + delimiter + "{v}")
    with tempfile.TemporaryDirectory() as folder:
        first, _, values, unit, warnings = series(Path(folder), text)
    assert (first[:16], list(values), unit, warnings) == ("2019-07-14 06:00", LEVELS, "cm", [])


def test_a_long_record_keeps_its_dates_and_its_zone(tmp_path):
    dates = (np.datetime64("2019-07-14T01:00") + np.arange(10_001) * np.timedelta64(1, "h")).astype(str)
    first, steps, *_ = series(tmp_path, "time (UTC-5),level\n" + "".join(f"{date},0.5\n" for date in dates))
    assert first[:16] == "2019-07-14 06:00"
    assert_allclose(steps, 1)


def test_a_column_of_units_is_honoured(tmp_path):
    *_, unit, warnings = series(tmp_path, gauge("time,value,unit\n", "2019-07-14 0{h}:00,{v},ft"))
    assert (unit, warnings) == ("ft", [])


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        (gauge("# water levels in feet above MLLW\ntime,level\n", "2019-07-14 0{h}:00,{v}"), "feet"),
        ("time,level,unit\n2019-07-14 06:00,50,cm\n2019-07-14 07:00,0.5,m\n", "cm"),
    ],
)
def test_a_unit_that_may_be_that_of_the_values_is_offered(tmp_path, text, unit):
    *_, (warning,) = series(tmp_path, text)
    assert series(tmp_path, text, **pasted(re.search(r"units: \w+", warning.message)[0]))[3:] == (unit, [])


def test_a_comment_in_the_models_unit_draws_no_warning(tmp_path):
    assert not series(tmp_path, gauge("# measured in July, in metres\ntime,level\n", "2019-07-14 0{h}:00,{v}"))[4]


def test_a_key_and_its_value_are_not_taken_for_a_heading(tmp_path):
    text = gauge("Port: Pier\nDatum: chart datum\n", "{n}) 2019/07/14 0{h}:00:00 {v}")
    with pytest.raises(ValueError, match="no heading names the time") as refusal:
        series(tmp_path, text)
    keys = pasted(*re.search(r"as in (skip: \d+) and (columns: \[.*?\])", str(refusal.value)).groups())
    assert_allclose(series(tmp_path, text, **keys)[2], LEVELS)


def test_a_station_file_may_spell_a_constituent_in_another_way(tmp_path):
    (tmp_path / "a.csv").write_text("name,x,y,RHO_amplitude (cm),rho_phase\na,10000,20000,2,40\n")
    found = read_stations(tmp_path / "a.csv", {"RHO1_amplitude": "m", "RHO1_phase": "degree"}, FRAME)
    assert_allclose(found.complete()["values"], [[0.02, 40]])


ROW = "2019-07-14 {h}:00,{v}"


@pytest.mark.parametrize(
    "top", ["UTC offset: +2\n", "latitude,longitude,timezone,elevation\n54.5,10.2,Europe/Berlin,0\n\n"]
)
def test_other_ways_to_state_the_zone(tmp_path, top):
    first, *_, warnings = series(tmp_path, gauge(top + "time,level\n", ROW, 8))
    assert (first, warnings) == ("2019-07-14 06:00", [])


@pytest.mark.parametrize(
    ("top", "zone", "utc"),
    [
        ("# Hourly levels, UTC+2\n", r"UTC\+2(?= if)", "04:00"),
        ("Time zone: CST\n", '"-06:00"', "12:00"),
        ("# Levels by local time\n", "America/Chicago", "11:00"),
    ],
)
def test_the_zones_that_a_warning_offers(tmp_path, top, zone, utc):
    text = gauge(top + "time,level\n", ROW)
    (warning,) = series(tmp_path, text)[-1]
    first, *_, warnings = series(tmp_path, text, **pasted("time_zone: " + re.search(zone, warning.message)[0]))
    assert (warning.code, first, warnings) == ("unknown-time-zone", f"2019-07-14 {utc}", [])


def test_the_zone_of_a_download_is_not_that_of_the_dates(tmp_path):
    assert not series(tmp_path, gauge("# Made on 2020-01-05 10:30 UTC+1\ntime,level\n", ROW))[-1]


@pytest.mark.parametrize("top", ["time,level_cm_NAP\n", "time,Level (cm) observed\n", "# Levels (cm)\ntime,level\n"])
def test_a_unit_among_other_words_is_offered(tmp_path, top):
    (warning,) = series(tmp_path, gauge(top, ROW))[-1]
    assert series(tmp_path, gauge(top, ROW), **pasted(re.search(r"units: \w+", warning.message)[0]))[3:] == ("cm", [])


def test_capitals_do_not_change_a_unit(folder):
    for unit, size in (("M", 1), ("CM", 0.01), ("MM", 0.001), ("FT", 0.3048)):
        rows = "".join(f"{x},{y},500\n" for y in (0, 1e5) for x in (0, 1.2e5))
        assert_allclose(folder.depth(folder.write(f"X,Y,DEPTH ({unit})\n{rows}")), 500 * size)


def test_the_lines_above_a_bare_grid_count_as_its_attributes(folder):
    assert_allclose(folder.depth(folder.write("# Units: ft\n100 100\n100 100\n") | {"rows": "south-first"}), 30.48)


@pytest.mark.parametrize(("top", "cell"), [("# NULL VALUE -99.9999\n", "-99.9999"), ("", "MM"), ("", "***")])
def test_marks_for_no_value(tmp_path, top, cell):
    text = gauge(top + "time,level\n", ROW).replace("-0.25", cell)
    assert_allclose(series(tmp_path, text)[2], [0.5, np.nan, 0.75])


def test_a_stated_number_that_is_no_usual_code_is_offered(tmp_path):
    text = gauge("Missing data = -7\ntime,level\n", ROW).replace("-0.25", "-7")
    _, _, values, _, (warning,) = series(tmp_path, text)
    assert values[1] == -7
    assert_allclose(series(tmp_path, text, **pasted(warning.message.partition("add ")[2]))[2], [0.5, np.nan, 0.75])


def test_a_column_of_status_is_a_flag(tmp_path):
    text = gauge("time,level,status\n", ROW + ",ok").replace("-0.25,ok", "-0.25,faulty")
    (warning,) = series(tmp_path, text)[-1]
    keys = pasted(re.search(r'valid: ".*"', warning.message)[0])
    assert_allclose(series(tmp_path, text, **keys)[2], [0.5, np.nan, 0.75])

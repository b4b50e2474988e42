"""Station files, as people type them and spreadsheets save them."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gyresweep_service.inputs.formats.station_file import read_stations
from gyresweep_service.spec.values.file_fields import Frame
from gyresweep_service.spec.values.geography import Plane
from gyresweep_solver.basin.description import Domain

CELLS = Domain(12, 10, 1.2e5, 1e5)
PLANE = Plane(-4.0, 54.0, 1e5)
TIDE = {"M2_amplitude": "m", "M2_phase": "degree"}
HEAD = "name,lon,lat,M2_amplitude,M2_phase\n"
PLAIN = HEAD + "Old Pier,-3.5,54.25,0.75,246.5\nRøst 1d2,-3.25,54.5,1.5,\n"


@pytest.fixture
def read(tmp_path):
    def read(text, columns=TIDE, frame=None, **options):
        (tmp_path / "a.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_stations(tmp_path / "a.csv", columns, frame or Frame(CELLS, PLANE), **options)

    return read


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (PLAIN, {}),
        (PLAIN.replace("\n", "\r\n").encode("utf-16"), {}),
        (PLAIN.encode("cp1252"), {}),
        ("sep=;\nGauges;;\n\n" + PLAIN.replace(",", ";").replace(".", ",") + ";;;;\nSource: a harbour\n", {}),
        ("# name, lon and lat, in a table\n# " + PLAIN, {}),
        (PLAIN.replace("0.75", "75").replace("1.5,", "150,-999"), {"units": "cm", "missing": -999}),
        (PLAIN.replace("0.75", "750").replace("1.5,", "1.5 m,n/a"), {"units": {"m2_amplitude": "mm"}}),
        (PLAIN.replace("0.75", "75").replace("1.5,", "150,").replace("ude", "ude_cm"), {}),
        (PLAIN.replace("-3.5", "356.5").replace(HEAD, HEAD + ",deg E,deg N,m,deg\n"), {}),
        (HEAD + "Old Pier,3°30'W,54 15 N,0.75,246.5°\nRøst 1d2,\u22123.25,N54.5,1.5,\n", {}),
        (
            'ID,Station,Latitude,Longitude (°W),M2 phase [deg],"M2 Amplitude\n(cm)",remark\n'
            '7,Old Pier,54.25,3.5,246.5,75,"new, 2020"\n8,Røst 1d2,54.5,3.25,,150\n',
            {},
        ),
        (
            'name lon lat M2_amplitude (m) M2_phase\nOld Pier -3.5 54.25 0.75 246.5\n"Røst 1d2" -3.25 54.5 1.5 -\n',
            {},
        ),
        (
            "".join(
                f"| {line.replace(',', ' | ')} |\n" for line in PLAIN.replace(HEAD, HEAD + "---,---\n").splitlines()
            ),
            {},
        ),
    ],
)
def test_one_table_in_many_forms(read, text, options):
    stations = read(text, **options)
    assert stations.names == ["Old Pier", "Røst 1d2"]
    assert_allclose(PLANE.lon_lat(stations.x, stations.y), [[-3.5, -3.25], [54.25, 54.5]])
    assert_allclose(stations.values["M2_amplitude"], [0.75, 1.5])
    assert_allclose(stations.values["M2_phase"], [246.5, np.nan])


def test_positions_in_metres(read):
    for text, options in (("x (km),y_km\na,10,40", {}), ("x,y\na,10,40", {"coordinate_units": "km"})):
        stations = read("name," + text, {}, Frame(CELLS), **options)
        assert (stations.x, stations.y, stations.warnings) == (1e4, 4e4, [])
    stations = read("name,easting,northing\na,510000,6040000", {}, Frame(CELLS, corner=(5e5, 6e6)))
    assert (stations.x, stations.y) == (1e4, 4e4)


def test_what_is_left_out_is_told(read):
    stations = read(PLAIN + "#3 Dock,-3,54,1,2\nNew Pier,,,,\n")
    assert [warning.message[:6] for warning in stations.warnings] == ["line 4", "line 5"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PLAIN, {"unit": "cm"}, "unknown key 'unit'; did you mean 'units'"),
        (PLAIN, {"units": "kg"}, "fits none of"),
        (PLAIN, {"frame": Frame(CELLS)}, "add grid.origin"),
        (PLAIN.removeprefix(HEAD), {}, "no line names its columns"),
        (PLAIN.replace("M2_phase", "M2_pha"), {}, "line 1 has no column M2_phase"),
        (PLAIN.replace("ude", "ude (m/s)"), {}, "line 1, column M2_amplitude: .*wrong dimension"),
        (PLAIN.replace("0.75", "0,75"), {}, "line 2 has 6 cells"),
        (PLAIN.replace("0.75,", ""), {}, "line 2 has 4 cells"),
        (PLAIN.replace("0.75", "O.75"), {}, "line 2 has 'O.75', which is not a number"),
        (PLAIN.replace("0.75", "inf"), {}, "not a number"),
        (PLAIN.replace("0.75", "-9999"), {}, "line 2 has -9999; .*add missing"),
        (PLAIN.replace("54.5", ""), {}, "line 3 has no position"),
        (PLAIN.replace("54.5", "154.5"), {}, "line 3 has lon -3.25 and lat 154.5"),
        (PLAIN.replace("-3.5", "-3.5 W"), {}, "both a minus and a compass point"),
        (PLAIN.replace("-3.5", "3.5 N"), {}, "no angle to E or W"),
        (PLAIN.replace("Røst 1d2", "Old Pier"), {}, "lines 2 and 3 both name"),
        (PLAIN.replace("Røst", '"Røst'), {}, "line 3 .*quote"),
        (PLAIN.replace("246.5", ""), {}, "M2_phase is empty"),
        ("name;x;y\na;10,500;40000\n", {"columns": {}}, "line 2 has 10,500.*add decimal"),
        ("name,x,y\na,10,40\n", {"columns": {}}, "add coordinate_units"),
        (b"PK\x03\x04\0\0", {}, "save it as CSV"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_the_lines_above_the_heading_count_as_for_any_field(read):
    found = read("Units: cm\n" + PLAIN)
    assert_allclose(found.values["M2_amplitude"], [0.0075, 0.015])
    assert found.units_used == {"M2_amplitude": ("cm", "the top of the file"), "M2_phase": ("degree", "assumed")}
    assert [warning.code for warning in read("# amplitudes in feet\n" + PLAIN).warnings] == ["conflicting-units"]
    assert_allclose(read("Units: km\n" + PLAIN).values["M2_amplitude"], [0.75, 1.5])


def test_the_offset_that_is_offered_for_local_phases(read):
    text = "Time zone: UTC+9\n" + PLAIN.replace("246.5", "300.86")
    (warning,) = read(text).warnings
    found = read(text, offset=re.search(r"add offset: (\S+ deg)", warning.message)[1])
    assert_allclose([found.values["M2_amplitude"][0], found.values["M2_phase"][0]], [0.75, 40])
    assert not found.warnings


def test_valid_and_units_can_name_a_column_whose_name_ends_in_its_unit(read):
    text = "name,lon,lat,mean_eta_cm\na,-3.5,54.2,410\nb,-3.4,54.2,409\n"
    assert_allclose(read(text, {"mean_eta": "m"}, valid="mean_eta_cm >= 410").values["mean_eta"], [4.1])
    assert_allclose(read(text, {"mean_eta": "m"}, units={"mean_eta": "mm"}).values["mean_eta"], [0.41, 0.409])


def test_a_name_has_plain_spaces_and_a_guessed_encoding_is_told(read):
    assert read(PLAIN.replace("Old Pier", "Old\u00a0Pier")).names[0] == "Old Pier"
    for data in (PLAIN.replace("Old Pier", "\ubd80\uc0b0").encode("cp949"), b"# \xe9\n" + PLAIN.encode()):
        assert [warning.code for warning in read(data).warnings] == ["assumed-encoding"]


def test_the_unit_that_is_offered_for_positions(read):
    with pytest.raises(ValueError, match="add coordinate_units: km"):
        read("name,x,y\na,10,40\n", {})
    assert_allclose(read("name,x,y\na,10,40\n", {}, coordinate_units="km").x, [1e4])


def test_the_heading_that_is_offered_for_bare_stations(read, tmp_path):
    with pytest.raises(ValueError, match="no line names its columns") as refusal:
        read("Pier,-3.5,54.25\n", {})
    columns = re.search(r"columns: \[(.*?)\]", str(refusal.value))[1].split(", ")
    found = read_stations(tmp_path / "a.csv", {}, Frame(CELLS, PLANE), columns=columns)
    assert_allclose([found.x, found.y], PLANE.x_y(np.array([-3.5]), np.array([54.25]), CELLS.lx))

"""Station files, as people type them and spreadsheets save them."""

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

"""Stations and harmonics in the store, by the routes and by the client."""

import csv
import io

import numpy as np
import pytest
import xarray as xr
from PIL import Image

from gyresweep.pictures.cotidal import cotidal_lines
from support.waves import AMPLITUDE, exact_eta, exact_phase

NAMES = ["seam", "=1+1 <b>é</b>", "pier"]


def get(server, sweep, part, **query):
    return server.http.get(f"/v1/sweeps/{sweep}/runs/0/{part}", params=query)


def test_the_store_has_the_series_by_name_with_their_places(server, client, gauged):
    tree = xr.open_datatree(server.store_path(gauged))
    pier = tree["shape1"].station_eta.sel(station="pier", run=1)
    assert (float(pier.station_x), float(pier.station_y)) == (165e3, 37.5e3)
    assert 48 < pier.station_lat < 48.5
    np.testing.assert_allclose(pier, exact_eta(165e3, pier.series_time), atol=1e-4)
    grid = client.grid(gauged)
    assert grid.station_eta.dims == ("grid_ny", "series_time", "station")
    assert grid.station_y.sel(station="pier").values.tolist() == [35e3, 37.5e3]
    xr.testing.assert_equal(client.stations(gauged, 1, "pier").station_eta[:, 0].variable, pier.variable)


def test_the_stations_come_in_every_format(server, gauged):
    found = get(server, gauged, "stations").json()
    assert found["station"] == NAMES
    assert get(server, gauged, "variables").json()["stations"][2] == {"name": "pier", "x": 165e3, "y": 35e3}
    rows = list(csv.DictReader(io.StringIO(get(server, gauged, "stations", format="csv").text)))
    assert [row["station"] for row in rows[:3]] == ["seam", "'" + NAMES[1], "pier"]
    assert [float(row["station_u"]) for row in rows] == np.ravel(found["station_u"]).tolist()
    assert float(rows[2]["station_lon"]) == found["station_lon"][2]
    for part in ("stations", "harmonics/M2", "fields/M2_phase"):
        assert min(Image.open(io.BytesIO(get(server, gauged, part, format="png").content)).size) > 200


@pytest.mark.parametrize(
    ("part", "query", "words"),
    [
        ("stations", {"station": "peir"}, "did you mean 'pier'"),
        ("harmonics/K1", {}, "choose from: M2"),
        ("series", {"name": "station_eta"}, "/stations"),
    ],
)
def test_a_wrong_name_gets_the_right_one(server, gauged, part, query, words):
    response = get(server, gauged, part, **query)
    assert (response.status_code in (404, 422), words in response.text) == (True, True)


def test_each_line_of_a_chart_lies_where_its_phase_is(server, client, gauged):
    chart = get(server, gauged, "harmonics/M2").json()
    assert [line["phase"] for line in chart["lines"]] == [level for level in range(0, 360, 30) if level != 270]
    for line in chart["lines"]:
        np.testing.assert_allclose((exact_phase(line["x"]) - line["phase"] + 180) % 360, 180, atol=0.05)
    np.testing.assert_allclose(client.harmonic(gauged, 0, "M2").M2_amplitude[:4], AMPLITUDE, rtol=1e-4)


def test_lines_end_at_an_amphidrome_and_a_standing_wave_has_none():
    x = y = np.linspace(-1, 1, 20)
    tide = x + 1j * y[:, np.newaxis]
    lines = cotidal_lines(x, y, np.abs(tide), np.angle(tide, deg=True) % 360)
    assert list(lines) == list(range(0, 360, 30))
    for level, (line,) in lines.items():
        along = (line[:, 0] + 1j * line[:, 1]) * np.exp(-1j * np.radians(level))
        assert np.abs([*along.imag, along.real.min()]).max() < 1e-4
    noise = np.random.default_rng(0).normal(0, 1e-5, tide.shape)
    assert cotidal_lines(x, y, np.abs(tide.real), (180 * (tide.real < 0) + noise) % 360) == {}


def test_a_target_gives_model_and_gauge_at_each_station(server, client, gauged):
    found = client.target(gauged, 0, "M2")
    assert found.station.values.tolist() == NAMES
    np.testing.assert_allclose(found.model / found.reference, 1 / 1.1, rtol=6e-3)
    np.testing.assert_allclose(found.phase_difference, -10, atol=0.01)
    assert np.sqrt((found.difference**2).mean()) == pytest.approx(server.runs(gauged)[0]["error_M2"])
    assert get(server, gauged, "targets/M2").json()["reference_phase"][0] == pytest.approx(10)
    np.testing.assert_allclose(client.target(gauged, 0, "M2_phase").difference, -10, atol=0.01)

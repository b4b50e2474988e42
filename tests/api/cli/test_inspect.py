"""`gyresweep inspect` says how a file of any format would be read."""

import json
import shlex

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

from gyresweep.cli import app
from gyresweep.client.client import Client
from gyresweep_service.inputs import survey
from support.docs import block
from support.input_files import BED, ISLAND, METRES


@pytest.fixture
def inspect(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda arguments: CliRunner().invoke(app, ["inspect", *shlex.split(arguments)], catch_exceptions=False)


def test_the_example_of_the_manual(inspect, tmp_path):
    (tmp_path / "gauge.csv").write_text(block("docs/inspect.md", "csv", "level"))
    arguments = block("docs/inspect.md", "sh", "inspect").removeprefix("gyresweep inspect")
    assert inspect(arguments).stdout.strip() == block("docs/inspect.md", "text", "range").strip()
    refused = inspect("gauge.csv")
    assert (refused.exit_code, "missing: -9999" in refused.stderr) == (2, True)


@pytest.mark.parametrize("name", ["a.nc", "a.zarr", "a.npy", "a.npz", "grid.csv", "a.asc", "points.csv"])
def test_every_format_gives_the_same_range(inspect, tmp_path, name):
    dataset, path = xr.Dataset({"h": (("y", "x"), BED)}, METRES), tmp_path / name
    esri = "ncols 12\nnrows 10\nxllcorner 0\nyllcorner 0\ncellsize 10000"
    {
        "a.nc": dataset.to_netcdf,
        "a.zarr": lambda path: dataset.to_zarr(path, consolidated=False),
        "a.npy": lambda path: np.save(path, BED),
        "a.npz": lambda path: np.savez(path, h=BED),
        "grid.csv": lambda path: np.savetxt(path, BED, delimiter=","),
        "a.asc": lambda path: np.savetxt(path, BED, header=esri, comments=""),
        "points.csv": dataset.to_dataframe().to_csv,
    }[name](path)
    (receipt,) = json.loads(inspect(f"{name} --set units=ft --as depth --json").stdout)["inputs"]
    assert receipt["read"] == {"count": 120, "missing": 0, "min": 203.75, "max": 281.25}
    assert receipt["used"]["max"] == pytest.approx(85.725)


def test_several_variables_are_listed_as_text(inspect, tmp_path):
    attributes = {"units": "cm/s", "long_name": "[bold]speed\x1b[2J"}
    xr.Dataset(dict.fromkeys("uv", (("y", "x"), BED, attributes)), METRES).to_netcdf(tmp_path / "a.nc")
    listed = inspect("a.nc")
    assert listed.exit_code == 0
    assert listed.stdout.count("y 10 by x 12") == listed.stdout.count("[bold]speed\ufffd[2J") == 2
    chosen = inspect("a.nc --variable v").stdout
    assert "x 5000 to 115000 m" in chosen
    assert "2.0375 to 2.8125 m/s" in chosen


def test_a_station_file(inspect, tmp_path):
    (tmp_path / "a.csv").write_text("name,lon,lat,M2_amplitude (cm)\nA,3.1,54.2,40\nB,3.5,54.6,75\n")
    assert "0.4 to 0.75 m" in inspect("a.csv --as stations --variable M2_amplitude").stdout
    assert json.loads(inspect("a.csv --json").stdout)["use"] == "stations"


def test_a_profile_is_not_taken_for_a_grid(inspect, tmp_path):
    (tmp_path / "a.csv").write_text("z,u (cm/s)\n1,3\n2,5\n4,9\n")
    assert "3 to 9 cm/s" in inspect("a.csv").stdout


def test_a_large_file_is_read_in_part_and_says_so(inspect, tmp_path, monkeypatch):
    monkeypatch.setattr(survey, "MAX_VALUES", 1600)
    np.save(tmp_path / "a.npy", np.arange(10_000.0).reshape(200, 50) / 8)
    (receipt,) = json.loads(inspect("a.npy --json").stdout)["inputs"]
    assert receipt["read"] == {"count": 1600, "missing": 0, "min": 0, "max": 9999 / 8}
    assert "only 1,600 of its 10,000 values" in receipt["text"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("none.nc", "there is no file"),
        ("cut.nc", "damaged or cut short"),
        ("a.npy --set skip", "as in skip=11"),
        ("a.npy --set 'columns=[a'", "cannot read"),
        ("a.npy --set unit=m", "did you mean 'units'"),
        ("a.npy --set file=cut.nc", "named already"),
        ("a.npy --as dept", "did you mean 'depth'"),
        ("a.npy --as wind --set units=m", "add units"),
    ],
)
def test_bad_input_is_refused(inspect, tmp_path, arguments, message):
    np.save(tmp_path / "a.npy", BED)
    (tmp_path / "cut.nc").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(50))
    refused = inspect(arguments)
    assert refused.exit_code == 2
    assert message in refused.stderr


def test_an_uploaded_file_is_inspected_as_a_local_one(inspect, server, tmp_path):
    np.save(path := tmp_path / "inspected bed.npy", BED)
    with Client(server.url) as client:
        client.upload(path)
        found = client.inspect(path.name, use="depth", units="ft")
    assert found == json.loads(inspect(f"'{path.name}' --as depth --set units=ft --json").stdout)
    route = f"/v1/files/{path.name}"
    assert server.http.post(f"{route}/inspection").json()["inputs"][0]["read"]["count"] == BED.size
    assert server.http.post(f"{route}/inspection", json={"from": "elsewhere"}).status_code == 422
    server.http.delete(route)
    assert server.http.post(f"{route}/inspection").status_code == 404


def test_a_mask_says_how_much_of_it_is_land(inspect, tmp_path):
    xr.Dataset({"tmask": (("y", "x"), 1 - ISLAND)}, METRES).to_netcdf(tmp_path / "a.nc")
    assert "add ones: land or ones: sea" in inspect("a.nc --as land").stderr
    assert " 5% of it is land" in inspect("a.nc --as land --set ones=sea").stdout
    assert "95% of it is land" in inspect("a.nc --set ones=land").stdout

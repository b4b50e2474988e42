"""The examples of the README and of the pages on specs, files and results, run as a reader would run them."""

import json
import re

import numpy as np
import pytest
import xarray as xr

from gyresweep_service.spec.design.document import Document
from gyresweep_service.spec.model.basin import BasinModel
from gyresweep_service.spec.model.column import ColumnModel
from gyresweep_service.spec.values.annotations import Section
from gyresweep_service.store import variables
from support.docs import block, blocks, shell
from support.processes import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_readme(server, tmp_path):
    (tmp_path / "gyre.yaml").write_text(block("README.md", "yaml", "sweep:"))
    post, query = block("README.md", "sh", "curl").replace("http://127.0.0.1:8000", server.url).splitlines()
    sweep = json.loads(shell(post, tmp_path))["id"]
    assert server.wait(sweep)["status"] == "done"
    assert len(shell(query.replace("ID", sweep), tmp_path).splitlines()) == 1 + 6
    names = {}
    exec(
        block("README.md", "python", "open_zarr").replace("http://127.0.0.1:8000", server.url).replace("ID", sweep),
        names,
    )
    assert (names["results"].energy_residual < 1e-3).all()
    assert not names["results"].unsettled.values.any()
    transport = names["results"].max_transport.values.reshape(3, 2)
    assert all((np.diff(transport, axis=axis) < 0).all() for axis in (0, 1))  # it falls with viscosity and with drag


@pytest.mark.system
def test_the_spec_and_the_store(tmp_path, monkeypatch):
    (tmp_path / "two-schemes.yaml").write_text(block("docs/spec.md", "yaml", "two-schemes"))
    assert "runs       6" in shell(block("docs/spec.md", "sh", "gyresweep run"), tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(block("docs/store.md", "python", "open_zarr"), names)
    assert names["table"].status.tolist() == ["done"] * 6
    assert names["last_maps"].shape == (3, 60, 60)


@pytest.mark.system
def test_a_steady_state_and_its_stability(tmp_path):
    for name, text in zip(("steady", "disturbed"), blocks("docs/steady.md", "yaml"), strict=True):
        (tmp_path / f"{name}.yaml").write_text(text)
    shell(block("docs/steady.md", "sh", "gyresweep run"), tmp_path)
    energy = xr.open_zarr(tmp_path / "disturbed.zarr").kinetic_energy.values[0]
    assert 0 < np.abs(energy / energy[0] - 1).max() < 1e-3


def test_a_tidal_channel(server):
    results = xr.open_zarr(server.zarr_url(server.finish(block("docs/tides.md", "yaml", "name: channel"))))
    np.testing.assert_allclose(results.mean_boundary_power, -results.mean_drag_power, rtol=0.1)
    assert (results.energy_residual < 1e-3).all()
    assert results.mean_kinetic_energy[0] > results.mean_kinetic_energy[1]


def test_a_basin_from_a_file_like_gebco(server, tmp_path):
    lon, lat = np.arange(-8, 4, 1 / 60), np.arange(43, 49, 1 / 60)
    elevation = (60 * (lon + np.sin(lat[:, np.newaxis]))).astype("int16")
    coordinates = {"lat": ("lat", lat, {"units": "degrees_north"}), "lon": ("lon", lon, {"units": "degrees_east"})}
    attributes = {"standard_name": "height_above_mean_sea_level", "units": "m"}
    xr.DataArray(elevation, coordinates, ("lat", "lon"), "elevation", attributes).to_netcdf(tmp_path / "gebco.nc")
    shell(block("docs/files.md", "sh", "curl").replace("http://127.0.0.1:8000", server.url), tmp_path)
    depth = xr.open_zarr(server.zarr_url(server.finish(block("docs/files.md", "yaml", "gebco")))).depth
    assert float(depth.min()) == 10
    assert 0.2 < depth.isnull().mean() < 0.5


def test_the_column(server):
    results = xr.open_zarr(server.zarr_url(server.finish(block("docs/column.md", "yaml", "name: column"))))
    assert (np.diff(results.friction_velocity) > 0).all()
    assert (np.diff(results.veering_angle) != 0).all()
    np.testing.assert_allclose(results.tracer_silt_total / results.tracer_silt_total[:, 0], 1, rtol=1e-11)


def test_the_tidal_column(server):
    results = xr.open_zarr(server.zarr_url(server.finish(block("docs/column.md", "yaml", "tidal-column"))))
    stress, omega = results.bed_stress_x[0, -24:].values / 1025, 2 * np.pi / (12.42 * 3600)
    ratio = 2 * np.mean(stress * np.exp(-2j * np.pi * np.arange(1, 25) / 24)) / (0.5 * np.sqrt(0.01 * omega))
    assert abs(ratio) == pytest.approx(1, abs=1e-3)
    assert np.degrees(np.angle(ratio)) == pytest.approx(45, abs=0.2)


def test_the_seiche(server):
    results = xr.open_zarr(server.zarr_url(server.finish(block("docs/harmonics.md", "yaml", "seiche")))).isel(run=0)
    np.testing.assert_allclose(results.seiche_amplitude[0], 0.01 * abs(np.cos(np.pi * results.x / 1e5)), rtol=1e-3)
    west, east = (results.station_eta.sel(station=name) for name in ("west", "east"))
    np.testing.assert_allclose(west, -east, atol=1e-12)
    assert west.max() > 0.0099


def test_the_semi_implicit_step(server):
    (run,) = server.runs(server.finish(block("docs/semi-implicit.md", "yaml", "scheme")))
    assert run["dt"] > 3000
    assert run["max_transport"] == pytest.approx(26.9e6, rel=0.01)
    assert abs(run["wave_damping"]) + run["energy_residual"] < 1e-4


def keys_of(section, prefix=""):
    for name, field in section.model_fields.items():
        is_section = isinstance(field.annotation, type) and issubclass(field.annotation, Section)
        yield from keys_of(field.annotation, f"{name}.") if is_section else [prefix + name]


def test_every_key_and_variable_is_documented():
    spec, column, store = ((ROOT / "docs" / f"{name}.md").read_text() for name in ("spec", "column", "store"))
    assert [key for key in (*keys_of(BasinModel), *keys_of(Document)) if f"`{key}`" not in spec] == []
    assert [key for key in keys_of(ColumnModel) if f"`{key}`" not in column + spec] == []
    stored = (
        *variables.basin_variables("", ["NAME"]),
        *variables.layer_variables("", has_averages=True),
        *variables.shore_variables("", has_averages=True),
        *variables.INTERFACE_METRICS,
        variables.THIN_LAYER_POWER,
        *variables.column_variables("", ["NAME"]),
        *variables.RUN_DETAILS,
    )
    stored += (*variables.BASIN_METRICS, *variables.COLUMN_METRICS, variables.STEADY_RESIDUAL)
    assert [variable.name for variable in stored if f"`{variable.name}`" not in store] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", re.sub(r"(?s)```.*?```", "", page.read_text())
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]

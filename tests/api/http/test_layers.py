"""The routes and the client on a run with layers, against its store."""

import io

import jsonschema
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image, ImageColor

from gyresweep import ServiceError
from gyresweep.pictures.styles import EMPTY_COLOUR
from support.layered_sweeps import DENSITY, DX, DY, outcropping_gyre


@pytest.fixture
def run(layered_results):
    return layered_results.isel(run=0)


@pytest.fixture
def get(server, layered):
    return lambda route, **query: server.http.get(f"/v1/sweeps/{layered}/runs/0/{route}", params=query)


@pytest.mark.parametrize("name", ["u", "v", "h", "tracer_dye", "mean_u", "mean_h"])
def test_a_field_has_all_layers_or_says_which(client, layered, run, get, name):
    stored = run[name].isel(time=-1, missing_dims="ignore")
    whole, middle = client.field(layered, 0, name), client.field(layered, 0, name, layer=1)
    assert (whole.dims, int(middle.layer)) == (stored.dims, 1)
    np.testing.assert_array_equal(whole, stored)
    xr.testing.assert_identical(middle, whole.sel(layer=1))
    thinned = get(f"fields/{name}", stride=2).json()
    np.testing.assert_array_equal(np.array(thinned["values"], float), stored[:, ::2, ::2])
    assert get(f"fields/{name}", layer=2).json()["layer"] == 2


def test_all_times_and_csv(client, layered, run, get):
    np.testing.assert_array_equal(client.field(layered, 0, "u", "all"), run.u)
    np.testing.assert_array_equal(client.field(layered, 0, "h", "all", layer=2), run.h[:, 2])
    table = pd.read_csv(io.BytesIO(get("fields/h", format="csv").content))
    assert list(table) == ["time", "layer", "y", "x", "h", "is_empty"]
    np.testing.assert_allclose(table.h, run.h[-1].values.ravel())
    assert "layer1" in get("fields/h", format="csv", layer=1).headers["content-disposition"]


def test_empty_cells_are_marked_and_have_no_derived_values(client, layered, run):
    start = client.field(layered, 0, "h", "first")
    np.testing.assert_array_equal(start.is_empty, run.h[0] < 0.1)
    assert start.is_empty.any(["x", "y"]).all()  # the top layer too
    for name in ("speed", "vorticity", "potential_vorticity"):
        field = client.field(layered, 0, name)
        assert field.where(field.is_empty).isnull().all()
        assert not np.isinf(field).any()
        assert (field.isnull() & ~field.is_empty).sum(field.dims[1:]).values.tolist() == [
            16 if name == "speed" else 9
        ] * 3
    faces = client.field(layered, 0, "u", "first", layer=2).is_empty
    assert faces.x_face[faces[0]].max() == 275e3  # the bed reaches 400 m at x = 300 km


def test_derived_fields_of_each_layer(client, layered, run):
    u, v, h = (run[name].values[-1] for name in "uvh")
    curl = np.diff(v[:, 1:-1], axis=2) / DX - np.diff(u[:, :, 1:-1], axis=1) / DY
    corner = (h[:, 1:, 1:] + h[:, :-1, 1:] + h[:, 1:, :-1] + h[:, :-1, :-1]) / 4
    f = 2e-5 + 2e-11 * run.y_face.values[1:-1, np.newaxis]
    inside = corner > 1
    for name, expected in (("vorticity", curl), ("potential_vorticity", (f + curl) / np.where(inside, corner, 1))):
        found = client.field(layered, 0, name).values[:, 1:-1, 1:-1]
        np.testing.assert_allclose(found[inside], expected[inside], rtol=1e-9, atol=1e-20)
    speed = np.hypot(u[2, :, 1:] + u[2, :, :-1], v[2, 1:] + v[2, :-1]) / 2
    np.testing.assert_allclose(client.field(layered, 0, "speed", layer=2).values[h[2] > 1], speed[h[2] > 1])
    np.testing.assert_allclose(
        client.field(layered, 0, "interface_height"), run.eta[-1].values - h.cumsum(0), atol=1e-9
    )
    mean = client.field(layered, 0, "mean_interface_height", layer=0)
    np.testing.assert_allclose(mean, run.mean_eta - run.mean_h[0], atol=1e-9)


def test_energies_and_streamfunctions_are_sums_unless_a_layer_is_named(client, layered, run):
    for layer, energy in [(None, run.kinetic_energy[-1]), *enumerate(run.layer_kinetic_energy[-1])]:
        spectrum = client.spectrum(layered, 0, layer=layer)
        assert float(spectrum.sum() * spectrum.wavenumber[1]) == pytest.approx(float(energy), rel=1e-9)
        total = client.field(layered, 0, "kinetic_energy", layer=layer).sum() * DX * DY
        assert float(total) == pytest.approx(float(energy), rel=1e-9)
    for name, metric in (("streamfunction", run.max_transport), ("mean_streamfunction", run.mean_transport)):
        whole = client.field(layered, 0, name)
        assert "of all layers together" in whole.long_name
        assert float(abs(whole).max()) == pytest.approx(float(metric), rel=1e-6)
        parts = [client.field(layered, 0, name, layer=n).values for n in range(3)]
        np.testing.assert_allclose(sum(parts), whole, atol=1e-5 * np.nanmax(np.abs(parts)))


def test_the_map_of_the_mean_kinetic_energy(run):
    assert float(run.mean_kinetic_energy_map.sum() * DX * DY) == pytest.approx(float(run.mean_kinetic_energy))
    u2, v2 = run.mean_u.values**2, run.mean_v.values**2
    of_mean = DENSITY / 4 * run.mean_h * (u2[..., 1:] + u2[..., :-1] + v2[:, 1:] + v2[:, :-1])
    assert xr.corr(run.mean_kinetic_energy_map, of_mean.sum("layer") + run.eddy_kinetic_energy) > 0.99


def test_series_stations_and_the_run_table(client, layered, layered_results, run, get):
    np.testing.assert_array_equal(client.series(layered, 0).layer_kinetic_energy, run.layer_kinetic_energy)
    lowest = client.series(layered, 0, layer=2)
    assert (list(lowest), int(lowest.layer)) == (["layer_kinetic_energy"], 2)
    np.testing.assert_array_equal(lowest.layer_kinetic_energy, run.layer_kinetic_energy[:, 2])
    table = pd.read_csv(io.BytesIO(get("series", format="csv").content))
    np.testing.assert_allclose(sum(table[f"layer_{n}_kinetic_energy"] for n in range(3)), table.kinetic_energy)
    assert (table[["interface_drag_power", "interface_flux_power"]].iloc[-1] < 0).all()

    np.testing.assert_array_equal(client.stations(layered, 0).station_u, run.station_u)
    deep = client.stations(layered, 0, "deep", layer=1)
    np.testing.assert_array_equal(deep.station_v[:, 0], run.station_v.sel(station="deep", layer=1))
    table = pd.read_csv(io.BytesIO(get("stations", format="csv").content))
    np.testing.assert_allclose(table.station_u_layer_1, run.station_u.sel(layer=1).values.ravel())

    runs = client.runs(layered, where="mean_layer_2_kinetic_energy>0")
    for kind in ("kinetic_energy", "eddy_kinetic_energy"):
        columns = [f"mean_layer_{n}_{kind}" for n in range(3)]
        np.testing.assert_array_equal(runs[columns], layered_results[f"mean_layer_{kind}"])


def test_sections(client, layered, run):
    state = run.isel(time=1)
    section, row = client.section(layered, 0, "u", "1 d", at="110 km"), state.sel(y=112.5e3)
    assert (section.dims, float(section.y)) == (("layer", "x"), 112.5e3)
    np.testing.assert_allclose(section, np.where(row.h >= 0, (row.u.values[:, 1:] + row.u.values[:, :-1]) / 2, np.nan))
    np.testing.assert_allclose(section.top - section.bottom, row.h, atol=1e-9)
    np.testing.assert_allclose([section.top[0], section.bottom[-1]], [row.eta, -row.depth])
    northward = client.section(layered, 0, "tracer_dye", along="y", at=590e3)
    np.testing.assert_array_equal(northward, run.tracer_dye[-1, :, :, -1])
    mean = client.section(layered, 0, "mean_v", along="y", at=0)
    np.testing.assert_allclose(mean.top - mean.bottom, run.mean_h[:, :, 0], atol=1e-9)


@pytest.mark.parametrize(
    ("route", "query", "path", "words"),
    [
        ("fields/u", {"layer": 3}, "layer", "has 3 layers; give 0 for the top one, up to 2"),
        ("fields/u", {"layer": -1}, "layer", "has 3 layers"),
        ("fields/eta", {"layer": 0}, "layer", "eta has no layers"),
        ("series", {"name": "kinetic_energy", "layer": 1}, "layer", "kinetic_energy has no layers"),
        ("spectrum", {"layer": 3}, "layer", "has 3 layers"),
        ("stations", {"layer": 3}, "layer", "has 3 layers"),
        ("sections/u", {"at": "500 km"}, "at", "give y from 0 to 400000 m"),
        ("sections/u", {"at": "3 s"}, "at", "cannot read"),
        ("sections/u", {"time": "all"}, "time", "of one time"),
    ],
)
def test_bad_queries(get, route, query, path, words):
    response = get(route, **query)
    (error,) = response.json()["errors"]
    assert (response.status_code, error["path"]) == (422, path)
    assert words in error["message"]


def test_the_only_layer_of_a_run_is_layer_0(client, gyres, layered):
    for name in ("u", "eta", "streamfunction", "speed"):
        xr.testing.assert_identical(client.field(gyres, 0, name, layer=0), client.field(gyres, 0, name))
    xr.testing.assert_identical(client.series(gyres, 0, layer=0), client.series(gyres, 0))
    with pytest.raises(ServiceError, match="has 1 layer; give 0"):
        client.field(gyres, 0, "u", layer=1)
    with pytest.raises(ServiceError, match="give the model interfaces"):
        client.section(gyres, 0, "u")
    with pytest.raises(ServiceError, match="no field 'eta' in each layer"):
        client.section(layered, 0, "eta")


def pixels_of(response):
    assert response.status_code == 200, response.text
    return np.asarray(Image.open(io.BytesIO(response.content)))


def test_pictures_show_the_top_layer_and_mark_empty_cells(get):
    top, lowest = (pixels_of(get("fields/u", format="png", time=0, layer=n)) for n in (0, 2))
    np.testing.assert_array_equal(pixels_of(get("fields/u", format="png", time=0)), top)
    empty = [(picture == ImageColor.getrgb(EMPTY_COLOUR)).all(axis=2).sum() for picture in (top, lowest)]
    assert empty[1] == pytest.approx(760 * 507 * 287.5 / 600, rel=0.02)
    assert 0 < empty[0] < empty[1] / 5


def test_every_answer_is_as_the_openapi_document_says(server, get):
    document, contents = server.http.get("/openapi.json").json(), get("variables").json()
    asked = [(route, layer) for route in ("series", "stations", "spectrum") for layer in ({}, {"layer": 1})]
    for field in contents["fields"]:
        asked += [(f"fields/{field['name']}", {"layer": 2} if field["takes_layer"] else {})]
        asked += [
            (f"{route}/{field['name']}", {}) for route in ("fields", "sections") if "layer" in field["dimensions"]
        ]
    for route, query in asked:
        template = "/v1/sweeps/{id}/runs/{n}/" + route.partition("/")[0] + "/{name}" * ("/" in route)
        schema = document["paths"][template]["get"]["responses"]["200"]["content"]["application/json"]["schema"]
        jsonschema.validate(get(route, **query).json(), schema | {"components": document["components"]})
        if "/" not in route:
            assert pixels_of(get(route, **query, format="png")).std() > 0


def test_a_run_that_has_not_reached_its_end(server, client):
    model = outcropping_gyre() | {"time": {"duration": "1e4 years"}}
    model["output"] = {"snapshot_every": "1000 years", "average_from": "5000 years"}
    sweep = server.submit({"model": model})
    try:
        for name in ("speed", "interface_height", "mean_h"):
            assert client.field(sweep, 0, name, -1, layer=1).isnull().all()
        assert client.section(sweep, 0, "u", -1).bottom.isnull().all()
        assert pixels_of(server.http.get(f"/v1/sweeps/{sweep}/runs/0/sections/mean_u?format=png")).std() > 0
    finally:
        client.delete(sweep)


def test_a_preview_shows_the_interfaces(server):
    def preview(**changes):
        return pixels_of(server.http.post("/v1/plans/picture", json={"model": outcropping_gyre() | changes}))

    level, raised = preview(initial={}), preview(initial={"interfaces": [100, 0]})
    changed_rows = np.flatnonzero((level != raised).any(axis=(1, 2)))
    assert changed_rows.min() > 600  # under the map
    assert np.ptp(changed_rows) == pytest.approx(220 * 100 / (687.5 * 1.06), abs=4)

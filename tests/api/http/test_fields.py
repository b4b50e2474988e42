"""A run's series, fields and spectrum over HTTP, in each format, against the store and exact values."""

import io

import cmocean
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.colors import to_rgb
from PIL import Image

from gyresweep.pictures.styles import LAND_COLOUR
from support.models import DAY, small_gyre


def get(server, sweep, part, status=200, **query):
    response = server.http.get(f"/v1/sweeps/{sweep}/runs/{part}", params=query)
    assert response.status_code == status, response.text
    return response


def values(server, sweep, part, **query):
    return np.array(get(server, sweep, part, **query).json()["values"], dtype=float)


def pixels(response):
    assert response.headers["content-type"] == "image/png"
    return np.asarray(Image.open(io.BytesIO(response.content)).convert("RGB")).reshape(-1, 3)


def has_colour(picture, colour):
    return (np.abs(picture - 255 * np.array(to_rgb(colour))).max(axis=1) < 1.5).sum() > 20


@pytest.mark.parametrize("name", ["eta", "u", "v", "tracer_dye"])
def test_every_format_holds_the_stored_field(server, gyres, name):
    stored = xr.open_zarr(server.store_path(gyres))[name].sel(run=3, time=4 * DAY).load()
    assert stored.isnull().any()
    part = f"3/fields/{name}"
    document = get(server, gyres, part, time="4 d").json()
    assert (document["time"], document["unit"], document["dimensions"]) == (4 * DAY, stored.units, list(stored.dims))
    assert document["coordinates"] == {axis: stored[axis].values.tolist() for axis in stored.dims}
    np.testing.assert_array_equal(np.array(document["values"], dtype=float), stored)

    text = io.StringIO(get(server, gyres, part, time="4 d", format="csv").text)
    table = pd.read_csv(text, index_col=list(stored.dims))
    np.testing.assert_array_equal(table[name].to_xarray(), stored)

    file = xr.load_dataset(get(server, gyres, part, time="all", format="netcdf").content, engine="netcdf4")
    np.testing.assert_array_equal(file[name].sel(time=4 * DAY), stored)
    np.testing.assert_array_equal(values(server, gyres, part, time="4 d", stride=3), stored[::3, ::3])


def test_the_ways_to_name_a_time(server, gyres):
    for time, day in [("last", 10), ("first", 0), (0, 0), (172800, 2), ("4.9 d", 4), ("144 h", 6), (-1, 10), (-2, 8)]:
        assert get(server, gyres, "0/fields/eta", time=time).json()["time"] == day * DAY
    for time in ("11 d", "-7", "-0.5", "3 m", "nan", "inf", "1e999", "soon", "1/0", "\x00"):
        assert get(server, gyres, "0/fields/eta", 422, time=time).json()["errors"][0]["path"] == "time"
    assert get(server, gyres, "0/fields/depth").json()["time"] is None
    get(server, gyres, "0/fields/eta", 422, time="all", format="png")
    assert "streamfunction" in get(server, gyres, "0/fields/psi", 404).json()["detail"]
    get(server, gyres, "6/fields/eta", 404)


@pytest.mark.parametrize("run", [0, 1], ids=["no-slip", "free-slip"])
def test_derived_fields_agree_with_the_solvers_own_diagnostics(server, client, gyres, run):
    stored = xr.open_zarr(server.store_path(gyres)).isel(run=run, series_time=-1, time=-1).load()
    psi = values(server, gyres, f"{run}/fields/streamfunction")
    assert np.nanmax(np.abs(psi)) == pytest.approx(float(stored.max_transport), rel=1e-12)
    assert np.isnan(psi).any()
    assert np.nanmax(values(server, gyres, f"{run}/fields/speed")) == pytest.approx(float(stored.max_speed), rel=1e-12)

    squared = values(server, gyres, f"{run}/fields/vorticity") ** 2
    at_centres = (squared[1:, 1:] + squared[1:, :-1] + squared[:-1, 1:] + squared[:-1, :-1]) / 4
    enstrophy = 0.5 * at_centres[stored.eta.notnull()].sum() * 30e3 * 400e3 / 12
    assert enstrophy == pytest.approx(float(stored.enstrophy), rel=1e-12)

    spectrum = client.spectrum(gyres, run)
    assert float(spectrum.sum() * spectrum.wavenumber[1]) == pytest.approx(float(stored.kinetic_energy), rel=1e-12)


def test_one_wave_in_a_periodic_box(server, client):
    model = small_gyre(initial={"v": "0.1 * sin(6 * pi * x / lx)"}, time={"duration": 60}, nonlinear=False)
    model["grid"]["periodic"], model["grid"]["ly"] = ["x", "y"], 480e3
    sweep = server.finish({"model": model})
    k, dx = 6 * np.pi / 480e3, 30e3
    grid_k = 2 / dx * np.sin(k * dx / 2)
    vorticity, psi = (client.field(sweep, 0, name, "first") for name in ("vorticity", "streamfunction"))
    wave = np.cos(k * psi.x_face).broadcast_like(psi)
    np.testing.assert_allclose(vorticity, 0.1 * grid_k * wave, atol=1e-6 * 0.1 * k)
    np.testing.assert_allclose(psi, 500 * 0.1 / grid_k * (1 - wave), atol=1e-6 * 500 * 0.1 / k)
    spectrum = client.spectrum(sweep, 0, "first")
    assert float(spectrum.idxmax()) == pytest.approx(k)
    assert float(spectrum.max() / spectrum.sum()) == pytest.approx(1)


def test_potential_vorticity_of_a_shear_over_a_slope(server, client):
    model = small_gyre(initial={"u": "1e-6 * y", "eta": 20}, time={"duration": 60}, output={"precision": "float64"})
    model["layer"]["depth"], model["grid"]["periodic"] = "500 + y / 1e3", ["x"]
    found = client.field(server.finish({"model": model}), 0, "potential_vorticity", "first")[1:-1]
    exact = (5e-5 + 2e-11 * found.y_face - 1e-6) / (520 + found.y_face / 1e3)
    np.testing.assert_allclose(found, exact.broadcast_like(found), rtol=1e-12)


def test_a_failed_run_shows_what_it_reached(server, half_failed):
    contents = get(server, half_failed, "0/variables").json()
    stored = xr.open_zarr(server.store_path(half_failed)).eta.isel(run=0)
    assert 0 < contents["written"] == int(stored.notnull().all(["x", "y"]).sum()) < len(contents["times"])
    assert get(server, half_failed, "0/fields/eta").json()["time"] == contents["times"][contents["written"] - 1]
    for part in ("fields/eta", "fields/streamfunction", "spectrum"):
        assert np.isnan(values(server, half_failed, f"0/{part}", time=-1)).all()
        assert len(pixels(get(server, half_failed, f"0/{part}", time=-1, format="png")))
    assert get(server, half_failed, "0/series").json()["kinetic_energy"][-1] is None


def test_runs_in_child_groups(server, resolutions):
    assert values(server, resolutions, "5/fields/vorticity").shape == (13, 9)
    stored = xr.open_zarr(server.store_path(resolutions), group="shape1").sel(run=6)
    np.testing.assert_array_equal(values(server, resolutions, "6/fields/eta"), stored.eta[-1])


def test_a_column_has_profiles_and_no_spectrum(server, client, columns):
    stored = client.grid(columns).sel(eddy_viscosity=0.02).isel(time=-1)
    contents = get(server, columns, "1/variables").json()
    assert [field["name"] for field in contents["fields"]] == ["u", "v", "tracer_dye", "speed"]
    np.testing.assert_array_equal(client.field(columns, 1, "tracer_dye"), stored.tracer_dye)
    np.testing.assert_allclose(values(server, columns, "1/fields/speed"), np.hypot(stored.u, stored.v), rtol=1e-6)
    assert get(server, columns, "1/fields/u", format="csv").text.startswith("time,z,u\r\n")
    for part in ("fields/u", "series"):
        assert has_colour(pixels(get(server, columns, f"1/{part}", format="png")), "#0072b2")
    assert "only a basin" in get(server, columns, "1/spectrum", 404).json()["detail"]
    get(server, columns, "1/fields/vorticity", 404)


def test_a_steady_run_has_one_time(server, client, steady):
    psi = client.field(steady, 0, "streamfunction", "all")
    assert psi.sizes["time"] == 1
    assert float(abs(psi).max()) == pytest.approx(client.runs(steady).max_transport[0], rel=1e-5)
    for part in ("fields/streamfunction", "series", "spectrum"):
        assert len(pixels(get(server, steady, f"0/{part}", format="png")))


def test_series_in_each_format(server, client, gyres):
    stored = xr.open_zarr(server.store_path(gyres)).isel(run=2)
    text = get(server, gyres, "2/series", name=["drag_power", "volume"], format="csv").text
    table = pd.read_csv(io.StringIO(text))
    assert list(table) == ["series_time", "drag_power", "volume"]
    np.testing.assert_array_equal(table.drag_power, stored.drag_power)
    np.testing.assert_array_equal(client.series(gyres, 2).enstrophy, stored.enstrophy)
    assert "kinetic_energy" in get(server, gyres, "2/series", 422, name="kinetic").json()["detail"]
    assert has_colour(pixels(get(server, gyres, "2/series", format="png")), "#d55e00")


@pytest.mark.parametrize(("name", "colormap"), [("eta", "balance"), ("vorticity", "curl"), ("speed", "speed")])
def test_maps_use_their_cmocean_colours_and_show_land(server, gyres, name, colormap):
    picture = pixels(get(server, gyres, f"0/fields/{name}", format="png"))
    assert has_colour(picture, LAND_COLOUR)
    assert all(has_colour(picture, cmocean.cm.cmap_d[colormap](share)) for share in (0.1, 0.9))


def test_too_many_values_are_refused_before_any_is_read(server):
    model = small_gyre(time={"duration": "1e5 years"}, output={"snapshot_every": "10.1 years"})
    model["grid"]["nx"] = 32
    sweep = server.submit({"model": model})
    assert "raise stride" in get(server, sweep, "0/fields/eta", 422, time="all").json()["detail"]
    server.http.delete(f"/v1/sweeps/{sweep}")

"""The picture of a run before it starts, from the command, the route and the client."""

import io
import json

import numpy as np
import pytest
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.quiver import Quiver
from PIL import Image, ImageColor

import gyresweep
from gyresweep.cli import local
from gyresweep.pictures import styles
from gyresweep.pictures.preview import basin
from gyresweep.pictures.preview.picture import preview_png
from gyresweep_service.errors import UserError
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.planning.preview import cut_off_water, read_preview
from support.idle_service import idle_service
from support.models import small_gyre

GRID = {"nx": 16, "ny": 12, "lx": 480e3, "ly": 360e3}
COLUMN = {"kind": "column", "grid": {"nz": 5, "depth": 50}, "eddy_viscosity": "1e-3 * z", "time": {"duration": 100}}
MIXING = {"eddy_viscosity": {"type": "mixing-length"}, "drag": {"type": "log-law", "z0": 1e-3}}


def preview(model):
    return read_preview({"model": model}, 0, Limits(), None)


def where(png, colour):
    """The rows and columns of the pixels of this colour."""
    return np.nonzero((np.asarray(Image.open(io.BytesIO(png))) == ImageColor.getrgb(colour)).all(axis=2))


@pytest.fixture
def texts(monkeypatch):
    """Each text that is drawn."""
    seen = []
    monkeypatch.setattr(RendererAgg, "draw_text", lambda self, gc, x, y, text, *_, **__: seen.append(text))
    return seen


def test_a_pond_in_the_north_east_is_drawn_there(texts):
    land = "x > 300e3 and y > 180e3 and not (x > 420e3 and y > 300e3)"
    grid = GRID | {"land": land, "walls": {"west": "free-slip", "coast": 0.5}, "origin": {"lon": 3, "lat": 54}}
    png = preview_png(preview(small_gyre(grid=grid, wind={})))
    (rows, columns), (pond_rows, pond_columns) = where(png, styles.LAND_COLOUR), where(png, basin.CUT_OFF_COLOUR)
    on_map, pond = rows < 500, pond_rows < 500  # the key lies below
    assert pond_rows[pond].min() == rows[on_map].min()
    assert pond_columns[pond].max() == columns[on_map].max()
    assert pond.sum() / on_map.sum() == pytest.approx(4 / 32, rel=0.05)
    assert {
        "16 by 12 cells of 30 km by 30 km, 500 m deep",
        "cut off from the largest body of water: 4 of 160 wet cells",
        "land; its coast has partial slip of 0.5",
        "west: free slip",
        "east, south, north: no slip",
        "longitude (°E)",
        "no wind",
    } <= set(texts)


@pytest.mark.parametrize(("periodic", "cells"), [([], 4 * 12), (["y"], 4 * 12), (["x"], 0)])
def test_water_is_connected_across_a_periodic_edge(periodic, cells):
    grid = GRID | {"land": "abs(x - 150e3) < 30e3", "periodic": periodic}
    assert cut_off_water(preview(small_gyre(grid=grid, coriolis={})).subject).sum() == cells


def test_one_cell_that_is_cut_off_shows_on_a_grid_finer_than_the_picture():
    grid = {"nx": 1600, "ny": 400, "lx": 1600, "ly": 400, "land": "0.5 < abs(x - 801.5) + abs(y - 201.5) < 4"}
    rows, _ = where(preview_png(preview(small_gyre(grid=grid))), basin.CUT_OFF_COLOUR)
    assert 9 <= (rows < 270).sum() <= 16


def test_arrows_point_with_the_wind_and_keep_their_length_at_a_wall():
    figure = basin.draw_basin([], preview(small_gyre(wind={"x": -0.03, "y": 0.04})).subject, {})
    (arrows,) = figure.findobj(Quiver)
    assert not np.any(arrows.Umask)
    assert pytest.approx(-0.6 + 0.8j) == arrows.U + 1j * arrows.V


@pytest.mark.parametrize(
    ("model", "label"),
    [
        (COLUMN, "eddy viscosity"),
        (COLUMN | MIXING, "mixing length"),
        (COLUMN | MIXING | {"grid": {"nz": 1, "depth": 5}}, "mixing length"),
        (small_gyre(grid=GRID | {"ny": 1, "lx": 1e7, "periodic": ["x"]}), "west, east: periodic"),
        (small_gyre(grid=GRID | {"nx": 1, "ny": 1, "origin": {"x": 4e5, "y": 6e6}}), "northing"),
    ],
)
def test_columns_and_slivers(texts, model, label):
    assert preview_png(preview(model)).startswith(b"\x89PNG")
    assert any(text.startswith(label) for text in texts)


def test_the_command_and_the_client_draw_the_same_run(tmp_path, capsys):
    np.save(tmp_path / "bed.npy", np.arange(1.0, 193).reshape(12, 16))
    spec = {"model": small_gyre(), "cases": {"flat": {}, "sloping": {"layer.depth": {"file": "bed.npy"}}}}
    (path := tmp_path / "spec.json").write_text(json.dumps(spec))
    local.plan(path, picture=tmp_path / "first.png")
    assert "of run 0; --run takes 0 to 1" in " ".join(capsys.readouterr().out.split())
    local.plan(path, as_json=True, picture=tmp_path / "local.png", run=1)
    assert json.loads(capsys.readouterr().out)["runs"] == 2
    with idle_service(tmp_path, make_plan({"model": small_gyre()}, Limits())) as http:
        (error,) = http.post("/v1/plans/picture?run=1", json=spec).json()["errors"]
        assert error["path"] == "cases.sloping.layer.depth"
        with gyresweep.Client(str(http.base_url)) as client:
            assert client.plan(path, picture=tmp_path / "remote.png", run=1)["runs"] == 2
            with pytest.raises(gyresweep.ServiceError, match="its runs are 0 to 1"):
                client.plan(path, picture=tmp_path / "remote.png", run=-1)
    first, here, there = ((tmp_path / f"{name}.png").read_bytes() for name in ("first", "local", "remote"))
    assert first != here == there


@pytest.mark.parametrize(
    ("picture", "run", "complaint"),
    [
        ("spec.json", 0, "must end in .png"),
        ("absent/basin.png", 0, "cannot write the picture"),
        ("basin.png", 1, "its only run is 0"),
        (None, 0, "add --picture"),
    ],
)
def test_a_picture_that_cannot_be_made_is_refused(tmp_path, picture, run, complaint):
    (path := tmp_path / "spec.json").write_text(json.dumps({"model": COLUMN}))
    with pytest.raises(UserError, match=complaint):
        local.plan(path, picture=picture and tmp_path / picture, run=run)
    assert list(tmp_path.iterdir()) == [path]

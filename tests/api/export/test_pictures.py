"""Pictures show their values in the right place, are kept, and are never stale."""

import io
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import cmocean
import numpy as np
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st
from PIL import Image, ImageColor

from gyresweep.http.kept_pictures import MOST_BYTES, picture_of
from gyresweep.pictures import plots
from gyresweep.pictures.panel import Scale
from gyresweep.pictures.styles import LAND_COLOUR, LINE_COLOURS

ABOUT = {"title": "gyre", "run": 0, "parameters": "{}"}
NUMBERS = st.floats() | st.floats(-10, 10)


def a_map(values, name="speed"):
    y, x = (1e3 * (0.5 + np.arange(size)) for size in np.shape(values))
    return xr.Dataset({name: (("y", "x"), np.array(values, dtype=float), {"units": "m/s"})}, {"x": x, "y": y}, ABOUT)


def a_curve(values, dimension):
    along = (dimension, 0.5 + np.arange(len(values)), {"units": "m"})
    return xr.Dataset({"u": (dimension, np.array(values, dtype=float))}, {dimension: along}, ABOUT)


def pixels_of(dataset):
    return np.asarray(Image.open(io.BytesIO(plots.png_bytes(dataset))))


def test_a_map_has_north_up_and_each_cell_in_its_colour():
    picture = pixels_of(a_map([[0, 1, 2], [np.nan, 3, 4]]))
    rows, columns = np.nonzero((picture == ImageColor.getrgb(LAND_COLOUR)).all(axis=2))
    side = np.ptp(rows) + 1
    assert abs(np.ptp(columns) + 1 - side) <= 2
    for south, east, value in [(1, 0, 0), (1, 1, 1), (1, 2, 2), (0, 1, 3), (0, 2, 4)]:
        found = picture[round(rows.mean()) + south * side, round(columns.mean()) + east * side]
        assert tuple(found) == cmocean.cm.speed(value / 4, bytes=True)[:3]


def test_a_series_rises_upwards_and_breaks_where_it_is_not_written():
    picture = pixels_of(a_curve([0, 1, np.nan, 3, 4], "series_time"))[75:]  # below the legend
    rows, columns = np.nonzero((picture == ImageColor.getrgb(LINE_COLOURS[0])).all(axis=2))
    across, up = (columns - columns.min()) / np.ptp(columns), (rows.max() - rows) / np.ptp(rows)
    np.testing.assert_allclose(up, across, atol=0.02)
    assert np.abs(across - 0.5).min() == pytest.approx(0.25, abs=0.01)


def number_in(text):
    """What a reader takes a tick's text, or a label's power of ten, for."""
    if power := re.search("10([⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)", text):
        return 10.0 ** int(power[1].translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")))
    return float(text.replace("\N{MINUS SIGN}", "-") or 1)


@settings(max_examples=400)
@given(st.lists(NUMBERS, max_size=3), st.booleans(), st.integers(1, 8), st.sampled_from([0, 0.05]))
@example([3e-6, 1.8e-4], True, 8, 0.05)
@example([1e13, 1e13 + 2e7], False, 5, 0.05)
def test_each_tick_says_the_value_at_its_place(values, logarithmic, most, margin):
    scale = Scale.around("", "1", values, margin, logarithmic=logarithmic)
    shares, texts, label = scale.ticks(most)
    assert len(set(texts)) == len(texts) >= 2
    np.testing.assert_allclose(scale.share([number_in(text) * number_in(label) for text in texts]), shares, atol=1e-6)
    assert (np.abs(shares - 0.5) < 0.5 + 1e-6).all()


@settings(max_examples=12)
@given(st.lists(NUMBERS, min_size=4, max_size=4))
@example([np.nan] * 4)
@example([np.inf, -1.7e308, 1.7e308, 5e-324])
def test_any_values_make_a_picture(values):
    kinds = [a_curve(values, dimension) for dimension in ("series_time", "z", "wavenumber")]
    for dataset in (a_map(np.reshape(values, (2, 2)), "eta"), a_map([values]), *kinds):
        assert plots.png_bytes(dataset).startswith(b"\x89PNG")


def test_threads_draw_what_one_would():
    datasets = [a_map(np.random.default_rng(seed).normal(size=(9, 9)), "eta") for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(plots.png_bytes, datasets)) == list(map(plots.png_bytes, datasets))


@pytest.fixture
def drawn(monkeypatch):
    """What gets drawn, by a stand-in whose pictures each take a fifth of the room."""
    datasets = []
    monkeypatch.setattr(plots, "png_bytes", lambda dataset: datasets.append(dataset) or bytes(MOST_BYTES // 5))
    picture_of.cache_clear()
    yield datasets
    picture_of.cache_clear()


def test_readers_share_one_drawing(drawn):
    together = threading.Barrier(8)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda _: (together.wait(), picture_of(a_map([[1, 2]]))), range(8)))
    assert len(drawn) == 1


def test_any_change_is_drawn_anew_in_bounded_memory(drawn):
    first = a_map([[1, np.nan]])
    changed = [a_map([[1, 2]]), a_map([[1, np.nan]], "eta"), first.assign_attrs(run=1), first.assign_coords(time=5.0)]
    changed += [first.assign_coords(x=[1.0, 3.0]), first.assign(speed=first.speed.assign_attrs(units="m"))]
    for dataset in (first, *changed):
        picture_of(dataset)
    assert len(drawn) == 7
    assert sum(map(len, picture_of.cache.values())) <= MOST_BYTES

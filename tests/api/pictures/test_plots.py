"""Pictures show their values in the right place, with true ticks."""

import io
import re
from concurrent.futures import ThreadPoolExecutor

import cmocean
import matplotlib
import numpy as np
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st
from PIL import Image, ImageColor

from gyresweep.pictures import plots
from gyresweep.pictures.scales import Scale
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
    ticks, texts, label = scale.ticks(most)
    shares = scale.norm()(ticks)
    assert len(set(texts)) == len(texts) >= 2
    np.testing.assert_allclose(scale.norm()([number_in(text) * number_in(label) for text in texts]), shares, atol=1e-6)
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


@pytest.mark.parametrize("text", ["$x^$ and $y_$", r"\$\nosuch$", "\N{CJK UNIFIED IDEOGRAPH-6D77}\x1b[2J\n"])
def test_a_users_text_is_never_a_formula_and_may_hold_any_character(text):
    series = {"station_eta": (("series_time", "station"), [[0.0], [1.0]], {"units": text})}
    dataset = xr.Dataset(series, {"series_time": [0.0, 1.0], "station": [text]}, ABOUT | {"title": text})
    assert plots.png_bytes(dataset).startswith(b"\x89PNG")


def test_a_users_layout_settings_do_not_change_the_picture():
    dataset = a_map([[0, 1], [2, 3]], "eta")
    with matplotlib.rc_context({"figure.constrained_layout.use": True, "figure.dpi": 50, "image.origin": "lower"}):
        styled = plots.png_bytes(dataset)
    assert styled == plots.png_bytes(dataset)

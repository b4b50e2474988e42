"""Pictures are cached, and are never stale."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

from gyresweep.http import picture_cache
from gyresweep.http.picture_cache import MOST_BYTES, cached_png


def a_map(row, name="speed"):
    return xr.Dataset({name: (("y", "x"), [row], {"units": "m/s"})}, {"x": [0.5, 1.5], "y": [0.5]}, {"run": 0})


@pytest.fixture
def drawn(monkeypatch):
    """What gets drawn, by a stand-in whose pictures each take a fifth of the room."""
    datasets = []
    monkeypatch.setattr(
        picture_cache, "_draw_in_child", lambda dataset: datasets.append(dataset) or bytes(MOST_BYTES // 5)
    )
    cached_png.cache_clear()
    yield datasets
    cached_png.cache_clear()


def test_readers_share_one_drawing(drawn):
    together = threading.Barrier(8)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda _: (together.wait(), cached_png(a_map([1.0, 2.0]))), range(8)))
    assert len(drawn) == 1


def test_any_change_is_drawn_anew_in_bounded_memory(drawn):
    first = a_map([1, np.nan])
    changed = [a_map([1.0, 2.0]), a_map([1, np.nan], "eta"), first.assign_attrs(run=1), first.assign_coords(time=5.0)]
    changed += [first.assign_coords(x=[1.0, 3.0]), first.assign(speed=first.speed.assign_attrs(units="m"))]
    for dataset in (first, *changed):
        cached_png(dataset)
    assert len(drawn) == 7
    assert sum(map(len, cached_png.cache.values())) <= MOST_BYTES

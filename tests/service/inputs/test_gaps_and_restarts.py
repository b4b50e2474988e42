"""Water where a file or a stored run has no value, and what workers get of it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gyresweep_service.building.builder import Builder
from gyresweep_service.errors import SpecError
from gyresweep_service.inputs.stored.inputs import StoredInputs
from gyresweep_service.spec.values.file_fields import FileField, Frame, input_key
from gyresweep_service.spec.values.geography import Plane
from gyresweep_service.store.locations import open_blobs
from gyresweep_solver.basin.description import Domain
from support.input_files import BED, DX, ISLAND, ORIGIN, Folder, X, Y, bed, lon_lat, model_of


def test_a_small_gap_is_filled_and_the_plan_says_so_only_if_it_is_water(folder):
    wind = {"x": folder.save(np.where(ISLAND, np.nan, 0.1))}
    basin = folder.basin(wind=wind)
    assert_allclose(basin.wind_x, 0.1)
    assert "the gap is filled" in folder.notes
    (blobs := open_blobs(str(folder.path / "store"))).create()
    folder.inputs.write(blobs)
    assert_array_equal(Builder(StoredInputs(blobs)).basin(folder.model).wind_x, basin.wind_x)
    folder.basin({"land": {"values": ISLAND.astype(int).tolist()}}, wind=wind)
    assert not folder.notes


def test_a_wide_gap_is_filled_only_when_asked(folder):
    field = folder.save(np.where(X > 6e4, np.nan, BED))
    with pytest.raises(SpecError, match=r"has no value in a.nc at x = 85000 m, y = 5000 m; add fill"):
        folder.basin(initial={"eta": field})
    for fill, expected in (("nearest", BED[:, 5:6]), ("30 cm", 0.3)):
        assert_allclose(
            folder.basin(initial={"eta": field | {"fill": fill}}).layer.eta, np.where(X > 6e4, expected, BED)
        )
        assert not folder.notes
        assert_allclose(folder.depth(field | {"fill": fill}), np.where(X > 6e4, expected, BED))


def test_a_sweep_stored_by_the_first_release_finds_its_inputs():
    frame = Frame(Domain(6, 4, 6e4, 2e4), Plane(3.0, 54.0, 2e4))
    assert input_key(FileField("a.nc", "Pa", variable="tau"), frame) == "cdf2baf52b75203aeef83388"


def test_a_wind_that_needs_no_turning_is_stored_as_it_always_was(folder):
    field = folder.save(BED / 1e4)
    folder.basin(wind={"x": field, "y": field})
    assert list(folder.inputs.manifest) == [input_key(FileField("a.nc", "Pa"), folder.model.grid.frame)]


BARRIER = "abs(x - 6e4) < 3e4 and abs(y - 5e4) > 3e3"


@pytest.fixture(scope="module")
def stored(server):
    """Two runs too short to move: a slope at an origin, and a level sea with a strait that their grid closes."""
    model = model_of(ORIGIN, time={"duration": 1e-3}, output={"precision": "float64"})
    cases = {
        "slope": {"initial.eta": "(200 + x / 2e3 + y / 4e3) / 1e3"},
        "level": {"initial.eta": 0.5, "grid.land": BARRIER},
    }
    sweep = server.finish({"model": model, "cases": cases})
    path = server.store_path(sweep)
    return Folder(path.parent), path.name


def test_a_restart_on_a_finer_coast(stored):
    folder, name = stored
    basin = folder.basin(ORIGIN | {"land": BARRIER, "nx": 36, "ny": 30}, initial={"from": name, "run": 1})
    assert_allclose(basin.layer.eta[basin.wet], 0.5)
    assert "nearest water of that run" in folder.notes


def test_a_restart_from_another_place_or_size(stored):
    folder, name = stored
    small, start = {"nx": 4, "ny": 4, "lx": 4 * DX, "ly": 4 * DX}, {"from": name}
    folder.basin(ORIGIN | {"nx": 24}, initial=start)
    assert not folder.notes
    assert_allclose(folder.basin(ORIGIN | small, initial=start).layer.eta, BED[:4, :4] / 1e3)
    assert "another size, 120 by 100 km against 40 by 40 km" in folder.notes
    moved = {"origin": dict(zip(("lon", "lat"), lon_lat(5e4, 3e4), strict=True))}
    assert_allclose(
        folder.basin(moved | small, initial=start).layer.eta, bed(X[5:9], Y[3:7, np.newaxis]) / 1e3, rtol=1e-5
    )
    folder.basin(initial=start)
    assert "corner on corner" in folder.notes
    for grid in ({"origin": {"lon": 30, "lat": 54}}, ORIGIN | {"lx": 2e5}):
        with pytest.raises(SpecError, match="does not cover"):
            folder.basin(grid, initial=start)

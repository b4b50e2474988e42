"""A stored run, or a file, as the reference of a target."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gyresweep_service.building.points import BasinSampler
from gyresweep_service.errors import SpecError
from gyresweep_service.inputs.stored.run_results import read_metric
from gyresweep_service.spec.values.file_fields import FileField
from support.input_files import BED, DEPTH, DX, ISLAND, NX, NY, ORIGIN, lon_lat, model_of
from support.stored_sweeps import write_sweep

RANDOM = np.random.default_rng(0)


def store(folder, maps=(), grid=(), **results):
    model = model_of(grid, output={"precision": "float64"})
    return write_sweep(folder.path / "fine", {"model": model}, maps, **results)


def reference(folder, variable, unit="m", place="centre", grid=(), name="fine", run=0):
    folder.basin(grid)
    field = FileField(name, unit, "reference", run, variable)
    values = BasinSampler(folder.model.grid, folder.model.layer, folder.inputs).sample("target", field, place)
    folder.notes = "\n".join(map(str, folder.inputs.advice))
    return values


def by_counting(values, wet, shape, periodic):
    """Cut both grids into common pieces, and average those of water in each cell. Faces lie along the rows."""
    (ny, nx), on_faces = wet.shape, values.shape != wet.shape
    down, across = math.lcm(ny, shape[0]), 2 * math.lcm(nx, shape[1])
    j, i = np.indices((down, across))
    fine_i, coarse_i = (((i + 0.5) * n / across + on_faces / 2).astype(int) for n in (nx, shape[1]))
    coarse_i = coarse_i % shape[1] if periodic else coarse_i
    water = wet[j * ny // down, i * nx // across]
    total, count = np.zeros((2, shape[0], shape[1] + on_faces))
    cells = (j * shape[0] // down)[water], coarse_i[water]
    np.add.at(total, cells, values[j * ny // down, fine_i][water])
    np.add.at(count, cells, 1)
    if periodic and on_faces:
        total[:, -1], count[:, -1] = total[:, 0], count[:, 0]
    return total / count


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(("ny", "nx"), [(40, 48), (15, 18), (11, 13), (37, 29)])
def test_a_finer_run_is_averaged_over_its_water_exactly(folder, ny, nx, periodic):
    wet = np.ones((ny, nx), dtype=bool)
    wet[3, 4] = wet[0, 0] = wet[7, -1] = False
    eta, u, v = (RANDOM.normal(size=shape) for shape in ((ny, nx), (ny, nx + 1), (ny + 1, nx)))
    u[:, -1], v[-1] = u[:, 0], v[0]
    grid = {"periodic": ["x", "y"] if periodic else []}
    maps = {"eta": np.where(wet, eta, np.nan), "depth": np.where(wet, eta + 9, np.nan), "u": u, "v": v}
    store(folder, maps, grid | {"nx": nx, "ny": ny})
    expected = by_counting(eta, wet, (NY, NX), periodic)
    assert_allclose(reference(folder, "eta", grid=grid), expected, atol=1e-13)
    assert_allclose(reference(folder, "depth", grid=grid), expected + 9, atol=1e-13)
    assert_allclose(reference(folder, "u", "m/s", "u", grid), by_counting(u, wet, (NY, NX), periodic), atol=1e-13)
    assert_allclose(reference(folder, "v", "m/s", "v", grid).T, by_counting(v.T, wet.T, (NX, NY), periodic), atol=1e-13)
    assert not folder.notes


def test_a_finer_file_is_averaged_too(folder):
    values = RANDOM.normal(size=(15, 18))
    coords = {k: (k, (np.arange(n) + 0.5) * DX / 1.5, {"units": "m"}) for k, n in (("y", 15), ("x", 18))}
    folder.save(100 * values, {"units": "cm"}, coords)
    expected = by_counting(values, np.ones((15, 18), dtype=bool), (NY, NX), False)
    assert_allclose(reference(folder, None, name="a.nc", run=None), expected, atol=1e-13)


def test_the_same_grid_gives_the_same_bits_and_a_stored_bed_serves_as_a_depth(folder):
    u = RANDOM.normal(size=(NY, NX + 1))
    store(folder, {"u": u, "depth": np.where(ISLAND, np.nan, BED)})
    assert_array_equal(reference(folder, "u", "m/s", "u"), u)
    assert_array_equal(folder.depth({"from": "fine", "variable": "depth"}), DEPTH)


def test_a_reference_must_cover_the_water_and_have_the_unit(folder):
    store(folder, {"eta": BED, "depth": np.where(np.arange(NX) < 6, BED, np.nan)}, ORIGIN)
    assert_allclose(reference(folder, "eta", grid=ORIGIN | {"nx": 4, "lx": 4 * DX}), BED[:, :4])
    assert folder.notes.endswith("its south-west part is compared")
    moved = {"origin": dict(zip(("lon", "lat"), lon_lat(2e3, 0), strict=True))}
    for grid in ({"lx": NX * DX + 2e3}, {"lx": 3e5}, moved, {"origin": {"lon": 30, "lat": 54}}):
        with pytest.raises(SpecError, match=r"does not cover the basin's water.*take a reference that does"):
            reference(folder, "eta", grid=ORIGIN | grid)
    reference(folder, "eta", grid=ORIGIN | {"nx": 20, "lx": 20 * DX, "land": "x > 12e4"})
    refusals = {
        ("eta", "m/s"): "its eta is in m, but the value must be in m/s",
        ("eta", "1"): "must be a pure number",
        ("mean_eta", "m"): "output.average_from",
        ("depth", "m"): "has no value in fine at x = 85000 m",
    }
    for (variable, unit), message in refusals.items():
        with pytest.raises(SpecError, match=message):
            reference(folder, variable, unit)


def test_a_metric(folder):
    stored = store(folder, max_transport=3e7)
    assert read_metric(stored, 0, "max_transport", "m^3/s") == 3e7
    assert read_metric(stored, 0, "max_transport", "Sv") == pytest.approx(30)
    refusals = {
        (1, "max_transport", "m^3/s"): "its runs are 0 to 0",
        (0, "max_transprt", "m^3/s"): "did you mean 'max_transport'",
        (0, "grid_noise", "1"): "has no value of grid_noise",
        (0, "max_transport", "J"): "must be in J",
    }
    for arguments, message in refusals.items():
        with pytest.raises(ValueError, match=message):
            read_metric(stored, *arguments)
    with pytest.raises(ValueError, match="its run 0 is failed"):
        read_metric(store(folder, status="failed"), 0, "max_transport", "m^3/s")

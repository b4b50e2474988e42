"""With `layer.drying`, a file keeps the heights of its land, and only the sea starts full."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gyresweep_service.errors import SpecError
from gyresweep_service.inputs.locators import LocalLocator
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from support.input_files import BED, DEPTH, DX, ISLAND, NX, NY, model_of

UP = {"positive": "up"}
# From the west: the sea, a beach, a dike, a polder and a hill.
COAST = np.tile([-9.0, -7, -5, -3, -1, 0, 1, 4, -2, -2, 3, 800], (NY, 1))
IS_POLDER = COAST == -2


def shore(folder, depth, **sections):
    return folder.basin(layer={"depth": depth, "drying": True}, **sections)


def first_thickness(basin):
    return basin.thickness(basin.layers[0].eta)


def advice(folder, depth, **sections):
    model = model_of(layer={"depth": depth, "drying": True}, **sections)
    return {p.code: p.message for p in make_plan({"model": model}, Limits(), LocalLocator(folder.path)).advice}


def test_land_keeps_its_height_and_missing_values_are_walls(folder):
    basin = shore(folder, folder.save(np.where(ISLAND, np.nan, COAST), UP))
    assert_array_equal(basin.wet, ~ISLAND)
    assert_allclose(basin.depth[~ISLAND], -COAST[~ISLAND], atol=1e-12)
    assert folder.notes == ""


def test_a_coarser_cell_has_the_mean_of_land_and_water(folder):
    grid = {"nx": NX // 3, "ny": NY // 2}
    basin = shore(folder, folder.save(COAST, UP), grid=grid)
    assert_allclose(basin.depth, -COAST.reshape(NY // 2, 2, NX // 3, 3).mean(axis=(1, 3)))


def test_fill_and_outside_apply_to_beaches(folder):
    field = folder.save(np.where(ISLAND, np.nan, COAST), UP)
    assert_allclose(shore(folder, field | {"fill": -6}).depth[ISLAND], -6)
    wider = shore(folder, field | {"outside": "land"}, grid={"nx": NX + 2, "lx": (NX + 2) * DX})
    assert_array_equal(wider.wet, np.pad(~ISLAND, ((0, 0), (0, 2))))


def test_zeros_are_walls_in_a_file_that_has_no_heights(folder):
    basin = shore(folder, folder.save(DEPTH))
    assert_array_equal(basin.wet, ~ISLAND)
    assert_allclose(basin.depth[~ISLAND], BED[~ISLAND])


def test_a_code_for_no_value_is_not_taken_for_a_mountain(folder):
    field = folder.save(np.where(ISLAND, 32767, COAST), UP)
    with pytest.raises(SpecError, match="add missing: 32767"):
        shore(folder, field)
    assert_array_equal(shore(folder, field | {"missing": 32767}).wet, ~ISLAND)


@pytest.mark.parametrize("level", [0, 1.5])
def test_a_polder_starts_dry_and_the_plans_remedy_fills_it(folder, level):
    field, initial = folder.save(COAST, UP), {"eta": level}
    full = np.maximum(level - COAST, 0)
    assert_allclose(first_thickness(shore(folder, field, initial=initial)), np.where(IS_POLDER, 0, full), atol=1e-12)
    (message,) = advice(folder, field, initial=initial).values()
    assert message.startswith("20 cells below sea level will start dry")
    filled = {"eta": message.split('"')[1]}
    assert_allclose(first_thickness(shore(folder, field, initial=filled)), full, atol=1e-12)
    assert advice(folder, field, initial=filled) == {}


def test_the_sea_is_what_an_open_boundary_reaches(folder):
    boundaries = {"river": {"where": f"abs(x - {8.5 * DX}) < 1", "eta": 0}}
    basin = shore(folder, {"values": (-COAST).tolist()}, open_boundaries=boundaries)
    assert_array_equal(first_thickness(basin) > 0, IS_POLDER)


def test_the_sea_passes_a_periodic_edge_but_not_a_corner(folder):
    heights = np.ones((NY, NX))
    heights[:3, :3] = heights[0, -1] = heights[3, 3] = -1
    h = first_thickness(shore(folder, folder.save(heights, UP), grid={"periodic": ["x"]}))
    assert (h[0, 0], h[0, -1], h[3, 3]) == pytest.approx((1, 1, 0))


def test_a_closed_basin_with_a_formula_is_filled_everywhere(folder):
    assert_array_equal(first_thickness(shore(folder, {"values": (-COAST).tolist()})), np.maximum(-COAST, 0))

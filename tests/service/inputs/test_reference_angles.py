"""A target's map of angles is regridded by its sine and cosine."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gyresweep_service.building.points import BasinSampler
from gyresweep_service.spec.values.file_fields import FileField
from support.input_files import DX, NX, NY


@pytest.mark.parametrize(("unit", "turn"), [("degree", 360), ("radian", 2 * np.pi)])
def test_the_mean_of_359_and_3_degrees_is_1(folder, unit, turn):
    y, x = ((np.arange(2 * cells) + 0.5) * DX / 2 for cells in (NY, NX))
    coords = {"y": ("y", y, {"units": "m"}), "x": ("x", x, {"units": "m"})}
    folder.save(np.tile([359.0, 3.0], (2 * NY, NX)) * turn / 360, {"units": unit}, coords, name="direction")
    folder.basin()
    sampler = BasinSampler(folder.model.grid, folder.model.layer, folder.inputs)
    assert_allclose(sampler.sample("target", FileField("a.nc", "degree", "reference")), 1.0, rtol=1e-9)

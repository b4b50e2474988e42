"""The example that trains a network on a coarsened run, at a small size."""

import json

import numpy as np
import pytest
import xarray as xr

import learned_closure as example


def test_the_gradient_is_that_of_the_error():
    rng, grid, weights = np.random.default_rng(0), example.open_water(6), example.untrained()
    u, v = (np.pad(rng.normal(size=(6, 6)), pad, "wrap") for pad in (((0, 0), (0, 1)), ((0, 1), (0, 0))))
    described, missed = example.describe(u, v, 1e-4, grid), [1e-6 * u, -1e-6 * v]

    def error(changed):
        on_u, on_v = example.divergence(example.predict(weights | changed, *described)[0], grid)
        return (((on_u - missed[0])[:, 1:] ** 2).sum() + ((on_v - missed[1])[1:] ** 2).sum()) / 2

    for name, slope in example.gradient(weights, *described, missed, grid).items():
        step = 1e-6 * rng.normal(size=slope.shape)
        change = error({name: weights[name] + step}) - error({name: weights[name] - step})
        assert change / (2 * (slope * step).sum()) == pytest.approx(1, rel=1e-6)


@pytest.mark.system
def test_it_learns_and_runs(tmp_path):
    explained, plain, learned = example.study(tmp_path, cells=48, days=24, steps=300).values()
    assert explained > 0.05
    assert 0 < abs(learned - plain) < 0.2 * plain
    runs = xr.open_zarr(tmp_path / "coarse.zarr")
    assert runs.status.values.tolist() == ["done", "done"]
    assert json.loads(runs.plugin_checks)["friction/learned"]["sound"]

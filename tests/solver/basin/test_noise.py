"""`grid_noise` sees short waves, and not coasts."""

import numpy as np
import pytest

from gyresweep_solver.basin.description import Basin, Domain, Fields, Layer
from gyresweep_solver.basin.diagnostics.noise import grid_noise

N = 32
J, I = np.indices((N, N))  # noqa: E741


def noise_of(u, v, wet, periodic=(True, True), ly=N):
    basin = Basin(domain=Domain(N, N, N, ly, periodic), layer=Layer(h_rest=1.0, gravity=1), wet=wet)
    u, v = (
        np.pad(np.broadcast_to(a, (N, N)), pad, "wrap") for a, pad in ((u, [(0, 0), (0, 1)]), (v, [(0, 1), (0, 0)]))
    )
    return grid_noise(basin, Fields(np.zeros((N, N)), u * basin.wet_u, v * basin.wet_v))


@pytest.mark.parametrize("aspect", [1, 3])
def test_a_uniform_flow_along_a_coast_has_none(aspect):
    assert noise_of(1.0, 0.0, (J % 8 > 2), ly=aspect * N) < 1e-9
    assert noise_of(1.0, aspect, (I - J) % 16 < 11, ly=aspect * N) < 1e-9


def test_beside_land_short_and_long_waves_count_by_their_energy():
    wet, long, short = J >= 8, np.cos(np.pi * (J - 7.5) / 24), np.cos(np.pi * 20 * (J - 7.5) / 24)
    assert noise_of(long + 0.5 * short, 0.0, wet) == pytest.approx(0.25 / 1.25, rel=1e-3)


def test_a_speck_of_land_hardly_changes_the_share_of_white_noise():
    u, v = np.random.default_rng(0).normal(size=(2, N, N))
    in_a_box, beside_a_speck = (noise_of(u, v, wet, (False, False)) for wet in (I >= 0, I + J > 0))
    assert in_a_box == pytest.approx(1 - np.pi / 16, abs=0.03)
    assert beside_a_speck == pytest.approx(in_a_box, abs=0.01)

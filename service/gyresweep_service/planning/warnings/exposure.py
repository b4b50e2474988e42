"""What in a basin can bring out a plugin's weaknesses. The checker says whether it has them."""

from typing import NamedTuple

import numpy as np

from gyresweep_solver.basin.description import Basin, on_water


class Exposure(NamedTuple):
    uneven_layer: bool = True
    slipping_staircase: bool = False


def exposure_of(basin: Basin) -> Exposure:
    uneven = basin.nonlinear or bool(np.ptp(on_water(basin.depth, basin.wet)))
    return Exposure(uneven, basin.domain.walls.coast < 1 and _has_staircase(basin))


def _has_staircase(basin: Basin) -> bool:
    """A coast at any slant has steps of one cell, where a tip of land is next to a nook. A square island has none."""
    if 1 in basin.wet.shape:
        return False
    wet = basin.wet.astype(np.uint8)
    for axis, periodic in zip((1, 0), basin.domain.periodic, strict=True):
        wet = np.concatenate([wet, wet.take([0, 1], axis, mode="wrap")], axis) if periodic else wet
    rising, falling = wet[:-1, :-1] + wet[1:, 1:], wet[:-1, 1:] + wet[1:, :-1]
    is_tip = rising + falling == 3
    is_nook = (rising + falling > 0) & (rising * falling == 0)
    pairs = (np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])
    return any((is_tip[a] & is_nook[b]).any() or (is_tip[b] & is_nook[a]).any() for a, b in pairs)

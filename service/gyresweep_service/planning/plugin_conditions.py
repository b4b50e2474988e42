"""The features of a basin under which a plugin may misbehave. The checker says whether the plugin does."""

from typing import NamedTuple

import numpy as np

from gyresweep_solver.basin.description import Basin, on_water


class PluginConditions(NamedTuple):
    """The features of a basin that decide which warnings about a plugin apply."""

    uneven_layer: bool = True  # the thickness varies
    slipping_staircase: bool = False  # a stepped coast has free or partial slip
    section: str = ""  # the key of the model under which the plugin stands


def plugin_conditions_of(basin: Basin) -> PluginConditions:
    uneven = basin.nonlinear or bool(np.ptp(on_water(basin.depth, basin.wet)))
    return PluginConditions(uneven, basin.domain.walls.coast < 1 and _has_staircase(basin))


def _has_staircase(basin: Basin) -> bool:
    """Tell whether a coast has steps of one cell, as any slanted coast does and a square island does not.

    At such a step, a corner with one land cell around it is next to a corner of a bay.
    """
    if 1 in basin.wet.shape:
        return False
    wet = basin.wet.astype(np.uint8)
    for axis, periodic in zip((1, 0), basin.domain.periodic, strict=True):
        wet = np.concatenate([wet, wet.take([0, 1], axis, mode="wrap")], axis) if periodic else wet
    rising, falling = wet[:-1, :-1] + wet[1:, 1:], wet[:-1, 1:] + wet[1:, :-1]
    is_headland = rising + falling == 3
    is_bay = (rising + falling > 0) & (rising * falling == 0)
    pairs = (np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])
    return any((is_headland[a] & is_bay[b]).any() or (is_headland[b] & is_bay[a]).any() for a, b in pairs)

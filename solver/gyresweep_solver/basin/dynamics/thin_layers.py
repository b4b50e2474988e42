"""The thickness that plugins see in a layer that may vanish.

A scheme that weights its stress with `state.h` and `state.h_corner` is stable beside an empty cell, because the solver
holds `h_corner` to twice the thinnest of its cells. Such a scheme sees the true thickness. Any other scheme might damp
without limit as the layer thins, so it sees a thickness that is raised where the layer is thin.
"""

import functools
import math
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Layer
from gyresweep_solver.contract.array_schemes import ArrayPlugin
from gyresweep_solver.contract.inspection import names_used
from gyresweep_solver.contract.plugins import GridScheme, InterfaceFlux
from gyresweep_solver.contract.scales import Scales, thickest_around

# The least thickness that a plugin sees, as a share of the layer's mean: for any plugin, and for one that needs more.
LEAST_SHARE, _RAISED_SHARE = 1e-4, 0.1
CORNER_RATIO, _ARRAY_RATIO = 2.0, 4.0


@functools.cache
def _is_weighted(plugin: GridScheme) -> bool:
    """Return whether the plugin's damping rate depends on the thickness only through ratios that the solver limits."""
    names = names_used(plugin.kernel)
    uses_mean = "mean_depth" in names or "h_min" in names_used(plugin.max_rate)
    return not uses_mean and (isinstance(plugin, ArrayPlugin) or "h_corner" in names)


def compiled_floor(basin: Basin, layer: Layer) -> float:
    """Return the least thickness that the compiled friction schemes of a layer see."""
    compiled = [term.plugin for term in layer.friction if not isinstance(term.plugin, ArrayPlugin)]
    return basin.mean_depths[layer.number] * (LEAST_SHARE if all(map(_is_weighted, compiled)) else _RAISED_SHARE)


def array_floor(basin: Basin, layer: Layer, plugin: GridScheme) -> float:
    """Return the least thickness that an array scheme sees."""
    return basin.mean_depths[layer.number] * (LEAST_SHARE if _is_weighted(plugin) else _RAISED_SHARE)


def raised_for_arrays(basin: Basin, h: Array, floor: float) -> Array:
    """Return the thickness that an array scheme sees.

    It takes its own means at corners, so a cell is raised until no neighbour is over `_ARRAY_RATIO` times as thick.
    """
    water = np.where(basin.wet, np.maximum(h, floor), np.nan)
    while np.any(water < (least := thickest_around(water, basin.domain.periodic) / _ARRAY_RATIO)):
        water = np.maximum(water, least)
    return np.where(basin.wet, water, np.nanmax(water))


class LayerScales(Scales):
    """The scales of a layer that may vanish, as one of its schemes sees them."""

    def __init__(self, basin: Basin, layer: Layer, h: Array, flow: tuple[Any, Any], plugin: GridScheme) -> None:
        if isinstance(plugin, InterfaceFlux):  # the solver limits a flux where a layer is thin
            floor, self._largest_ratio = _RAISED_SHARE * basin.mean_depths[layer.number], CORNER_RATIO
        elif isinstance(plugin, ArrayPlugin):
            floor, self._largest_ratio = array_floor(basin, layer, plugin), _ARRAY_RATIO
        else:
            floor, self._largest_ratio = (
                compiled_floor(basin, layer),
                CORNER_RATIO if _is_weighted(plugin) else math.inf,
            )
        domain, mean_depth = basin.domain, basin.mean_depths[layer.number]
        seen = np.maximum(h, floor)
        super().__init__(dx=domain.dx, dy=domain.dy, mean_depth=mean_depth, h=seen, periodic=domain.periodic, flow=flow)

    @functools.cached_property
    def h_ratio(self) -> float:
        return min(super().h_ratio, self._largest_ratio)

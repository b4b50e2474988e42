"""What follows from the thicknesses of a basin's layers at the start."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin
from gyresweep_solver.basin.stepping.waves import internal_wave_speed

_THIN = 1e-3  # as a share of the layer's greatest thickness


class InternalRadius(NamedTuple):
    """The first internal deformation radius (m), over the water with several layers. It is NaN if there is none."""

    median: float = math.nan
    largest: float = math.nan


def initial_thicknesses(basin: Basin) -> Array:
    """Return the thickness of each layer at the start, as (layer, y, x). It is zero on land."""
    shape = basin.domain.ny, basin.domain.nx
    return np.array([np.broadcast_to(np.where(basin.wet, each.h_rest + each.eta, 0.0), shape) for each in basin.layers])


def is_present(h: Array) -> NDArray[np.bool_]:
    """Return where each layer is more than a film, given the thicknesses of all layers."""
    return np.asarray(h > _THIN * h.max(axis=(1, 2), keepdims=True))


def internal_radius(basin: Basin) -> InternalRadius:
    """Return c / sqrt(f^2 + 2 beta c) for the first internal wave's speed c. Beta keeps it finite at the equator."""
    if not basin.interfaces or not (basin.f0 or basin.beta):
        return InternalRadius()
    h = initial_thicknesses(basin)
    speed = internal_wave_speed(basin, h)
    if not (is_stratified := is_present(h).sum(axis=0) > 1).any():
        return InternalRadius()
    c, f = speed[is_stratified], np.broadcast_to(basin.coriolis("centre"), speed.shape)[is_stratified]
    radius = c / np.sqrt(f**2 + 2 * abs(basin.beta) * c)
    return InternalRadius(float(np.median(radius)), float(radius.max()))

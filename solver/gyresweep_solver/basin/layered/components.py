"""The fields of a layer in one direction, so that one function serves the u faces and the v faces."""

from typing import NamedTuple

from gyresweep_solver.basin.layered.bands import MIDDLE, NEW, NOW, Band, Faces, LayerOnBand
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field


class Component(NamedTuple):
    """A layer's velocity in one direction, at the times of a step, and the terms that act on it."""

    now: Field
    middle: Field
    new: Field
    owned: Field
    transport: Field  # at the middle of the step
    wind: Field
    friction: Field
    cross_drag: Field  # the force of the part of a tensor that is not in `Drag.rate`
    faces: Faces
    beneath: Faces
    inverse_spacing: float


@inline
def eastward(band: Band, layer: LayerOnBand) -> Component:
    now, middle, new = layer.levels[band.roles[NOW]], layer.levels[band.roles[MIDDLE]], layer.levels[band.roles[NEW]]
    forces = band.wind.u, band.friction.u, layer.drag.u
    return Component(
        now.u, middle.u, new.u, band.owned.u, layer.fields.hu, *forces, layer.u, layer.beneath.u, band.grid.inv_dx
    )


@inline
def northward(band: Band, layer: LayerOnBand) -> Component:
    now, middle, new = layer.levels[band.roles[NOW]], layer.levels[band.roles[MIDDLE]], layer.levels[band.roles[NEW]]
    forces = band.wind.v, band.friction.v, layer.drag.v
    return Component(
        now.v, middle.v, new.v, band.owned.v, layer.fields.hv, *forces, layer.v, layer.beneath.v, band.grid.inv_dy
    )

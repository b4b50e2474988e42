"""The thickness of a layer at faces and corners, and the inviscid terms that follow from it.

These rules let a layer vanish. They change nothing where the thicknesses of neighbouring cells are within a factor of
two.
"""

from gyresweep_solver.basin.dynamics.inviscid import absolute_vorticity
from gyresweep_solver.basin.dynamics.thin_layers import CORNER_RATIO
from gyresweep_solver.basin.grid.time_levels import TimeLevel
from gyresweep_solver.basin.layered.bands import (
    MIDDLE,
    NOW,
    OF_INTERFACES,
    OF_SURFACE,
    PRESSURE,
    TINY,
    Band,
    LayerOnBand,
)
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, strides
from gyresweep_solver.native.lanes import if_positive


@inline
def mean_of(centre: Field, p: Point, behind: Point) -> float:
    """Return the mean of the two cells of a face: `p`, and the one `behind` it to the west or the south."""
    return like(centre[p], 0.5) * (centre[p] + centre[behind])


@inline
def thickness_of(band: Band, layer: LayerOnBand, level: TimeLevel, p: Point) -> float:
    """Return the thickness of a cell as the equations use it."""
    return layer.fields.h_rest[p] if band.is_linear else layer.fields.h_rest[p] + level.eta[p]


@inline
def _upwind_limited(band: Band, flow: float, mean: float, behind: float, ahead: float) -> float:
    """Return the mean thickness of a face, but at most twice that of the cell which the flow drains.

    Linear equations cannot depend on the direction of the flow, so they take the thinner cell.
    """
    donor = min(behind, ahead) if band.is_linear else if_positive(flow, behind, ahead)
    return min(mean, donor + donor)


@inline
def face_thickness(band: Band, layer: LayerOnBand, flow: float, p: Point, behind: Point) -> float:
    """Return the thickness that carries `flow` through a face. Call it after `fill_thickness`."""
    return _upwind_limited(band, flow, mean_of(layer.fields.h, p, behind), layer.donor[behind], layer.donor[p])


@inline
def fill_thickness(band: Band, layer: LayerOnBand, south: int, north: int) -> None:
    """Compute the layer's thickness at the middle and at the start of the step, on the band and these further rows."""
    middle, now = layer.levels[band.roles[MIDDLE]], layer.levels[band.roles[NOW]]
    for p in strides(band.grid, south, north):
        layer.fields.h[p], layer.donor[p] = thickness_of(band, layer, middle, p), thickness_of(band, layer, now, p)


@inline
def fill_column(band: Band) -> None:
    """Compute the thickness of every layer, and the sums from the bed upwards."""
    roles, one = band.roles, band.grid.dx
    a, b, c, d = _four_weights(band, OF_INTERFACES, one)
    e, f, g, h = _four_weights(band, OF_SURFACE, one)
    for n in range(len(band.layers) - 1, -1, -1):
        layer = band.layers[n]
        levels, sums, below = layer.levels, layer.sums, layer.beneath.sums
        fill_thickness(band, layer, layer.fields.reach + 1, layer.fields.reach)
        first, second = levels[roles[PRESSURE]].eta, levels[roles[PRESSURE + 1]].eta
        third, fourth = levels[roles[PRESSURE + 2]].eta, levels[roles[PRESSURE + 3]].eta
        for p in strides(band.grid, 1, 0):
            w, x, y, z = first[p], second[p], third[p], fourth[p]
            sums.thickness[p] = below.thickness[p] + layer.fields.h[p]
            sums.height[p] = below.height[p] + (a * w + b * x + c * y + d * z)
            sums.surface[p] = below.surface[p] + (e * w + f * x + g * y + h * z)


@inline
def _four_weights(band: Band, first: int, example: float) -> tuple[float, float, float, float]:
    w = band.weights
    return (
        like(example, w[first]),
        like(example, w[first + 1]),
        like(example, w[first + 2]),
        like(example, w[first + 3]),
    )


@inline
def kinetic_energy(band: Band, level: TimeLevel, p: Point) -> float:
    """Return the kinetic part of the Bernoulli function, at a centre."""
    u, v = level.u, level.v
    squares = u[p] * u[p] + u[p.east] * u[p.east] + v[p] * v[p] + v[p.north] * v[p.north]
    return like(squares, 0.0 if band.is_linear or band.advects_by_transports else 0.25) * squares


@inline
def fill_transports_and_pressure(band: Band, layer: LayerOnBand) -> None:
    """Compute the layer's transports and its Bernoulli function, after those of the layers above."""
    fields, middle = layer.fields, layer.levels[band.roles[MIDDLE]]
    for p in strides(band.grid, 1, 1):
        u, v = middle.u[p], middle.v[p]
        fields.hu[p] = u * face_thickness(band, layer, u, p, p.west)
        fields.hv[p] = v * face_thickness(band, layer, v, p, p.south)
    for p in strides(band.grid, 1, 0):
        layer.pressure[p] = pressure = layer.pressure_above[p] + fields.gravity * (
            layer.bed_above_top[p] + layer.top[p]
        )
        fields.bernoulli[p] = pressure + kinetic_energy(band, middle, p)


@inline
def fill_corners(band: Band, layer: LayerOnBand) -> None:
    """Compute the flux of potential vorticity, and the weight of a stress at each corner. `band.h_seen` must be set."""
    grid, fields, middle, seen = band.grid, layer.fields, layer.levels[band.roles[MIDDLE]], band.h_seen
    h, u, v = fields.h, middle.u, middle.v
    for p in strides(grid, fields.reach - 1, fields.reach):
        mean = grid.corner_weight[p] * (h[p] + h[p.west] + h[p.south] + h[p.south.west])
        least = min(min(seen[p], seen[p.west]), min(seen[p.south], seen[p.south.west]))
        fields.h_corner[p] = min(max(mean, layer.friction_floor), like(mean, CORNER_RATIO) * least)
        of_v, of_u = grid.slip[p] * (v[p] - v[p.west]), grid.slip[p] * (u[p] - u[p.south])
        vorticity = absolute_vorticity(fields, grid, fields.f_corner[p], of_v, of_u)
        if band.advects_by_transports:
            vorticity = fields.f_corner[p]
        if fields.arakawa_lamb:
            band.spare[p], fields.potential_vorticity[p] = mean, vorticity
        else:
            twice = (vorticity + vorticity) / (mean + TINY)
            fields.pv_flux_u[p] = twice * (fields.hv[p] + fields.hv[p.west])
            fields.pv_flux_v[p] = twice * (fields.hu[p] + fields.hu[p.south])
    if fields.arakawa_lamb:
        _divide_by_thickness(band, fields.potential_vorticity, band.spare)


@inline
def _divide_by_thickness(band: Band, vorticity: Field, h: Field) -> None:
    """Turn the vorticity into potential vorticity, for Arakawa and Lamb's form.

    That form multiplies it by transports on the far side of a cell, so an empty corner takes a thickness from the next.
    """
    for p in strides(band.grid, 1, 1):
        thickest = max(max(h[p.west], h[p.east]), max(h[p.south], h[p.north]))
        vorticity[p] /= max(h[p], like(thickest, 0.25) * thickest) + TINY

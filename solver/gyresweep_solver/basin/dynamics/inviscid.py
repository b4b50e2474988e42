"""Continuity, pressure, advection and rotation on one band. Together they conserve energy.

The flux of potential vorticity is both rotation and advection. Its form is Sadourny's (1975), or Arakawa and Lamb's.
"""

from typing import Any

import numpy as np

from gyresweep_solver.basin.dynamics.arakawa_lamb import arakawa_lamb_at_u, arakawa_lamb_at_v
from gyresweep_solver.basin.grid.layout import SPARE_ROWS
from gyresweep_solver.basin.grid.levels import Level
from gyresweep_solver.basin.grid.mesh import Mesh, PerBand
from gyresweep_solver.contract.bundles import Grid
from gyresweep_solver.native.bundles import Bundle, Integers, Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, point_at, strides
from gyresweep_solver.stencils import (
    divergence_at_centre,
    mean_at_u,
    mean_at_v,
)


class Layer(Bundle):
    gravity: float
    nonlinear: float  # 1 or 0
    arakawa_lamb: bool
    reach: int  # the thickness is needed that far beyond the band
    depth: Field
    f_corner: Field
    shore: Integers  # the corners, of the band and its margin, that have both water and land around them
    shore_count: int
    shore_weights: Numbers  # for each, those of its four cells in a mean over the water
    turning_count: int  # the first so many are those whose vorticity is used
    # Scratch.
    h: Field
    h_corner: Field
    hu: Field
    hv: Field
    potential_vorticity: Field  # for Arakawa and Lamb's form
    turning_u: Field  # for Sadourny's: that times the transports that `set_corner` is given
    turning_v: Field
    bernoulli: Field


def layer_members(mesh: Mesh) -> dict[str, Any]:
    basin, layout = mesh.basin, mesh.layout
    shores = zip(*(_shore_of(mesh, band) for band in layout.bands), strict=True)
    return {
        "gravity": basin.gravity,
        "nonlinear": float(basin.nonlinear),
        "arakawa_lamb": basin.advection == "arakawa-lamb",
        "reach": basin.reach,
        "depth": mesh.tiles(mesh.geometry.at_centres(basin.depth)),
        "f_corner": mesh.tiles(layout.pad(basin.coriolis("corner"))),
        **dict(zip(("shore", "shore_count", "shore_weights", "turning_count"), map(PerBand, shores), strict=True)),
        **mesh.scratch("h", "h_corner", "hu", "hv", "potential_vorticity", "turning_u", "turning_v", "bernoulli"),
    }


def _shore_of(mesh: Mesh, band: range) -> tuple[Any, int, Any, int]:
    """Along a straight wall no water crosses the faces that Sadourny's form multiplies the vorticity by."""
    basin, row, wet_count = mesh.basin, mesh.layout.row, mesh.geometry.wet_count
    first = SPARE_ROWS + band.start - basin.reach + 1
    corners = first * row + np.flatnonzero(wet_count[first : SPARE_ROWS + band.stop + basin.reach] % 4)
    is_used = (wet_count.flat[corners] == 3) | (basin.advection == "arakawa-lamb")
    corners = corners[np.argsort(~is_used, kind="stable"), np.newaxis]
    weights = mesh.geometry.wet.take(corners - np.array([0, 1, row, row + 1])) / wet_count.take(corners)
    return (corners - (SPARE_ROWS + band.start) * row).astype(np.int64), len(corners), weights, int(is_used.sum())


@inline
def fill_layer(layer: Layer, grid: Grid, level: Level) -> None:
    """All of the layer's scratch, for the state at one level."""
    for p in strides(grid, layer.reach + 1, layer.reach):
        layer.h[p] = layer.depth[p] + layer.nonlinear * level.eta[p]
    fill_from_thickness(layer, grid, level)


@inline
def fill_from_thickness(layer: Layer, grid: Grid, level: Level) -> None:
    """The rest of it, once `layer.h` is set."""
    h, u, v = layer.h, level.u, level.v
    for p in strides(grid, 1, 1):
        layer.hu[p], layer.hv[p] = mean_at_u(h, p) * u[p], mean_at_v(h, p) * v[p]
        layer.bernoulli[p] = bernoulli(layer, level.eta[p], u, v, p)
    for p in strides(grid, layer.reach - 1, layer.reach):
        vorticity = absolute_vorticity(layer, grid, layer.f_corner[p], v[p] - v[p.west], u[p] - u[p.south])
        transports = 2 * (layer.hu[p] + layer.hu[p.south]), 2 * (layer.hv[p] + layer.hv[p.west])
        set_corner(layer, p, open_water_corner(h, p), vorticity, transports)
    mend_shore_thickness(layer, grid)
    for n in range(layer.turning_count):
        shore = point_at(layer.shore[n], grid._row)
        mend_corner(layer, grid, shore, (u[shore], u[shore.south], v[shore], v[shore.west]))


@inline
def open_water_corner(h: Field, p: Point) -> float:
    return like(h[p], 0.25) * (h[p] + h[p.west] + h[p.south] + h[p.south.west])


@inline
def absolute_vorticity(layer: Layer, grid: Grid, f: float, rise_of_v: float, rise_of_u: float) -> float:
    """From the differences across a corner, eastward and northward."""
    return f + layer.nonlinear * grid.inv_dx * rise_of_v - layer.nonlinear * grid.inv_dy * rise_of_u


@inline
def mend_shore_thickness(layer: Layer, grid: Grid) -> None:
    """Corners are first set as if in open water, which needs no masks. The few on a wall or coast are set again."""
    h, w = layer.h, layer.shore_weights
    for n in range(layer.shore_count):
        p, k = point_at(layer.shore[n], grid._row), 4 * n
        layer.h_corner[p] = w[k] * h[p] + w[k + 1] * h[p.west] + w[k + 2] * h[p.south] + w[k + 3] * h[p.south.west]


@inline
def mend_corner(layer: Layer, grid: Grid, p: Point, flow: tuple[float, float, float, float]) -> None:
    """After `mend_shore_thickness`. `flow` is u to the north and the south, and v to the east and the west."""
    h, (north, south, east, west) = layer.h, flow
    vorticity = absolute_vorticity(
        layer, grid, layer.f_corner[p], grid.slip[p] * (east - west), grid.slip[p] * (north - south)
    )
    ne, nw, se, sw = h[p], h[p.west], h[p.south], h[p.south.west]
    transports = (ne + nw) * north + (se + sw) * south, (ne + se) * east + (nw + sw) * west
    set_corner(layer, p, layer.h_corner[p], vorticity, transports)


@inline
def set_corner(layer: Layer, p: Point, h: float, vorticity: float, transports: tuple[float, float]) -> None:
    """`transports` are twice the sums over the two u faces, and the two v faces, that meet at the corner."""
    layer.h_corner[p], q = h, vorticity / h
    if layer.arakawa_lamb:
        layer.potential_vorticity[p] = q
    else:
        layer.turning_u[p], layer.turning_v[p] = q * transports[1], q * transports[0]


@inline
def eta_tendency(layer: Layer, grid: Grid, p: Point) -> float:
    return -divergence_at_centre(layer.hu, layer.hv, grid, p)


@inline
def bernoulli(layer: Layer, eta: float, u: Field, v: Field, p: Point) -> float:
    squares = u[p] * u[p] + u[p.east] * u[p.east] + v[p] * v[p] + v[p.north] * v[p.north]
    return layer.gravity * eta + like(eta, 0.25) * layer.nonlinear * squares


@inline
def add_inviscid_u(u: float, dt: float, layer: Layer, grid: Grid, p: Point) -> float:
    """`u` plus `dt` times its inviscid tendency."""
    u = u - dt * grid.inv_dx * (layer.bernoulli[p] - layer.bernoulli[p.west])
    if layer.arakawa_lamb:
        return u + dt * arakawa_lamb_at_u(layer.potential_vorticity, layer.hu, layer.hv, grid, p)
    return u + like(dt, 0.125) * dt * (layer.turning_u[p] + layer.turning_u[p.north])


@inline
def add_inviscid_v(v: float, dt: float, layer: Layer, grid: Grid, p: Point) -> float:
    v = v - dt * grid.inv_dy * (layer.bernoulli[p] - layer.bernoulli[p.south])
    if layer.arakawa_lamb:
        return v + dt * arakawa_lamb_at_v(layer.potential_vorticity, layer.hu, layer.hv, grid, p)
    return v - like(dt, 0.125) * dt * (layer.turning_v[p] + layer.turning_v[p.east])


@inline
def inviscid_u_tendency(layer: Layer, grid: Grid, p: Point) -> float:
    return add_inviscid_u(like(grid.dx, 0.0), like(grid.dx, 1.0), layer, grid, p)


@inline
def inviscid_v_tendency(layer: Layer, grid: Grid, p: Point) -> float:
    return add_inviscid_v(like(grid.dx, 0.0), like(grid.dx, 1.0), layer, grid, p)

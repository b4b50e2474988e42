"""Continuity, pressure, advection and rotation on one band. Together they conserve energy.

The flux of potential vorticity is both rotation and advection. Its form is Sadourny's (1975), or Arakawa and Lamb's.
"""

from typing import Any

import numpy as np

from gyresweep_solver.basin.description import Layer
from gyresweep_solver.basin.dynamics.arakawa_lamb import arakawa_lamb_at_u, arakawa_lamb_at_v
from gyresweep_solver.basin.grid.layout import SPARE_ROWS
from gyresweep_solver.basin.grid.mesh import Mesh, PerBand
from gyresweep_solver.basin.grid.time_levels import TimeLevel
from gyresweep_solver.contract.bundles import Grid
from gyresweep_solver.native.bundles import Bundle, Integers, Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, point_at, strides
from gyresweep_solver.stencils import divergence_at_centre, mean_at_u, mean_at_v

SCRATCH = ("h", "h_corner", "hu", "hv", "potential_vorticity", "pv_flux_u", "pv_flux_v", "bernoulli")


class LayerFields(Bundle):
    """The constants of one layer on one band, and the scratch fields of its inviscid terms."""

    gravity: float
    nonlinear: float  # 1 or 0
    arakawa_lamb: bool
    reach: int  # how many cells beyond the band the thickness is needed
    h_rest: Field
    f_corner: Field
    coast: Integers  # the corners, of the band and its margin, that have both water and land around them
    coast_count: int
    coast_weights: Numbers  # for each corner, the weights of its four cells in a mean over the water
    vorticity_count: int  # the number of coastal corners whose vorticity is used; they come first
    # Scratch.
    h: Field
    h_corner: Field
    hu: Field
    hv: Field
    potential_vorticity: Field  # for Arakawa and Lamb's form
    pv_flux_u: Field  # for Sadourny's form: potential vorticity times the transports that `set_corner` receives
    pv_flux_v: Field
    bernoulli: Field


def layer_members(mesh: Mesh, layer: Layer) -> dict[str, Any]:
    """Return the members of `LayerFields`."""
    basin, layout = mesh.basin, mesh.layout
    coasts = zip(*(_coast_corners(mesh, band) for band in layout.bands), strict=True)
    return {
        "gravity": layer.gravity,
        "nonlinear": float(basin.nonlinear),
        "arakawa_lamb": basin.advection == "arakawa-lamb",
        "reach": basin.reach,
        "h_rest": mesh.tiles(mesh.geometry.at_centres(layer.h_rest)),
        "f_corner": mesh.tiles(layout.pad(basin.coriolis("corner"))),
        **dict(zip(("coast", "coast_count", "coast_weights", "vorticity_count"), map(PerBand, coasts), strict=True)),
        **mesh.scratch(*SCRATCH),
    }


def _coast_corners(mesh: Mesh, band: range) -> tuple[Any, int, Any, int]:
    """Return the coastal corners of a band, their number, their weights, and how many need their vorticity.

    Along a straight wall Sadourny's form needs no vorticity, since it is multiplied by a transport of zero.
    """
    basin, row, wet_count = mesh.basin, mesh.layout.row, mesh.geometry.wet_count
    first = SPARE_ROWS + band.start - basin.reach + 1
    corners = first * row + np.flatnonzero(wet_count[first : SPARE_ROWS + band.stop + basin.reach] % 4)
    is_used = (wet_count.flat[corners] == 3) | (basin.advection == "arakawa-lamb")
    corners = corners[np.argsort(~is_used, kind="stable"), np.newaxis]
    weights = mesh.geometry.wet.take(corners - np.array([0, 1, row, row + 1])) / wet_count.take(corners)
    return (corners - (SPARE_ROWS + band.start) * row).astype(np.int64), len(corners), weights, int(is_used.sum())


@inline
def fill_layer(layer: LayerFields, grid: Grid, level: TimeLevel) -> None:
    """Compute all scratch fields of the layer, for the state at one time level."""
    for p in strides(grid, layer.reach + 1, layer.reach):
        layer.h[p] = layer.h_rest[p] + layer.nonlinear * level.eta[p]
    fill_from_thickness(layer, grid, level)


@inline
def fill_from_thickness(layer: LayerFields, grid: Grid, level: TimeLevel) -> None:
    """Compute the other scratch fields of the layer, after `layer.h` is set."""
    h, u, v = layer.h, level.u, level.v
    for p in strides(grid, 1, 1):
        layer.hu[p], layer.hv[p] = mean_at_u(h, p) * u[p], mean_at_v(h, p) * v[p]
        layer.bernoulli[p] = bernoulli(layer, level.eta[p], u, v, p)
    for p in strides(grid, layer.reach - 1, layer.reach):
        vorticity = absolute_vorticity(layer, grid, layer.f_corner[p], v[p] - v[p.west], u[p] - u[p.south])
        transports = 2 * (layer.hu[p] + layer.hu[p.south]), 2 * (layer.hv[p] + layer.hv[p.west])
        set_corner(layer, p, open_water_corner(h, p), vorticity, transports)
    correct_coast_thickness(layer, grid)
    for n in range(layer.vorticity_count):
        coast = point_at(layer.coast[n], grid._row)
        correct_coast_corner(layer, grid, coast, (u[coast], u[coast.south], v[coast], v[coast.west]))


@inline
def open_water_corner(h: Field, p: Point) -> float:
    """Return the thickness at a corner that has four wet cells."""
    return like(h[p], 0.25) * (h[p] + h[p.west] + h[p.south] + h[p.south.west])


@inline
def absolute_vorticity(
    layer: LayerFields, grid: Grid, f: float, difference_of_v: float, difference_of_u: float
) -> float:
    """Return f plus the relative vorticity, from the eastward difference of v and the northward difference of u."""
    return f + layer.nonlinear * grid.inv_dx * difference_of_v - layer.nonlinear * grid.inv_dy * difference_of_u


@inline
def correct_coast_thickness(layer: LayerFields, grid: Grid) -> None:
    """Set the thickness again at the corners on a wall or coast.

    All corners are first computed as if in open water, which needs no masks.
    """
    h, w = layer.h, layer.coast_weights
    for n in range(layer.coast_count):
        p, k = point_at(layer.coast[n], grid._row), 4 * n
        layer.h_corner[p] = w[k] * h[p] + w[k + 1] * h[p.west] + w[k + 2] * h[p.south] + w[k + 3] * h[p.south.west]


@inline
def correct_coast_corner(layer: LayerFields, grid: Grid, p: Point, flow: tuple[float, float, float, float]) -> None:
    """Apply the slip condition at one coastal corner, after `correct_coast_thickness`.

    `flow` is u to the north and the south of the corner, and v to the east and the west.
    """
    h, (north, south, east, west) = layer.h, flow
    vorticity = absolute_vorticity(
        layer, grid, layer.f_corner[p], grid.slip[p] * (east - west), grid.slip[p] * (north - south)
    )
    ne, nw, se, sw = h[p], h[p.west], h[p.south], h[p.south.west]
    transports = (ne + nw) * north + (se + sw) * south, (ne + se) * east + (nw + sw) * west
    set_corner(layer, p, layer.h_corner[p], vorticity, transports)


@inline
def set_corner(layer: LayerFields, p: Point, h: float, vorticity: float, transports: tuple[float, float]) -> None:
    """Store the thickness at a corner, and the potential vorticity or its flux.

    `transports` are twice the sums over the two u faces, and over the two v faces, that meet at the corner.
    """
    layer.h_corner[p], q = h, vorticity / h
    if layer.arakawa_lamb:
        layer.potential_vorticity[p] = q
    else:
        layer.pv_flux_u[p], layer.pv_flux_v[p] = q * transports[1], q * transports[0]


@inline
def eta_tendency(layer: LayerFields, grid: Grid, p: Point) -> float:
    return -divergence_at_centre(layer.hu, layer.hv, grid, p)


@inline
def bernoulli(layer: LayerFields, eta: float, u: Field, v: Field, p: Point) -> float:
    """Return the Bernoulli function at a cell centre: g eta plus the kinetic energy per unit mass."""
    squares = u[p] * u[p] + u[p.east] * u[p.east] + v[p] * v[p] + v[p.north] * v[p.north]
    return layer.gravity * eta + like(eta, 0.25) * layer.nonlinear * squares


@inline
def add_inviscid_u(u: float, dt: float, layer: LayerFields, grid: Grid, p: Point) -> float:
    """Return `u` plus `dt` times its inviscid tendency."""
    u = u - dt * grid.inv_dx * (layer.bernoulli[p] - layer.bernoulli[p.west])
    if layer.arakawa_lamb:
        return u + dt * arakawa_lamb_at_u(layer.potential_vorticity, layer.hu, layer.hv, grid, p)
    return u + like(dt, 0.125) * dt * (layer.pv_flux_u[p] + layer.pv_flux_u[p.north])


@inline
def add_inviscid_v(v: float, dt: float, layer: LayerFields, grid: Grid, p: Point) -> float:
    """Return `v` plus `dt` times its inviscid tendency."""
    v = v - dt * grid.inv_dy * (layer.bernoulli[p] - layer.bernoulli[p.south])
    if layer.arakawa_lamb:
        return v + dt * arakawa_lamb_at_v(layer.potential_vorticity, layer.hu, layer.hv, grid, p)
    return v - like(dt, 0.125) * dt * (layer.pv_flux_v[p] + layer.pv_flux_v[p.east])


@inline
def inviscid_u_tendency(layer: LayerFields, grid: Grid, p: Point) -> float:
    return add_inviscid_u(like(grid.dx, 0.0), like(grid.dx, 1.0), layer, grid, p)


@inline
def inviscid_v_tendency(layer: LayerFields, grid: Grid, p: Point) -> float:
    return add_inviscid_v(like(grid.dx, 0.0), like(grid.dx, 1.0), layer, grid, p)

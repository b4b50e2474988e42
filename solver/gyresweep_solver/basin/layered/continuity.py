"""The step of the thickness in every layer, which conserves each layer's volume and never makes it negative."""

from typing import Any

from gyresweep_solver.basin.dynamics.equations import BOUNDARY
from gyresweep_solver.basin.layered.bands import AFRESH, MIDDLE, NEW, NOW, TINY, TRANSPORT_SHARE, Band, LayerOnBand
from gyresweep_solver.basin.layered.open_cells import correct_open_cells
from gyresweep_solver.basin.layered.thickness import face_thickness, fill_thickness
from gyresweep_solver.native.bundles import Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, strides
from gyresweep_solver.native.lanes import if_positive, in_all_lanes, masked, smallest_lane

COLUMN_HAS_VANISHED = 0  # an index into the sums of `step_thickness`
_MOST_OUTFLOW = 0.9  # the share of its water that a cell may lose in one step


def fill_transports(bands: Any, n: int, unused_sums: Numbers) -> None:
    """Compute the transports of all layers on one band, for an explicit step."""
    band = bands[n]
    for number in range(len(band.layers)):
        layer = band.layers[number]
        middle = layer.levels[band.roles[MIDDLE]]
        fill_thickness(band, layer, 1, 0)
        for p in strides(band.grid, 0, 0):
            u, v = middle.u[p], middle.v[p]
            layer.u.transport[p] = u * face_thickness(band, layer, u, p, p.west)
            layer.v.transport[p] = v * face_thickness(band, layer, v, p, p.south)


def step_thickness(bands: Any, n: int, sums: Numbers) -> None:
    """Compute the new thickness of all layers on one band, from their transports."""
    band = bands[n]
    room = in_all_lanes(like(band.dt, 0.0))
    for number in range(len(band.layers) - 1, -1, -1):
        layer = band.layers[number]
        if not band.is_linear:
            _fill_outflow_share(band, layer, band.spare)
        _step_layer(band, layer, band.spare)
    sums[BOUNDARY] = correct_open_cells(band, band.layers[0])
    surface = band.layers[0].sums.surface
    for p in strides(band.grid, 0, 0):
        room = min(room, surface[p] - band.surface_floor[p])
    sums[COLUMN_HAS_VANISHED] = 1.0 * (smallest_lane(room) < 0)


@inline
def _fill_outflow_share(band: Band, layer: LayerOnBand, share: Field) -> None:
    """Compute the share of its outflow that each cell can supply. It is 1 in all but rare cases."""
    grid, hu, hv, now = band.grid, layer.u.transport, layer.v.transport, layer.levels[band.roles[NOW]]
    across, along, zero = band.dt * grid.inv_dx, band.dt * grid.inv_dy, like(band.dt, 0.0)
    for p in strides(grid, 1, 1):
        outflow = across * (max(hu[p.east], zero) - min(hu[p], zero)) + along * (
            max(hv[p.north], zero) - min(hv[p], zero)
        )
        share[p] = min(_MOST_OUTFLOW * (layer.fields.h_rest[p] + now.eta[p]) / (outflow + TINY), like(zero, 1.0))


@inline
def _supplied(band: Band, transport: Field, share: Field, p: Point, behind: Point) -> float:
    """Return as much of the transport through a face as its upwind cell supplies."""
    return transport[p] if band.is_linear else transport[p] * if_positive(transport[p], share[behind], share[p])


@inline
def _step_layer(band: Band, layer: LayerOnBand, share: Field) -> None:
    grid, hu, hv, moved = band.grid, layer.u.transport, layer.v.transport, layer.moved
    now, new = layer.levels[band.roles[NOW]], layer.levels[band.roles[NEW]]
    across, along = band.dt * grid.inv_dx, band.dt * grid.inv_dy
    added, kept = like(band.dt, band.weights[TRANSPORT_SHARE]), in_all_lanes(like(band.dt, 1 - band.weights[AFRESH]))
    for p in strides(grid, 0, 0):
        west, east = _supplied(band, hu, share, p, p.west), _supplied(band, hu, share, p.east, p)
        south, north = _supplied(band, hv, share, p, p.south), _supplied(band, hv, share, p.north, p)
        eta = not_below_empty(band, layer, now.eta[p] - (across * (east - west) + along * (north - south)), p)
        new.eta[p] = eta = masked(band.owned.centre[p], eta)
        layer.sums.surface[p] = layer.beneath.sums.surface[p] + eta
        if moved.wanted:
            moved.hu[p] = masked(kept, moved.hu[p]) + added * west
            moved.hv[p] = masked(kept, moved.hv[p]) + added * south


@inline
def not_below_empty(band: Band, layer: LayerOnBand, eta: float, p: Point) -> float:
    """Return `eta`, raised to that of an empty cell if rounding or extrapolation has left it lower."""
    return eta if band.is_linear else max(eta, -layer.fields.h_rest[p])

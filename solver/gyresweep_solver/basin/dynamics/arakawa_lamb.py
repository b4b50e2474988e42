"""Arakawa and Lamb's (1981) flux of potential vorticity q.

It conserves potential enstrophy as well as energy, by weighting all four corners of each cell.
"""

from gyresweep_solver.contract.bundles import Grid
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like


@inline
def _weights(q: Field, cell: Point) -> tuple[float, float, float, float]:
    """Return 24 times the coefficients that couple the faces of a cell.

    In order, they couple west and north (or east and south), west and south (or east and north), west and east, and
    south and north.
    """
    sw, se, nw, ne = q[cell], q[cell.east], q[cell.north], q[cell.north.east]
    rising, falling = sw + ne, nw + se
    return rising + rising + falling, falling + falling + rising, nw + ne - sw - se, nw + sw - ne - se


@inline
def arakawa_lamb_at_u(q: Field, hu: Field, hv: Field, grid: Grid, p: Point) -> float:
    east, west = _weights(q, p), _weights(q, p.west)
    across = east[0] * hv[p.north] + east[1] * hv[p] + west[1] * hv[p.north.west] + west[0] * hv[p.west]
    along = west[2] * hu[p.west] - east[2] * hu[p.east]
    return like(across, 1 / 24) * (across + grid.dy * grid.inv_dx * along)


@inline
def arakawa_lamb_at_v(q: Field, hu: Field, hv: Field, grid: Grid, p: Point) -> float:
    north, south = _weights(q, p), _weights(q, p.south)
    across = north[0] * hu[p.east] + north[1] * hu[p] + south[1] * hu[p.south.east] + south[0] * hu[p.south]
    along = south[3] * hv[p.south] - north[3] * hv[p.north]
    return like(across, 1 / 24) * (grid.dx * grid.inv_dy * along - across)

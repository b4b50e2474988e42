"""The advection of momentum by the transports, which a shoreline needs.

The gradient of kinetic energy would meet a face that stands still there, and the error would fall only as dx^0.4. In
this form it falls as dx. The form conserves momentum, so a bore has the right speed, and it conserves energy.
"""

from gyresweep_solver.basin.layered.bands import TINY, Band, LayerOnBand
from gyresweep_solver.basin.layered.thickness import mean_of
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like


@inline
def advection_of_u(band: Band, layer: LayerOnBand, u: Field, p: Point) -> float:
    """Return the acceleration by advection at a u face. Call it after `fill_transports_and_pressure`."""
    hu, hv, grid = layer.fields.hu, layer.fields.hv, band.grid
    along = _exchange(hu[p.west] + hu[p], hu[p] + hu[p.east], u[p.west], u[p], u[p.east], grid.inv_dx)
    across = _exchange(hv[p.west] + hv[p], hv[p.north.west] + hv[p.north], u[p.south], u[p], u[p.north], grid.inv_dy)
    return _acceleration(along, across, mean_of(layer.fields.h, p, p.west), band.dt)


@inline
def advection_of_v(band: Band, layer: LayerOnBand, v: Field, p: Point) -> float:
    """Return the same at a v face."""
    hu, hv, grid = layer.fields.hu, layer.fields.hv, band.grid
    along = _exchange(hv[p.south] + hv[p], hv[p] + hv[p.north], v[p.south], v[p], v[p.north], grid.inv_dy)
    across = _exchange(hu[p.south] + hu[p], hu[p.south.east] + hu[p.east], v[p.west], v[p], v[p.east], grid.inv_dx)
    return _acceleration(along, across, mean_of(layer.fields.h, p, p.south), band.dt)


@inline
def _exchange(
    low: float, high: float, behind: float, own: float, ahead: float, inverse_spacing: float
) -> tuple[float, float]:
    """Return the force, and the convergence of water, from twice the transports on the two sides of a face."""
    half = like(own, 0.5) * inverse_spacing
    return like(own, 0.5) * half * (low * (behind - own) + high * (own - ahead)), half * (low - high)


@inline
def _acceleration(along: tuple[float, float], across: tuple[float, float], h: float, dt: float) -> float:
    """Divide the force by the thickness, or by the water that arrives within a step if that is more."""
    return (along[0] + across[0]) / (max(h, dt * (along[1] + across[1])) + TINY)

"""The angular momentum of a basin about its middle, and the torques that change it."""

from typing import Any

import numpy as np

from gyresweep_solver.basin.description import Basin
from gyresweep_solver.basin.dynamics.equations import LayerTerms, forces_at_u, forces_at_v
from gyresweep_solver.basin.dynamics.inviscid import eta_tendency, inviscid_u_tendency, inviscid_v_tendency
from gyresweep_solver.basin.grid.mesh import Mesh
from gyresweep_solver.basin.grid.time_levels import TimeLevel
from gyresweep_solver.native.bundles import Bundle
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, points
from gyresweep_solver.native.lanes import masked
from gyresweep_solver.stencils import mean_at_u, mean_at_v, u_at_centre, v_at_centre

_SPIN, _WIND, _FRICTION, _DRAG, _INVISCID, _MOMENT, _MOMENT_TENDENCY, _BETA = range(8)


class LeverArms(Bundle):
    """The positions of cell centres, relative to the middle of the basin."""

    x: Field
    y: Field


def lever_arms_members(mesh: Mesh) -> dict[str, Any]:
    domain = mesh.basin.domain
    x, y = domain.coordinates("centre")
    return {"x": mesh.tiles(mesh.layout.pad(x - domain.lx / 2)), "y": mesh.tiles(mesh.layout.pad(y - domain.ly / 2))}


def torques_from(basin: Basin, sums: list[float]) -> dict[str, float]:
    """Return the angular momentum and the torques, from the sums of `sum_torques` over all bands.

    Advection and a uniform f only redistribute angular momentum. So the change by the inviscid terms, less the share of
    beta, is the torque of the pressure on walls, coasts and bed, as the grid applies it. A sum of the pressure gradient
    alone would miss the half cell next to each wall, which is most of a geostrophic flow's budget.
    """
    mass = basin.density * basin.domain.dx * basin.domain.dy
    half_f = 0.5 * (basin.f0 + basin.beta * basin.domain.ly / 2)
    return {
        "angular_momentum": mass * (sums[_SPIN] + half_f * sums[_MOMENT]),
        "wind_torque": mass * sums[_WIND],
        "friction_torque": mass * sums[_FRICTION],
        "drag_torque": mass * sums[_DRAG],
        "pressure_torque": mass * (sums[_INVISCID] + half_f * sums[_MOMENT_TENDENCY] + basin.beta * sums[_BETA]),
    }


@inline
def sum_torques(arms: LeverArms, terms: LayerTerms, level: TimeLevel) -> tuple[float, ...]:
    """Return the sums over one band. Call it after `fill_terms`."""
    grid, layer = terms.grid, terms.layer
    spin = wind = friction = drag = inviscid = moment = moment_tendency = beta = 0.0
    for p in points(grid):
        x, y = np.float64(arms.x[p]), np.float64(arms.y[p])
        wind_u, friction_u, drag_u = forces_at_u(terms, level, p)
        wind_v, friction_v, drag_v = forces_at_v(terms, level, p)
        wind += x * wind_v - y * wind_u
        friction += x * friction_v - y * friction_u
        drag += x * drag_v - y * drag_u
        spin += x * masked(terms.owned.v[p], layer.hv[p]) - y * masked(terms.owned.u[p], layer.hu[p])
    for p in points(grid):
        x, y, owned = np.float64(arms.x[p]), np.float64(arms.y[p]), terms.owned.centre[p]
        of_hu = mean_at_u(layer.h, p) * inviscid_u_tendency(layer, grid, p) + level.u[p] * _rise(terms, p, p.west)
        of_hv = mean_at_v(layer.h, p) * inviscid_v_tendency(layer, grid, p) + level.v[p] * _rise(terms, p, p.south)
        inviscid += x * masked(terms.owned.v[p], of_hv) - y * masked(terms.owned.u[p], of_hu)
        moment += masked(owned, level.eta[p]) * (x * x + y * y)
        moment_tendency += masked(owned, eta_tendency(layer, grid, p)) * (x * x + y * y)
        beta += masked(owned, y * (x * u_at_centre(layer.hu, p) + y * v_at_centre(layer.hv, p)))
    return spin, wind, friction, drag, inviscid, moment, moment_tendency, beta


@inline
def _rise(terms: LayerTerms, cell: Point, other: Point) -> float:
    """Return the tendency of the thickness that the equations use, at the face between two cells."""
    layer, grid = terms.layer, terms.grid
    return 0.5 * layer.nonlinear * (eta_tendency(layer, grid, cell) + eta_tendency(layer, grid, other))

"""The first half of a forward-backward step: the layer at the middle of the step, and the new surface."""

from gyresweep_solver.basin.dynamics.equations import LayerTerms
from gyresweep_solver.basin.dynamics.inviscid import (
    absolute_vorticity,
    correct_coast_corner,
    correct_coast_thickness,
    open_water_corner,
    set_corner,
)
from gyresweep_solver.basin.grid.time_levels import TimeLevel
from gyresweep_solver.basin.stepping.forward_backward.matrix_drag import (
    MatrixDrag,
)
from gyresweep_solver.basin.stepping.history import (
    History,
    middle_flow,
    middle_thickness,
)
from gyresweep_solver.basin.stepping.stepper import (
    SteppedBand,
)
from gyresweep_solver.native.bundles import Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, like, point_at, stride_range, strides
from gyresweep_solver.native.lanes import in_all_lanes, shifted_east, smallest_lane
from gyresweep_solver.stencils import mean_at_u, mean_at_v


class ExplicitBand(SteppedBand):
    """One band of a forward-backward step."""

    weights: Numbers
    matrix_drag: MatrixDrag
    # Scratch.
    middle_u: Field
    eta_beyond: Field  # the new surface next to the band, which its own band stores


@inline
def fill_margins(band: ExplicitBand, past: History, first_row: int, end_row: int) -> None:
    """Compute the thickness in rows beside the band, where plugins need it but not the other fields of the layer."""
    grid, layer = band.terms.grid, band.terms.layer
    for p in stride_range(grid.dx, first_row * grid._row, end_row * grid._row, grid._row):
        layer.h[p] = middle_thickness(past, layer, p)
    first_corners = max(first_row, 1 - layer.reach)
    for p in stride_range(grid.dx, first_corners * grid._row, end_row * grid._row, grid._row):
        layer.h_corner[p] = open_water_corner(layer.h, p)


@inline
def fill_transports(terms: LayerTerms, past: History) -> None:
    """Compute the volume transports at the middle of the step."""
    layer = terms.layer
    for p in strides(terms.grid, 1, 1):
        u, v = middle_flow(past, p)
        layer.hu[p], layer.hv[p] = mean_at_u(layer.h, p) * u, mean_at_v(layer.h, p) * v


@inline
def correct_coast(terms: LayerTerms, past: History) -> None:
    """Compute the coastal corners again, with the slip condition, at the middle of the step."""
    correct_coast_thickness(terms.layer, terms.grid)
    for n in range(terms.layer.vorticity_count):
        p = point_at(terms.layer.coast[n], terms.grid._row)
        u, v = middle_flow(past, p)
        correct_coast_corner(
            terms.layer, terms.grid, p, (u, middle_flow(past, p.south)[0], v, middle_flow(past, p.west)[1])
        )


@inline
def fill_layer_and_step_surface(band: ExplicitBand, past: History, new: TimeLevel) -> float:
    """Compute the layer at the middle of the step and, one row behind, the new surface. Returns its lowest value.

    The speed of a step is limited by the number of fields that pass through the cache. So this is a single loop, which
    keeps its latest results in registers. What the next row needs is stored as partial sums, in the fields that the
    next row completes.
    """
    grid, layer, dt, row = band.terms.grid, band.terms.layer, band.dt, band.terms.grid._row
    g, w, quarter = layer.gravity, band.weights, like(dt, 0.25) * layer.nonlinear
    of_new, of_now, of_before, of_earlier = like(g, g * w[3]), like(g, g * w[4]), like(g, g * w[5]), like(g, g * w[6])
    across, along = like(dt, 0.5) * dt * grid.inv_dx, like(dt, 0.5) * dt * grid.inv_dy
    last_h = last_v = last_hv = lowest = in_all_lanes(like(dt, 1.0))
    friction = band.terms.plugins.friction  # cleared in this loop, where a store costs no extra time
    first = -2 * row if layer.arakawa_lamb else -row  # that form needs the vorticity one row further south
    for p in stride_range(dt, first, first + row, row):
        band.middle_u[p], v = middle_flow(past, p)
        pressure = of_now * past.now.eta[p] + of_before * past.before.eta[p] + of_earlier * past.earlier.eta[p]
        band.eta_beyond[p] = past.now.eta[p] + along * (layer.h[p] + layer.h[p.south]) * v
        layer.bernoulli[p] = pressure + quarter * v * v
    for start in range(first + row, grid._count + row, row):
        eta_here = new.eta if 0 <= start < grid._count else band.eta_beyond
        eta_south, f = new.eta if start > 0 else band.eta_beyond, layer.f_corner[point_at(start, row)]
        for p in stride_range(dt, start, start + row, row):
            south, (u, v) = p.south, middle_flow(past, p)
            h, h_south = middle_thickness(past, layer, p), layer.h[south]
            h_west, h_south_west = shifted_east(last_h, h), layer.h[south.west]
            u_south, u_east = band.middle_u[south], band.middle_u[south.east]
            pair, pair_south = h + h_west, h_south + h_south_west
            hu_south, hv = pair_south * u_south, (h + h_south) * v  # these are twice the transports
            vorticity = absolute_vorticity(layer, grid, f, v - shifted_east(last_v, v), u - u_south)
            transports = pair * u + hu_south, hv + shifted_east(last_hv, hv)
            eta = eta_south[south] - along * hv - across * ((h_south + layer.h[south.east]) * u_east - hu_south)
            energy = quarter * v * v
            bernoulli = layer.bernoulli[south] + energy + of_new * eta + quarter * (u_south * u_south + u_east * u_east)
            now, before, earlier = past.now.eta[p], past.before.eta[p], past.earlier.eta[p]
            layer.bernoulli[p] = energy + of_now * now + of_before * before + of_earlier * earlier
            eta_here[p] = now + along * hv
            eta_south[south], layer.bernoulli[south], layer.h[p], band.middle_u[p] = eta, bernoulli, h, u
            set_corner(layer, p, 0.25 * (pair + pair_south), vorticity, transports)
            friction.u[p] = friction.v[p] = 0.0
            last_h, last_v, last_hv, lowest = h, v, hv, min(lowest, eta)
    return like(dt, smallest_lane(lowest))

"""The generalised forward-backward (AB3-AM4) step of Shchepetkin and McWilliams (2005, 2009).

Transports, advection and rotation use the state extrapolated to the middle of the step. The pressure gradient
uses a blend that includes the new surface. Friction is forward Euler, and drag is implicit in the velocity.
"""

import math
from typing import Any

import numpy as np

from gyresweep_solver.basin.dynamics.equations import BOUNDARY, KINETIC, Dynamics, Terms
from gyresweep_solver.basin.dynamics.instant import COMING_TIME, prepare_level
from gyresweep_solver.basin.dynamics.inviscid import (
    absolute_vorticity,
    add_inviscid_u,
    add_inviscid_v,
    mend_corner,
    mend_shore_thickness,
    open_water_corner,
    set_corner,
)
from gyresweep_solver.basin.dynamics.plugin_calls import call_plugins
from gyresweep_solver.basin.dynamics.tendencies import Powers, leave_powers, no_powers
from gyresweep_solver.basin.dynamics.transports import keep_transports
from gyresweep_solver.basin.forcing.wind import fill_wind
from gyresweep_solver.basin.grid.levels import Level, wrap_level
from gyresweep_solver.basin.stepping.history import (
    History,
    ThreeLevels,
    history_of,
    middle_flow,
    middle_thickness,
    rotate,
)
from gyresweep_solver.basin.stepping.matrix_drag import (
    Pending,
    apply_drag,
    pending_members,
    step_without_drag,
    wrap_pending,
)
from gyresweep_solver.basin.stepping.open_cells import mend_forward_backward
from gyresweep_solver.basin.stepping.stepper import (
    HAS_VANISHED,
    Loop,
    SteppedBand,
    complete_step,
    has_vanished,
    integrate,
    start_of_step,
)
from gyresweep_solver.native.bundles import Numbers, Table
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, like, point_at, stride_range, strides
from gyresweep_solver.native.lanes import in_all_lanes, masked, shifted_east, smallest_lane
from gyresweep_solver.native.team import NO_PASS, Pass, run_pass, total
from gyresweep_solver.stencils import mean_at_u, mean_at_v

_BETA, _GAMMA, _EPSILON = 0.281105, 0.088, 0.013


class _Band(SteppedBand):
    weights: Numbers
    pending: Pending
    # Scratch.
    middle_u: Field
    eta_beyond: Field  # the new surface next to the band, which its own band stores


class _Loop(Loop):
    step: Pass
    drag: Pass  # only where drag is a matrix
    pending: Table[Pending]


class ForwardBackward(ThreeLevels):
    # Weights are (now, before, earlier) for the middle of the step, then (new, now, before, earlier) for pressure.
    # For waves, the two that start a run are Verlet's method.
    PREDICTOR = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0)
    CORRECTOR = (0.5, 0.5, 0.0, 0.5, 0.5, 0.0, 0.0)

    def __init__(self, dynamics: Dynamics) -> None:
        super().__init__(dynamics)
        mesh, pending = self.mesh, pending_members(self.mesh)
        self._weights = np.zeros(len(self.PREDICTOR))
        members = self.band_members | mesh.scratch("middle_u", "eta_beyond")
        members |= {"weights": self._weights, "pending": pending}
        step = mesh.over_bands(_step_band, _Band, members).members
        drag = mesh.over_bands(_drag_band, _Band, members).members if pending["wanted"] else NO_PASS
        self.compile_loop(_advance, _Loop, {"step": step, "drag": drag, "pending": mesh.table(Pending, pending)})

    def weights(self, share: float) -> tuple[float, ...]:
        beta, gamma, epsilon = _BETA * share, _GAMMA * share, _EPSILON * share
        new = 0.5 + (gamma + 2 * epsilon) / share
        middle = (1 + share / 2 + beta, -share / 2 - 2 * beta, beta)
        return (*middle, new, 1 - new - gamma - epsilon, gamma, epsilon)

    def respace(self, ratio: float) -> bool:
        now, before, earlier, _ = (self.levels[slot] for slot in self.slots)
        for a, b, c in zip(now, before, earlier, strict=True):
            # The parabola through the three levels, read at the new spacing.
            slope, curvature = a - b, (a - b) - (b - c)
            b[:] = a - ratio * slope + 0.5 * ratio * (ratio - 1) * curvature
            c[:] = a - 2 * ratio * slope + ratio * (2 * ratio - 1) * curvature
        return True

    def set_weights(self, weights: tuple[float, ...], share: float) -> None:
        self._weights[:] = weights


def _advance(loops: Any, halo_copies: Any, steps: int, integrals: Any) -> int:
    """If a step goes wrong, stop with its result in the `new` slot."""
    loop = loops[0]
    for step in range(steps):
        start = start_of_step(loop)
        loop.instant.numbers[COMING_TIME] = start + loop.dt[0]
        prepare_level(loop.instant, start, start + loop.dt[0] / 2, loop.slots[0])
        run_pass(loop.step)
        if loop.drag.count:
            wrap_pending(loop.pending[0], halo_copies)
            run_pass(loop.drag)
            integrals[BOUNDARY] += loop.dt[0] * total(loop.step, BOUNDARY)
        integrate(integrals, loop.drag if loop.drag.count else loop.step, loop.dt[0])
        # A NaN or an infinity anywhere in the new velocity ends up in the kinetic energy.
        if total(loop.step, HAS_VANISHED) or not math.isfinite(integrals[KINETIC]):
            return step
        wrap_level(loop.levels[loop.slots[3]], halo_copies)
        rotate(loop.slots)
        complete_step(loop)
    return steps


def _step_band(bands: Any, n: int, sums: Numbers) -> None:
    band = bands[n]
    terms, past, new = band.terms, history_of(band, band.weights), band.terms.levels[band.slots[3]]
    _fill_margins(band, past, -terms.layer.reach - 1, 0)
    lowest = _fill_layer_and_step_surface(band, past, new)
    work, lowest_open = mend_forward_backward(terms, past, (new.eta, band.eta_beyond), band.weights[3], band.dt)
    sums[BOUNDARY], lowest = work / band.dt, min(lowest, like(lowest, lowest_open))
    height = terms.grid._count // terms.grid._row
    _fill_margins(band, past, height + 1, height + terms.layer.reach)
    if terms.layer.arakawa_lamb or band.transports.wanted:
        _fill_transports(terms, past)
    _mend_shore(terms, past)
    sums[HAS_VANISHED] = 1.0 * has_vanished(band, new.eta, lowest)
    keep_transports(band.transports, terms.layer, terms.grid, 1.0, True)
    fill_wind(terms.wind, terms.grid, terms.layer.h)
    call_plugins(terms.plugins, past.now.state, band.dt)
    if band.pending.wanted:
        step_without_drag(band.pending, terms, past.now, band.dt)
    else:
        _leave_means(sums, _momentum(terms, past, new, band.dt), 0.25)


def _drag_band(bands: Any, n: int, sums: Numbers) -> None:
    band = bands[n]
    now, new = band.terms.levels[band.slots[0]], band.terms.levels[band.slots[3]]
    _leave_means(sums, apply_drag(band.pending, band.terms, now, new, band.dt), 0.5)


@inline
def _leave_means(sums: Numbers, doubled: Powers, share: float) -> None:
    """`doubled` were taken with the sum of the old and the new velocity, and `share` makes means of the last two."""
    leave_powers(sums, (0.5 * doubled[0], 0.5 * doubled[1], share * doubled[2], 0.5 * share * doubled[3]))


@inline
def _fill_margins(band: _Band, past: History, first_row: int, end_row: int) -> None:
    """The thickness, which plugins need further out than the rest of the layer."""
    grid, layer = band.terms.grid, band.terms.layer
    for p in stride_range(grid.dx, first_row * grid._row, end_row * grid._row, grid._row):
        layer.h[p] = middle_thickness(past, layer, p)
    first_corners = max(first_row, 1 - layer.reach)
    for p in stride_range(grid.dx, first_corners * grid._row, end_row * grid._row, grid._row):
        layer.h_corner[p] = open_water_corner(layer.h, p)


@inline
def _fill_transports(terms: Terms, past: History) -> None:
    layer = terms.layer
    for p in strides(terms.grid, 1, 1):
        u, v = middle_flow(past, p)
        layer.hu[p], layer.hv[p] = mean_at_u(layer.h, p) * u, mean_at_v(layer.h, p) * v


@inline
def _mend_shore(terms: Terms, past: History) -> None:
    mend_shore_thickness(terms.layer, terms.grid)
    for n in range(terms.layer.turning_count):
        p = point_at(terms.layer.shore[n], terms.grid._row)
        u, v = middle_flow(past, p)
        mend_corner(terms.layer, terms.grid, p, (u, middle_flow(past, p.south)[0], v, middle_flow(past, p.west)[1]))


@inline
def _fill_layer_and_step_surface(band: _Band, past: History, new: Level) -> float:
    """The layer at the middle of the step, and one row behind it the new surface. Returns the lowest of that.

    A step is bound by the number of fields that pass through the cache. So this is one loop, which keeps in registers
    what it has just found, and leaves what the next row needs as partial sums in the fields that that row completes.
    """
    grid, layer, dt, row = band.terms.grid, band.terms.layer, band.dt, band.terms.grid._row
    g, w, quarter = layer.gravity, band.weights, like(dt, 0.25) * layer.nonlinear
    of_new, of_now, of_before, of_earlier = like(g, g * w[3]), like(g, g * w[4]), like(g, g * w[5]), like(g, g * w[6])
    across, along = like(dt, 0.5) * dt * grid.inv_dx, like(dt, 0.5) * dt * grid.inv_dy
    last_h = last_v = last_hv = lowest = in_all_lanes(like(dt, 1.0))
    friction = band.terms.plugins.friction  # cleared here, where stores are to spare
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


@inline
def _step_face(
    owned: float, old: float, h: float, free: float, forces: Any, rate: float, dt: float, sums: Powers
) -> tuple[float, Powers]:
    """The new velocity at one face, and `sums` plus the work that each force did on twice the mean velocity.

    `free` is the new velocity if there were no such forces. `h` and `rate` are sums over the two cells, not means,
    which spares this loop two products.
    """
    wind, friction = forces
    friction = masked(owned, friction)
    new = masked(owned, (h * free + (dt + dt) * (wind + friction)) / (h + dt * rate))
    both = owned * old + new
    drag = masked(owned, rate * new)
    return new, (sums[0] + wind * both, sums[1] + friction * both, sums[2] - drag * both, sums[3] + h * both * both)


@inline
def _momentum(terms: Terms, past: History, new: Level, dt: float) -> Powers:
    grid, layer, friction, now = terms.grid, terms.layer, terms.plugins.friction, past.now
    sums = no_powers(grid)
    for p in strides(grid, 0, 0):
        h, rate = layer.h[p], terms.plugins.drag.rate[p]
        forces, free = (terms.wind.u[p], friction.u[p]), add_inviscid_u(now.u[p], dt, layer, grid, p)
        h_u, rate_u = h + layer.h[p.west], rate + terms.plugins.drag.rate[p.west]
        u, sums = _step_face(terms.owned.u[p], now.u[p], h_u, free, forces, rate_u, dt, sums)
        forces, free = (terms.wind.v[p], friction.v[p]), add_inviscid_v(now.v[p], dt, layer, grid, p)
        h_v, rate_v = h + layer.h[p.south], rate + terms.plugins.drag.rate[p.south]
        new.v[p], sums = _step_face(terms.owned.v[p], now.v[p], h_v, free, forces, rate_v, dt, sums)
        new.u[p] = u
    return sums

"""The AI2*-AB3 step of Durran and Blossey (2012), whose length gravity waves do not limit.

With L the linear wave terms, -g grad(eta) and -div(depth u), and F all the others:

    (q+ - q) / dt = F((23 q - 16 q- + 5 q--) / 12) + L(5/4 q+ - q + 3/4 q-)

They extrapolate F itself. Extrapolating its argument is the same where F is linear, and second order like the rest
where it is not; and each plugin is called once, on a state at the middle of the step.

With the trend s = q - q-, L acts on q + s/2 + theta (q+ - q - s), and theta is 5/4. The surface's departure from its
trend solves a Helmholtz problem. The new surface is then taken from the transports, so volume is conserved to rounding.
A partial step raises theta so that theta dt, and with it the matrix, stays as it is.
"""

import math
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.dynamics.equations import BOUNDARY, KINETIC, WAVE_DAMPING, Dynamics, fill_plugins
from gyresweep_solver.basin.dynamics.instant import COMING_TIME, Task, prepare
from gyresweep_solver.basin.dynamics.inviscid import fill_from_thickness
from gyresweep_solver.basin.dynamics.tendencies import store_powers, u_tendency, v_tendency, zero_powers
from gyresweep_solver.basin.grid.layout import SPARE_ROWS
from gyresweep_solver.basin.grid.mesh import wrap
from gyresweep_solver.basin.grid.time_levels import TimeLevel, wrap_level
from gyresweep_solver.basin.stepping.clock import Clock
from gyresweep_solver.basin.stepping.history import (
    History,
    ThreeLevelStepper,
    history_of,
    middle_flow,
    middle_thickness,
    rotate,
)
from gyresweep_solver.basin.stepping.open_cells import correct_implicit, set_implicit_source
from gyresweep_solver.basin.stepping.semi_implicit.helmholtz.flat import FlatSolver
from gyresweep_solver.basin.stepping.semi_implicit.helmholtz.solver import HelmholtzSolver, is_flat_rectangle
from gyresweep_solver.basin.stepping.stepper import (
    DRAG_RATE,
    HAS_VANISHED,
    OSCILLATION,
    Loop,
    SteppedBand,
    complete_step,
    has_vanished,
    integrate,
    is_finite,
    start_of_step,
)
from gyresweep_solver.native.bundles import Numbers
from gyresweep_solver.native.compiler import call_task
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, like, strides
from gyresweep_solver.native.lanes import in_all_lanes, largest_lane, masked, smallest_lane, sum_of_lanes
from gyresweep_solver.native.team import Pass, largest, run_pass, total
from gyresweep_solver.stencils import ddx_at_u, ddy_at_v, divergence_at_centre

_IMPLICIT = 1.25
TREND, THETA = 3, 4  # indices into the weights, after those of the middle of the step


class _Band(SteppedBand):
    """One band of a semi-implicit step."""

    weights: Numbers
    depth_u: Field  # zero on dry faces
    depth_v: Field
    departure: Field  # of the new surface from its trend
    middle: TimeLevel  # scratch; its eta is the part of the surface whose pressure is explicit


class _Loop(Loop):
    """The arguments of the semi-implicit loop."""

    predict: Pass
    continuity: Pass
    solver: Task
    weights: Numbers
    correct: Pass
    transport_u: Field
    transport_v: Field
    departure: Field
    peaks: Numbers
    ceilings: Numbers


class SemiImplicitStepper(ThreeLevelStepper):
    """The compiled semi-implicit step.

    `peaks` holds the fastest rates that the steps have met: |f| + |u|/dx + |v|/dy, and the rate of drag. A step is
    refused if these rates would pass `ceilings`. Partial steps neither change `peaks` nor are refused.
    """

    PREDICTOR = (1.0, 0.0, 0.0, 0.0)
    CORRECTOR = (0.5, 0.5, 0.0, -1.0)

    def __init__(self, dynamics: Dynamics) -> None:
        mesh, self.step_weights, self._prepared_dt = dynamics.mesh, np.zeros(5), math.nan
        self.peaks, self.ceilings = np.zeros(2), np.full(2, math.inf)
        self.departure = mesh.layout.allocate()
        self._solver: HelmholtzSolver
        if is_flat_rectangle(mesh.basin):
            self._solver = FlatSolver(mesh, self.departure)
        else:
            # Imported here, since SciPy is slow to import.
            from gyresweep_solver.basin.stepping.semi_implicit.helmholtz.factorised import FactorisedSolver

            self._solver = FactorisedSolver(mesh, self.departure, dynamics.open_boundaries.cells)
        super().__init__(dynamics)

    def compile(self, dynamics: Dynamics) -> None:
        mesh = self.mesh
        depth_u, depth_v = map(mesh.tiles, mesh.geometry.face_depths())
        members = self.members_of_one_layer(dynamics, needs_transports=True) | {"depth_u": depth_u, "depth_v": depth_v}
        members |= {"weights": self.step_weights, "departure": mesh.views(self.departure)}
        members["middle"] = dynamics.layers[0].level_members(mesh.scratch("eta", "u", "v"))
        kernels = {"predict": _predict, "continuity": _continuity, "correct": _correct}
        loop = self.solver_members() | {"weights": self.step_weights}
        loop |= {name: mesh.over_bands(kernel, _Band, members).members for name, kernel in kernels.items()}
        loop |= {f"transport_{name}": self.transports[0].whole[f"h{name}"][SPARE_ROWS:] for name in "uv"}
        self.compile_loop(_advance, _Loop, loop)

    def solver_members(self) -> dict[str, Any]:
        """Return the members of the loop that serve the Helmholtz problem and the control of the step."""
        members = {"solver": self._solver.members, "departure": self.departure[SPARE_ROWS:]}
        return members | {"peaks": self.peaks, "ceilings": self.ceilings}

    def weights(self, share: float) -> tuple[float, ...]:
        curvature = share / 4 + share**2 / 6
        return 1 + share / 2 + curvature, -share / 2 - 2 * curvature, curvature, share

    def is_prepared_for(self, dt: float) -> bool:
        return dt == self._prepared_dt

    def prepare(self, dt: float) -> None:
        self._solver.prepare((_IMPLICIT * dt) ** 2 * self.mesh.basin.surface_gravity)
        self._prepared_dt = dt

    def set_weights(self, weights: tuple[float, ...], share: float) -> None:
        self.step_weights[:] = *weights, _IMPLICIT / share

    def next_step_succeeds(self, clock: Clock) -> bool:
        """Try the next step, and return whether it succeeds. If it fails, `peaks` keeps the rates that it met."""
        peaks = self.peaks.copy()
        if succeeds := super().partial_step(clock, 1.0, np.zeros(self.integral_count)):
            self.peaks[:] = peaks
        return succeeds

    def partial_step(self, clock: Clock, share: float, integrals: Array) -> bool:
        kept = self.peaks.copy(), self.ceilings.copy()
        self.ceilings[:] = math.inf
        try:
            return super().partial_step(clock, share, integrals)
        finally:
            self.peaks[:], self.ceilings[:] = kept


def _advance(loops: Any, halo_copies: Any, steps: int, integrals: Any) -> int:
    """Take steps until one fails, and return the number that succeeded.

    The result of a failed step is left in the `new` slot, and is not added to `integrals`.
    """
    loop = loops[0]
    for step in range(steps):
        middle = start_of_step(loop) + loop.dt[0] / 2
        loop.instant.numbers[COMING_TIME] = start_of_step(loop) + loop.dt[0]
        prepare(loop.instant, middle, middle, loop.slots, loop.weights)
        run_pass(loop.predict)
        oscillation, drag = largest(loop.predict, OSCILLATION), largest(loop.predict, DRAG_RATE)
        loop.peaks[0], loop.peaks[1] = max(loop.peaks[0], oscillation), max(loop.peaks[1], drag)
        wrap(loop.transport_u, halo_copies)
        wrap(loop.transport_v, halo_copies)
        run_pass(loop.continuity)
        call_task(loop.solver.kernel, loop.solver.rows, 0, 0)
        wrap(loop.departure, halo_copies)
        run_pass(loop.correct)
        # A NaN or an infinity anywhere in the new state ends up in the damping.
        is_sound = is_finite(total(loop.predict, KINETIC) + total(loop.correct, WAVE_DAMPING))
        if total(loop.correct, HAS_VANISHED) or not is_sound:
            return step
        if oscillation > loop.ceilings[0] or drag > loop.ceilings[1]:
            return step
        integrate(integrals, loop.predict, loop.dt[0])
        integrals[WAVE_DAMPING] += total(loop.correct, WAVE_DAMPING)
        integrals[BOUNDARY] += total(loop.correct, BOUNDARY)
        wrap_level(loop.levels[loop.slots[3]], halo_copies)
        rotate(loop.slots)
        complete_step(loop)
    return steps


def _predict(bands: Any, n: int, sums: Numbers) -> None:
    """Compute the new velocity and the transports, as they would be if the surface followed its trend."""
    band = bands[n]
    terms, middle, past = band.terms, band.middle, history_of(band, band.weights)
    grid, layer, now, new = terms.grid, terms.layer, past.now, terms.levels[band.slots[3]]
    trend, theta, dt = like(band.dt, band.weights[TREND]), like(band.dt, band.weights[THETA]), band.dt
    _fill_middle(band, past, trend)
    fill_from_thickness(layer, grid, middle)
    fill_plugins(terms, middle)
    powers = zero_powers(grid)
    oscillation = drag = in_all_lanes(like(dt, 0.0))
    lag = (like(dt, 0.5) - theta) * trend
    for p in strides(grid, 0, 0):
        rate_u, powers = u_tendency(terms, middle, p, powers)
        rate_v, powers = v_tendency(terms, middle, p, powers)
        u, v, middle_u, middle_v = now.u[p], now.v[p], middle.u[p], middle.v[p]
        beyond_u = u - middle_u + lag * (u - past.before.u[p]) + theta * dt * rate_u
        beyond_v = v - middle_v + lag * (v - past.before.v[p]) + theta * dt * rate_v
        band.transports.hu[p] = layer.hu[p] + band.depth_u[p] * beyond_u
        band.transports.hv[p] = layer.hv[p] + band.depth_v[p] * beyond_v
        new.u[p], new.v[p] = u + dt * rate_u, v + dt * rate_v
        carried = layer.nonlinear * grid.inv_dx * abs(middle_u) + layer.nonlinear * grid.inv_dy * abs(middle_v)
        oscillation = max(oscillation, masked(terms.owned.centre[p], carried + abs(layer.f_corner[p])))
        drag = max(drag, masked(terms.owned.centre[p], terms.plugins.drag.rate[p] / layer.h[p]))
    store_powers(sums, powers)
    sums[OSCILLATION], sums[DRAG_RATE] = largest_lane(oscillation), largest_lane(drag)


@inline
def _fill_middle(band: _Band, past: History, trend: float) -> None:
    """Extrapolate the state to the middle of the step."""
    layer, middle = band.terms.layer, band.middle
    for p in strides(band.terms.grid, layer.reach + 1, layer.reach + 1):
        (u, v), h, eta = middle_flow(past, p), middle_thickness(past, layer, p), past.now.eta[p]
        middle.eta[p] = eta + like(trend, 0.5) * trend * (eta - past.before.eta[p])
        layer.h[p], middle.u[p], middle.v[p] = h, u, v


def _continuity(bands: Any, n: int, unused_sums: Numbers) -> None:
    """Compute the surface that the predicted transports give, and the right-hand side of the Helmholtz problem."""
    band = bands[n]
    terms, past, new = band.terms, history_of(band, band.weights), band.terms.levels[band.slots[3]]
    trend = like(band.dt, band.weights[TREND])
    for p in strides(terms.grid, 0, 0):
        eta, fall = (
            past.now.eta[p],
            band.dt * divergence_at_centre(band.transports.hu, band.transports.hv, terms.grid, p),
        )
        band.departure[p] = masked(terms.owned.centre[p], trend * (past.before.eta[p] - eta) - fall)
        new.eta[p] = eta - fall
    set_implicit_source(terms, past, new, band.departure, trend, band.dt)


def _correct(bands: Any, n: int, sums: Numbers) -> None:
    """Correct the new state for the departure of the surface from its trend, and sum the energy that the step loses.

    L conserves the energy of the state that it acts on. That lies (theta - 1/2) (q+ - q - s) beyond the mean of q and
    q+, so the step loses the product of this and q+ - q.
    """
    band = bands[n]
    terms, past, new = band.terms, history_of(band, band.weights), band.terms.levels[band.slots[3]]
    grid, layer, owned, now, before = terms.grid, terms.layer, terms.owned, past.now, past.before
    trend, theta, departure = like(band.dt, band.weights[TREND]), like(band.dt, band.weights[THETA]), band.departure
    push = theta * band.dt * layer.gravity
    loss = lowest = in_all_lanes(like(theta, 0.0))
    for p in strides(grid, 0, 0):
        slope_u, slope_v = ddx_at_u(departure, grid, p), ddy_at_v(departure, grid, p)
        west, south = band.depth_u[p] * slope_u, band.depth_v[p] * slope_v
        east = band.depth_u[p.east] * ddx_at_u(departure, grid, p.east)
        north = band.depth_v[p.north] * ddy_at_v(departure, grid, p.north)
        rise = theta * band.dt * push * ((east - west) * grid.inv_dx + (north - south) * grid.inv_dy)
        eta = masked(owned.centre[p], new.eta[p] + rise)
        u, v = masked(owned.u[p], new.u[p] - push * slope_u), masked(owned.v[p], new.v[p] - push * slope_v)
        level = layer.nonlinear * eta
        loss += masked(owned.centre[p], layer.gravity * energy_loss(eta, now.eta[p], before.eta[p], trend))
        loss += masked(owned.u[p], (band.depth_u[p] + level) * energy_loss(u, now.u[p], before.u[p], trend))
        loss += masked(owned.v[p], (band.depth_v[p] + level) * energy_loss(v, now.v[p], before.v[p], trend))
        new.eta[p], new.u[p], new.v[p], lowest = eta, u, v, min(lowest, eta)
        if band.transports.wanted:
            band.transports.hu[p] -= theta * push * west
            band.transports.hv[p] -= theta * push * south
    sums[BOUNDARY], open_loss, lowest_open = correct_implicit(terms, past, new, departure, trend, theta)
    sums[WAVE_DAMPING] = (0.5 - theta) * (sum_of_lanes(loss) + open_loss)
    sums[HAS_VANISHED] = 1.0 * has_vanished(band, new.eta, min(smallest_lane(lowest), like(theta, lowest_open)))


@inline
def energy_loss(new: float, now: float, before: float, trend: float) -> float:
    """Return a variable's change times its departure from its trend, to which the energy lost is proportional."""
    change = new - now
    return change * (change - trend * (now - before))

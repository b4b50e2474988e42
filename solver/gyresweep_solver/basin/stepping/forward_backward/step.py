"""The generalised forward-backward (AB3-AM4) step of Shchepetkin and McWilliams (2005, 2009).

Transports, advection and rotation use the state extrapolated to the middle of the step. The pressure gradient
uses a weighted mean that includes the new surface. Friction is forward Euler, and drag is implicit in the velocity.
"""

from typing import Any

import numpy as np

from gyresweep_solver.basin.dynamics.equations import BOUNDARY, KINETIC, Dynamics, LayerTerms
from gyresweep_solver.basin.dynamics.instant import COMING_TIME, prepare_level
from gyresweep_solver.basin.dynamics.inviscid import (
    add_inviscid_u,
    add_inviscid_v,
)
from gyresweep_solver.basin.dynamics.plugin_calls import call_plugins
from gyresweep_solver.basin.dynamics.tendencies import Powers, store_powers, zero_powers
from gyresweep_solver.basin.dynamics.transports import keep_transports
from gyresweep_solver.basin.forcing.wind import fill_wind
from gyresweep_solver.basin.grid.time_levels import TimeLevel, wrap_level
from gyresweep_solver.basin.stepping.forward_backward.continuity import (
    ExplicitBand,
    correct_coast,
    fill_layer_and_step_surface,
    fill_margins,
    fill_transports,
)
from gyresweep_solver.basin.stepping.forward_backward.matrix_drag import (
    MatrixDrag,
    apply_drag,
    matrix_drag_members,
    step_without_drag,
    wrap_matrix_drag,
)
from gyresweep_solver.basin.stepping.history import (
    History,
    ThreeLevelStepper,
    history_of,
    rotate,
)
from gyresweep_solver.basin.stepping.open_cells import correct_forward_backward
from gyresweep_solver.basin.stepping.stepper import (
    HAS_VANISHED,
    Loop,
    complete_step,
    has_vanished,
    integrate,
    is_finite,
    start_of_step,
)
from gyresweep_solver.native.bundles import BundleTable, Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import like, strides
from gyresweep_solver.native.lanes import masked
from gyresweep_solver.native.team import NO_PASS, Pass, run_pass, total

_BETA, _GAMMA, _EPSILON = 0.281105, 0.088, 0.013


class _Loop(Loop):
    """The arguments of the forward-backward loop."""

    step: Pass
    drag: Pass  # only where drag is a matrix
    matrix_drag: BundleTable[MatrixDrag]


class ForwardBackwardStepper(ThreeLevelStepper):
    """The compiled forward-backward step."""

    # Weights are (now, before, earlier) for the middle of the step, then (new, now, before, earlier) for pressure.
    # For waves, the two that start a run are Verlet's method.
    PREDICTOR = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0)
    CORRECTOR = (0.5, 0.5, 0.0, 0.5, 0.5, 0.0, 0.0)

    def __init__(self, dynamics: Dynamics) -> None:
        self.step_weights = np.zeros(len(self.PREDICTOR))
        super().__init__(dynamics)

    def compile(self, dynamics: Dynamics) -> None:
        mesh, matrix_drag = self.mesh, matrix_drag_members(self.mesh)
        members = self.members_of_one_layer(dynamics) | mesh.scratch("middle_u", "eta_beyond")
        members |= {"weights": self.step_weights, "matrix_drag": matrix_drag}
        step = mesh.over_bands(_step_band, ExplicitBand, members).members
        drag = mesh.over_bands(_drag_band, ExplicitBand, members).members if matrix_drag["wanted"] else NO_PASS
        self.compile_loop(
            _advance, _Loop, {"step": step, "drag": drag, "matrix_drag": mesh.table(MatrixDrag, matrix_drag)}
        )

    def weights(self, share: float) -> tuple[float, ...]:
        beta, gamma, epsilon = _BETA * share, _GAMMA * share, _EPSILON * share
        new = 0.5 + (gamma + 2 * epsilon) / share
        middle = (1 + share / 2 + beta, -share / 2 - 2 * beta, beta)
        return (*middle, new, 1 - new - gamma - epsilon, gamma, epsilon)

    def resample_history(self, ratio: float) -> bool:
        for levels in self.levels:
            now, before, earlier, _ = (levels[slot] for slot in self.slots)
            for a, b, c in zip(now, before, earlier, strict=True):
                # The parabola through the three levels, read at the new spacing.
                slope, curvature = a - b, (a - b) - (b - c)
                b[:] = a - ratio * slope + 0.5 * ratio * (ratio - 1) * curvature
                c[:] = a - 2 * ratio * slope + ratio * (2 * ratio - 1) * curvature
        return True

    def set_weights(self, weights: tuple[float, ...], share: float) -> None:
        self.step_weights[:] = weights


def _advance(loops: Any, halo_copies: Any, steps: int, integrals: Any) -> int:
    """Take steps until one fails, whose result is left in the `new` slot. Returns the number that succeeded."""
    loop = loops[0]
    for step in range(steps):
        start = start_of_step(loop)
        loop.instant.numbers[COMING_TIME] = start + loop.dt[0]
        prepare_level(loop.instant, start, start + loop.dt[0] / 2, loop.slots[0])
        run_pass(loop.step)
        if loop.drag.count:
            wrap_matrix_drag(loop.matrix_drag[0], halo_copies)
            run_pass(loop.drag)
            integrals[BOUNDARY] += loop.dt[0] * total(loop.step, BOUNDARY)
        integrate(integrals, loop.drag if loop.drag.count else loop.step, loop.dt[0])
        # A NaN or an infinity anywhere in the new velocity ends up in the kinetic energy.
        if total(loop.step, HAS_VANISHED) or not is_finite(integrals[KINETIC]):
            return step
        wrap_level(loop.levels[loop.slots[3]], halo_copies)
        rotate(loop.slots)
        complete_step(loop)
    return steps


def _step_band(bands: Any, n: int, sums: Numbers) -> None:
    """Step one band: first the surface, and then the velocity."""
    band = bands[n]
    terms, past, new = band.terms, history_of(band, band.weights), band.terms.levels[band.slots[3]]
    fill_margins(band, past, -terms.layer.reach - 1, 0)
    lowest = fill_layer_and_step_surface(band, past, new)
    work, lowest_open = correct_forward_backward(terms, past, (new.eta, band.eta_beyond), band.weights[3], band.dt)
    sums[BOUNDARY], lowest = work / band.dt, min(lowest, like(lowest, lowest_open))
    height = terms.grid._count // terms.grid._row
    fill_margins(band, past, height + 1, height + terms.layer.reach)
    if terms.layer.arakawa_lamb or band.transports.wanted:
        fill_transports(terms, past)
    correct_coast(terms, past)
    sums[HAS_VANISHED] = 1.0 * has_vanished(band, new.eta, lowest)
    keep_transports(band.transports, terms.layer, terms.grid, 1.0, True)
    fill_wind(terms.wind, terms.grid, terms.layer.h)
    call_plugins(terms.plugins, past.now.state, band.dt)
    if band.matrix_drag.wanted:
        step_without_drag(band.matrix_drag, terms, past.now, band.dt)
    else:
        _store_means(sums, _momentum(terms, past, new, band.dt), 0.25)


def _drag_band(bands: Any, n: int, sums: Numbers) -> None:
    """Apply a matrix drag to one band, in the second pass of a step."""
    band = bands[n]
    now, new = band.terms.levels[band.slots[0]], band.terms.levels[band.slots[3]]
    _store_means(sums, apply_drag(band.matrix_drag, band.terms, now, new, band.dt), 0.5)


@inline
def _store_means(sums: Numbers, doubled: Powers, share: float) -> None:
    """Store the mean powers and kinetic energy of the step.

    `doubled` was computed with the sum of the old and the new velocity. `share` scales the drag and the energy.
    """
    store_powers(sums, (0.5 * doubled[0], 0.5 * doubled[1], share * doubled[2], 0.5 * share * doubled[3]))


@inline
def _step_face(
    owned: float, old: float, h: float, free: float, forces: Any, rate: float, dt: float, sums: Powers
) -> tuple[float, Powers]:
    """Return the new velocity at one face, and `sums` plus the work of each force on twice the mean velocity.

    `free` is the new velocity without these forces. `h` and `rate` are sums over the two cells, and not means, which
    saves two multiplications.
    """
    wind, friction = forces
    friction = masked(owned, friction)
    new = masked(owned, (h * free + (dt + dt) * (wind + friction)) / (h + dt * rate))
    both = owned * old + new
    drag = masked(owned, rate * new)
    return new, (sums[0] + wind * both, sums[1] + friction * both, sums[2] - drag * both, sums[3] + h * both * both)


@inline
def _momentum(terms: LayerTerms, past: History, new: TimeLevel, dt: float) -> Powers:
    """Compute the new velocity on one band, and return the sums for `_store_means`."""
    grid, layer, friction, now = terms.grid, terms.layer, terms.plugins.friction, past.now
    sums = zero_powers(grid)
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

"""What the steps of several layers share in all time schemes: their passes, and the sums of time levels."""

from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.dynamics.equations import BOUNDARY, DRAG, KINETIC, Dynamics
from gyresweep_solver.basin.grid.mesh import wrap
from gyresweep_solver.basin.grid.time_levels import wrap_level
from gyresweep_solver.basin.layered.bands import (
    AFRESH,
    DRAGGED,
    INTERFACE_FLUX,
    MIDDLE,
    NEW,
    NOW,
    PRESSURE,
    SEEN,
    TRANSPORT_SHARE,
    WEIGHT_COUNT,
    Band,
    LayerOnBand,
)
from gyresweep_solver.basin.layered.continuity import (
    COLUMN_HAS_VANISHED,
    fill_transports,
    not_below_empty,
    step_thickness,
)
from gyresweep_solver.basin.layered.equations import LayeredDynamics
from gyresweep_solver.basin.layered.interface_flux import add_interface_fluxes
from gyresweep_solver.basin.layered.momentum import step_velocity
from gyresweep_solver.basin.stepping.shore import Shore, accept_step, shore_members
from gyresweep_solver.basin.stepping.stepper import Loop, Stepper, is_finite, is_kept
from gyresweep_solver.native.bundles import Bundle, BundleTable, Integers, Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import like, strides
from gyresweep_solver.native.team import NO_PASS, Pass, run_pass, total

MIDDLE_SLOT = 4  # for the time schemes that keep four slots of their own


class _Combination(Bundle):
    """The arguments for setting one slot to a + first (b - c) + second (c - d), in every layer."""

    band: Band
    slots: Integers  # the result, and then a to d
    factors: Numbers


class LayeredLoop(Loop):
    """The arguments of the loop over the steps of several layers."""

    layers: BundleTable[LayerOnBand]  # whole, as the first band sees them
    roles: Integers
    weights: Numbers
    combined_slots: Integers
    factors: Numbers
    combine: Pass
    interface_flux: Pass  # only where there is one
    thickness: Pass


class ExplicitLoop(LayeredLoop):
    """The arguments of the loop of an explicit time scheme."""

    transports: Pass
    velocity: Pass
    shore: Shore


class LayeredPasses:
    """The passes that a stepper of several layers runs. `band` holds the members of a `Band`."""

    def __init__(self, stepper: Stepper, dynamics: Dynamics, keeps_gain: bool = False) -> None:
        assert isinstance(dynamics, LayeredDynamics)
        self._mesh, self._dynamics, stepper.transports = dynamics.mesh, dynamics, dynamics.moved
        self._shore_limit = stepper.shore_limit
        self.weights: Array = np.zeros(WEIGHT_COUNT)
        self.weights[[TRANSPORT_SHARE, AFRESH]] = 1.0
        self.band = dynamics.band_members(self.weights, stepper.dt, keeps_gain)

    def loop_members(self) -> dict[str, Any]:
        """Return the members of a `LayeredLoop`."""
        slots, factors, has_flux = np.zeros(5, dtype=np.int64), np.zeros(2), self._mesh.basin.interface_flux
        combination = {"band": self.band, "slots": slots, "factors": factors}
        return {
            "layers": self.band["layers"][0],
            "roles": self._dynamics.instant.roles,
            "weights": self.weights,
            "combined_slots": slots,
            "factors": factors,
            "combine": self._mesh.over_bands(_combine, _Combination, combination).members,
            "interface_flux": self._pass(add_interface_fluxes) if has_flux else NO_PASS,
            "thickness": self._pass(step_thickness),
        }

    def explicit_members(self) -> dict[str, Any]:
        """Return the members of an `ExplicitLoop`."""
        passes = {"transports": self._pass(fill_transports), "velocity": self._pass(step_velocity)}
        return self.loop_members() | passes | {"shore": shore_members(self._dynamics, self._shore_limit)}

    def _pass(self, kernel: Any) -> dict[str, Any]:
        return self._mesh.over_bands(kernel, Band, self.band).members


def _combine(rows: Any, n: int, unused_sums: Numbers) -> None:
    band, slots = rows[n].band, rows[n].slots
    first, second = like(band.dt, rows[n].factors[0]), like(band.dt, rows[n].factors[1])
    for number in range(len(band.layers)):
        layer = band.layers[number]
        levels = layer.levels
        result, a, b, c, d = levels[slots[0]], levels[slots[1]], levels[slots[2]], levels[slots[3]], levels[slots[4]]
        for p in strides(band.grid, 0, 0):
            eta = a.eta[p] + (first * (b.eta[p] - c.eta[p]) + second * (c.eta[p] - d.eta[p]))
            result.eta[p] = not_below_empty(band, layer, eta, p)
            result.u[p] = a.u[p] + (first * (b.u[p] - c.u[p]) + second * (c.u[p] - d.u[p]))
            result.v[p] = a.v[p] + (first * (b.v[p] - c.v[p]) + second * (c.v[p] - d.v[p]))


@inline
def combine(loop: LayeredLoop, halo_copies: Any, slots: Any, first: float, second: float) -> None:
    """Set the first of five `slots` to a + first (b - c) + second (c - d), where a to d are the other four."""
    for n in range(5):
        loop.combined_slots[n] = slots[n]
    loop.factors[0], loop.factors[1] = first, second
    run_pass(loop.combine)
    wrap_slot(loop, halo_copies, slots[0])


@inline
def extrapolate(loop: LayeredLoop, halo_copies: Any, weights: Numbers) -> None:
    """Compute the state at the middle of the step from the last three time levels, which have these weights."""
    now, before, earlier = loop.slots[0], loop.slots[1], loop.slots[2]
    combine(loop, halo_copies, (MIDDLE_SLOT, now, now, before, earlier), weights[0] - 1, -weights[2])


@inline
def set_roles(loop: LayeredLoop, now: int, middle: int, new: int, seen: tuple[int, int], pressure: Any) -> None:
    """Name the slots of a step. `seen` are those for the schemes and for the drag laws."""
    loop.roles[NOW], loop.roles[MIDDLE], loop.roles[NEW] = now, middle, new
    loop.roles[SEEN], loop.roles[DRAGGED] = seen
    for n in range(4):
        loop.roles[PRESSURE + n] = pressure[n]


@inline
def wrap_slot(loop: LayeredLoop, halo_copies: Any, slot: int) -> None:
    for n in range(len(loop.layers)):
        wrap_level(loop.layers[n].levels[slot], halo_copies)


@inline
def step_thicknesses(loop: LayeredLoop, halo_copies: Any) -> bool:
    """Compute the new thickness of every layer from its transports. Returns False if the whole column has vanished."""
    if loop.interface_flux.count:
        run_pass(loop.interface_flux)
    for n in range(len(loop.layers)):
        wrap(loop.layers[n].u.transport, halo_copies)
        wrap(loop.layers[n].v.transport, halo_copies)
    run_pass(loop.thickness)
    return not total(loop.thickness, COLUMN_HAS_VANISHED)


@inline
def step_explicitly(loop: ExplicitLoop, halo_copies: Any) -> bool:
    """Compute first the new thickness and then the new velocity of every layer. Returns whether that succeeded."""
    run_pass(loop.transports)
    has_water = step_thicknesses(loop, halo_copies)
    for n in range(len(loop.layers)):
        wrap(loop.layers[n].levels[loop.roles[NEW]].eta, halo_copies)
    run_pass(loop.velocity)
    return has_water and has_finite_sums(loop, loop.velocity)


@inline
def has_finite_sums(loop: LayeredLoop, velocity: Pass) -> bool:
    """Return whether the step is free of NaN and infinity, which would have reached one of these sums."""
    return is_finite(total(velocity, KINETIC) + total(velocity, DRAG) + total(loop.interface_flux, INTERFACE_FLUX))


@inline
def integrate_layers(loop: LayeredLoop, integrals: Any, velocity: Pass, dt: float) -> None:
    """Add `dt` times the powers and the kinetic energies of a step to the time integrals."""
    for index in range(len(integrals)):
        integrals[index] += dt * total(velocity, index)
    integrals[INTERFACE_FLUX] += dt * total(loop.interface_flux, INTERFACE_FLUX)
    integrals[BOUNDARY] += dt * total(loop.thickness, BOUNDARY)


@inline
def is_accepted(loop: ExplicitLoop, slot: int) -> bool:
    """Return whether the run may go on from the result of a step, which is in `slot`."""
    return not is_kept(loop) or accept_step(loop.shore, slot, loop.dt[0])

"""The compiled step of a water column: backward Euler for mixing and drag, and the trapezoidal rule for rotation.

Each step solves for the change, with the tendency on the right-hand side. A steady state is thus exact for any dt.
The pressure gradient is dW/dt + i f W for a current W, taken so that water far from the bed follows W exactly.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gyresweep_solver.column.bed import drag_stress
from gyresweep_solver.native.extending import inline


class MixingCoefficients(NamedTuple):
    """The coefficients of a water column's equations. Arrays on faces have nz + 1 entries, from the bed up."""

    thickness: Any
    conductance: Any  # of momentum, on faces
    shear_factor: Any  # on faces; times the difference in velocity, it gives the turbulent conductance
    tracer_conductance: Any  # (tracer, face)
    follows_momentum: Any  # (tracer, face): 1 where the conductance is that of momentum
    end_values: Any  # (tracer, 2): the fixed values at the bed and the surface
    f: float


@inline
def _solve_tridiagonal(storage: Any, coupling: Any, change: Any, spare: Any) -> None:
    """Solve (storage - d/dz coupling d/dz) x = change in place by Thomas's algorithm, with x zero beyond the ends."""
    below = coupling[0]
    for k in range(len(change)):
        # Written without subtraction, since storage may be tiny beside the coupling.
        own = storage[k] + below
        pivot = own + coupling[k + 1]
        spare[k] = coupling[k + 1] / pivot
        change[k] = (change[k] + (coupling[k] * change[k - 1] if k else 0.0)) / pivot
        below = own * spare[k]
    for k in range(len(change) - 2, -1, -1):
        change[k] += spare[k] * change[k + 1]


@inline
def fill_stress(
    mixing: MixingCoefficients, exchanges: Any, calls: Any, w: Any, stress: Any, slope: Any, conductance: Any
) -> None:
    """Set the stress over density, its slope against the velocity, and the conductance, below the surface."""
    nz = len(w)
    for k in range(1, nz):
        jump = w[k] - w[k - 1]
        turbulent = mixing.shear_factor[k] * math.sqrt(jump.real**2 + jump.imag**2)
        conductance[k] = mixing.conductance[k] + turbulent
        stress[k], slope[k] = conductance[k] * jump, conductance[k] + turbulent
    if len(calls):
        stress[0], slope[0] = drag_stress(exchanges[0], calls, w[0])
    else:
        stress[0], slope[0] = mixing.conductance[0] * w[0], mixing.conductance[0]


def advance(
    mixing: MixingCoefficients,
    exchanges: Any,
    calls: Any,
    w: Any,
    tracers: Any,
    forcing: Any,
    dt: float,
    rotation_weight: float,
    steps: int,
) -> tuple[int, complex, float]:
    """Step `w` and `tracers` in place. Return the number of good steps, the bed stress and the remaining net force.

    A row of `forcing` holds the current, and the wind stress over density. There is a row for the start of each step
    and one for the end of the last, or else a single row for all times.
    """
    nz, thickness = len(w), mixing.thickness
    stress, slope, conductance = np.zeros(nz + 1, w.dtype), np.zeros(nz + 1, w.dtype), mixing.conductance.copy()
    change, spare, storage = np.zeros_like(w), np.zeros_like(w), thickness * complex(1 / dt, rotation_weight * mixing.f)
    flux, coupling, real_storage = np.zeros(nz + 1), np.zeros(nz + 1), thickness / dt
    real_change, real_spare = np.zeros(nz), np.zeros(nz)
    for step in range(steps + 1):
        fill_stress(mixing, exchanges, calls, w, stress, slope, conductance)
        now, then = min(step, len(forcing) - 1), min(step + 1, len(forcing) - 1)
        current, stress[nz] = forcing[now, 0], 0.5 * (forcing[now, 1] + forcing[then, 1])
        imbalance = 0.0
        for k in range(nz):
            change[k] = stress[k + 1] - stress[k] - 1j * mixing.f * thickness[k] * (w[k] - current)
            imbalance += abs(change[k].real) + abs(change[k].imag)
        if step == steps or not math.isfinite(imbalance):
            break
        if forcing[then, 0] != current:
            for k in range(nz):
                change[k] += storage[k] * (forcing[then, 0] - current)
        _solve_tridiagonal(storage, slope, change, spare)
        w += change
        for n in range(len(tracers)):
            c = tracers[n]
            for k in range(nz + 1):
                coupling[k] = mixing.tracer_conductance[n, k] + mixing.follows_momentum[n, k] * conductance[k]
                above = c[k] if k < nz else mixing.end_values[n, 1]
                flux[k] = coupling[k] * (above - (c[k - 1] if k else mixing.end_values[n, 0]))
            for k in range(nz):
                real_change[k] = flux[k + 1] - flux[k]
            _solve_tridiagonal(real_storage, coupling, real_change, real_spare)
            c += real_change
    return step, stress[0], imbalance

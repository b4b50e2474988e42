"""The gyre's step as hard-wired numba loops over whole fields, with no plugins, diagnostics or choice of dt."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from array_step import MIDDLE, PRESSURE, setting
from gyre import CD, DEPTH, GRAVITY, VISCOSITY

_compiled = numba.njit(error_model="numpy", fastmath={"contract", "reassoc", "arcp", "nsz"})


@_compiled
def _step(now: Any, before: Any, earlier: Any, new: Any, work: Any, fixed: Any, row: int, dx: float, dt: float) -> None:
    """Fields are flat. Indices are unsigned, since a check for negative ones would stop vectorisation."""
    eta, u, v, h, u_mid, v_mid = now[0], now[1], now[2], work[0], work[1], work[2]
    hu, hv, q, bernoulli, tension, shear, drag = work[3], work[4], work[5], work[6], work[7], work[8], work[9]
    open_u, open_v, slip, f, wind = fixed[0], fixed[1], fixed[2], fixed[3], fixed[4]
    e, n, size, per_dx = np.uint64(1), np.uint64(row), np.uint64(eta.size), 1 / dx
    for k in range(3):
        middle, a, b, c, base = work[k], now[k], before[k], earlier[k], DEPTH * (k == 0)
        for p in range(size):
            middle[p] = base + MIDDLE[0] * a[p] + MIDDLE[1] * b[p] + MIDDLE[2] * c[p]
    for p in range(n + e, size):
        hu[p], hv[p] = 0.5 * (h[p] + h[p - e]) * u_mid[p], 0.5 * (h[p] + h[p - n]) * v_mid[p]
    for p in range(n + e, size):
        h_corner = 0.25 * (h[p] + h[p - e] + h[p - n] + h[p - n - e])
        q[p] = (f[p] + slip[p] * per_dx * (v_mid[p] - v_mid[p - e] - u_mid[p] + u_mid[p - n])) / h_corner
        shear[p] = VISCOSITY * per_dx * h_corner * slip[p] * (u[p] - u[p - n] + v[p] - v[p - e])
    new_eta, new_u, new_v, eta_before, eta_earlier = new[0], new[1], new[2], before[0], earlier[0]
    for p in range(n, size - n):
        new_eta[p] = level = eta[p] - dt * per_dx * (hu[p + e] - hu[p] + hv[p + n] - hv[p])
        level = PRESSURE[0] * level + PRESSURE[1] * eta[p] + PRESSURE[2] * eta_before[p] + PRESSURE[3] * eta_earlier[p]
        bernoulli[p] = GRAVITY * level + 0.25 * (u_mid[p] ** 2 + u_mid[p + e] ** 2 + v_mid[p] ** 2 + v_mid[p + n] ** 2)
    for p in range(n, size - n):
        tension[p] = VISCOSITY * per_dx * h[p] * (u[p + e] - u[p] - v[p + n] + v[p])
        drag[p] = CD * np.sqrt(0.5 * (u[p] ** 2 + u[p + e] ** 2 + v[p] ** 2 + v[p + n] ** 2))
    for p in range(n + e, size - n):
        turning = 0.25 * (q[p] * (hv[p] + hv[p - e]) + q[p + n] * (hv[p + n] + hv[p + n - e]))
        free, face = u[p] + dt * (turning - per_dx * (bernoulli[p] - bernoulli[p - e])), 0.5 * (h[p] + h[p - e])
        force = wind[p] + per_dx * (tension[p] - tension[p - e] + shear[p + n] - shear[p])
        new_u[p] = open_u[p] * (face * free + dt * force) / (face + 0.5 * dt * (drag[p] + drag[p - e]))
    for p in range(n + e, size - n):
        turning = 0.25 * (q[p] * (hu[p] + hu[p - n]) + q[p + e] * (hu[p + e] + hu[p + e - n]))
        free, face = v[p] - dt * (turning + per_dx * (bernoulli[p] - bernoulli[p - n])), 0.5 * (h[p] + h[p - n])
        force = per_dx * (shear[p + e] - shear[p] - tension[p] + tension[p - n])
        new_v[p] = open_v[p] * (face * free + dt * force) / (face + 0.5 * dt * (drag[p] + drag[p - n]))


def with_numba(cells: int) -> Callable[[int], np.ndarray]:
    """A function that takes so many steps from rest, and returns eta."""
    s, row = setting(cells), cells + 2
    fixed, work = np.stack(s[:5]).reshape(5, -1), np.zeros((10, row * row))

    def run(steps: int) -> np.ndarray:
        levels = list(np.zeros((4, 3, row * row)))
        for _ in range(steps):
            _step(*levels, work, fixed, row, s.dx, s.dt)
            levels.insert(0, levels.pop())
        return levels[0][0].reshape(row, row)[1:-1, 1:-1]

    return run

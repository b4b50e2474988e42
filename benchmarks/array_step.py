"""The gyre's step as whole-array expressions, the way one would first write it. NumPy runs it, and JAX compiles it.

Arrays are (n + 2, n + 2) with a dry rim; [j, i] is a cell, its west and south faces, and its south-west corner.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import gyre

# Of the AB3-AM4 step, newest first: for the middle of the step, and for the pressure.
MIDDLE, PRESSURE = (1.781105, -1.06221, 0.281105), (0.614, 0.285, 0.088, 0.013)


class Setting(NamedTuple):
    open_u: Any
    open_v: Any
    slip: Any
    f: Any
    wind: Any
    dx: float
    dt: float


def setting(cells: int) -> Setting:
    dx, wet = gyre.LENGTH / cells, np.pad(np.ones((cells, cells)), 1)
    open_u, open_v = wet * np.roll(wet, 1, 1), wet * np.roll(wet, 1, 0)
    y = np.broadcast_to((np.arange(cells + 2.0)[:, np.newaxis] - 1) * dx, wet.shape)
    wind = -gyre.WIND / gyre.DENSITY * np.cos(2 * np.pi * (y + dx / 2) / gyre.LENGTH)
    return Setting(
        open_u, open_v, 2 - open_u * np.roll(open_u, 1, 0), gyre.F0 + gyre.BETA * y, wind, dx, gyre.reference_dt(cells)
    )


def step(xp: Any, s: Setting, history: tuple[Any, ...]) -> tuple[Any, ...]:
    """`history` is three levels of (eta, u, v), newest first."""
    west, east = (lambda a: xp.roll(a, 1, 1)), (lambda a: xp.roll(a, -1, 1))
    south, north = (lambda a: xp.roll(a, 1, 0)), (lambda a: xp.roll(a, -1, 0))
    (eta, u, v), before, earlier = history
    eta_mid, u_mid, v_mid = (MIDDLE[0] * a + MIDDLE[1] * b + MIDDLE[2] * c for a, b, c in zip(*history, strict=True))
    h = gyre.DEPTH + eta_mid
    h_u, h_v = 0.5 * (h + west(h)), 0.5 * (h + south(h))
    h_corner, hu, hv = 0.5 * (h_u + south(h_u)), h_u * u_mid, h_v * v_mid
    q = (s.f + s.slip * (v_mid - west(v_mid) - u_mid + south(u_mid)) / s.dx) / h_corner
    new_eta = eta - s.dt / s.dx * (east(hu) - hu + north(hv) - hv)
    surface = PRESSURE[0] * new_eta + PRESSURE[1] * eta + PRESSURE[2] * before[0] + PRESSURE[3] * earlier[0]
    bernoulli = gyre.GRAVITY * surface + 0.25 * (u_mid**2 + east(u_mid) ** 2 + v_mid**2 + north(v_mid) ** 2)
    tension = gyre.VISCOSITY / s.dx * h * (east(u) - u - north(v) + v)
    shear = gyre.VISCOSITY / s.dx * h_corner * s.slip * (u - south(u) + v - west(v))
    drag = gyre.CD * xp.sqrt(0.5 * (u**2 + east(u) ** 2 + v**2 + north(v) ** 2))
    q_hv, q_hu = q * (hv + west(hv)), q * (hu + south(hu))
    u_star = u + s.dt * (0.25 * (q_hv + north(q_hv)) - (bernoulli - west(bernoulli)) / s.dx)
    v_star = v - s.dt * (0.25 * (q_hu + east(q_hu)) + (bernoulli - south(bernoulli)) / s.dx)
    force_u = s.wind + (tension - west(tension) + north(shear) - shear) / s.dx
    force_v = (east(shear) - shear - tension + south(tension)) / s.dx
    new_u = s.open_u * (h_u * u_star + s.dt * force_u) / (h_u + 0.5 * s.dt * (drag + west(drag)))
    new_v = s.open_v * (h_v * v_star + s.dt * force_v) / (h_v + 0.5 * s.dt * (drag + south(drag)))
    return (new_eta, new_u, new_v), history[0], before


def with_numpy(cells: int) -> Callable[[int], np.ndarray]:
    """A function that takes so many steps from rest, and returns eta."""
    s = setting(cells)

    def run(steps: int) -> np.ndarray:
        history = ((np.zeros_like(s.f),) * 3,) * 3
        for _ in range(steps):
            history = step(np, s, history)
        return history[0][0][1:-1, 1:-1]

    return run


def with_jax(cells: int) -> Callable[[int], np.ndarray]:
    import jax

    jax.config.update("jax_enable_x64", True)

    @jax.jit
    def loop(s: Setting, steps: int) -> Any:
        rest = ((jax.numpy.zeros_like(s.f),) * 3,) * 3
        return jax.lax.fori_loop(0, steps, lambda _, history: step(jax.numpy, s, history), rest)

    s = jax.device_put(setting(cells))
    return lambda steps: np.asarray(loop(s, steps)[0][0])[1:-1, 1:-1]

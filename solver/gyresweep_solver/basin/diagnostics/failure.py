"""Explain when, where and probably why a run failed."""

import numpy as np

from gyresweep_solver.basin.description import VANISHING_SHARE, Basin, Fields
from gyresweep_solver.basin.diagnostics.noise import grid_noise
from gyresweep_solver.runs import RunFailedError, describe_time

_NOISY = 0.2
_NOISE = "grid-scale noise grew; raise the viscosity, refine the grid or give a shorter time.dt"
_ABSURD_SPEED = 1e6
_NEARLY_BARE = 0.1  # of the depth; a flow over so thin a layer may break down before it has vanished


def explain(basin: Basin, time: float, last_good: Fields, bad: Fields, suspect: str | None) -> RunFailedError:
    """Return the error for a run whose state became `bad`. `suspect` is a cause for which the caller has evidence."""
    with np.errstate(all="ignore"):
        noisy = not grid_noise(basin, last_good) < _NOISY
        last_good, bad = _as_one_layer(last_good), _as_one_layer(bad)
        share = np.where(basin.wet, 1 + bad.eta / basin.depth, np.inf)
        not_finite = basin.wet & ~np.isfinite(bad.eta + bad.u[:, :-1] + bad.v[:-1])
        speed = np.abs(last_good.u[:, :-1]) + np.abs(last_good.v[:-1])
        if basin.has_forced_level:
            share = np.fmin(share, np.where(basin.wet, 1 + last_good.eta / basin.depth, np.inf))
    if basin.drying:
        share[:] = np.inf
    is_bare = basin.has_forced_level and bool(np.any(share < (_NEARLY_BARE if basin.nonlinear else VANISHING_SHARE)))
    vanished = is_bare or (basin.nonlinear and bool(np.any(share < VANISHING_SHARE)))
    offer_drying = "set layer.drying: true, or " if basin.nonlinear and not basin.interfaces else ""
    if vanished:
        symptom, cell = "the layer vanished", np.nanargmin(share)
    elif not_finite.any():
        symptom, cell = "the velocity became NaN or infinite", np.argmax(np.where(not_finite, speed, -1))
    else:
        symptom, cell = "the flow ran away", np.argmax(speed)
    if is_bare:
        depth = float(np.broadcast_to(basin.depth, share.shape).flat[cell])
        cause = (
            f"the tide laid the bed bare where it is {depth:.3g} m deep; "
            f"{offer_drying}raise layer.min_depth until the lowest tide leaves water there"
        )
        if suspect or noisy:
            cause += f". Or else {suspect or _NOISE}"
    elif suspect:
        cause = suspect
    elif not vanished and not_finite.any() and speed.max() < _ABSURD_SPEED:
        names = [term.name for term in basin.terms]
        cause = f"a plugin ({', '.join(names)}) returned NaN or infinity" if names else "the forcing overflows"
    elif noisy or not vanished:
        cause = _NOISE
    else:
        cause = f"the flow drained the layer; {offer_drying}raise layer.depth or layer.gravity, or weaken the forcing"
    j, i = (int(n) for n in np.unravel_index(cell, share.shape))
    place = f"x = {(i + 0.5) * basin.domain.dx:.6g} m, y = {(j + 0.5) * basin.domain.dy:.6g} m (cell i={i}, j={j})"
    return RunFailedError(f"{symptom} at {describe_time(time)}, {place}. Likely cause: {cause}.")


def _as_one_layer(state: Fields) -> Fields:
    """Return the surface, and the largest speed of any layer in each direction."""
    if state.eta.ndim == 2:
        return state
    return Fields(state.surface, np.abs(state.u).max(axis=0), np.abs(state.v).max(axis=0))

"""Check that a time scheme suits a basin, and suggest a faster one."""

import math
from collections.abc import Iterator

import numpy as np

from gyresweep_service.errors import Problem, SpecError, at_most
from gyresweep_service.limits import Limits
from gyresweep_service.planning.stratification import initial_thicknesses
from gyresweep_solver.basin.description import Basin
from gyresweep_solver.basin.stepping.forward_backward.scheme import ForwardBackward
from gyresweep_solver.basin.stepping.rates import Rates
from gyresweep_solver.basin.stepping.semi_implicit.scheme import SemiImplicit
from gyresweep_solver.basin.stepping.time_scheme import TimeScheme
from gyresweep_solver.contract.parameters import Values

_MIN_SECONDS, _MIN_GAIN = 10.0, 3.0  # the cost of a run, and the speed-up, above which another scheme is suggested
_LIKELY_SPEED = 1.0  # m/s, for a flow that has yet to spin up
_MAX_PHASE_STEP = 0.3  # radians a step; a wave then loses 6% of its energy in each period
_UNBALANCED = 0.5  # the share of a state that must be out of balance for its waves to matter
_CANCELLED = 0.1  # layers whose transports cancel to this share have no mean flow
_ROUNDING_MARGIN = 1.01  # so that the rounded dt that a message suggests draws no warning
_SLOW, _DAILY = 0.1, 6e-5  # a share of the frequency of a seiche; and in rad/s, that of the slowest daily tides


def check_size(basin: Basin, scheme: TimeScheme, limits: Limits) -> None:
    """Check that any matrix which the scheme factorises is small enough."""
    if (cells := scheme.factorised_cells(basin)) > limits.factorised_cells:
        raise SpecError.at(
            "time.scheme",
            f"{scheme.name} would factorise a matrix of {cells:,} wet cells: {limits.describe('factorised_cells')}. "
            "Use forward-backward, or a closed, flat bed with no land and an ny that has only small prime factors",
        )


def warnings(basin: Basin, scheme: TimeScheme, rates: Rates, dt: float, waves: float) -> Iterator[Problem]:
    """Warn of a scheme or step that does not suit the waves, and suggest a scheme that would be much faster.

    `waves` is the frequency of the gravity waves that the initial state sets off, or 0.
    """
    if scheme.damps_waves and waves * dt > _MAX_PHASE_STEP:
        yield Problem(
            "time.scheme",
            f"{scheme.name} damps and slows gravity waves, and the initial state makes some with a period near "
            f"{2 * math.pi / waves:.3g} s, against a step of {dt:.3g} s. If they matter, use forward-backward, or a dt "
            f"of at most {at_most(_MAX_PHASE_STEP / waves, 2)} s",
            "damped-initial-waves",
        )
    forced = _frequency_of_forced_waves(basin, rates)
    if scheme.damps_waves and forced:
        yield Problem(
            "time.scheme",
            f"{scheme.name} damps and slows gravity waves, and the forcing drives some with a period near "
            f"{2 * math.pi / forced:.3g} s, against a step of {dt:.3g} s; overtides and seiches suffer more. Use "
            "forward-backward, or check the result with a shorter dt",
            "damped-forced-waves",
        )
    elif rates.forcing * dt > _MAX_PHASE_STEP * _ROUNDING_MARGIN:
        complaint = f"is too long for forcing with a period near {2 * math.pi / rates.forcing:.3g} s"
        yield Problem(
            "time.dt",
            f"{complaint}; auto would take {scheme.longest_step(rates).dt:.3g} s",
            "step-too-long-for-forcing",
        )
    timing = scheme.timing
    if not isinstance(scheme, ForwardBackward) or timing.dt or waves or forced or basin.drying:
        return
    seconds = scheme.seconds(basin, timing.duration / dt, len(basin.tracers))
    if seconds > _MIN_SECONDS:
        implicit = SemiImplicit(timing)
        likely = _LIKELY_SPEED * (1 / basin.domain.dx + 1 / basin.domain.dy) if basin.nonlinear else 0.0
        longer = implicit.longest_step(rates._replace(advection=max(rates.advection, likely))).dt
        gain = seconds / implicit.seconds(basin, timing.duration / longer, 2 * len(basin.tracers))
        if gain > _MIN_GAIN:
            yield Problem(
                "time.scheme",
                f"gravity waves hold the step to {dt:.3g} s. If they do not matter, {implicit.name} would be about "
                f"{gain:.0f} times as fast",
                "faster-time-scheme",
            )


def _frequency_of_forced_waves(basin: Basin, rates: Rates) -> float:
    """Return the forcing's frequency, or 0 if it is so far below that of the slowest seiche that it drives no waves."""
    seiche = math.pi * math.sqrt(basin.surface_gravity * basin.mean_depth) / max(basin.domain.lx, basin.domain.ly)
    return rates.forcing if basin.tides or rates.forcing > min(_SLOW * seiche, _DAILY) else 0.0


def frequency_of_initial_waves(basin: Basin) -> float:
    """Return the frequency of the gravity waves that the initial state sets off, or 0 if it is near balance.

    They come from a surface slope that is not in geostrophic balance, or from a flow that is mostly divergent. With
    layers, the flow and the pressure are means over the depth, since only those drive waves of the surface.
    """
    if np.ndim(basin.layer.eta) == np.ndim(basin.layer.u) == np.ndim(basin.layer.v) == 0:
        return 0.0
    dx, dy, (ny, nx) = basin.domain.dx, basin.domain.dy, (basin.domain.ny, basin.domain.nx)
    eta = np.broadcast_to(np.where(basin.wet, basin.layer.eta, np.nan), (ny, nx))
    u, v, of_interfaces = _depth_means(basin) if basin.interfaces else (basin.layer.u, basin.layer.v, (0.0, 0.0))
    u = np.broadcast_to(np.where(basin.wet_u, u, 0.0), (ny, nx + 1))
    v = np.broadcast_to(np.where(basin.wet_v, v, 0.0), (ny + 1, nx))
    f_over_g, speed = (
        basin.coriolis("centre") / basin.surface_gravity,
        math.sqrt(basin.surface_gravity * basin.mean_depth),
    )
    balanced_x, balanced_y = f_over_g * (v[1:] + v[:-1]) / 2, -f_over_g * (u[:, 1:] + u[:, :-1]) / 2
    slope_x, slope_y = np.diff(eta, axis=1) / dx, np.diff(eta, axis=0) / dy
    unbalanced = _norm(
        slope_x + of_interfaces[0] - (balanced_x[:, 1:] + balanced_x[:, :-1]) / 2,
        slope_y + of_interfaces[1] - (balanced_y[1:] + balanced_y[:-1]) / 2,
    )
    if unbalanced > _UNBALANCED * (slope := _norm(slope_x, slope_y)) > 0:
        return speed * slope / _norm(eta - np.nanmean(eta))
    divergence = _norm(np.diff(u, axis=1) / dx + np.diff(v, axis=0) / dy)
    vorticity = _norm(np.diff(v[1:-1], axis=1) / dx - np.diff(u[:, 1:-1], axis=0) / dy)
    return speed * divergence / _norm(u, v) if _UNBALANCED * divergence > vorticity else 0.0


def _depth_means(basin: Basin) -> tuple[Values, Values, tuple[Values, Values]]:
    """Return the means over the depth of the initial u and v, and of the interfaces' pressure gradient.

    The gradient is given as the slopes of the surface in x and y that would have the same effect.
    """
    h, flow, slopes = initial_thicknesses(basin), [], []
    heights = basin.layer.eta - np.cumsum(h[:-1], axis=0)
    gravities = np.array([interface.gravity for interface in basin.interfaces])[:, np.newaxis, np.newaxis]
    for axis, velocity, spacing in ((2, basin.layer.u, basin.domain.dx), (1, basin.layer.v, basin.domain.dy)):
        cells = np.arange(h.shape[axis])
        at_faces = np.minimum(h.take([0, *cells], axis), h.take([*cells, -1], axis))
        shares = at_faces / np.maximum(at_faces.sum(axis=0), np.finfo(float).tiny)
        transports = shares * velocity
        mean = transports.sum(axis=0)
        flow.append(np.where(np.abs(mean) > _CANCELLED * np.abs(transports).sum(axis=0), mean, 0.0))
        below = (1 - np.cumsum(shares[:-1], axis=0)).take(cells[1:], axis)
        slopes.append((gravities / basin.surface_gravity * below * np.diff(heights, axis=axis)).sum(axis=0) / spacing)
    return flow[0], flow[1], (slopes[0], slopes[1])


def _norm(*parts: np.ndarray) -> float:
    return math.sqrt(sum(float(np.nansum(part**2)) for part in parts))

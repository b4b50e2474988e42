"""The cost and the size limit of each time scheme in a basin, and warnings about the choice of one."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from gyresweep_service.errors import Problem, SpecError
from gyresweep_service.limits import Limits
from gyresweep_solver.basin.description import Basin, Timing
from gyresweep_solver.basin.stepping.stability import Rates, longest_step
from gyresweep_solver.basin.stepping.surface.solver import is_flat_rectangle

# Rough costs on one core of a recent server, in nanoseconds for each cell and step.
_STEP_COST, _FRICTION_COST_PER_REACH, _DRAG_COST, _TRACER_COST = 4.5, 2.0, 1.0, 20.0
_TRANSFORM_COST, _SUBSTITUTION_COST = 7.0, 20.0  # the second grows with the grid
_MIN_SECONDS, _MIN_GAIN = 10.0, 3.0  # the cost of a run, and the speed-up, above which another scheme is suggested
_LIKELY_SPEED = 1.0  # m/s, for a flow that has yet to spin up
_MAX_PHASE_STEP = 0.3  # radians a step; a wave then loses 6% of its energy in each period
_UNBALANCED = 0.5  # the share of a state that must be out of balance for its waves to matter
_ROUNDING_MARGIN = 1.01  # so that the rounded dt that a message suggests draws no warning
_SLOW, _DAILY = 0.1, 6e-5  # a share of the frequency of a seiche; and in rad/s, that of the slowest daily tides


def stepping_seconds(basin: Basin, timing: Timing, steps: float, tracer_parts: int) -> float:
    """Estimate the time that `steps` steps take on one core. `tracer_parts` counts the substeps of all tracers."""
    friction = _FRICTION_COST_PER_REACH * sum(term.reach for term in basin.friction)
    cost = (_STEP_COST + friction + _DRAG_COST * len(basin.drag)) * (3.5 if timing.scheme == "rk4" else 1)
    share = 0.6 if timing.precision == "float32" else 1
    cost, cells = share * (cost + _TRACER_COST * tracer_parts), (basin.domain.nx + 4) * (basin.domain.ny + 2)
    if timing.scheme == "semi-implicit":
        substitution = _SUBSTITUTION_COST * max(1.0, cells / 128**2) ** 0.4
        cost += share * _TRANSFORM_COST if is_flat_rectangle(basin) else substitution
    return 1e-9 * cost * steps * cells


def check_size(basin: Basin, timing: Timing, limits: Limits) -> None:
    """Check that the matrix of the semi-implicit scheme is small enough to factorise."""
    domain = basin.domain
    if timing.scheme == "semi-implicit" and not is_flat_rectangle(basin):
        wet = round(float(basin.wet.mean()) * domain.nx * domain.ny)
        if wet > limits.factorised_cells:
            raise SpecError.at(
                "time.scheme",
                f"semi-implicit would factorise a matrix of {wet:,} wet cells: {limits.describe('factorised_cells')}. "
                "Use forward-backward, or a closed, flat bed with no land and an ny that has only small prime factors",
            )


def warnings(basin: Basin, timing: Timing, rates: Rates, dt: float, waves: float) -> Iterator[Problem]:
    """Warn of a scheme or step that does not suit the waves, and suggest a scheme that would be much faster.

    `waves` is the frequency of the gravity waves that the initial state sets off, or 0.
    """
    if timing.scheme == "semi-implicit" and waves * dt > _MAX_PHASE_STEP:
        yield Problem(
            "time.scheme",
            f"semi-implicit damps and slows gravity waves, and the initial state makes some with a period near "
            f"{2 * math.pi / waves:.3g} s, against a step of {dt:.3g} s. If they matter, use forward-backward, or a dt "
            f"of at most {_MAX_PHASE_STEP / waves:.2g} s",
            "damped-initial-waves",
        )
    forced = _frequency_of_forced_waves(basin, rates)
    if timing.scheme == "semi-implicit" and forced:
        yield Problem(
            "time.scheme",
            f"semi-implicit damps and slows gravity waves, and the forcing drives some with a period near "
            f"{2 * math.pi / forced:.3g} s, against a step of {dt:.3g} s; overtides and seiches suffer more. Use "
            "forward-backward, or check the result with a shorter dt",
            "damped-forced-waves",
        )
    elif rates.forcing * dt > _MAX_PHASE_STEP * _ROUNDING_MARGIN:
        complaint = f"is too long for forcing with a period near {2 * math.pi / rates.forcing:.3g} s"
        yield Problem(
            "time.dt",
            f"{complaint}; auto would take {longest_step(rates, timing).dt:.3g} s",
            "step-too-long-for-forcing",
        )
    if timing.scheme != "forward-backward" or timing.dt or waves or forced:
        return
    seconds = stepping_seconds(basin, timing, timing.duration / dt, len(basin.tracers))
    if seconds > _MIN_SECONDS:
        implicit = dataclasses.replace(timing, scheme="semi-implicit")
        likely = _LIKELY_SPEED * (1 / basin.domain.dx + 1 / basin.domain.dy) if basin.nonlinear else 0.0
        longer = longest_step(rates._replace(advection=max(rates.advection, likely)), implicit).dt
        gain = seconds / stepping_seconds(basin, implicit, timing.duration / longer, 2 * len(basin.tracers))
        if gain > _MIN_GAIN:
            yield Problem(
                "time.scheme",
                f"gravity waves hold the step to {dt:.3g} s. If they do not matter, semi-implicit would be about "
                f"{gain:.0f} times as fast",
                "faster-time-scheme",
            )


def _frequency_of_forced_waves(basin: Basin, rates: Rates) -> float:
    """Return the forcing's frequency, or 0 if it is so far below that of the slowest seiche that it drives no waves."""
    seiche = math.pi * math.sqrt(basin.gravity * basin.mean_depth) / max(basin.domain.lx, basin.domain.ly)
    return rates.forcing if basin.tides or rates.forcing > min(_SLOW * seiche, _DAILY) else 0.0


def frequency_of_initial_waves(basin: Basin) -> float:
    """Return the frequency of the gravity waves that the initial state sets off, or 0 if it is near balance.

    They come from a surface slope that is not in geostrophic balance, or from a flow that is mostly divergent.
    """
    if np.ndim(basin.eta) == np.ndim(basin.u) == np.ndim(basin.v) == 0:
        return 0.0
    dx, dy, (ny, nx) = basin.domain.dx, basin.domain.dy, (basin.domain.ny, basin.domain.nx)
    eta = np.broadcast_to(np.where(basin.wet, basin.eta, np.nan), (ny, nx))
    u = np.broadcast_to(np.where(basin.wet_u, basin.u, 0.0), (ny, nx + 1))
    v = np.broadcast_to(np.where(basin.wet_v, basin.v, 0.0), (ny + 1, nx))
    f_over_g, speed = basin.coriolis("centre") / basin.gravity, math.sqrt(basin.gravity * basin.mean_depth)
    balanced_x, balanced_y = f_over_g * (v[1:] + v[:-1]) / 2, -f_over_g * (u[:, 1:] + u[:, :-1]) / 2
    slope_x, slope_y = np.diff(eta, axis=1) / dx, np.diff(eta, axis=0) / dy
    unbalanced = _norm(
        slope_x - (balanced_x[:, 1:] + balanced_x[:, :-1]) / 2, slope_y - (balanced_y[1:] + balanced_y[:-1]) / 2
    )
    if unbalanced > _UNBALANCED * (slope := _norm(slope_x, slope_y)) > 0:
        return speed * slope / _norm(eta - np.nanmean(eta))
    divergence = _norm(np.diff(u, axis=1) / dx + np.diff(v, axis=0) / dy)
    vorticity = _norm(np.diff(v[1:-1], axis=1) / dx - np.diff(u[:, 1:-1], axis=0) / dy)
    return speed * divergence / _norm(u, v) if _UNBALANCED * divergence > vorticity else 0.0


def _norm(*parts: np.ndarray) -> float:
    return math.sqrt(sum(float(np.nansum(part**2)) for part in parts))

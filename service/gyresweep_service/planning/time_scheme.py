"""What a time scheme costs in a basin, and advice on the choice of one."""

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
_WORTH_SECONDS, _WORTH_GAIN = 10.0, 3.0
_LIKELY_SPEED = 1.0  # m/s, for a flow that has yet to spin up
_RESOLVED_TURN = 0.3  # radians a step; a wave then loses 6% of its energy in each period
_UNBALANCED = 0.5
_GENEROUS = 1.01
_SLOW, _DAILY = 0.1, 6e-5  # a share of the frequency of a seiche; and in rad/s, that of the slowest daily tides


def stepping_seconds(basin: Basin, timing: Timing, steps: float, tracer_parts: int) -> float:
    friction = _FRICTION_COST_PER_REACH * sum(term.reach for term in basin.friction)
    cost = (_STEP_COST + friction + _DRAG_COST * len(basin.drag)) * (3.5 if timing.scheme == "rk4" else 1)
    share = 0.6 if timing.precision == "float32" else 1
    cost, cells = share * (cost + _TRACER_COST * tracer_parts), (basin.domain.nx + 4) * (basin.domain.ny + 2)
    if timing.scheme == "semi-implicit":
        substitution = _SUBSTITUTION_COST * max(1.0, cells / 128**2) ** 0.4
        cost += share * _TRANSFORM_COST if is_flat_rectangle(basin) else substitution
    return 1e-9 * cost * steps * cells


def check_size(basin: Basin, timing: Timing, limits: Limits) -> None:
    domain = basin.domain
    if timing.scheme == "semi-implicit" and not is_flat_rectangle(basin):
        wet = round(float(basin.wet.mean()) * domain.nx * domain.ny)
        if wet > limits.factorised_cells:
            raise SpecError.at(
                "time.scheme",
                f"semi-implicit would factorise a matrix of {wet:,} wet cells: {limits.describe('factorised_cells')}. "
                "Use forward-backward, or a closed, flat bed with no land and an ny that has only small prime factors",
            )


def advise(basin: Basin, timing: Timing, rates: Rates, dt: float, waves: float) -> Iterator[Problem]:
    """`waves` is the frequency of the gravity waves that matter to the run, or 0."""
    if timing.scheme == "semi-implicit" and waves * dt > _RESOLVED_TURN:
        yield Problem(
            "time.scheme",
            f"semi-implicit damps and slows gravity waves, and the initial state makes some with a period near "
            f"{2 * math.pi / waves:.3g} s, against a step of {dt:.3g} s. If they matter, use forward-backward, or a dt "
            f"of at most {_RESOLVED_TURN / waves:.2g} s",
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
    elif rates.forcing * dt > _RESOLVED_TURN * _GENEROUS:
        complaint = f"is too long for forcing with a period near {2 * math.pi / rates.forcing:.3g} s"
        yield Problem(
            "time.dt",
            f"{complaint}; auto would take {longest_step(rates, timing).dt:.3g} s",
            "step-too-long-for-forcing",
        )
    if timing.scheme != "forward-backward" or timing.dt or waves or forced:
        return
    seconds = stepping_seconds(basin, timing, timing.duration / dt, len(basin.tracers))
    if seconds > _WORTH_SECONDS:
        implicit = dataclasses.replace(timing, scheme="semi-implicit")
        likely = basin.nonlinear * _LIKELY_SPEED * (1 / basin.domain.dx + 1 / basin.domain.dy)
        longer = longest_step(rates._replace(advection=max(rates.advection, likely)), implicit).dt
        gain = seconds / stepping_seconds(basin, implicit, timing.duration / longer, 2 * len(basin.tracers))
        if gain > _WORTH_GAIN:
            yield Problem(
                "time.scheme",
                f"gravity waves hold the step to {dt:.3g} s. If they do not matter, semi-implicit would be about "
                f"{gain:.0f} times as fast",
                "faster-time-scheme",
            )


def _frequency_of_forced_waves(basin: Basin, rates: Rates) -> float:
    """That of the forcing; or 0 if it is so slow, against the basin's slowest seiche, that the surface keeps up."""
    seiche = math.pi * math.sqrt(basin.gravity * basin.mean_depth) / max(basin.domain.lx, basin.domain.ly)
    return rates.forcing if basin.tides or rates.forcing > min(_SLOW * seiche, _DAILY) else 0.0


def frequency_of_first_waves(basin: Basin) -> float:
    """Of the gravity waves that the initial state sets off, or 0 if it is near balance.

    They come from a slope of the surface that rotation does not hold, or from a flow that mostly diverges.
    """
    if np.ndim(basin.eta) == np.ndim(basin.u) == np.ndim(basin.v) == 0:
        return 0.0
    dx, dy, (ny, nx) = basin.domain.dx, basin.domain.dy, (basin.domain.ny, basin.domain.nx)
    eta = np.broadcast_to(np.where(basin.wet, basin.eta, np.nan), (ny, nx))
    u = np.broadcast_to(np.where(basin.wet_u, basin.u, 0.0), (ny, nx + 1))
    v = np.broadcast_to(np.where(basin.wet_v, basin.v, 0.0), (ny + 1, nx))
    f_over_g, speed = basin.coriolis("centre") / basin.gravity, math.sqrt(basin.gravity * basin.mean_depth)
    held_x, held_y = f_over_g * (v[1:] + v[:-1]) / 2, -f_over_g * (u[:, 1:] + u[:, :-1]) / 2
    slope_x, slope_y = np.diff(eta, axis=1) / dx, np.diff(eta, axis=0) / dy
    unheld = _size(slope_x - (held_x[:, 1:] + held_x[:, :-1]) / 2, slope_y - (held_y[1:] + held_y[:-1]) / 2)
    if unheld > _UNBALANCED * (slope := _size(slope_x, slope_y)) > 0:
        return speed * slope / _size(eta - np.nanmean(eta))
    divergence = _size(np.diff(u, axis=1) / dx + np.diff(v, axis=0) / dy)
    vorticity = _size(np.diff(v[1:-1], axis=1) / dx - np.diff(u[:, 1:-1], axis=0) / dy)
    return speed * divergence / _size(u, v) if _UNBALANCED * divergence > vorticity else 0.0


def _size(*parts: np.ndarray) -> float:
    return math.sqrt(sum(float(np.nansum(part**2)) for part in parts))

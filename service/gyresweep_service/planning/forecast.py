"""What one run will take: its time step, its steps and its rough cost. Finding that out also validates it."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from gyresweep_service.building.builder import Builder, timing_of
from gyresweep_service.errors import Problem, SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.planning import time_scheme
from gyresweep_service.planning.warnings import advice, drag_heights, forcing, harmonics, mixing_length
from gyresweep_service.planning.warnings.exposure import Exposure, exposure_of
from gyresweep_service.spec.model.basin import BasinModel
from gyresweep_service.spec.model.column import ColumnModel
from gyresweep_service.spec.model.validation import Model
from gyresweep_solver.basin.description import Basin, Term, Timing
from gyresweep_solver.basin.stepping.stability import (
    Extremes,
    Limit,
    RateSurvey,
    UnstableStepError,
    first_step,
    tracer_rate,
)
from gyresweep_solver.column.description import column_step
from gyresweep_solver.loading.registry import PluginError

# Rough costs on one core of a recent server: seconds for each run, and nanoseconds for each cell and step.
_RUN_COST = 0.02
_COLUMN_COST = 40.0
_STEADY_COST = 600.0  # for each cell to the power 1.5
_MAX_TRACER_PARTS = 1000
_STEADY = Limit(math.nan, "steady")


class Forecast(NamedTuple):
    step: Limit
    steps: int
    seconds: float
    advice: list[Problem]
    terms: tuple[Term[Any], ...]
    exposure: Exposure = Exposure()


def forecast(model: Model, builder: Builder, limits: Limits) -> Forecast:
    """Raises SpecError with paths relative to the model."""
    if model.time.steady and model.tracers:
        raise SpecError.at("tracers", "cannot go with time.steady; start a timed run from the steady state instead")
    try:
        return (
            _of_column(model, builder, limits) if isinstance(model, ColumnModel) else _of_basin(model, builder, limits)
        )
    except UnstableStepError as error:
        raise SpecError.at("time.dt", str(error)) from None
    except PluginError as error:
        raise SpecError.at("friction", str(error)) from None
    except ArithmeticError:
        raise SpecError.at("", "its numbers are too large or too small to find a time step for") from None


def _of_column(model: ColumnModel, builder: Builder, limits: Limits) -> Forecast:
    if model.output.average_from is not None:
        raise SpecError.at("output.average_from", "is for basins; remove it, and average a column's series instead")
    column = builder.column(model)
    warnings = [*drag_heights.in_column(column, model.drag), *mixing_length.advise(column)]
    if model.time.steady:
        forcing.require_constant(column.changing)
        return Forecast(_STEADY, 0, _RUN_COST, [*warnings, *advice.on_column(column, None)], column.drag)
    warnings += forcing.on_ramp(column.ramp, timing_of(model))
    step = column_step(column, timing_of(model))
    steps = _steps(model.time.duration, step, limits)
    seconds = _RUN_COST + 1e-9 * _COLUMN_COST * steps * column.layers.nz * (1 + len(column.tracers) / 2)
    return Forecast(step, steps, seconds, [*warnings, *advice.on_column(column, step.dt)], column.drag)


def _of_basin(model: BasinModel, builder: Builder, limits: Limits) -> Forecast:
    if model.time.steady:
        _check_steady(model, limits)
    basin, timing, water = builder.basin(model), timing_of(model), builder.water(model)
    forcing.check(basin, model.time.steady)
    extremes = builder.keep("extremes", lambda *_: Extremes.at_start(basin), water, model.initial, model.nonlinear)
    rates = builder.keep("rates", lambda *_: RateSurvey(basin).of(extremes), extremes, basin.friction, model.coriolis)
    warnings = [*advice.advise(basin, water, timing, rates, extremes.scales.mean_depth), *advice.on_plane(model.grid)]
    warnings += builder.keep("drag_heights", lambda *_: [*drag_heights.in_basin(basin, model.drag)], basin.drag)
    warnings += forcing.advise(basin, timing)
    warnings += [replace(note, code="misplaced-station") for note in builder.stations(model).notes]
    terms: tuple[Term[Any], ...] = (*basin.friction, *basin.drag)
    exposure = builder.keep("exposure", lambda *_: exposure_of(basin), water, model.nonlinear)
    if model.time.steady:
        _check_steady_schemes(basin)
        cost = _STEADY_COST * (basin.domain.nx * basin.domain.ny) ** 1.5 * basin.reach**2
        return Forecast(_STEADY, 0, _RUN_COST + 1e-9 * cost * (3 if basin.nonlinear else 1), warnings, terms, exposure)
    time_scheme.check_size(basin, timing, limits)
    if frequency := basin.forcing_frequency(timing.duration):
        rates = rates._replace(forcing=frequency)
    step = builder.keep("step", lambda *_: first_step(rates, timing), rates, model.time)
    steps = _steps(timing.duration, step, limits)
    _check_window(timing, step.dt)
    harmonics.check(model, timing, step.dt)
    warnings += harmonics.advise(model, timing)
    parts = [_tracer_parts(basin, n, step.dt) for n in range(len(basin.tracers))]
    warnings += advice.on_tracers(basin, parts)
    start = water, model.initial, model.coriolis
    waves = builder.keep("waves", lambda *_: time_scheme.frequency_of_first_waves(basin), *start)
    warnings += time_scheme.advise(basin, timing, rates, step.dt, waves)
    seconds = _RUN_COST + time_scheme.stepping_seconds(basin, timing, steps, sum(parts))
    return Forecast(step, steps, seconds, warnings, terms, exposure)


def _check_steady(model: BasinModel, limits: Limits) -> None:
    if model.output.harmonics:
        raise SpecError.at("output.harmonics", "cannot go with time.steady, in which nothing oscillates; remove one")
    if not model.friction and not model.drag:
        raise SpecError.at("time.steady", "needs friction or drag, or no flow settles; add one of them")
    if (cells := model.grid.nx * model.grid.ny) > limits.steady_cells:
        raise SpecError.at("time.steady", f"cannot solve for {cells:,} cells: {limits.describe('steady_cells')}")


def _check_steady_schemes(basin: Basin) -> None:
    terms: tuple[Term[Any], ...] = (*basin.friction, *basin.drag)
    for term in terms:
        if term.plugin.is_random or getattr(term.plugin, "has_memory", False):
            fault = "is random" if term.plugin.is_random else "has a memory, which only time steps fill"
            raise SpecError.at("time.steady", f"cannot go with {term.name}, which {fault}; give a duration instead")


def _check_window(timing: Timing, dt: float) -> None:
    start, end = timing.average_from, timing.duration
    if start is not None and end - start < dt * (1 - 1e-6):
        complaint = f"is {start:.9g} s, and must be at least one step of {dt:.3g} s before the end, at {end:.9g} s"
        raise SpecError.at("output.average_from", f"{complaint}; give an earlier time, or a longer time.duration")


def _steps(duration: float, step: Limit, limits: Limits) -> int:
    steps = round(duration / step.dt)
    if steps > limits.steps:
        complaint = f"needs {steps:.3g} steps of {step.dt:.3g} s (set by: {step.cause}): {limits.describe('steps')}"
        raise SpecError.at("time.duration", complaint)
    return steps


def _tracer_parts(basin: Basin, number: int, dt: float) -> int:
    tracer = basin.tracers[number]
    parts = max(1, math.ceil(tracer_rate(basin, tracer) * dt))
    if parts > _MAX_TRACER_PARTS:
        raise SpecError.at(
            f"tracers.{tracer.name}",
            f"diffuses so fast that each time step would need {parts:.3g} parts, and the limit is "
            f"{_MAX_TRACER_PARTS}; lower its diffusivity or biharmonic, or give a shorter time.dt",
        )
    return parts

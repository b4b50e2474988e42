"""Forecast one run: its time step, its number of steps and its rough cost. This also validates the run."""

import math
from typing import Any, NamedTuple

from gyresweep_service.building.builder import Builder, timing_of
from gyresweep_service.errors import Problem, SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.planning import harmonics, steady, time_scheme
from gyresweep_service.planning.plugin_conditions import PluginConditions, plugin_conditions_of
from gyresweep_service.planning.stratification import internal_radius
from gyresweep_service.planning.warnings import drag_heights, forcing, layers, water_column
from gyresweep_service.planning.warnings.basin import basin_warnings, projection_warnings, tracer_warnings
from gyresweep_service.planning.warnings.shore import shore_warnings
from gyresweep_service.spec.model.basin import BasinModel
from gyresweep_service.spec.model.column import ColumnModel
from gyresweep_service.spec.model.validation import Model, terms_by_section
from gyresweep_service.store.variables import OutputVariable, metrics_of_time_scheme
from gyresweep_solver.basin.description import Basin, Term, Timing
from gyresweep_solver.basin.stepping.clock import StepLimit
from gyresweep_solver.basin.stepping.rates import Extremes, RateEstimator, tracer_rate
from gyresweep_solver.basin.stepping.schemes import time_scheme_of
from gyresweep_solver.basin.stepping.time_scheme import UnstableStepError
from gyresweep_solver.column.description import column_step
from gyresweep_solver.loading.registry import PluginError

# Rough costs on one core of a recent server: seconds for each run, and nanoseconds for each cell and step.
_RUN_COST = 0.02
_COLUMN_COST = 40.0
_STEADY_COST = 600.0  # for each cell to the power 1.5
_MAX_TRACER_SUBSTEPS = 1000
_STEADY = StepLimit(math.nan, "steady")


class Forecast(NamedTuple):
    """What one run will take, with its warnings and the plugins that it uses."""

    step: StepLimit
    steps: int
    seconds: float
    advice: list[Problem]
    terms: tuple[Term[Any], ...]
    plugin_conditions: PluginConditions = PluginConditions()
    time_scheme_metrics: tuple[OutputVariable, ...] = ()
    internal_radius: float = math.nan  # the median of the first internal deformation radius


def forecast(model: Model, builder: Builder, limits: Limits) -> Forecast:
    """Forecast a run, or raise SpecError. The paths of errors and warnings are relative to the model."""
    if model.time.steady:
        steady.check_model(model, limits)
    try:
        return (
            _of_column(model, builder, limits) if isinstance(model, ColumnModel) else _of_basin(model, builder, limits)
        )
    except UnstableStepError as error:
        raise SpecError.at("time.dt", str(error)) from None
    except PluginError as error:
        named = (section for section, term in terms_by_section(model) if repr(term.type) in str(error))
        raise SpecError.at(next(named, "friction"), str(error)) from None
    except ArithmeticError:
        raise SpecError.at("", "its numbers are too large or too small to find a time step for") from None


def _of_column(model: ColumnModel, builder: Builder, limits: Limits) -> Forecast:
    if model.output.average_from is not None:
        raise SpecError.at("output.average_from", "is for basins; remove it, and average a column's series instead")
    column = builder.column(model)
    warnings = [*drag_heights.in_column(column, model.drag), *water_column.mixing_length_warnings(column)]
    if model.time.steady:
        steady.check_forcing(column.varying_components)
        return Forecast(
            _STEADY, 0, _RUN_COST, [*warnings, *water_column.resolution_warnings(column, None)], column.drag
        )
    warnings += forcing.ramp_warnings(column.ramp, timing_of(model))
    step = column_step(column, timing_of(model))
    steps = _steps(model.time.duration, step, limits)
    seconds = _RUN_COST + 1e-9 * _COLUMN_COST * steps * column.cells.nz * (1 + len(column.tracers) / 2)
    return Forecast(step, steps, seconds, [*warnings, *water_column.resolution_warnings(column, step.dt)], column.drag)


def _of_basin(model: BasinModel, builder: Builder, limits: Limits) -> Forecast:
    basin, timing, water = builder.basin(model), timing_of(model), builder.basin_sampler(model)
    terms, scheme = basin.terms, time_scheme_of(timing)
    if model.time.steady:
        steady.check_basin(basin, terms)
    start = water, model.initial, basin.layer.eta, model.interfaces, model.nonlinear
    extremes = builder.cached("extremes", lambda *_: Extremes.at_start(basin), *start)
    closures = basin.layer.friction, basin.interface_flux
    rates = builder.cached("rates", lambda *_: RateEstimator(basin).of(extremes), extremes, *closures, model.coriolis)
    warnings = [
        *basin_warnings(basin, timing, rates),
        *shore_warnings(model, basin, builder),
        *projection_warnings(model.grid),
    ]
    radius = builder.cached("internal_radius", lambda *_: internal_radius(basin), *start, model.coriolis)
    warnings += layers.unresolved_internal_radius(basin, radius)
    drags = basin.drag, basin.interface_drag
    warnings += builder.cached("layers", lambda *_: [*layers.layer_warnings(model, basin)], *start, *drags)
    warnings += builder.cached("drag_heights", lambda *_: _drag_heights(model, basin), water, model.interfaces, *drags)
    warnings += forcing.forcing_warnings(basin, timing)
    warnings += builder.stations(model).notes
    conditions = builder.cached("plugin_conditions", lambda *_: plugin_conditions_of(basin), water, model.nonlinear)
    if model.time.steady:
        cost = _STEADY_COST * (basin.domain.nx * basin.domain.ny) ** 1.5 * basin.reach**2
        return Forecast(
            _STEADY, 0, _RUN_COST + 1e-9 * cost * (3 if basin.nonlinear else 1), warnings, terms, conditions
        )
    time_scheme.check_size(basin, scheme, limits)
    if frequency := basin.forcing_frequency(timing.duration):
        rates = rates._replace(forcing=frequency)
    step = builder.cached("step", lambda *_: scheme.first_step(rates), rates, model.time)
    steps = _steps(timing.duration, step, limits)
    _check_window(timing, step.dt)
    harmonics.check(model, timing, step.dt)
    warnings += harmonics.warnings(model, timing)
    substeps = [_tracer_substeps(basin, n, step.dt) for n in range(len(basin.tracers))]
    warnings += tracer_warnings(basin, substeps)
    waves = builder.cached("waves", lambda *_: time_scheme.frequency_of_initial_waves(basin), *start, model.coriolis)
    warnings += time_scheme.warnings(basin, scheme, rates, step.dt, waves)
    seconds = _RUN_COST + scheme.seconds(basin, steps, sum(substeps))
    return Forecast(step, steps, seconds, warnings, terms, conditions, metrics_of_time_scheme(scheme), radius.median)


def _drag_heights(model: BasinModel, basin: Basin) -> list[Problem]:
    between_layers = drag_heights.in_basin(basin, model.interface_drag, "interface_drag")
    return [*drag_heights.in_basin(basin, model.drag), *between_layers]


def _check_window(timing: Timing, dt: float) -> None:
    """Check that the averaging window lasts at least one step."""
    start, end = timing.average_from, timing.duration
    if start is not None and end - start < dt * (1 - 1e-6):
        complaint = f"is {start:.9g} s, and must be at least one step of {dt:.3g} s before the end, at {end:.9g} s"
        raise SpecError.at("output.average_from", f"{complaint}; give an earlier time, or a longer time.duration")


def _steps(duration: float, step: StepLimit, limits: Limits) -> int:
    """Return the number of steps of a run, or raise SpecError if it is above the limit."""
    steps = round(duration / step.dt)
    if steps > limits.steps:
        complaint = f"needs {steps:.3g} steps of {step.dt:.3g} s (set by: {step.cause}): {limits.describe('steps')}"
        raise SpecError.at("time.duration", complaint)
    return steps


def _tracer_substeps(basin: Basin, number: int, dt: float) -> int:
    """Return into how many substeps a tracer's diffusion cuts each step, or raise SpecError if they are too many."""
    tracer = basin.tracers[number]
    parts = max(1, math.ceil(tracer_rate(basin, tracer) * dt))
    if parts > _MAX_TRACER_SUBSTEPS:
        raise SpecError.at(
            f"tracers.{tracer.name}",
            f"diffuses so fast that each time step would need {parts:.3g} parts, and the limit is "
            f"{_MAX_TRACER_SUBSTEPS}; lower its diffusivity or biharmonic, or give a shorter time.dt",
        )
    return parts

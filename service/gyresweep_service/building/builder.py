"""Turn a validated model into the solver's basin or column."""

import dataclasses
import math
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from gyresweep_service.building.open_boundaries import open_boundaries
from gyresweep_service.building.points import BasinSampler, ColumnSampler
from gyresweep_service.building.sampler import Sampler
from gyresweep_service.building.shore import unreached_cells
from gyresweep_service.building.stations import PlacedStations, placed_stations
from gyresweep_service.building.tides import epoch_of, harmonics_of
from gyresweep_service.errors import SpecError
from gyresweep_service.spec.model.basin import BasinModel, CoriolisSection, WindSection
from gyresweep_service.spec.model.column import ColumnModel, MixingLengthSection
from gyresweep_service.spec.model.drying import offer_of_drying
from gyresweep_service.spec.model.initial import InitialSection
from gyresweep_service.spec.model.interfaces import InterfaceSection
from gyresweep_service.spec.model.terms import TermSpec
from gyresweep_service.spec.model.tracers import BasinTracerSection, ColumnTracerSection, SmagorinskySection
from gyresweep_service.spec.model.validation import Model
from gyresweep_service.spec.values.file_fields import InputProvider, Mask
from gyresweep_service.store.harmonics_and_stations import HarmonicsAndStations
from gyresweep_solver import Setting
from gyresweep_solver.basin.description import (
    VANISHING_SHARE,
    Basin,
    Interface,
    Layer,
    OpenBoundary,
    Term,
    Timing,
    Tracer,
    of_layer,
)
from gyresweep_solver.column.description import ColumnTracer, MixingLength, WaterColumn
from gyresweep_solver.column.forcing import Vector, peak_value
from gyresweep_solver.contract.parameters import Values
from gyresweep_solver.forcing.varying import Forcing

Result = TypeVar("Result")
Points = TypeVar("Points", bound=Sampler)


class Builder:
    """The builder of the models of a sweep, one after another.

    It reuses each part whose sections are the same objects as in the last run. Its methods raise SpecError with paths
    relative to the model.
    """

    def __init__(self, inputs: InputProvider | None = None) -> None:
        self._inputs = inputs
        self._last: dict[str, tuple[tuple[Any, ...], Any]] = {}

    def cached(self, name: str, build: Callable[..., Result], *inputs: Any) -> Result:
        """Return `build(*inputs)`, or the last result under this `name` if its inputs were the same objects."""
        last = self._last.get(name)
        if last is None or len(last[0]) != len(inputs) or not all(map(operator.is_, last[0], inputs)):
            last = self._last[name] = inputs, build(*inputs)
        result: Result = last[1]
        return result

    def basin_sampler(self, model: BasinModel) -> BasinSampler:
        return self._sampler("water", model.time.duration, BasinSampler, model.grid, model.layer, self._inputs)

    def _sampler(self, name: str, duration: float, build: Callable[..., Points], *inputs: Any) -> Points:
        """Return a cached sampler, or a new one if the cached one has read records for a run of another length."""
        if (sampler := self.cached(name, build, *inputs)).recorded_for - {duration}:
            del self._last[name]
            sampler = self.cached(name, build, *inputs)
        sampler.duration = duration
        return sampler

    def stations(self, model: Model) -> PlacedStations:
        if not isinstance(model, BasinModel) or not (given := model.output.stations):
            return PlacedStations()
        water = self.basin_sampler(model)
        return self.cached(
            "stations", lambda *_: placed_stations(water, model.grid.frame, given, self._inputs), water, given
        )

    def harmonics_and_stations(self, model: Model) -> HarmonicsAndStations:
        """Return the harmonics and stations that a run stores, and the shortest period that its series must follow."""
        harmonics, stations = harmonics_of(model), self.stations(model).stations
        fastest = max(harmonics.values(), default=0.0)
        if isinstance(model, BasinModel) and (stations or model.open_boundaries or model.equilibrium_eta != 0):
            fastest = max(fastest, self.basin(model).forcing_frequency(model.time.duration))
        elif isinstance(model, ColumnModel) and not all(isinstance(part, float) for _, part in model.current):
            fastest = self.column(model).frequency
        names, in_degrees = (stations.names, "station_lon" in stations.places) if stations else ((), False)
        return HarmonicsAndStations(tuple(harmonics), names, in_degrees, 2 * math.pi / fastest if fastest else math.inf)

    def _open_boundaries(self, model: BasinModel) -> tuple[OpenBoundary, ...]:
        sections = model.open_boundaries
        return self.cached("open", open_boundaries, self.basin_sampler(model), sections) if sections else ()

    def unreached_cells(self, model: BasinModel) -> Mask:
        """Return the cells that start dry although they lie below the sea."""
        water, boundaries = self.basin_sampler(model), self._open_boundaries(model)
        return self.cached("unreached", unreached_cells, water, model.layer, model.initial, boundaries)

    def basin(self, model: BasinModel) -> Basin:
        water = self.basin_sampler(model)
        wind_x, wind_y = self.cached("wind", _wind, water, model.wind)
        needs_layer, offer = model.nonlinear or bool(model.tracers), offer_of_drying(model)
        eta, u, v = self.cached("initial", _initial, water, model.initial, needs_layer, offer)
        if water.has_beaches:
            eta = self.cached("dry_start", _with_dry_cells, water, eta, self.unreached_cells(model))
        stations = self.stations(model).stations
        equilibrium = self.cached("equilibrium", BasinSampler.forcing, water, "equilibrium_eta", model.equilibrium_eta)
        boundaries = self._open_boundaries(model)
        if boundaries and (epoch := epoch_of(model)):
            boundaries = tuple(dataclasses.replace(boundary, epoch=epoch) for boundary in boundaries)
        friction, drag, interface_drag, interface_flux = (
            self.cached(section, _terms, section, water, getattr(model, section), model.coriolis)
            for section in ("friction", "drag", "interface_drag", "interface_flux")
        )
        return Basin(
            domain=water.domain,
            wet=water.wet,
            layer=Layer(h_rest=water.depth, gravity=model.layer.gravity, eta=eta, u=u, v=v, friction=friction),
            density=model.layer.density,
            stations=stations,
            f0=model.coriolis.f0,
            beta=model.coriolis.beta,
            nonlinear=model.nonlinear,
            drying=model.layer.drying,
            advection=model.advection,
            wind_x=wind_x,
            wind_y=wind_y,
            equilibrium_eta=equilibrium,
            open_boundaries=boundaries,
            ramp=model.time.ramp,
            drag=drag,
            interfaces=self.cached("interfaces", _interfaces, water, model.interfaces, model.initial),
            interface_drag=interface_drag,
            interface_flux=interface_flux,
            tracers=self.cached("tracers", _basin_tracers, water, model.tracers) if model.tracers else (),
        )

    def _column_sampler(self, model: ColumnModel) -> ColumnSampler:
        return self._sampler("heights", model.time.duration, ColumnSampler, model.grid, self._inputs)

    def column_forcing(self, model: ColumnModel) -> tuple[Vector, Vector]:
        """Return the wind and the current of a water column."""
        heights = self._column_sampler(model)
        return (
            self.cached("column_wind", ColumnSampler.vector, heights, "wind", model.wind, model.time),
            self.cached("current", ColumnSampler.vector, heights, "current", model.current, model.time),
        )

    def column(self, model: ColumnModel) -> WaterColumn:
        heights, (wind, current) = self._column_sampler(model), self.column_forcing(model)
        given = model.eddy_viscosity
        viscosity: Values | MixingLength
        if not isinstance(given, MixingLengthSection):
            viscosity = self.cached("eddy_viscosity", ColumnSampler.not_negative, heights, "eddy_viscosity", given)
        elif model.drag:
            viscosity = given.to_mixing_length(peak_value(current), model.coriolis.f0)
        else:
            raise SpecError.at("drag", "is needed with mixing-length, which vanishes at the bed; use log-law with a z0")
        return WaterColumn(
            cells=model.grid.cells,
            viscosity=viscosity,
            density=model.layer.density,
            f=model.coriolis.f0,
            current=current,
            wind=wind,
            ramp=model.time.ramp,
            initial=self.cached("start", ColumnSampler.start, heights, model.initial, current, model.time),
            drag=heights.terms("drag", model.drag, Setting(dx=math.nan, dy=math.nan, f0=model.coriolis.f0, beta=0.0)),
            tracers=tuple(_column_tracer(heights, name, tracer) for name, tracer in model.tracers.items()),
        )


def timing_of(model: Model) -> Timing:
    time, harmonics = model.time, tuple(harmonics_of(model).items())
    timing = Timing(time.duration, time.dt, time.scheme, time.precision, model.output.average_from, harmonics=harmonics)
    if harmonics and isinstance(model, BasinModel) and (epoch := epoch_of(model)):
        return dataclasses.replace(timing, epoch=epoch, own_periods=model.output.own_periods)
    return timing


def _wind(water: BasinSampler, wind: WindSection) -> tuple[Forcing, Forcing]:
    return water.forcing("wind.x", wind.x, "u"), water.forcing("wind.y", wind.y, "v")


def _initial(
    water: BasinSampler, initial: InitialSection, needs_layer: bool, offer: str
) -> tuple[Values, Values, Values]:
    eta = water.surface("initial.eta", initial.eta)
    if needs_layer and not water.has_beaches:
        too_thin = eta < (VANISHING_SHARE - 1) * water.depth
        water.refuse("initial.eta", too_thin, "centre", "must stay above -depth, but leaves no layer", offer)
    return eta, water.sample("initial.u", initial.u, "u"), water.sample("initial.v", initial.v, "v")


def _with_dry_cells(water: BasinSampler, eta: Values, unreached: Mask) -> Values:
    """Return the initial surface, which lies on the bed where it is NaN and in the `unreached` cells."""
    is_dry = unreached | np.isnan(eta)
    return np.where(is_dry, -water.depth, eta) if is_dry.any() else eta


def _interfaces(
    water: BasinSampler, sections: tuple[InterfaceSection, ...], initial: InitialSection
) -> tuple[Interface, ...]:
    heights, interfaces = water.sample("initial.interfaces", initial.interfaces), []
    for n, section in enumerate(sections):
        height = of_layer(heights, n)
        if initial.continues_interfaces:
            height = height + np.maximum(section.depth - water.depth, 0.0)
        interfaces.append(Interface(section.depth, section.gravity, height))
    return tuple(interfaces)


def _terms(
    section: str, water: BasinSampler, specs: tuple[TermSpec, ...], coriolis: CoriolisSection
) -> tuple[Term[Any], ...]:
    return water.terms(
        section, specs, Setting(dx=water.domain.dx, dy=water.domain.dy, f0=coriolis.f0, beta=coriolis.beta)
    )


def _basin_tracers(water: BasinSampler, sections: dict[str, BasinTracerSection]) -> tuple[Tracer, ...]:
    return tuple(_basin_tracer(water, name, section) for name, section in sections.items())


def _basin_tracer(water: BasinSampler, name: str, section: BasinTracerSection) -> Tracer:
    path, diffusivity, smagorinsky = f"tracers.{name}", section.diffusivity, 0.0
    if isinstance(diffusivity, SmagorinskySection):
        smagorinsky = diffusivity.coefficient
        diffusivity = diffusivity.background
    return Tracer(
        name,
        water.sample(f"{path}.initial", section.initial),
        water.not_negative(f"{path}.diffusivity", diffusivity),
        smagorinsky,
        section.face_mean,
        water.not_negative(f"{path}.biharmonic", section.biharmonic),
        None if section.inflow is None else water.sample(f"{path}.inflow", section.inflow),
    )


def _column_tracer(heights: ColumnSampler, name: str, section: ColumnTracerSection) -> ColumnTracer:
    path, given = f"tracers.{name}", section.diffusivity
    diffusivity = None if given is None else heights.not_negative(f"{path}.diffusivity", given)
    initial = heights.sample(f"{path}.initial", section.initial)
    return ColumnTracer(name, initial, diffusivity, section.face_mean, section.bed, section.surface)

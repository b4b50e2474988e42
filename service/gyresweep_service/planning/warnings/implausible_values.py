"""Warnings about implausible values, whether they are numbers, formulas or files."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gyresweep_service.building.builder import Builder
from gyresweep_service.errors import Problem
from gyresweep_service.planning.warnings import implausible_parameters
from gyresweep_service.planning.warnings import plausible_ranges as ranges
from gyresweep_service.planning.warnings.plausible_ranges import outside, peak
from gyresweep_service.spec.model.basin import BasinModel
from gyresweep_service.spec.model.column import ColumnModel, MixingLengthSection
from gyresweep_service.spec.model.validation import Model
from gyresweep_solver.arrays import Place
from gyresweep_solver.basin.description import Basin, Term
from gyresweep_solver.column.forcing import peak_value
from gyresweep_solver.contract.kinds import KIND_OF_SECTION
from gyresweep_solver.contract.parameters import Values
from gyresweep_solver.forcing.varying import largest_magnitude

_Check = Callable[[Any], Iterator[Problem]]

_MAX_TANK_SIZE, _MAX_POND_SIZE = 100.0, 1e4  # metres across
_MAX_TANK_DEPTH = 2.0
_MAX_REDUCED_GRAVITY = 0.5  # m/s^2; fresh water over sea water has 0.27


class PlausibilityCheck:
    """Checks each run in turn, but only the sections that differ from those of the run before."""

    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._sections: dict[str, Any] = {}
        self._terms: tuple[Term[Any], ...] = ()
        self._found: dict[_Check, list[Problem]] = {}
        self._all: list[Problem] = []
        self._checks_of_terms = {section: functools.partial(self._of_terms, section) for section in KIND_OF_SECTION}
        self._checks = functools.cache(self._checks_to_repeat)

    def warnings(self, model: Model, terms: tuple[Term[Any], ...]) -> list[Problem]:
        """Return the warnings about a run. `terms` are its plugins of all kinds."""
        last, self._sections, self._terms = self._sections, model.__dict__, terms
        if last.get("kind") != model.kind:
            last, self._found, self._all = {}, {}, []
        changed = tuple([name for name, section in self._sections.items() if section is not last.get(name)])
        for check in self._checks(model.kind, changed):
            if (found := list(check(model))) or self._all:
                self._found[check] = found
                self._all = list(dict.fromkeys(problem for each in self._found.values() for problem in each))
        return self._all

    def _checks_to_repeat(self, kind: str, changed: tuple[str, ...]) -> list[_Check]:
        """Return the checks that read any of the changed sections. All of them read the grid."""
        of_basin: dict[_Check, tuple[str, ...]] = {
            self._of_size_and_layer: ("layer",),
            _of_rotation: ("layer", "coriolis"),
            self._of_wind: ("layer", "wind"),
            self._of_sea_levels: ("layer", "equilibrium_eta", "open_boundaries"),
            self._of_initial_state: ("layer", "initial", "tracers"),
            _of_interfaces: ("layer", "interfaces"),
        }
        of_column: dict[_Check, tuple[str, ...]] = {
            self._of_column: ("layer", "coriolis", "current", "wind", "eddy_viscosity")
        }
        checks = of_basin if kind == "basin" else of_column
        checks |= {check: ("layer", "coriolis", section) for section, check in self._checks_of_terms.items()}
        return [check for check, sections in checks.items() if not {"grid", *sections}.isdisjoint(changed)]

    def _of_terms(self, section: str, model: Model) -> Iterator[Problem]:
        return implausible_parameters.of_section(section, model, self._terms)

    def _on_water(
        self, model: BasinModel, path: str, values: Values, bounds: ranges.Bounds, place: Place
    ) -> list[Problem]:
        """Warn if a field exceeds its bounds anywhere on the water."""
        if abs(peak(values)) <= bounds.high:  # masking the land is slow, and is seldom needed
            return []
        return list(outside(path, peak(values, self._builder.basin_sampler(model).wet_at(place)), bounds))

    def _of_size_and_layer(self, model: BasinModel) -> Iterator[Problem]:
        grid, layer, water = model.grid, model.layer, self._builder.basin_sampler(model)
        depth = peak(np.maximum(water.depth, 0.0), water.wet)
        yield from outside("grid.lx", grid.lx, ranges.SIZE)
        yield from outside("grid.ly", grid.ly, ranges.SIZE)
        yield from outside("layer.depth", depth, ranges.DEPTH)
        yield from outside("layer.gravity", layer.gravity, ranges.GRAVITY)
        if not _is_tank_or_dimensionless(model):
            yield from _of_density(layer.density)
        if 0 < depth == layer.min_depth != layer.depth:
            yield Problem(
                "layer.min_depth",
                "is deeper than all of layer.depth, and so replaces it; lower it",
                "min-depth-replaces-depth",
            )
        elif 2 <= depth <= 7 and min(grid.lx, grid.ly) >= 1e6:
            yield Problem(
                "layer.depth",
                f"is at most {depth:.3g} m across a whole ocean; if it is in km, say so",
                "implausibly-shallow",
            )
        elif max(grid.lx, grid.ly, 10) < depth <= ranges.DEPTH.high and not all(grid.periodic):
            yield _small_basin(model)

    def _of_wind(self, model: BasinModel) -> Iterator[Problem]:
        def sampled(basin: Basin) -> tuple[Values, ...]:
            return largest_magnitude(basin.wind_x, model.time.duration), largest_magnitude(
                basin.wind_y, model.time.duration
            )

        x, y = self._fields(model, (model.wind.x, model.wind.y), sampled)
        yield from self._on_water(model, "wind.x", x, ranges.STRESS, "u")
        yield from self._on_water(model, "wind.y", y, ranges.STRESS, "v")

    def _of_sea_levels(self, model: BasinModel) -> Iterator[Problem]:
        if model.layer.gravity <= 5 or not (model.equilibrium_eta or model.open_boundaries):
            return
        basin, duration = self._builder.basin(model), model.time.duration
        yield from outside(
            "equilibrium_eta", peak(largest_magnitude(basin.equilibrium_eta, duration), basin.wet), ranges.TIDE
        )
        for boundary in basin.open_boundaries:
            levels = {f"tides.{name}.amplitude": tide.amplitude for name, tide in boundary.tides.items()}
            for key, values in (levels | {"eta": largest_magnitude(boundary.eta, duration)}).items():
                yield from outside(f"open_boundaries.{boundary.name}.{key}", peak(values, boundary.cells), ranges.TIDE)

    def _of_initial_state(self, model: BasinModel) -> Iterator[Problem]:
        given = model.initial.eta, model.initial.u, model.initial.v
        eta, u, v = self._fields(model, given, lambda basin: (basin.layer.eta, basin.layer.u, basin.layer.v))
        yield from self._on_water(model, "initial.u", u, ranges.SPEED, "u")
        yield from self._on_water(model, "initial.v", v, ranges.SPEED, "v")
        if model.layer.drying:  # in a dry cell, eta is the height of the land
            eta = np.where(self._builder.basin_sampler(model).depth + eta > 0, eta, 0.0)
        if model.layer.gravity > 5:
            yield from self._on_water(model, "initial.eta", eta, ranges.ETA, "centre")
        for tracer in self._builder.basin(model).tracers if model.tracers else ():
            path = f"tracers.{tracer.name}.diffusivity"
            yield from self._on_water(model, path, tracer.diffusivity, ranges.VISCOSITY, "centre")

    def _fields(
        self, model: BasinModel, given: tuple[Any, ...], sampled: Callable[[Basin], tuple[Values, ...]]
    ) -> tuple[Values, ...]:
        """Return `given` if it holds only numbers, and otherwise the fields that `sampled` takes from the basin."""
        return given if set(map(type, given)) == {float} else sampled(self._builder.basin(model))

    def _of_column(self, model: ColumnModel) -> Iterator[Problem]:
        yield from outside("grid.depth", model.grid.depth, ranges.DEPTH)
        wind, current = map(peak_value, self._builder.column_forcing(model))
        yield from outside("wind.x", wind.real, ranges.STRESS)
        yield from outside("wind.y", wind.imag, ranges.STRESS)
        yield from outside("current.u", current.real, ranges.SPEED)
        yield from outside("current.v", current.imag, ranges.SPEED)
        if not isinstance(given := model.eddy_viscosity, MixingLengthSection):
            viscosity = given if isinstance(given, float) else peak(self._builder.column(model).viscosity)
            yield from outside("eddy_viscosity", viscosity, ranges.VERTICAL_MIXING)
        if model.grid.depth > _MAX_TANK_DEPTH and abs(model.coriolis.f0) != 1:
            yield from _of_density(model.layer.density)
            yield from outside("coriolis.f0", model.coriolis.f0, ranges.ROTATION)


def _is_tank_or_dimensionless(model: BasinModel) -> bool:
    """Tell whether the model is a laboratory tank or has no dimensions, and so may have any rotation and density."""
    return max(model.grid.lx, model.grid.ly) <= (_MAX_POND_SIZE if model.layer.gravity == 1 else _MAX_TANK_SIZE)


def _small_basin(model: BasinModel) -> Problem:
    return Problem(
        "grid",
        f"is only {model.grid.lx:g} m by {model.grid.ly:g} m; if lx and ly are in km, say so",
        "implausibly-small",
    )


def _of_rotation(model: BasinModel) -> Iterator[Problem]:
    grid, f0, beta = model.grid, model.coriolis.f0, model.coriolis.beta
    if max(grid.lx, grid.ly) < _MAX_POND_SIZE and 0 < abs(beta) <= ranges.BETA.high and not grid.origin:
        yield _small_basin(model)  # nobody gives the Earth's beta to a pond
    if not _is_tank_or_dimensionless(model):
        yield from outside("coriolis.f0", f0, ranges.ROTATION)
        yield from outside("coriolis.beta", beta, ranges.BETA)
        if beta < 0 and f0 < 0:
            yield Problem(
                "coriolis.beta",
                "is negative, but is positive in both hemispheres; only f0 changes sign",
                "negative-beta",
            )


def _of_interfaces(model: BasinModel) -> Iterator[Problem]:
    for n, interface in enumerate(model.interfaces):
        path, gravity = f"interfaces.{n}.gravity", interface.gravity
        is_density = gravity > _MAX_REDUCED_GRAVITY and not (_is_tank_or_dimensionless(model) and gravity < 500)
        remedy = "give g (density below - density above) / density, which is about 0.01 m/s^2 for each kg/m^3"
        if is_density and not 9 < gravity < 10:
            complaint = f"is {gravity:g} m/s^2, which looks like a density or a difference of densities"
            yield Problem(path, f"{complaint}; {remedy}", "gravity-like-density")
        elif is_density or gravity >= model.layer.gravity:
            complaint = f"is {gravity:g} m/s^2, and should be far below layer.gravity ({model.layer.gravity:g} m/s^2)"
            yield Problem(path, f"{complaint}, which is that of the surface; {remedy}", "reduced-gravity-too-large")


def _of_density(density: float) -> Iterator[Problem]:
    if density != 1:  # a density of 1 is how a kinematic stress is given
        yield from outside("layer.density", density, ranges.DENSITY)

"""Put a validated model on its grid, and check there what cannot be checked from the numbers alone."""

import functools
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.errors import SpecError
from gyresweep_service.spec.fields import FieldValue, sample
from gyresweep_service.spec.model import GridSection, InitialSection, LayerSection, Model, WindSection
from gyresweep_service.spec.terms import TermSpec
from gyresweep_solver import ParameterError, Setting
from gyresweep_solver.basin.description import (
    VANISHING_SHARE,
    Basin,
    Domain,
    Place,
    Term,
    Timing,
    wet_faces,
)
from gyresweep_solver.contract.parameters import Values
from gyresweep_solver.contract.plugins import Kind
from gyresweep_solver.contract.registry import load

Result = TypeVar("Result")
_ABSURD = 1e100


class Water:
    """The grid and where it is wet. It samples fields, which must be numbers wherever there is water."""

    def __init__(self, grid: GridSection, layer: LayerSection) -> None:
        self.domain = Domain(grid.nx, grid.ny, grid.lx, grid.ly, grid.periodic, grid.walls)
        self._coordinates = functools.cache(lambda place: dict(zip("xy", self.domain.coordinates(place), strict=True)))
        self._wet: dict[Place, NDArray[np.bool_]] = {"centre": np.ones((1, 1), dtype=bool)}
        self._wet["centre"] = unmasked = np.atleast_2d(self.sample("grid.land", grid.land, "centre")) == 0
        self.depth = self.sample("layer.depth", layer.depth, "centre")
        self._wet["centre"] = self.wet = unmasked & (self.depth > 0)
        self.dried_by_depth = bool(np.any(unmasked & ~self.wet))
        if not unmasked.any():
            raise SpecError.at("grid.land", "leaves no water; it must be true only where there is land")
        if not self.wet.any():
            raise SpecError.at("layer.depth", "leaves no water; depth is positive, and zero or less is land")

    def wet_at(self, place: Place) -> NDArray[np.bool_]:
        if place not in self._wet:
            self._wet[place] = wet_faces(self.wet, self.domain, "u" if place == "u" else "v")
        return self._wet[place]

    def sample(self, path: str, field: FieldValue, place: Place) -> Values:
        try:
            values = sample(field, self._coordinates(place))
        except ValueError as error:
            raise SpecError.at(path, str(error)) from None
        if isinstance(values, float):
            if abs(values) >= _ABSURD:
                raise SpecError.at(path, f"is {values:g}, which is too large to compute with")
            return values
        sound = np.abs(values) < _ABSURD
        if sound.all():
            return values
        self.refuse(path, ~sound, place, "is not a finite number")
        return np.where(sound, values, 0.0)

    def refuse(self, path: str, where: Any, place: Place, complaint: str) -> None:
        """Raise an error that names the first wet point at which `where` holds, if there is one."""
        at_fault = where & self.wet_at(place)
        if at_fault.any():
            j, i = np.unravel_index(np.argmax(at_fault), at_fault.shape)
            x, y = self.domain.coordinates(place)
            raise SpecError.at(path, f"{complaint} at x = {x[0, i]:g} m, y = {y[j, 0]:g} m")


class Builder:
    """Builds the basins of a sweep in turn. A part whose sections are those of the last run is kept."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[tuple[Any, ...], Any]] = {}

    def keep(self, name: str, build: Callable[..., Result], *inputs: Any) -> Result:
        last = self._last.get(name)
        if last is None or not all(map(operator.is_, last[0], inputs)):
            last = self._last[name] = inputs, build(*inputs)
        result: Result = last[1]
        return result

    def water(self, model: Model) -> Water:
        return self.keep("water", Water, model.grid, model.layer)

    def basin(self, model: Model) -> Basin:
        """Raises SpecError with paths relative to the model."""
        water = self.water(model)
        wind_x, wind_y = self.keep("wind", _wind, water, model.wind)
        eta, u, v = self.keep("initial", _initial, water, model.initial, model.nonlinear)
        return Basin(
            domain=water.domain,
            wet=water.wet,
            depth=water.depth,
            gravity=model.layer.gravity,
            density=model.layer.density,
            f0=model.coriolis.f0,
            beta=model.coriolis.beta,
            nonlinear=model.nonlinear,
            wind_x=wind_x,
            wind_y=wind_y,
            eta=eta,
            u=u,
            v=v,
            friction=self.keep("friction", _terms, "friction", water, model.friction, model.coriolis),
            drag=self.keep("drag", _terms, "drag", water, model.drag, model.coriolis),
        )


def timing_of(model: Model) -> Timing:
    return Timing(model.time.duration, model.time.dt, model.time.scheme, model.time.precision)


def _wind(water: Water, wind: WindSection) -> tuple[Values, Values]:
    return water.sample("wind.x", wind.x, "u"), water.sample("wind.y", wind.y, "v")


def _initial(water: Water, initial: InitialSection, nonlinear: bool) -> tuple[Values, Values, Values]:
    eta = water.sample("initial.eta", initial.eta, "centre")
    if nonlinear:
        too_thin = eta < (VANISHING_SHARE - 1) * water.depth
        water.refuse("initial.eta", too_thin, "centre", "must stay above -depth, but leaves no layer")
    return eta, water.sample("initial.u", initial.u, "u"), water.sample("initial.v", initial.v, "v")


def _terms(kind: Kind, water: Water, specs: tuple[TermSpec, ...], coriolis: Any) -> tuple[Term[Any], ...]:
    setting = Setting(dx=water.domain.dx, dy=water.domain.dy, f0=coriolis.f0, beta=coriolis.beta)
    return tuple(_term(kind, water, spec, setting) for spec in specs)


def _term(kind: Kind, water: Water, spec: TermSpec, setting: Setting) -> Term[Any]:
    path = f"{kind}.{spec.key}".rstrip(".")
    plugin: Any = load(kind, spec.type)
    given = {name: _without_land(water, f"{path}.{name}", field) for name, field in spec.given.items()}
    try:
        return Term(spec.type, plugin, plugin.kernel_values(given, setting))
    except ParameterError as error:
        raise SpecError.at(f"{path}.{error.name}", error.message) from None
    except Exception as error:  # from the plugin's own convert or validate
        raise SpecError.at(path, f"{spec.type} raised {type(error).__name__}: {error}") from None


def _without_land(water: Water, path: str, field: FieldValue) -> Values:
    """A parameter with a value from the water on land, so that bounds and conversions see only those."""
    values = water.sample(path, field, "centre")
    if isinstance(values, float) or water.wet.all():
        return values
    values, wet = np.broadcast_arrays(values, water.wet)
    return np.where(wet, values, values[wet][0])

"""The fastest rates in a state, from which each time scheme finds its longest step."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import DRY_DEPTH, Basin, Term, Tracer, largest_on_water, of_layer, over_layers
from gyresweep_solver.basin.dynamics.thin_layers import LayerScales
from gyresweep_solver.basin.stepping.waves import speed_by_interfaces, surface_wave_speed
from gyresweep_solver.contract.parameters import Values
from gyresweep_solver.contract.plugins import GridScheme
from gyresweep_solver.contract.scales import Scales
from gyresweep_solver.loading.registry import PluginError


class Rates(NamedTuple):
    """The fastest rates in a state, in 1/s."""

    waves: float
    rotation: float
    advection: float
    friction: float
    is_capped: bool  # whether a friction scheme caps its own viscosity
    friction_names: str
    extremes: "Extremes"
    drag: float = 0.0  # resistance over thickness, which is known only during a run
    forcing: float = 0.0  # the highest frequency of the forcing, which depends on the duration
    internal_waves: float = 0.0  # without rotation

    @property
    def friction_cause(self) -> str:
        """The name of friction as the cause of a limit."""
        return f"friction ({self.friction_names})"


@dataclass(frozen=True)
class Extremes:
    """The extremes of a state, which are the costly part of its rates. The runs of a sweep often share them."""

    scales: Scales  # of the whole column
    advection: float
    h: Array  # of the whole column
    h_rest: Values
    layers: tuple[
        tuple[Array, tuple[Values, Values]], ...
    ] = ()  # the thickness and the flow of each, if they may vanish
    wave_speeds: tuple[float, float] | None = None  # of the surface and of the first internal wave; likewise

    @functools.cached_property
    def thickening(self) -> tuple[float, float]:
        """The least and the largest ratio of the column's thickness to its thickness at rest."""
        with np.errstate(all="ignore"):
            ratio = self.h / self.h_rest
        return float(np.fmin.reduce(ratio, axis=None)), float(np.fmax.reduce(ratio, axis=None))

    @classmethod
    def of(cls, basin: Basin, eta: Values, u: Values, v: Values) -> "Extremes":
        """Find the extremes of a state, as in `Fields`. `u` and `v` must be zero on dry faces."""
        domain, h = basin.domain, basin.thickness(eta)
        column, mean_depth = over_layers(h), basin.mean_depth
        scales = Scales(
            dx=domain.dx, dy=domain.dy, mean_depth=mean_depth, h=column, periodic=domain.periodic, flow=(u, v)
        )
        flows = [(of_layer(u, n), of_layer(v, n)) for n in range(len(basin.layers))]
        advection = max(_largest(u) / domain.dx + _largest(v) / domain.dy for u, v in flows) if basin.nonlinear else 0.0
        if not basin.may_vanish:
            return cls(scales, advection, column, basin.depth)
        if basin.drying:  # a dry bed would allow a step of any length
            speed = math.sqrt(basin.surface_gravity * max(scales.h_max, min(DRY_DEPTH, 0.1 * mean_depth)))
            return cls(scales, advection, column, basin.depth, ((h, (u, v)),), (speed, 0.0))
        with np.errstate(all="ignore"):
            surface, internal = (
                np.fmax.reduce(each(basin, h), None) for each in (surface_wave_speed, speed_by_interfaces)
            )
        return cls(scales, advection, column, basin.depth, tuple(zip(h, flows, strict=True)), (surface, internal))

    @classmethod
    def at_start(cls, basin: Basin) -> "Extremes":
        column = basin.layer
        u = np.where(basin.wet_u, column.u, 0.0) if np.any(column.u) else 0.0
        v = np.where(basin.wet_v, column.v, 0.0) if np.any(column.v) else 0.0
        return cls.of(basin, basin.stacked([layer.eta for layer in basin.layers]), u, v)


class RateEstimator:
    """The estimator of the fastest rates, for any state of one basin."""

    def __init__(self, basin: Basin) -> None:
        self._basin = basin
        self._friction, self._fluxes = (
            [(term, _largest_params(term, basin)) for term in terms]
            for terms in (basin.layer.friction, basin.interface_flux)
        )

    def of_initial_state(self) -> Rates:
        return self.of(Extremes.at_start(self._basin))

    def of(self, extremes: Extremes) -> Rates:
        basin, scales = self._basin, extremes.scales
        waves, internal_waves = math.sqrt(basin.surface_gravity * scales.h_max * scales.wavenumber_squared), 0.0
        if extremes.wave_speeds:
            waves, internal_waves = (float(c) * math.sqrt(scales.wavenumber_squared) for c in extremes.wave_speeds)
        friction, names = max(self._damping_rates(extremes))
        return Rates(
            waves=waves,
            rotation=max(abs(basin.f0), abs(basin.f0 + basin.beta * basin.domain.ly)),
            advection=extremes.advection,
            friction=friction,
            is_capped=any(term.plugin.capped for term in basin.layer.friction),
            friction_names=names,
            extremes=extremes,
            internal_waves=internal_waves,
        )

    def _damping_rates(self, extremes: Extremes) -> Iterator[tuple[float, str]]:
        """Yield the rate of the friction in each layer and of the flux under it, with the names of those schemes."""
        basin = self._basin
        if not basin.may_vanish:
            yield _declared_rate(self._friction, 0, lambda _: extremes.scales)
            return
        for layer, (h, flow) in zip(basin.layers, extremes.layers, strict=True):
            scales_for = functools.partial(LayerScales, basin, layer, h, flow)
            yield _declared_rate(self._friction, layer.number, scales_for)
            if layer.number < len(basin.interfaces):
                yield _declared_rate(self._fluxes, layer.number, scales_for)


def _largest_params(term: Term[Any], basin: Basin) -> SimpleNamespace:
    return SimpleNamespace(**{name: largest_on_water(v, basin.wet) for name, v in term.values.items()}, **term.arrays)


def _declared_rate(
    schemes: list[tuple[Term[Any], SimpleNamespace]], layer: int, scales_for: Callable[[GridScheme], Scales]
) -> tuple[float, str]:
    """Return the sum of `max_rate` over the schemes of a layer, and their names. Raises PluginError."""
    rates = {}
    for position, (term, params) in enumerate(schemes):
        if not term.acts_in(layer):
            continue
        try:
            rates[position] = rate = float(term.plugin.max_rate(params, scales_for(term.plugin)))
        except Exception as error:
            raise PluginError(f"max_rate of {term.name!r} raised {type(error).__name__}: {error}") from error
        if not 0 <= rate < 1e100:
            raise PluginError(f"max_rate of {term.name!r} is {rate:g}; it must be finite and not negative")
    return sum(rates.values()), ", ".join(schemes[position][0].name for position in rates)


def tracer_rate(basin: Basin, tracer: Tracer) -> float:
    """Estimate the rate of a tracer's fastest diffusion. This rate times dt is the number of substeps in a step."""
    wavenumber_squared = 4 / basin.domain.dx**2 + 4 / basin.domain.dy**2
    diffusivity, biharmonic = (
        largest_on_water(values, basin.wet) for values in (tracer.diffusivity, tracer.biharmonic)
    )
    return float(diffusivity * wavenumber_squared / 2 + biharmonic * wavenumber_squared**2)


def _largest(values: Values) -> float:
    return float(max(values.max(), -values.min())) if isinstance(values, np.ndarray) else abs(values)

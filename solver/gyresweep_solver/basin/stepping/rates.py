"""The fastest rates in a state, from which each time scheme finds its longest step."""

import functools
import math
from dataclasses import dataclass
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Layer, Tracer, largest_on_water
from gyresweep_solver.contract.parameters import Values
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

    @property
    def friction_cause(self) -> str:
        """The name of friction as the cause of a limit."""
        return f"friction ({self.friction_names})"


@dataclass(frozen=True)
class Extremes:
    """The extremes of a layer's state, which are the costly part of its rates. The runs of a sweep often share them."""

    scales: Scales
    advection: float
    h: Array
    h_rest: Values

    @functools.cached_property
    def thickening(self) -> tuple[float, float]:
        """The least and the largest ratio of the layer's thickness to its thickness at rest."""
        with np.errstate(all="ignore"):
            ratio = self.h / self.h_rest
        return float(np.fmin.reduce(ratio, axis=None)), float(np.fmax.reduce(ratio, axis=None))

    @classmethod
    def of(cls, basin: Basin, layer: Layer, eta: Values, u: Values, v: Values) -> "Extremes":
        """Find the extremes of a state of `layer`. `u` and `v` must be zero on dry faces."""
        domain, h = basin.domain, basin.thickness(layer, eta)
        mean_depth = basin.mean_on_water(layer.h_rest)
        scales = Scales(dx=domain.dx, dy=domain.dy, mean_depth=mean_depth, h=h, periodic=domain.periodic, flow=(u, v))
        advection = _largest(u) / domain.dx + _largest(v) / domain.dy if basin.nonlinear else 0.0
        return cls(scales, advection, h, layer.h_rest)

    @classmethod
    def at_start(cls, basin: Basin) -> "Extremes":
        layer = basin.layer
        u = np.where(basin.wet_u, layer.u, 0.0) if np.any(layer.u) else 0.0
        v = np.where(basin.wet_v, layer.v, 0.0) if np.any(layer.v) else 0.0
        return cls.of(basin, layer, layer.eta, u, v)


class RateEstimator:
    """The estimator of the fastest rates, for any state of one basin."""

    def __init__(self, basin: Basin) -> None:
        self._basin, self._friction = basin, basin.layer.friction
        self._largest_params = [
            SimpleNamespace(**{name: largest_on_water(v, basin.wet) for name, v in term.values.items()}, **term.arrays)
            for term in self._friction
        ]

    def of_initial_state(self) -> Rates:
        return self.of(Extremes.at_start(self._basin))

    def of(self, extremes: Extremes) -> Rates:
        basin, scales = self._basin, extremes.scales
        return Rates(
            waves=math.sqrt(basin.surface_gravity * scales.h_max * scales.wavenumber_squared),
            rotation=max(abs(basin.f0), abs(basin.f0 + basin.beta * basin.domain.ly)),
            advection=extremes.advection,
            friction=sum(self._declared_rates(scales)),
            is_capped=any(term.plugin.capped for term in self._friction),
            friction_names=", ".join(term.name for term in self._friction),
            extremes=extremes,
        )

    def _declared_rates(self, scales: Scales) -> list[float]:
        """Return the `max_rate` of each friction scheme. Raises PluginError if one is not usable."""
        rates = []
        for term, params in zip(self._friction, self._largest_params, strict=True):
            try:
                rate = float(term.plugin.max_rate(params, scales))
            except Exception as error:
                raise PluginError(f"max_rate of {term.name!r} raised {type(error).__name__}: {error}") from error
            if not 0 <= rate < 1e100:
                raise PluginError(f"max_rate of {term.name!r} is {rate:g}; it must be finite and not negative")
            rates.append(rate)
        return rates


def tracer_rate(basin: Basin, tracer: Tracer) -> float:
    """Estimate the rate of a tracer's fastest diffusion. This rate times dt is the number of substeps in a step."""
    wavenumber_squared = 4 / basin.domain.dx**2 + 4 / basin.domain.dy**2
    diffusivity, biharmonic = (
        largest_on_water(values, basin.wet) for values in (tracer.diffusivity, tracer.biharmonic)
    )
    return float(diffusivity * wavenumber_squared / 2 + biharmonic * wavenumber_squared**2)


def _largest(values: Values) -> float:
    return float(max(values.max(), -values.min())) if isinstance(values, np.ndarray) else abs(values)

"""The longest stable time step, from waves, rotation, the flow's speed and each scheme's declared bound.

The forward-backward limits are fits to a von Neumann analysis of that step, with w the fastest wave frequency,
s the fastest friction rate and a = |u|/dx + |v|/dy:

    (w dt / 1.78)^2 + s dt / 2 <= 1        (w + 3 a) dt <= 1.9        f dt <= 0.7

So are the semi-implicit ones, with r twice the resistance of the bed over the thickness. They hold for any w while the
layer is from 0.45 to 1.6 times its depth:

    (f + a) dt / 0.72 + (s / 2 + r) dt / 0.545 <= 1        (s + r) dt <= 0.545

In a thinner layer a counts for more. In a thicker one, the share of the waves that is explicit counts like a.
"""

import functools
import math
from dataclasses import dataclass
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from gyresweep_solver.basin.description import VANISHING_SHARE, Array, Basin, Timing, Tracer, largest_on_water
from gyresweep_solver.contract.parameters import Values
from gyresweep_solver.contract.plugins import CAPPED_RATE_TIMES_DT
from gyresweep_solver.contract.scales import Scales
from gyresweep_solver.loading.registry import PluginError

# `dt: auto` starts at this share of the stable limit, and returns to it whenever it passes the second.
_CHOSEN_SHARE = {"forward-backward": 0.94, "rk4": 0.6, "semi-implicit": 0.85}
SHORTEN_AT = 1.03
_MAX_ROTATION_PER_STEP = {"forward-backward": 0.2, "rk4": 0.2, "semi-implicit": 0.5}
# The damping rate times dt that is set aside for the schemes that cap themselves.
CAP_TIMES_DT = {"forward-backward": CAPPED_RATE_TIMES_DT, "rk4": CAPPED_RATE_TIMES_DT, "semi-implicit": 0.25}
_AB3_OSCILLATION, _AB3_DAMPING, _REFUSED_SHARE = 0.72, 0.545, 0.95
MOST_DRAG_PER_STEP = _AB3_DAMPING / 2
_THIN, _THICK = 0.45, 1.6
# Rounding errs by epsilon times the condition number of the surface's matrix, which is (1.25 w dt)^2.
_MOST_WAVES_PER_STEP = {"float32": 400.0, "float64": 1e7}
_MAX_FRICTION_PER_STEP = 0.9  # below 1, so that friction never flips the sign of the shortest wave
_MIN_AUTO_STEPS = 100
# Radians of the forcing in a step. With these, a scheme's own error in the response is about a thousandth.
_MAX_FORCING_PER_STEP = {"forward-backward": 0.1, "rk4": 0.3, "semi-implicit": 0.035}


class Limit(NamedTuple):
    dt: float
    cause: str


class Rates(NamedTuple):
    """The fastest rates in a state, in 1/s."""

    waves: float
    rotation: float
    advection: float
    friction: float
    is_capped: bool  # whether a scheme caps itself
    friction_names: str
    extremes: "Extremes"
    drag: float = 0.0  # resistance over thickness, which only a run finds out
    forcing: float = 0.0  # its frequency, which depends on how long the run is

    def stable_limit(self, timing: Timing) -> Limit:
        """The time step beyond which the scheme is unstable."""
        friction, capped = self._friction_cause, CAP_TIMES_DT[timing.scheme] * self.is_capped
        if timing.scheme == "semi-implicit":
            return min(
                self._implicit_limit(), Limit(3 * self._rounding_limit(timing), f"rounding in {timing.precision}")
            )
        if timing.scheme == "rk4":
            oscillation = max(self.waves, self.rotation) + self.advection
            causes = {"gravity waves": self.waves, "rotation": self.rotation, "flow speed": self.advection}
            causes[friction] = self.friction
            cause = max(causes, key=causes.__getitem__)
            return Limit(_ratio(2.78 - capped, math.hypot(oscillation, self.friction)), cause)
        room, waves = 1 - capped / 2, self.waves / 1.78
        dt = _ratio(4 * room, self.friction + math.sqrt(self.friction**2 + 16 * room * waves**2))
        return min(
            Limit(dt, friction if self.friction * dt > room else "gravity waves"),
            Limit(1.9 / (self.waves + 3 * self.advection), "flow speed"),
            Limit(_ratio(0.7, self.rotation), "rotation"),
        )

    def chosen_limit(self, timing: Timing) -> Limit:
        """The time step that `dt: auto` aims for."""
        stable = self.stable_limit(timing)
        return min(
            Limit(_CHOSEN_SHARE[timing.scheme] * stable.dt, stable.cause),
            Limit(_ratio(_MAX_ROTATION_PER_STEP[timing.scheme], self.rotation), "rotation"),
            Limit(_ratio(_MAX_FRICTION_PER_STEP, self.friction), self._friction_cause),
            Limit(self._rounding_limit(timing), f"rounding in {timing.precision}"),
        )

    def implicit_ceilings(self, dt: float) -> tuple[float, float]:
        """How far f + a, and the rate of drag, may each rise before a semi-implicit step of `dt` is near its limit."""
        room = max(0.01, _REFUSED_SHARE - dt / self._implicit_limit().dt) / dt
        room *= 1 - CAP_TIMES_DT["semi-implicit"] * self.is_capped / _AB3_DAMPING
        oscillation = self.rotation + self.advection + room * _AB3_OSCILLATION / self._weight_of_advection
        return oscillation, self.drag + room * MOST_DRAG_PER_STEP

    @property
    def _friction_cause(self) -> str:
        return f"friction ({self.friction_names})"

    @property
    def _weight_of_advection(self) -> float:
        return math.sqrt(_THIN / min(_THIN, max(self.extremes.thickening[0], VANISHING_SHARE)))

    def _rounding_limit(self, timing: Timing) -> float:
        return _MOST_WAVES_PER_STEP[timing.precision] / self.waves if timing.scheme == "semi-implicit" else math.inf

    def _implicit_limit(self) -> Limit:
        thickest, capped = self.extremes.thickening[1], CAP_TIMES_DT["semi-implicit"] * self.is_capped / _AB3_DAMPING
        explicit_waves = self.waves * math.sqrt(1 - 1 / thickest) if thickest > _THICK else 0.0
        friction, drag = self.friction / _AB3_DAMPING, self.drag / MOST_DRAG_PER_STEP
        shares = {
            "rotation": self.rotation / _AB3_OSCILLATION,
            "flow speed": self.advection * self._weight_of_advection / _AB3_OSCILLATION,
            f"gravity waves on a layer over {_THICK} times its depth": explicit_waves / _AB3_OSCILLATION,
            self._friction_cause: friction / 2,
            "drag": drag,
        }
        return min(
            Limit(_ratio(1 - capped / 2, sum(shares.values())), max(shares, key=shares.__getitem__)),
            Limit(_ratio(1 - capped, friction + drag), "drag" if drag > friction else self._friction_cause),
        )


class UnstableStepError(ValueError):
    """A given time step is unstable from the start."""


def _ratio(numerator: float, rate: float) -> float:
    return max(numerator, 0.1) / rate if rate > 0 else math.inf


@dataclass(frozen=True)
class Extremes:
    """What the rates need of a state. A sweep's runs often share it, and it is the dear part."""

    scales: Scales
    advection: float
    h: Array
    depth: Values

    @functools.cached_property
    def thickening(self) -> tuple[float, float]:
        """The least and the largest ratio of the layer's thickness to its depth."""
        with np.errstate(all="ignore"):
            ratio = self.h / self.depth
        return float(np.fmin.reduce(ratio, axis=None)), float(np.fmax.reduce(ratio, axis=None))

    @classmethod
    def of(cls, basin: Basin, eta: Values, u: Values, v: Values) -> "Extremes":
        """`u` and `v` must be zero on dry faces."""
        domain, h = basin.domain, basin.thickness(eta)
        scales = Scales(
            dx=domain.dx, dy=domain.dy, mean_depth=basin.mean_depth, h=h, periodic=domain.periodic, flow=(u, v)
        )
        advection = _largest(u) / domain.dx + _largest(v) / domain.dy if basin.nonlinear else 0.0
        return cls(scales, advection, h, basin.depth)

    @classmethod
    def at_start(cls, basin: Basin) -> "Extremes":
        u = np.where(basin.wet_u, basin.u, 0.0) if np.any(basin.u) else 0.0
        v = np.where(basin.wet_v, basin.v, 0.0) if np.any(basin.v) else 0.0
        return cls.of(basin, basin.eta, u, v)


class RateSurvey:
    """Finds the fastest rates of any state of one basin."""

    def __init__(self, basin: Basin) -> None:
        self._basin = basin
        self._largest_params = [
            SimpleNamespace(**{name: largest_on_water(v, basin.wet) for name, v in term.values.items()}, **term.arrays)
            for term in basin.friction
        ]

    def of_initial_state(self) -> Rates:
        return self.of(Extremes.at_start(self._basin))

    def of(self, extremes: Extremes) -> Rates:
        basin, scales = self._basin, extremes.scales
        return Rates(
            waves=math.sqrt(basin.gravity * scales.h_max * scales.wavenumber_squared),
            rotation=max(abs(basin.f0), abs(basin.f0 + basin.beta * basin.domain.ly)),
            advection=extremes.advection,
            friction=sum(self._declared_rates(scales)),
            is_capped=any(term.plugin.capped for term in basin.friction),
            friction_names=", ".join(term.name for term in basin.friction),
            extremes=extremes,
        )

    def _declared_rates(self, scales: Scales) -> list[float]:
        rates = []
        for term, params in zip(self._basin.friction, self._largest_params, strict=True):
            try:
                rate = float(term.plugin.max_rate(params, scales))
            except Exception as error:
                raise PluginError(f"max_rate of {term.name!r} raised {type(error).__name__}: {error}") from error
            if not 0 <= rate < 1e100:
                raise PluginError(f"max_rate of {term.name!r} is {rate:g}; it must be finite and not negative")
            rates.append(rate)
        return rates


def tracer_rate(basin: Basin, tracer: Tracer) -> float:
    """Roughly the rate of a tracer's fastest diffusion. Each time step is cut into this times dt parts."""
    wavenumber_squared = 4 / basin.domain.dx**2 + 4 / basin.domain.dy**2
    diffusivity, biharmonic = (
        largest_on_water(values, basin.wet) for values in (tracer.diffusivity, tracer.biharmonic)
    )
    return float(diffusivity * wavenumber_squared / 2 + biharmonic * wavenumber_squared**2)


def _largest(values: Values) -> float:
    return float(max(values.max(), -values.min())) if isinstance(values, np.ndarray) else abs(values)


def steps_for(span: float, dt: float) -> int:
    """The fewest equal steps of at most `dt` that fill `span`; a `dt` that fits but for rounding is kept."""
    return max(1, math.ceil(span / dt * (1 - 1e-12)))


def longest_step(rates: Rates, timing: Timing) -> Limit:
    """For `dt: auto`."""
    forcing = Limit(_ratio(1.0, rates.forcing) * _MAX_FORCING_PER_STEP[timing.scheme], "forcing")
    return min(rates.chosen_limit(timing), Limit(timing.duration / _MIN_AUTO_STEPS, "duration"), forcing)


def first_step(rates: Rates, timing: Timing) -> Limit:
    """The time step at the start and what sets it. It always divides the duration."""
    if timing.dt is None:
        limit = longest_step(rates, timing)
    else:
        limit, stable = Limit(min(timing.dt, timing.duration), "given"), rates.stable_limit(timing)
        if limit.dt > stable.dt:
            raise UnstableStepError(
                f"{timing.dt:g} s is unstable: the limit from {stable.cause} is {stable.dt:.4g} s. "
                f"Use dt: auto, or at most {rates.chosen_limit(timing).dt:.3g} s"
            )
    return Limit(timing.duration / steps_for(timing.duration, limit.dt), limit.cause)

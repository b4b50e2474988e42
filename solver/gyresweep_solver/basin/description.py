"""A basin and its time stepping as plain numbers and arrays. Building one compiles and allocates nothing."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from gyresweep_solver.contract.parameters import Values
from gyresweep_solver.contract.plugins import DragLaw, FrictionScheme
from gyresweep_solver.forcing.constituents import FREQUENCIES
from gyresweep_solver.forcing.varying import Forcing, Products, Times, Varying, is_zero
from gyresweep_solver.output.stations import Stations

Array = NDArray[np.floating[Any]]
Place = Literal["centre", "u", "v", "corner"]
Precision = Literal["float64", "float32"]
FaceMean = Literal["harmonic", "arithmetic"]
Advection = Literal["sadourny", "arakawa-lamb"]
Scheme = Literal["forward-backward", "rk4", "semi-implicit"]
AnyPlugin = TypeVar("AnyPlugin", FrictionScheme, DragLaw)

# The model has no wetting and drying. A layer thinner than this share of its rest depth has vanished.
VANISHING_SHARE = 1e-3


@dataclass(frozen=True)
class Walls:
    """The condition at each boundary, from 0 (free slip) to 1 (no slip)."""

    west: float = 1.0
    east: float = 1.0
    south: float = 1.0
    north: float = 1.0
    coast: float = 1.0


@dataclass(frozen=True)
class Domain:
    nx: int
    ny: int
    lx: float
    ly: float
    periodic: tuple[bool, bool] = (False, False)  # in x, in y
    walls: Walls = Walls()

    @property
    def dx(self) -> float:
        return self.lx / self.nx

    @property
    def dy(self) -> float:
        return self.ly / self.ny

    def coordinates(self, place: Place) -> tuple[Array, Array]:
        """x as a row and y as a column. There are nx + 1 and ny + 1 faces, periodic or not."""
        x = np.arange(self.nx + 1.0) if place in ("u", "corner") else np.arange(self.nx) + 0.5
        y = np.arange(self.ny + 1.0) if place in ("v", "corner") else np.arange(self.ny) + 0.5
        return x[np.newaxis, :] * self.dx, y[:, np.newaxis] * self.dy


@dataclass(frozen=True)
class Term(Generic[AnyPlugin]):
    """A plugin with the values that its kernel receives. A field is given at cell centres."""

    name: str
    plugin: AnyPlugin
    values: Mapping[str, Values]
    given_arrays: Mapping[str, Any] | None = None  # None takes their examples
    seed: tuple[int, ...] = (0,)
    first_memory: Mapping[str, Values] = field(default_factory=dict)  # in place of the declared initial values

    @functools.cached_property
    def arrays(self) -> dict[str, Any]:
        return self.plugin.array_values(self.values, self.given_arrays)

    @functools.cached_property
    def reach(self) -> int:
        return self.plugin.reach_with(self.values) if isinstance(self.plugin, FrictionScheme) else 1


@dataclass(frozen=True)
class Fields:
    """A state on the domain's own points: eta (ny, nx), u (ny, nx + 1) and v (ny + 1, nx)."""

    eta: Array
    u: Array
    v: Array


@dataclass(frozen=True)
class Tracer:
    """`smagorinsky` is the coefficient of a diffusivity that follows the strain, on top of `diffusivity`."""

    name: str
    initial: Values
    diffusivity: Values = 0.0
    smagorinsky: float = 0.0
    face_mean: FaceMean = "harmonic"
    biharmonic: Values = 0.0
    inflow: Values | None = None  # held in the cells of open boundaries; None holds the initial value


@dataclass(frozen=True)
class Tide:
    """amplitude cos(omega t - phase), with the phase in degrees."""

    amplitude: Values
    phase: Values = 0.0


@dataclass(frozen=True)
class OpenBoundary:
    """Wet cells whose level is `eta` plus the `tides`. If it radiates, that is the wave that comes in."""

    name: str
    cells: NDArray[np.bool_]
    radiates: bool = False
    eta: Forcing = 0.0
    tides: Mapping[str, Tide] = field(default_factory=dict)  # by constituent

    @functools.cached_property
    def forcing(self) -> dict[str, Forcing]:
        """What adds up to its level, by its key in a spec."""
        patterns, signals = [], []
        for name, tide in sorted(self.tides.items()):
            for wave in (np.cos, np.sin):
                patterns.append(tide.amplitude * wave(np.radians(tide.phase)))
                signals.append(functools.partial(_oscillation, wave, FREQUENCIES[name]))
        tides = Products(tuple(patterns), tuple(signals)) if patterns else 0.0
        return {f"open_boundaries.{self.name}.eta": self.eta, f"open_boundaries.{self.name}.tides": tides}


def _oscillation(wave: np.ufunc, frequency: float, times: Times) -> Any:
    return wave(frequency * times)


@dataclass(frozen=True, kw_only=True)
class Basin:
    """Everything in SI. A field is a number or a 2-D array that broadcasts to its points; on land it is ignored."""

    domain: Domain
    depth: Values
    gravity: float
    density: float = 1025.0
    stations: Stations | None = None
    wet: NDArray[np.bool_] = field(default_factory=lambda: np.ones((1, 1), dtype=bool))
    f0: float = 0.0
    beta: float = 0.0
    nonlinear: bool = True
    advection: Advection = "sadourny"
    wind_x: Forcing = 0.0
    wind_y: Forcing = 0.0
    equilibrium_eta: Forcing = 0.0
    ramp: float = 0.0  # the time over which all forcing rises from zero
    eta: Values = 0.0
    u: Values = 0.0
    v: Values = 0.0
    friction: tuple[Term[FrictionScheme], ...] = ()
    drag: tuple[Term[DragLaw], ...] = ()
    tracers: tuple[Tracer, ...] = ()
    open_boundaries: tuple[OpenBoundary, ...] = ()

    @property
    def tides(self) -> tuple[str, ...]:
        """The constituents that force it."""
        return tuple(dict.fromkeys(name for boundary in self.open_boundaries for name in boundary.tides))

    @property
    def forcing(self) -> dict[str, Forcing]:
        """All but the tides, by its key in a spec."""
        levels = {f"open_boundaries.{boundary.name}.eta": boundary.eta for boundary in self.open_boundaries}
        return {"wind.x": self.wind_x, "wind.y": self.wind_y, "equilibrium_eta": self.equilibrium_eta, **levels}

    def forcing_frequency(self, duration: float) -> float:
        """The highest that matters in a run of this length, in rad/s; zero if the forcing is constant."""
        varying = [field.frequency(duration) for field in self.forcing.values() if isinstance(field, Varying)]
        return max([0.0, *varying, *(FREQUENCIES[name] for name in self.tides)])

    @property
    def has_forced_level(self) -> bool:
        """Whether something outside raises and lowers the surface, which may then lay the bed bare."""
        return bool(self.open_boundaries) or not is_zero(self.equilibrium_eta)

    @functools.cached_property
    def mean_depth(self) -> float:
        return float(on_water(self.depth, self.wet).mean())

    @functools.cached_property
    def wet_u(self) -> NDArray[np.bool_]:
        return wet_faces(self.wet, self.domain, "u")

    @functools.cached_property
    def wet_v(self) -> NDArray[np.bool_]:
        return wet_faces(self.wet, self.domain, "v")

    @property
    def reach(self) -> int:
        """How many cells away a tendency feels the state."""
        return max([2 if self.advection == "arakawa-lamb" else 1, *(term.reach for term in self.friction)])

    def coriolis(self, place: Place) -> Array:
        """f, as a column."""
        return self.f0 + self.beta * self.domain.coordinates(place)[1]

    def thickness(self, eta: Values) -> Array:
        """The thickness that the dynamics use, NaN on land."""
        return np.where(self.wet, self.depth + eta if self.nonlinear else self.depth, np.nan)


@dataclass(frozen=True)
class Timing:
    duration: float
    dt: float | None = None  # None chooses it
    scheme: Scheme = "forward-backward"
    precision: Precision = "float64"
    average_from: float | None = None  # None keeps no maps
    harmonics: tuple[tuple[str, float], ...] = ()  # names and frequencies (rad/s), which are fitted over the window

    @property
    def window_start(self) -> float:
        """Means and drift are taken from here to the end."""
        return self.duration / 2 if self.average_from is None else self.average_from


def on_water(values: Values, wet: NDArray[np.bool_]) -> Array:
    """The values at wet points, flat. One that stands for a whole row or column may appear only once."""
    if wet.size == 1:
        return np.ravel(values) if wet.item() else np.empty(0)
    values, wet = np.broadcast_arrays(values, wet)
    return np.asarray(values[wet], dtype=np.float64)


def largest_on_water(values: Values, wet: NDArray[np.bool_]) -> float:
    return float(on_water(values, wet).max()) if isinstance(values, np.ndarray) else values


def wet_faces(wet: NDArray[np.bool_], domain: Domain, place: Literal["u", "v"]) -> NDArray[np.bool_]:
    """Which u or v faces have water on both sides."""
    if place == "v":
        return _wet_between(wet.T, domain.ny, domain.periodic[1]).T
    return _wet_between(wet, domain.nx, domain.periodic[0])


def _wet_between(wet: NDArray[np.bool_], cells: int, periodic: bool) -> NDArray[np.bool_]:
    faces = np.empty((wet.shape[0], cells + 1), dtype=bool)
    faces[:, 1:-1] = wet if wet.shape[1] == 1 else wet[:, 1:] & wet[:, :-1]
    faces[:, 0] = faces[:, -1] = wet[:, 0] & wet[:, -1] & periodic
    return faces

"""The description of a basin and of its time stepping, as plain numbers and arrays.

Making a description compiles and allocates nothing.
"""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from gyresweep_solver.arrays import Array, Place
from gyresweep_solver.contract.parameters import Values
from gyresweep_solver.contract.plugins import DragLaw, FrictionScheme, GridScheme, InterfaceFlux, Plugin
from gyresweep_solver.forcing.astronomy import TidalEpoch
from gyresweep_solver.forcing.constituents import FREQUENCIES
from gyresweep_solver.forcing.varying import Forcing, SeparableForcing, Times, VaryingForcing, is_zero
from gyresweep_solver.output.stations import StationSampler

Precision = Literal["float64", "float32"]
FaceMean = Literal["harmonic", "arithmetic"]
Advection = Literal["sadourny", "arakawa-lamb"]
AnyPlugin = TypeVar("AnyPlugin", bound=Plugin, covariant=True)

MAX_LAYERS = 10
# Without `drying`, a run fails if the water is thinner than this share of its depth at rest.
VANISHING_SHARE = 1e-3
DRY_DEPTH = 0.01  # m; with `drying`, the results call a cell dry if its water is no deeper than this
DEFAULT_TIME_SCHEME = "forward-backward"


@dataclass(frozen=True)
class Walls:
    """The slip condition at each boundary, from 0 (free slip) to 1 (no slip)."""

    west: float = 1.0
    east: float = 1.0
    south: float = 1.0
    north: float = 1.0
    coast: float = 1.0


@dataclass(frozen=True)
class Domain:
    """The rectangle of a basin: its cells, its size in metres, and the conditions at its edges."""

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
        """Return x as a row and y as a column. There are nx + 1 and ny + 1 faces, also on a periodic axis."""
        x = np.arange(self.nx + 1.0) if place in ("u", "corner") else np.arange(self.nx) + 0.5
        y = np.arange(self.ny + 1.0) if place in ("v", "corner") else np.arange(self.ny) + 0.5
        return x[np.newaxis, :] * self.dx, y[:, np.newaxis] * self.dy


@dataclass(frozen=True)
class Term(Generic[AnyPlugin]):
    """A plugin with the values that its kernel receives. Fields are at cell centres."""

    name: str
    plugin: AnyPlugin
    values: Mapping[str, Values]
    given_arrays: Mapping[str, Any] | None = None  # None takes the plugin's example values
    seed: tuple[int, ...] = (0,)
    first_memory: Mapping[str, Values] = field(default_factory=dict)  # in place of the declared initial values
    layers: tuple[int, ...] | None = None  # None is all; an interface has the number of the layer above it

    @functools.cached_property
    def arrays(self) -> dict[str, Any]:
        """The array parameters of the plugin, with those that it derives."""
        return self.plugin.array_values(self.values, self.given_arrays)

    @functools.cached_property
    def reach(self) -> int:
        """The distance, in cells, over which the force depends on the state."""
        return self.plugin.reach_with(self.values) if isinstance(self.plugin, GridScheme) else 1

    def acts_in(self, layer: int) -> bool:
        return self.layers is None or layer in self.layers

    def in_layer(self, layer: int) -> "Term[AnyPlugin]":
        """Return the term for one of several layers, with its own random numbers and memory."""
        first_memory = {name: of_layer(values, layer) for name, values in self.first_memory.items()}
        return replace(self, seed=(*self.seed, layer), first_memory=first_memory)


@dataclass(frozen=True)
class Fields:
    """A state on the domain's own points: eta (ny, nx), u (ny, nx + 1) and v (ny + 1, nx).

    `eta` is the thickness less that at rest. In a basin with interfaces, each array has the layers as its first axis.
    """

    eta: Array
    u: Array
    v: Array

    @property
    def surface(self) -> Array:
        """The height of the surface above its place at rest."""
        return over_layers(self.eta)

    def of_layer(self, layer: int) -> "Fields":
        return Fields(self.eta[layer], self.u[layer], self.v[layer]) if self.eta.ndim == 3 else self


@dataclass(frozen=True)
class Tracer:
    """A passive tracer. `smagorinsky` scales a diffusivity that follows the strain, and adds to `diffusivity`."""

    name: str
    initial: Values
    diffusivity: Values = 0.0
    smagorinsky: float = 0.0
    face_mean: FaceMean = "harmonic"
    biharmonic: Values = 0.0
    inflow: Values | None = None  # the value in the cells of open boundaries; None keeps the initial value


@dataclass(frozen=True)
class Tide:
    """One tidal constituent: amplitude cos(omega t - phase), in degrees. With an epoch, a Greenwich lag."""

    amplitude: Values
    phase: Values = 0.0


@dataclass(frozen=True)
class OpenBoundary:
    """Wet cells whose sea level is `eta` plus the `tides`. At a radiating boundary, that is the incoming wave."""

    name: str
    cells: NDArray[np.bool_]
    radiates: bool = False
    eta: Forcing = 0.0
    tides: Mapping[str, Tide] = field(default_factory=dict)  # by constituent
    epoch: TidalEpoch | None = None  # makes the tides those of its date

    @functools.cached_property
    def forcing(self) -> dict[str, Forcing]:
        """The parts that add up to the sea level of the boundary, by their keys in a spec."""
        patterns, signals = [], []
        for name, tide in sorted(self.tides.items()):
            for part, wave in enumerate((np.cos, np.sin)):
                patterns.append(tide.amplitude * wave(np.radians(tide.phase)))
                signals.append(functools.partial(_oscillation, name, self.epoch, part))
        tides = SeparableForcing(tuple(patterns), tuple(signals)) if patterns else 0.0
        return {f"open_boundaries.{self.name}.eta": self.eta, f"open_boundaries.{self.name}.tides": tides}


def _oscillation(name: str, epoch: TidalEpoch | None, part: int, times: Times) -> Any:
    """Return the cosine (part 0) or the sine (part 1) of a constituent."""
    return epoch.waves(name, times)[part] if epoch else (np.cos, np.sin)[part](FREQUENCIES[name] * times)


@dataclass(frozen=True, kw_only=True)
class Layer:
    """A layer of water: its thickness at rest, its initial state and the friction that acts in it."""

    h_rest: Values
    gravity: float  # across its top, which is a reduced gravity unless that top is the free surface
    eta: Values = 0.0  # the thickness less `h_rest`
    u: Values = 0.0
    v: Values = 0.0
    friction: tuple[Term[FrictionScheme], ...] = ()
    number: int = 0  # counted from the top
    bed_above_top: Values = 0.0  # how far the bed rises above the level of its top at rest; the layer is empty there


@dataclass(frozen=True)
class Interface:
    """The boundary between two layers, which is level at rest."""

    depth: float
    gravity: float  # the reduced gravity across it
    initial: Values = 0.0  # its height above that level; it is held between the bed and the interface above


@dataclass(frozen=True, kw_only=True)
class Basin:
    """A basin: its water, and the coast, rotation and forcing.

    `layer` is the whole column from the surface to the bed, as in a spec. `interfaces` divide it into `layers`.

    All values are in SI units. A field is a number, or a 2-D array that broadcasts to its points. Values on land are
    ignored. An initial velocity, tracer or memory may also be a 3-D array, with the layers as its first axis.
    """

    domain: Domain
    layer: Layer
    density: float = 1025.0
    stations: StationSampler | None = None
    wet: NDArray[np.bool_] = field(default_factory=lambda: np.ones((1, 1), dtype=bool))
    f0: float = 0.0
    beta: float = 0.0
    nonlinear: bool = True
    drying: bool = False  # whether a depth of zero or less is a beach; `wet` is then all that is not a wall
    advection: Advection = "sadourny"
    wind_x: Forcing = 0.0
    wind_y: Forcing = 0.0
    equilibrium_eta: Forcing = 0.0
    ramp: float = 0.0  # the time over which all forcing rises from zero
    drag: tuple[Term[DragLaw], ...] = ()  # at the bed
    interfaces: tuple[Interface, ...] = ()  # from the top down
    interface_drag: tuple[Term[DragLaw], ...] = ()
    interface_flux: tuple[Term[InterfaceFlux], ...] = ()
    tracers: tuple[Tracer, ...] = ()
    open_boundaries: tuple[OpenBoundary, ...] = ()

    @property
    def depth(self) -> Values:
        """The depth of the bed below the surface at rest."""
        return self.layer.h_rest

    @property
    def surface_gravity(self) -> float:
        """The gravity that acts on the surface, and so sets the speed of the fastest waves."""
        return self.layer.gravity

    @property
    def may_vanish(self) -> bool:
        """Whether a layer may be empty in some cells."""
        return self.drying or bool(self.interfaces)

    @property
    def terms(self) -> tuple[Term[Any], ...]:
        """The plugins of all kinds."""
        return (*self.layer.friction, *self.drag, *self.interface_drag, *self.interface_flux)

    @functools.cached_property
    def layers(self) -> tuple[Layer, ...]:
        """The layers of uniform density, from the top down. Where the bed rises above an interface, some are empty."""
        if self.drying:
            return (replace(self.layer, eta=np.maximum(self.layer.eta, -self.depth)),)
        if not self.interfaces:
            return (self.layer,)
        column, levels = self.layer, [0.0, *(interface.depth for interface in self.interfaces)]
        bed_above = [0.0, *(np.maximum(level - self.depth, 0.0) for level in levels[1:])]
        # The height of the top of each layer above its place at rest, and at last that of the bed.
        height, lifts = column.eta, [column.eta]
        for n, interface in enumerate(self.interfaces, start=1):
            highest = height + (levels[n] - levels[n - 1])
            height = np.maximum(np.minimum(interface.initial, highest), levels[n] - self.depth)
            lifts.append(height - bed_above[n])
        lifts.append(0.0)
        gravities = [column.gravity, *(interface.gravity for interface in self.interfaces)]
        layers = []
        for n, (top, bottom) in enumerate(itertools.pairwise([*levels, math.inf])):
            h_rest = np.clip(self.depth, top, bottom) - top
            layer = Layer(
                h_rest=h_rest,
                gravity=gravities[n],
                eta=np.maximum(lifts[n] - lifts[n + 1], -h_rest),
                u=of_layer(column.u, n),
                v=of_layer(column.v, n),
                friction=tuple(self.terms_in(n, column.friction).values()),
                number=n,
                bed_above_top=bed_above[n],
            )
            layers.append(layer)
        return tuple(layers)

    def terms_in(self, layer: int, terms: Sequence[Term[AnyPlugin]]) -> dict[int, Term[AnyPlugin]]:
        """Return those of `terms` that act in a layer or on the interface under it, by their positions in `terms`."""
        acting = {position: term for position, term in enumerate(terms) if term.acts_in(layer)}
        return {position: term.in_layer(layer) for position, term in acting.items()} if self.interfaces else acting

    def stacked(self, of_layers: Sequence[Any]) -> Any:
        """Return the fields of the layers as one array, with the layers first if the basin has interfaces."""
        return np.stack(np.broadcast_arrays(*np.atleast_2d(*of_layers))) if self.interfaces else of_layers[0]

    def stacked_fields(self, of_layers: Sequence[Fields]) -> Fields:
        return Fields(*(self.stacked([getattr(fields, name) for fields in of_layers]) for name in ("eta", "u", "v")))

    @functools.cached_property
    def h_rest(self) -> Values:
        """The thickness at rest. With interfaces it has the layers as its first axis."""
        h_rest: Values = self.stacked([layer.h_rest for layer in self.layers])
        return h_rest

    @functools.cached_property
    def mean_depths(self) -> tuple[float, ...]:
        """The mean thickness of each layer at rest. It is positive even for a layer that is empty everywhere."""
        if not self.interfaces:
            return (self.mean_depth,)
        return tuple(max(self.mean_on_water(layer.h_rest), VANISHING_SHARE * self.mean_depth) for layer in self.layers)

    @property
    def tides(self) -> tuple[str, ...]:
        """The names of the tidal constituents at the open boundaries."""
        return tuple(dict.fromkeys(name for boundary in self.open_boundaries for name in boundary.tides))

    @property
    def forcing(self) -> dict[str, Forcing]:
        """All forcing except the tides, by its key in a spec."""
        levels = {f"open_boundaries.{boundary.name}.eta": boundary.eta for boundary in self.open_boundaries}
        return {"wind.x": self.wind_x, "wind.y": self.wind_y, "equilibrium_eta": self.equilibrium_eta, **levels}

    def forcing_frequency(self, duration: float) -> float:
        """Return the highest frequency (rad/s) that matters in a run of this length, or 0 for constant forcing."""
        varying = [field.frequency(duration) for field in self.forcing.values() if isinstance(field, VaryingForcing)]
        return max([0.0, *varying, *(FREQUENCIES[name] for name in self.tides)])

    @property
    def has_forced_level(self) -> bool:
        """Whether a forcing raises and lowers the surface, so that the bed may fall dry."""
        return bool(self.open_boundaries) or not is_zero(self.equilibrium_eta)

    @functools.cached_property
    def mean_depth(self) -> float:
        """The mean depth at rest. Where there is little or no sea, the initial water gives the scale instead."""
        if not self.drying:
            return self.mean_on_water(self.depth)
        at_rest, at_start = (self.mean_on_water(np.maximum(self.depth + eta, 0.0)) for eta in (0.0, self.layer.eta))
        return max(at_rest, 0.1 * at_start, DRY_DEPTH)

    @functools.cached_property
    def wet_u(self) -> NDArray[np.bool_]:
        return wet_faces(self.wet, self.domain, "u")

    @functools.cached_property
    def wet_v(self) -> NDArray[np.bool_]:
        return wet_faces(self.wet, self.domain, "v")

    @property
    def reach(self) -> int:
        """The distance, in cells, over which a tendency depends on the state."""
        of_arakawa_lamb = 3 if self.interfaces else 2
        return max([of_arakawa_lamb if self.advection == "arakawa-lamb" else 1, *(term.reach for term in self.terms)])

    def with_layer(self, **changes: Any) -> "Basin":
        """Return a copy of the basin in which these attributes of the layer are replaced."""
        return replace(self, layer=replace(self.layer, **changes))

    def mean_on_water(self, values: Values) -> float:
        return float(on_water(values, self.wet).mean())

    def coriolis(self, place: Place) -> Array:
        """Return the Coriolis parameter f, as a column of an array."""
        return self.f0 + self.beta * self.domain.coordinates(place)[1]

    def thickness(self, eta: Values) -> Array:
        """Return the thickness that the equations use, with NaN on land. A linear run ignores `eta`."""
        h = self.h_rest + eta if self.nonlinear else self.h_rest
        return np.where(self.wet, np.maximum(h, 0.0) if self.may_vanish else h, np.nan)  # it may round to below zero


@dataclass(frozen=True)
class Timing:
    """The duration, time step and precision of a run, and what it averages."""

    duration: float
    dt: float | None = None  # None chooses it
    scheme: str = DEFAULT_TIME_SCHEME  # a key of `stepping.schemes.TIME_SCHEMES`
    precision: Precision = "float64"
    average_from: float | None = None  # None keeps no maps
    harmonics: tuple[tuple[str, float], ...] = ()  # names and frequencies (rad/s), which are fitted over the window
    epoch: TidalEpoch | None = None  # makes the fitted phases Greenwich lags
    own_periods: frozenset[str] = frozenset()  # the harmonics that are no constituents, whose phases count from t = 0

    @property
    def window_start(self) -> float:
        """The time at which the averaging window begins. The window ends with the run."""
        return self.duration / 2 if self.average_from is None else self.average_from


def of_layer(values: Values, layer: int) -> Values:
    """Return one layer of a field that has the layers as its first axis. Any other field serves all layers."""
    return values[layer] if isinstance(values, np.ndarray) and values.ndim == 3 else values


def over_layers(values: Array) -> Array:
    """Return the sum over the layers of a field that has them as its first axis, and any other field as it is."""
    return np.asarray(values.sum(axis=0)) if values.ndim == 3 else values


def on_water(values: Values, wet: NDArray[np.bool_]) -> Array:
    """Return the values at wet points, as a flat array. A value that serves a whole row or column may appear once."""
    if wet.size == 1:
        return np.ravel(values) if wet.item() else np.empty(0)
    values, wet = np.broadcast_arrays(values, wet)
    return np.asarray(values[wet], dtype=np.float64)


def largest_on_water(values: Values, wet: NDArray[np.bool_]) -> float:
    return float(on_water(values, wet).max()) if isinstance(values, np.ndarray) else values


def wet_faces(wet: NDArray[np.bool_], domain: Domain, place: Literal["u", "v"]) -> NDArray[np.bool_]:
    """Return the mask of the u or v faces that have water on both sides."""
    if place == "v":
        return _wet_between(wet.T, domain.ny, domain.periodic[1]).T
    return _wet_between(wet, domain.nx, domain.periodic[0])


def _wet_between(wet: NDArray[np.bool_], cells: int, periodic: bool) -> NDArray[np.bool_]:
    faces = np.empty((wet.shape[0], cells + 1), dtype=bool)
    faces[:, 1:-1] = wet if wet.shape[1] == 1 else wet[:, 1:] & wet[:, :-1]
    faces[:, 0] = faces[:, -1] = wet[:, 0] & wet[:, -1] & periodic
    return faces

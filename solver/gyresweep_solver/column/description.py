"""A water column as plain numbers and arrays. Horizontal vectors are complex: east + i north."""

import math
from dataclasses import dataclass

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import FaceMean, Term, Timing
from gyresweep_solver.basin.stepping.clock import StepLimit, steps_for
from gyresweep_solver.column.forcing import VaryingVector, Vector
from gyresweep_solver.contract.parameters import Values
from gyresweep_solver.contract.plugins import DragLaw
from gyresweep_solver.forcing.varying import Forcing

# Every step is stable, so `dt: auto` is chosen for accuracy alone.
_AUTO_ROTATION_PER_STEP = 0.01
_AUTO_STEPS = 10_000


@dataclass(frozen=True)
class VerticalGrid:
    """The vertical grid of a water column: cells from the bed up, each `stretch` times as thick as the one below."""

    nz: int
    depth: float
    stretch: float = 1.0

    @property
    def thickness(self) -> Array:
        exponents = np.arange(self.nz) * math.log(self.stretch)
        relative = np.exp(exponents - exponents.max())
        return np.asarray(self.depth * relative / relative.sum())

    @property
    def centres(self) -> Array:
        """The heights of the cell centres above the bed."""
        return np.asarray(np.cumsum(self.thickness) - self.thickness / 2)


@dataclass(frozen=True)
class MixingLength:
    """Prandtl's viscosity, l^2 |du/dz| + background.

    1/l = 1/(kappa z) + 1/limit + 1/(kappa (depth - z + surface_roughness)). With no roughness the last term is absent.
    """

    kappa: float = 0.4
    background: float = 0.0
    limit: float = math.inf
    surface_roughness: float | None = None


@dataclass(frozen=True)
class ColumnTracer:
    """A passive tracer in a water column.

    Without a `diffusivity` it mixes as momentum does. `bed` and `surface` are fixed values; without one, that end has
    no flux.
    """

    name: str
    initial: Values
    diffusivity: Values | None
    face_mean: FaceMean = "harmonic"
    bed: float | None = None
    surface: float | None = None


@dataclass(frozen=True, kw_only=True)
class WaterColumn:
    """A water column: its vertical grid, mixing, forcing, bed condition and tracers."""

    cells: VerticalGrid
    viscosity: Values | MixingLength
    density: float = 1025.0
    f: float = 0.0
    current: Vector = 0j
    wind: Vector = 0j
    ramp: float = 0.0  # the time over which both rise from zero
    initial: tuple[Values, Values] | None = None  # u and v; by default those of the current
    drag: tuple[Term[DragLaw], ...] = ()  # with none the bed is no-slip
    tracers: tuple[ColumnTracer, ...] = ()

    @property
    def varying_components(self) -> dict[str, Forcing]:
        """The components of a current or wind that varies, by their keys in a spec."""
        components: dict[str, Forcing] = {}
        if isinstance(self.current, VaryingVector):
            components |= {"current.u": self.current.east, "current.v": self.current.north}
        if isinstance(self.wind, VaryingVector):
            components |= {"wind.x": self.wind.east, "wind.y": self.wind.north}
        return components

    @property
    def frequency(self) -> float:
        """The frequency in rad/s of the fastest changes in the current or the wind."""
        return max(
            vector.frequency if isinstance(vector, VaryingVector) else 0.0 for vector in (self.current, self.wind)
        )


def column_step(column: WaterColumn, timing: Timing) -> StepLimit:
    """Return the time step and what limits it. The step always divides the duration."""
    if timing.dt is not None:
        limit = StepLimit(timing.dt, "given")
    else:
        rotation = StepLimit(_AUTO_ROTATION_PER_STEP / abs(column.f) if column.f else math.inf, "rotation")
        forcing = StepLimit(_AUTO_ROTATION_PER_STEP / column.frequency if column.frequency else math.inf, "forcing")
        limit = min(rotation, forcing, StepLimit(timing.duration / _AUTO_STEPS, "duration"))
    return StepLimit(timing.duration / steps_for(timing.duration, limit.dt), limit.cause)


def face_conductance(cells: VerticalGrid, coefficient: Values, face_mean: FaceMean = "harmonic") -> Array:
    """Return the flux for a unit difference at each face, from the bed to the surface.

    At the bed and at the surface, the difference is taken over half a cell.
    """
    half = cells.thickness / 2
    cell = np.broadcast_to(np.ravel(coefficient), half.shape)
    with np.errstate(divide="ignore", over="ignore"):
        in_series = 1 / (half[1:] / cell[1:] + half[:-1] / cell[:-1])
    inner = in_series if face_mean == "harmonic" else 0.5 * (cell[1:] + cell[:-1]) / (half[1:] + half[:-1])
    return np.concatenate([[cell[0] / half[0]], inner, [cell[-1] / half[-1]]])


def blackadar_limit(current: complex, f: float) -> float:
    """Return Blackadar's (1962) bound on the mixing length under a geostrophic current."""
    return 2.7e-4 * abs(current) / abs(f)


def mixing_factor(cells: VerticalGrid, mixing: MixingLength) -> Array:
    """Return the stress at each face over the squared difference in velocity.

    1/l is integrated from one centre to the next, so that a constant stress gives the exact profile, on any grid.
    """
    z = cells.centres
    integral = np.diff(np.log(z)) + mixing.kappa * np.diff(z) / mixing.limit
    if mixing.surface_roughness is not None:
        below_surface = np.cumsum(cells.thickness[::-1])[::-1] - cells.thickness / 2
        integral -= np.diff(np.log(below_surface + mixing.surface_roughness))
    return np.pad((mixing.kappa / integral) ** 2, 1)

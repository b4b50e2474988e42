"""Fields that are computed on request from a snapshot: streamfunction, vorticities, speed, energy and interfaces."""

import dataclasses
import functools
import json
from collections.abc import Callable, Mapping

import numpy as np

from gyresweep_service.queries.run_reader import RunReader
from gyresweep_service.queries.stored_basin import (
    basin_on,
    read_basin_model,
    state_of,
    state_variables,
    without_files_and_plugins,
)
from gyresweep_service.spec.design.stored_spec import design_of, raw_model_of
from gyresweep_service.spec.values.file_fields import Mask
from gyresweep_service.store.harmonics_and_stations import AMPLITUDE, PHASE
from gyresweep_service.store.variables import LAYER, MEANS_OF_THE_SEA_LEVEL, OutputVariable
from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Fields, over_layers
from gyresweep_solver.basin.diagnostics.fields import has_water, kinetic_energy_map
from gyresweep_solver.basin.diagnostics.rings import in_rings, ring_wavenumbers
from gyresweep_solver.basin.diagnostics.spectra import energy_by_wavenumber
from gyresweep_solver.basin.diagnostics.streamfunction import streamfunction
from gyresweep_solver.basin.grid.geometry import Geometry
from gyresweep_solver.basin.grid.layout import Layout
from gyresweep_solver.offline.empty_layers import either_side, empty_cells

_CORNERS, _CENTRES = ("time", "y_face", "x_face"), ("time", "y", "x")
_STREAMFUNCTION = OutputVariable(
    "streamfunction", _CORNERS, "float64", "m^3/s", "transport streamfunction, positive clockwise"
)
_OF_EACH_LAYER = (
    OutputVariable("vorticity", _CORNERS, "float64", "1/s", "relative vorticity"),
    OutputVariable("potential_vorticity", _CORNERS, "float64", "1/(m s)", "absolute vorticity over thickness"),
    OutputVariable("speed", _CENTRES, "float64", "m/s", "speed", {"standard_name": "sea_water_speed"}),
)
_KINETIC_ENERGY = OutputVariable("kinetic_energy", _CENTRES, "float64", "J/m^2", "kinetic energy for each unit of area")
_INTERFACE_HEIGHT = OutputVariable(
    "interface_height", _CENTRES, "float64", "m", "height of the base of the layer above the surface at rest"
)
_MEAN_STREAMFUNCTION = OutputVariable(
    "mean_streamfunction", _CORNERS[1:], "float64", "m^3/s", "transport streamfunction of the mean flow"
)
_MEAN_INTERFACE_HEIGHT = OutputVariable(
    "mean_interface_height", _CENTRES[1:], "float64", "m", f"time mean of the {_INTERFACE_HEIGHT.meaning}"
)
ENERGY_DENSITY = OutputVariable(
    "energy_density", ("time", "wavenumber"), "float64", "J m", "kinetic energy for each unit of wavenumber"
)
# These are of all layers together, unless one layer is asked for.
SUMS_OVER_LAYERS = (_STREAMFUNCTION.name, _MEAN_STREAMFUNCTION.name, _KINETIC_ENERGY.name, ENERGY_DENSITY.name)


def derivable(stored: Mapping[str, tuple[str, ...]]) -> dict[str, OutputVariable]:
    """Return the fields that can be computed from stored fields with these names and dimensions."""
    fields = [_STREAMFUNCTION, *_OF_EACH_LAYER] if "eta" in stored else []
    if "mean_eta" in stored:
        fields.append(_MEAN_STREAMFUNCTION)
    if "z" in stored.get("u", ()) and "v" in stored:
        fields.append(OutputVariable("speed", ("time", "z"), "float64", "m/s", "speed"))
    layered = {name for name, dimensions in stored.items() if LAYER.name in dimensions}
    if "h" in layered:
        fields += [_KINETIC_ENERGY, _INTERFACE_HEIGHT]
    if "mean_h" in layered:
        fields.append(_MEAN_INTERFACE_HEIGHT)
    return {v.name: in_each_layer(v) if layered and v.name not in SUMS_OVER_LAYERS else v for v in fields}


def in_each_layer(variable: OutputVariable) -> OutputVariable:
    """Return a map with the dimension `layer` before those of space."""
    return dataclasses.replace(variable, dimensions=(*variable.dimensions[:-2], LAYER.name, *variable.dimensions[-2:]))


def as_asked(variable: OutputVariable, layers: int, layer: int | None) -> OutputVariable:
    """Return a variable as it is in `layer`. With no `layer`, a sum over several says so in its meaning."""
    if layer is not None:
        return dataclasses.replace(variable, dimensions=tuple(d for d in variable.dimensions if d != LAYER.name))
    is_sum = layers > 1 and variable.name in SUMS_OVER_LAYERS
    return dataclasses.replace(variable, meaning=f"{variable.meaning}, of all layers together") if is_sum else variable


def prefix_of(name: str) -> str:
    """Return the prefix of the stored state that goes with a field: "mean_" for a time mean, or else none."""
    return "mean_" if name.startswith("mean_") else ""


def column_speed(u: Array, v: Array) -> Array:
    return np.asarray(np.hypot(u, v, dtype=float))


class DerivedFields:
    """The derived fields of one stored run."""

    def __init__(self, stored: RunReader) -> None:
        self._stored = stored
        self.is_basin = "eta" in stored.fields
        self.fields = derivable({name: variable.dimensions for name, variable in stored.fields.items()})

    def snapshot(self, name: str, index: int, layer: int | None = None) -> Array:
        """Compute a field at one snapshot. It is NaN if the snapshot is not written yet."""
        if not self.is_basin:
            return column_speed(self._stored.snapshot("u", index), self._stored.snapshot("v", index))
        if (state := self._state(index, prefix_of(name))) is None:
            return np.full(self._shape(as_asked(self.fields[name], self._stored.layers, layer).dimensions), np.nan)
        return self._diagnostics.field(name, state, layer)

    def is_empty(self, variable: OutputVariable, index: int) -> Mask:
        """Return the points of a variable at which each layer is empty, with the layers first."""
        space = variable.dimensions[-2:]
        if (state := self._state(index, prefix_of(variable.name))) is None:
            return np.zeros(self._shape(space if self._stored.has_shore else (LAYER.name, *space)), dtype=bool)
        return self._diagnostics.is_empty(state, space)

    def is_dry(self, variable: OutputVariable, index: int) -> Mask:
        """Return the points of a map at which a run with a shore is dry.

        A map of the averaging window is dry where it has no water at any time. One of the sea level is dry also where
        the height of the bed has entered it.
        """
        stored, name = self._stored, variable.name
        if "time" in variable.dimensions:
            return self.is_empty(variable, index)
        if name.endswith((AMPLITUDE, PHASE)):
            cells = (
                np.isnan(stored.snapshot(name)) & np.isfinite(stored.snapshot("depth")) & (stored.run.status == "done")
            )
        else:
            share = stored.snapshot("wet_share")
            cells = share < 1 if name in MEANS_OF_THE_SEA_LEVEL else share <= 0
        return (
            self._diagnostics.empty_points(cells, variable.dimensions)
            if cells.any()
            else np.zeros(self._shape(variable.dimensions), dtype=bool)
        )

    def spectrum(self, index: int, layer: int | None = None) -> tuple[Array, Array]:
        """Return the total wavenumbers (rad/m) from 0, and `ENERGY_DENSITY` in the ring around each."""
        wavenumbers, state = self._diagnostics.wavenumbers, self._state(index)
        if state is None:
            return wavenumbers, np.full(len(wavenumbers), np.nan)
        return wavenumbers, self._diagnostics.spectrum(state, layer)

    def _shape(self, dimensions: tuple[str, ...]) -> list[int]:
        return [self._stored.size(dimension) for dimension in dimensions if dimension != "time"]

    def _state(self, index: int, prefix: str = "") -> Fields | None:
        """Return the state with zeros on land, or None if it is not written yet. `prefix` may be "mean_"."""
        frames = [self._stored.snapshot(prefix + name, index) for name in state_variables(self._stored.layers > 1)]
        if any(np.isnan(frame).all() for frame in frames):
            return None
        return state_of(self._diagnostics.basin, *(np.nan_to_num(frame.astype(float)) for frame in frames))

    @functools.cached_property
    def _diagnostics(self) -> "BasinDiagnostics":
        run = self._stored.run
        design = design_of(json.loads(self._stored.store.attributes["spec"]))
        model = read_basin_model(without_files_and_plugins(raw_model_of(design, run.run, run.parameters)))
        return BasinDiagnostics(basin_on(model, self._stored.snapshot("depth").astype(float)))


class BasinDiagnostics:
    """The derived fields of any state of one basin. The state must be zero on land."""

    def __init__(self, basin: Basin) -> None:
        self.basin = basin

    def field(self, name: str, state: Fields, layer: int | None = None) -> Array:
        """Return a field of one `layer`, or else of all: their sum if that has a meaning, or with the layers first."""
        if name in SUMS_OVER_LAYERS:
            total = self._kinetic_energy if name == _KINETIC_ENERGY.name else self._streamfunction
            return total(self._flow_of(state, layer))
        methods: dict[str, Callable[[Fields], Array]] = {
            "vorticity": self._vorticity,
            "potential_vorticity": self._potential_vorticity,
            "speed": self._speed,
            "interface_height": self._interface_height,
        }
        values = methods[name.removeprefix("mean_")](state)
        return values[layer] if self.basin.interfaces and layer is not None else values

    def is_empty(self, state: Fields, space: tuple[str, ...]) -> Mask:
        """Return where each layer is empty, along these two dimensions. A face is so if all wet cells beside it are."""
        basin = self.basin
        empty = basin.wet & ~has_water(basin, state) if basin.drying else empty_cells(basin, state.eta)
        return self.empty_points(empty, space)

    def empty_points(self, empty: Mask, space: tuple[str, ...]) -> Mask:
        """Take a mask of empty cells to the points along these two dimensions."""
        filled = self.basin.wet & ~empty
        for axis, dimension, wraps in zip((-2, -1), space, self.basin.domain.periodic[::-1], strict=True):
            if dimension.endswith("_face"):
                empty, filled = (np.logical_or(*either_side(cells, axis, wraps)) for cells in (empty, filled))
        return np.asarray(empty & ~filled)

    @functools.cached_property
    def wavenumbers(self) -> Array:
        return ring_wavenumbers(self.basin.domain)

    def spectrum(self, state: Fields, layer: int | None = None) -> Array:
        """Return the kinetic energy of one `layer`, or of all, per unit wavenumber, at `wavenumbers`."""
        modes = energy_by_wavenumber(self.basin, self._flow_of(state, layer))
        return np.asarray(np.sum([in_rings(self.wavenumbers, *part) for part in modes], axis=0) / self.wavenumbers[1])

    def _flow_of(self, state: Fields, layer: int | None) -> Fields:
        """Return the state with all layers but this one at rest, so that a sum over the layers gives its part."""
        if layer is None or not self.basin.interfaces:
            return state
        is_chosen = np.arange(len(state.eta)).reshape(-1, 1, 1) == layer
        return Fields(state.eta, is_chosen * state.u, is_chosen * state.v)

    @functools.cached_property
    def _grid(self) -> tuple[Layout, Geometry]:
        layout = Layout(self.basin.domain, "float64", reach=1)
        return layout, Geometry(self.basin, layout)

    @functools.cached_property
    def _corners(self) -> tuple[Array, Array]:
        """The solver's own wall factor at each corner, and how many wet cells meet there."""
        layout, geometry = self._grid
        return layout.interior(geometry.slip(), 1, 1), layout.interior(geometry.wet_count, 1, 1)

    def _on_wet_corners(self, values: Array) -> Array:
        return np.where(self._corners[1] > 0, values, np.nan)

    def _where_filled(self, values: Array, state: Fields, dimensions: tuple[str, ...]) -> Array:
        """Return a field of each layer, with NaN where that layer is empty."""
        return np.where(self.is_empty(state, dimensions[-2:]), np.nan, values) if self.basin.may_vanish else values

    def _streamfunction(self, state: Fields) -> Array:
        return self._on_wet_corners(streamfunction(self.basin, state))

    def _vorticity(self, state: Fields) -> Array:
        domain, layers = self.basin.domain, ((0, 0),) * (state.eta.ndim - 2)
        v = np.pad(state.v, (*layers, (0, 0), (1, 1)), mode="wrap" if domain.periodic[0] else "constant")
        u = np.pad(state.u, (*layers, (1, 1), (0, 0)), mode="wrap" if domain.periodic[1] else "constant")
        curl = np.diff(v, axis=-1) / domain.dx - np.diff(u, axis=-2) / domain.dy
        return self._where_filled(self._on_wet_corners(self._corners[0] * curl), state, _CORNERS)

    def _potential_vorticity(self, state: Fields) -> Array:
        """Divide by the full thickness even in a linear run, where waves would otherwise seem to change the result."""
        (layout, geometry), basin = self._grid, self.basin
        of_layers = (layer.h_rest + state.of_layer(n).eta for n, layer in enumerate(basin.layers))
        h = [layout.interior(geometry.staggered(each, is_viscosity=False)["corner"], 1, 1) for each in of_layers]
        f = layout.interior(layout.pad(basin.coriolis("corner")), 1, 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray((f + self._vorticity(state)) / basin.stacked(h))

    def _speed(self, state: Fields) -> Array:
        speed = 0.5 * np.hypot(state.u[..., 1:] + state.u[..., :-1], state.v[..., 1:, :] + state.v[..., :-1, :])
        return self._where_filled(np.where(self.basin.wet, speed, np.nan), state, _CENTRES)

    def _kinetic_energy(self, state: Fields) -> Array:
        return np.where(self.basin.wet, over_layers(kinetic_energy_map(self.basin, state)), np.nan)

    def _interface_height(self, state: Fields) -> Array:
        h = self.basin.h_rest + state.eta
        return np.asarray(np.cumsum(h[::-1], axis=0)[::-1] - h - self.basin.depth)

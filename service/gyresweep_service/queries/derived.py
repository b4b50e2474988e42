"""Fields that are computed on request from a snapshot: streamfunction, vorticities, speed and energy spectrum."""

import functools
import json
from collections.abc import Callable, Mapping

import numpy as np

from gyresweep_service.queries.run_reader import RunReader
from gyresweep_service.queries.stored_basin import basin_on, read_basin_model, without_files_and_plugins
from gyresweep_service.spec.design.stored_spec import design_of, raw_model_of
from gyresweep_service.store.variables import OutputVariable
from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Fields
from gyresweep_solver.basin.diagnostics.rings import in_rings, ring_wavenumbers
from gyresweep_solver.basin.diagnostics.spectra import energy_by_wavenumber
from gyresweep_solver.basin.diagnostics.streamfunction import streamfunction
from gyresweep_solver.basin.grid.geometry import Geometry
from gyresweep_solver.basin.grid.layout import Layout

_CORNERS, _CENTRES = ("time", "y_face", "x_face"), ("time", "y", "x")
_BASIN_FIELDS = (
    OutputVariable("streamfunction", _CORNERS, "float64", "m^3/s", "transport streamfunction, positive clockwise"),
    OutputVariable("vorticity", _CORNERS, "float64", "1/s", "relative vorticity"),
    OutputVariable("potential_vorticity", _CORNERS, "float64", "1/(m s)", "absolute vorticity over thickness"),
    OutputVariable("speed", _CENTRES, "float64", "m/s", "speed", {"standard_name": "sea_water_speed"}),
)
_MEAN_STREAMFUNCTION = OutputVariable(
    "mean_streamfunction", _CORNERS[1:], "float64", "m^3/s", "transport streamfunction of the mean flow"
)
ENERGY_DENSITY = OutputVariable(
    "energy_density", ("time", "wavenumber"), "float64", "J m", "kinetic energy for each unit of wavenumber"
)


def derivable(stored: Mapping[str, tuple[str, ...]]) -> dict[str, OutputVariable]:
    """Return the fields that can be computed from stored fields with these names and dimensions."""
    fields = list(_BASIN_FIELDS) if "eta" in stored else []
    if "mean_eta" in stored:
        fields.append(_MEAN_STREAMFUNCTION)
    if "z" in stored.get("u", ()) and "v" in stored:
        fields.append(OutputVariable("speed", ("time", "z"), "float64", "m/s", "speed"))
    return {variable.name: variable for variable in fields}


def column_speed(u: Array, v: Array) -> Array:
    return np.asarray(np.hypot(u, v, dtype=float))


class DerivedFields:
    """The derived fields of one stored run."""

    def __init__(self, stored: RunReader) -> None:
        self._stored = stored
        self.is_basin = "eta" in stored.fields
        self.fields = derivable({name: variable.dimensions for name, variable in stored.fields.items()})

    def snapshot(self, name: str, index: int) -> Array:
        """Compute a field at one snapshot. It is NaN if the snapshot is not written yet."""
        if not self.is_basin:
            return column_speed(self._stored.snapshot("u", index), self._stored.snapshot("v", index))
        state = self._state(index, "mean_" if name.startswith("mean_") else "")
        if state is None:
            return np.full([self._stored.size(dimension) for dimension in self.fields[name].dimensions[-2:]], np.nan)
        return self._diagnostics.field(name, state)

    def spectrum(self, index: int) -> tuple[Array, Array]:
        """Return the total wavenumbers (rad/m) from 0, and `ENERGY_DENSITY` in the ring around each."""
        wavenumbers, state = self._diagnostics.wavenumbers, self._state(index)
        return wavenumbers, np.full(len(wavenumbers), np.nan) if state is None else self._diagnostics.spectrum(state)

    def _state(self, index: int, prefix: str = "") -> Fields | None:
        """Return eta, u and v with zeros on land, or None if they are not written yet. `prefix` may be "mean_"."""
        frames = [self._stored.snapshot(prefix + name, index) for name in ("eta", "u", "v")]
        if any(np.isnan(frame).all() for frame in frames):
            return None
        return Fields(*(np.nan_to_num(frame.astype(float)) for frame in frames))

    @functools.cached_property
    def _diagnostics(self) -> "BasinDiagnostics":
        run = self._stored.run
        design = design_of(json.loads(self._stored.store.attributes["spec"]))
        model = read_basin_model(without_files_and_plugins(raw_model_of(design, run.run, run.parameters)))
        return BasinDiagnostics(basin_on(model, self._stored.snapshot("depth").astype(float)))


class BasinDiagnostics:
    """The derived fields of any state of one basin. The state must be zero on land."""

    def __init__(self, basin: Basin) -> None:
        self._basin = basin

    def field(self, name: str, state: Fields) -> Array:
        methods: dict[str, Callable[[Fields], Array]] = {
            "streamfunction": lambda state: self._on_wet_corners(streamfunction(self._basin, state)),
            "vorticity": self._vorticity,
            "potential_vorticity": self._potential_vorticity,
            "speed": self._speed,
        }
        return methods[name.removeprefix("mean_")](state)

    @functools.cached_property
    def wavenumbers(self) -> Array:
        return ring_wavenumbers(self._basin.domain)

    def spectrum(self, state: Fields) -> Array:
        """Return the kinetic energy per unit wavenumber, at `wavenumbers`."""
        parts = [in_rings(self.wavenumbers, *modes) for modes in energy_by_wavenumber(self._basin, state)]
        return np.asarray(np.sum(parts, axis=0) / self.wavenumbers[1])

    @functools.cached_property
    def _grid(self) -> tuple[Layout, Geometry]:
        layout = Layout(self._basin.domain, "float64", reach=1)
        return layout, Geometry(self._basin, layout)

    @functools.cached_property
    def _corners(self) -> tuple[Array, Array]:
        """The solver's own wall factor at each corner, and how many wet cells meet there."""
        layout, geometry = self._grid
        return layout.interior(geometry.slip(), 1, 1), layout.interior(geometry.wet_count, 1, 1)

    def _on_wet_corners(self, values: Array) -> Array:
        return np.where(self._corners[1] > 0, values, np.nan)

    def _vorticity(self, state: Fields) -> Array:
        domain = self._basin.domain
        v = np.pad(state.v, ((0, 0), (1, 1)), mode="wrap" if domain.periodic[0] else "constant")
        u = np.pad(state.u, ((1, 1), (0, 0)), mode="wrap" if domain.periodic[1] else "constant")
        curl = np.diff(v, axis=1) / domain.dx - np.diff(u, axis=0) / domain.dy
        return self._on_wet_corners(self._corners[0] * curl)

    def _potential_vorticity(self, state: Fields) -> Array:
        """Divide by the full thickness even in a linear run, where waves would otherwise seem to change the result."""
        layout, geometry = self._grid
        h = geometry.staggered(self._basin.depth + state.eta, is_viscosity=False)["corner"]
        f = layout.interior(layout.pad(self._basin.coriolis("corner")), 1, 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray((f + self._vorticity(state)) / layout.interior(h, 1, 1))

    def _speed(self, state: Fields) -> Array:
        speed = 0.5 * np.hypot(state.u[:, 1:] + state.u[:, :-1], state.v[1:] + state.v[:-1])
        return np.where(self._basin.wet, speed, np.nan)

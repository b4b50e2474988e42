"""One run of a selection: its own basin, and its stored states as the solver takes them."""

import functools
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from gyresweep_service.errors import SpecError
from gyresweep_service.queries.stored_basin import (
    basin_on,
    read_basin_model,
    state_of,
    state_variables,
    without_files_and_plugins,
)
from gyresweep_service.spec.model.basin import BasinModel
from gyresweep_service.store.variables import LAYER
from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Fields

HORIZONTAL_DIMENSIONS = ("y", "y_face", "x", "x_face")
Index = tuple[int, ...]

_VALUES_AT_ONCE = 4_000_000


class SelectedRun:
    """One run of a selection. `index` is its position among the selection's runs."""

    def __init__(self, dataset: xr.Dataset, index: Index, raw_model: dict[str, Any]) -> None:
        self.dataset, self.index, self.raw_model = dataset, index, raw_model
        self._times = dataset.variables.get("time", xr.Variable((), math.nan))

    @functools.cached_property
    def depth(self) -> Array:
        return self._read("depth", self.dataset, ())

    @property
    def has_begun(self) -> bool:
        return bool(np.isfinite(self.depth).any())

    @functools.cached_property
    def model(self) -> BasinModel:
        return read_basin_model(without_files_and_plugins(self.raw_model))

    @functools.cached_property
    def basin(self) -> Basin:
        """The run's basin, with no forcing, friction or drag, on its own grid or on one that `coarsen` made."""
        basin, factor = basin_on(self.model, self.depth), self.dataset.attrs.get("coarsened_by", 1)
        (x, y), (x_face, y_face) = basin.domain.coordinates("centre"), basin.domain.coordinates("corner")
        is_whole = (basin.domain.nx * factor, basin.domain.ny * factor) == (self.model.grid.nx, self.model.grid.ny)
        for name, points in zip(HORIZONTAL_DIMENSIONS, (y, y_face, x, x_face), strict=True):
            found = self.dataset.variables.get(name, xr.Variable((), math.nan)).values
            if not is_whole or found.shape != (points.size,) or not np.allclose(found, points.ravel(), atol=0):
                raise partial_grid_error()
        require_all_layers(self.dataset, len(basin.layers))
        return basin

    def frames(self, names: Sequence[str]) -> Iterator[tuple[Index, float, dict[str, Array]]]:
        """Yield, for each time, the index into a result, the time and these fields. A few times are read at once."""
        along = tuple(d for d in self._times.dims if d in self.dataset[names[0]].dims)
        if not along:
            time = float(self._times) if self._times.ndim == 0 else math.nan
            yield self.index, time, {name: self._read(name, self.dataset, ()) for name in names}
            return
        step = max(1, _VALUES_AT_ONCE * self._times.size // max(1, self.dataset[names[0]].size))
        for first in range(0, self._times.size, step):
            part = self.dataset.isel({along[0]: slice(first, first + step)})
            block = {name: self._read(name, part, along) for name in names}
            for n, time in enumerate(part["time"].values.tolist()):
                yield (*self.index, first + n), time, {name: values[n] for name, values in block.items()}

    def states(self, *others: str, prefix: str = "") -> Iterator[tuple[Index, float, Fields, Mapping[str, Array]]]:
        """Yield the index, the time, the flow with zero on land, and the `others`, at each time that was reached."""
        names, basin = [prefix + name for name in state_variables(bool(self.basin.interfaces))], self.basin
        for index, time, fields in self.frames([*names, *others]):
            if any(np.isnan(fields[name]).all() for name in names):
                continue
            flow = []
            for name, wet in zip(names, (basin.wet, basin.wet_u, basin.wet_v, basin.wet), strict=False):
                flow.append(np.where(wet, fields.pop(name), 0.0))
                if not np.isfinite(flow[-1]).all():
                    raise SpecError.at("results", f"{name} has gaps in the water; mask the answer, not the results")
            yield index, time, state_of(basin, *flow), fields

    @staticmethod
    def _read(name: str, dataset: xr.Dataset, along: tuple[Hashable, ...]) -> Array:
        """Load a variable in float64, with the dimensions `along` first and then those of space."""
        variable = dataset.variables[name]
        space = [dimension for dimension in (LAYER.name, *HORIZONTAL_DIMENSIONS, "z") if dimension in variable.dims]
        if set(variable.dims) != {*along, *space}:
            found, wanted = (", ".join(map(str, names)) for names in (variable.dims, (*along, *space)))
            raise SpecError.at("results", f"{name} lies along {found}, not {wanted}; choose with sel or isel only")
        return np.asarray(variable.compute().transpose(*along, *space).values, dtype=np.float64)


def require_all_layers(run: xr.Dataset, layers: int) -> None:
    """Check that the Dataset of a run with this many layers still has them all. Raises SpecError."""
    if layers > 1 and not np.array_equal(run.variables.get(LAYER.name, ()), np.arange(layers)):
        raise SpecError.at(
            "results", f"must hold all {layers} layers, in order; choose a layer from the answer instead"
        )


def partial_grid_error() -> SpecError:
    return SpecError.at("results", "must hold the whole grid, in order; choose a region from the answer instead")

"""The fields and the spectrum of one run, stored or derived, as labelled datasets."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gyresweep_service.errors import NotFoundError, SpecError, shorten, suggest
from gyresweep_service.queries.derived import ENERGY_DENSITY, SUMS_OVER_LAYERS, DerivedFields, as_asked
from gyresweep_service.queries.run_reader import RunReader
from gyresweep_service.store.layers import check_layer
from gyresweep_service.store.variables import LAYER, WAVENUMBER, OutputVariable

_MAX_SNAPSHOTS, _MAX_POINTS = 10_000, 100_000_000  # that one request for all times may read
_ALSO_OF_DRY_LAND = ("depth", "wet_share")
IS_EMPTY = OutputVariable("is_empty", (), "bool", "", "whether the layer is empty here, or the bed dry")


class RunFields:
    """The stored and derived fields of one run."""

    def __init__(self, stored: RunReader) -> None:
        self.stored = stored
        self._derived = DerivedFields(stored)
        self.variables: dict[str, OutputVariable] = stored.fields | self._derived.fields
        self.has_spectrum = self._derived.is_basin

    def takes_layer(self, name: str) -> bool:
        """Return whether the field `name` can be read for one of several layers."""
        return LAYER.name in self.variables[name].dimensions or (self.stored.layers > 1 and name in SUMS_OVER_LAYERS)

    def read(self, name: str, time: str, stride: int, max_values: int, layer: int | None = None) -> xr.Dataset:
        """Return a field at `time`, at every `stride`-th point. It has the dimension `time` only for `all`.

        A field of one or of each layer has the coordinate `is_empty`, and so has a map of a run with a shore.
        """
        if name not in self.variables:
            raise NotFoundError(f"this run has no field {shorten(name)}; {suggest(name, self.variables)}")
        check_layer(layer, self.stored.layers, name, self.takes_layer(name))
        variable, wanted = as_asked(self.variables[name], self.stored.layers, layer), self.stored.snapshots(time)
        space = [dimension for dimension in variable.dimensions if dimension not in ("time", LAYER.name)]
        axes = {dimension: self.stored.axis(dimension)[::stride] for dimension in space} | self._chosen_layer(layer)
        if LAYER.name in variable.dimensions:
            axes[LAYER.name] = self.stored.axis(LAYER.name)
        if "time" in variable.dimensions:
            axes["time"] = self._time(wanted)
        _check_size(math.prod(axis.size for axis in axes.values()), max_values)
        for dimension in space:
            axes |= {key: along[::stride] for key, along in self.stored.geographic_coordinates(dimension).items()}
        dimensions = [dimension for dimension in variable.dimensions if axes[dimension].ndim]
        thinned: Any = (..., *(slice(None, None, stride),) * len(space))

        def at_times(snapshot: Callable[[int], NDArray[Any]]) -> NDArray[Any]:
            if isinstance(wanted, range) and "time" in dimensions:
                return np.stack([snapshot(index)[thinned].copy() for index in wanted])
            return np.asarray(snapshot(wanted if isinstance(wanted, int) else 0)[thinned])

        if LAYER.name in axes:
            is_empty = at_times(lambda index: self._derived.is_empty(variable, index)[... if layer is None else layer])
            axes[IS_EMPTY.name] = xr.Variable(dimensions, is_empty, IS_EMPTY.attributes)
        elif self.stored.has_shore and len(space) == 2 and name not in _ALSO_OF_DRY_LAND:
            is_dry = at_times(lambda index: self._derived.is_dry(variable, index))
            axes[IS_EMPTY.name] = xr.Variable(dimensions, is_dry, IS_EMPTY.attributes)
        values = at_times(lambda index: self._snapshot(name, index, layer))
        return self.stored.dataset({name: xr.Variable(dimensions, values, variable.attributes)}, **axes)

    def spectrum(self, time: str, layer: int | None = None) -> xr.Dataset:
        """Return the kinetic energy per unit total wavenumber. Its sum, times the spacing, is the kinetic energy."""
        if not self.has_spectrum:
            raise NotFoundError("only a basin has a spectrum; ask for this run's profiles under /fields")
        check_layer(layer, self.stored.layers, "the spectrum", has_layers=True)
        wanted = self.stored.snapshots(time)
        times = self._time(wanted)
        spectra = [self._derived.spectrum(n, layer) for n in ([wanted] if isinstance(wanted, int) else wanted)]
        wavenumbers = spectra[0][0]
        values = np.stack([energy for _, energy in spectra])
        density = xr.Variable(
            ENERGY_DENSITY.dimensions, values, as_asked(ENERGY_DENSITY, self.stored.layers, layer).attributes
        )
        return self.stored.dataset(
            {ENERGY_DENSITY.name: density[0] if isinstance(wanted, int) else density},
            time=times,
            wavenumber=xr.Variable("wavenumber", wavenumbers, WAVENUMBER.attributes),
            **self._chosen_layer(layer),
        )

    def _chosen_layer(self, layer: int | None) -> dict[str, xr.Variable]:
        """Return the coordinate that says which of several layers an answer is of, if one was chosen."""
        return {LAYER.name: self.stored.axis(LAYER.name)[layer]} if self.stored.layers > 1 and layer is not None else {}

    def _snapshot(self, name: str, index: int, layer: int | None) -> NDArray[Any]:
        if name not in self.stored.fields:
            return self._derived.snapshot(name, index, layer)
        values = self.stored.snapshot(name, index)
        return values[layer] if self.stored.layers > 1 and layer is not None else values

    def _time(self, wanted: int | range) -> xr.Variable:
        """Return the time coordinate of these snapshots. Raises SpecError if they are too many to read."""
        times = self.stored.axis("time")
        if isinstance(wanted, int):
            return times[wanted]
        points = max(math.prod(map(self.stored.size, field.dimensions)) for field in self.stored.fields.values())
        if len(wanted) > _MAX_SNAPSHOTS or points > _MAX_POINTS:
            complaint = f"`all` reads up to {_MAX_SNAPSHOTS:,} snapshots and {_MAX_POINTS:,} points, and this is more"
            raise SpecError.at("time", f"{complaint}; ask for one time, or read the Zarr store")
        return times


def _check_size(values: int, max_values: int) -> None:
    if values > max_values:
        complaint = f"that is {values:,} values, and this format takes up to {max_values:,}"
        raise SpecError.at("stride", f"{complaint}; raise stride, ask for one time, or read the Zarr store")

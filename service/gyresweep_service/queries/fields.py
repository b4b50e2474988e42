"""The fields and the spectrum of one run, stored or derived, as labelled datasets."""

import math

import numpy as np
import xarray as xr

from gyresweep_service.errors import NotFoundError, SpecError, shorten, suggest
from gyresweep_service.queries.derived import ENERGY_DENSITY, DerivedFields
from gyresweep_service.queries.run_reader import RunReader
from gyresweep_service.store.variables import WAVENUMBER, OutputVariable

_MAX_SNAPSHOTS, _MAX_POINTS = 10_000, 100_000_000  # that one request for all times may read


class RunFields:
    """The stored and derived fields of one run."""

    def __init__(self, stored: RunReader) -> None:
        self.stored = stored
        self._derived = DerivedFields(stored)
        self.variables: dict[str, OutputVariable] = stored.fields | self._derived.fields
        self.has_spectrum = self._derived.is_basin

    def read(self, name: str, time: str, stride: int, max_values: int) -> xr.Dataset:
        """Return a field at `time`, at every `stride`-th point. It has the dimension `time` only for `all`."""
        if name not in self.variables:
            raise NotFoundError(f"this run has no field {shorten(name)}; {suggest(name, self.variables)}")
        variable, wanted = self.variables[name], self.stored.snapshots(time)
        space = [dimension for dimension in variable.dimensions if dimension != "time"]
        axes = {dimension: self.stored.axis(dimension)[::stride] for dimension in space}
        if "time" in variable.dimensions:
            axes["time"] = self._time(wanted)
        _check_size(math.prod(axis.size for axis in axes.values()), max_values)
        for dimension in space:
            axes |= {key: along[::stride] for key, along in self.stored.geographic_coordinates(dimension).items()}
        source = self.stored if name in self.stored.fields else self._derived
        thinned = (slice(None, None, stride),) * len(space)
        if isinstance(wanted, range) and "time" in variable.dimensions:
            values = np.stack([source.snapshot(name, index)[thinned].copy() for index in wanted])
            space.insert(0, "time")
        else:
            values = source.snapshot(name, wanted if isinstance(wanted, int) else 0)[thinned]
        return self.stored.dataset({name: xr.Variable(space, values, variable.attributes)}, **axes)

    def spectrum(self, time: str) -> xr.Dataset:
        """Return the kinetic energy per unit total wavenumber. Its sum, times the spacing, is the kinetic energy."""
        if not self.has_spectrum:
            raise NotFoundError("only a basin has a spectrum; ask for this run's profiles under /fields")
        wanted = self.stored.snapshots(time)
        times = self._time(wanted)
        spectra = [self._derived.spectrum(index) for index in ([wanted] if isinstance(wanted, int) else wanted)]
        wavenumbers = spectra[0][0]
        values = np.stack([energy for _, energy in spectra])
        density = xr.Variable(ENERGY_DENSITY.dimensions, values, ENERGY_DENSITY.attributes)
        return self.stored.dataset(
            {ENERGY_DENSITY.name: density[0] if isinstance(wanted, int) else density},
            time=times,
            wavenumber=xr.Variable("wavenumber", wavenumbers, WAVENUMBER.attributes),
        )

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

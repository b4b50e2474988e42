"""Read one run's part of a store, chunk by chunk. The store's own metadata says what the run holds."""

import bisect
import functools
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gyresweep_service.catalogue import RunRecord
from gyresweep_service.errors import SpecError, shorten, suggest
from gyresweep_service.limits import Limits
from gyresweep_service.spec.values.scope import Scope
from gyresweep_service.store import dates, geographic
from gyresweep_service.store.harmonics_and_stations import harmonics_among
from gyresweep_service.store.layers import check_layer
from gyresweep_service.store.scheme_variables import belongs_to_other_runs
from gyresweep_service.store.sweep_store import SweepStore
from gyresweep_service.store.variables import LAYER, OutputVariable

_TIMES, _ALL = ("time", "series_time"), slice(None)
_KEPT_ATTRIBUTES = ("Conventions", "title", "source", "history", "gyresweep_version")


class RunReader:
    """A reader of one run's series, station series and fields."""

    def __init__(self, store: SweepStore, run: RunRecord) -> None:
        self.store = store
        self.run = run
        self._nodes = store.nodes(run.place.group)
        self._last_chunks: dict[str, tuple[int, NDArray[Any]]] = {}
        per_run = [self.variable(name) for name, node in self._nodes.items() if node["dimension_names"][0] == "run"]
        per_run = [v for v in per_run if v.name not in dates.NAMES]
        per_run = [v for v in per_run if not (v.dimensions and belongs_to_other_runs(store, run.place, v.name))]
        self.series = {v.name: v for v in per_run if set(v.dimensions) - {LAYER.name} == {"series_time"}}
        self.at_stations = {v.name: v for v in per_run if "station" in v.dimensions}
        in_space = [v for v in per_run if set(v.dimensions) - {*_TIMES, LAYER.name} and v.name not in self.at_stations]
        self.fields = {v.name: v for v in in_space if v.name not in geographic.NAMES}
        self.harmonics = harmonics_among(self.fields.values())
        self.has_shore = "wet_area" in self.series
        self.layers = self.size(LAYER.name) if any(LAYER.name in v.dimensions for v in per_run) else 1

    def variable(self, name: str) -> OutputVariable:
        """Return a variable as the store declares it, without the dimension `run`."""
        node = self._nodes[name]
        extra = {key: value for key, value in node["attributes"].items() if key != "coordinates"}
        dimensions = tuple(dimension for dimension in node["dimension_names"] if dimension != "run")
        return OutputVariable(
            name, dimensions, node["data_type"], extra.pop("units", ""), extra.pop("long_name"), extra
        )

    def size(self, dimension: str) -> int:
        return int(self._nodes[dimension]["shape"][0])

    def axis(self, name: str) -> xr.Variable:
        """Return the coordinate of a dimension."""
        values = self.store.read_values(name, self.run.place.group)
        return xr.Variable(
            name, values.astype(str) if values.dtype == object else values, self.variable(name).attributes
        )

    def geographic_coordinates(self, dimension: str) -> dict[str, xr.Variable]:
        """Return the longitude, latitude, easting or northing along a dimension, if the store has any for this run."""
        found = {}
        for name in geographic.NAMES:
            if name in self._nodes and self._nodes[name]["dimension_names"][-1] == dimension:
                values = self.store.read_coordinate(self.run.place, name)
                if np.isfinite(values).all():
                    found[name] = xr.Variable(dimension, values, self.variable(name).attributes)
        return found

    def _dates(self, dimension: str, times: xr.Variable) -> dict[str, xr.Variable]:
        """Return the dates of these times as the store encodes them, if this run has dates."""
        if (name := dates.NAME_ALONG[dimension]) not in self._nodes:
            return {}
        if np.isnan(start := self.store.read_coordinate(self.run.place, name)[0]):
            return {}
        return {name: xr.Variable(times.dims, start + times.values, self.variable(name).attributes)}

    @functools.cached_property
    def times(self) -> NDArray[np.float64]:
        return self.store.read_values("time", self.run.place.group)

    def snapshot(self, name: str, index: int = 0) -> NDArray[Any]:
        """Return a field at one snapshot. It is NaN if the snapshot is not written yet."""
        array = self.store.array(self.run.place.group, name)
        is_timed = "time" in array.variable.dimensions
        number, offset = divmod(index, array.chunk[1]) if is_timed else (0, 0)
        if name not in self._last_chunks or self._last_chunks[name][0] != number:
            stored = self.store.blobs.get(array.key(self.run.place.position, number))
            self._last_chunks[name] = number, array.decode(stored)[0]
        chunk = self._last_chunks[name][1]
        return np.asarray(chunk[offset] if is_timed else chunk)

    @functools.cached_property
    def snapshots_written(self) -> int:
        """The number of snapshots written so far. They are written in order."""
        if self.run.status == "done":
            return len(self.times)
        names = [name for name, variable in self.fields.items() if "time" in variable.dimensions]

        def is_blank(index: int) -> bool:
            return any(np.isnan(self.snapshot(name, index)).all() for name in names)

        return bisect.bisect_left(range(len(self.times)), True, key=is_blank)

    def snapshots(self, time: str) -> int | range:
        """Return the index of the snapshot that a query's `time` names, or a range of indices for `all`."""
        times, word = self.times, time.strip().lower()
        if word == "all":
            return range(len(times))
        if word in ("", "last", "first"):
            return 0 if word == "first" else max(0, self.snapshots_written - 1)
        advice = f"give a time from {times[0]:g} to {times[-1]:g} s, such as 30 d, or first, last or all"
        try:
            seconds = Scope({}, Limits()).number(time, "s")
        except ValueError:
            raise SpecError.at("time", f"cannot read {shorten(time)}; {advice}") from None
        if -len(times) <= seconds < 0 and seconds.is_integer():
            return len(times) + int(seconds)
        if not 0 <= seconds <= times[-1] * (1 + 1e-6):
            raise SpecError.at("time", f"{shorten(time)} is outside the run; {advice}")
        return int(np.argmin(np.abs(times - seconds)))

    def read_series(self, names: Sequence[str] = (), layer: int | None = None) -> xr.Dataset:
        """Return the named series, or all, or all that a `layer` has. Times that the run has not reached are NaN."""
        of_layers = [name for name, variable in self.series.items() if LAYER.name in variable.dimensions]
        found = {}
        for name in names or (of_layers if of_layers and layer is not None else self.series):
            if name in self.at_stations:
                raise SpecError.at("name", f"{name} has a series for each station; ask for this run's /stations")
            if name not in self.series:
                raise SpecError.at("name", f"there is no series {shorten(name)}; {suggest(name, self.series)}")
            check_layer(layer, self.layers, name, name in of_layers)
            found[name] = self.read_variable(name)
        return in_layer(self.dataset(found), layer)

    def read_variable(self, name: str, stations: list[int] | slice = _ALL) -> xr.Variable:
        """Return all of a series, or of a variable of the stations."""
        array, variable = self.store.array(self.run.place.group, name), self.variable(name)
        keys = array.keys_of_run(self.run.place.position)
        chosen = tuple(stations if dimension == "station" else _ALL for dimension in variable.dimensions)
        chunks = [array.decode(self.store.blobs.get(key))[0][chosen] for key in keys]
        return xr.Variable(variable.dimensions, np.concatenate(chunks)[: array.shape[1]], variable.attributes)

    def dataset(self, variables: Mapping[str, xr.Variable], **axes: xr.Variable) -> xr.Dataset:
        """Return `variables` with their coordinates, and with attributes that say which run they are from."""
        dimensions = dict.fromkeys(str(name) for variable in variables.values() for name in variable.dims)
        coordinates = {name: self.axis(name) for name in dimensions if name not in axes} | axes
        for dimension in coordinates.keys() & dates.NAME_ALONG.keys():
            coordinates |= self._dates(dimension, coordinates[dimension])
        root = self.store.attributes
        attributes = {key: root[key] for key in _KEPT_ATTRIBUTES if key in root}
        attributes |= {"run": self.run.run, "status": self.run.status, "parameters": json.dumps(self.run.parameters)}
        if "steady_residual" in self.run.results:
            attributes["steady_residual"] = self.run.results["steady_residual"]
        return xr.Dataset(variables, coordinates, attributes)


def in_layer(dataset: xr.Dataset, layer: int | None) -> xr.Dataset:
    """Return one layer of a dataset, whose coordinate `layer` then says which. With no `layer`, return all."""
    return dataset if layer is None else dataset.isel({LAYER.name: layer}, missing_dims="ignore")

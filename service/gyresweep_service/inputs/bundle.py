"""The input fields of one sweep: read once as it is planned, kept in its store, and fetched by its workers."""

import dataclasses
import functools
import hashlib
import io
import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gyresweep_service.errors import StoreError, UserError
from gyresweep_service.inputs.library import Library
from gyresweep_service.inputs.request import Reading, Request
from gyresweep_service.limits import Limits
from gyresweep_service.spec.file_fields import FileField, Frame, Mask, input_key
from gyresweep_service.store.blobs import Blobs
from gyresweep_service.store.sweep_store import SweepStore
from gyresweep_solver.basin.description import Array, Place

# What the targets compare with is kept apart from what the runs read, so that it can be replaced.
INPUTS, REFERENCES = "inputs", "references"
_FILLED = "_filled"


class PlannedInputs:
    def __init__(
        self, library: Library | None, uploads: Mapping[str, str], limits: Limits, group: str = INPUTS
    ) -> None:
        self._group = group
        self.notes: dict[str, None] = {}
        self.bytes = 0
        self._library = library
        self._uploads = uploads
        self._limits = limits
        self._readings: dict[tuple[str, Place, bool], Reading] = {}
        self._arrays: dict[str, dict[str, Array]] = {}
        self._names: dict[str, str] = {}
        self._refusals: dict[str, str] = {}

    def sample(self, field: FileField, frame: Frame, place: Place, wet: Mask) -> Array:
        reading = self._reading(Request(field, frame, place))
        if (reading.beyond & wet).any():
            raise ValueError(f"{field.name[:200]}: {reading.shortfall}")
        if reading.unused_mask and wet.all():
            self.notes[
                f"{field.name} has a depth everywhere, as a model's has under its land; if the basin has a coast, "
                f"add grid.land: {{file: {field.name}, variable: {reading.unused_mask}}}"
            ] = None
        gaps = reading.gaps & wet
        if (np.isnan(reading.values) & wet).any():
            reading = self._reading(Request(field, frame, place, fill_gaps=True))
        if count := np.count_nonzero(gaps):
            source = "the nearest water of that run" if field.run is not None else "the nearest values"
            self.notes[
                f"{field.name} has no {field.variable or 'value'} at {count:,} points of water, so the gap is filled "
                f"from {source}; to choose, add fill: nearest, or fill: a value"
            ] = None
        return reading.values

    def metric(self, field: FileField) -> float:
        """A metric of a stored run. Raises ValueError."""

        def read(library: Library) -> dict[str, Any]:
            from gyresweep_service.inputs.stored_run import read_metric

            store = SweepStore(library.store(field.name))
            return {"value": read_metric(store, field.run or 0, field.variable or "", field.unit) * (field.scale or 1)}

        return float(self._table(field.name, _table_key(field), read)["value"])

    def stations(
        self, name: str, options: dict[str, Any], columns: Mapping[str, str], frame: Frame
    ) -> dict[str, Array]:
        """`names`, `x`, `y` and a row of `values` for the stations that have all `columns`. Raises ValueError."""

        def read(library: Library) -> dict[str, Any]:
            from gyresweep_service.inputs.stations import read_stations

            found = read_stations(library.file(name, self._uploads), columns, frame, **options)
            self.notes |= dict.fromkeys(f"{name}: {note}" for note in found.notes)
            return found.complete()

        return self._table(name, _stations_key(name, options, columns, frame), read)

    def _table(self, name: str, key: str, read: Callable[[Library], dict[str, Any]]) -> dict[str, Array]:
        if key not in self._arrays:
            if self._library is None:
                raise ValueError("no input files can be read here")
            try:
                self._arrays[key] = {part: np.asarray(values) for part, values in read(self._library).items()}
            except (ValueError, UserError) as error:
                raise ValueError(f"{name[:200]}: {error}") from None
            self._names[key] = name
        return self._arrays[key]

    @property
    def count(self) -> int:
        return len(self._arrays)

    def _reading(self, request: Request) -> Reading:
        field, key = request.field, input_key(request.field, request.frame)
        if key in self._refusals:
            raise ValueError(self._refusals[key])
        if (asked := (key, request.place, request.fill_gaps)) not in self._readings:
            try:
                reading = self._read(request)
            except (ValueError, UserError) as error:
                self._refusals[key] = f"{field.name[:200]}: {error}"
                raise ValueError(self._refusals[key]) from None
            self._readings[asked] = self._keep(request, reading)
        return self._readings[asked]

    def _keep(self, request: Request, reading: Reading) -> Reading:
        """A component that did not need its partner is kept under its own key alone."""
        key = input_key(request.field if reading.turned else request.field.alone, request.frame)
        arrays, name = self._arrays.setdefault(key, {}), request.place + _FILLED * request.fill_gaps
        if name not in arrays:
            self.bytes += reading.values.nbytes
            if self.bytes > self._limits.upload_bytes:
                raise ValueError(
                    f"the input fields of all grids take too many bytes: {self._limits.describe('upload_bytes')}"
                )
            arrays[name], self._names[key] = np.ascontiguousarray(reading.values), request.field.name
        self.notes |= dict.fromkeys(f"{request.field.name}: {note}" for note in reading.notes)
        return dataclasses.replace(reading, values=arrays[name])

    def _read(self, request: Request) -> Reading:
        from gyresweep_service.inputs import reading, stored_run  # few specs need these

        if self._library is None:
            raise ValueError("no input files can be read here")
        field = request.field
        if field.run is not None:
            return stored_run.read_last_state(SweepStore(self._library.store(field.name)), request)
        paths = {field.name: self._library.file(field.name, self._uploads)}
        try:
            paths |= (
                {field.partner.name: self._library.file(field.partner.name, self._uploads)} if field.partner else {}
            )
        except ValueError:  # which the partner will report under its own key
            request = dataclasses.replace(request, field=field.alone)
        return reading.read_field(paths, request)

    @functools.cached_property
    def manifest(self) -> dict[str, dict[str, str]]:
        """For each field, the name that it came from and a hash of its values."""
        return {key: {"name": self._names[key], "sha256": _digest(arrays)} for key, arrays in self._arrays.items()}

    def write(self, blobs: Blobs) -> None:
        for key, arrays in self._arrays.items():
            buffer = io.BytesIO()
            np.savez(buffer, allow_pickle=False, **arrays)
            blobs.put({f"{self._group}/{key}.npz": buffer.getvalue()})
        if self._arrays:
            group = {"zarr_format": 3, "node_type": "group", "attributes": {"fields": json.dumps(self.manifest)}}
            blobs.put({f"{self._group}/zarr.json": json.dumps(group).encode()})


def _table_key(*described: object) -> str:
    return hashlib.sha256(repr(described).encode()).hexdigest()[:24]


def _stations_key(name: str, options: dict[str, Any], columns: Mapping[str, str], frame: Frame) -> str:
    return _table_key(name, options, " ".join(columns), frame, frame.corner)


def _digest(arrays: Mapping[str, Array]) -> str:
    digest = hashlib.sha256()
    for place, values in sorted(arrays.items()):
        digest.update(f"{place}{values.shape}".encode() + values.tobytes())
    return digest.hexdigest()


class StoredInputs:
    """Its methods raise StoreError."""

    def __init__(self, blobs: Blobs, group: str = INPUTS) -> None:
        self._blobs = blobs
        self._group = group

    @functools.cached_property
    def manifest(self) -> dict[str, dict[str, str]]:
        group = self._blobs.get(f"{self._group}/zarr.json")
        return dict(json.loads(json.loads(group)["attributes"]["fields"])) if group else {}

    def digest(self, field: FileField, frame: Frame) -> str:
        return self.manifest[self._key(field, frame)]["sha256"]

    def sample(self, field: FileField, frame: Frame, place: Place, wet: Mask) -> Array:
        arrays = self._load(field.name, self._key(field, frame))
        is_short = place + _FILLED in arrays and (np.isnan(arrays[place]) & wet).any()
        return arrays[place + _FILLED * bool(is_short)]

    def metric(self, field: FileField) -> float:
        return float(self._load(field.name, _table_key(field))["value"])

    def stations(
        self, name: str, options: dict[str, Any], columns: Mapping[str, str], frame: Frame
    ) -> dict[str, Array]:
        return self._load(name, _stations_key(name, options, columns, frame))

    def digest_of_stations(self, name: str, options: dict[str, Any], frame: Frame) -> str:
        if (key := _stations_key(name, options, {}, frame)) not in self.manifest:
            raise self._lost(name)
        return self.manifest[key]["sha256"]

    def _load(self, name: str, key: str) -> dict[str, Array]:
        if (data := self._blobs.get(f"{self._group}/{key}.npz")) is None:
            raise self._lost(name)
        with np.load(io.BytesIO(data)) as arrays:
            return dict(arrays)

    def _key(self, field: FileField, frame: Frame) -> str:
        for key in (input_key(field, frame), input_key(field.alone, frame)):
            if key in self.manifest:
                return key
        raise self._lost(field.name)

    def _lost(self, name: str) -> StoreError:
        return StoreError(f"cannot find the input {name} in the store at {self._blobs.url}")

"""The input fields of one sweep: read once as it is planned, kept in its store, and fetched by its workers."""

import functools
import hashlib
import io
import json
from collections.abc import Mapping

import numpy as np

from gyresweep_service.errors import StoreError, UserError
from gyresweep_service.inputs.library import Library
from gyresweep_service.limits import Limits
from gyresweep_service.spec.file_fields import FileField, Frame, input_key
from gyresweep_service.store.blobs import Blobs
from gyresweep_service.store.sweep_store import SweepStore
from gyresweep_solver.basin.description import Array, Place

_GROUP = "inputs"


class PlannedInputs:
    def __init__(self, library: Library | None, uploads: Mapping[str, str], limits: Limits) -> None:
        self.notes: dict[str, None] = {}
        self.bytes = 0
        self._library = library
        self._uploads = uploads
        self._limits = limits
        self._arrays: dict[str, dict[str, Array]] = {}
        self._names: dict[str, str] = {}
        self._refusals: dict[str, str] = {}

    def sample(self, field: FileField, frame: Frame, place: Place) -> Array:
        key = input_key(field, frame)
        if key in self._refusals:
            raise ValueError(self._refusals[key])
        if place not in self._arrays.get(key, ()):
            try:
                values, note = self._read(field, frame, place)
            except (ValueError, UserError) as error:
                self._refusals[key] = f"{field.name[:200]}: {error}"
                raise ValueError(self._refusals[key]) from None
            self.bytes += values.nbytes
            if self.bytes > self._limits.upload_bytes:
                raise ValueError(
                    f"the input fields of all grids take too many bytes: {self._limits.describe('upload_bytes')}"
                )
            self._arrays.setdefault(key, {})[place], self._names[key] = np.ascontiguousarray(values), field.name
            self.notes |= {note: None} if note else {}
        return self._arrays[key][place]

    def _read(self, field: FileField, frame: Frame, place: Place) -> tuple[Array, str | None]:
        from gyresweep_service.inputs import formats, resampling, stored_run  # few specs need these

        if self._library is None:
            raise ValueError("no input files can be read here")
        if field.run is None:
            return formats.read_field(self._library.file(field.name, self._uploads), field, frame, place)
        store, dimensions = SweepStore(self._library.store(field.name)), len(resampling.targets_of(frame, place))
        source = stored_run.last_state(store, field.run, field.variable, dimensions)
        return resampling.resample(source, field, frame, place)[0], None

    @functools.cached_property
    def manifest(self) -> dict[str, dict[str, str]]:
        """For each field, the name that it came from and a hash of its values."""
        return {key: {"name": self._names[key], "sha256": _digest(arrays)} for key, arrays in self._arrays.items()}

    def write(self, blobs: Blobs) -> None:
        for key, arrays in self._arrays.items():
            buffer = io.BytesIO()
            np.savez(buffer, allow_pickle=False, **arrays)
            blobs.put({f"{_GROUP}/{key}.npz": buffer.getvalue()})
        if self._arrays:
            group = {"zarr_format": 3, "node_type": "group", "attributes": {"fields": json.dumps(self.manifest)}}
            blobs.put({f"{_GROUP}/zarr.json": json.dumps(group).encode()})


def _digest(arrays: Mapping[str, Array]) -> str:
    digest = hashlib.sha256()
    for place, values in sorted(arrays.items()):
        digest.update(f"{place}{values.shape}".encode() + values.tobytes())
    return digest.hexdigest()


class StoredInputs:
    """Its methods raise StoreError."""

    def __init__(self, blobs: Blobs) -> None:
        self._blobs = blobs

    @functools.cached_property
    def manifest(self) -> dict[str, dict[str, str]]:
        group = self._blobs.get(f"{_GROUP}/zarr.json")
        return dict(json.loads(json.loads(group)["attributes"]["fields"])) if group else {}

    def digest(self, field: FileField, frame: Frame) -> str:
        key = input_key(field, frame)
        if key not in self.manifest:
            raise self._lost(field)
        return self.manifest[key]["sha256"]

    def sample(self, field: FileField, frame: Frame, place: Place) -> Array:
        if (data := self._blobs.get(f"{_GROUP}/{input_key(field, frame)}.npz")) is None:
            raise self._lost(field)
        with np.load(io.BytesIO(data)) as arrays:
            return np.asarray(arrays[place])

    def _lost(self, field: FileField) -> StoreError:
        return StoreError(f"cannot find the input {field.name} in the store at {self._blobs.url}")

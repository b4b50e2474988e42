"""The inputs that a sweep keeps in its store, as its workers fetch them, and the keys under which they lie."""

import functools
import hashlib
import io
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from gyresweep_service.errors import StoreError
from gyresweep_service.inputs.time_series.blocks import series_of
from gyresweep_service.spec.values.arrays import ArrayFile
from gyresweep_service.spec.values.file_fields import FileField, Frame, Mask, Series, input_key
from gyresweep_service.store.blobs import Blobs
from gyresweep_solver.basin.description import Array, Place

# What the targets compare with is kept apart from what the runs read, so that it can be replaced.
INPUTS, REFERENCES = "inputs", "references"
FILLED = "_filled"
ARRAY = "array "  # before a name from a file, which numpy.savez might take for one of its own arguments


def table_key(*described: object) -> str:
    return hashlib.sha256(repr(described).encode()).hexdigest()[:24]


def stations_key(name: str, options: dict[str, Any], columns: Mapping[str, str], frame: Frame) -> str:
    return table_key(name, options, " ".join(columns), frame, frame.corner)


def by_own_names(arrays: Mapping[str, Array]) -> dict[str, Array]:
    return {name.removeprefix(ARRAY): values for name, values in arrays.items()}


class StoredInputs:
    """Its methods raise StoreError."""

    def __init__(self, blobs: Blobs, group: str = INPUTS) -> None:
        self._blobs = blobs
        self._group = group

    @functools.cached_property
    def manifest(self) -> dict[str, dict[str, str]]:
        group = self._blobs.get(f"{self._group}/zarr.json")
        return dict(json.loads(json.loads(group)["attributes"]["fields"])) if group else {}

    def digest(self, field: FileField, frame: Frame, duration: float) -> str:
        return self.manifest[self._found(field, frame, duration) or self._key(field, frame)]["sha256"]

    def series(self, field: FileField, frame: Frame, place: Place, wet: Mask, duration: float) -> Series | None:
        if (key := self._found(field, frame, duration)) is None:
            return None
        return series_of(self._load(field.name, key), place, lambda name: self._blobs.get(f"{self._group}/{name}.npy"))

    def sample(self, field: FileField, frame: Frame, place: Place, wet: Mask) -> Array:
        arrays = self._load(field.name, self._key(field, frame))
        is_short = place + FILLED in arrays and (np.isnan(arrays[place]) & wet).any()
        return arrays[place + FILLED * bool(is_short)]

    def metric(self, field: FileField) -> float:
        return float(self._load(field.name, table_key(field))["value"])

    def stations(
        self, name: str, options: dict[str, Any], columns: Mapping[str, str], frame: Frame
    ) -> dict[str, Array]:
        return self._load(name, stations_key(name, options, columns, frame))

    def digest_of_stations(self, name: str, options: dict[str, Any], frame: Frame) -> str:
        if (key := stations_key(name, options, {}, frame)) not in self.manifest:
            raise self._lost(name)
        return self.manifest[key]["sha256"]

    def arrays(self, file: ArrayFile) -> dict[str, Array]:
        return by_own_names(self._load(file.name, table_key(file)))

    def digest_of_arrays(self, file: ArrayFile) -> str:
        if (key := table_key(file)) not in self.manifest:
            raise self._lost(file.name)
        return self.manifest[key]["sha256"]

    def _load(self, name: str, key: str) -> dict[str, Array]:
        if (data := self._blobs.get(f"{self._group}/{key}.npz")) is None:
            raise self._lost(name)
        with np.load(io.BytesIO(data)) as arrays:
            return dict(arrays)

    def _key(self, field: FileField, frame: Frame) -> str:
        if (key := self._found(field, frame, None)) is None:
            raise self._lost(field.name)
        return key

    def _found(self, field: FileField, frame: Frame, duration: float | None) -> str | None:
        keys = (input_key(each, frame, duration) for each in (field, field.alone))
        return next((key for key in keys if key in self.manifest), None)

    def _lost(self, name: str) -> StoreError:
        return StoreError(f"cannot find the input {name} in the store at {self._blobs.url}")

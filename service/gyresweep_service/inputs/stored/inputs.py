"""Fetching the inputs that a sweep keeps in its store, and the keys under which they are kept."""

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
from gyresweep_service.spec.values.file_fields import FieldTimeSeries, FileField, Frame, Mask, as_released, input_key
from gyresweep_service.store.blobs import Blobs
from gyresweep_solver.arrays import Array, Place

# The targets' references have a group of their own, so that they can be replaced without touching the runs' inputs.
INPUTS, REFERENCES = "inputs", "references"
FILLED_SUFFIX = "_filled"  # ends the name of an array whose gaps were filled
ARRAY_PREFIX = "array "  # put before a name from a file, so that numpy.savez cannot take it for an argument


def hashed_key(*described: object) -> str:
    """Return the store's key for an input that is not a field. It hashes the `repr` of the arguments."""
    return hashlib.sha256(repr(described).encode()).hexdigest()[:24]


def metric_key(field: FileField) -> str:
    """Return the store's key for a metric of a stored run. It hashes the text that released stores hashed."""
    attributes = ", ".join(f"{name}={value!r}" for name, value in as_released(vars(field)).items())
    return hashlib.sha256(f"(FileField({attributes}),)".encode()).hexdigest()[:24]


def stations_key(name: str, options: dict[str, Any], columns: Mapping[str, str], frame: Frame) -> str:
    """Return the store's key for these columns of a station file."""
    return hashed_key(name, options, " ".join(columns), frame, frame.corner)


def without_prefix(arrays: Mapping[str, Array]) -> dict[str, Array]:
    """Return stored arrays under the names that they had in their file."""
    return {name.removeprefix(ARRAY_PREFIX): values for name, values in arrays.items()}


class StoredInputs:
    """The inputs that `PlannedInputs` wrote to a sweep's store, as workers read them. Methods raise StoreError."""

    def __init__(self, blobs: Blobs, group: str = INPUTS) -> None:
        self._blobs = blobs
        self._group = group

    @functools.cached_property
    def manifest(self) -> dict[str, dict[str, str]]:
        """The file name and a hash of the values of each input, by its key."""
        group = self._blobs.get(f"{self._group}/zarr.json")
        return dict(json.loads(json.loads(group)["attributes"]["fields"])) if group else {}

    def digest(self, field: FileField, frame: Frame, duration: float) -> str:
        """Return the hash of a field's stored values."""
        return self.manifest[self._find_key(field, frame, duration) or self._static_key(field, frame)]["sha256"]

    def series(
        self, field: FileField, frame: Frame, place: Place, wet: Mask, duration: float
    ) -> FieldTimeSeries | None:
        """Return the records for a run of this duration, or None if the field does not vary in time."""
        if (key := self._find_key(field, frame, duration)) is None:
            return None
        return series_of(self._load(field.name, key), place, lambda name: self._blobs.get(f"{self._group}/{name}.npy"))

    def sample(self, field: FileField, frame: Frame, place: Place, wet: Mask) -> Array:
        """Return the field at the model's points. If it has gaps on water, return the copy that was filled."""
        arrays = self._load(field.name, self._static_key(field, frame))
        if place + FILLED_SUFFIX in arrays and (np.isnan(arrays[place]) & wet).any():
            return arrays[place + FILLED_SUFFIX]
        return arrays[place]

    def metric(self, field: FileField) -> float:
        return float(self._load(field.name, metric_key(field))["value"])

    def stations(
        self, name: str, options: dict[str, Any], columns: Mapping[str, str], frame: Frame
    ) -> dict[str, Array]:
        return self._load(name, stations_key(name, options, columns, frame))

    def digest_of_stations(self, name: str, options: dict[str, Any], frame: Frame) -> str:
        """Return the hash of the stored names and positions of a file's stations."""
        return self._digest(name, stations_key(name, options, {}, frame))

    def arrays(self, file: ArrayFile) -> dict[str, Array]:
        return without_prefix(self._load(file.name, hashed_key(file)))

    def digest_of_arrays(self, file: ArrayFile) -> str:
        return self._digest(file.name, hashed_key(file))

    def _digest(self, name: str, key: str) -> str:
        if key not in self.manifest:
            raise self._not_found(name)
        return self.manifest[key]["sha256"]

    def _load(self, name: str, key: str) -> dict[str, Array]:
        if (data := self._blobs.get(f"{self._group}/{key}.npz")) is None:
            raise self._not_found(name)
        with np.load(io.BytesIO(data)) as arrays:
            return dict(arrays)

    def _static_key(self, field: FileField, frame: Frame) -> str:
        """Return the key of a field that does not vary in time."""
        if (key := self._find_key(field, frame, None)) is None:
            raise self._not_found(field.name)
        return key

    def _find_key(self, field: FileField, frame: Frame, duration: float | None) -> str | None:
        """Return the key under which a field is stored, with its partner or alone; or None if it is absent."""
        keys = (input_key(each, frame, duration) for each in (field, field.without_context))
        return next((key for key in keys if key in self.manifest), None)

    def _not_found(self, name: str) -> StoreError:
        return StoreError(f"cannot find the input {name} in the store at {self._blobs.url}")

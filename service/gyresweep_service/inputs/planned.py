"""The inputs of one sweep, which are read once during planning and then written to the sweep's store."""

import contextlib
import dataclasses
import functools
import hashlib
import io
import json
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gyresweep_service.errors import Problem, UserError
from gyresweep_service.inputs.locators import InputLocator
from gyresweep_service.inputs.problems import file_warning, with_file_name
from gyresweep_service.inputs.receipt import Receipt, Tally, station_receipts
from gyresweep_service.inputs.request import FieldRequest, RegriddedField
from gyresweep_service.inputs.stored.inputs import (
    ARRAY_PREFIX,
    FILLED_SUFFIX,
    INPUTS,
    hashed_key,
    metric_key,
    stations_key,
    without_prefix,
)
from gyresweep_service.inputs.time_series.blocks import series_of
from gyresweep_service.inputs.time_series.record_reader import RecordReader, RegriddedRecords
from gyresweep_service.inputs.time_series.timeline import Timeline
from gyresweep_service.limits import Limits
from gyresweep_service.spec.values.arrays import ArrayFile
from gyresweep_service.spec.values.file_fields import FieldTimeSeries, FileField, Frame, Mask, input_key
from gyresweep_service.store.blobs import Blobs
from gyresweep_service.store.sweep_store import SweepStore
from gyresweep_solver.arrays import Array, Place


class PlannedInputs:
    """The inputs of a sweep that is being planned: each file is read once, for all the runs that use it.

    The methods that read raise ValueError. `write` saves the arrays in the store, where `StoredInputs` finds them.
    `uploads` maps each file name in the spec to the name under which that file was uploaded. `receipts` says how
    each input was read; a station file is listed there by its name.
    """

    def __init__(
        self, locator: InputLocator | None, uploads: Mapping[str, str], limits: Limits, group: str = INPUTS
    ) -> None:
        self._group = group
        self._warnings: dict[Problem, None] = {}  # an ordered set
        self.start_dates: dict[FileField, tuple[str, bool]] = {}  # the date at t = 0, and whether the file repeats
        self._records: dict[tuple[str, Place], RegriddedRecords] = {}
        self._bytes = 0
        self._given_locator = locator
        self._uploads = uploads
        self._limits = limits
        self._regridded_fields: dict[tuple[str, Place, bool], RegriddedField] = {}
        self._arrays: dict[str, dict[str, Array]] = {}
        self._names: dict[str, str] = {}
        self._errors: dict[str, str] = {}
        self._timelines: dict[str, Timeline | None] = {}
        self._record_reader = RecordReader(self._read, limits)
        self.receipts: dict[tuple[FileField | ArrayFile | str, str], Receipt] = {}  # by input and variable
        self._block_receipts: list[Receipt] = []  # of the series that is being read

    @property
    def bytes(self) -> int:
        """The space that the inputs will take in the store."""
        return self._bytes + self._record_reader.block_file.bytes

    @property
    def advice(self) -> list[Problem]:
        """The warnings about the files that have been read so far, each once."""
        return list(self._warnings)

    @property
    def _locator(self) -> InputLocator:
        if self._given_locator is None:
            raise ValueError("no input files can be read here")
        return self._given_locator

    def _path(self, name: str) -> Path:
        return self._locator.file(name, self._uploads)

    def _warn(self, *warnings: Problem) -> None:
        self._warnings |= dict.fromkeys(warnings)

    def _keep_receipt(self, subject: FileField | ArrayFile | str, receipt: Receipt) -> None:
        key = subject, receipt.variable
        self.receipts[key] = self.receipts.get(key, receipt).joined(receipt, overlaps=True)

    def sample(self, field: FileField, frame: Frame, place: Place, wet: Mask) -> Array:
        """Return the field at the model's points, NaN where it is missing. Small gaps on water are filled."""
        reading = self._regridded(FieldRequest(field, frame, place))
        self._check_water(field, reading, wet)
        if reading.unused_mask and wet.all():
            message = (
                f"{field.name} has a depth everywhere, as a model's has under its land; if the basin has a coast, "
                f"add grid.land: {{file: {field.name}, variable: {reading.unused_mask}}}"
            )
            self._warn(file_warning("unused-land-mask", message))
        if not field.beaches and (np.isnan(reading.values) & wet).any():
            reading = self._regridded(FieldRequest(field, frame, place, fill_gaps=True))
        return reading.values

    def series(
        self, field: FileField, frame: Frame, place: Place, wet: Mask, duration: float
    ) -> FieldTimeSeries | None:
        """Return the records that a run of this duration needs, or None if the field does not vary in time."""
        request, key = FieldRequest(field, frame, place), input_key(field, frame, duration)
        with self._remembering_errors(field.name, key):
            if (timeline := self._timeline(request)) is None:
                return None
            if not duration:
                raise ValueError(
                    f"it varies in time, and a steady run has none; add select: {{{timeline.name}: mean}}, "
                    "or a value in place of mean, or give time.duration in place of time.steady"
                )
            if (key, place) not in self._records:
                self._block_receipts = []
                found = self._records[key, place] = self._record_reader.read(request, timeline, duration)
                if self._block_receipts:
                    whole = functools.reduce(functools.partial(Receipt.joined, overlaps=False), self._block_receipts)
                    self._keep_receipt(field, whole.with_times(timeline))
                stored_field = field if found.summary.used_context else field.without_context
                self._add_arrays(input_key(stored_field, frame, duration), field, found.index)
                self._warn(*with_file_name(field.name, found.summary.warnings))
                if timeline.calendar:
                    self.start_dates[field] = timeline.label(found.start), bool(field.cycle or timeline.cycle)
        found = self._records[key, place]
        self._check_water(field, found.summary, wet)
        return series_of(found.index, place, self._record_reader.block_file.get)

    def _timeline(self, request: FieldRequest) -> Timeline | None:
        """Return the times of the field's records, or None if it does not vary in time."""
        from gyresweep_service.inputs.reading import read_timeline  # imported late, as few specs need it

        field = request.field.without_context
        if (key := input_key(field, request.frame)) not in self._timelines and field.run is None:
            self._timelines[key] = read_timeline(
                {field.name: self._path(field.name)}, dataclasses.replace(request, field=field)
            )
        return self._timelines.get(key)

    def _check_water(self, field: FileField, reading: RegriddedField, wet: Mask) -> None:
        """Check that the file covers all the water, and warn of gaps there. Land needs no values."""
        if (reading.uncovered & wet).any():
            raise ValueError(f"{field.name[:200]}: {reading.coverage_error}")
        if count := np.count_nonzero(reading.gaps & wet):
            source = "the nearest water of that run" if field.run is not None else "the nearest values"
            message = (
                f"{field.name} has no {field.variable or 'value'} at {count:,} points of water, so the gap is filled "
                f"from {source}; to choose, add fill: nearest, or fill: a value"
            )
            self._warn(file_warning("missing-values-filled", message))

    def store(self, name: str) -> SweepStore:
        """Return the store of an earlier sweep."""
        return SweepStore(self._locator.store(name))

    def metric(self, field: FileField) -> float:
        """Return a metric of a stored run, in the field's unit and times its scale."""

        def read() -> dict[str, Any]:
            from gyresweep_service.inputs.stored.run_results import read_metric

            value = read_metric(self.store(field.name), field.run or 0, field.variable or "", field.unit, field.layer)
            value *= field.scale or 1
            self._keep_receipt(field, Receipt(field.variable or "").with_used(np.array(value), field.unit))
            return {"value": value}

        return float(self._read_once(field.name, metric_key(field), read)["value"])

    def stations(
        self, name: str, options: dict[str, Any], columns: Mapping[str, str], frame: Frame
    ) -> dict[str, Array]:
        """Return `names`, `x`, `y` and a row of `values` for each station that has all `columns`."""

        def read() -> dict[str, Any]:
            from gyresweep_service.inputs.formats.station_file import read_stations

            found = read_stations(self._path(name), columns, frame, **options)
            self._warn(*with_file_name(name, found.warnings))
            for receipt in station_receipts(found, columns):
                self._keep_receipt(name, receipt)
            return found.complete()

        return self._read_once(name, stations_key(name, options, columns, frame), read)

    def arrays(self, file: ArrayFile) -> dict[str, Array]:
        """Return the arrays of a plugin's parameter by name. A single array has the empty name."""

        def read() -> dict[str, Any]:
            from gyresweep_service.inputs.formats.named_arrays import read_arrays

            found = read_arrays(self._path(file.name), file)
            self._bytes += sum(values.nbytes for values in found.values())
            if self._bytes > self._limits.upload_bytes:
                raise ValueError(f"the inputs take too many bytes: {self._limits.describe('upload_bytes')}")
            tallies = map(Tally.of, found.values())
            whole = functools.reduce(functools.partial(Tally.joined, overlaps=False), tallies)
            self._keep_receipt(file, Receipt(", ".join(found), read=whole))
            return {ARRAY_PREFIX + (name if file.whole else ""): values for name, values in found.items()}

        return without_prefix(self._read_once(file.name, hashed_key(file), read))

    def _read_once(self, name: str, key: str, read: Callable[[], dict[str, Any]]) -> dict[str, Array]:
        """Return the arrays under `key`, and call `read` for them the first time. Errors name the file."""
        if key not in self._arrays:
            with self._remembering_errors(name, key):
                self._arrays[key] = {part: np.asarray(values) for part, values in read().items()}
            self._names[key] = name
        return self._arrays[key]

    @property
    def count(self) -> int:
        """The number of different inputs that have been read so far."""
        return len(self._arrays)

    @contextlib.contextmanager
    def _remembering_errors(self, name: str, key: str) -> Iterator[None]:
        """Name the file in any error, and remember the error so that the next run does not read the file again."""
        if key in self._errors:
            raise ValueError(self._errors[key])
        try:
            yield
        except (ValueError, UserError) as error:
            self._errors[key] = f"{name[:200]}: {error}"
            raise ValueError(self._errors[key]) from None

    def _regridded(self, request: FieldRequest) -> RegriddedField:
        """Return the regridded field, and read it only the first time."""
        key = input_key(request.field, request.frame)
        if (asked := (key, request.place, request.fill_gaps)) not in self._regridded_fields:
            with self._remembering_errors(request.field.name, key):
                reading = self._read(request)
            self._regridded_fields[asked] = self._keep_for_store(request, reading)
        return self._regridded_fields[asked]

    def _keep_for_store(self, request: FieldRequest, reading: RegriddedField) -> RegriddedField:
        """Keep a field's values for the store, and collect its warnings.

        The key of a vector's component includes the other component only if that was used to rotate it.
        """
        key = input_key(request.field if reading.used_context else request.field.without_context, request.frame)
        name = request.place + FILLED_SUFFIX if request.fill_gaps else request.place
        self._add_arrays(key, request.field, {name: np.ascontiguousarray(reading.values)})
        self._warn(*with_file_name(request.field.name, reading.warnings))
        return dataclasses.replace(reading, values=self._arrays[key][name])

    def _add_arrays(self, key: str, field: FileField, new: Mapping[str, Array]) -> None:
        """Add the arrays that `key` does not have yet, within the limit on bytes."""
        arrays, self._names[key] = self._arrays.setdefault(key, {}), field.name
        for name in sorted(new.keys() - arrays.keys()):
            self._bytes += new[name].nbytes
            if self._bytes > self._limits.upload_bytes:
                raise ValueError(
                    f"the input fields of all grids take too many bytes: {self._limits.describe('upload_bytes')}"
                )
            arrays[name] = new[name]

    def _read(self, request: FieldRequest) -> RegriddedField:
        """Read and regrid a field, and keep its receipt."""
        field, reading = request.field, self._read_file_or_run(request)
        receipt = reading.receipt or Receipt(field.variable or "", notes=("it is the result of a stored run",))
        receipt = receipt.with_used(reading.values, field.unit, is_depth=field.role == "depth" and not field.beaches)
        if not request.records:
            self._keep_receipt(field, receipt)
        elif request.fill_gaps:  # other requests for records only compare the two ends of a cycle
            self._block_receipts.append(receipt)
        return reading

    def _read_file_or_run(self, request: FieldRequest) -> RegriddedField:
        """Read and regrid a field from its file or from a stored run."""
        from gyresweep_service.inputs import reading  # imported late, as few specs need these
        from gyresweep_service.inputs.stored.run_results import read_last_state

        field = request.field
        if field.run is not None:
            return read_last_state(self.store(field.name), request)
        paths = {field.name: self._path(field.name)}
        if field.partner:
            try:
                paths[field.partner.name] = self._path(field.partner.name)
            except ValueError:  # the partner reports this error under its own key
                request = dataclasses.replace(request, field=field.without_context)
        return reading.read_field(paths, request)

    @functools.cached_property
    def manifest(self) -> dict[str, dict[str, str]]:
        """The file name and a hash of the values of each input, by its key. Read it only when planning is over."""
        return {key: {"name": self._names[key], "sha256": _digest(arrays)} for key, arrays in self._arrays.items()}

    def write(self, blobs: Blobs) -> None:
        """Write all the inputs and their manifest to a sweep's store."""
        for name in self._record_reader.block_file:
            blobs.put({f"{self._group}/{name}.npy": self._record_reader.block_file.get(name)})
        for key, arrays in self._arrays.items():
            buffer = io.BytesIO()
            np.savez(buffer, allow_pickle=False, **arrays)
            blobs.put({f"{self._group}/{key}.npz": buffer.getvalue()})
        if self._arrays:
            group = {"zarr_format": 3, "node_type": "group", "attributes": {"fields": json.dumps(self.manifest)}}
            blobs.put({f"{self._group}/zarr.json": json.dumps(group).encode()})


def _digest(arrays: Mapping[str, Array]) -> str:
    """Return a hash of the arrays' names, shapes and values."""
    digest = hashlib.sha256()
    for place, values in sorted(arrays.items()):
        digest.update(f"{place}{values.shape}".encode() + values.tobytes())
    return digest.hexdigest()

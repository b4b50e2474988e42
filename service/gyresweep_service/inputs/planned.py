"""The input fields of one sweep: read once as it is planned, and then kept in its store."""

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
from gyresweep_service.inputs.library import Library
from gyresweep_service.inputs.problems import file_warning, with_file_name
from gyresweep_service.inputs.request import Reading, Request
from gyresweep_service.inputs.stored.inputs import ARRAY, FILLED, INPUTS, by_own_names, stations_key, table_key
from gyresweep_service.inputs.time_series.blocks import series_of
from gyresweep_service.inputs.time_series.gathering import Gathered, Gatherer
from gyresweep_service.inputs.time_series.timeline import Timeline
from gyresweep_service.limits import Limits
from gyresweep_service.spec.values.arrays import ArrayFile
from gyresweep_service.spec.values.file_fields import FileField, Frame, Mask, Series, input_key
from gyresweep_service.store.blobs import Blobs
from gyresweep_service.store.sweep_store import SweepStore
from gyresweep_solver.basin.description import Array, Place


class PlannedInputs:
    def __init__(
        self, library: Library | None, uploads: Mapping[str, str], limits: Limits, group: str = INPUTS
    ) -> None:
        self._group = group
        self._warnings: dict[Problem, None] = {}  # an ordered set
        self.start_dates: dict[FileField, tuple[str, bool]] = {}  # each with whether the file repeats
        self._gathered: dict[tuple[str, Place], Gathered] = {}
        self._bytes = 0
        self._library = library
        self._uploads = uploads
        self._limits = limits
        self._readings: dict[tuple[str, Place, bool], Reading] = {}
        self._arrays: dict[str, dict[str, Array]] = {}
        self._names: dict[str, str] = {}
        self._refusals: dict[str, str] = {}
        self._timelines: dict[str, Timeline | None] = {}
        self._gatherer = Gatherer(self._read, limits)

    @property
    def bytes(self) -> int:
        return self._bytes + self._gatherer.spool.bytes

    @property
    def advice(self) -> list[Problem]:
        """The warnings about the files that have been read so far, each once."""
        return list(self._warnings)

    @property
    def notes(self) -> list[str]:
        """The text of each warning in `advice`."""
        return [str(warning) for warning in self._warnings]

    def _warn(self, *warnings: Problem) -> None:
        self._warnings |= dict.fromkeys(warnings)

    def sample(self, field: FileField, frame: Frame, place: Place, wet: Mask) -> Array:
        reading = self._reading(Request(field, frame, place))
        self._judge(field, reading, wet)
        if reading.unused_mask and wet.all():
            message = (
                f"{field.name} has a depth everywhere, as a model's has under its land; if the basin has a coast, "
                f"add grid.land: {{file: {field.name}, variable: {reading.unused_mask}}}"
            )
            self._warn(file_warning("unused-land-mask", message))
        if (np.isnan(reading.values) & wet).any():
            reading = self._reading(Request(field, frame, place, fill_gaps=True))
        return reading.values

    def series(self, field: FileField, frame: Frame, place: Place, wet: Mask, duration: float) -> Series | None:
        request, key = Request(field, frame, place), input_key(field, frame, duration)
        with self._refusing(field, key):
            if (timeline := self._timeline(request)) is None:
                return None
            if not duration:
                raise ValueError(
                    f"it varies in time, and a steady run has none; add select: {{{timeline.name}: mean}}, "
                    "or a value in place of mean, or give time.duration in place of time.steady"
                )
            if (key, place) not in self._gathered:
                found = self._gathered[key, place] = self._gatherer.gather(request, timeline, duration)
                self._hold(
                    input_key(field if found.summary.turned else field.alone, frame, duration), field, found.index
                )
                self._warn(*with_file_name(field.name, found.summary.warnings))
                if timeline.calendar:
                    self.start_dates[field] = timeline.label(found.zero), bool(field.cycle or timeline.cycle)
        found = self._gathered[key, place]
        self._judge(field, found.summary, wet)
        return series_of(found.index, place, self._gatherer.spool.get)

    def _timeline(self, request: Request) -> Timeline | None:
        from gyresweep_service.inputs.reading import read_timeline  # few specs need it

        field = request.field.alone
        if (key := input_key(field, request.frame)) not in self._timelines and field.run is None:
            self._timelines[key] = read_timeline(
                {field.name: self._path(field)}, dataclasses.replace(request, field=field)
            )
        return self._timelines.get(key)

    def _judge(self, field: FileField, reading: Reading, wet: Mask) -> None:
        """What the file lacks matters only on water."""
        if (reading.beyond & wet).any():
            raise ValueError(f"{field.name[:200]}: {reading.shortfall}")
        if count := np.count_nonzero(reading.gaps & wet):
            source = "the nearest water of that run" if field.run is not None else "the nearest values"
            message = (
                f"{field.name} has no {field.variable or 'value'} at {count:,} points of water, so the gap is filled "
                f"from {source}; to choose, add fill: nearest, or fill: a value"
            )
            self._warn(file_warning("missing-values-filled", message))

    def metric(self, field: FileField) -> float:
        """A metric of a stored run. Raises ValueError."""

        def read(library: Library) -> dict[str, Any]:
            from gyresweep_service.inputs.stored.run import read_metric

            store = SweepStore(library.store(field.name))
            return {"value": read_metric(store, field.run or 0, field.variable or "", field.unit) * (field.scale or 1)}

        return float(self._table(field.name, table_key(field), read)["value"])

    def stations(
        self, name: str, options: dict[str, Any], columns: Mapping[str, str], frame: Frame
    ) -> dict[str, Array]:
        """`names`, `x`, `y` and a row of `values` for the stations that have all `columns`. Raises ValueError."""

        def read(library: Library) -> dict[str, Any]:
            from gyresweep_service.inputs.stations import read_stations

            found = read_stations(library.file(name, self._uploads), columns, frame, **options)
            self._warn(*with_file_name(name, found.warnings))
            return found.complete()

        return self._table(name, stations_key(name, options, columns, frame), read)

    def arrays(self, file: ArrayFile) -> dict[str, Array]:
        def read(library: Library) -> dict[str, Any]:
            from gyresweep_service.inputs.named_arrays import read_arrays

            found = read_arrays(library.file(file.name, self._uploads), file)
            self._bytes += sum(values.nbytes for values in found.values())
            if self._bytes > self._limits.upload_bytes:
                raise ValueError(f"the inputs take too many bytes: {self._limits.describe('upload_bytes')}")
            return {ARRAY + name * file.whole: values for name, values in found.items()}

        return by_own_names(self._table(file.name, table_key(file), read))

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

    @contextlib.contextmanager
    def _refusing(self, field: FileField, key: str) -> Iterator[None]:
        """A file that was refused is not read again for the next run."""
        if key in self._refusals:
            raise ValueError(self._refusals[key])
        try:
            yield
        except (ValueError, UserError) as error:
            self._refusals[key] = f"{field.name[:200]}: {error}"
            raise ValueError(self._refusals[key]) from None

    def _reading(self, request: Request) -> Reading:
        key = input_key(request.field, request.frame)
        if (asked := (key, request.place, request.fill_gaps)) not in self._readings:
            with self._refusing(request.field, key):
                reading = self._read(request)
            self._readings[asked] = self._keep(request, reading)
        return self._readings[asked]

    def _keep(self, request: Request, reading: Reading) -> Reading:
        """A component that did not need its partner is kept under its own key alone."""
        key = input_key(request.field if reading.turned else request.field.alone, request.frame)
        name = request.place + FILLED * request.fill_gaps
        self._hold(key, request.field, {name: np.ascontiguousarray(reading.values)})
        self._warn(*with_file_name(request.field.name, reading.warnings))
        return dataclasses.replace(reading, values=self._arrays[key][name])

    def _hold(self, key: str, field: FileField, new: Mapping[str, Array]) -> None:
        arrays, self._names[key] = self._arrays.setdefault(key, {}), field.name
        for name in sorted(new.keys() - arrays.keys()):
            self._bytes += new[name].nbytes
            if self._bytes > self._limits.upload_bytes:
                raise ValueError(
                    f"the input fields of all grids take too many bytes: {self._limits.describe('upload_bytes')}"
                )
            arrays[name] = new[name]

    def _path(self, field: FileField) -> Path:
        if self._library is None:
            raise ValueError("no input files can be read here")
        return self._library.file(field.name, self._uploads)

    def _read(self, request: Request) -> Reading:
        from gyresweep_service.inputs import reading  # few specs need these
        from gyresweep_service.inputs.stored.run import read_last_state

        field = request.field
        if field.run is not None and self._library:
            return read_last_state(SweepStore(self._library.store(field.name)), request)
        paths = {field.name: self._path(field)}
        try:
            paths |= {field.partner.name: self._path(field.partner)} if field.partner else {}
        except ValueError:  # which the partner will report under its own key
            request = dataclasses.replace(request, field=field.alone)
        return reading.read_field(paths, request)

    @functools.cached_property
    def manifest(self) -> dict[str, dict[str, str]]:
        """For each field, the name that it came from and a hash of its values."""
        return {key: {"name": self._names[key], "sha256": _digest(arrays)} for key, arrays in self._arrays.items()}

    def write(self, blobs: Blobs) -> None:
        for name in self._gatherer.spool:
            blobs.put({f"{self._group}/{name}.npy": self._gatherer.spool.get(name)})
        for key, arrays in self._arrays.items():
            buffer = io.BytesIO()
            np.savez(buffer, allow_pickle=False, **arrays)
            blobs.put({f"{self._group}/{key}.npz": buffer.getvalue()})
        if self._arrays:
            group = {"zarr_format": 3, "node_type": "group", "attributes": {"fields": json.dumps(self.manifest)}}
            blobs.put({f"{self._group}/zarr.json": json.dumps(group).encode()})


def _digest(arrays: Mapping[str, Array]) -> str:
    digest = hashlib.sha256()
    for place, values in sorted(arrays.items()):
        digest.update(f"{place}{values.shape}".encode() + values.tobytes())
    return digest.hexdigest()

"""Read one field from its files, in a child process if the library that reads them could crash."""

import contextlib
import dataclasses
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

from gyresweep_service.inputs import isolation
from gyresweep_service.inputs.formats.opening import needs_isolation, open_source
from gyresweep_service.inputs.receipt import WatchedSource
from gyresweep_service.inputs.request import FieldRequest, RegriddedField
from gyresweep_service.inputs.resampling import resample
from gyresweep_service.inputs.source import Source
from gyresweep_service.inputs.time_series.record_resampling import resample_records
from gyresweep_service.inputs.time_series.timeline import Timeline
from gyresweep_service.spec.values.file_fields import TIME_DEPENDENT_KEYS, FileField

Result = TypeVar("Result")


def read_field(paths: Mapping[str, Path], request: FieldRequest) -> RegriddedField:
    """Read a field and put it on the model's grid. Raises ValueError.

    `paths` holds the field's file by name, and the file of the other component if the field is part of a vector.
    """
    return _isolated_if_needed(_read_field, paths, request)


def read_timeline(paths: Mapping[str, Path], request: FieldRequest) -> Timeline | None:
    """Read the times of a field's records, or return None if it does not vary in time. Raises ValueError."""
    return _isolated_if_needed(_read_timeline, paths, request)


def _isolated_if_needed(
    read: Callable[[Mapping[str, Path], FieldRequest], Result], paths: Mapping[str, Path], request: FieldRequest
) -> Result:
    if request.field.crs or any(map(needs_isolation, paths.values())):
        return isolation.call(read, {name: path.absolute() for name, path in paths.items()}, request)
    return read(paths, request)


def _read_field(paths: Mapping[str, Path], request: FieldRequest) -> RegriddedField:
    with contextlib.ExitStack() as files:

        def opened(field: FileField) -> Source:
            where = request.frame, request.place, request.records
            source = files.enter_context(open_source(paths[field.name], field, *where))
            if field.time_keys and not source.records:
                raise ValueError(
                    f"{field.time_keys[0]} places the records of a file that varies in time, and this field does not; "
                    f"remove it. Only {TIME_DEPENDENT_KEYS} may, along a time dimension that is not selected"
                )
            return source

        source = opened(request.field)
        watched = WatchedSource(source, request.records)
        regrid = resample_records if request.records else resample
        reading = regrid(lambda field: source if field is request.field else opened(field), request)
        return dataclasses.replace(reading, receipt=watched.receipt())


def _read_timeline(paths: Mapping[str, Path], request: FieldRequest) -> Timeline | None:
    with open_source(paths[request.field.name], request.field, request.frame, request.place, ()) as source:
        return dataclasses.replace(source.records.timeline(), is_uniform=not source.axes) if source.records else None

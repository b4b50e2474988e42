"""Reading a field with no model to put it on, to show how a plan would read it."""

import dataclasses
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gyresweep_service.errors import Problem
from gyresweep_service.inputs.conventions.masks import land_fraction
from gyresweep_service.inputs.conventions.signs import depth_conversion
from gyresweep_service.inputs.formats.opening import open_source
from gyresweep_service.inputs.receipt import Receipt, Tally, WatchedSource
from gyresweep_service.inputs.request import FieldRequest
from gyresweep_service.inputs.resampling import resample_uniform
from gyresweep_service.inputs.source import Source, stated_units
from gyresweep_solver.arrays import Array

MAX_VALUES = 1 << 23
_MAX_RECORDS = 1000
_BANDS = 16


@dataclass(frozen=True)
class Survey:
    """What was found in one variable. Each of its `coordinates` has a name, a unit and a tally of its values."""

    receipt: Receipt
    dimensions: list[tuple[str, int]]
    coordinates: list[tuple[str, str, Tally]]
    warnings: tuple[Problem, ...]


def survey(path: Path, request: FieldRequest) -> Survey:
    """Read a field as a plan does, but over the whole file; or over parts of it, if it is large. Raises ValueError."""
    field = request.field
    with open_source(path, field, request.frame, request.place, request.records) as source:
        timeline = source.records.timeline() if source.records else None
        watched, records = WatchedSource(source), timeline.times.size if timeline else 1
        values = _values(source, records)
        series = values if timeline and not source.axes else None
        reading = resample_uniform(source, request, values[:, np.newaxis, np.newaxis], series)
        convert = {"depth": depth_conversion, "land": land_fraction}.get(field.role)
        used = convert(source, field, lambda: iter([values]))(values) if convert else reading.values
        if field.role == "land":
            source.note(f"{np.mean(used > 0.5):.0%} of it is land, which is 1 in the model")
        receipt = watched.receipt().with_used(used, field.unit, is_depth=field.role == "depth")
        dimensions = [(axis.name, axis.size) for axis in source.axes]
        if timeline:
            receipt, dimensions = receipt.with_times(timeline), [(timeline.name, records), *dimensions]
        if values.size < (size := math.prod(size for _, size in dimensions)):
            note = f"only {values.size:,} of its {size:,} values were looked at, in parts spread over the file"
            receipt = dataclasses.replace(receipt, notes=(*receipt.notes, note))
        coordinates = [
            (axis.name, axis.units, Tally.of(axis.values)) for axis in source.axes if axis.values is not None
        ]
        for at in (*(source.lon_lat or ()), *(source.x_y or ())):
            coordinates.append((at.name, stated_units(at.attributes), Tally.of(_values(at, 1))))
        return Survey(receipt, dimensions, coordinates, (*source.warnings, *(timeline.warnings if timeline else ())))


def _values(source: Source, records: int) -> Array:
    """Return a source's values in one row. Past `MAX_VALUES`, only some records and some bands of rows are read."""
    if not source.axes:
        if source.records:
            source.records.current = slice(0, records)
        return source.read(()).ravel()
    rows, columns = source.shape
    across, bands = slice(0, min(columns, MAX_VALUES // _BANDS)), [slice(0, rows)]
    if rows > (allowed := MAX_VALUES // across.stop):
        height = allowed // _BANDS
        bands = [slice(first, first + height) for first in _spread(rows - height + 1, _BANDS)]
    blocks = []
    for record in _spread(records, min(_MAX_RECORDS, max(1, allowed // rows))):
        if source.records:
            source.records.current = record
        blocks += [source.read_2d(band, across).ravel() for band in bands]
    return np.concatenate(blocks)


def _spread(size: int, most: int) -> list[int]:
    """Return up to `most` indices, evenly spread from the first to the last."""
    return [round(index) for index in np.linspace(0, size - 1, min(size, most)).tolist()]

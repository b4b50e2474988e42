"""Filling the points where a file has no value."""

import dataclasses

import numpy as np
from scipy import ndimage

from gyresweep_service.inputs.regridding.interface import Regridding, values_at
from gyresweep_service.inputs.request import NOWHERE, FieldRequest, RegriddedField
from gyresweep_service.inputs.source import Source
from gyresweep_service.spec.values.file_fields import Frame, Mask
from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Domain

_REACH = 2  # in cells of the file
_POINTS_AT_ONCE = 1 << 16
_ROW_OFFSETS, _COLUMN_OFFSETS = np.mgrid[-_REACH : _REACH + 1, -_REACH : _REACH + 1].reshape(2, -1, 1)


def fill_from_close_by(values: Array, source: Source, grid: Regridding, factor: float) -> Array:
    """Fill each gap with the mean of the file's nearest values, if those are within two cells of the file."""
    gaps = np.isnan(values) & grid.covered
    if not gaps.any() or (nearest := grid.nearest()) is None:
        return values
    rows, columns = (index[gaps] for index in nearest)
    found = np.empty(rows.size)
    for start in range(0, rows.size, _POINTS_AT_ONCE):
        part = slice(start, start + _POINTS_AT_ONCE)
        j = np.clip(rows[part] + _ROW_OFFSETS, 0, source.shape[0] - 1)
        i = np.clip(columns[part] + _COLUMN_OFFSETS, 0, source.shape[1] - 1)
        around = values_at(source, j, i)
        distance = np.where(np.isnan(around), np.inf, _ROW_OFFSETS**2 + _COLUMN_OFFSETS**2)
        chosen = distance == distance.min(axis=0)
        found[part] = np.where(chosen, around, 0.0).sum(axis=0) / chosen.sum(axis=0)
    values = values.copy()
    values[gaps] = factor * found
    return values


def filled(values: Array, gaps: Mask, donors: Mask, fill: float | str, frame: Frame) -> Array:
    """Return `values` with the gaps set to `fill`; or, if that is "nearest", to the value of the nearest donor."""
    if not isinstance(fill, str):
        return np.where(gaps, fill, values)
    if not donors.any() or not gaps.any():
        return values
    spacing = (frame.cells.dy, frame.cells.dx) if isinstance(frame.cells, Domain) else None
    nearest = ndimage.distance_transform_edt(~donors, spacing, return_distances=False, return_indices=True)
    return np.where(gaps, values[tuple(nearest)], values)


def fill_as_asked(reading: RegriddedField, request: FieldRequest) -> RegriddedField:
    """Fill the gaps as the field's `fill` says.

    With no `fill`, an initial state from a stored run takes the nearest water however far that is, because a finer
    coast may open any strait.
    """
    field, unknown = request.field, np.isnan(reading.values)
    if field.fill is not None:
        gaps = unknown if field.fill == "nearest" else unknown | reading.gaps
        values = filled(reading.values, gaps, ~unknown, field.fill, request.frame)
        return dataclasses.replace(reading, values=values, gaps=NOWHERE, uncovered=NOWHERE)
    if field.run is None or field.is_reference or not request.fill_gaps:
        return reading
    return dataclasses.replace(reading, values=filled(reading.values, unknown, ~unknown, "nearest", request.frame))

"""Reading a field from a text file of any layout, and assuming what the file leaves unsaid."""

import dataclasses
import math
from pathlib import Path

import numpy as np

from gyresweep_service.inputs.cf.field_source import source_of
from gyresweep_service.inputs.cf.variables import decode
from gyresweep_service.inputs.formats.csv_grid import read_csv
from gyresweep_service.inputs.formats.esri_ascii import is_esri, read_esri
from gyresweep_service.inputs.formats.point_list import INCOMPLETE_LAST_ROW, NoRowsError
from gyresweep_service.inputs.formats.text_table import text_of
from gyresweep_service.inputs.formats.time_table import read_time_table
from gyresweep_service.inputs.regridding.model_axes import model_axes_of
from gyresweep_service.inputs.source import FileAxis, Source
from gyresweep_service.spec.values.file_fields import FileField, Frame
from gyresweep_solver.arrays import Place
from gyresweep_solver.basin.description import Domain

MAX_BYTES = 1 << 27
_USUAL_MISSING_VALUES = (-9999, -99999)
_ADD_DTYPE = 'for raw binary, add dtype (such as ">f4") and shape: [ny, nx]'


def read_text(path: Path, field: FileField, frame: Frame, place: Place, records: tuple[int, ...] | None) -> Source:
    """Return the source of a field in a text file. Raises ValueError."""
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"a text grid may have {MAX_BYTES >> 20} MiB, so save it as NetCDF; {_ADD_DTYPE}")
    if (text := text_of(path.read_bytes())) is None:
        raise ValueError(f"it is not text, nor of a known format, or its start is damaged; {_ADD_DTYPE}")
    is_profile = not isinstance(frame.cells, Domain) and field.role != "uniform"
    if not is_profile and (series := read_time_table(text, field)):
        return source_of(series, dataclasses.replace(field, variable=[*series][-1]), frame, records)
    if field.role == "uniform":
        raise ValueError("this key takes one number at a time, so its text file needs a heading such as time (h),u")
    if field.select:
        raise ValueError("select: a text file has no further dimensions; remove it")
    shape = tuple(axis.points.size for axis in model_axes_of(frame, place))
    try:
        source, is_unnamed = (read_esri(text, field), True) if is_esri(text) else read_csv(text, field, shape)
    except NoRowsError as error:
        may_be_binary = path.suffix.lower() in (".bin", ".data", ".raw", ".flt") or not text[:200].isascii()
        raise ValueError(f"{error}; {_ADD_DTYPE}" if may_be_binary else str(error)) from None
    for warning in source.warnings:
        if warning.code == INCOMPLETE_LAST_ROW and not text[-1].isspace():
            raise ValueError(f"{warning}; copy it again, or end its last line if it is whole")
    values = decode(source.read((slice(None),) * len(source.axes)), {}, field.missing)
    source.read = values.__getitem__
    is_land_anyway = field.role == "depth" and field.positive == "down"
    if field.missing is None and not is_land_anyway:
        for mark in _USUAL_MISSING_VALUES:
            if mark in values:
                raise ValueError(f"it holds {mark}; if that stands for no value, add missing: {mark}")
    if isinstance(frame.cells, Domain):
        _require_all_rows(source, field, frame.cells)
        _find_degrees(source, field, frame, is_unnamed)
    return source


def _require_all_rows(source: Source, field: FileField, cells: Domain) -> None:
    """Check that a grid with no coordinates has not lost its last rows, which stretching it would hide."""
    if len(source.axes) < 2 or source.axes[0].values is not None:
        return
    rows, columns = source.shape
    if field.shape and field.shape != source.shape:
        raise ValueError(f"it has {rows} rows of {columns}, but shape is {list(field.shape)}; it may be cut short")
    ny, nx = (cells.nx, cells.ny) if field.axes == "xy" else (cells.ny, cells.nx)
    if not field.shape and columns in (nx, nx + 1) and 1 < rows < ny:
        doubt = f"it has the model's {columns} columns but only {rows} of its {ny} rows, so it may be cut short"
        message = f"{doubt}; if it is whole, add shape: [{rows}, {columns}]"
        if math.gcd(rows, ny) < rows:
            raise ValueError(message)
        source.warn("too-few-rows", message)


def _find_degrees(source: Source, field: FileField, frame: Frame, is_unnamed: bool) -> None:
    """Decide whether the coordinates are longitude and latitude, and mark the source if they are.

    Coordinates with no names are taken for degrees if the model's origin is in degrees and their range allows it.
    """
    placed = [FileAxis(0, at.name, at.read((slice(None),)), at.attributes) for at in source.x_y or ()] or source.axes[
        ::-1
    ]
    may_be_degrees = is_unnamed and frame.plane and not field.coordinate_units and not field.crs
    if may_be_degrees and all(
        np.abs(np.asarray(axis.values)).max() <= end for axis, end in zip(placed, (360, 90), strict=True)
    ):
        for axis in placed:
            axis.attributes = {"units": "degrees"}
        source.warn(
            "assumed-degrees", "its x and y are taken for longitude and latitude; to be sure, add coordinate_units"
        )
    given = FileAxis(0, attributes={"units": field.coordinate_units or ""})
    if source.x_y and (given.is_in_degrees if given.units else placed[0].is_in_degrees):
        source.lon_lat, source.x_y = source.x_y, None

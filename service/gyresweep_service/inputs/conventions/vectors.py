"""Rotating the components of a vector from a file's axes to the model's."""

import dataclasses
import re

import numpy as np

from gyresweep_service.inputs.regridding.interface import Regridding
from gyresweep_service.inputs.regridding.placement import projection_of
from gyresweep_service.inputs.regridding.positions import domain_of
from gyresweep_service.inputs.request import FieldRequest, RegriddedField
from gyresweep_service.inputs.source import Source
from gyresweep_solver.arrays import Array

_ALONG_GRID = r"grid_(east|north)ward|(^|_)[xy]_|\b[ij][- ]axis|\b(xi|eta)[- ]|\b[uv]-momentum|grid[- _]relative"
_BY_COMPASS = r"(east|north|west|south)ward|earth[- _]relative|\btrue (east|north)"
_NEGLIGIBLE_ANGLE = 1e-3  # radians; below this angle, components are not rotated
_SMALL_ANGLE = 0.02  # radians; below this angle, a file need not say which way its components point
_DEGREE_STEP = 1e-4


def component(request: FieldRequest, own: bool) -> int | None:
    """Return 0 for x or 1 for y: the component of the requested field if `own`, otherwise that of its partner.

    Returns None for a scalar. Only vectors lie on cell faces.
    """
    if request.place not in ("u", "v"):
        return None
    axis = 0 if request.place == "u" else 1
    return axis if own else 1 - axis


def rotation_weight(source: Source, grid: Regridding, request: FieldRequest, own: bool) -> Array | None:
    """Return the weight of this source in the requested component, or None if the vector needs no rotation."""
    axis, wanted, field = component(request, own), component(request, own=True), request.field
    if axis is None or wanted is None or field.run is not None:
        return None
    kind = field.components or _described_components(source)
    direction = _compass_direction(source, request, axis) if kind == "east-north" else grid.direction(axis)
    if direction is None:
        return None
    angle = float(np.fmax.reduce(np.abs(np.arctan2(direction[1 - axis], direction[axis])), None, initial=0.0))
    if not kind and angle > _SMALL_ANGLE:
        raise ValueError(
            f"its grid is turned by up to {np.degrees(angle):.0f} degrees, and {source.name or 'it'} does not say "
            "which way it points; add components: grid if along that grid, or components: east-north"
        )
    if kind == "grid" and axis == 1 and field.scale is None and not field.axes:
        _check_handedness(source, grid.direction(0), direction)
    return direction[wanted] if kind and (angle > _NEGLIGIBLE_ANGLE or not own) else None


def _check_handedness(source: Source, x: tuple[Array, Array] | None, y: tuple[Array, Array]) -> None:
    """Warn if a grid's y is clockwise from its x, against CF 4, and only the order of its rows says so."""
    is_stated = source.affine or all(axis.values is not None for axis in source.axes)
    if x and not is_stated and np.nansum(x[0] * y[1] - x[1] * y[0]) < 0:
        source.warn(
            "left-handed-grid",
            f"its grid is left-handed, and {source.name or 'it'} is taken to point to the later rows; if it points the "
            "other way, add scale: -1, or else scale: 1. If the first dimension is x, give both components axes: xy",
        )


def combine(
    own: RegriddedField, own_weight: Array, other: RegriddedField, other_weight: Array | None
) -> RegriddedField:
    """Return the requested component as the weighted sum of the file's two components."""
    if other_weight is None:
        raise ValueError("that component is not along the same axes; give both the same components")
    return dataclasses.replace(
        own,
        values=own.values * own_weight + other.values * other_weight,
        gaps=own.gaps | other.gaps,
        uncovered=own.uncovered | other.uncovered,
        coverage_error=own.coverage_error if own.uncovered.any() else other.coverage_error,
        used_context=True,
    )


def _described_components(source: Source) -> str | None:
    """Return "grid" or "east-north" if the attributes say which way the component points; otherwise None."""
    for text in (source.attribute_text("standard_name"), source.attribute_text("long_name", "description", "comment")):
        if re.search(_ALONG_GRID, text):
            return "grid"
        if re.search(_BY_COMPASS, text):
            return "east-north"
    return None


def _compass_direction(source: Source, request: FieldRequest, axis: int) -> tuple[Array, Array] | None:
    """Return the unit vector of east (0) or north (1) along the model's axes; or None if those are the same.

    They differ only in a model that is laid out in a file's projection.
    """
    corner = request.frame.corner
    if corner is None or (projection := projection_of(source, request)) is None:
        return None
    x, y = domain_of(request.frame).coordinates(request.place)
    scale = projection.units_per_metre
    lon, lat = projection.inverse(*np.broadcast_arrays((x + corner[0]) * scale, (y + corner[1]) * scale))
    step = _DEGREE_STEP * np.eye(2)[axis]
    ahead, behind = (projection.forward(lon + side * step[0], lat + side * step[1]) for side in (1, -1))
    east, north = np.subtract(ahead, behind)
    return east / np.hypot(east, north), north / np.hypot(east, north)

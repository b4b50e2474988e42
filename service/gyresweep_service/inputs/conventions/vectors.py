"""Turn the components of a vector from a file's axes to the model's."""

import dataclasses
import re

import numpy as np

from gyresweep_service.inputs.regridding.placement import projection_of
from gyresweep_service.inputs.regridding.positions import domain_of
from gyresweep_service.inputs.regridding.regridding import Regridding
from gyresweep_service.inputs.request import Reading, Request
from gyresweep_service.inputs.source import Source
from gyresweep_solver.basin.description import Array

_ALONG_GRID = r"grid_(east|north)ward|(^|_)[xy]_|\b[ij][- ]axis|\b(xi|eta)[- ]|\b[uv]-momentum|grid[- _]relative"
_BY_COMPASS = r"(east|north|west|south)ward|earth[- _]relative|\btrue (east|north)"
_STRAIGHT = 1e-3  # radians
_HARMLESS = 0.02  # radians: a file that does not say is not asked about so small a turn
_DEGREE_STEP = 1e-4


def component(request: Request, own: bool) -> int | None:
    """0 for x and 1 for y: that of the field asked for, or that of its partner. Only vectors lie on faces."""
    return None if request.place not in ("u", "v") else int((request.place == "v") == own)


def share(source: Source, grid: Regridding, request: Request, own: bool) -> Array | None:
    """How much of this source points along the model's axis that is asked for; None if it needs no turning."""
    axis, wanted, field = component(request, own), component(request, own=True), request.field
    if axis is None or wanted is None or field.run is not None:
        return None
    kind = field.components or _described(source)
    direction = _compass(source, request, axis) if kind == "east-north" else grid.direction(axis)
    if direction is None:
        return None
    angle = float(np.fmax.reduce(np.abs(np.arctan2(direction[1 - axis], direction[axis])), None, initial=0.0))
    if not kind and angle > _HARMLESS:
        raise ValueError(
            f"its grid is turned by up to {np.degrees(angle):.0f} degrees, and {source.name or 'it'} does not say "
            "which way it points; add components: grid if along that grid, or components: east-north"
        )
    return direction[wanted] if kind and angle > _STRAIGHT else None


def combine(own: Reading, own_share: Array, other: Reading, other_share: Array | None) -> Reading:
    if other_share is None:
        raise ValueError("that component is not along the same axes; give both the same components")
    return dataclasses.replace(
        own,
        values=own.values * own_share + other.values * other_share,
        gaps=own.gaps | other.gaps,
        beyond=own.beyond | other.beyond,
        shortfall=own.shortfall if own.beyond.any() else other.shortfall,
        turned=True,
    )


def _described(source: Source) -> str | None:
    for text in (source.says("standard_name"), source.says("long_name", "description", "comment")):
        if re.search(_ALONG_GRID, text):
            return "grid"
        if re.search(_BY_COMPASS, text):
            return "east-north"
    return None


def _compass(source: Source, request: Request, axis: int) -> tuple[Array, Array] | None:
    """East or north along the model's axes. They differ only in a model that is laid out in a file's projection."""
    corner = request.frame.corner
    if corner is None or (projection := projection_of(source, request)) is None:
        return None
    x, y = domain_of(request.frame).coordinates(request.place)
    scale = projection.units_per_metre
    lon, lat = projection.back(*np.broadcast_arrays((x + corner[0]) * scale, (y + corner[1]) * scale))
    step = _DEGREE_STEP * np.eye(2)[axis]
    ahead, behind = (projection.forward(lon + side * step[0], lat + side * step[1]) for side in (1, -1))
    east, north = np.subtract(ahead, behind)
    return east / np.hypot(east, north), north / np.hypot(east, north)

"""Finding the variables that place a field: a coordinate for each dimension or each value, or a grid mapping."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gyresweep_service.inputs.cf.bounds import bounds_of, centred
from gyresweep_service.inputs.cf.selection import is_time
from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_service.inputs.source import FileAxis, Source

MARGINS = "cell_margins"  # an attribute of an axis: how far its bounds reach below and above its values
# The names that ROMS, NEMO, MOM6, POP, WRF and FVCOM use, for files that lack the attributes.
_DEGREES = {
    "x": r"(nav_|geo|x|t|u)?lon(g|gitudes?|s|c)?(_\w+)?|glam[tuvf]",
    "y": r"(nav_|geo|x|t|u)?lat(itudes?|s|c)?(_\w+)?|gphi[tuvf]",
}
_METRES = r"[xy]([cg]|_(rho|psi|u|v))?|(east|north)ing"
_MAPPING_KEYS = {"grid_mapping_name", "crs_wkt", "spatial_ref", "epsg_code", "epsg"}
_PRESSURE = r"(d|deci|m|milli)?bars?|[hk]?pa|(hecto)?pascals?"


def position_role(variable: FileVariable) -> tuple[str, bool] | None:
    """Return "x" or "y", and whether it is in degrees, if the variable is a horizontal position; otherwise None."""
    axis, name = FileAxis(0, variable.name, None, variable.attributes), variable.name.lower()
    standard_name = str(variable.attributes.get("standard_name", ""))
    if axis.is_rotated or not variable.is_numeric:
        return None
    for role, pattern in _DEGREES.items():
        is_named = re.fullmatch(pattern, name) and (not axis.units or axis.is_in_degrees)
        is_marked = axis.compass_role and axis.role == role
        if is_named or standard_name == {"x": "longitude", "y": "latitude"}[role] or is_marked:
            return role, True
    if (re.fullmatch(_METRES, name) or standard_name.startswith("projection_")) and axis.role in ("x", "y"):
        return axis.role, axis.is_in_degrees
    return None


def role_of(axis: FileAxis) -> str | None:
    """Return the direction of an axis. One that has no other is vertical if it says which way is positive (CF 4.3)."""
    return axis.role or ("z" if _stated_direction(axis) or re.fullmatch(_PRESSURE, axis.units.lower()) else None)


def counts_down(axis: FileAxis) -> bool:
    """Return whether a vertical coordinate increases downwards: as it states, or else by its unit or its name."""
    if stated := _stated_direction(axis):
        return stated == "down"
    return bool(re.fullmatch(_PRESSURE, axis.units.lower())) or axis.name.lower().startswith("dep")


def _stated_direction(axis: FileAxis) -> str | None:
    """Return "up" or "down" by the attribute `positive`, or else by the standard name; or None."""
    positive = str(axis.attributes.get("positive", "")).strip().lower()
    return positive if positive in ("up", "down") else _implied_direction(axis)


def _implied_direction(axis: FileAxis) -> str | None:
    standard_name = str(axis.attributes.get("standard_name", "")).strip()
    if standard_name.startswith(("depth", "sea_water_pressure")):
        return "down"
    return "up" if standard_name.startswith(("height", "altitude")) else None


def at_records(other: FileVariable, selected: Mapping[str, Sequence[int]]) -> FileVariable:
    """Drop the selected dimensions, such as time, from a variable of positions. Other variables stay as they are.

    Raises ValueError if the positions differ between the selected records.
    """
    shared = [name for name in other.dimensions if name in selected]
    if not shared or len(shared) == len(other.dimensions) or not position_role(other):
        return other
    left = [name for name in other.dimensions if name not in selected]
    shape = tuple(size for name, size in zip(other.dimensions, other.shape, strict=True) if name in left)

    def stored(window: tuple[int | slice, ...], record: Mapping[str, int] | None = None) -> Any:
        parts = {name: selected[name][0] for name in shared} | dict(zip(left, window, strict=True), **record or {})
        return other.stored(tuple(parts[name] for name in other.dimensions))

    edge: tuple[int | slice, ...] = (0,) * (len(left) - 1) + (slice(None),)  # one row shows whether the grid moves
    for name in shared:
        if not all(np.array_equal(stored(edge), stored(edge, {name: n}), equal_nan=True) for n in selected[name][1:]):
            raise ValueError(f"select: its {other.name} changes with {name}, and a grid cannot move; select one record")
    return replace(other, dimensions=tuple(left), shape=shape, stored=stored)


def axis_of(variable: FileVariable, n: int, others: Sequence[FileVariable], prefer_degrees: bool) -> FileAxis:
    """Return the variable's dimension `n` as an axis, with the best coordinate among `others`."""
    dimension, size = variable.dimensions[n], variable.shape[n]
    along = [o for o in others if (o.dimensions, o.shape) == ((dimension,), (size,)) and o.is_numeric]
    along = sorted((other for other in along if other is not variable), key=lambda other: other.name != dimension)
    axes = [FileAxis(size, other.name, None, other.attributes) for other in along]
    usable = [pair for pair in zip(axes, along, strict=True) if pair[1].name == dimension or role_of(pair[0])]
    if not usable:
        return FileAxis(size, dimension)
    if prefer_degrees and not usable[0][0].is_in_degrees:
        usable.sort(key=lambda pair: position_role(pair[1]) not in (("x", True), ("y", True)))
    if not usable[0][0].units and role_of(usable[0][0]) in (None, "z"):  # it may only number the levels
        usable.sort(key=lambda pair: not (pair[0].units and _stated_direction(pair[0])))
    axis, other = usable[0]
    axis.values = other.read()
    if _implied_direction(axis) not in (None, stated := _stated_direction(axis)):
        message = f"its {axis.name} has positive: {stated}, against its standard name; positive is followed"
        variable.warn("contradictory-positive", f"{message}, so correct it if it is wrong")
    bounds = bounds_of(other, {each.name: each for each in others})
    if bounds is not None and not (axis.is_in_degrees and np.ptp(bounds, axis=0).max() > 180):
        methods = str(variable.attributes.get("cell_methods"))
        is_point = re.search(rf"\b({re.escape(axis.name)}|area):( \w+:)* point", methods)
        if not is_point and (axis.values == bounds).all(axis=1).any():  # each cell is labelled by one of its edges
            axis.values = centred(axis.values, bounds)
        margins = axis.values.min() - bounds.min(), bounds.max() - axis.values.max()
        axis.attributes = {**axis.attributes, MARGINS: margins}
    return axis


def positions_of(
    variable: FileVariable, kept: list[int], others: Iterable[FileVariable], in_degrees: bool
) -> tuple[Source, Source] | None:
    """Return the two variables that give the position of each of the field's values, or None.

    Those that the field's `coordinates` attribute names are preferred, and then those at cell centres.
    """
    dimensions, named = [variable.dimensions[n] for n in kept], str(variable.attributes.get("coordinates", "")).split()
    found: dict[str, Source] = {}
    for other in sorted(others, key=lambda o: (o.name not in named, bool(re.search(r"(glam|gphi|_)[uvf]$", o.name)))):
        role, sizes = position_role(other), dict(zip(other.dimensions, other.shape, strict=True))
        fits = all(sizes.get(variable.dimensions[n]) == variable.shape[n] for n in kept)
        fits &= all(name in dimensions or size == 1 or is_time(name, None) for name, size in sizes.items())
        if role and role[1] == in_degrees and fits and other is not variable:
            found.setdefault(role[0], _position_source(other, dimensions))
    return (found["x"], found["y"]) if len(found) == 2 else None


def _position_source(position: FileVariable, dimensions: list[str]) -> Source:
    """Return positions as a source with its dimensions in the field's order, at the first record of any others."""
    order = [name for name in position.dimensions if name in dimensions]

    def read(window: tuple[slice, ...]) -> Any:
        parts = dict(zip(dimensions, window, strict=True))
        values = position.read(tuple(parts.get(name, 0) for name in position.dimensions))
        values = np.degrees(values) if position.units.lower().startswith("rad") else values
        return values if order == dimensions else values.T

    axes = [FileAxis(position.shape[position.dimensions.index(name)], name) for name in dimensions]
    return Source(axes, read, position.attributes, position.name)


def mapping_of(variable: FileVariable, others: Iterable[FileVariable]) -> Mapping[str, Any] | None:
    """Return the grid mapping that the field names; or the file's only one, since tools often drop the name.

    Of several, as in `wgs84: lat lon osgb: x y`, it is that of the field's own axes, or else a projection (CF 5.6).
    """
    mappings = {other.name: other.attributes for other in others if _MAPPING_KEYS & other.attributes.keys()}
    text = str(variable.attributes.get("grid_mapping", "")).replace(",", " ")
    listed = re.findall(r"([^\s:]+)\s*:((?:\s*[^\s:]+(?=\s|$))*)", text) or [(name, "") for name in text.split()[:1]]
    if listed:
        plain = [name for name in mappings if mappings[name].get("grid_mapping_name") == "latitude_longitude"]
        name, _ = min(listed, key=lambda pair: (set(variable.dimensions).isdisjoint(pair[1].split()), pair[0] in plain))
        return mappings.get(name, {"grid_mapping_name": f"{name}, which the file does not describe"})
    return next(iter(mappings.values())) if len(mappings) == 1 else None

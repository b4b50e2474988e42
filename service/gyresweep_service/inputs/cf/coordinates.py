"""Finding the variables that place a field: a coordinate for each dimension or each value, or a grid mapping."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gyresweep_service.inputs.cf.selection import is_time
from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_service.inputs.source import FileAxis, Source, stated_units

# The names that ROMS, NEMO, MOM6, POP, WRF and FVCOM use, for files that lack the attributes.
_DEGREES = {
    "x": r"(nav_|geo|x|t|u)?lon(g|gitudes?|s|c)?(_\w+)?|glam[tuvf]",
    "y": r"(nav_|geo|x|t|u)?lat(itudes?|s|c)?(_\w+)?|gphi[tuvf]",
}
_METRES = r"[xy]([cg]|_(rho|psi|u|v))?|(east|north)ing"
_MAPPING_KEYS = {"grid_mapping_name", "crs_wkt", "spatial_ref", "epsg_code", "epsg"}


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


def axis_of(variable: FileVariable, n: int, others: Iterable[FileVariable], prefer_degrees: bool) -> FileAxis:
    """Return the variable's dimension `n` as an axis, with the best coordinate among `others`."""
    dimension, size = variable.dimensions[n], variable.shape[n]
    along = [
        o for o in others if o.dimensions == (dimension,) and o.shape == (size,) and o.is_numeric and o is not variable
    ]
    along.sort(key=lambda other: other.name != dimension)
    axes = [FileAxis(size, other.name, None, other.attributes) for other in along]
    usable = [(axis, other) for axis, other in zip(axes, along, strict=True) if other.name == dimension or axis.role]
    if not usable:
        return FileAxis(size, dimension)
    if prefer_degrees and not usable[0][0].is_in_degrees:
        usable.sort(key=lambda pair: position_role(pair[1]) not in (("x", True), ("y", True)))
    axis, other = usable[0]
    axis.values = other.read((slice(None),))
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
        values = np.degrees(values) if stated_units(position.attributes).lower().startswith("rad") else values
        return values if order == dimensions else values.T

    axes = [FileAxis(position.shape[position.dimensions.index(name)], name) for name in dimensions]
    return Source(axes, read, position.attributes, position.name)


def mapping_of(variable: FileVariable, others: Iterable[FileVariable]) -> Mapping[str, Any] | None:
    """Return the grid mapping that the field names; or the file's only one, since tools often drop the name."""
    mappings = {other.name: other.attributes for other in others if _MAPPING_KEYS & other.attributes.keys()}
    if named := re.match(r"\s*([^\s:]+)", str(variable.attributes.get("grid_mapping", ""))):
        return mappings.get(named[1], {"grid_mapping_name": f"{named[1]}, which the file does not describe"})
    return next(iter(mappings.values())) if len(mappings) == 1 else None

"""Finding the variables that belong with a field in a file with groups (CF 2.7)."""

import posixpath
import re
from collections.abc import Mapping
from dataclasses import replace

from gyresweep_service.inputs.cf.coordinates import position_role
from gyresweep_service.inputs.cf.variables import FileVariable

_REFERRING_KEYS = ("coordinates", "bounds", "climatology", "grid_mapping", "ancillary_variables")
_REFERENCE = re.compile(r"[^\s:,]+")


def seen_from(field: FileVariable, variables: Mapping[str, FileVariable]) -> dict[str, FileVariable]:
    """Return the variables that belong with `field` as if the file had no groups, with the field itself first.

    Where two have the same name, it goes to the one that the field refers to, or else to the nearest. Paths in
    attributes are replaced by the new names. Of the groups that are not above the field, only coordinates are taken.
    """
    paths = {f"/{variable.group}{variable.name}": variable for variable in variables.values()}
    seen: dict[str, FileVariable] = {}
    names: dict[int, str] = {}

    def add(variable: FileVariable) -> str:
        """Add a variable and all that it refers to, and return its new name."""

        def renamed(reference: re.Match[str]) -> str:
            found = _referred_to(reference[0], variable, paths)
            return add(found) if found else reference[0]

        if id(variable) not in names:
            name = names[id(variable)] = f"/{variable.group}{variable.name}" if variable.name in seen else variable.name
            attributes = dict(variable.attributes)
            seen[name] = replace(variable, name=name, attributes=attributes)
            for key in _REFERRING_KEYS:
                if isinstance(attributes.get(key), str):
                    attributes[key] = _REFERENCE.sub(renamed, attributes[key])
        return names[id(variable)]

    add(field)
    sizes = dict(zip(field.dimensions, field.shape, strict=True))
    for other in sorted(paths.values(), key=lambda other: _distance(field, other)):
        fits = all(sizes.get(name, size) == size for name, size in zip(other.dimensions, other.shape, strict=True))
        if other.name in seen or not (fits or other.group == field.group):
            continue
        is_foreign = _has_other_dimensions(field, other)
        is_coordinate = other.dimensions == (other.name,) and other.name in sizes
        if is_coordinate and is_foreign:
            message = f"its group has no {other.name}, so /{other.group}{other.name} is used; if that is wrong, add one"
            field.warn("coordinate-of-another-group", message)
        if is_coordinate or position_role(other) or (field.group.startswith(other.group) and not is_foreign):
            add(other)
    return seen


def _referred_to(reference: str, by: FileVariable, paths: Mapping[str, FileVariable]) -> FileVariable | None:
    """Return the variable at an absolute or a relative path, or the nearest one with a plain name; or None."""
    if "/" in reference:
        return paths.get(posixpath.normpath(posixpath.join("/", by.group, reference)))
    named = (other for other in paths.values() if other.name == reference)
    return min(named, key=lambda other: _distance(by, other), default=None)


def _distance(variable: FileVariable, other: FileVariable) -> tuple[bool, int, int]:
    """Return a key for the order of search: the variable's own group, those above it, then others from the top down."""
    shared = posixpath.commonpath([variable.group, other.group])
    return not variable.group.startswith(other.group), -len(shared), other.group.count("/")


def _has_other_dimensions(field: FileVariable, other: FileVariable) -> bool:
    """Return whether a dimension of `other` shares only its name with the field's.

    Zarr does not record where a dimension is defined, so there a group has the dimensions of those above it.
    """
    if not field.dimension_groups:
        return not field.group.startswith(other.group)
    return any(field.dimension_groups.get(name, group) != group for name, group in other.dimension_groups.items())

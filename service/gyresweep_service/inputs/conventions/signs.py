"""The factor from a file's numbers to the model's: their unit, their sign convention, and the spec's scale."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from gyresweep_service.inputs.source import Source, stated_units
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_service.units import quantities
from gyresweep_solver.arrays import Array

Blocks = Callable[[], Iterator[Array]]

_UP_OR_DOWN = r"^up$|^down$|(?<![a-z])(?:up|down)ward|(?<=positive )(?:up|down)"
_COMPONENTS = (r"eastward|westward|(^|_)x_", r"northward|southward|(^|_)y_")


def factor(source: Source, field: FileField, component: int | None, blocks: Blocks) -> float:
    """Return the factor from the source's numbers to the model's. Raises ValueError.

    `component` is 0 or 1 for the x or y of a vector, and None for a scalar.
    """
    unit = field.units or stated_units(source.attributes)
    size = quantities.attribute_factor(unit, field.unit, "units") if unit and field.unit != "1" else 1.0
    size *= 1.0 if field.scale is None else field.scale
    if field.role == "depth":
        return size if _is_positive_down(source, field, blocks) else -size
    if component is None or field.run is not None:
        return size
    standard_name = source.attribute_text("standard_name")
    if re.search(_COMPONENTS[1 - component], standard_name) and field.scale is None:
        raise ValueError(
            f"{source.name} is the {standard_name}, which is the other component; name the right variable, "
            "or add scale: 1 if that is meant"
        )
    description = source.attribute_text("long_name", "description", "comment")
    text = f"{standard_name} {description} positive {source.attribute_text('positive')}"
    size = -size if re.search(r"(west|south)ward_|positive (to(wards?)? (the )?)?(west|south)", text) else size
    return size if field.unit != "Pa" or _acts_on_the_sea(source, field) else -size


def depth_conversion(source: Source, field: FileField, blocks: Blocks) -> Callable[[Array], Array]:
    """Return a function that converts a block of depths or elevations to depths, and adds `offset` to those.

    In a file with nothing above its datum, zero marks the land, and no offset floods it. Nor is it a beach, since its
    height is unknown.
    """
    size, offset = factor(source, field, None, blocks), field.offset or 0.0
    may_mark_walls = field.beaches and field.run is None
    if not offset and not may_mark_walls:
        return lambda block: size * block
    if any((size * block < 0).any() for block in blocks()) or (field.beaches and not may_mark_walls):
        return lambda block: size * block + offset
    if may_mark_walls:
        source.note("it has no heights of land, so a depth of exactly zero is a wall and not a beach")
        return lambda block: np.where(block == 0, np.nan, size * block + offset)
    source.note("a depth of exactly zero stays land, whatever the offset")
    return lambda block: np.where(block == 0, 0.0, size * block + offset)


def _refuse_negative_scale(field: FileField, what: str) -> None:
    """Refuse a negative `scale` for a field whose sign is already reversed because of its attributes."""
    if field.scale is not None and field.scale < 0:
        raise ValueError(
            f"it says that it is {what}, so its sign is turned already, and scale would turn it back; "
            "remove the minus, or add positive: up if both are meant"
        )


def _is_positive_down(source: Source, field: FileField, blocks: Blocks) -> bool:
    """Return whether the values are depths and not elevations. The name is no proof: many a `depth` is negative."""
    if field.positive:
        return field.positive == "down"
    positive, standard_name = source.attribute_text("positive"), source.attribute_text("standard_name")
    if positive == "up" or (positive != "down" and re.search(r"^height|altitude|elevation", standard_name)):
        _refuse_negative_scale(field, "an elevation")
        return False
    if positive == "down" or re.search(r"depth|thickness", standard_name) or (field.scale or 0) < 0:
        return True
    if any((block < 0).any() for block in blocks()):
        raise ValueError(
            "it has negative values, and does not say whether they are depths or elevations; "
            "add positive: up if the sea is negative, or positive: down if it is positive; or missing, "
            "if one number stands for no value"
        )
    return True


def _acts_on_the_sea(source: Source, field: FileField) -> bool:
    """Return whether a stress is that of the air on the sea, and not that of the sea on the air."""
    standard_name = source.attribute_text("standard_name")
    if re.fullmatch(r"(\w+ward|x|y)_wind|wind_speed", standard_name) and not field.units:
        raise ValueError(f"it is the {standard_name}, a speed, but the model takes a stress in Pa; convert it first")
    if field.positive:
        return field.positive == "down"
    description = source.attribute_text("long_name", "description", "comment")
    for text in (source.attribute_text("positive"), standard_name, description):
        if len(directions := set(re.findall(_UP_OR_DOWN, text))) == 1:
            if directions.pop().startswith("down"):
                return True
            _refuse_negative_scale(field, "an upward flux")
            source.warn(
                "stress-sign-reversed", f"{source.name} counts upward, as the drag on the air, so its sign is turned"
            )
            return False
    names = f"{source.name.lower()} {source.attribute_text('long_name', 'standard_name')}"
    if re.search(r"momentum[ _]flux|^[uv]flx", names) and field.scale is None:
        raise ValueError(
            "it is a momentum flux, and does not say which way that counts; add positive: down if it is the stress "
            "on the sea, or positive: up (or scale: -1) if it is the opposite, as NCEP's is"
        )
    return True

"""The rules for the unit of a file's values: where it is stated, and where else one is mentioned."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from gyresweep_service.inputs.conventions.unit_names import fits, unit_in_name
from gyresweep_service.inputs.source import Source, stated_units
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_service.units.quantities import attribute_factor

_WITH_UNIT = re.compile(r"\w+ (?:in [\w/]+|[(\[][^)\]]{1,20}[)\]])", re.IGNORECASE)


def find_unit(source: Source, field: FileField) -> None:
    """Take the unit from the spec, the attribute, the name, the long name or the whole file, in that order."""
    stated = stated_units(source.attributes)
    titles = {"the name": source.name, "the long_name": str(source.attributes.get("long_name", ""))}
    found = [(split[1], origin) for origin, title in titles.items() if (split := unit_in_name(title, field.unit))]
    found += [(unit, "an attribute") for unit in _units_among(source.attributes) if fits(unit, field.unit)]
    # Kilometres at the top of a file are more likely those of its positions.
    of_file = (unit for unit in _units_among(source.file_attributes) if fits(unit, field.unit) and unit != "km")
    if field.units:
        source.unit_used = field.units, "the spec"
    elif stated:
        source.unit_used = stated, str(source.attributes.get("units_origin", "the attribute units"))
        for unit, origin in found[:1] if fits(stated, field.unit) and field.scale is None else ():
            if attribute_factor(unit, field.unit, "") != attribute_factor(stated, field.unit, ""):
                doubt = f"{source.name} is read in {stated}, but {origin} says {unit}"
                source.warn("conflicting-units", f"{doubt}; if that is right, add units: {unit}")
    elif found := found + [(unit, "the top of the file") for unit in of_file]:
        _take_unit(source, field, *found[0])
    else:
        source.unit_used = field.unit, "assumed"
        _warn_of_mentioned_unit(source, field)


def _units_among(attributes: Mapping[str, Any]) -> list[str]:
    return [str(text) for key, text in attributes.items() if key.lower() in ("unit", "units")]


def _warn_of_mentioned_unit(source: Source, field: FileField) -> None:
    """Warn if a comment, the middle of the name or a column of several units has what may be the values' unit."""
    comments = f"{source.attribute_text('comment', 'description')}\n{source.file_attributes.get('comment', '')}"
    phrases = [source.name[: gap.start()] for gap in re.finditer("[ _]", source.name)] + _WITH_UNIT.findall(comments)
    mentioned = [word for text in _units_among(source.file_attributes) for word in text.split(" and ")]
    mentioned += [split[1] for phrase in phrases if (split := unit_in_name(phrase, field.unit))]
    others = [unit for unit in mentioned if fits(unit, field.unit) and attribute_factor(unit, field.unit, "") != 1]
    others = [unit for unit in others if unit != "km" or field.role == "depth"]  # else they are those of positions
    if others and field.scale is None and field.run is None:
        doubt = f"{source.name or 'it'} is taken to be in {field.unit}, but the file also names the unit {others[0]}"
        remedy = f"if all values are in that, add units: {others[0]}; or else units: {field.unit}"
        source.warn("conflicting-units", f"{doubt}; {remedy}")


def _take_unit(source: Source, field: FileField, unit: str, origin: str) -> None:
    """Give the source a unit that its attributes lack, unless the spec's `scale` already makes that conversion."""
    if field.scale and np.isclose(abs(field.scale), attribute_factor(unit, field.unit, ""), rtol=0.01):
        source.unit_used = unit, f"{origin}, converted by scale"
    else:
        source.unit_used, source.attributes = (unit, origin), {**source.attributes, "units": unit}


def check_offset(source: Source, field: FileField) -> None:
    """Refuse an `offset` for a field that has no zero level to move."""
    if field.offset and (field.role == "land" or (field.constituent and field.unit == "m")):
        raise ValueError(f"offset means nothing for {'a mask' if field.role == 'land' else 'an amplitude'}; remove it")

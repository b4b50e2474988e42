"""The rules for the unit of a file's values: where it is stated, and whether it is that of a sum over time."""

import re

import numpy as np

from gyresweep_service.inputs.conventions.unit_names import fits, unit_in_name
from gyresweep_service.inputs.source import Source, stated_units
from gyresweep_service.inputs.time_series.timeline import duration_text
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_service.units.quantities import attribute_factor

_IN_A_UNIT = re.compile(r"\w+ in [\w/]+", re.IGNORECASE)


def find_unit(source: Source, field: FileField) -> None:
    """Take the unit from the spec, the attribute, the name, the long name or the whole file, in that order."""
    stated = stated_units(source.attributes)
    titles = {"the name": source.name, "the long_name": str(source.attributes.get("long_name", ""))}
    found = [(split[1], origin) for origin, title in titles.items() if (split := unit_in_name(title, field.unit))]
    of_file = [str(text) for key, text in source.file_attributes.items() if key.lower() in ("unit", "units")]
    if field.units:
        source.unit_used = field.units, "the spec"
    elif stated:
        source.unit_used = stated, str(source.attributes.get("units_origin", "the attribute units"))
        for unit, origin in found[:1] if fits(stated, field.unit) and field.scale is None else ():
            if attribute_factor(unit, field.unit, "") != attribute_factor(stated, field.unit, ""):
                doubt = f"{source.name} is read in {stated}, but {origin} says {unit}"
                source.warn("conflicting-units", f"{doubt}; if that is right, add units: {unit}")
    elif found := found + [(unit, "the top of the file") for unit in of_file if fits(unit, field.unit)]:
        _take_unit(source, field, *found[0])
    else:
        source.unit_used = field.unit, "assumed"
        _warn_of_mentioned_unit(source, field, of_file)


def _warn_of_mentioned_unit(source: Source, field: FileField, of_file: list[str]) -> None:
    """Warn if a comment, or a column of several units, names a unit that may be that of the values."""
    comments = f"{source.attribute_text('comment', 'description')}\n{source.file_attributes.get('comment', '')}"
    mentioned = [word for text in of_file for word in text.split(" and ")]
    mentioned += [split[1] for words in _IN_A_UNIT.findall(comments) if (split := unit_in_name(words, field.unit))]
    others = [unit for unit in mentioned if fits(unit, field.unit) and attribute_factor(unit, field.unit, "") != 1]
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


def undo_accumulation(source: Source, field: FileField) -> None:
    """Divide a sum over time by its interval, if time bounds give that. Otherwise ask for `scale`.

    The time between records is no proof: the records may have been thinned, or be running totals.
    """
    unit, summed = stated_units(source.attributes), f"{field.unit} s"
    has_seconds = field.unit in ("Pa", "m/s") and fits(unit, summed) and not fits(unit, field.unit)
    is_from_grib = source.attribute_text("GRIB_stepType") == "accum"
    is_sum = is_from_grib or re.search(r"time\w*: (\w+: )*sum\b", source.attribute_text("cell_methods"))
    if field.scale is not None or field.defines_land or not (is_sum or (has_seconds and field.unit == "Pa")):
        return
    step, has_bounds = _interval(source)
    size = attribute_factor(unit, summed, "") if has_seconds else 1.0
    if has_seconds and has_bounds and not is_from_grib and not field.units:
        source.attributes = {**source.attributes, "units": f"{size / step!r} {field.unit}"}
        source.note(f"each value is a sum over {duration_text(step)}, and is divided by that")
        return
    keys = f"units: {field.unit} and " if has_seconds else ""
    message = (
        f"{source.name} is accumulated over time, and the model takes a rate. If each value is the sum over "
        f"{duration_text(step)}, add {keys}scale: {size:.10g}/{step:.10g}; or divide by the seconds of the right "
        "interval (ERA5 sums over 1 h even in thinned records, and over 1 d in monthly means). No scale suits a "
        "running total, such as a forecast's or ERA5-Land's: take its differences first"
    )
    if has_seconds and not field.units:
        raise ValueError(message)
    source.warn("accumulated-values", f"{message}. If it is a rate already, add scale: 1")


def _interval(source: Source) -> tuple[float, bool]:
    """Return the usual time between records (or an hour), and whether bounds give each record just that interval."""
    if not source.records or not (steps := np.diff((line := source.records.timeline()).times)).size:
        return 3600.0, False
    step = float(np.median(steps))
    return step, step > 0 and bool(np.allclose([*steps, (line.end - line.begin) / line.times.size], step, rtol=1e-6))


def check_offset(source: Source, field: FileField) -> None:
    """Refuse an `offset` for a field that has no zero level to move."""
    if field.offset and (field.role == "land" or (field.constituent and field.unit == "m")):
        raise ValueError(f"offset means nothing for {'a mask' if field.role == 'land' else 'an amplitude'}; remove it")

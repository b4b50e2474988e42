"""Applying a spec's `select` to the dimensions of a variable that the model does not have."""

import re
from typing import Any

import numpy as np

from gyresweep_service.errors import shorten, suggest
from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_service.spec.values.file_options import DimensionSelection

MAX_RECORDS = 1_000_000
_TIME_NAMES = r"t|times?(_\w+|\d)?|\w+_time|months?|seasons?|years?|days?|dayofyear|record"


def is_time(dimension: str, coordinate: FileVariable | None) -> bool:
    """Return whether a dimension is time, by its name or by the attributes of its coordinate."""
    attributes = coordinate.attributes if coordinate else {}
    is_marked = " since " in str(attributes.get("units", "")) or str(attributes.get("axis", "")).upper() == "T"
    return is_marked or bool(re.fullmatch(_TIME_NAMES, dimension.lower()))


def selected_records(
    variable: FileVariable, coordinates: dict[str, FileVariable], select: DimensionSelection
) -> dict[int, range]:
    """Return the records to average, one or all, by the index of each selected dimension. Raises ValueError."""
    chosen = {}
    for name, wanted in select:
        alike = [n for n, known in enumerate(variable.dimensions) if known.lower() == name.lower()]
        if not alike:
            raise ValueError(f"select: it has no dimension {shorten(name)}; {suggest(name, variable.dimensions)}")
        dimension, size = variable.dimensions[alike[0]], variable.shape[alike[0]]
        if size > MAX_RECORDS:
            raise ValueError(f"select: its {dimension} has {size:,} records, and the limit is {MAX_RECORDS:,}")
        if str(wanted).strip().lower() == "mean":
            chosen[alike[0]] = range(size)
        else:
            index = _index(dimension, size, coordinates.get(dimension), wanted)
            chosen[alike[0]] = range(index, index + 1)
    return chosen


def _index(dimension: str, size: int, coordinate: FileVariable | None, wanted: float | str) -> int:
    """Return the index of the one record at the wanted number, name or date."""
    number = _as_number(wanted)
    if coordinate is None:
        if number is None or number % 1 or not 0 <= number < size:
            raise ValueError(
                f"select: its {dimension} has no coordinate, so give an index from 0 to {size - 1}, or mean"
            )
        return int(number)
    labels = labels_of(coordinate)
    if number is not None and coordinate.is_numeric:
        values = coordinate.read((slice(None),))
        found = (
            np.flatnonzero(values == number).tolist() or np.flatnonzero(np.isclose(values, number, 1e-6, 0)).tolist()
        )
    else:
        text = (wanted if isinstance(wanted, str) else f"{wanted:g}").strip().lower()
        is_date = bool(re.match(r"\d{4}-\d\d", text))
        text = text.replace("t", " ").removesuffix("z") if is_date else text
        found = [n for n, label in enumerate(labels) if label.lower() == text or (is_date and label.startswith(text))]
    shown = shorten(wanted) if isinstance(wanted, str) else f"{wanted:.10g}"
    if len(found) != 1:
        some = labels if len(labels) <= 12 else [*labels[:3], "...", *labels[-2:]]
        count = f"{len(found)} records" if found else "no record"
        raise ValueError(f"select: its {dimension} has {count} at {shown}; give mean, or one of {', '.join(some)}")
    return int(found[0])


def _as_number(wanted: float | str) -> float | None:
    try:
        return float(wanted)
    except ValueError:
        return None


def labels_of(coordinate: FileVariable) -> list[str]:
    """Return a coordinate's values as a user would write them: dates in its own calendar, names, or numbers."""
    if not coordinate.is_numeric:
        stored: Any = np.asarray(coordinate.stored((slice(None),) * len(coordinate.shape)))
        rows = [b"".join(row) for row in stored] if stored.ndim == 2 else stored
        texts = [label.decode(errors="replace") if isinstance(label, bytes) else str(label) for label in rows]
        return [
            text.strip().replace("T", " ")[:40] if stored.dtype.kind == "M" else text.strip()[:40] for text in texts
        ]
    values, units = coordinate.read((slice(None),)), str(coordinate.attributes.get("units", ""))
    if " since " in units and np.isfinite(values).all():
        from netCDF4 import num2date

        try:
            calendar: Any = str(coordinate.attributes.get("calendar", "standard")).lower()
            return [str(date) for date in np.asarray(num2date(values, units, calendar))]
        except (ValueError, OverflowError):
            pass  # times such as months since year zero are selected by their numbers
    return [f"{value:.10g}" for value in values]

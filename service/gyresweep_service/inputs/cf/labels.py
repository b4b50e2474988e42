"""The values of a coordinate as text: the labels of its records (CF 6.1), its dates, or its numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_solver.arrays import Array


def labels_of(coordinate: FileVariable) -> list[str]:
    """Return a coordinate's values as a user would write them: dates in its own calendar, names, or numbers."""
    if coordinate.is_numeric:
        return as_labels(coordinate.read(), coordinate)
    stored: Any = np.atleast_1d(coordinate.stored((slice(None),) * len(coordinate.shape)))
    rows = [b"".join(row) for row in stored] if stored.ndim == 2 else stored
    texts = [label.decode(errors="replace") if isinstance(label, bytes) else str(label) for label in rows]
    return [text.strip().replace("T", " ")[:40] if stored.dtype.kind == "M" else text.strip()[:40] for text in texts]


def as_labels(values: Array, coordinate: FileVariable) -> list[str]:
    """Return numbers in the unit of a coordinate as text, which is a date if they count from one."""
    if coordinate.counts_from_date and np.isfinite(values).all():
        from netCDF4 import num2date

        try:
            calendar: Any = str(coordinate.attributes.get("calendar", "standard")).lower()
            return [str(date) for date in np.asarray(num2date(values, coordinate.units, calendar))]
        except (ValueError, OverflowError):
            pass  # times such as months since year zero are selected by their numbers
    return [f"{value:.10g}" for value in values]


def scalar_labels(variable: FileVariable, variables: Mapping[str, FileVariable]) -> dict[str, str]:
    """Return the texts among a variable's coordinates that label all of it, such as its constituent, by their names."""
    named = filter(None, map(variables.get, str(variable.attributes.get("coordinates", "")).split()))
    texts = (other for other in named if other.dtype.kind in "SUOT" and len(other.shape) <= (other.dtype == "S1"))
    return {other.name: "".join(labels_of(other)) for other in texts}

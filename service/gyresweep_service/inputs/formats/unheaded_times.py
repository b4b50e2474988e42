"""Recognising a table of times that has no heading, so that it is not taken for a map."""

import contextlib
import re

import numpy as np

from gyresweep_service.inputs.formats import text_cells
from gyresweep_service.inputs.formats.esri_ascii import is_esri
from gyresweep_service.inputs.formats.text_dates import CLOCK, is_date
from gyresweep_service.inputs.formats.text_table import first_lines
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_solver.arrays import Array

DESCRIBE = "describe it with skip: (the number of lines before the table) and columns: (a name for each, or _)"


def refuse_times(text: str, field: FileField, shape: tuple[int, ...], may_vary: bool) -> None:
    """Refuse a table of times that has no heading, which must not be taken for a map, and offer a heading."""
    lines, _ = text_cells.read_lines(text[: text.rfind("\n", 0, 200_000)] if len(text) > 200_000 else text)
    rows = [line for line in lines if any(map(text_cells.starts_with_number, line.cells[:3]))]
    rows = [row for row in rows if len(row.cells) == len(rows[len(rows) // 2].cells)]
    cells = rows[len(rows) // 2].cells if rows else []
    names = ["date" if is_date(cell) else "time" if re.match(CLOCK, cell) else "_" for cell in cells]
    is_timed = not shape or bool(field.time_keys)
    if "date" not in names and len(cells) > 1 and not (field.shape or is_esri(text)) and len(shape) != 1:
        with contextlib.suppress(ValueError):
            values = text_cells.table(rows, "point", range(min(6, len(cells))))
            may_vary = may_vary and not field.rows and not field.axes and (len(rows), len(cells)) != shape
            leading = _leading_times(values[:, : len(cells) - 1], values[:, -1], is_timed, may_vary)
            names[: len(leading)] = leading
    if timed := [n for n, name in enumerate(names[:-1]) if name != "_"]:
        numeric = (n for n in range(timed[-1], len(names)) if text_cells.is_value(cells[n]) and names[n] == "_")
        names[next(numeric, -1)] = "value"
    if timed or is_timed:
        example = f"skip: {rows[0].number - 1} and columns: [{', '.join(names)}]" if timed else "columns: [time (h), u]"
        raise ValueError(
            f"it seems to have one time to a line, but no heading names the time: {first_lines(text)}; {DESCRIBE}, "
            f"as in {example}. A name may have its unit, as in value (mm). If it is a map, add shape: [ny, nx]"
        )


def _leading_times(first: Array, last: Array, is_timed: bool, may_vary: bool) -> list[str]:
    """Return names for the first columns of a table, if they are the parts of a date or a count of time."""
    parts = {"year": (1800, 2200), "month": (1, 12), "day": (1, 31), "hour": (0, 24), "minute": (0, 59)}
    within = [
        ((low <= at) & (at <= high) & (at % 1 == 0)).all()
        for at, (low, high) in zip(first.T, parts.values(), strict=False)
    ]
    if (count := [*within, False].index(False)) > 2:
        return [*parts][:count]
    steps = np.diff(first[:, 0])
    if not steps.size or not (steps > 0).all():
        return []
    is_even = steps.size > 2 * first.shape[1] + 2 and np.isclose(steps, np.median(steps), rtol=0.01).mean() > 0.8
    return ["time"] if is_timed or (may_vary and is_even and np.ptp(first[:, 0]) != np.ptp(last)) else []

"""The rule for values that are summed over time: over the interval of each record, or as a running total."""

import re

import numpy as np

from gyresweep_service.inputs.conventions.unit_names import fits
from gyresweep_service.inputs.source import Source, stated_units
from gyresweep_service.inputs.time_series.timeline import duration_text
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_service.units.quantities import attribute_factor

_SAMPLED_RECORDS, _SAMPLED_CELLS = 48, 16  # two days of hourly records, in a square at the middle of the grid
_RUNNING_TOTAL = "No scale suits a running total, such as a forecast's or ERA5-Land's: take its differences first"


def undo_accumulation(source: Source, field: FileField) -> None:
    """Divide a sum over time by its interval, if time bounds give that. Otherwise ask for `scale`.

    The time between records is no proof: the records may have been thinned, or be running totals.
    """
    unit, summed = stated_units(source.attributes), f"{field.unit} s"
    has_seconds = field.unit in ("Pa", "m/s") and fits(unit, summed) and not fits(unit, field.unit)
    is_from_grib = source.attribute_text("GRIB_stepType") == "accum"
    is_sum = is_from_grib or re.search(r"time\w*: (\w+: )*sum\b", source.attribute_text("cell_methods"))
    if field.defines_land or not (is_sum or (has_seconds and field.unit == "Pa")):
        return
    step, has_bounds = _interval(source)
    doubt = "" if has_bounds else _sign_of_running_total(source)
    if doubt:
        source.warn("running-total", f"{doubt}{_RUNNING_TOTAL}")
    if field.scale is not None:
        return
    size = attribute_factor(unit, summed, "") if has_seconds else 1.0
    if has_seconds and has_bounds and not is_from_grib and not field.units:
        source.attributes = {**source.attributes, "units": f"{size / step!r} {field.unit}"}
        source.note(f"each value is a sum over {duration_text(step)}, and is divided by that")
        return
    keys = f"units: {field.unit} and " if has_seconds else ""
    message = (
        f"{source.name} is accumulated over time, and the model takes a rate. If each value is the sum over "
        f"{duration_text(step)}, add {keys}scale: {size:.10g}/{step:.10g}; or divide by the seconds of the right "
        f"interval (ERA5 sums over 1 h even in thinned records, and over 1 d in monthly means). {_RUNNING_TOTAL}"
    )
    if has_seconds and not field.units:
        raise ValueError(doubt + message)
    source.warn("accumulated-values", f"{message}. If it is a rate already, add scale: 1")


def _interval(source: Source) -> tuple[float, bool]:
    """Return the usual time between records (or an hour), and whether bounds give each record just that interval."""
    if not source.records or not (steps := np.diff((line := source.records.timeline()).times)).size:
        return 3600.0, False
    step = float(np.median(steps))
    return step, step > 0 and bool(np.allclose([*steps, (line.end - line.begin) / line.times.size], step, rtol=1e-6))


def _sign_of_running_total(source: Source) -> str:
    """Return a sentence on why the records seem to be summed from one starting time, or an empty text.

    With no bounds to say so, they must grow severalfold, and fall only where the sum starts again.
    """
    if not source.records:
        return ""
    if source.records.timeline().bounds_share_start:
        return f"by its time bounds, {source.name} is a running total. "
    window = tuple(slice(axis.size // 2, min(axis.size, axis.size // 2 + _SAMPLED_CELLS)) for axis in source.axes)
    sizes = np.array([np.nansum(np.abs(source.read(window))) for _ in source.first_records(_SAMPLED_RECORDS)])
    grows, restarts = sizes[1:] > sizes[:-1], sizes[1:] < sizes[:-1] / 2
    is_total = grows.sum() > 2 * restarts.sum() + 1 and (grows | restarts).mean() > 0.9
    return f"{source.name} grows as a running total does. " if is_total and sizes.max() > 3 * sizes.min() else ""

"""From the variables of a file to the source of the one field that a spec asks for."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gyresweep_service.inputs.cf import coordinates, selection, times
from gyresweep_service.inputs.cf.variables import Variable
from gyresweep_service.inputs.source import Axis, Records, Source, choose_variable
from gyresweep_service.spec.values.file_fields import MAY_VARY, FileField, Frame
from gyresweep_solver.basin.description import Array, Domain

_MAX_AXIS = 10_000_000
_MAX_AVERAGED = 100_000


def source_of(
    variables: dict[str, Variable], field: FileField, frame: Frame, wanted: tuple[int, ...] | None = None
) -> Source:
    """It may vary in time if `wanted` is given, which lists any records that will be read. Raises ValueError."""
    rank = 0 if field.role == "uniform" else 2 if isinstance(frame.cells, Domain) else 1
    others = list(variables.values())
    numeric = {name: variable for name, variable in variables.items() if variable.is_numeric}
    variable = numeric[choose_variable(field.variable, _fields(numeric, rank), numeric)]
    along = {o.name: o for o in others if o.dimensions[:1] == (o.name,) and (len(o.shape) == 1 or not o.is_numeric)}
    chosen = selection.records(variable, along, field.select or ())
    kept = [n for n, size in enumerate(variable.shape) if size != 1 and n not in chosen]
    if all(name.startswith("dim_") for name in variable.dimensions):  # a bare array may be one row, or one column
        spare = [n for n in reversed(range(len(variable.shape))) if n not in kept and n not in chosen]
        kept = sorted(kept + spare[: max(0, rank - len(kept))])
    time = None if wanted is None else _time_among(variable, kept, rank, others, along, field)
    kept = [n for n in kept if n != time]
    is_timed = time is not None or any(_is_time(variable, n, along) for n in chosen)
    if kept or 0 in variable.shape or field.says_what_is_dry or (rank and not is_timed) or rank == 1:
        _require_plain(variable, kept, rank, along, wanted is not None)
    records = None
    if time is not None:
        dimension = variable.dimensions[time], variable.shape[time]
        records = Records(functools.partial(times.timeline_of, *dimension, variables, field))
    if (count := math.prod(map(len, chosen.values()))) > _MAX_AVERAGED:
        raise ValueError(f"select: that is a mean of {count:,} records, and the limit is {_MAX_AVERAGED:,}")

    def read(window: tuple[slice, ...]) -> Array:
        """The mean of the records that have a value, read one at a time."""
        parts: dict[int | None, int | slice] = dict(zip(kept, window, strict=True))
        parts |= {time: records.at} if records else {}
        choices: list[Any] = [[parts[n]] if n in parts else chosen.get(n, [0]) for n in range(len(variable.shape))]
        blocks = (variable.read(index, field.missing) for index in itertools.product(*choices))
        if count == 1:
            return next(blocks)
        total, known = np.zeros(()), np.zeros(())
        for block in blocks:
            total, known = total + np.nan_to_num(block), known + ~np.isnan(block)
        return np.asarray(total / np.where(known > 0, known, np.nan))

    if not kept:
        return Source([], read, variable.attributes, variable.name, warnings=variable.warnings, records=records)
    selected: dict[str, Sequence[int]] = {variable.dimensions[n]: numbers for n, numbers in chosen.items()}
    selected |= {} if time is None else {variable.dimensions[time]: (0, *(wanted or ()))}
    others = [other if other is variable else coordinates.at_records(other, selected) for other in others]
    lon_lat, x_y = (coordinates.positions_of(variable, kept, others, degrees) for degrees in (True, False))
    if len(kept) == 1 and rank == 2 and (lon_lat or x_y):
        axes = [Axis(variable.shape[kept[0]], variable.dimensions[kept[0]])]
    else:
        axes = [coordinates.axis_of(variable, n, others, frame.plane is not None) for n in kept]
    crs = coordinates.mapping_of(variable, others)
    beside = (name for name, other in numeric.items() if other.dimensions[-2:] == variable.dimensions[-2:])
    mask = next((name for name in beside if "mask" in name.lower()), None)
    source = Source(axes, read, variable.attributes, variable.name, lon_lat, x_y, crs, mask=mask)
    source.warnings, source.records = variable.warnings, records
    return source


def _is_time(variable: Variable, n: int, along: dict[str, Variable]) -> bool:
    return selection.is_time(variable.dimensions[n], along.get(variable.dimensions[n]))


def _time_among(
    variable: Variable, kept: list[int], rank: int, others: list[Variable], along: dict[str, Variable], field: FileField
) -> int | None:
    """The dimension that says it is time; or the first of too many, if it has no coordinate and the spec says so."""
    told = [n for n in kept if _is_time(variable, n, along)]
    dated = {o.dimensions for o in others if " since " in str(o.attributes.get("units"))}
    told += [n for n in kept if len(kept) > rank and variable.dimensions[n : n + 1] in dated]
    is_spare = bool(field.time_keys) and len(kept) in (1, rank + 1) and variable.dimensions[kept[0]] not in along
    return told[0] if told else kept[0] if is_spare else None


def _fields(variables: dict[str, Variable], rank: int) -> list[str]:
    """The variables that are not coordinates or their bounds; those with all the dimensions, if there are any."""
    helpers = {
        name
        for variable in variables.values()
        for key in ("bounds", "coordinates", "climatology")
        for name in str(variable.attributes.get(key, "")).split()
    }
    fields = [n for n, v in variables.items() if v.shape and v.name not in v.dimensions and v.name not in helpers]
    fields = [name for name in fields if rank or " since " not in str(variables[name].attributes.get("units"))]
    fields = [name for name in fields if not coordinates.position_role(variables[name])] or fields
    return [name for name in fields if len(variables[name].shape) >= rank] or fields


def _require_plain(variable: Variable, kept: list[int], rank: int, along: dict[str, Variable], may_vary: bool) -> None:
    """No dimension may be left but those of the model."""
    names = [variable.dimensions[n] for n in kept]
    told = [Axis(0, name, None, along[name].attributes if name in along else {}).role for name in names]
    further = [name for name in names if selection.is_time(name, along.get(name))]
    further += [name for name, role in zip(names, told, strict=True) if role == "z" and rank == 2 and name in along]
    if len(kept) - len(further) > rank:
        wanted = ((), ("z",), ("x", "y"))[rank]
        unknown = [n for n, role in zip(names, told, strict=True) if role not in wanted and n not in further]
        further += unknown[: len(kept) - len(further) - rank] or names[:1]
    if not further and kept and 0 not in variable.shape and max(variable.shape) <= _MAX_AXIS:
        return
    sizes = ", ".join(f"{name} {size:,}" for name, size in zip(variable.dimensions, variable.shape, strict=True))
    remedy = "name another variable"
    if further:
        remedy = f"add select: {{{', '.join(f'{name}: mean' for name in further)}}}, or a value in place of mean"
    elif 0 in variable.shape:
        remedy = "it is empty, so write it again"
    if not may_vary and any(selection.is_time(name, along.get(name)) for name in names):
        remedy += f". Only {MAY_VARY} may vary in time"
    elif may_vary and further == ["dim_0"]:
        remedy += "; or, if that is time, add time_units with the time between records"
    allowed = ("this key takes one number at a time", "a field has only z", "a field has only y and x")[rank]
    raise ValueError(f"{variable.name or 'it'} has the dimensions ({sizes}), but {allowed}; {remedy}")

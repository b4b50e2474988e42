"""Choosing among the variables of a file, to make the source of the one field that a spec asks for."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from gyresweep_service.inputs.cf import coordinates, groups, times
from gyresweep_service.inputs.cf.gathering import on_whole_grids
from gyresweep_service.inputs.cf.labels import scalar_labels
from gyresweep_service.inputs.cf.selection import Selection
from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_service.inputs.source import FileAxis, Source, TimeDimension, choose_variable
from gyresweep_service.spec.values.file_fields import TIME_DEPENDENT_KEYS, FileField, Frame
from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Domain

_MAX_AXIS = 10_000_000
_MAX_AVERAGED = 100_000


def source_of(
    variables: dict[str, FileVariable], field: FileField, frame: Frame, wanted: tuple[int, ...] | None = None
) -> Source:
    """Return the source of a field, with its coordinates and with its `select` applied. Raises ValueError.

    The source may vary in time only if `wanted` is given, which lists any records that will be read.
    """
    rank, variables = _spatial_rank(field, frame), on_whole_grids(variables)
    numeric = {name: variable for name, variable in variables.items() if variable.is_numeric}
    variable = numeric[choose_variable(field.variable, _candidate_fields(numeric, rank), numeric)]
    variables = groups.seen_from(variable, variables)
    variable, others = variables[variable.name], list(variables.values())
    numeric = {name: other for name, other in variables.items() if other.is_numeric}
    choice = Selection(variable, variables, field.select or (), field.constituent)
    chosen = choice.records
    # `kept` ends up with the indices of the dimensions in space.
    kept = [n for n, size in enumerate(variable.shape) if size != 1 and n not in chosen]
    if all(name.startswith("dim_") for name in variable.dimensions):  # a bare array may be one row, or one column
        spare = [n for n in reversed(range(len(variable.shape))) if n not in kept and n not in chosen]
        kept = sorted(kept + spare[: max(0, rank - len(kept))])
    time = None if wanted is None else _time_dimension(variable, kept, rank, others, choice, field)
    kept = [n for n in kept if n != time]
    is_timed = time is not None or any(choice.is_time(variable.dimensions[n]) for n in chosen)
    if kept or 0 in variable.shape or field.defines_land or (rank and not is_timed) or rank == 1:
        _require_model_dimensions(variable, kept, rank, choice, wanted is not None)
    records = None
    if time is not None:
        dimension = variable.dimensions[time], variable.shape[time]
        records = TimeDimension(functools.partial(times.timeline_of, *dimension, variable, variables, field))
    if (count := math.prod(map(len, chosen.values()))) > _MAX_AVERAGED:
        raise ValueError(f"select: that is a mean of {count:,} records, and the limit is {_MAX_AVERAGED:,}")

    at = {n: next(iter(numbers)) for n, numbers in chosen.items()}  # the selected record that is read next

    def averaged() -> Iterator[float]:
        """Move to each selected record in turn, and yield its weight."""
        for numbers in itertools.product(*chosen.values()):
            at.update(zip(chosen, numbers, strict=True))
            yield math.prod(chosen[n][number] for n, number in at.items())

    def source_for(stored: FileVariable, missing: float | None = None) -> Source:
        """Return a source for the variable, or for one that has some of its dimensions, with the same selection."""

        def read(window: tuple[slice, ...]) -> Array:
            parts: dict[int | None, int | slice] = dict([*at.items(), *zip(kept, window, strict=True)])
            if records:
                parts[time] = records.current
            return _read_along(variable, stored, tuple(parts.get(n, 0) for n in range(len(variable.shape))), missing)

        return Source([], read, stored.attributes, stored.name, warnings=stored.warnings, records=records)

    source = source_for(variable, field.missing)
    source.attributes = {**scalar_labels(variable, variables), **variable.attributes}
    source.file_attributes, source.averaged = variable.file_attributes, averaged if count > 1 else None
    source.notes, source.used_context = variable.notes, choice.used_context
    source.siblings = {
        name: functools.partial(source_for, other)
        for name, other in numeric.items()
        if other is not variable and _lies_along(variable, other)
    }
    if not kept:
        return source
    selected: dict[str, Sequence[int]] = {variable.dimensions[n]: list(numbers) for n, numbers in chosen.items()}
    if time is not None:
        selected[variable.dimensions[time]] = (0, *(wanted or ()))
    others = [other if other is variable else coordinates.at_records(other, selected) for other in others]
    lon_lat, x_y = (coordinates.positions_of(variable, kept, others, degrees) for degrees in (True, False))
    if len(kept) == 1 and rank == 2 and (lon_lat or x_y):
        axes = [FileAxis(variable.shape[kept[0]], variable.dimensions[kept[0]])]
    else:
        axes = [coordinates.axis_of(variable, n, others, frame.plane is not None) for n in kept]
    crs = coordinates.mapping_of(variable, others)
    beside = (other for other in numeric.values() if other.dimensions[-2:] == variable.dimensions[-2:])
    mask = next((other.group + other.name for other in beside if "mask" in other.name.lower()), None)
    return dataclasses.replace(source, axes=axes, lon_lat=lon_lat, x_y=x_y, crs=crs, mask=mask)


def _lies_along(variable: FileVariable, other: FileVariable) -> bool:
    """Return whether `other` has only dimensions of `variable`, each once, in any order (CF 3.4)."""
    own, others = (set(zip(each.dimensions, each.shape, strict=True)) for each in (variable, other))
    return others <= own and len(others) == len(other.shape)


def _read_along(
    variable: FileVariable, stored: FileVariable, index: tuple[int | slice, ...], missing: float | None
) -> Array:
    """Read `stored` at an index into `variable`. The result has length 1 along each slice that `stored` lacks."""
    if stored is variable:
        return stored.read(index, missing)
    at = dict(zip(variable.dimensions, index, strict=True))
    values = stored.read(tuple(at[name] for name in stored.dimensions), missing)
    sliced = [name for name in at if isinstance(at[name], slice)]
    values = values.transpose(np.argsort([sliced.index(name) for name in stored.dimensions if name in sliced]))
    return np.expand_dims(values, [n for n, name in enumerate(sliced) if name not in stored.dimensions])


def _spatial_rank(field: FileField, frame: Frame) -> int:
    """Return how many dimensions in space the field has: 0 if it is uniform, 1 in a column, 2 in a basin."""
    if field.role == "uniform":
        return 0
    return 2 if isinstance(frame.cells, Domain) else 1


def _time_dimension(
    variable: FileVariable, kept: list[int], rank: int, others: list[FileVariable], choice: Selection, field: FileField
) -> int | None:
    """Return the index of the time dimension among those in `kept`, or None.

    If none is marked as time but the spec has keys for time, it is a surplus first dimension with no coordinate.
    """
    marked = [n for n in kept if choice.is_time(variable.dimensions[n])]
    dated = {o.dimensions for o in others if o.counts_from_date}
    marked += [n for n in kept if len(kept) > rank and variable.dimensions[n : n + 1] in dated]
    if marked:
        return marked[0]
    is_spare = len(kept) in (1, rank + 1) and variable.dimensions[kept[0]] not in choice.coordinates
    return kept[0] if is_spare and field.time_keys else None


def _candidate_fields(variables: dict[str, FileVariable], rank: int) -> list[str]:
    """Return the names of the variables that could be the field: those that are not coordinates or bounds.

    If some have at least `rank` dimensions, only those are returned.
    """
    auxiliary = {
        name.rpartition("/")[2]
        for variable in variables.values()
        for key in ("bounds", "coordinates", "climatology")
        for name in str(variable.attributes.get(key, "")).split()
    }
    fields = [n for n, v in variables.items() if v.shape and v.name not in v.dimensions and v.name not in auxiliary]
    fields = [name for name in fields if rank or not variables[name].counts_from_date]
    fields = [name for name in fields if not coordinates.position_role(variables[name])] or fields
    return [name for name in fields if len(variables[name].shape) >= rank] or fields


def _require_model_dimensions(
    variable: FileVariable, kept: list[int], rank: int, choice: Selection, may_vary: bool
) -> None:
    """Check that the variable is not empty or too long, and has no dimension left but the model's."""
    names, coords = [variable.dimensions[n] for n in kept], choice.coordinates
    roles = [coordinates.role_of(FileAxis(0, n, None, coords[n].attributes if n in coords else {})) for n in names]
    surplus = [name for name in names if choice.is_time(name)]
    surplus += [name for name, role in zip(names, roles, strict=True) if role == "z" and rank == 2 and name in coords]
    if len(kept) - len(surplus) > rank:
        wanted = ((), ("z",), ("x", "y"))[rank]
        unknown = [n for n, role in zip(names, roles, strict=True) if role not in wanted and n not in surplus]
        unknown.sort(key=lambda name: not choice.labels(name))
        surplus += unknown[: len(kept) - len(surplus) - rank] or names[:1]
    if not surplus and kept and 0 not in variable.shape and max(variable.shape) <= _MAX_AXIS:
        return
    sizes = ", ".join(f"{name} {size:,}" for name, size in zip(variable.dimensions, variable.shape, strict=True))
    remedy = "name another variable"
    if surplus:
        remedy = choice.remedy(surplus)
    elif 0 in variable.shape:
        remedy = "it is empty, so write it again"
    if not may_vary and any(choice.is_time(name) for name in names):
        remedy += f". Only {TIME_DEPENDENT_KEYS} may vary in time"
    elif may_vary and surplus == ["dim_0"]:
        remedy += "; or, if that is time, add time_units with the time between records"
    allowed = ("this key takes one number at a time", "a field has only z", "a field has only y and x")[rank]
    raise ValueError(f"{variable.name or 'it'} has the dimensions ({sizes}), but {allowed}; {remedy}")

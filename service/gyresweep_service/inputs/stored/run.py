"""A stored run as the source of a field or a number: a state to start from, or a reference to compare with."""

import dataclasses
import math

import numpy as np

from gyresweep_service.inputs.problems import file_warning
from gyresweep_service.inputs.regridding.positions import domain_of
from gyresweep_service.inputs.regridding.targets import targets_of
from gyresweep_service.inputs.request import Reading, Request
from gyresweep_service.inputs.resampling import resample
from gyresweep_service.inputs.source import Source, source_of_array
from gyresweep_service.inputs.stored.sweep import StoredRun
from gyresweep_service.spec.values.file_fields import Frame, Mask
from gyresweep_service.store.sweep_store import SweepStore
from gyresweep_service.units import quantities
from gyresweep_solver.basin.description import Array
from gyresweep_solver.column.description import Layers

_SLIVER = 1e-3  # of a cell


def read_metric(store: SweepStore, run: int, name: str, unit: str) -> float:
    """Raises ValueError or StoreError."""
    value, stored_unit = StoredRun(store, run).metric(name)
    return value * _factor(name, stored_unit, unit)


def read_last_state(store: SweepStore, request: Request) -> Reading:
    """A map of a stored run, at its end if it varies in time. Raises ValueError or StoreError."""
    field, now = request.field, request.frame
    run = StoredRun(store, field.run or 0)
    then = run.frame()
    if type(then.cells) is not type(now.cells):
        raise ValueError(f"its run {field.run} is of another kind; take a basin for a basin, and a column for a column")
    if field.optional and not run.has_map(field.variable or ""):
        nowhere = np.zeros((1, 1), dtype=bool)
        warning = file_warning("stored-run-lacks-variable", f"it has no {field.variable}, so that one starts afresh")
        return Reading(np.full((1, 1), np.nan), nowhere, nowhere, "", (warning,))
    source = run.map(field.variable)
    if field.is_reference or field.unit != "1":
        _factor(source.name, source.attributes["units"], field.unit)
    if field.is_reference:
        source = _over_water(source, run, then, now)
    elif source.name in ("u", "v", "mean_u", "mean_v"):
        # Nothing flows on land, and saying so lets the state carry over to a grid whose coast is a little different.
        source.read = np.nan_to_num(_values(source)).__getitem__
    if isinstance(then.cells, Layers) and isinstance(now.cells, Layers):
        if not math.isclose(old := then.cells.depth, new := now.cells.depth):
            source.warn(
                "stored-run-depth-differs",
                f"its run had another depth, {old:.6g} m against {new:.6g} m; the part by the bed is taken",
            )
    else:
        _place(source, then, now, field.is_reference)
    reading = resample(lambda asked: source if asked is field else run.map(asked.variable), request)
    if field.is_reference and field.fill is None:
        return dataclasses.replace(reading, beyond=reading.beyond | _not_wholly_in(then, request))
    return reading


def _factor(name: str, stored: str, wanted: str) -> float:
    try:
        return 1.0 if stored == wanted else quantities.factor("dimensionless" if stored == "1" else stored, wanted)
    except ValueError:
        have, need = ("a pure number" if unit == "1" else f"in {unit}" for unit in (stored, wanted))
        raise ValueError(f"its {name} is {have}, but the value must be {need}; name another variable") from None


def _values(source: Source) -> Array:
    return source.read((slice(None),) * len(source.axes))


def _over_water(source: Source, run: StoredRun, then: Frame, now: Frame) -> Source:
    """A face stands for half of the cell on either side, so the halves that are water are what is averaged."""
    along = next((n for n, axis in enumerate(source.axes) if axis.name.endswith("_face")), None)
    if along is None:
        return source
    old, new = ((domain_of(frame).dy, domain_of(frame).dx)[along] for frame in (then, now))
    if old > new * (1 - 1e-9):
        return source
    halves = np.arange(2 * (source.axes[along].size - 1))
    is_wet = np.isfinite(_values(run.map("depth"))).take(halves // 2, along)
    axes = list(source.axes)
    axes[along] = dataclasses.replace(axes[along], size=halves.size, values=(halves + 0.5) * old / 2)
    values = np.where(is_wet, _values(source).take((halves + 1) // 2, along), np.nan)
    return source_of_array(values, axes, source.name, **source.attributes)


def _origin(frame: Frame) -> tuple[str, float, float] | None:
    if frame.plane:
        return "lon, lat", frame.plane.lon % 360, frame.plane.lat
    return ("x, y", *frame.corner) if frame.corner else None


def _has_moved(then: Frame, now: Frame) -> bool:
    old, new = _origin(then), _origin(now)
    return old is not None and new is not None and old[0] == new[0] and not np.allclose(old[1:], new[1:], 0, 1e-9)


def _not_wholly_in(then: Frame, request: Request) -> Mask:
    """The points whose cells reach beyond the stored run's basin or column."""
    now, ends = request.frame, [np.array([0, target.length]) for target in targets_of(then, "centre")]
    if _has_moved(then, now) and then.plane and now.plane:
        ends = list(now.plane.x_y(*then.plane.lon_lat(ends[1], ends[0]), domain_of(now).lx))[::-1]
    elif _has_moved(then, now) and then.corner and now.corner:
        ends = [at + then.corner[1 - n] - now.corner[1 - n] for n, at in enumerate(ends)]
    beyond = np.zeros((1, 1), dtype=bool)
    for n, (target, (first, last)) in enumerate(zip(targets_of(now, request.place), ends, strict=True)):
        low, high = (np.clip(target.points + side * target.widths / 2, 0, target.length) for side in (-1, 1))
        beyond = beyond | np.expand_dims(np.maximum(first - low, high - last) > _SLIVER * target.widths, 1 - n)
    return beyond


def _place(source: Source, then: Frame, now: Frame, is_reference: bool) -> None:
    """By both origins if they are of one kind, and otherwise corner on corner."""
    has_moved, before, after = _has_moved(then, now), domain_of(then), domain_of(now)
    for n, axis in enumerate(reversed(source.axes)):
        if axis.values is not None and has_moved and then.plane:
            axis.name, axis.values = ("lon", "lat")[n], then.plane.lon_lat(axis.values, axis.values)[n]
            axis.attributes = {"units": ("degrees_east", "degrees_north")[n]}
        elif axis.values is not None and (corner := then.corner if has_moved else now.corner):
            axis.values = axis.values + corner[n]
    sizes = [f"{cells.lx / 1000:.6g} by {cells.ly / 1000:.6g} km" for cells in (before, after)]
    is_resized = not (math.isclose(before.lx, after.lx) and math.isclose(before.ly, after.ly))
    if has_moved or is_resized:
        change = (
            f"a basin of another size, {sizes[0]} against {sizes[1]} (grid.lx by grid.ly)"
            if is_resized
            else "another grid.origin"
        )
        part = "the part that lies in this one" if has_moved else "its south-west part"
        use = "is compared" if is_reference else "is taken, and is out of balance at the new walls"
        source.warn("stored-run-basin-differs", f"its run had {change}; {part} {use}")
    old, new = _origin(then), _origin(now)
    if (old and old[0]) != (new and new[0]):
        kinds = [f"{{{origin[0]}}}" if origin else "none" for origin in (old, new)]
        source.warn(
            "stored-run-origin-kind-differs",
            f"its run's grid.origin was {kinds[0]} and this one's is {kinds[1]}, so the two are laid corner on corner",
        )

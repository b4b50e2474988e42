"""Taking a field or a number from a stored run, as an initial state or as a reference to compare with."""

import dataclasses
import math

import numpy as np

from gyresweep_service.errors import counted
from gyresweep_service.inputs.problems import file_warning
from gyresweep_service.inputs.regridding.model_axes import model_axes_of
from gyresweep_service.inputs.regridding.positions import domain_of
from gyresweep_service.inputs.request import FieldRequest, RegriddedField
from gyresweep_service.inputs.resampling import resample
from gyresweep_service.inputs.source import Source, source_of_array
from gyresweep_service.inputs.stored.earlier_run import EarlierRun
from gyresweep_service.spec.values.file_fields import FileField, Frame, Mask
from gyresweep_service.store.sweep_store import SweepStore
from gyresweep_service.units import quantities
from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import DRY_DEPTH
from gyresweep_solver.column.description import VerticalGrid

_TOLERANCE = 1e-3  # the fraction of a cell that may lie outside the stored run


def read_metric(store: SweepStore, run: int, name: str, unit: str, layer: int | None = None) -> float:
    """Return a metric of a stored run in `unit`. Raises ValueError or StoreError."""
    value, stored_unit = EarlierRun(store, run).metric(name, layer)
    return value * _unit_factor(name, stored_unit, unit)


def read_last_state(store: SweepStore, request: FieldRequest) -> RegriddedField:
    """Return a map of a stored run on the model's points: the last one, if it varies in time.

    Raises ValueError or StoreError.
    """
    field, new_frame = request.field, request.frame
    run = EarlierRun(store, field.run or 0)
    old_frame = run.frame()
    if type(old_frame.cells) is not type(new_frame.cells):
        raise ValueError(f"its run {field.run} is of another kind; take a basin for a basin, and a column for a column")
    _check_number_of_layers(run, field)
    if field.optional and not run.has_map(name := field.variable or "", field.layer):
        missing = f"{name} in layer {field.layer}" if run.has_map(name) else name
        nowhere = np.zeros((1, 1), dtype=bool)
        warning = file_warning("stored-run-lacks-variable", f"it has no {missing}, so that one starts afresh")
        return RegriddedField(np.full((1, 1), np.nan), nowhere, nowhere, "", (warning,))
    if run.has_shore and field.variable == "eta" and not field.is_reference:
        return _flooded_surface(run, request)
    source = _source_of(run, field)
    if field.is_reference or field.unit != "1":
        _unit_factor(source.name, source.attributes["units"], field.unit)
    if field.is_reference:
        source = _on_wet_half_cells(source, run, old_frame, new_frame)
    elif source.name in ("u", "v", "mean_u", "mean_v"):
        # Zero velocity on land lets the state carry over to a grid whose coast is a little different.
        source.read = np.nan_to_num(_values(source)).__getitem__
    if isinstance(old_frame.cells, VerticalGrid) and isinstance(new_frame.cells, VerticalGrid):
        if not math.isclose(old := old_frame.cells.depth, new := new_frame.cells.depth):
            source.warn(
                "stored-run-depth-differs",
                f"its run had another depth, {old:.6g} m against {new:.6g} m; the part by the bed is taken",
            )
    else:
        _align(source, old_frame, new_frame, field.is_reference)
    reading = resample(lambda asked: source if asked is field else _source_of(run, asked), request)
    if field.is_reference and field.fill is None:
        return dataclasses.replace(reading, uncovered=reading.uncovered | _partly_outside(old_frame, request))
    return reading


def _flooded_surface(run: EarlierRun, request: FieldRequest) -> RegriddedField:
    """Return the last sea level of a run with a shore. It is NaN in cells that were mostly dry, unless `fill` is given.

    Only water is regridded, since the height of a dry bed or of a film on it would leave pools on another grid's bed.
    """
    field, old_frame = request.field, run.frame()
    _unit_factor("eta", "m", field.unit)
    old, new = (domain_of(frame) for frame in (old_frame, request.frame))
    is_same_grid = (old.nx, old.ny, old.lx, old.ly) == (new.nx, new.ny, new.lx, new.ly)
    level, dry = run.flood(0.0 if is_same_grid else DRY_DEPTH)
    for source in (level, dry):
        _align(source, old_frame, request.frame, False)
    reading = resample(lambda _: level, request)
    if field.fill is not None:
        return reading
    bare = dataclasses.replace(request, field=FileField(field.name, "m", run=field.run))
    dry_share = resample(lambda _: dry, bare)
    values = np.where(dry_share.values > 0.5, np.nan, reading.values)
    return dataclasses.replace(reading, values=values, gaps=dry_share.gaps)


def _check_number_of_layers(run: EarlierRun, field: FileField) -> None:
    """Check that the run has as many layers as the model, if each layer of the model takes its own."""
    if field.model_layers in (None, run.layers) or not (field.role == "interface" or run.has_layers(field.variable)):
        return
    remedy = (
        "to start every layer with its flow, give initial.interfaces beside from"
        if run.layers == 1
        else f"list a layer of it for each, as in [{{from: ..., variable: {field.variable}, layer: 0}}, ...]"
    )
    raise ValueError(
        f"its run {field.run} has {counted(run.layers, 'layer')}, and this model has {field.model_layers}; "
        f"give both the same number of interfaces, or {remedy}"
    )


def _source_of(run: EarlierRun, field: FileField) -> Source:
    if field.role == "interface":
        return run.displacement(field.layer or 0)
    serves_all_layers = field.model_layers and not run.has_layers(field.variable)
    return run.map(field.variable, None if serves_all_layers else field.layer)


def _unit_factor(name: str, stored: str, wanted: str) -> float:
    """Return the factor from the stored unit of the variable `name` to the wanted unit."""
    try:
        return 1.0 if stored == wanted else quantities.factor("dimensionless" if stored == "1" else stored, wanted)
    except ValueError:
        have, need = ("a pure number" if unit == "1" else f"in {unit}" for unit in (stored, wanted))
        raise ValueError(f"its {name} is {have}, but the value must be {need}; name another variable") from None


def _values(source: Source) -> Array:
    return source.read((slice(None),) * len(source.axes))


def _on_wet_half_cells(source: Source, run: EarlierRun, old_frame: Frame, new_frame: Frame) -> Source:
    """Prepare a variable on cell faces for averaging onto a coarser grid, so that only water counts.

    A face stands for half of the cell on either side. The result has a value for each half cell that is wet.
    """
    along = next((n for n, axis in enumerate(source.axes) if axis.name.endswith("_face")), None)
    if along is None:
        return source
    old, new = ((domain_of(frame).dy, domain_of(frame).dx)[along] for frame in (old_frame, new_frame))
    if old > new * (1 - 1e-9):
        return source
    halves = np.arange(2 * (source.axes[along].size - 1))
    is_wet = np.isfinite(_values(run.map("depth"))).take(halves // 2, along)
    axes = list(source.axes)
    axes[along] = dataclasses.replace(axes[along], size=halves.size, values=(halves + 0.5) * old / 2)
    values = np.where(is_wet, _values(source).take((halves + 1) // 2, along), np.nan)
    return source_of_array(values, axes, source.name, **source.attributes)


def _origin(frame: Frame) -> tuple[str, float, float] | None:
    """Return the kind of the frame's origin and its two coordinates, or None if it has no origin."""
    if frame.plane:
        return "lon, lat", frame.plane.lon % 360, frame.plane.lat
    return ("x, y", *frame.corner) if frame.corner else None


def _has_moved(old_frame: Frame, new_frame: Frame) -> bool:
    """Return whether the two frames have origins of the same kind, at different places."""
    old, new = _origin(old_frame), _origin(new_frame)
    return old is not None and new is not None and old[0] == new[0] and not np.allclose(old[1:], new[1:], 0, 1e-9)


def _partly_outside(old_frame: Frame, request: FieldRequest) -> Mask:
    """Mark the requested points whose cells reach beyond the stored run's basin or column."""
    new_frame, ends = request.frame, [np.array([0, axis.length]) for axis in model_axes_of(old_frame, "centre")]
    if _has_moved(old_frame, new_frame) and old_frame.plane and new_frame.plane:
        ends = list(new_frame.plane.x_y(*old_frame.plane.lon_lat(ends[1], ends[0]), domain_of(new_frame).lx))[::-1]
    elif _has_moved(old_frame, new_frame) and old_frame.corner and new_frame.corner:
        ends = [at + old_frame.corner[1 - n] - new_frame.corner[1 - n] for n, at in enumerate(ends)]
    uncovered = np.zeros((1, 1), dtype=bool)
    for n, (axis, (first, last)) in enumerate(zip(model_axes_of(new_frame, request.place), ends, strict=True)):
        low, high = (np.clip(axis.points + side * axis.widths / 2, 0, axis.length) for side in (-1, 1))
        uncovered = uncovered | np.expand_dims(np.maximum(first - low, high - last) > _TOLERANCE * axis.widths, 1 - n)
    return uncovered


def _align(source: Source, old_frame: Frame, new_frame: Frame, is_reference: bool) -> None:
    """Shift the source's coordinates so that they place the stored basin on the new one, and warn of any change.

    The two origins are used if they are of the same kind. Otherwise the south-west corners coincide.
    """
    has_moved, before, after = _has_moved(old_frame, new_frame), domain_of(old_frame), domain_of(new_frame)
    for n, axis in enumerate(reversed(source.axes)):
        if axis.values is not None and has_moved and old_frame.plane:
            axis.name, axis.values = ("lon", "lat")[n], old_frame.plane.lon_lat(axis.values, axis.values)[n]
            axis.attributes = {"units": ("degrees_east", "degrees_north")[n]}
        elif axis.values is not None and (corner := old_frame.corner if has_moved else new_frame.corner):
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
    old, new = _origin(old_frame), _origin(new_frame)
    if (old and old[0]) != (new and new[0]):
        kinds = [f"{{{origin[0]}}}" if origin else "none" for origin in (old, new)]
        source.warn(
            "stored-run-origin-kind-differs",
            f"its run's grid.origin was {kinds[0]} and this one's is {kinds[1]}, so the two are laid corner on corner",
        )

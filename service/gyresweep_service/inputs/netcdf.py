"""A variable of a NetCDF 3 or 4 file. The library unpacks scaled integers and masks fill values."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from scipy.io import netcdf_file

from gyresweep_service.inputs.source import Axis, Source, choose_variable
from gyresweep_solver.basin.description import Array

_MAX_AXIS = 10_000_000


@contextlib.contextmanager
def open_netcdf(path: Path, wanted: str | None, dimensions: int) -> Iterator[Source]:
    """`dimensions` is how many a field of the model has."""
    try:
        with netCDF4.Dataset(path) as dataset:
            if dataset.data_model in ("NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET"):
                _require_whole(path)
            variables = dict(_variables(dataset))
            variable = variables[choose_variable(wanted, _fields(variables, dimensions), variables)]
            yield _source(variable, list(variables.values()), dimensions)
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ValueError(f"it is damaged or cut short ({reason}); copy or download it again") from None


def _require_whole(path: Path) -> None:
    """The library reads the lost end of a classic file as zeros, which would pass for land. SciPy notices."""
    try:
        with path.open("rb") as file:
            netcdf_file(file, mmap=True).close()
    except (ValueError, TypeError, IndexError):
        raise OSError("it is shorter than its header says") from None


def _variables(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, variable in group.variables.items():
        if getattr(variable.dtype, "kind", "") in ("f", "i", "u"):
            yield prefix + name, variable
    for name, child in group.groups.items():
        yield from _variables(child, f"{prefix}{name}/")


def _fields(variables: dict[str, Any], dimensions: int) -> list[str]:
    """The variables that are not coordinates or their bounds; those with all the dimensions, if there are any."""
    helpers = {
        name
        for variable in variables.values()
        for key in ("bounds", "coordinates")
        for name in str(getattr(variable, key, "")).split()
    }
    fields = [n for n, v in variables.items() if v.ndim and v.name not in v.dimensions and v.name not in helpers]
    return [name for name in fields if variables[name].ndim >= dimensions] or fields


def _attributes(variable: Any) -> dict[str, Any]:
    return {name: variable.getncattr(name) for name in variable.ncattrs()}


def _floats(values: Any) -> Array:
    return np.asarray(np.ma.filled(np.ma.asarray(values).astype(np.float64), np.nan))


def _source(variable: Any, others: list[Any], dimensions: int) -> Source:
    kept = [n for n, size in enumerate(variable.shape) if size != 1]
    if not 0 < len(kept) <= dimensions or 0 in variable.shape or max(variable.shape) > _MAX_AXIS:
        sizes = ", ".join(f"{name} {size:,}" for name, size in zip(variable.dimensions, variable.shape, strict=True))
        wanted = "y and x" if dimensions == 2 else "z"
        raise ValueError(
            f"{variable.name} has the dimensions ({sizes}), but a field has only {wanted}; "
            "save a single time and level, or their mean"
        )
    axes = [_axis(variable.dimensions[n], variable.shape[n], variable, others) for n in kept]
    if any(axis.values is None or not axis.units for axis in axes):
        curved = [v.name for v in others if v.ndim == 2 and v is not variable and Axis(0, v.name).is_named_as_angle]
        if curved and not all(axis.is_named_as_angle for axis in axes):
            raise ValueError(
                f"its grid is curvilinear ({', '.join(curved)}); regrid it to even longitudes and latitudes"
            )

    def read(window: tuple[slice, ...]) -> Array:
        slices = dict(zip(kept, window, strict=True))
        return _floats(variable[tuple(slices.get(n, 0) for n in range(variable.ndim))])

    return Source(axes, read, _attributes(variable))


def _axis(dimension: str, size: int, variable: Any, others: list[Any]) -> Axis:
    along = [
        other for other in others if other.dimensions == (dimension,) and other.size == size and other is not variable
    ]
    along.sort(key=lambda other: other.name != dimension)
    for other in along:
        axis = Axis(size, other.name, _floats(other[:]), _attributes(other))
        if other.name == dimension or axis.role:
            return axis
    return Axis(size, dimension)

"""Reading the variables of a NetCDF 3 or 4 file."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_service.inputs.formats.classic_header import expected_bytes
from gyresweep_service.inputs.request import DamagedFileError


@contextlib.contextmanager
def open_netcdf(path: Path) -> Iterator[dict[str, FileVariable]]:
    try:
        # The library reads the missing end of a truncated classic file as zeros, which look like land.
        if (size := path.stat().st_size) < (expected := expected_bytes(path)):
            raise OSError(f"it has {size:,} bytes, and its header calls for {expected:,}")
        with netCDF4.Dataset(path) as dataset:
            dataset.set_auto_maskandscale(False)
            dataset.set_auto_chartostring(False)
            yield dict(_variables(dataset, "", {}))
    except (OSError, RuntimeError) as error:
        raise DamagedFileError.because(getattr(error, "strerror", None) or error) from None


def _variables(group: Any, prefix: str, inherited: dict[str, Any]) -> Iterator[tuple[str, FileVariable]]:
    """Yield the variables of a group and of its subgroups, named as `group/name`."""
    shared = inherited | {key: group.getncattr(key) for key in group.ncattrs()}
    for name, variable in group.variables.items():
        dtype = variable.dtype if isinstance(variable.datatype, np.dtype) else np.dtype(object)
        attributes = {key: variable.getncattr(key) for key in variable.ncattrs()}
        # Unwritten values hold the library's default fill value. For one-byte integers, that may be real data.
        if dtype.kind in "iu" and dtype.itemsize > 1:
            attributes.setdefault("_FillValue", dtype.type(netCDF4.default_fillvals[dtype.str[1:]]))
        stored = FileVariable(name, variable.dimensions, variable.shape, dtype, variable.__getitem__, attributes)
        stored.file_attributes, stored.group = shared, prefix
        stored.dimension_groups = {dimension.name: dimension.group().path for dimension in variable.get_dims()}
        yield prefix + name, stored
    for name, child in group.groups.items():
        yield from _variables(child, f"{prefix}{name}/", shared)

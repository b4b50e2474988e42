"""Reading the arrays of a file as they are, for a plugin's array parameter. Nothing is ever unpickled."""

import math
import zipfile
from pathlib import Path

from gyresweep_service.inputs import isolation
from gyresweep_service.inputs.formats.opening import needs_isolation, open_arrays
from gyresweep_service.inputs.source import choose_variable
from gyresweep_service.spec.values.arrays import ArrayFile
from gyresweep_solver.arrays import Array

_MAX_NUMBERS = 20_000_000
_SAVE = "save the arrays of numbers with numpy.savez, or as NetCDF"


def read_arrays(path: Path, file: ArrayFile) -> dict[str, Array]:
    """Return the wanted arrays of a file by name. Raises ValueError."""
    return isolation.call(_read_here, path.absolute(), file) if needs_isolation(path) else _read_here(path, file)


def _read_here(path: Path, file: ArrayFile) -> dict[str, Array]:
    """Read the arrays in the calling process."""
    members = _members(path)
    if any(name.endswith(".pkl") for name in members):
        raise ValueError(f"it holds a pickle, as torch.save writes, and that could run code; {_SAVE}")
    with open_arrays(path) as variables:
        if variables is None:
            raise ValueError(f"it is not NetCDF, .npz, .npy or Zarr; {_SAVE}")
        if members and (pickled := next((name for name, v in variables.items() if v.dtype.hasobject), None)):
            raise ValueError(f"its {pickled[:60]} is a pickled object, and that could run code; {_SAVE}")
        numeric = {name: v for name, v in variables.items() if v.is_numeric and all(v.shape)}
        if not numeric or (file.whole and "" in numeric):
            raise ValueError(f"it has no named arrays of real numbers; {_SAVE}")
        if not file.whole:
            name = choose_variable(file.variable, numeric)
            numeric = {name: numeric[name]}
        if (count := sum(math.prod(v.shape) for v in numeric.values())) > _MAX_NUMBERS:
            raise ValueError(f"it has {count:,} numbers, and the most is {_MAX_NUMBERS:,}; save only those that count")
        return {name: v.read() for name, v in numeric.items()}


def _members(path: Path) -> list[str]:
    """Return the names in a zip archive, or none if the file is not one."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return []

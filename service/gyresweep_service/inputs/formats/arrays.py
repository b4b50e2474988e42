"""Reading arrays that have no attributes: .npy, .npz and raw binary. They are memory-mapped, not loaded."""

import contextlib
import dataclasses
import math
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gyresweep_service.inputs.cf.coordinates import position_role
from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_service.spec.values.file_fields import FileField

_MAX_MEMBER_BYTES = 1 << 32
_MAX_MEMBERS = 1000


def _memory_map(path: Path) -> Any:
    """Memory-map an .npy file."""
    try:
        return np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception:  # a damaged header can raise almost anything
        raise ValueError("it is damaged, cut short, or holds Python objects; save a plain array of numbers") from None


def read_npy(path: Path) -> dict[str, FileVariable]:
    values = _memory_map(path)
    if values.dtype.kind not in "biuf" or not values.ndim:
        raise ValueError(f"it holds {values.dtype} of shape {values.shape}, but a field is an array of numbers")
    return {"": FileVariable.of_array("", values)}


def read_raw(path: Path, field: FileField) -> dict[str, FileVariable]:
    """Memory-map a raw binary file by the field's `dtype` and `shape`, and check its size and byte order."""
    assert field.dtype
    assert field.shape
    dtype, size = np.dtype(field.dtype), path.stat().st_size
    if size != (expected := dtype.itemsize * math.prod(field.shape)):
        cause = "it is cut short, or dtype or shape is wrong" if size < expected else "check dtype and shape"
        if size == expected + 8:
            cause += "; Fortran's record markers must be removed"
        raise ValueError(f"it has {size:,} bytes, but {list(field.shape)} of {field.dtype} take {expected:,}: {cause}")
    values = np.memmap(path, dtype, "r", shape=field.shape)
    sample = np.array(values.reshape(-1)[:: max(1, values.size // 512)])
    swapped = sample.view(dtype.newbyteorder())
    if dtype.kind == "f" and _implausible_fraction(sample) > 0.2 + 2 * _implausible_fraction(swapped):
        raise ValueError(f'its bytes seem to be in the other order; try dtype: "{swapped.dtype.str}"')
    return {"": FileVariable.of_array("", values)}


def _implausible_fraction(sample: Any) -> float:
    """Return the fraction of the non-zero values that are too large or too small for any ocean quantity."""
    with np.errstate(invalid="ignore"):
        size = np.abs(sample[sample != 0].astype(np.float64))
        return float(np.mean((size < 1e-20) | ((size > 1e15) & (size < 1e19)) | (size > 1e21))) if size.size else 0.0


@contextlib.contextmanager
def open_npz(archive: zipfile.ZipFile, field: FileField) -> Iterator[dict[str, FileVariable]]:
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")][:_MAX_MEMBERS]
    with tempfile.TemporaryDirectory() as folder:
        found = [_member(archive, member, Path(folder, str(n))) for n, member in enumerate(members)]
        yield {v.name: dataclasses.replace(v, dimensions=_dimensions(v, found, field)) for v in found}


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, scratch: Path) -> FileVariable:
    """Return an array of an .npz as a variable. It is unpacked to `scratch` when it is first read."""
    with archive.open(member) as file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)

    def stored(index: tuple[int | slice, ...]) -> Any:
        if member.file_size > _MAX_MEMBER_BYTES:
            raise ValueError(f"an array of an .npz may have {_MAX_MEMBER_BYTES >> 30} GiB; cut out the region")
        if not scratch.exists():
            with archive.open(member) as packed, scratch.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)
        return np.array(_memory_map(scratch)[index])

    dimensions = tuple(f"dim_{n}" for n in range(len(shape)))
    return FileVariable(member.filename.removesuffix(".npy"), dimensions, shape, dtype, stored)


def _dimensions(variable: FileVariable, others: list[FileVariable], field: FileField) -> tuple[str, ...]:
    """Guess the dimensions of an array in an .npz, which does not record them.

    Coordinates are matched by name and length, in the order (..., y, x) if that fits.
    """
    lines = {other.name: other.shape[0] for other in others if len(other.shape) == 1}
    placed = {role[0]: other.name for other in others if other.name in lines and (role := position_role(other))}
    if all(len(other.shape) < 2 for other in others):  # scattered points, or profiles
        return ("point",) * len(variable.shape)
    if len(variable.shape) < 2:
        return (variable.name,) * len(variable.shape)
    further = []
    for n, size in enumerate(variable.shape[:-2]):
        alike = [name for name in lines if lines[name] == size and name not in placed.values()]
        further.append(alike[0] if len(alike) == 1 else f"dim_{n}")
    if len(placed) < 2:
        return (*further, "rows", "columns")
    for order in [field.axes] if field.axes else ["yx", "xy"]:
        if variable.shape[-2:] == tuple(lines[placed[role]] for role in order):
            return (*further, *(placed[role] for role in order))
    message = f"its {placed['x']} and {placed['y']} do not fit the shape of {variable.name}, and are not used"
    variable.warn("unused-coordinates", message)
    return (*further, "rows", "columns")

"""Opening a file of any supported format, which is recognised from its first bytes."""

import contextlib
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from gyresweep_service.inputs.cf.field_source import source_of
from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_service.inputs.conventions.statements import interpret
from gyresweep_service.inputs.formats import arrays
from gyresweep_service.inputs.formats.geotiff import open_geotiff
from gyresweep_service.inputs.formats.text import read_text
from gyresweep_service.inputs.request import DamagedFileError
from gyresweep_service.inputs.source import Source
from gyresweep_service.spec.values.file_fields import FileField, Frame
from gyresweep_solver.arrays import Place

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_ZIP, _NPY = b"PK\x03\x04", b"\x93NUMPY"
_UNSUPPORTED = {
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"GRIB": "a GRIB file; convert it to NetCDF",
    b"MATLAB": "a MATLAB file; save it as NetCDF",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; save it as CSV",
    b"version https://git-lfs": "a Git LFS pointer; fetch the file itself",
    b"<!DOCTYPE html": "a web page; download the file itself",
}


def needs_isolation(path: Path) -> bool:
    """Return whether the file is read by a compiled library, which could crash the process."""
    return path.is_dir() or _first_bytes(path).startswith((*_NETCDF, *_TIFF, _ZIP))


@contextlib.contextmanager
def open_source(
    path: Path, field: FileField, frame: Frame, place: Place, records: tuple[int, ...] | None = None
) -> Iterator[Source]:
    """Open the source of a field, and apply what the file says about its values. Raises ValueError.

    The source may vary in time only if `records` is given, which lists any records that will be read.
    """
    with _open_format(path, field, frame, place, records) as source:
        if field.time_zone and not source.records:
            source.warn("unused-time-zone", "this field does not vary in time, so time_zone changes nothing")
        yield interpret(source, field)


@contextlib.contextmanager
def _open_format(
    path: Path, field: FileField, frame: Frame, place: Place, records: tuple[int, ...] | None
) -> Iterator[Source]:
    """Open the source of a field with the reader of its format."""
    start = _first_bytes(path)
    is_described = path.is_dir() or start.startswith((*_NETCDF, *_TIFF, _ZIP, _NPY))
    if field.dtype and is_described:
        raise ValueError("dtype is for raw binary, and this file describes itself; remove dtype and shape")
    if is_described and (field.skip is not None or field.columns):
        raise ValueError("skip and columns describe a text table, and this file is not text; remove them")
    if field.dtype:
        yield source_of(arrays.read_raw(path, field), field, frame, records)
    elif start.startswith(_TIFF):
        with open_geotiff(path, field, frame) as source:
            yield source
    elif is_described:
        with _open_variables(path, start, field) as variables:
            yield source_of(variables, field, frame, records)
    elif kind := next((kind for mark, kind in _UNSUPPORTED.items() if start.startswith(mark)), None):
        raise ValueError(f"it is {kind}")
    else:
        yield read_text(path, field, frame, place, records)


def open_arrays(path: Path) -> contextlib.AbstractContextManager[dict[str, FileVariable] | None]:
    """Open a file's variables as they are stored, or give None if its format has none. Raises ValueError."""
    start = _first_bytes(path)
    if path.is_dir() or start.startswith((*_NETCDF, _ZIP, _NPY)):
        return _open_variables(path, start, FileField(path.name, "1"))
    return contextlib.nullcontext()


def _first_bytes(path: Path) -> bytes:
    """Return the start of a file, or no bytes for a folder."""
    if path.is_dir():
        return b""
    try:
        with path.open("rb") as file:
            return file.read(32)
    except OSError as error:
        raise ValueError(f"cannot read it: {error.strerror}") from None


def _open_variables(
    path: Path, start: bytes, field: FileField
) -> contextlib.AbstractContextManager[dict[str, FileVariable]]:
    """Open the variables of a NetCDF, NumPy or Zarr file that starts with these bytes."""
    if start.startswith(_NPY):
        return contextlib.nullcontext(arrays.read_npy(path))
    if start.startswith(_NETCDF):
        from gyresweep_service.inputs.formats.netcdf import open_netcdf

        return open_netcdf(path)
    if start.startswith(_ZIP):
        return _open_zip(path, field)
    from gyresweep_service.inputs.formats.zarr_store import open_zarr

    return open_zarr(path, None)


@contextlib.contextmanager
def _open_zip(path: Path, field: FileField) -> Iterator[dict[str, FileVariable]]:
    """Open the variables of an .npz file or of a zipped Zarr store."""
    try:
        with zipfile.ZipFile(path) as archive:
            if any(name.endswith(".npy") for name in archive.namelist()):
                opened = arrays.open_npz(archive, field)
            else:
                from gyresweep_service.inputs.formats.zarr_store import open_zarr, root_in

                if root_in(archive) is None:
                    raise ValueError(
                        "it is a zip archive or a spreadsheet, not .npz or Zarr; unpack it, or save as CSV"
                    )
                opened = open_zarr(path, archive)
            with opened as variables:
                yield variables
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise DamagedFileError.because(f"as a zip archive: {error}") from None

"""Read one field from a file of any supported format, told from its first bytes.

Run as a module, it reads one request from its input. NetCDF files are read that way, in a process of their own,
since that library is not thread-safe and may crash on a damaged file.
"""

import contextlib
import pickle
import subprocess
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gyresweep_service.inputs.csv_grid import read_csv
from gyresweep_service.inputs.resampling import resample, targets_of
from gyresweep_service.inputs.source import Source, source_of_array
from gyresweep_service.spec.file_fields import FileField, Frame
from gyresweep_solver.basin.description import Array, Place

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_FOREIGN = {
    b"PK\x03\x04": "a zip archive, a spreadsheet or an .npz",
    b"\x1f\x8b": "compressed with gzip",
    b"II*\0": "a TIFF",
    b"MM\0*": "a TIFF",
    b"MATLAB": "a MATLAB file",
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
    b"version https://git-lfs": "a Git LFS pointer",
}
_PATIENCE_SECONDS = 900


def read_field(path: Path, field: FileField, frame: Frame, place: Place) -> tuple[Array, str | None]:
    """The field on the model's points, and a note if something had to be assumed. Raises ValueError."""
    if not _first_bytes(path).startswith(_NETCDF):
        return _read_here(path, field, frame, place)
    command, request = [sys.executable, "-P", "-m", __name__], pickle.dumps((path, field, frame, place))
    try:
        child = subprocess.run(command, input=request, capture_output=True, timeout=_PATIENCE_SECONDS, check=True)
    except subprocess.TimeoutExpired:
        raise ValueError(f"reading it took over {_PATIENCE_SECONDS} s; cut out the region, or coarsen it") from None
    except subprocess.CalledProcessError as error:
        last_words = error.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
        raise ValueError(f"the NetCDF library could not read it ({last_words}); write it again") from None
    answer: tuple[Array, str | None] | str = pickle.loads(child.stdout)
    if isinstance(answer, str):
        raise ValueError(answer)
    return answer


def _first_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(32)
    except OSError as error:
        raise ValueError(f"cannot read it: {error.strerror}") from None


def _read_here(path: Path, field: FileField, frame: Frame, place: Place) -> tuple[Array, str | None]:
    with _open(path, field, tuple(target.points.size for target in targets_of(frame, place))) as source:
        return resample(source, field, frame, place)


@contextlib.contextmanager
def _open(path: Path, field: FileField, shape: tuple[int, ...]) -> Iterator[Source]:
    start = _first_bytes(path)
    if start.startswith(_NETCDF):
        from gyresweep_service.inputs.netcdf import open_netcdf

        with open_netcdf(path, field.variable, len(shape)) as source:
            yield source
    elif start.startswith(b"\x93NUMPY"):
        yield _read_npy(path, len(shape))
    elif kind := next((kind for mark, kind in _FOREIGN.items() if start.startswith(mark)), None):
        raise ValueError(f"it is {kind}; use NetCDF, .npy or CSV")
    else:
        yield read_csv(path, field, shape)


def _read_npy(path: Path, dimensions: int) -> Source:
    try:
        values = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception:  # a damaged header can raise almost anything
        raise ValueError("it is damaged, cut short, or holds Python objects; save a plain array of numbers") from None
    while values.ndim > dimensions and 1 in values.shape:
        values = values.squeeze(values.shape.index(1))
    if values.dtype.kind not in "biuf" or values.ndim != dimensions or not values.size:
        raise ValueError(
            f"it holds {values.dtype} of shape {values.shape}, but a field is a {dimensions}-D array of numbers"
        )
    return source_of_array(values)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    try:
        result: object = _read_here(*pickle.load(sys.stdin.buffer))
    except ValueError as refusal:
        result = str(refusal)
    pickle.dump(result, sys.stdout.buffer)

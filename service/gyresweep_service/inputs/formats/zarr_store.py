"""Reading the arrays of a Zarr store of version 2 or 3, in a folder or a zip archive."""

import base64
import binascii
import contextlib
import itertools
import math
import struct
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import zarr
import zarr.storage

from gyresweep_service.errors import Problem
from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_service.inputs.locators import ZARR_MARKERS
from gyresweep_service.inputs.problems import file_warning
from gyresweep_service.inputs.request import DamagedFileError

_MAX_CHUNK_BYTES = 1 << 30
# A store names its own codecs, and some of those that numcodecs knows would unpickle what they are given.
_CODECS = {
    *("adler32", "astype", "bitround", "blosc", "bytes", "bz2", "crc32", "crc32c", "delta", "fixedscaleoffset"),
    *("fletcher32", "gzip", "lz4", "lzma", "quantize", "sharding_indexed", "shuffle", "transpose", "vlen-utf8"),
    *("zlib", "zstd"),
}


def root_in(archive: zipfile.ZipFile) -> str | None:
    """Return the folder of the archive that is a Zarr store, or None."""
    roots = [path.parent for name in archive.namelist() if (path := PurePosixPath(name)).name in ZARR_MARKERS]
    return "/".join(min(roots, key=lambda root: len(root.parts)).parts) if roots else None


@contextlib.contextmanager
def open_zarr(path: Path, archive: zipfile.ZipFile | None) -> Iterator[dict[str, FileVariable]]:
    """Open the arrays of a Zarr store as variables. `archive` is given if the store is zipped."""
    store: Any = zarr.storage.ZipStore(path, mode="r") if archive else zarr.storage.LocalStore(path, read_only=True)
    keys = set(archive.namelist()) if archive else set()
    if archive and any(member.file_size > _MAX_CHUNK_BYTES for member in archive.infolist()):
        raise ValueError(f"a chunk may have {_MAX_CHUNK_BYTES >> 30} GiB; save it in smaller chunks")

    def exists(key: str) -> bool:
        return key in keys if archive else (path / key).exists()

    with _as_damage():
        root = zarr.open(store, mode="r", path=root_in(archive) if archive else None)
        members = dict(root.members(max_depth=None)) if isinstance(root, zarr.Group) else {"": root}
        arrays = {name: node for name, node in members.items() if isinstance(node, zarr.Array)}
        variables = {name: _variable(name, array, exists) for name, array in arrays.items()}
        groups = {f"{name}/": node for name, node in sorted(members.items()) if isinstance(node, zarr.Group)}
        for variable in variables.values():
            above = [root, *(node for name, node in groups.items() if variable.group.startswith(name))]
            variable.file_attributes = {
                key: value for node in above if isinstance(node, zarr.Group) for key, value in node.attrs.items()
            }
    with contextlib.closing(store):
        yield variables


@contextlib.contextmanager
def _as_damage() -> Iterator[None]:
    """Report any error as damage to the file."""
    try:
        yield
    except Exception as error:  # each codec has errors of its own
        raise DamagedFileError.because(error) from None


def _variable(name: str, array: Any, exists: Callable[[str], bool]) -> FileVariable:
    """Wrap a Zarr array as a variable that checks its codecs and its chunks when it is read."""
    attributes, metadata, warnings = dict(array.attrs), array.metadata, list[Problem]()
    names = getattr(metadata, "dimension_names", None) or attributes.get("_ARRAY_DIMENSIONS") or [None] * array.ndim
    if metadata.zarr_format == 2 and "_ARRAY_DIMENSIONS" in attributes and metadata.fill_value is not None:
        attributes.setdefault("_FillValue", metadata.fill_value)
    elif isinstance(packed := attributes.get("_FillValue"), str):  # xarray writes a float as its bytes
        with contextlib.suppress(binascii.Error, struct.error):
            attributes["_FillValue"] = struct.unpack("<d", base64.b64decode(packed, validate=True))[0]

    def stored(index: tuple[int | slice, ...]) -> Any:
        if unsupported := set(_codec_names(metadata.to_dict())) - _CODECS:
            raise ValueError(f"its codec {min(unsupported)[:40]} is not read; save it with zstd or blosc")
        if math.prod(array.chunks) * array.dtype.itemsize > _MAX_CHUNK_BYTES:
            raise ValueError(f"a chunk may have {_MAX_CHUNK_BYTES >> 30} GiB; save it in smaller chunks")
        if not warnings and (absent := next((key for key in _chunk_keys(array, index) if not exists(key)), None)):
            if metadata.fill_value is None:
                raise DamagedFileError.because(f"its chunk {absent} is missing")
            message = (
                f"some of its chunks, such as {absent}, are absent and read as {metadata.fill_value}; that is right "
                "where they held nothing else, and wrong if the store was cut short"
            )
            warnings.append(file_warning("absent-zarr-chunks", message))
        with _as_damage():
            return array[index]

    dimensions = tuple(str(given or f"dim_{n}") for n, given in enumerate(names))
    group, dtype = "".join(name.rpartition("/")[:2]), np.dtype(array.dtype)
    name = name.removeprefix(group)
    return FileVariable(name, dimensions, array.shape, dtype, stored, attributes, group=group, warnings=warnings)


def _chunk_keys(array: Any, index: tuple[int | slice, ...]) -> Iterator[str]:
    """Return the keys of the chunks or shards that an index touches."""
    spans = []
    for at, size, chunk in zip(index, array.shape, array.shards or array.chunks, strict=True):
        first, stop = at.indices(size)[:2] if isinstance(at, slice) else (at, at + 1)
        spans.append(range(first // chunk, (stop - 1) // chunk + 1))
    return (f"{array.path}/{array.metadata.encode_chunk_key(at)}".lstrip("/") for at in itertools.product(*spans))


def _codec_names(metadata: Any) -> Iterator[str]:
    """Yield the name of every codec in an array's metadata, including nested ones."""
    for key in ("compressor", "filters", "codecs", "index_codecs"):
        listed = metadata.get(key) or ()
        for codec in listed if isinstance(listed, list | tuple) else [listed]:
            yield str(codec.get("id") or codec.get("name")).removeprefix("numcodecs.")
            yield from _codec_names(codec.get("configuration") or {})

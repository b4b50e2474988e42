"""A hash of everything that a plugin's functions can reach, for the compile cache and a run's identity.

It follows the objects in memory, which are what numba compiles. A constant imported from another module, or
read from a file on import, therefore counts, and a file edited after it was imported changes nothing. The plugin's
data files count too: see `data_files`.
"""

import array
import contextlib
import dataclasses
import functools
import hashlib
import io
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from gyresweep_solver.native.data_files import DeclaredFiles, FileClues, digest_of

# The solver has a fingerprint of its own, and numba's cache already tells library versions apart.
_RUNTIME = {"gyresweep_solver", "llvmlite", "numba", "numpy", *sys.stdlib_module_names}
# The data in their objects is hashed, such as weights. Their code is not, since its caches differ between processes.
_LIBRARIES = {"scipy", "pandas", "xarray", "sklearn", "onnxruntime", "torch", "tensorflow", "keras"}
_LIBRARIES |= {"jax", "jaxlib", "flax", "equinox"}
_NOT_FOLLOWED = _RUNTIME | _LIBRARIES
# The objects of these standard modules stand for a file or for compiled code.
_HANDLES = {"ctypes", "_ctypes", "mmap", "sqlite3", "zipfile", "tarfile"}
# A global that stands in for the file of functions that came as text or by value, and may have no file here.
SOURCE_STAMP = "__source_stamp__"


@dataclasses.dataclass(frozen=True)
class Snapshot:
    """The code and data that a plugin could reach at one moment.

    `files` has the hash of each data file. `doubt` says why the plugin may depend on more than `fingerprint` covers.
    """

    fingerprint: str
    files: Mapping[Path, str]
    doubt: str | None

    def changed_files(self) -> list[Path]:
        """Return the data files that have changed, or have gone, since that moment."""
        return [path for path, digest in self.files.items() if digest_of(path) != digest]


def take_snapshot(value: object, declared: DeclaredFiles | None = None) -> Snapshot:
    """Hash `value`, all the code and data that it can reach, and its data files."""
    digest, walk = hashlib.sha256(), _Walk(FileClues(declared))
    for part in walk.describe(value, frozenset(), is_own=True):
        digest.update(part.encode() + b"\0")
    files = {path: digest_of(path) for path in walk.clues.files}
    for name, contents in sorted({(path.name, contents) for path, contents in files.items()}):
        digest.update(f"{name!r} {contents}".encode())
    return Snapshot(digest.hexdigest(), files, walk.clues.doubt)


def fingerprint(value: object) -> str:
    """Return a hash of `value`, and of all the code and data that it can reach."""
    return take_snapshot(value).fingerprint


def source_fingerprint(folder: Path) -> str:
    """Return a hash of the Python files under `folder`."""
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*.py")):
        digest.update(path.relative_to(folder).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()


def is_followed(module: str | None) -> bool:
    """Return whether the code of this module enters a fingerprint. That of well-known libraries does not."""
    return _package(module) not in _NOT_FOLLOWED


class _Walk:
    """One visit to each object that a plugin reaches, which also collects `clues` to its data files."""

    def __init__(self, clues: FileClues) -> None:
        self.clues = clues
        self._seen: dict[tuple[int, frozenset[str]], Any] = {}
        self._home: str | None = None  # the package of the first function, which is the kernel

    def describe(self, value: Any, names: frozenset[str], is_own: bool) -> Iterator[str]:
        """Yield text that changes when `value` does.

        `names` are the attributes that the calling code may look up. `is_own` is false inside a library.
        """
        if isinstance(value, str | PurePath):
            (self.clues.texts if is_own else self.clues.library_texts).add(str(value))
        if value is None or isinstance(value, bool | int | float | complex | str | bytes | np.generic | np.dtype):
            yield repr(value)
            return
        visit = (id(value), names if isinstance(value, ModuleType) else frozenset())
        if visit in self._seen:
            return
        self._seen[visit] = value
        yield type(value).__name__
        if isinstance(value, FunctionType):
            names = frozenset(names_in(value.__code__))
            if is_own := self._is_own(value.__globals__):
                self.clues.names |= names
                self.clues.helpers |= {value.__name__} - names
                self.clues.sources |= {value.__globals__.get("__file__") or ""} - {""}
        elif _package(type(value).__module__) not in _RUNTIME:
            is_own = self._is_own(getattr(sys.modules.get(type(value).__module__), "__dict__", {}))
        if (parts := _parts(value, names)) is None:
            parts = [getattr(value, "__name__", None), *_own_class(value), _contents(value)]
            if _hides_state(value):
                self.clues.hidden.append(f"{type(value).__name__} of {_package(type(value).__module__)}")
        for part in parts:
            yield from self.describe(part, names, is_own)

    def _is_own(self, module: Mapping[str, Any]) -> bool:
        """Return whether the module with these globals is in the plugin's own package, or is not installed."""
        if not is_followed(name := module.get("__name__")):
            return False
        self._home = self._home or _package(name)
        return _package(name) == self._home or "-packages" not in str(module.get("__file__"))


def _package(module: object) -> str:
    return str(module or "").partition(".")[0]


def _hides_state(value: Any) -> bool:
    """Return whether an object keeps data outside Python, as one does that is an open file or cannot be pickled."""
    if isinstance(value, io.IOBase):
        return not value.closed and value.readable() and not value.writable()
    if (package := _package(type(value).__module__)) in _RUNTIME:
        return package in _HANDLES
    if isinstance(_contents(value), np.ndarray):
        return False
    try:
        value.__reduce_ex__(4)
    except Exception:
        return True
    return False


def _parts(value: Any, names: frozenset[str]) -> list[Any] | None:
    """Return the objects that make up `value`, each of which is described in turn, or None for an unknown class."""
    if isinstance(value, np.ndarray):
        return [str(value.dtype), str(value.shape), value.tolist() if value.dtype.hasobject else value.tobytes()]
    if isinstance(value, tuple | list):
        return [*getattr(value, "_fields", ()), *value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, Mapping):
        return [part for item in value.items() for part in item]
    if isinstance(value, CodeType):
        return [value.co_code, " ".join(value.co_names), *value.co_consts]
    if isinstance(value, FunctionType):
        return _function_parts(value, names)
    if isinstance(value, ModuleType | type):
        followed = is_followed(value.__name__ if isinstance(value, ModuleType) else value.__module__)
        members = vars(value) if followed else {}
        if followed and isinstance(value, type):  # its methods call each other, by names that the caller never sees
            kept = sorted(n for n, member in members.items() if n[:2] != "__" or isinstance(member, FunctionType))
            return [value.__name__, value.__bases__, {name: members[name] for name in kept}]
        return [value.__name__, *(members[name] for name in sorted(names & members.keys()))]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if isinstance(value, PurePath | range | slice):
        return [repr(value)]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if dataclasses.is_dataclass(value):
        fields = [field for field in dataclasses.fields(value) if field.metadata.get("fingerprint", True)]
        return [*_own_class(value), *(getattr(value, field.name, None) for field in fields)]
    if hasattr(value, "__wrapped__"):  # numba's own decorators, among others
        return [value.__wrapped__]
    return None


def _own_class(value: object) -> list[type]:
    """Return the class of `value` in a list, or an empty list if the class comes from a library."""
    return [type(value)] if is_followed(type(value).__module__) else []


def _contents(value: Any) -> Any:
    """Return the data that an object of any other class holds, or None."""
    if isinstance(value, SimpleNamespace):
        return vars(value)
    if isinstance(value, bytearray | array.array):
        return bytes(value)
    if _package(type(value).__module__) in _RUNTIME:
        return None
    if hasattr(value, "__array__"):
        with contextlib.suppress(Exception):
            return np.asarray(value.detach().cpu() if hasattr(value, "detach") else value)
    with contextlib.suppress(Exception):
        return value.__getstate__()
    return getattr(value, "__dict__", None)


def _function_parts(function: FunctionType, names: frozenset[str]) -> list[Any]:
    """Return a function's code, defaults, source file, closure and the globals that it uses."""
    # Not `__module__`, which a library's wrapper takes over from the function that it holds in a cell.
    if not is_followed(function.__globals__.get("__name__")):
        return [function.__module__, function.__qualname__, *_cell_contents(function)]
    return [
        function.__code__,
        function.__defaults__,
        function.__kwdefaults__,
        # The file also covers what numba finds by registration, such as an @overload of this function.
        function.__globals__.get(SOURCE_STAMP) or _source_when_first_seen(function.__code__.co_filename),
        *_cell_contents(function),
        *(function.__globals__[name] for name in sorted(names & function.__globals__.keys())),
    ]


def _cell_contents(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # never assigned
            yield cell.cell_contents


def names_in(code: CodeType) -> Iterator[str]:
    """Yield the attributes and globals that `code` and its nested functions look up."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


@functools.cache
def _source_when_first_seen(filename: str) -> str:
    """Return a hash of a file as it was when this process first asked for it."""
    path = Path(filename)
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else ""

"""A hash of everything that a plugin's functions can reach, for the compile cache and a run's identity.

It follows the objects in memory, which are what numba compiles. A constant imported from another module, or
read from a file on import, therefore counts, and a file edited after it was imported changes nothing.
"""

import dataclasses
import functools
import hashlib
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# The solver has a fingerprint of its own, and numba's cache already tells library versions apart.
_NOT_FOLLOWED = {"gyresweep_solver", "llvmlite", "numba", "numpy", "scipy", *sys.stdlib_module_names}


def fingerprint(value: object) -> str:
    digest = hashlib.sha256()
    for part in _describe(value, frozenset(), {}):
        digest.update(part.encode() + b"\0")
    return digest.hexdigest()


def source_fingerprint(folder: Path) -> str:
    """A hash of the Python files under `folder`."""
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*.py")):
        digest.update(path.relative_to(folder).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()


def _is_followed(module: str | None) -> bool:
    return (module or "").partition(".")[0] not in _NOT_FOLLOWED


def _describe(value: Any, names: frozenset[str], seen: dict[tuple[int, frozenset[str]], Any]) -> Iterator[str]:
    """Text that changes when `value` does. `names` are the attributes that the calling code may look up."""
    if value is None or isinstance(value, bool | int | float | complex | str | bytes | np.generic):
        yield repr(value)
        return
    visit = (id(value), names if isinstance(value, ModuleType | type) else frozenset())
    if visit in seen:
        return
    seen[visit] = value
    yield type(value).__name__
    if isinstance(value, FunctionType):
        names = frozenset(_names_in(value.__code__))
    for part in _parts(value, names):
        yield from _describe(part, names, seen)


def _parts(value: Any, names: frozenset[str]) -> list[Any]:
    if isinstance(value, np.ndarray):
        return [str(value.dtype), str(value.shape), value.tobytes()]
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
        followed = _is_followed(value.__name__ if isinstance(value, ModuleType) else value.__module__)
        members = vars(value) if followed else {}
        return [value.__name__, *(members[name] for name in sorted(names & members.keys()))]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    if hasattr(value, "__wrapped__"):  # numba's own decorators, among others
        return [value.__wrapped__]
    return [getattr(value, "__name__", None), getattr(value, "__dict__", None) if _is_own(value) else None]


def _is_own(value: object) -> bool:
    return _is_followed(type(value).__module__)


def _function_parts(function: FunctionType, names: frozenset[str]) -> list[Any]:
    if not _is_followed(function.__module__):
        return [function.__module__, function.__qualname__]
    return [
        function.__code__,
        function.__defaults__,
        function.__kwdefaults__,
        # The file also covers what numba finds by registration, such as an @overload of this function.
        _source_when_first_seen(function.__code__.co_filename),
        *(cell.cell_contents for cell in function.__closure__ or ()),
        *(function.__globals__[name] for name in sorted(names & function.__globals__.keys())),
    ]


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


@functools.cache
def _source_when_first_seen(filename: str) -> str:
    path = Path(filename)
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else ""

"""Find what a plugin uses, such as random numbers or learned weights, by inspecting its code without running it."""

import random
from collections.abc import Iterator, Mapping
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from gyresweep_solver.native.fingerprint import names_in

_LIBRARIES = ("gyresweep_solver", "numba", "numpy", "scipy", "jax", "torch")
_LEARNING_LIBRARIES = ("jax", "jaxlib", "flax", "equinox", "torch", "onnxruntime", "sklearn", "keras", "tensorflow")
_GENERATORS = (random.Random, np.random.RandomState)
WEIGHTS = "<weights>"


def names_used(function: Any) -> frozenset[str]:
    """Return the attributes and globals that a function, or any function that it calls, looks up.

    A source of random numbers counts as "random", and a table of numbers or a trained model as `WEIGHTS`.
    """
    return frozenset(_names_in_value(function, frozenset(), set()))


def _names_in_value(value: Any, asked: frozenset[str], seen: set[int]) -> Iterator[str]:
    """Yield the names that `value` uses. Of a module, only the members named in `asked` are followed."""
    if value is np.random or value is random or isinstance(getattr(value, "__self__", None), _GENERATORS):
        yield "random"
        return
    if holds_weights(value):
        yield WEIGHTS
    value = getattr(value, "__wrapped__", value)
    home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    if id(value) in seen or str(home).partition(".")[0] in _LIBRARIES:
        return
    members: list[Any] = []
    if isinstance(value, FunctionType):
        seen.add(id(value))
        asked = frozenset(names_in(value.__code__))
        yield from asked
        members = [value.__globals__[name] for name in asked & value.__globals__.keys()]
        members += [cell.cell_contents for cell in value.__closure__ or ()]
    elif isinstance(value, ModuleType):
        members = [member for name, member in vars(value).items() if name in asked and callable(member)]
    for member in members:
        yield from _names_in_value(member, asked, seen)


def holds_weights(value: Any, depth: int = 4) -> bool:
    """Return whether `value` is a table of numbers or a trained model, or holds one within `depth` levels."""
    if isinstance(value, np.ndarray):
        return value.size >= 9  # fewer are coefficients that somebody chose
    if depth == 0 or isinstance(value, ModuleType | FunctionType | type):
        return False
    if any(base.__module__.partition(".")[0] in _LEARNING_LIBRARIES for base in type(value).__mro__):
        return not hasattr(value, "__wrapped__")
    if isinstance(value, np.lib.npyio.NpzFile):
        return True
    members = value if isinstance(value, Mapping | list | tuple) else getattr(value, "__dict__", ())
    members = members.values() if isinstance(members, Mapping) else members
    return any(holds_weights(member, depth - 1) for member in members)

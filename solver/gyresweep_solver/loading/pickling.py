"""Copy a plugin with all of the user's own code and data that it reaches, as they are now.

cloudpickle does most of it. What it misses is what numba has been told of each function, such as that it is @inline.
"""

import contextlib
import functools
import inspect
import io
import pickle
import pkgutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numba
from numba import extending
from numba.core.typing.templates import builtin_registry

from gyresweep_solver.contract.array_schemes import ArrayScheme
from gyresweep_solver.contract.plugins import Plugin
from gyresweep_solver.native.fingerprint import SOURCE_STAMP, fingerprint


def as_it_is_now(plugin: Plugin) -> Plugin:
    """For use in this process, where numba would go on with the helpers and constants that it first compiled."""
    if isinstance(plugin, ArrayScheme):
        return plugin
    try:
        return load(dump(plugin)[0])
    except (pickle.PickleError, TypeError, ValueError, AttributeError):  # it holds something that has no copy
        return plugin


def dump(plugin: Plugin) -> tuple[bytes, list[FunctionType]]:
    """The pickle, and the functions that it holds by value."""
    with io.BytesIO() as file, _own_modules_by_value(inspect.unwrap(plugin.kernel).__module__):
        pickler = _Pickler(file)
        pickler.dump(plugin)
        done = 0
        while fresh := pickler.functions[done:]:  # an overload may reach further functions
            done += len(fresh)
            pickler.dump([(each, each.__code__.co_filename, _overloads_of(each)) for each in fresh])
        pickler.dump(None)
        return file.getvalue(), pickler.functions


def load(pickled: bytes) -> Plugin:
    unpickler = pickle.Unpickler(io.BytesIO(pickled))
    plugin: Plugin = unpickler.load()
    functions = [each for batch in iter(unpickler.load, None) for each in batch]
    for function, filename, overloads in functions:
        function.__code__ = _in_file(function.__code__, filename)
        function.__globals__[SOURCE_STAMP] = "by value"
        for typer, options in overloads:
            extending.overload(function, **options)(typer)
    stamp = fingerprint([typer for _, _, overloads in functions for typer, _ in overloads])
    for function, _, _ in functions:
        function.__globals__[SOURCE_STAMP] = stamp
    return plugin


def _in_file(code: CodeType, filename: str) -> CodeType:
    """cloudpickle drops the name of the file, by which an error finds its line."""
    constants = tuple(_in_file(each, filename) if isinstance(each, CodeType) else each for each in code.co_consts)
    return code.replace(co_filename=filename, co_consts=constants)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.functions: list[FunctionType] = []

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Plugin):  # without what it has cached: a constant may have changed since
            cached = {name for name in vars(value) if hasattr(getattr(type(value), name, None), "attrname")}
            return (
                object.__new__,
                (type(value),),
                {name: vars(value)[name] for name in vars(value) if name not in cached},
            )
        if extending.is_jitted(value) or isinstance(value, extending._Intrinsic):
            return self._compiled(value)
        reduced = super().reducer_override(value)
        if reduced is not NotImplemented and isinstance(value, FunctionType):
            self.functions.append(value)
        if reduced is not NotImplemented and isinstance(value, type) and len(reduced) > 2:
            # With its tracking number, loading would rewrite the class that a process has already, even the user's.
            make, (*arguments, _, extra), *rest = reduced
            return make, (*arguments, None, extra), *rest
        return reduced

    def _compiled(self, value: Any) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        """numba's own pickles bring back the object that a process has already, with its old constants."""
        name = f"{value.__module__}:{value.__qualname__}"
        if value.__module__ not in ("__main__", *cloudpickle.list_registry_pickle_by_value()):
            with contextlib.suppress(ImportError, AttributeError, ValueError):
                if pkgutil.resolve_name(name) is value:
                    return pkgutil.resolve_name, (name,)
        if extending.is_jitted(value):
            return functools.partial(numba.jit, locals=value.locals, **value.targetoptions), (value.py_func,)
        return extending.intrinsic, (value.__wrapped__,)


def _overloads_of(function: FunctionType) -> list[tuple[Any, dict[str, Any]]]:
    templates = [t for known, typed in builtin_registry.globals if known is function for t in typed.templates]
    return [
        (template._overload_func, {"jit_options": template._jit_options, "strict": template._strict})
        for template in templates
        if hasattr(template, "_overload_func")
    ]


@contextlib.contextmanager
def _own_modules_by_value(home: str) -> Iterator[None]:
    """Those that a worker cannot be expected to have: lone files that no installer put there, and the kernel's."""
    already = cloudpickle.list_registry_pickle_by_value()
    candidates = [(name, module) for name, module in list(sys.modules.items()) if "." not in name or name == home]
    own = [module for name, module in candidates if name not in already and _is_own(name, module)]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in own:
            with contextlib.suppress(ValueError):  # another thread has done it
                cloudpickle.unregister_pickle_by_value(module)


def _is_own(name: str, module: object) -> bool:
    members = vars(module) if type(module) is ModuleType else {}
    file = Path(members.get("__file__") or "")
    if members.get("__name__") != name or name in sys.stdlib_module_names or "__path__" in members:
        return False
    return file.suffix == ".py" and not _holds_distributions(file.parents[name.count(".")])


@functools.cache
def _holds_distributions(folder: Path) -> bool:
    return any(folder.glob("*.dist-info"))

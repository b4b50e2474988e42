"""Copy a plugin with the current values of all the user's own code and data that it reaches.

cloudpickle does most of the work. It misses what is registered with numba for each function, such as @inline.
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

from gyresweep_solver.contract.array_schemes import ArrayPlugin
from gyresweep_solver.contract.plugins import Plugin
from gyresweep_solver.native.fingerprint import SOURCE_STAMP, fingerprint


def fresh_copy(plugin: Plugin) -> Plugin:
    """Return a copy of the plugin that numba compiles afresh, or the plugin itself if it needs or allows no copy.

    Otherwise numba would keep the helpers and constants that it first compiled in this process.
    """
    if isinstance(plugin, ArrayPlugin):
        return plugin
    try:
        return load(dump(plugin)[0])
    except (pickle.PickleError, TypeError, ValueError, AttributeError):  # it holds something that cannot be pickled
        return plugin


def dump(plugin: Plugin) -> tuple[bytes, list[FunctionType]]:
    """Return the plugin's pickle, and the functions that the pickle holds by value."""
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
    """Rebuild a plugin from the pickle of `dump`, and register its functions with numba again."""
    unpickler = pickle.Unpickler(io.BytesIO(pickled))
    plugin: Plugin = unpickler.load()
    functions = [each for batch in iter(unpickler.load, None) for each in batch]
    for function, filename, overloads in functions:
        function.__code__ = _with_filename(function.__code__, filename)
        function.__globals__[SOURCE_STAMP] = "by value"
        for typer, options in overloads:
            extending.overload(function, **options)(typer)
    stamp = fingerprint([typer for _, _, overloads in functions for typer, _ in overloads])
    for function, _, _ in functions:
        function.__globals__[SOURCE_STAMP] = stamp
    return plugin


def _with_filename(code: CodeType, filename: str) -> CodeType:
    """Restore the file name of `code`, which cloudpickle drops and which an error needs to quote its line."""
    constants = tuple(_with_filename(each, filename) if isinstance(each, CodeType) else each for each in code.co_consts)
    return code.replace(co_filename=filename, co_consts=constants)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler that also copies numba's functions, and lists in `functions` those that it pickles by value."""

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
            return self._reduce_compiled(value)
        reduced = super().reducer_override(value)
        if reduced is not NotImplemented and isinstance(value, FunctionType):
            self.functions.append(value)
        if reduced is not NotImplemented and isinstance(value, type) and len(reduced) > 2:
            # With its tracking number, loading would rewrite the class that a process has already, even the user's.
            make, (*arguments, _, extra), *rest = reduced
            return make, (*arguments, None, extra), *rest
        return reduced

    def _reduce_compiled(self, value: Any) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        """Reduce a numba function to its name if it is installed, or else to its Python function.

        numba's own pickles would bring back the object that a process already has, with its old constants.
        """
        name = f"{value.__module__}:{value.__qualname__}"
        if value.__module__ not in ("__main__", *cloudpickle.list_registry_pickle_by_value()):
            with contextlib.suppress(ImportError, AttributeError, ValueError):
                if pkgutil.resolve_name(name) is value:
                    return pkgutil.resolve_name, (name,)
        if extending.is_jitted(value):
            return functools.partial(numba.jit, locals=value.locals, **value.targetoptions), (value.py_func,)
        return extending.intrinsic, (value.__wrapped__,)


def _overloads_of(function: FunctionType) -> list[tuple[Any, dict[str, Any]]]:
    """Return the typing function and the options of each numba overload of `function`."""
    templates = [t for known, typed in builtin_registry.globals if known is function for t in typed.templates]
    return [
        (template._overload_func, {"jit_options": template._jit_options, "strict": template._strict})
        for template in templates
        if hasattr(template, "_overload_func")
    ]


@contextlib.contextmanager
def _own_modules_by_value(home: str) -> Iterator[None]:
    """Within the block, pickle by value the modules that a worker may lack.

    They are the single files that no installer put in place, including the kernel's module, `home`.
    """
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
    """Return whether a module is a single Python file of the user's, outside any folder of installed packages."""
    members = vars(module) if type(module) is ModuleType else {}
    file = Path(members.get("__file__") or "")
    if members.get("__name__") != name or name in sys.stdlib_module_names or "__path__" in members:
        return False
    return file.suffix == ".py" and not _holds_distributions(file.parents[name.count(".")])


@functools.cache
def _holds_distributions(folder: Path) -> bool:
    return any(folder.glob("*.dist-info"))

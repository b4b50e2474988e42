"""A plugin that is an object in the user's Python session, such as a function from a notebook's cell."""

import hashlib
import inspect
import linecache
from collections.abc import Iterator
from types import FunctionType, ModuleType

from gyresweep_service.errors import shorten
from gyresweep_service.plugins.user_code.plugin_code import PluginCode, show_in_tracebacks
from gyresweep_solver.contract.plugins import Plugin
from gyresweep_solver.loading import pickling
from gyresweep_solver.loading.registry import PluginError
from gyresweep_solver.native.fingerprint import is_followed

_VALUE_CHARACTERS = 2000


class SessionCode(PluginCode):
    """The code of one plugin object, pickled together with the functions and values that it uses."""

    origin = "Python session"
    remedy = (
        "It needs the same Python there, the same data files, and the same version of each package that it uses; "
        "if you have edited one of those, restart both sides"
    )

    def __init__(self, plugin: Plugin) -> None:
        """Pickle the plugin. Raises PluginError if it uses something that cannot be pickled."""
        self._name = plugin.kernel.__name__
        try:
            self._pickled, functions = pickling.dump(plugin)
        except Exception as error:
            raise PluginError(
                f"{self._name} uses something that cannot be copied to a worker ({type(error).__name__}: {error}); "
                "make that inside the function, or put the plugin in a file and give its path"
            ) from error
        self.digest = hashlib.sha256(self._pickled).hexdigest()
        own = [function for function in functions if is_followed(function.__globals__.get("__name__"))]
        self.texts = {f"{self._name}.py": _listing(plugin, own or [inspect.unwrap(plugin.kernel)])}
        self._cells = {name: "".join(linecache.getlines(name)) for name in {f.__code__.co_filename for f in own}}

    def load(self) -> dict[str, Plugin]:
        for filename, text in self._cells.items():
            show_in_tracebacks(filename, text)
        try:
            return {self._name: pickling.load(self._pickled)}
        except Exception as error:
            raise PluginError(f"loading {self._name} raised {type(error).__name__}: {error}") from error


def _listing(plugin: Plugin, functions: list[FunctionType]) -> str:
    """Return the source of the functions and the values that they use, for people to read.

    The rest of their notebook cells is left out, since it may be private.
    """
    sources = list(dict.fromkeys(map(_source, functions)))
    outermost = [source for source in sources if not any(source in other for other in sources if other != source)]
    values = [f"# {parameter!r}" for parameter in plugin.parameters]
    values += dict.fromkeys(line for function in functions for line in _values_used(function))
    return "\n\n".join(["\n".join(values) + "\n", *outermost]).lstrip()


def _source(function: FunctionType) -> str:
    try:
        return inspect.getsource(function.__code__)
    except (OSError, SyntaxError):
        return f"# Python has kept no source of {function.__qualname__}\n"


def _values_used(function: FunctionType) -> Iterator[str]:
    """Yield a line of Python for each module and value that the function takes from outside itself."""
    used = inspect.getclosurevars(function)
    for name, value in {**used.globals, **used.nonlocals}.items():
        if isinstance(value, ModuleType):
            yield f"import {name}" if name == value.__name__ else f"import {value.__name__} as {name}"
        elif not inspect.isroutine(value) and not isinstance(value, type):
            yield f"{name} = {shorten(value, _VALUE_CHARACTERS)}"

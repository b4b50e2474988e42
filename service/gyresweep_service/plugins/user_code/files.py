"""A plugin file, and the modules beside it that it imports. They are read once, and sent as text."""

import ast
import builtins
import contextlib
import hashlib
import importlib.util
import inspect
import json
import sys
import traceback
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import Any

from gyresweep_service.plugins.user_code.plugin_code import PluginCode, show_in_tracebacks
from gyresweep_solver.contract.plugins import Plugin
from gyresweep_solver.loading.hints import hint_for_exception
from gyresweep_solver.loading.registry import PluginError
from gyresweep_solver.native.fingerprint import SOURCE_STAMP

is_loading: ContextVar[bool] = ContextVar("is_loading", default=False)


class FileCode(PluginCode):
    """The code of a plugin file and of the sibling modules that it imports."""

    remedy = (
        "What the file imports, but for the .py files beside it, must be installed there, and any data that it reads "
        "must be the same there; seed the random numbers that it draws as it loads"
    )

    def __init__(self, path: Path) -> None:
        """Read the files. Raises PluginError if one cannot be read or is not valid Python."""
        if path.suffix != ".py":
            raise PluginError(f"{path} is not a Python file; give the path of a FILE.py that defines plugins")
        self.path, self.origin = path, path.name
        self._folder = path.absolute().parent
        self.texts: dict[str, str] = {}
        self._read(path)
        self.digest = hashlib.sha256(json.dumps(list(self.texts.values())).encode()).hexdigest()

    def load(self) -> dict[str, Plugin]:
        token = is_loading.set(True)
        try:
            with contextlib.redirect_stdout(sys.stderr):  # a stray print must not spoil a command's JSON
                module = self._execute(self.origin, {})
        except (Exception, SystemExit) as error:
            raise PluginError(
                f"loading {self.path} raised {self._describe_error(error)}{hint_for_exception(error)}"
            ) from error
        finally:
            is_loading.reset(token)
        members = vars(module).items()
        return {name: value for name, value in members if isinstance(value, Plugin) and not _is_imported(value, module)}

    def _read(self, path: Path) -> None:
        """Read one file, and then each sibling module that it imports."""
        try:
            self.texts[path.name] = text = importlib.util.decode_source(path.read_bytes())
            tree = ast.parse(text, path.name)
        except OSError as error:
            raise PluginError(f"cannot read the plugin file {path}: {error.strerror}") from None
        except (SyntaxError, ValueError) as error:
            raise PluginError(f"{path} is not valid Python: {error}") from None
        for name in _imports_in(tree):
            sibling = path.with_name(f"{name}.py")
            if name not in sys.stdlib_module_names and sibling.name not in self.texts and sibling.is_file():
                self._read(sibling)

    def _execute(self, file: str, modules: dict[str, ModuleType]) -> ModuleType:
        """Run the text of one file as a new module. `modules` holds the sibling modules that have been started.

        Python's own import would keep the first version of each module, and would need the file on disk.
        """

        def import_sibling(
            name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
        ) -> Any:
            if not level and (sibling := f"{name}.py") in self.texts and sibling != self.origin:
                return modules.get(sibling) or self._execute(sibling, modules)
            return builtins.__import__(name, globals, locals, fromlist, level)

        filename = str(self._folder / file)
        module = modules[file] = ModuleType(f"_given_{self.digest[:16]}_{list(self.texts).index(file)}")
        own_builtins = vars(builtins) | {"__import__": import_sibling}
        vars(module).update({"__file__": filename, "__builtins__": own_builtins, SOURCE_STAMP: self.digest})
        sys.modules[module.__name__] = module  # where dataclasses and inspect look for it
        show_in_tracebacks(filename, self.texts[file])
        exec(compile(self.texts[file], filename, "exec", dont_inherit=True), vars(module))
        return module

    def _describe_error(self, error: BaseException) -> str:
        """Describe an error, with the last line of the user's files that led to it."""
        own = {str(self._folder / file) for file in self.texts}
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in own]
        description = f"{type(error).__name__}: {error}"
        if frames:
            last = frames[-1]
            description += f" ({Path(last.filename).name}, line {last.lineno}: {last.line})"
        return description


def _imports_in(tree: ast.AST) -> Iterator[str]:
    """Yield the name of each module that the code imports, except by a relative import."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module


def _is_imported(plugin: Plugin, into: ModuleType) -> bool:
    """Return whether the module `into` only imported the plugin from the module that defines it."""
    defining = sys.modules.get(inspect.unwrap(plugin.kernel).__module__, into)
    return defining is not into and any(value is plugin for value in vars(defining).values())

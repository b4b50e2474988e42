"""A plugin file, with the modules beside it that it imports. They are read once, and travel as text."""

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

from gyresweep_service.plugins.user_code.parcel import Parcel, show_in_tracebacks
from gyresweep_solver.contract.plugins import Plugin
from gyresweep_solver.loading.hints import on_exception
from gyresweep_solver.loading.registry import PluginError
from gyresweep_solver.native.fingerprint import SOURCE_STAMP

is_loading: ContextVar[bool] = ContextVar("is_loading", default=False)


class FileParcel(Parcel):
    remedy = (
        "What the file imports, but for the .py files beside it, must be installed there, and any data that it reads "
        "must be the same there; seed the random numbers that it draws as it loads"
    )

    def __init__(self, path: Path) -> None:
        """Raises PluginError."""
        if path.suffix != ".py":
            raise PluginError(f"{path} is not a Python file; give the path of a FILE.py that defines plugins")
        self.path, self.origin = path, path.name
        self._folder = path.absolute().parent
        self.texts: dict[str, str] = {}
        self._read(path)
        self.digest = hashlib.sha256(json.dumps(list(self.texts.values())).encode()).hexdigest()

    def open(self) -> dict[str, Plugin]:
        token = is_loading.set(True)
        try:
            with contextlib.redirect_stdout(sys.stderr):  # a stray print must not spoil a command's JSON
                module = self._run(self.origin, {})
        except (Exception, SystemExit) as error:
            raise PluginError(f"loading {self.path} raised {self._describe(error)}{on_exception(error)}") from error
        finally:
            is_loading.reset(token)
        members = vars(module).items()
        return {name: value for name, value in members if isinstance(value, Plugin) and not _is_imported(value, module)}

    def _read(self, path: Path) -> None:
        try:
            self.texts[path.name] = text = importlib.util.decode_source(path.read_bytes())
            tree = ast.parse(text, path.name)
        except OSError as error:
            raise PluginError(f"cannot read the plugin file {path}: {error.strerror}") from None
        except (SyntaxError, ValueError) as error:
            raise PluginError(f"{path} is not valid Python: {error}") from None
        for name in _imports_in(tree):
            beside = path.with_name(f"{name}.py")
            if name not in sys.stdlib_module_names and beside.name not in self.texts and beside.is_file():
                self._read(beside)

    def _run(self, file: str, modules: dict[str, ModuleType]) -> ModuleType:
        """Python's own import would keep the first version of each module, and needs its file."""

        def import_beside(
            name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
        ) -> Any:
            if not level and (beside := f"{name}.py") in self.texts and beside != self.origin:
                return modules.get(beside) or self._run(beside, modules)
            return builtins.__import__(name, globals, locals, fromlist, level)

        filename = str(self._folder / file)
        module = modules[file] = ModuleType(f"_given_{self.digest[:16]}_{list(self.texts).index(file)}")
        own_builtins = vars(builtins) | {"__import__": import_beside}
        vars(module).update({"__file__": filename, "__builtins__": own_builtins, SOURCE_STAMP: self.digest})
        sys.modules[module.__name__] = module  # where dataclasses and inspect look for it
        show_in_tracebacks(filename, self.texts[file])
        exec(compile(self.texts[file], filename, "exec", dont_inherit=True), vars(module))
        return module

    def _describe(self, error: BaseException) -> str:
        own = {str(self._folder / file) for file in self.texts}
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in own]
        place = "".join(f" ({Path(at.filename).name}, line {at.lineno}: {at.line})" for at in frames[-1:])
        return f"{type(error).__name__}: {error}{place}"


def _imports_in(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module


def _is_imported(plugin: Plugin, into: ModuleType) -> bool:
    home = sys.modules.get(inspect.unwrap(plugin.kernel).__module__, into)
    return home is not into and any(value is plugin for value in vars(home).values())

"""What the author of a plugin probably meant: the nearest name, and how a stencil is called."""

import difflib
import inspect
import re
import traceback
from collections.abc import Iterable
from types import ModuleType, SimpleNamespace
from typing import Any

from gyresweep_solver import array_stencils, stencils
from gyresweep_solver.contract.whole_arrays import ArrayGrid, ArrayState

_MODULES = {module.__name__: module for module in (stencils, array_stencils)}
_FOR_ARRAYS = "an array scheme takes its stencils from gyresweep_solver.array_stencils"


def signature(module: ModuleType, name: str) -> str:
    taken = inspect.signature(getattr(module, name)).parameters.values()
    return f"{name}({', '.join(p.name if p.default is p.empty else f'{p.name}={p.default}' for p in taken)})"


def nearest(name: str, choices: Iterable[str]) -> str | None:
    return next(iter(difflib.get_close_matches(name, list(choices), n=1)), None)


def on_member(name: str, members: Iterable[str]) -> str:
    members = [member for member in members if not member.startswith("_")]
    close = nearest(name, members)
    return f"did you mean {close}?" if close else f"it has {', '.join(members) or 'no members'}"


def on_stencil(module: ModuleType, name: str) -> str:
    close = nearest(name, module.__all__)
    return f"did you mean {signature(module, close)}?" if close else "docs/plugin-reference.md lists the stencils"


def on_exception(error: BaseException) -> str:
    """For one that plain Python raised in a plugin: a hint to put after its line, or nothing."""
    hint = _on_attribute(error.obj, error.name or "") if isinstance(error, AttributeError) else None
    if missing := re.match(r"cannot import name '(\w+)' from '([\w.]+)'", str(error)):
        hint = on_stencil(_MODULES[missing[2]], missing[1]) if missing[2] in _MODULES else None
    return f"; {hint}" if (hint := hint or _on_call(error)) else ""


def _on_attribute(owner: Any, name: str) -> str | None:
    if owner is stencils or owner is array_stencils:
        return on_stencil(owner, name)
    if isinstance(owner, ArrayState) and name == "h_corner":
        return "use array_stencils.mean_at_corner(state.h, grid)"
    return on_member(name, dir(owner)) if isinstance(owner, ArrayState | ArrayGrid | SimpleNamespace) else None


def _on_call(error: BaseException) -> str | None:
    """Of a stencil for points on whole arrays, or of one for arrays with the wrong arguments."""
    called = re.match(r"(\w+)\(\) (?:missing|takes|got)", str(error)) if isinstance(error, TypeError) else None
    files = [frame.filename for frame in traceback.extract_tb(error.__traceback__)]
    if called and called[1] in array_stencils.__all__:
        return f"{_FOR_ARRAYS}, as {signature(array_stencils, called[1])}"
    return _FOR_ARRAYS if stencils.__file__ in files and array_stencils.__file__ not in files else None

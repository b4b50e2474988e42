"""Hints for the author of a plugin that failed: the nearest valid name, or how to call a stencil."""

import difflib
import inspect
import re
import traceback
from collections.abc import Iterable
from types import ModuleType, SimpleNamespace
from typing import Any

from gyresweep_solver import array_stencils, stencils
from gyresweep_solver.contract.whole_arrays import ArrayGrid, ArrayInputs, ArrayState

_MODULES = {module.__name__: module for module in (stencils, array_stencils)}
_FOR_ARRAYS = "an array scheme takes its stencils from gyresweep_solver.array_stencils"

# Hints for members that only another kind of plugin has in its state.
_FOR_A_FLUX = {
    **{name: f"an interface flux sees two layers: use state.{name}_above or state.{name}_below" for name in "uvh"},
    "h_corner": "take mean_at_corner of state.h_above or state.h_below",
    "eta": "the height of the interface is state.z",
    "layer": "state.interface is its number, and that of the layer above it",
}
_FOR_A_SCHEME = dict.fromkeys(
    ("z", "interface", *(f"{name}_{side}" for name in "uvh" for side in ("above", "below"))),
    "only an interface flux has that; a friction scheme that needs other layers is an @array_scheme(stacked=True)",
)


def signature(module: ModuleType, name: str) -> str:
    """Return a function's name and arguments, without annotations."""
    taken = inspect.signature(getattr(module, name)).parameters.values()
    return f"{name}({', '.join(p.name if p.default is p.empty else f'{p.name}={p.default}' for p in taken)})"


def nearest(name: str, choices: Iterable[str]) -> str | None:
    """Return the choice that is spelt most like `name`, if one is close."""
    return next(iter(difflib.get_close_matches(name, list(choices), n=1)), None)


def for_member(name: str, members: Iterable[str]) -> str:
    """Suggest the member that is spelt most like `name`, or else list the members."""
    members = [member for member in members if not member.startswith("_")]
    close = nearest(name, members)
    return f"did you mean {close}?" if close else f"it has {', '.join(members) or 'no members'}"


def for_state_member(name: str, members: Iterable[str]) -> str:
    """Suggest what to use in place of a member that a plugin's state lacks."""
    members = list(members)
    return (_FOR_A_FLUX if "z" in members else _FOR_A_SCHEME).get(name) or for_member(name, members)


def for_stencil(module: ModuleType, name: str) -> str:
    """Suggest the stencil that is spelt most like `name`, or else point to the list of stencils."""
    close = nearest(name, module.__all__)
    return f"did you mean {signature(module, close)}?" if close else "docs/plugin-reference.md lists the stencils"


def hint_for_exception(error: BaseException) -> str:
    """Return a hint, if there is one, to append to the message of an exception that a plugin raised in plain Python."""
    hint = _for_attribute(error.obj, error.name or "") if isinstance(error, AttributeError) else None
    if missing := re.match(r"cannot import name '(\w+)' from '([\w.]+)'", str(error)):
        hint = for_stencil(_MODULES[missing[2]], missing[1]) if missing[2] in _MODULES else None
    return f"; {hint}" if (hint := hint or _for_call(error)) else ""


def _for_attribute(owner: Any, name: str) -> str | None:
    """Return a hint for a missing attribute of a stencil module, or of an argument of an array scheme."""
    if owner is stencils or owner is array_stencils:
        return for_stencil(owner, name)
    if isinstance(owner, ArrayState) and name == "h_corner":
        return "use array_stencils.mean_at_corner(state.h, grid)"
    if isinstance(owner, ArrayInputs):
        return for_state_member(name, dir(owner))
    return for_member(name, dir(owner)) if isinstance(owner, ArrayGrid | SimpleNamespace) else None


def _for_call(error: BaseException) -> str | None:
    """Return a hint if an array scheme called a compiled stencil, or an array stencil with wrong arguments."""
    called = re.match(r"(\w+)\(\) (?:missing|takes|got)", str(error)) if isinstance(error, TypeError) else None
    files = [frame.filename for frame in traceback.extract_tb(error.__traceback__)]
    if called and called[1] in array_stencils.__all__:
        return f"{_FOR_ARRAYS}, as {signature(array_stencils, called[1])}"
    return _FOR_ARRAYS if stencils.__file__ in files and array_stencils.__file__ not in files else None

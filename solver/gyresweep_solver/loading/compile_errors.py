"""Reduce numba's long, nested errors to the innermost message, the plugin's line, and a likely remedy."""

import dis
import linecache
import re
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from gyresweep_solver import array_stencils, stencils
from gyresweep_solver.contract.kinds import KINDS
from gyresweep_solver.contract.plugins import GridScheme, Plugin
from gyresweep_solver.loading import hints

_LIBRARIES = re.compile(r"[/\\](gyresweep_solver|numba)[/\\]")
_LOCATION = re.compile(r'File "([^"]+)", line (\d+):|During: .* at (.+) \((\d+)\)')
_NO_MATCH = re.compile(r"No implementation of function .* found for signature: >>> ")
_UNBOUND = re.compile(r"Cannot bind .* due to \"(?:TypeError: )?(.*?)\"", re.DOTALL)
_UNKNOWN = re.compile(r"Unknown attribute '(\w+)' of type (?:Interface)?(State|Grid|Force|Flux|params|work)\((.*)\)")
_REMEDIES = {
    r"Cannot determine Numba type of <class 'function'>": "decorate a helper function with @inline",
    r"[gs]etitem\(Array\(|of type Array\(|cannot call \w+\(.*Array\(": (
        "an array parameter is flat: read it as params.NAME[k], for k in range(len(params.NAME))"
    ),
    r"[gs]etitem\(Field": "index a field with a point from points(grid)",
    r"getitem\(float|attribute '(centre|corner|u|v)' of type float": (
        "that is a number, as are state.time and state.dt; only a parameter declared field=True is a field"
    ),
    r"Staggered": "a field parameter is read as params.NAME.centre[p], or .corner, .u or .v",
    r"cannot call \w+\(.*\bField\b": "a field is read at a point, as in state.f[p]",
    r"of type Point": "a point has the neighbours east, west, north and south",
    r"add\(float\d+, (none|\w*Tuple)|failed to unpack": "a drag law returns one number, or with tensor=True four",
}
_ONLY_FOR_ARRAYS = {
    "rng": "a compiled kernel draws from np.random, which is seeded for it",
    "memory": "a compiled kernel reads work.NAME, and sets work.NAME_tendency",
    "maps": "a compiled kernel sets work.NAME",
}


def explain(error: Exception, plugin: Plugin) -> str:
    """Return one line that says why the plugin did not compile, where, and what to change."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    levels = re.split(r"Failed in nopython mode pipeline[^\n]*\n", text)
    message = " ".join(re.split(r"\n\s*(?:There are \d+ candidate|During:|File \")", levels[-1])[0].split())
    missing = re.search(r"has no attribute '(\w+)'|name '(\w+)' is not defined", message)
    location = _quote_location(levels[-1])
    if missing and not location:
        location = _first_use(missing[1] or missing[2], plugin.kernel, set())
    if mistyped := _unknown_name(message, plugin) or _wrong_stencil_call(text):
        return mistyped[0] + location + f"; {mistyped[1]}"
    message = _NO_MATCH.sub("cannot call ", message)
    if not message.startswith("Unknown attribute"):
        message = re.sub(
            r"\b(Field|Grid|State|InterfaceState|Force|Flux|Staggered|params|work)\([^()]*\)", r"\1", message
        )
    if unbound := _UNBOUND.search(levels[-1]):
        message += f": {unbound[1]}"
    remedy = next((f"; {words}" for pattern, words in _REMEDIES.items() if re.search(pattern, message)), "")
    return message[:400] + location + remedy


def _unknown_name(message: str, plugin: Plugin) -> tuple[str, str] | None:
    """Return the fault and its remedy, if numba's message is about a name that does not exist."""
    if found := re.search(rf"module '{stencils.__name__}' has no attribute '(\w+)'", message):
        return f"there is no stencil {found[1]}", hints.for_stencil(stencils, found[1])
    if (found := re.search(r"name '(\w+)' is not defined", message)) and hints.nearest(found[1], stencils.__all__):
        return f"{found[1]} is not defined", f"from {stencils.__name__}, {hints.for_stencil(stencils, found[1])}"
    if (found := re.search(r"name '(force|flux)' is not defined", message)) and isinstance(plugin, GridScheme):
        result = "flux" if plugin.kind == "interface_flux" else "force"
        kernel = f"the kernel of {KINDS[plugin.kind].with_article} takes (state, grid, params, work, {result})"
        return f"{found[1]} is not defined", f"{kernel}, and adds to {result}.u and {result}.v"
    if f"'{array_stencils.__name__}'" in message:
        return "array_stencils are for array schemes", f"a compiled kernel uses {stencils.__name__}"
    found = _UNKNOWN.search(message)
    if not found:
        return None
    name, bundle, members = found[1], found[2].lower(), found[3].split(", ")
    hint = hints.for_member(name, members)
    if bundle == "state":
        hint = _ONLY_FOR_ARRAYS.get(name) or hints.for_state_member(name, members)
    elif bundle == "params" and any(array.name == name for array in plugin.arrays):
        hint = "a kernel cannot read named arrays, so pack them with Derived(NAME, compute, array=True)"
    elif bundle == "work" and name.endswith("_tendency") and name.removesuffix("_tendency") in members:
        hint = f"only a memory has a tendency: move {name.removesuffix('_tendency')!r} from work= to memory="
    elif bundle == "work":
        hint = f"list every scratch field in work=, and every memory in memory=; {hint}"
    return f"{bundle} has no member {name!r}", hint


def _wrong_stencil_call(text: str) -> tuple[str, str] | None:
    """Return the fault and its remedy for the outermost stencil that was called with wrong arguments, if any."""
    names = (name for name in re.findall(r"Function\(<function (\w+) at", text) if name in stencils.__all__)
    name = next(names, None)
    if name is None:
        return None
    unbound = _UNBOUND.search(text)
    given = re.search(rf">>> {name}\((.*)\)", text)
    kinds = re.sub(r"Literal\[(\w+)\]\([^()]*\)", r"\1", given[1] if given else "")
    fault = f": {unbound[1]}" if unbound else f" with ({re.sub(r'[(][^()]*[)]', '', kinds)})"
    advice = ", with whole fields such as state.u" if "float" in kinds else ""
    return f"cannot call {name}{fault}", f"call it as {hints.signature(stencils, name)}{advice}"


def _quote_location(text: str) -> str:
    """Quote the first line of the user's own code that numba's message points to."""
    for match in _LOCATION.finditer(text):
        path, line = match[1] or match[3], int(match[2] or match[4])
        if not _LIBRARIES.search(path) and (quoted := _quote(path, line)):
            return quoted
    return ""


def _first_use(name: str, function: Any, seen: set[Any]) -> str:
    """Quote the first line that uses `name` in `function` or its helpers, since numba's message has no line."""
    if not isinstance(function, FunctionType) or function in seen or _LIBRARIES.search(function.__code__.co_filename):
        return ""
    seen.add(function)
    code = function.__code__
    for instruction in dis.get_instructions(code):
        if instruction.argval == name and instruction.positions:
            return _quote(code.co_filename, instruction.positions.lineno or 0)
    used = [function.__globals__.get(each) for each in code.co_names]
    used += [vars(module).get(each) for module in used if isinstance(module, ModuleType) for each in code.co_names]
    return next(filter(None, (_first_use(name, helper, seen) for helper in used)), "")


def _quote(path: str, line: int) -> str:
    source = linecache.getline(path, line).strip()
    return f" ({Path(path).name}, line {line}: {source})" if source else ""

"""Boil pages of nested numba errors down to the innermost complaint, the plugin's line, and a likely remedy."""

import linecache
import re
from pathlib import Path

_LIBRARIES = re.compile(r"[/\\](gyresweep_solver|numba)[/\\]")
_PLACE = re.compile(r'File "([^"]+)", line (\d+):|During: .* at (.+) \((\d+)\)')
_NO_MATCH = re.compile(r"No implementation of function .* found for signature: >>> ")
_UNBOUND = re.compile(r"Cannot bind .* due to \"(?:TypeError: )?(.*?)\"", re.DOTALL)
_REMEDIES = {
    r"Cannot determine Numba type of <class 'function'>": "decorate a helper function with @inline",
    r"[gs]etitem\(Field": "index a field with a point from points(grid)",
    r"getitem\(float|attribute '(centre|corner|u|v)' of type float": "only a parameter declared field=True is a field",
    r"Staggered": "a field parameter is read as params.NAME.centre[p], or .corner, .u or .v",
    r"of type work\(": "list every scratch field in work=",
    r"add\(float\d+, (none|\w*Tuple)|failed to unpack": "a drag law returns one number, or with tensor=True four",
}


def explain(error: Exception) -> str:
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    innermost = re.split(r"Failed in nopython mode pipeline[^\n]*\n", text)[-1]
    complaint = " ".join(re.split(r"\n\s*(?:There are \d+ candidate|During:|File \")", innermost)[0].split())
    complaint = _NO_MATCH.sub("cannot call ", complaint)
    if not complaint.startswith("Unknown attribute"):
        complaint = re.sub(r"\b(Field|Grid|State|Force|Staggered|params|work)\([^()]*\)", r"\1", complaint)
    if unbound := _UNBOUND.search(innermost):
        complaint += f": {unbound[1]}"
    remedy = next((f"; {words}" for pattern, words in _REMEDIES.items() if re.search(pattern, complaint)), "")
    return complaint[:400] + _place(innermost) + remedy


def _place(text: str) -> str:
    for match in _PLACE.finditer(text):
        path, line = match[1] or match[3], int(match[2] or match[4])
        if not _LIBRARIES.search(path) and (source := linecache.getline(path, line).strip()):
            return f" ({Path(path).name}, line {line}: {source})"
    return ""

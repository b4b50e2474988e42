"""The forms in which Python code may hand over a spec."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gyresweep_service.inputs.locators import LocalLocator
from gyresweep_service.limits import Limits
from gyresweep_service.spec.reading import read_file

SpecSource = str | os.PathLike[str] | Mapping[str, Any]


def load_source(spec: SpecSource, limits: Limits) -> bytes | Mapping[str, Any]:
    """Return a spec as a mapping or as bytes.

    A text with a line end or an opening brace is the spec itself. Any other text is a path.
    """
    if isinstance(spec, Mapping):
        return spec
    return str(spec).encode() if _is_text(spec) else read_file(Path(spec).expanduser(), limits)


def locator_of(spec: SpecSource) -> LocalLocator:
    """Return the locator of a spec's input files, which looks in the spec's own folder, or else the working folder."""
    return LocalLocator(Path() if isinstance(spec, Mapping) or _is_text(spec) else Path(spec).expanduser().parent)


def _is_text(spec: SpecSource) -> bool:
    return isinstance(spec, str) and ("\n" in spec or spec.lstrip().startswith("{"))

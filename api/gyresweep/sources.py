"""The forms in which Python code may hand over a spec."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gyresweep_service.limits import Limits
from gyresweep_service.spec.reading import read_file

SpecSource = str | os.PathLike[str] | Mapping[str, Any]


def load_source(spec: SpecSource, limits: Limits) -> bytes | Mapping[str, Any]:
    """A mapping as it is, text with a line end or an opening brace as the spec itself, and anything else as a path."""
    if isinstance(spec, Mapping):
        return spec
    if isinstance(spec, str) and ("\n" in spec or spec.lstrip().startswith("{")):
        return spec.encode()
    return read_file(Path(spec).expanduser(), limits)

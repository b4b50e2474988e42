"""One variable of a file, whatever its format: its axes, its attributes, and a way to read a window of it."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gyresweep_service.errors import shorten, suggest
from gyresweep_solver.basin.description import Array

_ROLE_OF_NAME = {
    "x": r"x|x[ctugqh]|x_\w+|nx|xi\w*|east\w*|lon(g|gitudes?|s)?(_\w+)?|\w+_lon|projection_x\w*",
    "y": r"y|y[ctvgqh]|y_\w+|ny|eta_\w+|north\w*|lat(itudes?|s)?(_\w+)?|\w+_lat|projection_y\w*",
    "z": r"z|z_\w+|height\w*|depth\w*|lev(el)?",
}


@dataclass
class Axis:
    """`values` is None if the file gives no positions along it."""

    size: int
    name: str = ""
    values: Array | None = None
    attributes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def units(self) -> str:
        return str(self.attributes.get("units", "")).strip()

    @property
    def role(self) -> str | None:
        """x, y or z, if the file tells."""
        if (marked := str(self.attributes.get("axis", "")).lower()) in _ROLE_OF_NAME:
            return marked
        if compass := re.fullmatch(r"degrees?[ _]?(e|n)(ast|orth)?", self.units.lower()):
            return "x" if compass[1] == "e" else "y"
        for name in (str(self.attributes.get("standard_name", "")), self.name):
            for role, pattern in _ROLE_OF_NAME.items():
                if re.fullmatch(pattern, name.lower()):
                    return role
        return None

    @property
    def is_named_as_angle(self) -> bool:
        names = f"{self.name} {self.attributes.get('standard_name', '')} {self.attributes.get('long_name', '')}"
        return bool(re.search(r"(?<![a-z])(lon|lat)(s|g|gitudes?|itudes?)?(?![a-z])", names.lower()))


@dataclass
class Source:
    """`read` takes a slice for each axis, and gives floats with NaN where a value is missing."""

    axes: list[Axis]
    read: Callable[[tuple[slice, ...]], Array]
    attributes: Mapping[str, Any] = field(default_factory=dict)


def source_of_array(values: Any, axes: list[Axis] | None = None, **attributes: Any) -> Source:
    axes = axes or [Axis(size) for size in values.shape]
    return Source(axes, lambda window: np.array(values[window], dtype=np.float64), attributes)


def choose_variable(wanted: str | None, candidates: Iterable[str], every: Iterable[str] = ()) -> str:
    """The variable that the spec names, in any letter case; or the only candidate, if it names none."""
    candidates = list(candidates)
    if not candidates:
        raise ValueError("it holds no field of numbers")
    if wanted is None:
        if len(candidates) > 1:
            raise ValueError(f"it holds several fields, so add variable: and {suggest('', candidates[:30])}")
        return candidates[0]
    names = list(every) or candidates
    alike = [name for name in names if name.lower() == wanted.lower()]
    if wanted not in names and len(alike) != 1:
        raise ValueError(f"it has no variable {shorten(wanted)}; {suggest(wanted, candidates[:30])}")
    return wanted if wanted in names else alike[0]

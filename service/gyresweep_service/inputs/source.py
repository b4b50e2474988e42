"""One variable of a file, whatever its format: its axes, its attributes, and a way to read a window of it."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gyresweep_service.errors import Problem, shorten, suggest
from gyresweep_service.inputs.problems import file_warning
from gyresweep_service.inputs.time_series.timeline import Timeline
from gyresweep_solver.basin.description import Array

_ROLE_OF_NAME = {
    "x": r"x|x[ctugqh]|x_\w+|nx|xi\w*|east\w*|lon(g|gitudes?|s)?(_\w+)?|\w+_lon|projection_x\w*|rlon|grid_longitude",
    "y": r"y|y[ctvgqh]|y_\w+|ny|eta_\w+|north\w*|lat(itudes?|s)?(_\w+)?|\w+_lat|projection_y\w*|rlat|grid_latitude",
    "z": r"z|z_\w+|height\w*|depth\w*|lev(el)?",
}
_NO_UNIT = ("-", "--", "none", "n/a", "na", "nan", "unknown")


def stated_units(attributes: Mapping[str, Any]) -> str:
    """Empty if there are none, or only a dash or a word that says so."""
    units = str(attributes.get("units", "")).strip()
    return "" if units.lower() in _NO_UNIT else units


@dataclass
class Axis:
    """`values` is None if the file gives no positions along it."""

    size: int
    name: str = ""
    values: Array | None = None
    attributes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def units(self) -> str:
        return stated_units(self.attributes)

    @property
    def compass_role(self) -> str | None:
        """x for degrees east and y for degrees north, however they are spelt."""
        compass = re.fullmatch(r"degrees?[ _]?(e|n)(ast|orth)?", self.units.lower())
        return {"e": "x", "n": "y"}[compass[1]] if compass else None

    @property
    def role(self) -> str | None:
        """x, y or z, if the file tells."""
        if (marked := str(self.attributes.get("axis", "")).lower()) in _ROLE_OF_NAME:
            return marked
        if compass := self.compass_role:
            return compass
        for name in (str(self.attributes.get("standard_name", "")), self.name):
            for role, pattern in _ROLE_OF_NAME.items():
                if re.fullmatch(pattern, name.lower()):
                    return role
        return None

    @property
    def is_in_degrees(self) -> bool:
        return self.units.lower().startswith(("deg", "\u00b0")) or (not self.units and self.is_named_as_angle)

    @property
    def is_rotated(self) -> bool:
        """Whether its degrees are counted from another pole than the Earth's."""
        is_named = re.search(r"\b(rlon|rlat|grid_longitude|grid_latitude)\b", self._names)
        return bool(is_named or ("rotated" in self._names and self.is_in_degrees))

    @property
    def _names(self) -> str:
        return f"{self.name} {self.attributes.get('standard_name', '')} {self.attributes.get('long_name', '')}".lower()

    @property
    def is_named_as_angle(self) -> bool:
        return bool(re.search(r"(?<![a-z])(lon|lat)(s|g|gitudes?|itudes?)?(?![a-z])", self._names))


@dataclass
class Records:
    """The time dimension of a source. `at` is the record that it reads, or several if it has no other dimension."""

    timeline: Callable[[], Timeline]
    at: int | slice = 0


@dataclass
class Source:
    """`read` takes a slice for each axis, and gives floats with NaN where a value is missing.

    `lon_lat` and `x_y` place each value, on a curvilinear grid or as scattered points. `crs` holds the attributes
    of a CF grid mapping. `skew` is (a, b, c, d, e, f) of a turned raster: x = a i + b j + c, and y = d i + e j + f.
    `mask` names a variable beside it that seems to mark the land.
    `warnings` tell what had to be assumed, as sentences about "it"; reading may add to them.
    """

    axes: list[Axis]
    read: Callable[[tuple[slice, ...]], Array]
    attributes: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""
    lon_lat: "tuple[Source, Source] | None" = None
    x_y: "tuple[Source, Source] | None" = None
    crs: Mapping[str, Any] | None = None
    skew: tuple[float, ...] | None = None
    mask: str | None = None
    warnings: list[Problem] = field(default_factory=list)
    records: Records | None = None

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(file_warning(code, message))

    def says(self, *keys: str) -> str:
        """The text of these attributes, in lower case."""
        return " ".join(str(self.attributes[key]) for key in keys if key in self.attributes).strip().lower()

    def plane(self, rows: slice, columns: slice) -> Array:
        """A window with two dimensions. A source with one axis is a single column."""
        return self.read((rows, columns)[: len(self.axes)]).reshape(rows.stop - rows.start, -1)

    @property
    def shape(self) -> tuple[int, int]:
        return self.axes[0].size, self.axes[1].size if len(self.axes) > 1 else 1


def source_of_array(values: Any, axes: list[Axis] | None = None, name: str = "", **attributes: Any) -> Source:
    axes = axes or [Axis(size) for size in values.shape]
    return Source(axes, lambda window: np.array(values[window], dtype=np.float64), attributes, name)


def choose_variable(wanted: str | None, candidates: Iterable[str], every: Iterable[str] = ()) -> str:
    """The variable that the spec names, in any letter case; or the only candidate, if it names none."""
    candidates, every = list(candidates), list(every)
    if not candidates and wanted not in every:
        raise ValueError("it holds no field of numbers")
    if wanted is None:
        if len(candidates) > 1:
            raise ValueError(f"it holds several fields, so add variable: and {suggest('', candidates[:30])}")
        return candidates[0]
    names = every or candidates
    alike = [name for name in names if name.lower() == wanted.lower()]
    if wanted not in names and len(alike) != 1:
        raise ValueError(f"it has no variable {shorten(wanted)}; {suggest(wanted, candidates[:30])}")
    return wanted if wanted in names else alike[0]

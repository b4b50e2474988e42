"""One variable of a file, whatever its format: its axes, its attributes, and a way to read a window of it."""

import contextlib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gyresweep_service.errors import shorten, suggest
from gyresweep_service.inputs.problems import Remarks
from gyresweep_service.inputs.time_series.timeline import Timeline
from gyresweep_solver.arrays import Array

_ROLE_OF_NAME = {
    "x": r"x|x[ctugqh]|x_\w+|nx|xi\w*|east\w*|lon(g|gitudes?|s)?(_\w+)?|\w+_lon|projection_x\w*|rlon|grid_longitude",
    "y": r"y|y[ctvgqh]|y_\w+|ny|eta_\w+|north\w*|lat(itudes?|s)?(_\w+)?|\w+_lat|projection_y\w*|rlat|grid_latitude",
    "z": r"z|z_\w+|height\w*|depth\w*|lev(el)?",
}
_NO_UNIT = ("-", "--", "none", "n/a", "na", "nan", "unknown")


def stated_units(attributes: Mapping[str, Any]) -> str:
    """Return the `units` attribute; or an empty text if it is absent, or only a dash or a word such as "none"."""
    units = str(attributes.get("units", "")).strip()
    return "" if units.lower() in _NO_UNIT else units


def is_degrees(unit: str) -> bool:
    return unit.lower().startswith(("deg", "\u00b0"))


@dataclass
class FileAxis:
    """A dimension of a file's variable, with its coordinate. `values` is None if the file gives no coordinate."""

    size: int
    name: str = ""
    values: Array | None = None
    attributes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def units(self) -> str:
        return stated_units(self.attributes)

    @property
    def compass_role(self) -> str | None:
        """The direction that the unit implies: "x" for degrees east, "y" for degrees north, otherwise None."""
        compass = re.fullmatch(r"degrees?[ _]?(e|n)(ast|orth)?", self.units.lower())
        return {"e": "x", "n": "y"}[compass[1]] if compass else None

    @property
    def role(self) -> str | None:
        """The direction of the axis, "x", "y" or "z", from its attributes or its name; None if they do not tell."""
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
        return is_degrees(self.units) or (not self.units and self.is_named_as_angle)

    @property
    def is_rotated(self) -> bool:
        """Whether the axis is a longitude or latitude about a rotated pole."""
        is_named = re.search(r"\b(rlon|rlat|grid_longitude|grid_latitude)\b", self._names)
        return bool(is_named or ("rotated" in self._names and self.is_in_degrees))

    @property
    def _names(self) -> str:
        return f"{self.name} {self.attributes.get('standard_name', '')} {self.attributes.get('long_name', '')}".lower()

    @property
    def is_named_as_angle(self) -> bool:
        """Whether the axis has "lon" or "lat" among its names."""
        return bool(re.search(r"(?<![a-z])(lon|lat)(s|g|gitudes?|itudes?)?(?![a-z])", self._names))


@dataclass
class TimeDimension:
    """The time dimension of a source, and the record that the source reads next.

    `current` may be a slice of records if the source has no other dimension.
    """

    timeline: Callable[[], Timeline]
    current: int | slice = 0


@dataclass
class Source(Remarks):
    """One variable of an open file, in a form that is the same for every format.

    `read` takes a slice for each axis, and returns floats with NaN where a value is missing. Reading may add warnings.
    """

    axes: list[FileAxis]
    read: Callable[[tuple[slice, ...]], Array]
    attributes: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""
    file_attributes: Mapping[str, Any] = field(default_factory=dict)
    lon_lat: "tuple[Source, Source] | None" = None  # each value's position, on a curvilinear grid or as points
    x_y: "tuple[Source, Source] | None" = None  # likewise
    crs: Mapping[str, Any] | None = None  # the attributes of a CF grid mapping
    affine: tuple[float, ...] | None = None  # a to f of a rotated raster: x = a i + b j + c, and y = d i + e j + f
    records: TimeDimension | None = None
    # If `select` takes a mean, this moves the source and its siblings to each record in turn, and yields its weight.
    averaged: Callable[[], Iterator[float]] | None = None
    # These open the other numeric variables along the same dimensions, by name.
    siblings: "Mapping[str, Callable[[], Source]]" = field(default_factory=dict)
    mask: str | None = None  # another variable that seems to mark the land
    flagged_by: str | None = None  # the quality flag that has made some of the values read so far missing
    unit_used: tuple[str, str] | None = None  # the unit that the values were taken to have, and where it came from
    used_context: bool = False  # whether the values depend on the field's `constituent`

    @contextlib.contextmanager
    def looking_ahead(self) -> Iterator[None]:
        """Allow reading values that the run may not use: the record and the warnings are put back afterwards."""
        count, current = len(self.warnings), self.records.current if self.records else 0
        yield
        del self.warnings[count:]
        if self.records:
            self.records.current = current

    def first_records(self, most: int) -> Iterator[None]:
        """Move to each of the file's first records in turn, looking ahead. A source with no time has one."""
        with self.looking_ahead():
            for number in range(min(self.records.timeline().times.size, most) if self.records else 1):
                if self.records:
                    self.records.current = number
                yield

    def attribute_text(self, *keys: str) -> str:
        """Return the text of these attributes, joined and in lower case."""
        return " ".join(str(self.attributes[key]) for key in keys if key in self.attributes).strip().lower()

    def read_2d(self, rows: slice, columns: slice) -> Array:
        """Read a window as a two-dimensional array. A source with one axis gives a single column."""
        return self.read((rows, columns)[: len(self.axes)]).reshape(rows.stop - rows.start, -1)

    @property
    def has_lon_lat_axes(self) -> bool:
        return not self.affine and all(axis.is_in_degrees and not axis.is_rotated for axis in self.axes)

    @property
    def shape(self) -> tuple[int, int]:
        return self.axes[0].size, self.axes[1].size if len(self.axes) > 1 else 1


def source_of_array(values: Any, axes: list[FileAxis] | None = None, name: str = "", **attributes: Any) -> Source:
    """Return a source that reads from an array."""
    axes = axes or [FileAxis(size) for size in values.shape]
    return Source(axes, lambda window: np.array(values[window], dtype=np.float64), attributes, name)


class SeveralVariablesError(ValueError):
    """A file holds several fields, and the spec names none. `names` lists them."""

    def __init__(self, names: list[str]) -> None:
        super().__init__(names)
        self.names = names

    def __str__(self) -> str:
        return f"it holds several fields, so add variable: and {suggest('', self.names[:30])}"


def choose_variable(wanted: str | None, candidates: Iterable[str], every: Iterable[str] = ()) -> str:
    """Return the variable that the spec names, in any letter case; or the only candidate, if it names none.

    `every` lists all the names that may be asked for, if those are more than the candidates.
    """
    candidates, every = list(candidates), list(every)
    if not candidates and wanted not in every:
        raise ValueError("it holds no field of numbers")
    if wanted is None:
        if len(candidates) > 1:
            raise SeveralVariablesError(candidates)
        return candidates[0]
    names = every or candidates
    alike = [name for name in names if name.lower() == wanted.lower()]
    if wanted not in names and len(alike) != 1:
        raise ValueError(f"it has no variable {shorten(wanted)}; {suggest(wanted, candidates[:30])}")
    return wanted if wanted in names else alike[0]

"""A field that comes from a file, `{file: NAME, ...}`, or from the last state of a run, `{from: NAME, run: N}`."""

import dataclasses
import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.spec.values.arrays import ArrayFile
from gyresweep_service.spec.values.file_options import Selection, read_options
from gyresweep_service.spec.values.geography import Plane
from gyresweep_solver.basin.description import Array, Domain, Place
from gyresweep_solver.column.description import Layers

Mask = NDArray[np.bool_]
MAY_VARY = "wind, equilibrium_eta, an open boundary's eta and a column's current"


@dataclass(frozen=True)
class FileField:
    """`unit` is the one that the model wants. `role` is "depth", "land", "reference" (a target), "uniform" (one
    number at a time), "phase" or empty.

    `partner` is the other component of a vector, which it takes to turn one that lies along a file's own grid.
    Stores find their inputs by the keys that are not None, so a new key must default to None.
    """

    name: str
    unit: str
    role: str = ""
    run: int | None = None
    variable: str | None = None
    units: str | None = None
    coordinate_units: str | None = None
    positive: str | None = None
    rows: str | None = None
    axes: str | None = None
    decimal: str | None = None
    min_depth: float | None = None
    missing: float | None = None
    select: Selection | None = None
    scale: float | None = None
    ones: str | None = None
    fill: float | str | None = None
    outside: str | None = None
    dtype: str | None = None
    shape: tuple[int, ...] | None = None
    crs: str | None = None
    components: str | None = None
    start: str | float | None = None
    cycle: float | None = None
    time_units: str | None = None
    partner: "FileField | None" = None
    optional: bool | None = None  # a variable that a stored run lacks then reads as NaN throughout

    @property
    def says_what_is_dry(self) -> bool:
        return self.role in ("depth", "land")

    @property
    def is_reference(self) -> bool:
        return self.role == "reference"

    @property
    def time_keys(self) -> list[str]:
        """Those that it was given, of the keys that only a file that varies in time takes."""
        return [key for key in ("start", "cycle", "time_units") if getattr(self, key) is not None]

    @property
    def alone(self) -> "FileField":
        return dataclasses.replace(self, partner=None)


@dataclass(frozen=True)
class Frame:
    """All that decides where a model's points lie. `corner` is an origin in the metres of projected files."""

    cells: Domain | Layers
    plane: Plane | None = None
    corner: tuple[float, float] | None = dataclasses.field(default=None, repr=False)

    def degrees(self, place: Place) -> dict[str, Array]:
        """`lon` as a row and `lat` as a column; or nothing, if the model has no origin in degrees."""
        if self.plane is None or isinstance(self.cells, Layers):
            return {}
        return dict(zip(("lon", "lat"), self.plane.lon_lat(*self.cells.coordinates(place)), strict=True))


class Series(NamedTuple):
    """`record(n)` fetches the field at `times[n]`. `lacking` has a time at which a point has no value, or NaN."""

    times: Array
    record: Callable[[int], Array]
    lacking: Array


class Inputs(Protocol):
    def sample(self, field: FileField, frame: Frame, place: Place, wet: Mask) -> Array:
        """The field at the model's points, NaN where it is missing. Small gaps that `wet` meets are filled.

        Raises ValueError.
        """

    def stations(
        self, name: str, options: dict[str, Any], columns: Mapping[str, str], frame: Frame
    ) -> dict[str, Array]:
        """`names`, `x`, `y` and `values` of the stations that have all `columns`, whose units those give."""

    def arrays(self, file: ArrayFile) -> dict[str, Array]:
        """By name; unless it is the `whole` file, there is one and its name is empty. Raises ValueError."""

    def series(self, field: FileField, frame: Frame, place: Place, wet: Mask, duration: float) -> Series | None:
        """The records for a run of this length, which is 0 if it is steady; or None if the file does not vary in time.

        Raises ValueError.
        """


def input_key(field: FileField, frame: Frame, duration: float | None = None) -> str:
    """`duration` is given for a field that varies in time."""
    given = {key: value for key, value in dataclasses.asdict(field).items() if value is not None}
    described = (given, frame, frame.corner) if frame.corner else (given, frame)
    return hashlib.sha256(repr(described if duration is None else (described, duration)).encode()).hexdigest()[:24]


def read_file_field(raw: dict[str, Any], unit: str, role: str, number: Callable[[Any, str], float]) -> FileField:
    """`number` reads a quantity in a given unit. Raises ValueError."""
    return FileField(unit=unit, role=role, **read_options(raw, unit, role, number))


def paired(**components: Any) -> dict[str, FileField]:
    """The two components of a vector, each with the other as its partner; or nothing, unless both are files."""
    if not all(isinstance(field, FileField) and field.run is None for field in components.values()):
        return {}
    told = next((field.components for field in components.values() if field.components), None)
    fields = [dataclasses.replace(field.alone, components=field.components or told) for field in components.values()]
    return {name: dataclasses.replace(fields[n], partner=fields[1 - n]) for n, name in enumerate(components)}


def file_names(spec: Any) -> Iterator[str]:
    """The files that a spec, not yet validated, names anywhere: in its model, its cases or its sweep."""
    if not isinstance(spec, dict | list):
        return
    for key, value in spec.items() if isinstance(spec, dict) else enumerate(spec):
        if str(key).rpartition(".")[2] == "file":
            yield from (name for name in (value if isinstance(value, list) else [value]) if isinstance(name, str))
        yield from file_names(value)

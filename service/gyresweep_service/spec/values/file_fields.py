"""A field that comes from a file, `{file: NAME, ...}`, or from the last state of a run, `{from: NAME, run: N}`."""

import dataclasses
import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.spec.values.arrays import ArrayFile
from gyresweep_service.spec.values.file_options import DimensionSelection, read_options
from gyresweep_service.spec.values.geography import Plane
from gyresweep_solver.arrays import Array, Place
from gyresweep_solver.basin.description import Domain
from gyresweep_solver.column.description import VerticalGrid

Mask = NDArray[np.bool_]
TIME_DEPENDENT_KEYS = "wind, equilibrium_eta, an open boundary's eta and a column's current"


@dataclass(frozen=True)
class FileField:
    """A field to be read from a file or a stored run, with the keys that say how.

    `unit` is the unit that the model needs. `role` is "depth", "land", "reference" (a target), "uniform" (one number
    for each time), "phase", "interface" (how far the top of a stored `layer` is displaced) or empty. `partner` is the
    other component of a vector, which is needed to rotate a vector that lies along the file's own grid. `constituent`
    is the tide whose amplitude or phase the field is. `run_start` is the date of t = 0 in UTC, if the model has one and
    the field may vary in time.

    Stores find their inputs by a hash of the attributes that are not None. So the attributes must keep their names and
    their order, and a new one must default to None.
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
    select: DimensionSelection | None = None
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
    optional: bool | None = None  # if true, a variable that a stored run lacks is read as all NaN
    skip: int | None = None
    columns: tuple[str, ...] | None = None
    time_zone: str | None = None
    offset: float | None = None
    valid: str | None = None
    constituent: str | None = None
    run_start: str | None = None
    layer: int | None = None  # of a stored run
    model_layers: int | None = None  # if given, each of this many layers takes its own layer of the stored run
    beaches: bool | None = None  # if true, a depth keeps the heights of its land, and is NaN where there is a wall

    @property
    def defines_land(self) -> bool:
        return self.role in ("depth", "land")

    @property
    def is_reference(self) -> bool:
        return self.role == "reference"

    @property
    def time_keys(self) -> list[str]:
        """The keys that were given and that apply only to a file that varies in time."""
        return [key for key in ("start", "cycle", "time_units") if getattr(self, key) is not None]

    @property
    def without_context(self) -> "FileField":
        """The field without the attributes that come from other keys of the spec, which few files need."""
        return dataclasses.replace(self, partner=None, constituent=None)


@dataclass(frozen=True)
class Frame:
    """The positions of a model's points: its cells, and its origin in degrees (`plane`) or in metres (`corner`)."""

    cells: Domain | VerticalGrid
    plane: Plane | None = None
    corner: tuple[float, float] | None = None

    def __repr__(self) -> str:
        # Stores find their inputs by a hash of this text, so it must not change when a class or a field is renamed.
        cells, plane = self.cells, self.plane
        if isinstance(cells, VerticalGrid):
            grid = f"Layers(nz={cells.nz!r}, depth={cells.depth!r}, stretch={cells.stretch!r})"
        else:
            walls = "west={!r}, east={!r}, south={!r}, north={!r}, coast={!r}".format(*dataclasses.astuple(cells.walls))
            size = f"nx={cells.nx!r}, ny={cells.ny!r}, lx={cells.lx!r}, ly={cells.ly!r}"
            grid = f"Domain({size}, periodic={cells.periodic!r}, walls=Walls({walls}))"
        origin = f"Plane(lon={plane.lon!r}, lat={plane.lat!r}, ly={plane.ly!r})" if plane else "None"
        return f"Frame(cells={grid}, plane={origin})"

    def degrees(self, place: Place) -> dict[str, Array]:
        """Return `lon` as a row and `lat` as a column, or nothing if the model has no origin in degrees."""
        if self.plane is None or isinstance(self.cells, VerticalGrid):
            return {}
        return dict(zip(("lon", "lat"), self.plane.lon_lat(*self.cells.coordinates(place)), strict=True))


class FieldTimeSeries(NamedTuple):
    """A field that varies in time. `record(n)` fetches the field at `times[n]`.

    For each point, `missing_times` holds a time at which the point has no value, or NaN if it always has one.
    """

    times: Array
    record: Callable[[int], Array]
    missing_times: Array


class InputProvider(Protocol):
    """A provider of the contents of input files, on the model's grid."""

    def sample(self, field: FileField, frame: Frame, place: Place, wet: Mask) -> Array:
        """Return the field at the model's points, with NaN where it is missing. Raises ValueError.

        Small gaps that touch `wet` points are filled.
        """

    def stations(
        self, name: str, options: dict[str, Any], columns: Mapping[str, str], frame: Frame
    ) -> dict[str, Array]:
        """Return `names`, `x`, `y` and `values` of the stations that have all `columns`, given as name: unit."""

    def arrays(self, file: ArrayFile) -> dict[str, Array]:
        """Return the arrays by name. Unless `file.whole`, there is one and its name is empty. Raises ValueError."""

    def series(
        self, field: FileField, frame: Frame, place: Place, wet: Mask, duration: float
    ) -> FieldTimeSeries | None:
        """Return the records that a run of this duration needs, or None if the file does not vary in time.

        The duration of a steady run is 0. Raises ValueError.
        """


def input_key(field: FileField, frame: Frame, duration: float | None = None) -> str:
    """Return the key under which a store keeps an input. `duration` is given only if the field varies in time."""
    given = {key: value for key, value in dataclasses.asdict(field).items() if value is not None}
    if partner := given.get("partner"):
        given["partner"] = as_released(partner)
    described = (given, frame, frame.corner) if frame.corner else (given, frame)
    return hashlib.sha256(repr(described if duration is None else (described, duration)).encode()).hexdigest()[:24]


def as_released(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return a field's attributes as released keys hold them: all up to `optional`, and later ones unless None."""
    always = list(attributes)[: list(attributes).index("optional") + 1]
    return {key: value for key, value in attributes.items() if key in always or value is not None}


def read_file_field(raw: dict[str, Any], unit: str, role: str, number: Callable[[Any, str], float]) -> FileField:
    """Read the keys of a file field. `number` reads a quantity in a given unit. Raises ValueError."""
    return FileField(unit=unit, role=role, **read_options(raw, unit, role, number))


def pair_components(**components: Any) -> dict[str, FileField]:
    """Return the two components of a vector, each with the other as its partner, or nothing unless both are files."""
    if not all(isinstance(field, FileField) and field.run is None for field in components.values()):
        return {}
    stated = next((field.components for field in components.values() if field.components), None)
    fields = [
        dataclasses.replace(field.without_context, components=field.components or stated)
        for field in components.values()
    ]
    return {name: dataclasses.replace(fields[n], partner=fields[1 - n]) for n, name in enumerate(components)}


def stored_run_keys(raw: Mapping[str, Any]) -> dict[str, Any]:
    """Return the items of `raw` that name a stored run."""
    return {key: raw[key] for key in ("from", "run") if key in raw}


def file_names(spec: Any) -> Iterator[str]:
    """Yield the files that an unvalidated spec names anywhere: in its model, its cases or its sweep."""
    if not isinstance(spec, dict | list):
        return
    for key, value in spec.items() if isinstance(spec, dict) else enumerate(spec):
        if str(key).rpartition(".")[2] == "file":
            yield from (name for name in (value if isinstance(value, list) else [value]) if isinstance(name, str))
        yield from file_names(value)

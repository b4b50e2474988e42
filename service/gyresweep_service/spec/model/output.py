"""The keys of `output` that only a basin has: harmonics and stations."""

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from gyresweep_service.errors import shorten, suggest
from gyresweep_service.spec.model.sections import LONGITUDE, OutputSection
from gyresweep_service.spec.problems import read_each
from gyresweep_service.spec.text import plain_word
from gyresweep_service.spec.values.annotations import (
    Section,
    ValueType,
    mapping_schema,
    quantity,
    read_section,
    require_one_pair,
)
from gyresweep_service.spec.values.file_options import read_station_options
from gyresweep_service.spec.values.scope import Scope
from gyresweep_solver.forcing.constituents import FREQUENCIES, constituent_named

MAX_STATIONS, _MAX_HARMONICS, _MAX_NAME = 10_000, 64, 200
_PERIOD = quantity("s", "period of the harmonic", 44714, minimum=1e-12)
_CONSTITUENT_PERIODS = {name: 2 * math.pi / frequency for name, frequency in FREQUENCIES.items()}
_RESERVED = ("error", "tracer", "memory", "station", "mean")  # other stored variables start with these


@dataclass(frozen=True)
class StationFile:
    """A file that lists stations, with the keys that say how to read it."""

    name: str
    options: tuple[tuple[str, Any], ...]


def read_station_file(raw: Any) -> StationFile:
    if not isinstance(raw, dict) or not isinstance(raw.get("file"), str) or not raw["file"]:
        raise ValueError(f"must name a file, as in {{file: gauges.csv}}, not {shorten(raw)}")
    options = read_station_options({key: value for key, value in raw.items() if key != "file"})
    return StationFile(raw["file"], tuple(sorted(options.items())))


class StationSection(Section):
    """The position of a station: `x` and `y`, or `lon` and `lat`."""

    x: Annotated[float | None, quantity("m", "eastward distance of the station", 1e4)] = None
    y: Annotated[float | None, quantity("m", "northward distance of the station", 4e4)] = None
    lon: Annotated[float | None, quantity("degree", "longitude of the station", -123, **LONGITUDE)] = None
    lat: Annotated[float | None, quantity("degree", "latitude of the station", 48, minimum=-90, maximum=90)] = None

    @model_validator(mode="after")
    def _check_pair(self) -> Self:
        require_one_pair(self, ("x", "y"), ("lon", "lat"))
        return self


def _read_stations(raw: Any, scope: Scope) -> dict[str, StationSection] | StationFile:
    """Read a mapping from names to positions, or a station file. A station may itself be named `file`."""
    if not isinstance(raw, dict | None):
        forms = "{pier: {x: 10 km, y: 40 km}} or {file: gauges.csv}"
        raise ValueError(f"must name places or a file, as in {forms}, not {shorten(raw)}")
    if raw and not isinstance(raw.get("file", {}), dict):
        return read_station_file(raw)
    if len(raw or {}) > MAX_STATIONS:
        raise ValueError(f"names too many; the limit is {MAX_STATIONS:,}")

    def read(name: str, place: Any) -> StationSection:
        if not 0 < len(name) <= _MAX_NAME or re.search(r"[\x00-\x1f]", name):
            raise ValueError(f"cannot name a station: use one line of 1 to {_MAX_NAME} characters")
        return read_section(StationSection, place, scope)

    return read_each(raw or {}, read)


def _read_harmonics(raw: Any, scope: Scope) -> dict[str, float] | None:
    """Return the period of each harmonic by name. None stands for the tides that force the run."""
    if raw is None:
        return None
    if isinstance(raw, str):
        raw = [] if plain_word(raw) == "none" else raw.replace(",", " ").split()
    entries = [raw] if isinstance(raw, dict) else raw
    if not isinstance(entries, list) or not all(isinstance(entry, str | dict) for entry in entries):
        raise ValueError(f"must list names, as in [M2, K1], or give periods, as in {{seiche: 3 h}}, not {shorten(raw)}")
    pairs = [pair for entry in entries for pair in (entry.items() if isinstance(entry, dict) else [(entry, None)])]
    if len(pairs) > _MAX_HARMONICS:
        raise ValueError(f"names too many; the limit is {_MAX_HARMONICS}")
    named = [
        ((constituent_named(name) or name.strip().upper()) if period is None else name, period)
        for name, period in pairs
    ]
    lower_case = [name.lower() for name, _ in named]  # a store may lie on a disk that ignores case
    for name, period in named:
        if period is None and name not in FREQUENCIES:
            remedy = f"give its period, as in {{seiche: 3 h}}; or {suggest(name, FREQUENCIES)}"
            raise ValueError(f"{shorten(name)} is not a known constituent; {remedy}")
        if lower_case.count(name.lower()) > 1:
            raise ValueError(f"names {shorten(name)} twice; drop one")

    def read(name: str, period: Any) -> float:
        if not re.fullmatch(r"[A-Za-z0-9]\w{0,39}", name, re.ASCII) or name.lower().split("_")[0] in _RESERVED:
            rule = f"use up to 40 letters, digits and _, starting with none of {', '.join(_RESERVED)}"
            raise ValueError(f"cannot name a harmonic: {rule}")
        return _CONSTITUENT_PERIODS[name] if period is None else float(_PERIOD.read(period, scope))

    return dict(sorted(read_each(dict(named), read).items()))


def _harmonics_schema() -> dict[str, Any]:
    periods = {"type": "object", "additionalProperties": _PERIOD.schema()}
    return {"anyOf": [{"type": "array", "items": {"anyOf": [{"enum": list(FREQUENCIES)}, periods]}}, periods]}


def _stations_schema() -> dict[str, Any]:
    places = mapping_schema(StationSection)
    return {"anyOf": [places, {"type": "object", "properties": {"file": {"type": "string"}}, "required": ["file"]}]}


class BasinOutputSection(OutputSection):
    """What is stored of a basin's run. By default, `harmonics` are the tides that force the run."""

    harmonics: Annotated[dict[str, float] | None, ValueType(_read_harmonics, _harmonics_schema)] = None
    stations: Annotated[dict[str, StationSection] | StationFile, ValueType(_read_stations, _stations_schema)] = Field(
        default_factory=dict
    )

    @property
    def own_periods(self) -> frozenset[str]:
        """The names of the harmonics that have a period of the user's own, and not that of a constituent."""
        periods = (self.harmonics or {}).items()
        return frozenset(name for name, period in periods if period != _CONSTITUENT_PERIODS.get(name))

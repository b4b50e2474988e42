"""Inspecting a file with no spec: its variables, or the receipt and the warnings that a plan would give for one."""

import contextlib
import copy
import dataclasses
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from gyresweep_service.errors import Problem, SpecError, shorten, suggest
from gyresweep_service.inputs import isolation
from gyresweep_service.inputs.conventions.unit_names import fits
from gyresweep_service.inputs.conventions.value_units import find_unit
from gyresweep_service.inputs.formats.opening import needs_isolation, open_arrays, open_source
from gyresweep_service.inputs.formats.station_file import StationValues, read_stations
from gyresweep_service.inputs.locators import InputLocator
from gyresweep_service.inputs.problems import with_file_name
from gyresweep_service.inputs.receipt import Receipt, Tally, station_receipts
from gyresweep_service.inputs.request import FieldRequest
from gyresweep_service.inputs.source import SeveralVariablesError, stated_units
from gyresweep_service.inputs.survey import Survey, survey
from gyresweep_service.limits import Limits
from gyresweep_service.planning.receipts import document_of, range_text
from gyresweep_service.spec.model.output import read_station_file
from gyresweep_service.spec.reading import read_spec
from gyresweep_service.spec.values.file_fields import FileField, Frame, read_file_field
from gyresweep_service.spec.values.geography import Plane
from gyresweep_service.spec.values.scope import Scope
from gyresweep_solver.basin.description import Domain
from gyresweep_solver.column.description import VerticalGrid

# These stand in for a model's grid. Readers ask only whether it is a basin or a column, and whether it has an origin.
_BASIN, _COLUMN = Frame(Domain(1, 1, 1.0, 1.0)), Frame(VerticalGrid(1, 1.0))
_BASIN_IN_DEGREES = Frame(_BASIN.cells, Plane(0.0, 0.0, 1.0))


class _Use(NamedTuple):
    """What a spec may take a file for: the unit and the role of the field, and where the field lies."""

    unit: str
    role: str = ""
    frame: Frame = _BASIN


_USES = {
    "eta": _Use("m"),
    "depth": _Use("m", "depth"),
    "land": _Use("1", "land"),
    "wind": _Use("Pa"),
    "velocity": _Use("m/s"),
    "phase": _Use("degree", "phase"),
    "number": _Use("1"),
    "profile": _Use("1", frame=_COLUMN),
}
_USE_OF_UNIT = {"m": "eta", "Pa": "wind", "Pa s": "wind", "m/s": "velocity", "degree": "phase"}
_STATIONS = "stations"
_GUESSED = " (a guess; choose with --as)"
_KEYS_OF_A_DEPTH = {"positive", "min_depth", "outside"}
_KEYS_THAT_NEED_A_USE = {*_KEYS_OF_A_DEPTH, "ones", "offset", "fill", "components"}
_NAME_OF_A_DEPTH = re.compile(r"depth|bath|topo|sea_floor|bedrock|altitude|mean_sea_level$|^(h|z|elevation) ")


def read_settings(settings: Iterable[str], limits: Limits) -> dict[str, Any]:
    """Return the keys of a file from texts such as `skip=11`, whose values are as in a spec. Raises SpecError."""
    keys = {}
    for setting in settings:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or not key.isidentifier():
            raise SpecError.at("set", f"takes a key of the file and its value, as in skip=11, not {shorten(setting)}")
        try:
            keys[key] = read_spec(f"value: {value}".encode(), limits)["value"]
        except SpecError:
            raise SpecError.at("set", f"cannot read {shorten(setting)}; write the value as in a YAML spec") from None
    return keys


def inspect_file(
    locator: InputLocator, name: str, keys: Mapping[str, Any], use: str | None, limits: Limits
) -> dict[str, Any]:
    """Return as JSON how a plan would read a file with these keys. Raises SpecError.

    `use` says what the file is for. Without it, that is guessed from the variable's unit and name.
    """
    if use not in (None, *_USES, _STATIONS):
        raise SpecError.at("as", f"{shorten(use)} is not known; {suggest(use or '', [*_USES, _STATIONS])}")
    if "file" in keys or "from" in keys:
        raise SpecError.at("", "the file is named already; remove the keys file and from")
    raw = {"file": name, **keys}
    try:
        path = locator.file(name, {}).absolute()
        arguments = path, raw, use, limits
        return isolation.call(_inspect, *arguments) if needs_isolation(path) else _inspect(*arguments)
    except ValueError as error:
        raise SpecError.at("", f"{name[:200]}: {error}") from None


def _inspect(path: Path, raw: dict[str, Any], use: str | None, limits: Limits) -> dict[str, Any]:
    if use == _STATIONS or (use is None and _lists_stations(path, raw)):
        return _of_stations(path, raw, "" if use else _GUESSED, limits)
    return _of_field(path, raw, use, limits)


def _of_field(path: Path, raw: dict[str, Any], use: str | None, limits: Limits) -> dict[str, Any]:
    """Inspect the file's one field, or list its variables if it has several and none is named."""
    guessed = ""
    try:
        if use is None:
            use, guessed = _likely_use(path, raw, limits), _GUESSED
        found = survey(path, _request(raw, _USES[use], limits))
    except SeveralVariablesError as error:
        return _document(raw["file"]) | {"variables": _listed(path, error.names)}
    except ValueError as error:
        if guessed:
            error.args = (f"{error}. It was read as {use}{guessed}",)
        raise
    layout, receipt = {"read as": use + guessed, **_layout(found)}, found.receipt
    if use in ("number", "profile"):  # the key that will take the file decides the model's unit
        receipt = dataclasses.replace(receipt, model_unit="", used=Tally())
    return _document(raw["file"], use, layout, [receipt], with_file_name(raw["file"], found.warnings))


def _request(raw: dict[str, Any], use: _Use, limits: Limits) -> FieldRequest:
    field = read_file_field(raw, use.unit, use.role, Scope({}, limits).number)
    return FieldRequest(field, use.frame, "centre", records=None if field.defines_land else ())


def _likely_use(path: Path, raw: dict[str, Any], limits: Limits) -> str:
    """Return the use that suits the unit of a variable. A length is a depth if its name or its keys say so."""
    plain = {key: value for key, value in raw.items() if key not in _KEYS_THAT_NEED_A_USE}
    request = _request(plain, _USES["number"], limits)
    if "ones" in raw:
        return "land"
    if _is_profile(path, request.field):
        return "profile"
    with open_source(path, request.field, request.frame, request.place, ()) as source:
        names = f"{source.name.lower()} {source.attribute_text('standard_name')}"
        is_depth = not source.records and bool(_NAME_OF_A_DEPTH.search(names) or raw.keys() & _KEYS_OF_A_DEPTH)
        for unit, use in _USE_OF_UNIT.items():
            find_unit(trial := copy.copy(source), dataclasses.replace(request.field, unit=unit))
            found, origin = trial.unit_used or ("1", "")
            if origin != "assumed" and found != "1" and fits(found, unit):
                return "depth" if use == "eta" and is_depth else use
        if request.field.units or stated_units(source.attributes):
            return "number"
        return "depth" if is_depth else "eta" if source.records or "offset" in raw else "number"


def _is_profile(path: Path, field: FileField) -> bool:
    """Return whether a file can be read as values along a vertical coordinate, and along nothing else."""
    with contextlib.suppress(ValueError), open_source(path, field, _COLUMN, "centre") as source:
        return [axis.role for axis in source.axes] == ["z"]
    return False


def _listed(path: Path, names: list[str]) -> list[dict[str, str]]:
    """Describe the variables with these names, as far as the file's format allows."""
    listed = [{"name": name, "dimensions": "", "unit": "", "description": ""} for name in names]
    with open_arrays(path) as variables:
        for row in listed:
            if variable := (variables or {}).get(row["name"]):
                attributes = variable.attributes
                row["dimensions"] = _sizes(zip(variable.dimensions, variable.shape, strict=True))
                row["unit"] = stated_units(attributes)[:60]
                row["description"] = str(attributes.get("long_name") or attributes.get("standard_name") or "")[:100]
    return listed


def _sizes(dimensions: Iterable[tuple[str, int]]) -> str:
    return " by ".join(f"{name} {size:,}".strip() for name, size in dimensions)


def _layout(found: Survey) -> dict[str, str]:
    """Return a variable's dimensions and coordinates in words, by their labels."""
    spans = [f"{name} {range_text(tally, unit, digits=7)}".strip() for name, unit, tally in found.coordinates]
    return {"dimensions": _sizes(found.dimensions), "coordinates": "; ".join(spans)}


def _read_stations(path: Path, raw: dict[str, Any], columns: dict[str, str]) -> StationValues:
    file = read_station_file({key: value for key, value in raw.items() if key != "variable"})
    return read_stations(path, columns, _BASIN_IN_DEGREES, **dict(file.options))


def _lists_stations(path: Path, raw: dict[str, Any]) -> bool:
    """Return whether a file has a name and a position in each row."""
    with contextlib.suppress(ValueError):
        return bool(_read_stations(path, raw, {}).names)
    return False


def _of_stations(path: Path, raw: dict[str, Any], guessed: str, limits: Limits) -> dict[str, Any]:
    """Inspect a station file and its one column of values, or list its columns if it has several and none is named."""
    column = str(raw.get("variable") or "")
    if not column:
        with contextlib.suppress(ValueError):  # it may have only names and positions
            if (as_points := _of_field(path, raw, "number", limits))["variables"]:
                return as_points
            column = as_points["inputs"][0]["variable"]
    columns = {column: _unit_of_column(column)} if column else {}
    found, name = _read_stations(path, raw, columns), raw["file"]
    layout = {"read as": _STATIONS + guessed, "dimensions": f"station {len(found.names):,}"}
    return _document(name, _STATIONS, layout, station_receipts(found, columns), with_file_name(name, found.warnings))


def _unit_of_column(name: str) -> str:
    """Return the model's unit for a column of a station file, which is named after a result of a run."""
    words = set(name.lower().split("_"))
    units = {"phase": "degree", "u": "m/s", "v": "m/s", "tracer": "1"}
    return next((unit for word, unit in units.items() if word in words), "m")


def _document(
    file: str,
    use: str | None = None,
    layout: Mapping[str, str] | None = None,
    receipts: Iterable[Receipt] = (),
    warnings: Iterable[Problem] = (),
) -> dict[str, Any]:
    return {
        "file": file,
        "variables": [],
        "use": use,
        "layout": [{"label": label, "text": text} for label, text in (layout or {}).items() if text],
        "inputs": [document_of(receipt, file) for receipt in receipts],
        "advice": [{"code": each.code, "path": each.path, "message": each.message} for each in dict.fromkeys(warnings)],
    }

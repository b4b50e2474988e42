"""Which software computes a run, and the identity that two runs share only if their results are the same."""

import dataclasses
import hashlib
import json
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from gyresweep_service import building, spec, store, units
from gyresweep_service.inputs.stored.inputs import StoredInputs
from gyresweep_service.plugins.user_code.entries import Shipment, shipment_of
from gyresweep_service.spec.model.output import StationFile
from gyresweep_service.spec.model.validation import Model, deciding_sections, terms_of
from gyresweep_service.spec.values.arrays import ArrayFile
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_solver.contract.plugins import Kind
from gyresweep_solver.loading.registry import installed, load
from gyresweep_solver.native.compiler import SOLVER_FINGERPRINT
from gyresweep_solver.native.fingerprint import source_fingerprint

VERSION = version("gyresweep")
# The code that turns a model into arrays, and arrays into chunks, shapes the results as the solver does.
_SOURCES = [source_fingerprint(Path(*package.__path__)) for package in (units, spec, building, store)]
CORE_FINGERPRINT = hashlib.sha256("".join([SOLVER_FINGERPRINT, *_SOURCES]).encode()).hexdigest()[:16]


def plugins_of(model: Model) -> list[tuple[Kind, str]]:
    return [(kind, term.type) for kind, term in terms_of(model)]


def shipments(plugins: Iterable[tuple[Kind, str]]) -> tuple[Shipment, ...]:
    """For those that were given, and that a worker therefore lacks."""
    return tuple(filter(None, (shipment_of(installed(kind)[name]) for kind, name in sorted(set(plugins)))))


def source_texts(plugins: Iterable[tuple[Kind, str]]) -> dict[str, dict[str, str]]:
    return {f"{shipment.kind}/{shipment.name}": dict(shipment.parcel.texts) for shipment in shipments(plugins)}


def _plugin_record(kind: Kind, name: str) -> dict[str, Any]:
    source = load(kind, name).fingerprint[:16]
    entry = installed(kind)[name]
    record = {"distribution": entry.distribution, "version": entry.version, "source": source}
    return record | {"given": True} if shipment_of(entry) else record


def software(plugins: Iterable[tuple[Kind, str]]) -> dict[str, Any]:
    """The versions in this process, as the store records them. Raises PluginError."""
    return {
        "gyresweep_version": VERSION,
        "gyresweep_source": CORE_FINGERPRINT,
        "plugins": {f"{kind}/{name}": _plugin_record(kind, name) for kind, name in sorted(plugins)},
    }


def identity(model: Model, inputs: StoredInputs) -> str:
    """A file counts by its values: on the grid, if it holds a field."""

    def members(value: Any) -> Any:
        if isinstance(value, StationFile):
            return inputs.digest_of_stations(value.name, dict(value.options), model.grid.frame)
        if isinstance(value, FileField):
            return inputs.digest(value, model.grid.frame, model.time.duration)
        return inputs.digest_of_arrays(value) if isinstance(value, ArrayFile) else _members(value)

    resolved = deciding_sections(model)
    if isinstance(stations := getattr(model.output, "stations", None), dict):
        resolved["order_of_stations"] = list(stations)
    sources = {name: record["source"] for name, record in software(plugins_of(model))["plugins"].items()}
    text = json.dumps([resolved, CORE_FINGERPRINT, sources], default=members, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _members(value: Any) -> dict[str, Any]:
    if isinstance(value, BaseModel):
        return dict(value)
    return {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.compare}


def includes(recorded: dict[str, Any], wanted: dict[str, Any]) -> bool:
    """Whether the software that a store records has the same source as all of `wanted`."""
    return recorded["gyresweep_source"] == wanted["gyresweep_source"] and all(
        recorded["plugins"].get(name, {}).get("source") == record["source"]
        for name, record in wanted["plugins"].items()
    )


def edited(recorded: dict[str, Any], wanted: dict[str, Any]) -> list[str]:
    """The plugins that differ from what a store records, of those that were given then or now."""
    pairs = {name: (recorded["plugins"].get(name, now), now) for name, now in wanted["plugins"].items()}
    return [
        name.partition("/")[2]
        for name, (then, now) in pairs.items()
        if then["source"] != now["source"] and (then.get("given") or now.get("given"))
    ]


def is_upgrade(recorded: dict[str, Any], wanted: dict[str, Any]) -> bool:
    """Whether nothing but gyresweep itself, with the plugins that come with it, differs from what a store records."""
    others = {name: record for name, record in wanted["plugins"].items() if record["distribution"] != "gyresweep"}
    # A plugin's hash also covers its declaration, to which a new release may add members.
    return recorded["gyresweep_source"] != wanted["gyresweep_source"] and all(
        recorded["plugins"].get(name, {}).get("version") == record["version"] for name, record in others.items()
    )

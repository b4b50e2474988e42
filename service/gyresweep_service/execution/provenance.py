"""Record which software computes a run, and give each run an identity: a hash of all that decides its results."""

import dataclasses
import hashlib
import json
import secrets
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from gyresweep_service import building, inputs, spec, store, units
from gyresweep_service.inputs.stored.inputs import StoredInputs
from gyresweep_service.plugins.data_files import current_snapshot
from gyresweep_service.plugins.user_code.entries import PortablePlugin, portable_form
from gyresweep_service.spec.model.output import StationFile
from gyresweep_service.spec.model.validation import Model, sections_affecting_results, terms_of
from gyresweep_service.spec.values.arrays import ArrayFile
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_solver.contract.plugins import Kind
from gyresweep_solver.loading.registry import installed, load
from gyresweep_solver.native.compiler import SOLVER_FINGERPRINT
from gyresweep_solver.native.fingerprint import source_fingerprint

VERSION = version("gyresweep")
# Besides the solver, the results depend on the code that turns a spec and its files into arrays, and stores them.
_SOURCES = [source_fingerprint(Path(*package.__path__)) for package in (units, spec, inputs, building, store)]
CORE_FINGERPRINT = hashlib.sha256("".join([SOLVER_FINGERPRINT, *_SOURCES]).encode()).hexdigest()[:16]


def plugins_of(model: Model) -> list[tuple[Kind, str]]:
    """Return the kind and name of each plugin that a model uses."""
    return [(kind, term.type) for kind, term in terms_of(model)]


def portable_plugins(plugins: Iterable[tuple[Kind, str]]) -> tuple[PortablePlugin, ...]:
    """Return those plugins that the user gave with no package, in the form that is sent to a worker."""
    return tuple(filter(None, (portable_form(installed(kind)[name]) for kind, name in sorted(set(plugins)))))


def source_texts(plugins: Iterable[tuple[Kind, str]]) -> dict[str, dict[str, str]]:
    """Return the source files of the plugins that have no package, for the store to record."""
    return {f"{portable.kind}/{portable.name}": dict(portable.code.texts) for portable in portable_plugins(plugins)}


def _plugin_record(kind: Kind, name: str) -> dict[str, Any]:
    snapshot, entry = current_snapshot(kind, name), installed(kind)[name]
    record = {"distribution": entry.distribution, "version": entry.version, "source": snapshot.fingerprint[:16]}
    if snapshot.files:
        record["data"] = hashlib.sha256("".join(sorted(set(snapshot.files.values()))).encode()).hexdigest()[:16]
    return record | {"given": True} if portable_form(entry) else record


def software_record(plugins: Iterable[tuple[Kind, str]]) -> dict[str, Any]:
    """Return the versions of gyresweep and the plugins in this process, as a store has them. Raises PluginError."""
    return {
        "gyresweep_version": VERSION,
        "gyresweep_source": CORE_FINGERPRINT,
        "plugins": {f"{kind}/{name}": _plugin_record(kind, name) for kind, name in sorted(plugins)},
    }


def identity(model: Model, stored: StoredInputs) -> str:
    """Return a hash of the model, its input files and the source code. Runs that share it have the same results.

    An input file counts by its values. For a field, these are the values on the model's grid. If a plugin may
    depend on data that its fingerprint does not cover, the identity is a new one each time.
    """

    def members(value: Any) -> Any:
        if isinstance(value, StationFile):
            return stored.digest_of_stations(value.name, dict(value.options), model.grid.frame)
        if isinstance(value, FileField):
            return stored.digest(value, model.grid.frame, model.time.duration)
        return stored.digest_of_arrays(value) if isinstance(value, ArrayFile) else _members(value)

    if any(load(*plugin).snapshot.doubt for plugin in plugins_of(model)):
        return secrets.token_hex(16)
    resolved = sections_affecting_results(model)
    if isinstance(stations := getattr(model.output, "stations", None), dict):
        resolved["order_of_stations"] = list(stations)
    sources = {name: record["source"] for name, record in software_record(plugins_of(model))["plugins"].items()}
    text = json.dumps([resolved, CORE_FINGERPRINT, sources], default=members, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _members(value: Any) -> dict[str, Any]:
    """Return the fields of a pydantic model, or the compared fields of a dataclass."""
    if isinstance(value, BaseModel):
        return dict(value)
    return {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.compare}


def has_same_source(recorded: dict[str, Any], wanted: dict[str, Any]) -> bool:
    """Return whether a store's record has the same source as `wanted`, for gyresweep and each wanted plugin."""
    return recorded["gyresweep_source"] == wanted["gyresweep_source"] and all(
        recorded["plugins"].get(name, {}).get("source") == record["source"]
        for name, record in wanted["plugins"].items()
    )


def edited_plugins(recorded: dict[str, Any], wanted: dict[str, Any]) -> list[str]:
    """Name the plugins whose source differs from a store's record, among those with no package then or now."""
    pairs = {name: (recorded["plugins"].get(name, now), now) for name, now in wanted["plugins"].items()}
    return [
        name.partition("/")[2]
        for name, (then, now) in pairs.items()
        if then["source"] != now["source"] and (then.get("given") or now.get("given"))
    ]


def is_upgrade(recorded: dict[str, Any], wanted: dict[str, Any]) -> bool:
    """Return whether only gyresweep itself, with its built-in plugins, differs from a store's record."""
    others = {name: record for name, record in wanted["plugins"].items() if record["distribution"] != "gyresweep"}
    # A plugin's hash also covers its declaration, to which a new release may add members.
    pairs = [(recorded["plugins"].get(name, {}), now) for name, now in others.items()]
    return recorded["gyresweep_source"] != wanted["gyresweep_source"] and all(
        then.get("version") == now["version"] and then.get("data") in (None, now.get("data")) for then, now in pairs
    )

"""List, find and describe the installed plugins."""

from collections.abc import Sequence
from typing import Any

from gyresweep_service.errors import NotFoundError, shorten, suggest
from gyresweep_service.limits import Limits
from gyresweep_service.plugins.checks.background import start_checks
from gyresweep_service.plugins.checks.messages import CheckRequest
from gyresweep_service.spec.model.terms import plugin_schema
from gyresweep_service.spec.text import plain_word
from gyresweep_solver.contract.kinds import KINDS
from gyresweep_solver.loading.registry import PluginEntry, installed


def all_plugins() -> list[PluginEntry]:
    return [entry for kind in KINDS for entry in installed(kind).values()]


def find_plugin(kind: str | None, name: str) -> PluginEntry:
    """Return the plugin with this name, of any kind if `kind` is None. Raises NotFoundError."""
    if kind is not None and kind not in KINDS:
        raise NotFoundError(f"there is no kind of plugin {shorten(kind)}; {suggest(kind, KINDS)}")
    candidates = [entry for entry in all_plugins() if kind in (None, entry.kind)]
    found = [entry for entry in candidates if entry.name == name.lower()]
    found = found or [entry for entry in candidates if entry.name == plain_word(name)]
    if not found and (other := next((entry for entry in all_plugins() if entry.name == plain_word(name)), None)):
        raise NotFoundError(
            f"{other.name} is {KINDS[other.kind].with_article}, so its kind is {other.kind}, not {kind}"
        )
    if not found:
        raise NotFoundError(f"no plugin is named {shorten(name)}; {suggest(name, [e.name for e in candidates])}")
    if len(found) > 1:
        nouns = " and ".join(KINDS[entry.kind].with_article for entry in found)
        raise NotFoundError(f"{name} names both {nouns}; say which with --kind")
    return found[0]


def describe(entries: Sequence[PluginEntry], limits: Limits) -> list[dict[str, Any]]:
    """Describe each plugin as JSON, and say whether it is broken.

    To find that out, each version of a plugin is compiled once. The tests compile the built-in ones instead.
    """
    third_party = [entry for entry in entries if not entry.problem and not entry.is_built_in]
    futures = start_checks([CheckRequest.for_entry(entry, "compile") for entry in third_party], limits)
    responses = {entry: future.result() for entry, future in zip(third_party, futures, strict=True)}
    problems = {entry: response.error for entry, response in responses.items() if response.broken}
    return [_describe(entry, entry.problem or problems.get(entry)) for entry in entries]


def _describe(entry: PluginEntry, problem: str | None) -> dict[str, Any]:
    plugin = None if entry.problem else entry.plugin
    description = plugin.description if plugin else ""
    return {
        "kind": entry.kind,
        "name": entry.name,
        "distribution": entry.distribution,
        "version": entry.version,
        "status": "broken" if problem else "ok",
        "error": problem,
        "summary": " ".join(description.partition("\n\n")[0].split()),
        "description": description,
        "parameters": plugin_schema(plugin) if plugin else None,
    }

"""A user's plugin as an entry of the registry, and in the form that is sent to a worker or the checker."""

import threading
from dataclasses import dataclass

import cachetools

from gyresweep_service.plugins.user_code.plugin_code import PluginCode
from gyresweep_solver.contract.plugins import Kind, Plugin
from gyresweep_solver.loading.registry import PluginEntry, PluginError

_lock = threading.Lock()
_loaded: cachetools.LRUCache[tuple[str, str, str], Plugin] = cachetools.LRUCache(256)


@dataclass(frozen=True)
class PortablePlugin:
    """A user's plugin in a form that can be pickled. `member` is the plugin's Python name in its code."""

    kind: Kind
    name: str
    member: str
    fingerprint: str
    code: PluginCode


@dataclass(frozen=True, eq=False)
class UserEntry(PluginEntry):
    """The registry's entry for a plugin that a user gave as a file or an object."""

    portable: PortablePlugin
    loaded: Plugin

    @property
    def distribution(self) -> str:
        return self.portable.code.origin

    @property
    def version(self) -> str:
        return self.portable.fingerprint[:12]

    @property
    def plugin(self) -> Plugin:
        return self.loaded


def portable_form(entry: PluginEntry) -> PortablePlugin | None:
    """Return what another process needs to load this plugin, or None for a plugin that is in a package."""
    return entry.portable if isinstance(entry, UserEntry) else None


def load_portable(portable: PortablePlugin) -> UserEntry:
    """Load a plugin that another process sent. Raises PluginError if that fails, or gives a different plugin."""
    code = portable.code
    with _lock:
        if (key := (code.digest, portable.member, portable.fingerprint)) not in _loaded:
            try:
                plugins = code.load()
            except PluginError as error:
                raise PluginError(f"{error}. {code.remedy}") from error
            _loaded.update({(code.digest, name, plugin.fingerprint): plugin for name, plugin in plugins.items()})
        if key not in _loaded:
            raise PluginError(f"{portable.name} ({code.origin}) is not the same when loaded again. {code.remedy}")
        return UserEntry(portable.kind, portable.name, portable, _loaded[key])

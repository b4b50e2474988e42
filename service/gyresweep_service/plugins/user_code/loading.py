"""Load the plugins that a user gives to a command or a call, and add them to the registry for a while."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from gyresweep_service.errors import SpecError, shorten
from gyresweep_service.plugins.user_code.entries import PortablePlugin, UserEntry
from gyresweep_service.plugins.user_code.files import FileCode, is_loading
from gyresweep_service.plugins.user_code.objects import SessionCode
from gyresweep_service.plugins.user_code.plugin_code import PluginCode
from gyresweep_service.spec.text import plain_word
from gyresweep_solver.contract.kinds import DECORATORS
from gyresweep_solver.contract.plugins import Kind, Plugin
from gyresweep_solver.loading.registry import PluginError, packaged, temporarily_registered

PluginSource = Plugin | str | os.PathLike[str]
_DECORATORS = f"{', '.join(DECORATORS[:-1])} or {DECORATORS[-1]}"


@contextlib.contextmanager
def plugins_from(sources: Iterable[PluginSource] | PluginSource | None) -> Iterator[list[UserEntry]]:
    """Let specs name these plugins within the block, as they were at its start. Raises SpecError."""
    if is_loading.get():
        raise SpecError.at(
            "", 'a plugin file cannot start a run as it loads; put that under if __name__ == "__main__":'
        )
    several = sources if isinstance(sources, Iterable) and not isinstance(sources, str) else [sources]
    with contextlib.ExitStack() as stack:
        try:
            entries = _distinct(entry for source in several if source is not None for entry in _entries_of(source))
            stack.enter_context(temporarily_registered(entries))
        except PluginError as error:
            raise SpecError.at("", str(error)) from error.__cause__
        yield entries


def _entries_of(source: object) -> list[UserEntry]:
    """Return the entries for a plugin object or a file's path. An installed plugin needs none."""
    if isinstance(source, Plugin):
        same_name = packaged(source.kind).get(plain_word(source.kernel.__name__))
        is_installed = same_name and not same_name.problem and same_name.plugin is source
        return [] if is_installed else _entries_in(SessionCode(source))
    if isinstance(source, str | os.PathLike):
        if entries := _entries_in(FileCode(Path(source).expanduser())):
            return entries
        raise PluginError(f"{source} defines no plugin; decorate a function at its top level with {_DECORATORS}")
    shown = getattr(source, "__name__", None) or shorten(source)
    raise PluginError(f"{shown} is not a plugin; give the path of a file, or a function decorated with {_DECORATORS}")


def _entries_in(code: PluginCode) -> list[UserEntry]:
    """Load the code and return an entry for each plugin. Raises PluginError for a name that cannot be used."""
    entries = []
    for member, plugin in code.load().items():
        name = plain_word(member).strip("-")
        if not member.isidentifier() or name in ("", "none"):
            raise PluginError(f"{member} ({code.origin}) cannot name a plugin in a spec; rename the function")
        if other := packaged(plugin.kind).get(name):
            raise PluginError(
                f"{member} ({code.origin}) has the name of the {plugin.kind} plugin {name}, which is installed "
                f"with {other.distribution}; rename the function, for example to my_{member}"
            )
        portable = PortablePlugin(plugin.kind, name, member, plugin.fingerprint, code)
        entries.append(UserEntry(plugin.kind, name, portable, plugin))
    return entries


def _distinct(entries: Iterable[UserEntry]) -> list[UserEntry]:
    """Drop repeated entries. Raises PluginError if two different plugins have one name."""
    found: dict[tuple[Kind, str], UserEntry] = {}
    for entry in entries:
        first = found.setdefault((entry.kind, entry.name), entry)
        if first.version != entry.version:
            raise PluginError(
                f"two {entry.kind} plugins are named {entry.name}, from {first.distribution} and from "
                f"{entry.distribution}; rename one of the functions"
            )
    return list(found.values())

"""Find plugins by name: those of entry points, and those without a package that are registered temporarily.

A broken plugin is listed with the reason, and does not affect the others.
"""

import abc
import contextlib
import functools
import sys
import threading
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points

from gyresweep_solver.contract.kinds import KINDS
from gyresweep_solver.contract.plugins import Kind, Plugin
from gyresweep_solver.loading.hints import hint_for_exception


class PluginError(Exception):
    """A plugin is missing, cannot be imported, or does not compile."""


@dataclass(frozen=True, eq=False)
class PluginEntry(abc.ABC):
    """A plugin under the name by which a spec asks for it."""

    kind: Kind
    name: str

    @property
    @abc.abstractmethod
    def distribution(self) -> str: ...

    @property
    @abc.abstractmethod
    def version(self) -> str: ...

    @property
    @abc.abstractmethod
    def plugin(self) -> Plugin:
        """The plugin itself. Raises PluginError if there is a `problem`."""

    @property
    def problem(self) -> str | None:
        """The reason why the plugin cannot be used, or None."""
        return None

    @property
    def is_built_in(self) -> bool:
        return self.distribution == "gyresweep"


@dataclass(frozen=True, eq=False)
class PackagedEntry(PluginEntry):
    """One name in an entry-point group. Its plugin is imported on first use."""

    entries: tuple[EntryPoint, ...]

    @functools.cached_property
    def distribution(self) -> str:
        return " and ".join(entry.dist.name for entry in self.entries if entry.dist)

    @functools.cached_property
    def version(self) -> str:
        return " and ".join(entry.dist.version for entry in self.entries if entry.dist)

    @property
    def problem(self) -> str | None:
        return self._loaded if isinstance(self._loaded, str) else None

    @property
    def plugin(self) -> Plugin:
        if isinstance(self._loaded, str):
            raise PluginError(f"the {self.kind} plugin {self.name!r} is broken: {self._loaded}")
        return self._loaded

    @functools.cached_property
    def _loaded(self) -> Plugin | str:
        """The plugin, or the reason why it cannot be loaded."""
        if len(self.entries) > 1:
            return f"{self.distribution} both register this name; uninstall or rename one of them"
        (entry,) = self.entries
        try:
            with contextlib.redirect_stdout(sys.stderr):  # a stray print must not spoil a command's JSON
                loaded = entry.load()
        except (Exception, SystemExit) as error:
            return f"importing {entry.value} raised {type(error).__name__}: {error}{hint_for_exception(error)}"
        if not isinstance(loaded, KINDS[self.kind].base):
            decorators = " or ".join(f"@{decorator}(...)" for decorator in KINDS[self.kind].decorators)
            if not isinstance(loaded, Plugin):
                return f"{entry.value} is a {type(loaded).__name__}; decorate the function with {decorators}"
            found = KINDS[loaded.kind]
            remedy = f"register it under {found.entry_point_group}, or decorate the function with {decorators}"
            return f"{entry.value} is {found.with_article}; {remedy}"
        _ = loaded.fingerprint  # taken now, while the files on disk are the ones that were imported
        return loaded


_lock = threading.Lock()
_for_all_threads: list[PluginEntry] = []
_for_this_thread: ContextVar[Sequence[PluginEntry]] = ContextVar("plugins_for_this_thread", default=())


def installed(kind: Kind) -> Mapping[str, PluginEntry]:
    """Return every plugin of this kind, including the temporary ones, by its name in lower case."""
    temporary = {entry.name: entry for entry in (*_for_all_threads, *_for_this_thread.get()) if entry.kind == kind}
    return dict(sorted({**packaged(kind), **temporary}.items())) if temporary else packaged(kind)


@contextlib.contextmanager
def temporarily_registered(entries: Sequence[PluginEntry]) -> Iterator[None]:
    """Register plugins for all threads within the block. Raises PluginError if another plugin holds a name."""
    with _lock:
        taken = {(entry.kind, entry.name): entry.plugin.fingerprint for entry in _for_all_threads}
        for entry in entries:
            if taken.get((entry.kind, entry.name)) not in (None, entry.plugin.fingerprint):
                raise PluginError(f"another {entry.name!r} is in use in this process; wait for it, or rename this one")
        _for_all_threads.extend(entries)
    try:
        yield
    finally:
        with _lock:
            for entry in entries:
                _for_all_threads.remove(entry)


@contextlib.contextmanager
def registered_in_this_thread(entries: Sequence[PluginEntry]) -> Iterator[None]:
    """Register plugins for this thread alone within the block.

    They hide any other plugins of the same names, so one worker can run two versions side by side.
    """
    token = _for_this_thread.set(entries)
    try:
        yield
    finally:
        _for_this_thread.reset(token)


@functools.cache
def packaged(kind: Kind) -> Mapping[str, PackagedEntry]:
    """Return the plugins of this kind that come from entry points, by their names in lower case."""
    found = defaultdict(list)
    for entry in entry_points(group=KINDS[kind].entry_point_group):
        found[entry.name.lower()].append(entry)
    return {name: PackagedEntry(kind, name, tuple(found[name])) for name in sorted(found)}


def load(kind: Kind, name: str) -> Plugin:
    """Return the plugin of this kind and name. Raises PluginError if it is missing or broken."""
    if name not in installed(kind):
        raise PluginError(f"no {kind} plugin named {name!r} is installed; there are {', '.join(installed(kind))}")
    return installed(kind)[name].plugin

"""Find plugins through entry points. One that is broken is listed with its reason and harms no other."""

import contextlib
import functools
import sys
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points

from gyresweep_solver.contract.plugins import DragLaw, FrictionScheme, Kind, Plugin

KINDS: dict[Kind, type[Plugin]] = {"friction": FrictionScheme, "drag": DragLaw}


class PluginError(Exception):
    """A plugin is missing, cannot be imported, or does not compile."""


@dataclass(frozen=True, eq=False)
class Installed:
    """One name in an entry-point group. It is imported when it is first asked for."""

    kind: Kind
    name: str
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
        if len(self.entries) > 1:
            return f"{self.distribution} both register this name; uninstall or rename one of them"
        (entry,) = self.entries
        try:
            with contextlib.redirect_stdout(sys.stderr):  # a stray print must not spoil a command's JSON
                loaded = entry.load()
        except (Exception, SystemExit) as error:
            return f"importing {entry.value} raised {type(error).__name__}: {error}"
        if not isinstance(loaded, KINDS[self.kind]):
            decorator = "friction_scheme" if self.kind == "friction" else "drag_law"
            return f"{entry.value} is a {type(loaded).__name__}; decorate the function with @{decorator}(...)"
        _ = loaded.fingerprint  # taken now, while the files on disk are the ones that were imported
        return loaded


@functools.cache
def installed(kind: Kind) -> Mapping[str, Installed]:
    """Every plugin of this kind, by its name in lower case."""
    found = defaultdict(list)
    for entry in entry_points(group=f"gyresweep.{kind}"):
        found[entry.name.lower()].append(entry)
    return {name: Installed(kind, name, tuple(found[name])) for name in sorted(found)}


def load(kind: Kind, name: str) -> Plugin:
    if name not in installed(kind):
        raise PluginError(f"no {kind} plugin named {name!r} is installed; there are {', '.join(installed(kind))}")
    return installed(kind)[name].plugin

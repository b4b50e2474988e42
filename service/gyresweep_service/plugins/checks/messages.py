"""A request to check a plugin, the response to it, and the cache of responses on disk."""

import contextlib
import functools
import hashlib
import json
import os
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

import numba

from gyresweep_service.plugins.user_code.entries import PortablePlugin, portable_form
from gyresweep_solver.contract.plugins import Kind
from gyresweep_solver.loading.registry import PluginEntry
from gyresweep_solver.native.compiler import SOLVER_FINGERPRINT

# compile: only compile. traits: find the properties that a plan warns about. audit: find those, and also any bugs.
# report: make the checker's full report.
CheckTask = Literal["compile", "traits", "audit", "report"]
_MAX_CACHED = 2000


@dataclass(frozen=True)
class CheckRequest:
    """A request to check one plugin with one set of parameter values. `source` is its `source_version`."""

    task: CheckTask
    kind: Kind
    name: str
    settings: tuple[tuple[str, float], ...]
    source: str
    user_plugin: PortablePlugin | None = field(default=None, compare=False)

    @classmethod
    def for_entry(cls, entry: PluginEntry, task: CheckTask, settings: Mapping[str, float] | None = None) -> Self:
        """Make the request for a plugin in the registry."""
        ordered = tuple(sorted((settings or {}).items()))
        return cls(task, entry.kind, entry.name, ordered, source_version(entry), portable_form(entry))

    @functools.cached_property
    def path(self) -> Path:
        """The file in which the response is cached."""
        text = json.dumps([self.task, self.kind, self.name, self.settings, self.source])
        digest = hashlib.sha256(text.encode()).hexdigest()[:32]
        folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111, never raises
        return folder / "gyresweep" / "checks" / f"{digest}.json"


@dataclass(frozen=True)
class CheckResponse:
    """The result of a check, or the reason why there is none.

    `broken` means that the plugin does not compile. `printed` holds the lines that the plugin printed.
    """

    result: Any = None
    error: str | None = None
    broken: bool = False
    printed: Sequence[str] = ()


def source_version(entry: PluginEntry) -> str:
    """Return a text that changes with the plugin, the solver or numba, since each can change a check's result."""
    return f"{entry.plugin.fingerprint} {SOLVER_FINGERPRINT} {numba.__version__}"


def read_cache(request: CheckRequest) -> CheckResponse | None:
    """Return the cached response, or None if there is no readable one."""
    try:
        cached = json.loads(request.path.read_bytes())
        return CheckResponse(cached["result"], printed=cached["printed"])
    except (OSError, ValueError, LookupError, TypeError):
        return None


def write_cache(request: CheckRequest, response: CheckResponse) -> None:
    """Cache a response, and remove the oldest if there are too many. A failure to write is ignored."""
    folder = request.path.parent
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=folder, delete=False) as file:
            json.dump({"result": response.result, "printed": response.printed}, file)
        Path(file.name).replace(request.path)
        if len(paths := list(folder.iterdir())) > _MAX_CACHED:
            for path in sorted(paths, key=lambda path: path.stat().st_mtime)[: _MAX_CACHED // 2]:
                path.unlink()

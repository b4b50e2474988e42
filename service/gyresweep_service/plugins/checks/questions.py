"""What can be asked about a plugin, and the answers kept on disk."""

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

from gyresweep_service.plugins.user_code.entries import Shipment, shipment_of
from gyresweep_solver.contract.plugins import Kind
from gyresweep_solver.loading.registry import Entry
from gyresweep_solver.native.compiler import SOLVER_FINGERPRINT

# An audit finds the traits that a plan needs, and also the bugs.
Task = Literal["compile", "traits", "audit", "report"]
_MAX_KEPT = 2000


@dataclass(frozen=True)
class Question:
    task: Task
    kind: Kind
    name: str
    settings: tuple[tuple[str, float], ...]
    source: str
    shipment: Shipment | None = field(default=None, compare=False)

    @classmethod
    def about(cls, entry: Entry, task: Task, settings: Mapping[str, float] | None = None) -> Self:
        ordered = tuple(sorted((settings or {}).items()))
        return cls(task, entry.kind, entry.name, ordered, source_of(entry), shipment_of(entry))

    @functools.cached_property
    def path(self) -> Path:
        text = json.dumps([self.task, self.kind, self.name, self.settings, self.source])
        digest = hashlib.sha256(text.encode()).hexdigest()[:32]
        folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111, never raises
        return folder / "gyresweep" / "checks" / f"{digest}.json"


@dataclass(frozen=True)
class Answer:
    """A result, or why there is none. `broken` means that the plugin does not compile. `printed` is its own."""

    result: Any = None
    error: str | None = None
    broken: bool = False
    printed: Sequence[str] = ()


def source_of(entry: Entry) -> str:
    """Changes with anything that could change an answer."""
    return f"{entry.plugin.fingerprint} {SOLVER_FINGERPRINT} {numba.__version__}"


def recall(question: Question) -> Answer | None:
    try:
        kept = json.loads(question.path.read_bytes())
        return Answer(kept["result"], printed=kept["printed"])
    except (OSError, ValueError, LookupError, TypeError):
        return None


def keep(question: Question, answer: Answer) -> None:
    """A cache that cannot be written costs only time."""
    folder = question.path.parent
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=folder, delete=False) as file:
            json.dump({"result": answer.result, "printed": answer.printed}, file)
        Path(file.name).replace(question.path)
        if len(kept := list(folder.iterdir())) > _MAX_KEPT:
            for path in sorted(kept, key=lambda path: path.stat().st_mtime)[: _MAX_KEPT // 2]:
                path.unlink()

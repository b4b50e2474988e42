"""The moments of a run at which a plugin is tried, and what is read from it besides the force."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from gyresweep_solver.basin.description import Term
from gyresweep_solver.contract.outputs import Memory, Where
from gyresweep_solver.contract.reading_code import names_used

DT = 100.0
FORCE = "the force"
_LATE = 2.6e6  # s: a month, and no whole number of days


@dataclass(frozen=True)
class Later(Term[Any]):
    """The plugin well into a run: each memory is an uneven field between its initial value and its example."""


class Output(NamedTuple):
    """The tendency of a memory, or a map."""

    name: str
    at: Where
    is_map: bool = False

    @property
    def label(self) -> str:
        return f"the map {self.name}" if self.is_map else f"the tendency of {self.name}"


def memories(term: Term[Any]) -> tuple[Memory, ...]:
    return getattr(term.plugin, "memory", ())


def outputs(term: Term[Any]) -> list[Output]:
    kept = {memory.name: Output(memory.name, memory.at) for memory in memories(term)}
    maps = [Output(each.name, "centre", is_map=True) for each in getattr(term.plugin, "maps", ())]
    return [*kept.values(), *(each for each in maps if each.name not in kept)]


def time_of(term: Term[Any]) -> float:
    return _LATE if isinstance(term, Later) else 0.0


def trials(term: Term[Any]) -> list[Term[Any]]:
    """At the start, and also later if that can make a difference."""
    if not memories(term) and "time" not in names_used(term.plugin.kernel):
        return [term]
    return [term, Later(term.name, term.plugin, term.values, term.given_arrays, term.seed)]


def when(term: Term[Any]) -> str:
    """To put before a finding."""
    if not isinstance(term, Later):
        return ""
    return "with its memory filled, " if memories(term) else "a month into a run, "

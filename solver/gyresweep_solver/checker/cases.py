"""The cases in which a plugin is checked (at the start of a run, and late in it), and its outputs besides the force."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from gyresweep_solver.basin.description import Term
from gyresweep_solver.contract.inspection import names_used
from gyresweep_solver.contract.outputs import GridPlace, Memory

DT = 100.0
FORCE = "the force"
_LATE = 2.6e6  # s: a month, and no whole number of days


@dataclass(frozen=True)
class LateInRun(Term[Any]):
    """A plugin late in a run, when each memory is an uneven field between its initial value and its example."""


class ExtraOutput(NamedTuple):
    """An output of a scheme besides the force: the tendency of a memory, or a map."""

    name: str
    at: GridPlace
    is_map: bool = False

    @property
    def label(self) -> str:
        """Its name in messages, and its key among a plugin's effects."""
        return f"the map {self.name}" if self.is_map else f"the tendency of {self.name}"


def memories(term: Term[Any]) -> tuple[Memory, ...]:
    """Return the memories that the plugin declares. A drag law has none."""
    return getattr(term.plugin, "memory", ())


def outputs(term: Term[Any]) -> list[ExtraOutput]:
    """Return the plugin's outputs besides the force. A map with the name of a memory is left out."""
    kept = {memory.name: ExtraOutput(memory.name, memory.at) for memory in memories(term)}
    maps = [ExtraOutput(each.name, "centre", is_map=True) for each in getattr(term.plugin, "maps", ())]
    return [*kept.values(), *(each for each in maps if each.name not in kept)]


def time_of(term: Term[Any]) -> float:
    """Return the model time of this case."""
    return _LATE if isinstance(term, LateInRun) else 0.0


def cases_of(term: Term[Any]) -> list[Term[Any]]:
    """Return the plugin at the start of a run, and also late in one if it has memory or reads the time."""
    if not memories(term) and "time" not in names_used(term.plugin.kernel):
        return [term]
    return [term, LateInRun(term.name, term.plugin, term.values, term.given_arrays, term.seed)]


def message_prefix(term: Term[Any]) -> str:
    """Return the words that name this case at the start of a message."""
    if not isinstance(term, LateInRun):
        return ""
    return "with its memory filled, " if memories(term) else "a month into a run, "

"""The cases in which a plugin is checked (in which layer, and how late in a run), and the names of its outputs."""

from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

from gyresweep_solver.basin.description import Term
from gyresweep_solver.contract.inspection import names_used
from gyresweep_solver.contract.outputs import GridPlace, Memory
from gyresweep_solver.contract.plugins import InterfaceFlux

DT = 100.0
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


def is_flux(term: Term[Any]) -> bool:
    return isinstance(term.plugin, InterfaceFlux)


def is_stacked(term: Term[Any]) -> bool:
    return getattr(term.plugin, "stacked", False)


def result_name(term: Term[Any]) -> str:
    """Return the name of what the plugin computes on the faces."""
    return "flux" if is_flux(term) else "force"


def result_label(term: Term[Any]) -> str:
    """Return the name of that result in messages, which is also its key among the plugin's effects."""
    return f"the {result_name(term)}"


def layers_seen(term: Term[Any]) -> tuple[int, ...]:
    """Return the numbers of the layers that the plugin sees in this case. They are the lowest of their basin."""
    layers = term.layers or ((0, 1) if is_stacked(term) else (0,))
    return (layers[0], layers[0] + 1) if is_flux(term) else layers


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


def in_layers(term: Term[Any]) -> list[Term[Any]]:
    """Return the plugin in layer or interface 0, and also in the next if it reads that number."""
    reads_number = ("interface" if is_flux(term) else "layer") in names_used(term.plugin.kernel)
    if not reads_number or is_stacked(term) or term.plugin.kind == "drag":
        return [term]
    return [replace(term, layers=(number,)) for number in (0, 1)]


def cases_of(term: Term[Any]) -> list[Term[Any]]:
    """Return the plugin `in_layers` at the start of a run, and also late in one if it has memory or reads the time."""
    early = in_layers(term)
    if not memories(term) and "time" not in names_used(term.plugin.kernel):
        return early
    return [*early, *(LateInRun(**_members(case)) for case in early)]


def at_start(term: Term[Any]) -> Term[Any]:
    """Return the same case at the start of a run."""
    return Term(**_members(term))


def _members(term: Term[Any]) -> dict[str, Any]:
    return {member.name: getattr(term, member.name) for member in fields(term)}


def message_prefix(term: Term[Any]) -> str:
    """Return the words that name this case at the start of a message."""
    words = ""
    if term.layers and not is_stacked(term):
        words = f"{'at interface' if is_flux(term) else 'in layer'} {term.layers[0]}, "
    if isinstance(term, LateInRun):
        words += "with its memory filled, " if memories(term) else "a month into a run, "
    return words

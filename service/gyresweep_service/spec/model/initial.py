"""The `initial` key: the state that a run starts from, given as fields or as the end of a stored run."""

import dataclasses
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import model_validator

from gyresweep_service.errors import SpecError, shorten, suggest
from gyresweep_service.spec.model.terms import TermSpec
from gyresweep_service.spec.values.annotations import Section, ValueType, quantity
from gyresweep_service.spec.values.fields import FieldValue, PerturbedField, RestartField
from gyresweep_service.spec.values.file_fields import FileField, pair_components, stored_run_keys
from gyresweep_service.spec.values.same_run import SameRunNumber
from gyresweep_service.spec.values.scope import Scope
from gyresweep_solver.contract.outputs import stored_memories
from gyresweep_solver.loading.registry import load

Tracer = TypeVar("Tracer", bound=Section)

_U = quantity("m/s", "initial eastward velocity", 0, field=True)
_V = quantity("m/s", "initial northward velocity", 0, field=True)


@dataclasses.dataclass(frozen=True)
class _Restart:
    """The stored run from which tracers or schemes' memory restart. If `names` is None, all that it has restart."""

    source: FileField = dataclasses.field(compare=False)  # only a template, so not part of a run's identity
    names: tuple[str, ...] | None


def _read_tracer_restart(raw: Any, scope: Scope) -> _Restart | None:
    """Read `initial.tracers`, which `expand` has turned into a pair: the stored run, and the value of the key."""
    if raw is None or raw is False:
        return None
    if not isinstance(raw, tuple):
        raise ValueError("takes tracers from a stored run, so it needs initial.from; else give tracers.NAME.initial")
    stored, wanted = raw
    if wanted is not True and not (isinstance(wanted, list) and all(isinstance(name, str) for name in wanted)):
        raise ValueError(f"must be true, false or a list of the tracers that go on, not {shorten(wanted)}")
    try:
        source = scope.field(stored, "1")
    except ValueError:
        return None  # the keys u and v report the same problem
    assert isinstance(source, FileField)
    return _Restart(source, None if wanted is True else tuple(wanted))


_TRACER_RESTART = ValueType(
    _read_tracer_restart, lambda: {"type": ["boolean", "array"], "description": "the tracers that go on"}
)


def _read_memory_restart(raw: Any, scope: Scope) -> _Restart | None:
    """Read `initial.memory`, which `expand` has turned into a pair: the stored run, and the value of the key."""
    if raw is None or raw is False:
        return None
    if not isinstance(raw, tuple):
        raise ValueError("takes the schemes' memory from a stored run, so it needs initial.from; else remove it")
    if raw[1] is not True:
        raise ValueError(f"must be true or false, not {shorten(raw[1])}")
    return _read_tracer_restart(raw, scope)


_MEMORY_RESTART = ValueType(
    _read_memory_restart, lambda: {"type": "boolean", "description": "whether the schemes' memory goes on"}
)


class _Initial(Section):
    """The part of `initial` that a basin and a column share."""

    STATE: ClassVar[tuple[str, ...]]

    tracers: Annotated[_Restart | None, _TRACER_RESTART] = None

    @classmethod
    def expand(cls, raw: dict[str, Any]) -> dict[str, Any]:
        """Expand `{from: NAME, run: N}` into that run's last state. A field given beside it takes precedence."""
        if "from" not in raw:
            return raw
        stored = stored_run_keys(raw)
        rest = {key: value for key, value in raw.items() if key not in stored}
        wanted = isinstance(raw.get("run"), SameRunNumber) if raw.get("tracers") is None else raw["tracers"]
        restarted = {"tracers": None if wanted is False else (stored, wanted)}
        return {name: stored | {"variable": name} for name in cls.STATE} | rest | restarted

    def restart_tracers(self, tracers: dict[str, Tracer]) -> dict[str, Tracer]:
        """Return `tracers`, with the stored run as the initial field of those that restart. Raises SpecError."""
        assert self.tracers
        source, names, restarted = self.tracers.source, self.tracers.names, dict(tracers)
        for name in tracers if names is None else names:
            if name not in tracers:
                advice = suggest(name, tracers) if tracers else "add it there"
                raise SpecError.at("initial.tracers", f"{shorten(name)} is not under tracers; {advice}")
            start: FieldValue = dataclasses.replace(source, variable=f"tracer_{name}")
            if names is None and isinstance(start, FileField):
                start = RestartField(dataclasses.replace(start, optional=True), dict(tracers[name])["initial"])
            restarted[name] = tracers[name].model_copy(update={"initial": start})
        return restarted


class AddedFlowSection(Section):
    """Velocities that are added to the initial ones."""

    u: Annotated[FieldValue, quantity("m/s", "added to the initial eastward velocity", 0, field=True)] = 0.0
    v: Annotated[FieldValue, quantity("m/s", "added to the initial northward velocity", 0, field=True)] = 0.0


class AddedStateSection(AddedFlowSection):
    """A perturbation that is added to the initial state."""

    eta: Annotated[FieldValue, quantity("m", "added to the initial eta", 0, field=True)] = 0.0

    @model_validator(mode="after")
    def _pair_components(self) -> Self:
        return self.model_copy(update=pair_components(u=self.u, v=self.v))


class InitialSection(_Initial):
    """The initial state of a basin. `{from: NAME, run: N}` stands for the last state of a stored run."""

    STATE = ("eta", "u", "v")

    eta: Annotated[FieldValue, quantity("m", "initial thickness less depth", 0, field=True)] = 0.0
    u: Annotated[FieldValue, _U] = 0.0
    v: Annotated[FieldValue, _V] = 0.0
    add: AddedStateSection = AddedStateSection.model_construct()
    memory: Annotated[_Restart | None, _MEMORY_RESTART] = None

    @classmethod
    def expand(cls, raw: dict[str, Any]) -> dict[str, Any]:
        if "from" not in raw or (wanted := raw.get("memory")) is False:
            return super().expand(raw)
        stored = stored_run_keys(raw)
        return super().expand(raw) | {"memory": (stored, True if wanted is None else wanted)}

    def restart_memory(self, friction: tuple[TermSpec, ...]) -> tuple[TermSpec, ...]:
        """Return `friction`, with the memory of each scheme restarting from the stored run if that run has it."""
        assert self.memory
        schemes: list[Any] = [load("friction", term.type) for term in friction]
        if not any(memories := stored_memories([scheme.stored_memory for scheme in schemes])):
            return friction
        source, terms = dataclasses.replace(self.memory.source, optional=True), []
        for term, own_memories in zip(friction, memories, strict=True):
            starts: dict[str, FieldValue] = {
                memory.name: RestartField(dataclasses.replace(source, variable=name), float(memory.initial))
                for name, memory in own_memories.items()
            }
            terms.append(dataclasses.replace(term, memory=starts))
        return tuple(terms)

    @model_validator(mode="after")
    def _complete_state(self) -> Self:
        """Pair the components of the velocity, and include `add` in `eta`, `u` and `v`."""
        state = {"eta": self.eta, "u": self.u, "v": self.v} | pair_components(u=self.u, v=self.v)
        sums = {key: PerturbedField(state[key], added, f"initial.add.{key}") for key, added in self.add if added != 0}
        return self.model_copy(update=state | sums)


class ColumnInitialSection(_Initial):
    """The initial state of a column. A velocity that is not given is that of the current."""

    STATE = ("u", "v")

    u: Annotated[FieldValue | None, _U] = None
    v: Annotated[FieldValue | None, _V] = None
    add: AddedFlowSection = AddedFlowSection.model_construct()

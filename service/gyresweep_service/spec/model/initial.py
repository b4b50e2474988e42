"""The `initial` key: the state that a run starts from, given as fields or as the end of a stored run."""

import dataclasses
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import model_validator

from gyresweep_service.errors import SpecError, shorten, suggest
from gyresweep_service.spec.model.terms import INTERFACE_SECTIONS, TermSpec
from gyresweep_service.spec.values.annotations import Section, ValueType, quantity
from gyresweep_service.spec.values.fields import FieldValue, LayeredField, PerturbedField, RestartField
from gyresweep_service.spec.values.file_fields import FileField, stored_run_keys
from gyresweep_service.spec.values.layered import (
    field_of_layer,
    for_each_interface,
    for_each_layer,
    in_each_layer,
    pair_velocities,
)
from gyresweep_service.spec.values.same_run import SameRunNumber
from gyresweep_service.spec.values.scope import Scope
from gyresweep_solver.contract.kinds import KIND_OF_SECTION
from gyresweep_solver.contract.outputs import stored_memories
from gyresweep_solver.loading.registry import load

Tracer = TypeVar("Tracer", bound=Section)

_U = quantity("m/s", "initial eastward velocity", 0, field=True)
_V = quantity("m/s", "initial northward velocity", 0, field=True)
_ADDED_U = quantity("m/s", "added to the initial eastward velocity", 0, field=True)
_ADDED_V = quantity("m/s", "added to the initial northward velocity", 0, field=True)
_HEIGHTS = for_each_interface(quantity("m", "initial height of the interface above its level at rest", 0, field=True))
_ADDED_HEIGHTS = for_each_interface(quantity("m", "added to the initial height of the interface", 0, field=True))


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


def _read_heights(raw: Any, scope: Scope) -> FieldValue:
    """Read `initial.interfaces`. If it is left out beside `from`, `expand` has made it a tuple of the stored run."""
    if not isinstance(raw, tuple):
        heights: FieldValue = _HEIGHTS.read(raw, scope)
        return heights
    try:
        source, layers = scope.field(raw[0] | {"variable": "h"}, "m", "interface"), scope.layers()
    except ValueError:
        return 0.0  # the keys u and v report the same problem
    assert isinstance(source, FileField)
    tops = tuple(dataclasses.replace(source, layer=n, model_layers=layers) for n in range(1, layers))
    return LayeredField(tops) if tops else 0.0


def _or_else(stored: FieldValue, otherwise: FieldValue) -> FieldValue:
    """Return the field that is `stored` in each layer in which the stored run has it, and `otherwise` in the rest."""
    if isinstance(stored, LayeredField):
        return LayeredField(tuple(_or_else(of, field_of_layer(otherwise, n)) for n, of in enumerate(stored.layers)))
    assert isinstance(stored, FileField)
    return RestartField(dataclasses.replace(stored, optional=True), otherwise)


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

    def restart_tracers(self, tracers: dict[str, Tracer], layers: int) -> dict[str, Tracer]:
        """Return `tracers`, with the stored run as the initial field of those that restart. Raises SpecError."""
        assert self.tracers
        source, names, restarted = self.tracers.source, self.tracers.names, dict(tracers)
        for name in tracers if names is None else names:
            if name not in tracers:
                advice = suggest(name, tracers) if tracers else "add it there"
                raise SpecError.at("initial.tracers", f"{shorten(name)} is not under tracers; {advice}")
            start = in_each_layer(dataclasses.replace(source, variable=f"tracer_{name}"), layers, layers)
            if names is None:
                start = _or_else(start, dict(tracers[name])["initial"])
            restarted[name] = tracers[name].model_copy(update={"initial": start})
        return restarted


class AddedFlowSection(Section):
    """Velocities that are added to the initial ones."""

    u: Annotated[FieldValue, _ADDED_U] = 0.0
    v: Annotated[FieldValue, _ADDED_V] = 0.0


class AddedStateSection(Section):
    """A perturbation that is added to the initial state."""

    u: Annotated[FieldValue, for_each_layer(_ADDED_U)] = 0.0
    v: Annotated[FieldValue, for_each_layer(_ADDED_V)] = 0.0
    eta: Annotated[FieldValue, quantity("m", "added to the initial eta", 0, field=True)] = 0.0
    interfaces: Annotated[FieldValue, _ADDED_HEIGHTS] = 0.0

    @model_validator(mode="after")
    def _pair_components(self) -> Self:
        return self.model_copy(update=pair_velocities(self.u, self.v))


class InitialSection(_Initial):
    """The initial state of a basin. `{from: NAME, run: N}` stands for the last state of a stored run."""

    STATE = ("eta", "u", "v")

    eta: Annotated[FieldValue, quantity("m", "initial thickness less depth", 0, field=True)] = 0.0
    interfaces: Annotated[FieldValue, dataclasses.replace(_HEIGHTS, read=_read_heights)] = 0.0
    u: Annotated[FieldValue, for_each_layer(_U)] = 0.0
    v: Annotated[FieldValue, for_each_layer(_V)] = 0.0
    add: AddedStateSection = AddedStateSection.model_construct()
    memory: Annotated[_Restart | None, _MEMORY_RESTART] = None

    @classmethod
    def expand(cls, raw: dict[str, Any]) -> dict[str, Any]:
        if "from" not in raw:
            return raw
        stored, wanted = stored_run_keys(raw), raw.get("memory")
        memory = {} if wanted is False else {"memory": (stored, True if wanted is None else wanted)}
        return {"interfaces": (stored,)} | super().expand(raw) | memory

    @property
    def level(self) -> float | None:
        """The initial sea level before `add`, if that is one number."""
        eta = self.eta.base if isinstance(self.eta, PerturbedField) else self.eta
        return eta if isinstance(eta, float) else None

    @property
    def continues_interfaces(self) -> bool:
        """Whether the interfaces are those of a stored run. They are then measured from the bed, where it is higher."""
        top = field_of_layer(
            self.interfaces.base if isinstance(self.interfaces, PerturbedField) else self.interfaces, 0
        )
        return isinstance(top, FileField) and top.role == "interface"

    def restart_memory(self, sections: dict[str, tuple[TermSpec, ...]], layers: int) -> dict[str, tuple[TermSpec, ...]]:
        """Return those `sections` whose schemes have memory, which restarts from the stored run if that run has it."""
        assert self.memory
        terms = [(section, term) for section, of_section in sections.items() for term in of_section]
        schemes: list[Any] = [load(KIND_OF_SECTION[section], term.type) for section, term in terms]
        if not any(memories := stored_memories([scheme.stored_memory for scheme in schemes])):
            return {}
        restarted: dict[str, tuple[TermSpec, ...]] = dict.fromkeys(sections, ())
        for (section, term), own_memories in zip(terms, memories, strict=True):
            acting, starts = term.layers or range(layers - (section in INTERFACE_SECTIONS)), {}
            for name, memory in own_memories.items():
                stored = in_each_layer(dataclasses.replace(self.memory.source, variable=name), layers, layers)
                start = _or_else(stored, float(memory.initial))
                if isinstance(start, LayeredField):
                    start = LayeredField(tuple(of if n in acting else 0.0 for n, of in enumerate(start.layers)))
                starts[memory.name] = start
            restarted[section] += (dataclasses.replace(term, memory=starts),)
        return restarted

    @model_validator(mode="after")
    def _complete_state(self) -> Self:
        """Pair the components of the velocity, and include `add` in the state."""
        state = {"eta": self.eta, "interfaces": self.interfaces} | pair_velocities(self.u, self.v)
        sums = {key: PerturbedField(state[key], added, f"initial.add.{key}") for key, added in self.add if added != 0}
        return self.model_copy(update=state | sums)


class ColumnInitialSection(_Initial):
    """The initial state of a column. A velocity that is not given is that of the current."""

    STATE = ("u", "v")

    u: Annotated[FieldValue | None, _U] = None
    v: Annotated[FieldValue | None, _V] = None
    add: AddedFlowSection = AddedFlowSection.model_construct()

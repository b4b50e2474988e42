"""The classes of plugin."""

import functools
import inspect
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from types import SimpleNamespace
from typing import Any, ClassVar, Literal

from gyresweep_solver.contract.inspection import names_used
from gyresweep_solver.contract.outputs import Map, Memory
from gyresweep_solver.contract.parameters import ArrayParameter, Derived, Parameter, ParameterError, Setting, Values
from gyresweep_solver.contract.scales import Scales
from gyresweep_solver.native.data_files import DeclaredFiles
from gyresweep_solver.native.fingerprint import Snapshot, take_snapshot

Kind = Literal["friction", "drag", "interface_flux"]
Kernel = Callable[..., Any]

MAX_REACH = 12
# The part of the stability limit on damping rate times time step that is reserved for a `capped` scheme.
CAPPED_RATE_TIMES_DT = 0.5
_VISCOSITY_UNIT = re.compile(r"m(?:\^|\*\*)?([24]) ?(?:/ ?s|s(?:\^|\*\*)?-1)")


@dataclass(frozen=True, eq=False)
class Plugin:
    """A kernel together with the declaration of its parameters. Each kind of plugin is a subclass."""

    kind: ClassVar[Kind]
    kernel: Kernel
    parameters: tuple[Parameter, ...]
    derived: tuple[Derived, ...]
    validate: Callable[[Any], None] | None
    _: KW_ONLY
    arrays: tuple[ArrayParameter, ...] = ()
    data_files: DeclaredFiles | None = field(default=None, metadata={"fingerprint": False})  # only contents count

    def __post_init__(self) -> None:
        names = [parameter.name for parameter in self.parameters] + [array.name for array in self.arrays]
        if len({*names, *(derived.name for derived in self.derived)}) < len(names) + len(self.derived):
            raise ValueError(f"two parameters share a name among {', '.join(names)}")
        for parameter in self.parameters:
            if parameter.instead_of not in (None, *names):
                raise ValueError(f"{parameter.name!r} is instead_of {parameter.instead_of!r}, which is not declared")

    @property
    def description(self) -> str:
        """The kernel's docstring, which users see."""
        return inspect.getdoc(self.kernel) or ""

    @functools.cached_property
    def snapshot(self) -> Snapshot:
        """The plugin's code, objects and data files, as they were when this was first asked for."""
        return take_snapshot(self, self.data_files)

    @property
    def fingerprint(self) -> str:
        """A hash of the declaration, and of all the code and data that the kernel can reach."""
        return self.snapshot.fingerprint

    @functools.cached_property
    def kernel_parameters(self) -> tuple[Parameter | Derived, ...]:
        """The members of the kernel's `params` that are numbers or fields."""
        derived = (derived for derived in self.derived if not derived.array)
        return (*(parameter for parameter in self.parameters if parameter.convert is None), *derived)

    @property
    def kernel_arrays(self) -> list[str]:
        """The names of the members of the kernel's `params` that are flat arrays."""
        return [*(each.name for each in self.arrays if not each.is_named), *(d.name for d in self.derived if d.array)]

    @functools.cached_property
    def is_random(self) -> bool:
        """Whether the plugin may draw random numbers, so that its runs depend on the seed."""
        return "random" in names_used(self.kernel)

    def alternatives(self, parameter: Parameter) -> list[Parameter]:
        """Return `parameter` and the parameters that may be given instead of it."""
        return [other for other in self.parameters if other is parameter or other.instead_of == parameter.name]

    def examples(self, given: Mapping[str, Values] | None = None) -> dict[str, Values]:
        """Return `given`, with the example value of each parameter that it leaves out and that is not optional."""
        values = dict(given or {})
        for parameter in self.parameters:
            left_open = not any(other.name in values for other in self.alternatives(parameter))
            if left_open and not parameter.instead_of and not parameter.optional:
                values[parameter.name] = parameter.example
        return values

    def kernel_values(
        self, given: Mapping[str, Values], setting: Setting, arrays: Mapping[str, Any] | None = None
    ) -> dict[str, Values]:
        """Return the numbers and fields that the kernel receives when a spec gives `given`.

        Raises ParameterError if the values are not valid. Without `arrays`, the examples of the arrays are used.
        """
        declared = {parameter.name: parameter for parameter in self.parameters}
        for name, value in given.items():
            if name not in declared:
                raise ParameterError(name, f"is not a parameter here; choose from {', '.join(declared)}")
            if not declared[name].allows(value):
                raise ParameterError(name, f"must be {declared[name].bounds}")
        values: dict[str, Values] = {parameter.name: math.nan for parameter in self.kernel_parameters}
        for parameter in self.parameters:
            if not parameter.instead_of:
                values.update(self._choose(parameter, given, setting))
        checked = self._checked_arrays(arrays)
        if self.validate:
            self.validate(SimpleNamespace(**values, **checked))
        for derived in self.derived:
            if not derived.array:
                values[derived.name] = derived.value(SimpleNamespace(**values, **checked))
        return values

    def array_values(self, values: Mapping[str, Values], arrays: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Return the array parameters and the derived arrays, given the `values` from `kernel_values`.

        Without `arrays`, the examples of the arrays are used.
        """
        found = self._checked_arrays(arrays)
        for derived in self.derived:
            if derived.array:
                found[derived.name] = derived.value(SimpleNamespace(**values, **found))
        return found

    def _checked_arrays(self, arrays: Mapping[str, Any] | None) -> dict[str, Any]:
        """Return the given arrays, or their examples, as read-only float64 arrays."""
        for array in self.arrays:
            if arrays is not None and array.name not in arrays:
                raise ParameterError(array.name, "is missing; set it, as in {file: NAME}")
        return {a.name: a.as_arrays(a.example if arrays is None else arrays[a.name]) for a in self.arrays}

    def _choose(self, parameter: Parameter, given: Mapping[str, Values], setting: Setting) -> dict[str, Values]:
        """Return the kernel's value from whichever of `parameter` and its alternatives is given, or the default."""
        choices = self.alternatives(parameter)
        chosen = [choice for choice in choices if choice.name in given]
        if len(chosen) > 1:
            raise ParameterError(chosen[1].name, f"clashes with {chosen[0].name}; give only one of them")
        if not chosen:
            if parameter.default is not None:
                return {parameter.name: parameter.default}
            if parameter.optional:
                return {}
            others = "".join(f", or give {choice.name}" for choice in choices if choice is not parameter)
            example = f"{parameter.example:g}" + ("" if parameter.unit == "1" else f" {parameter.unit}")
            raise ParameterError(parameter.name, f"is missing; set it (for example to {example}){others}")
        (choice,) = chosen
        if choice.convert is None:
            return {choice.name: given[choice.name]}
        try:
            return {parameter.name: choice.convert(given[choice.name], setting)}
        except ValueError as error:
            raise ParameterError(choice.name, str(error)) from error


@dataclass(frozen=True, eq=False)
class GridScheme(Plugin):
    """A plugin that computes a field on the faces from the state around them, and may have fields of its own."""

    max_rate: Callable[[Any, Scales], float]
    work: tuple[str, ...]
    reach: int
    capped: bool
    viscosities: tuple[str, ...] | None = None
    munk_viscosity: str | None = None
    _: KW_ONLY
    memory: tuple[Memory, ...] = ()
    maps: tuple[Map, ...] = ()
    needed_reach: Callable[[Any], float] | None = None  # if the parameters set it; `reach` is then its maximum

    def __post_init__(self) -> None:
        super().__post_init__()
        own = [name for memory in self.memory for name in (memory.name, memory.tendency)]
        if clash := next((name for name in own if name in self.work or own.count(name) > 1), None):
            raise ValueError(f"work.{clash} is declared twice; a memory need not be listed in work=")
        members = [member.name for member in self.kernel_parameters]
        for name in (*(self.viscosities or ()), *filter(None, [self.munk_viscosity])):
            if name not in members:
                raise ValueError(f"{name!r} is named as a viscosity, but is not among {', '.join(members)}")

    @property
    def work_fields(self) -> list[str]:
        """The members of the kernel's `work`: scratch fields, memories and their tendencies, and maps."""
        of_memory = (name for memory in self.memory for name in (memory.name, memory.tendency))
        return list(dict.fromkeys([*self.work, *of_memory, *(shown.name for shown in self.maps)]))

    @property
    def has_memory(self) -> bool:
        return bool(self.memory)

    @property
    def stored_memory(self) -> tuple[Memory, ...]:
        """The memories that a run writes to the store."""
        return self.memory

    def reach_with(self, values: Mapping[str, Values]) -> int:
        """Return the reach in cells for the `values` from `kernel_values`. Raises ParameterError if it is too long."""
        reach = math.ceil(self.needed_reach(SimpleNamespace(**values))) if self.needed_reach else self.reach
        if reach > MAX_REACH:
            raise ParameterError(
                "type", f"would reach {reach} cells with these parameters, and the most is {MAX_REACH}"
            )
        return max(1, reach)

    @functools.cached_property
    def viscosity_orders(self) -> dict[str, int]:
        """The order of each viscosity by name: 2 for a parameter in m^2/s, and 4 for one in m^4/s."""
        units = {member.name: _VISCOSITY_UNIT.fullmatch(member.unit) for member in self.kernel_parameters}
        return {name: int(unit[1]) for name, unit in units.items() if unit}

    def is_viscosity(self, member: str) -> bool:
        """Return whether this member of `params` is averaged to corners by the harmonic mean."""
        return member in (self.viscosity_orders if self.viscosities is None else self.viscosities)


@dataclass(frozen=True, eq=False)
class FrictionScheme(GridScheme):
    """A lateral friction scheme. Make one with `friction_scheme`."""

    kind: ClassVar[Kind] = "friction"


@dataclass(frozen=True, eq=False)
class InterfaceFlux(GridScheme):
    """A closure that moves volume under the interfaces between layers. Make one with `interface_flux`."""

    kind: ClassVar[Kind] = "interface_flux"


@dataclass(frozen=True, eq=False)
class DragLaw(Plugin):
    """A drag law, for the bed or for an interface between layers. Make one with `drag_law`."""

    kind: ClassVar[Kind] = "drag"
    tensor: bool

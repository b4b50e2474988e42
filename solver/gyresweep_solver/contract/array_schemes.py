"""Array plugins: friction schemes and interface fluxes in NumPy, or in any library that takes and returns arrays."""

import contextlib
import functools
import inspect
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, ClassVar, TypeVar, overload

import numpy as np

from gyresweep_solver.contract.decorators import check_reach, split_parameters
from gyresweep_solver.contract.inspection import names_used
from gyresweep_solver.contract.outputs import GridPlace, Map, Memory, MemoryDeclaration, read_memory
from gyresweep_solver.contract.parameters import ArrayParameter, Derived, Parameter, Setting
from gyresweep_solver.contract.plugins import FrictionScheme, GridScheme, InterfaceFlux, Kernel
from gyresweep_solver.contract.scales import Scales
from gyresweep_solver.contract.whole_arrays import Array, ArrayGrid, ArrayInputs, ArrayInterfaceState, ArrayState
from gyresweep_solver.native.data_files import DataFiles, declare

_PLACES: tuple[GridPlace, ...] = ("centre", "u", "v")
_TRIAL_DEPTH = 100.0


@dataclass(frozen=True, eq=False)
class ArrayPlugin(GridScheme):
    """A plugin that is plain Python on whole arrays. Its `reach` matters only to a steady solve."""

    state_class: ClassVar[type[ArrayInputs]]
    results: ClassVar[str]  # what it returns, for messages
    stacked: ClassVar[bool] = False  # whether it gets all layers at once

    @functools.cached_property
    def is_random(self) -> bool:
        return not names_used(self.kernel).isdisjoint({"rng", "random"})

    @functools.cached_property
    def has_memory(self) -> bool:
        return bool(self.memory) or "memory" in names_used(self.kernel)

    @functools.cached_property
    def stored_memory(self) -> tuple[Memory, ...]:
        """The declared memories, and any field that one call on a small basin at rest leaves in `state.memory`."""
        found = {memory.name: memory for memory in self.memory}
        if self.has_memory:
            layers = (2,) if self.stacked else ()
            grid, state = _basin_at_rest(self, layers)
            with contextlib.suppress(Exception), np.errstate(all="ignore"), contextlib.redirect_stdout(io.StringIO()):
                values = self.kernel_values(self.examples(), Setting(dx=grid.dx, dy=grid.dy, f0=1e-4, beta=2e-11))
                self.kernel(state, grid, SimpleNamespace(**values, **self.array_values(values)))
            places = {(*layers, *grid.shape_at(place)): place for place in _PLACES}
            for name, value in state.memory.items():
                with contextlib.suppress(KeyError, ValueError, AttributeError):
                    found.setdefault(name, Memory(name, at=places[np.shape(value)]))
        return tuple(found.values())


@dataclass(frozen=True, eq=False)
class ArrayScheme(ArrayPlugin, FrictionScheme):
    """A friction scheme that is plain Python on whole arrays. Make one with `array_scheme`."""

    state_class = ArrayState
    results = "the accelerations of u and of v"


@dataclass(frozen=True, eq=False)
class StackedScheme(ArrayScheme):
    """An array scheme that gets and returns all layers at once, with the layers as the first axis."""

    stacked = True


@dataclass(frozen=True, eq=False)
class ArrayInterfaceFlux(ArrayPlugin, InterfaceFlux):
    """An interface flux that is plain Python on whole arrays. Make one with `array_interface_flux`."""

    state_class = ArrayInterfaceState
    results = "the fluxes at the u and at the v faces"


AnyArrayPlugin = TypeVar("AnyArrayPlugin", bound=ArrayPlugin)


def _basin_at_rest(
    plugin: ArrayPlugin, layers: tuple[int, ...], ny: int = 16, nx: int = 32
) -> tuple[ArrayGrid, ArrayInputs]:
    """Return the grid and state of a small, periodic basin at rest. `layers` is the shape of any first axis."""
    centres, corners = np.ones((ny, nx)), np.ones((ny + 1, nx + 1))
    members: dict[str, Any] = {
        "wet": centres,
        "wet_u": corners[1:],
        "wet_v": corners[:, 1:],
        "slip": corners,
        "corner_weight": corners / 4,
        "x": 1e4 * (np.arange(nx) + 0.5)[np.newaxis],
        "y": 1e4 * (np.arange(ny) + 0.5)[:, np.newaxis],
        "depth": np.full((*layers, ny, nx), _TRIAL_DEPTH),
        "mean_depth": np.full((*layers, 1, 1), _TRIAL_DEPTH) if layers else _TRIAL_DEPTH,
    }
    grid = ArrayGrid(nx=nx, ny=ny, dx=1e4, dy=1e4, periodic=(True, True), **members)

    def read(name: str) -> Array:
        quantity = name.partition("_")[0]  # a shape is that of the centres, unless this is "u" or "v"
        return np.full((*layers, *grid.shape_at(quantity)), _TRIAL_DEPTH if quantity == "h" else 0.0)

    inputs: dict[str, Any] = {"time": 0.0, "dt": 100.0, "f": 1e-4 * centres, "gravity": 0.02}
    if layers:
        inputs |= {"layer": np.arange(*layers).reshape(-1, 1, 1), "gravity": np.full((*layers, 1, 1), 0.02)}
    memory = {each.name: np.full((*layers, *grid.shape_at(each.at)), each.initial) for each in plugin.memory}
    return grid, plugin.state_class(**inputs, _read=read, _memory=memory, _seed=(0,))


def no_rate(params: Any, scales: Scales) -> float:
    """Return zero, as the `max_rate` of a scheme that declares none."""
    return 0.0


@overload
def array_scheme(function: Kernel, /) -> ArrayScheme: ...
@overload
def array_scheme(
    *,
    parameters: Sequence[Parameter | ArrayParameter] = ...,
    max_rate: Callable[[Any, Scales], float] | None = ...,
    memory: MemoryDeclaration = ...,
    maps: Sequence[Map] = ...,
    reach: int = ...,
    derived: Sequence[Derived] = ...,
    validate: Callable[[Any], None] | None = ...,
    data_files: DataFiles = ...,
    stacked: bool = ...,
) -> Callable[[Kernel], ArrayScheme]: ...


def array_scheme(
    function: Kernel | None = None, /, *, stacked: bool = False, **declaration: Any
) -> ArrayScheme | Callable[[Kernel], ArrayScheme]:
    """Make a friction scheme of `function(state, grid, params)`, which returns the accelerations of u and of v.

    It is plain Python, and receives an `ArrayState` and an `ArrayGrid`. What it returns on dry faces is ignored. It is
    called for each layer. A `stacked` scheme is called once instead, with the layers as the first axis of its arrays.

    Without `max_rate` the time step takes no account of the scheme. `memory` gives units and initial values to the
    fields in `state.memory`; the scheme may also add its own. `reach` is used only by a steady solve. `parameters`,
    `maps`, `derived`, `validate` and `data_files` are as for `friction_scheme`.
    """
    decorate = _array_plugin(StackedScheme if stacked else ArrayScheme, **declaration)
    return decorate(function) if function else decorate


@overload
def array_interface_flux(function: Kernel, /) -> ArrayInterfaceFlux: ...
@overload
def array_interface_flux(**declaration: Any) -> Callable[[Kernel], ArrayInterfaceFlux]: ...


def array_interface_flux(
    function: Kernel | None = None, /, **declaration: Any
) -> ArrayInterfaceFlux | Callable[[Kernel], ArrayInterfaceFlux]:
    """Make an interface flux of `function(state, grid, params)`, which returns the fluxes at the u and the v faces.

    It is plain Python, and receives an `ArrayInterfaceState` and an `ArrayGrid`. The flux is as for `interface_flux`,
    and the arguments are those of `array_scheme`, except `stacked`.
    """
    decorate = _array_plugin(ArrayInterfaceFlux, **declaration)
    return decorate(function) if function else decorate


def _array_plugin(
    plugin_class: type[AnyArrayPlugin],
    *,
    parameters: Sequence[Parameter | ArrayParameter] = (),
    max_rate: Callable[[Any, Scales], float] | None = None,
    memory: MemoryDeclaration = (),
    maps: Sequence[Map] = (),
    reach: int = 3,
    derived: Sequence[Derived] = (),
    validate: Callable[[Any], None] | None = None,
    data_files: DataFiles = None,
) -> Callable[[Kernel], AnyArrayPlugin]:
    """Return the decorator that makes a plugin of `plugin_class`."""
    check_reach(reach)

    def decorate(function: Kernel) -> AnyArrayPlugin:
        try:
            inspect.signature(function).bind("state", "grid", "params")
        except TypeError:
            raise ValueError("an array scheme is a function of (state, grid, params)") from None
        numbers, arrays = split_parameters(parameters)
        return plugin_class(
            kernel=function,
            parameters=numbers,
            arrays=arrays,
            derived=tuple(derived),
            validate=validate,
            max_rate=max_rate or no_rate,
            work=(),
            reach=reach,
            capped=False,
            memory=read_memory(memory),
            maps=tuple(maps),
            data_files=declare(data_files, function),
        )

    return decorate

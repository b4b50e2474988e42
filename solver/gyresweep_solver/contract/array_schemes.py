"""Array schemes: friction schemes in plain NumPy, or in any library that takes and returns arrays."""

import contextlib
import functools
import inspect
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, overload

import numpy as np

from gyresweep_solver.contract.inspection import names_used
from gyresweep_solver.contract.outputs import GridPlace, Map, Memory, MemoryDeclaration, read_memory
from gyresweep_solver.contract.parameters import ArrayParameter, Derived, Parameter, Setting
from gyresweep_solver.contract.plugins import MAX_REACH, FrictionScheme, Kernel, split_parameters
from gyresweep_solver.contract.scales import Scales
from gyresweep_solver.contract.whole_arrays import ArrayGrid, ArrayState
from gyresweep_solver.native.data_files import DataFiles, declare

_PLACES: tuple[GridPlace, ...] = ("centre", "u", "v")


@dataclass(frozen=True, eq=False)
class ArrayScheme(FrictionScheme):
    """A friction scheme that is plain Python on whole arrays. Make one with `array_scheme`.

    Its `reach` matters only to a steady solve.
    """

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
            grid, state = _basin_at_rest(self.memory)
            with contextlib.suppress(Exception), np.errstate(all="ignore"), contextlib.redirect_stdout(io.StringIO()):
                values = self.kernel_values(self.examples(), Setting(dx=grid.dx, dy=grid.dy, f0=1e-4, beta=2e-11))
                self.kernel(state, grid, SimpleNamespace(**values, **self.array_values(values)))
            places = {grid.shape_at(place): place for place in _PLACES}
            for name, value in state.memory.items():
                with contextlib.suppress(KeyError, ValueError, AttributeError):
                    found.setdefault(name, Memory(name, at=places[np.shape(value)]))
        return tuple(found.values())


def _basin_at_rest(memory: Sequence[Memory], ny: int = 16, nx: int = 32) -> tuple[ArrayGrid, ArrayState]:
    """Return the grid and state of a small, periodic basin at rest, with `memory` at its initial values."""
    centres, corners = np.ones((ny, nx)), np.ones((ny + 1, nx + 1))
    masks = {
        "wet": centres,
        "wet_u": corners[1:],
        "wet_v": corners[:, 1:],
        "slip": corners,
        "corner_weight": corners / 4,
    }
    places: dict[str, Any] = {
        "x": 1e4 * (np.arange(nx) + 0.5)[np.newaxis],
        "y": 1e4 * (np.arange(ny) + 0.5)[:, np.newaxis],
    }
    grid = ArrayGrid(
        nx=nx, ny=ny, dx=1e4, dy=1e4, periodic=(True, True), depth=100 * centres, mean_depth=100, **masks, **places
    )
    fields = {"u": 0 * grid.wet_u, "v": 0 * grid.wet_v, "eta": 0 * centres, "h": 100 * centres}
    initial = {each.name: np.full(grid.shape_at(each.at), each.initial) for each in memory}
    return grid, ArrayState(time=0.0, dt=100.0, f=1e-4 * centres, _read=fields.__getitem__, _memory=initial, _seed=(0,))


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
) -> Callable[[Kernel], ArrayScheme]: ...


def array_scheme(
    function: Kernel | None = None,
    /,
    *,
    parameters: Sequence[Parameter | ArrayParameter] = (),
    max_rate: Callable[[Any, Scales], float] | None = None,
    memory: MemoryDeclaration = (),
    maps: Sequence[Map] = (),
    reach: int = 3,
    derived: Sequence[Derived] = (),
    validate: Callable[[Any], None] | None = None,
    data_files: DataFiles = None,
) -> ArrayScheme | Callable[[Kernel], ArrayScheme]:
    """Make a friction scheme of `function(state, grid, params)`, which returns the accelerations of u and of v.

    It is plain Python, and receives an `ArrayState` and an `ArrayGrid`. What it returns on dry faces is ignored.
    Without `max_rate` the time step takes no account of the scheme. `memory` gives units and initial values to the
    fields in `state.memory`; the scheme may also add its own. `reach` is used only by a steady solve. The other
    arguments are as for `friction_scheme`.
    """
    if not 1 <= reach <= MAX_REACH:
        raise ValueError(f"reach must be from 1 to {MAX_REACH} cells, not {reach}")

    def decorate(function: Kernel) -> ArrayScheme:
        try:
            inspect.signature(function).bind("state", "grid", "params")
        except TypeError:
            raise ValueError("an array scheme is a function of (state, grid, params)") from None
        numbers, arrays = split_parameters(parameters)
        return ArrayScheme(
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

    return decorate(function) if function else decorate

"""Call a compiled kernel on a stack of states.

All its fields lie in one block of memory with wide guard rows between them, so that a kernel which reads or writes out
of bounds is detected.
"""

import functools
import random
from collections.abc import Mapping
from typing import Any

import numba
import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Term
from gyresweep_solver.basin.dynamics.plugin_kernels import argument_type, array_members, compile_plugin, state_type
from gyresweep_solver.basin.grid.layout import SPARE_ROWS
from gyresweep_solver.checker import cases
from gyresweep_solver.checker.faces import WetFaces
from gyresweep_solver.checker.water import Water
from gyresweep_solver.contract.outputs import Memory
from gyresweep_solver.contract.plugins import DragLaw
from gyresweep_solver.loading.registry import PluginError
from gyresweep_solver.native.bundles import BundleTable, BundleType
from gyresweep_solver.native.compiler import address_of, call_kernel, compile_cached
from gyresweep_solver.native.fields import FieldType

GUARD_ROWS = 24
FIRST_ROW = GUARD_ROWS + SPARE_ROWS
_WRITABLE = ("work.", "force.", "total.")


class CompiledKernel:
    """A compiled plugin in a small basin, with the block of memory that holds its fields."""

    def __init__(self, term: Term[Any], faces: WetFaces, water: Water, rate_cap: float, reporting: bool) -> None:
        self._term, self._faces, self._water = term, faces, water
        bundles = state_type(term.plugin, "float64"), argument_type(term.plugin, "float64")
        names = [name for bundle in bundles for name in _field_names(bundle)]
        self.block = np.zeros((len(names), faces.layout.shape[0] + 2 * GUARD_ROWS, faces.layout.row))
        self._slots = {name: n for n, name in enumerate(names)}
        self.memories = [f"work.{memory.name}" for memory in cases.memories(term)]
        self.outputs = [name for name in names if name.startswith(_WRITABLE) and name not in self.memories]
        self.inputs = [name for name in names if name not in self.outputs]
        self.arrays = {f"params.{name}": array for name, array in array_members(term, "float64").items()}
        self.value_on_entry = 0.0  # what its tendencies and maps hold on entry
        live = {"params.rate_cap": rate_cap, "time": cases.time_of(term), "dt": cases.DT, "reporting": reporting}
        values = {name: np.array([float(value)]) for name, value in live.items()} | self._constants() | self.arrays
        self._tables: list[BundleTable[Any]] = [
            BundleTable(bundle, [self._members(bundle, values)]) for bundle in bundles
        ]
        self._kernel = address_of(compile_plugin(term.name, term.plugin, "float64"))
        self._find_indices()

    def field(self, name: str, guards: bool = False) -> Array:
        """Return a view of a padded field, such as `h` or `force.u`, with or without its guard rows."""
        whole: Array = self.block[self._slots[name]]
        return whole if guards else whole[GUARD_ROWS:-GUARD_ROWS]

    def set_fields(self, fields: Mapping[str, Array]) -> None:
        """Set those of these padded fields that the kernel's state has."""
        for name in fields.keys() & self._slots:
            self.field(name)[:] = fields[name]

    def set_memory(self, memory: Memory, padded: Array) -> None:
        self.field(f"work.{memory.name}")[:] = padded

    def set_state(self, state: Array) -> None:
        """Write a state into the fields that follow from it."""
        self.block.flat[self._written] = self._water.values_of(state[np.newaxis])[0, self._source]

    def run(self, states: Array, seed: int, already: float) -> Array:
        """Return one row for each state: the force or flux added to `already`, and then the other outputs."""
        plugin, read = self._term.plugin, np.empty((len(states), len(self._read)))
        values = np.ascontiguousarray(self._water.values_of(states))
        before = np.where(np.arange(len(self._read)) < self._force_size, already, self.value_on_entry)
        addresses = self._kernel, *(table.address for table in self._tables)
        places = self.block.reshape(-1), self._written, self._source, self._read
        evaluate = compiled_loop()
        try:
            evaluate(*addresses, seed if plugin.is_random else -1, *places, before, values, read)
        except Exception as error:
            raise PluginError(f"the kernel of {self._term.name!r} raised {type(error).__name__}: {error}") from error
        if not isinstance(plugin, DragLaw):
            return read
        explicit, rate, rate_behind = np.split(read, 3, axis=1)
        with np.errstate(invalid="ignore"):
            return np.asarray((explicit if plugin.tensor else 0.0) - 0.5 * (rate + rate_behind) * states)

    def _constants(self) -> dict[str, Any]:
        """Return the values of f, the grid and the parameters, by their dotted names."""
        term, basin, geometry, row = self._term, self._faces.basin, self._faces.geometry, self._faces.layout.row
        domain = basin.domain
        grid = {"wet": geometry.wet, "wet_u": geometry.wet_u, "wet_v": geometry.wet_v, "slip": geometry.slip()}
        grid |= {"corner_weight": geometry.corner_weight()}
        sizes = {"dx": domain.dx, "dy": domain.dy, "inv_dx": 1 / domain.dx, "inv_dy": 1 / domain.dy}
        mean_depth = self._water.basin.mean_depths[self._water.seen[0]]
        sizes |= {"mean_depth": mean_depth, "_row": row, "_count": row * domain.ny}
        values = {f"grid.{name}": value for name, value in {**grid, **sizes}.items()}
        values |= {"f": basin.f0, **self._water.labels}
        for name, value in term.values.items():
            values[f"params.{name}"] = geometry.at_centres(value)
            if not isinstance(term.plugin, DragLaw):
                places = geometry.staggered(value, term.plugin.is_viscosity(name))
                values |= {f"params.{name}.{place}": at for place, at in places.items()}
        return values

    def _members(self, bundle: BundleType, values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
        """Copy a bundle's fields from `values` into the block, and return its members as a row of a table."""
        members: dict[str, Any] = {}
        for name, member in bundle.members.items():
            if isinstance(member, BundleType):
                members[name] = self._members(member, values, f"{prefix}{name}.")
            elif isinstance(member, FieldType):
                self.field(prefix + name)[:] = values.get(prefix + name, 0.0)
                members[name] = self.field(prefix + name, guards=True)[FIRST_ROW:]
            else:
                members[name] = values[prefix + name]
        return members

    def _find_indices(self) -> None:
        """Find the indices in the block at which a state and its periodic images are written, and results are read."""
        faces = self._faces
        starts = {name: slot * self.block[0].size + GUARD_ROWS * faces.layout.row for name, slot in self._slots.items()}
        written, source, first = [], [], 0
        for name, place in self._water.varying.items():
            numbers = faces.numbers[place]
            written.append(starts[name] + np.flatnonzero(numbers >= 0))
            source.append(first + numbers[numbers >= 0])
            first += faces.count(place)
        self._written, self._source = np.concatenate(written), np.concatenate(source)
        result = "total" if isinstance(self._term.plugin, DragLaw) else "force"
        read = [np.where(faces.is_u, starts[f"{result}.u"], starts[f"{result}.v"]) + faces.cell]
        if result == "total":
            read += [starts["total.rate"] + cells for cells in (faces.cell, faces.cell_behind)]
        self._force_size = faces.size * len(read)
        for name, place, is_map in cases.outputs(self._term):
            read.append(starts[f"work.{name}" if is_map else f"work.{name}_tendency"] + faces.offsets(place))
        self._read = np.concatenate(read)


def _field_names(bundle: BundleType, prefix: str = "") -> list[str]:
    """Return the dotted names of all the fields in a bundle."""
    names = []
    for name, member in bundle.members.items():
        if isinstance(member, BundleType):
            names += _field_names(member, f"{prefix}{name}.")
        elif isinstance(member, FieldType):
            names.append(prefix + name)
    return names


@functools.cache
def compiled_loop() -> Any:
    """Return `_evaluate`, compiled."""
    reals, indices, stack = numba.float64[::1], numba.int64[::1], numba.float64[:, ::1]
    return compile_cached(_evaluate, (*[numba.int64] * 4, reals, *[indices] * 3, reals, stack, stack))


def _evaluate(
    kernel: int,
    state: int,
    arguments: int,
    seed: int,
    block: Any,
    written: Any,
    source: Any,
    read: Any,
    before: Any,
    values: Any,
    results: Any,
) -> None:
    """For each row of `values`, write it into the block, reset the outputs, call the kernel, and copy out the results.

    A negative `seed` means that the kernel draws no random numbers.
    """
    for n in range(len(values)):
        for k in range(len(written)):
            block[written[k]] = values[n, source[k]]
        for k in range(len(read)):
            block[read[k]] = before[k]
        if seed >= 0:
            np.random.seed(seed)
            random.seed(seed ^ 0x5BD1E995)
        call_kernel(kernel, state, arguments, 0.0)
        for k in range(len(read)):
            results[n, k] = block[read[k]]

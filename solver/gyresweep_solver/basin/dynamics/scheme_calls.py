"""A compiled friction scheme or interface flux in a run: its arguments, its memory (prognostic fields) and its maps."""

import random
from collections.abc import Callable, Mapping
from typing import Any

import numba
import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Layer, Precision, Term
from gyresweep_solver.basin.dynamics.instant import DT, STEP, CurrentInstant
from gyresweep_solver.basin.dynamics.plugin_kernels import argument_type, array_members, compile_plugin
from gyresweep_solver.basin.grid.layout import SPARE_ROWS
from gyresweep_solver.basin.grid.mesh import Mesh, PerBand, wrap_whole
from gyresweep_solver.contract.bundles import Grid, State
from gyresweep_solver.contract.outputs import Memory
from gyresweep_solver.native.bundles import Bundle, BundleTable, Integers, Live, Numbers, TableType, numba_type
from gyresweep_solver.native.compiler import address_of, compile_cached
from gyresweep_solver.native.fields import Field, strides
from gyresweep_solver.native.lanes import masked
from gyresweep_solver.native.team import Pass, run_pass, task_address

_MASKS = {"centre": "wet", "u": "wet_u", "v": "wet_v"}


class _Copy(Bundle):
    """The arguments for copying one band of a field."""

    grid: Grid
    source: Field
    target: Field


class _MemoryBand(Bundle):
    """One band of a scheme's prognostic field, with its tendency."""

    grid: Grid
    owned: Field
    values: Field
    tendency: Field
    dt: Live


class _MemoryStep(Bundle):
    """The task that steps one prognostic field and fills its halo."""

    bands: Pass
    values: Field
    halo_copies: Integers
    halo_count: int


class _Seed(Bundle):
    """What a band's random seed is made from: a key of its own, and the number of the step."""

    key: int
    numbers: Numbers


def call_of(kernel: Callable[..., None], arguments: BundleTable[Any], precision: Precision) -> dict[str, Any]:
    """Return the members of a `Call` of one of the solver's own kernels, `kernel(states, arguments, dt)`."""
    signature = TableType(numba_type(State, precision)), numba.typeof(arguments), numba.float64
    return {"kernel": address_of(compile_cached(kernel, signature)), "arguments": PerBand(arguments.row_addresses())}


def plugin_calls(
    term: Term[Any], layer: Layer, mesh: Mesh, instant: CurrentInstant, members: dict[str, Any]
) -> list[dict[str, Any]]:
    """Return the calls for a compiled plugin. A plugin that draws random numbers is first seeded by band and step."""
    members["params"] |= array_members(term, mesh.precision)
    arguments = mesh.table(argument_type(term.plugin, mesh.precision), members | {"grid": mesh.grid_of(layer)})
    kernel = address_of(compile_plugin(term.name, term.plugin, mesh.precision))
    calls = [{"kernel": kernel, "arguments": PerBand(arguments.row_addresses())}]
    if term.plugin.is_random:
        keys = np.random.SeedSequence(term.seed).generate_state(len(mesh.layout.bands), np.uint64).view(np.int64)
        seeds = mesh.table(_Seed, {"key": PerBand(keys.tolist()), "numbers": instant.numbers})
        calls.insert(0, call_of(_seed, seeds, mesh.precision))
    return calls


class CompiledCalls:
    """The calls and tasks of one compiled scheme in one layer.

    `calls` add the scheme's force or flux to that of a band. `map_copies` then keep its maps, and `completions` step
    its memory.
    """

    is_owner = True  # of its memory

    def __init__(
        self, term: Term[Any], layer: Layer, mesh: Mesh, instant: CurrentInstant, force: dict[str, Any], rate_cap: Array
    ) -> None:
        self._mesh, self._declared, plugin = mesh, term.plugin.memory, term.plugin
        self._memory = {memory.name: mesh.layout.allocate() for memory in plugin.memory}
        self._maps = {shown.name: mesh.layout.allocate() for shown in plugin.maps}
        work: dict[str, Any] = mesh.shared_scratch(plugin, *(n for n in plugin.work_fields if n not in self._memory))
        work |= {name: mesh.views(values) for name, values in self._memory.items()}
        params = {"rate_cap": rate_cap, **term.values, **_field_parameters(term, mesh)}
        self.calls = plugin_calls(term, layer, mesh, instant, {"params": params, "work": work, "force": force})
        self.map_copies = [self._copy(work[name], whole) for name, whole in self._maps.items()]
        self.preparations: list[dict[str, int]] = []
        self.completions = [self._step_of(memory, work, instant) for memory in plugin.memory]
        self.restore({m.name: np.asarray(term.first_memory.get(m.name, m.initial)) for m in plugin.memory})

    def memory(self) -> dict[str, Array]:
        interior = self._mesh.layout.interior
        return {m.name: interior(self._memory[m.name], m.at == "v", m.at == "u") for m in self._declared}

    def restore(self, memory: Mapping[str, Array]) -> None:
        for declared in self._declared:
            wet = getattr(self._mesh.geometry, _MASKS[declared.at])
            self._memory[declared.name][:] = np.where(wet, self._mesh.layout.pad(memory[declared.name]), 0.0)

    def maps(self) -> dict[str, Array]:
        return {name: self._mesh.layout.interior(whole) for name, whole in self._maps.items()}

    def _copy(self, scratch: Any, whole: Array) -> dict[str, Any]:
        """Return the call that copies a band's own rows from scratch to a whole field.

        A kernel cannot write to the whole field directly, since it may also fill a margin that belongs to another band.
        """
        members = {"grid": self._mesh.grid, "source": scratch, "target": self._mesh.views(whole)}
        return call_of(_copy, self._mesh.table(_Copy, members), self._mesh.precision)

    def _step_of(self, memory: Memory, work: dict[str, Any], instant: CurrentInstant) -> dict[str, int]:
        """Return the task that takes a forward Euler step of one prognostic field."""
        mesh, tendency = self._mesh, self._mesh.layout.allocate()
        self.calls.append(self._copy(work[memory.tendency], tendency))
        band = {"grid": mesh.grid, "owned": mesh.owned[memory.at], "dt": instant.numbers[DT:]}
        band |= {"values": work[memory.name], "tendency": mesh.views(tendency)}
        step: dict[str, Any] = {"bands": mesh.over_bands(_step_band, _MemoryBand, band).members}
        step |= {"values": self._memory[memory.name][SPARE_ROWS:]}
        step |= {"halo_copies": mesh.halo_copies, "halo_count": len(mesh.halo_copies)}
        steps: BundleTable[_MemoryStep] = BundleTable(numba_type(_MemoryStep, mesh.precision), [step])
        return {"kernel": task_address(_step_memory, steps), "rows": steps.row_addresses()[0]}


def _field_parameters(term: Term[Any], mesh: Mesh) -> dict[str, Any]:
    """Return the members for the parameters that are fields, each at centres, faces and corners."""
    params = {}
    for name in (parameter.name for parameter in term.plugin.kernel_parameters if parameter.field):
        places = mesh.geometry.staggered(term.values[name], term.plugin.is_viscosity(name))
        tiles = {id(values): mesh.tiles(values) for values in {id(v): v for v in places.values()}.values()}
        params[name] = {place: tiles[id(values)] for place, values in places.items()}
    return params


def _copy(states: Any, arguments: Any, dt: float) -> None:
    a = arguments[0]
    for p in strides(a.grid, 0, 0):
        a.target[p] = a.source[p]


def _seed(states: Any, arguments: Any, dt: float) -> None:
    """Seed the two generators that numba keeps for each thread. The odd multiplier gives each step another seed."""
    seed = (arguments[0].key + int(arguments[0].numbers[STEP]) * 2654435761) & 0xFFFFFFFF
    np.random.seed(seed)
    random.seed(seed ^ 0x5BD1E995)


def _step_band(bands: Any, n: int, unused_sums: Numbers) -> None:
    band = bands[n]
    for p in strides(band.grid, 0, 0):
        band.values[p] = masked(band.owned[p], band.values[p] + band.dt * band.tendency[p])


def _step_memory(steps: Any, n: int, unused_sums: Numbers) -> None:
    run_pass(steps[n].bands)
    wrap_whole(steps[n].values, steps[n].halo_copies, steps[n].halo_count)

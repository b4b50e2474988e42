"""A plugin in one small basin, as a function from flows to forces. Its random numbers are the same at every call."""

import functools
from typing import Any

import numpy as np

from gyresweep_solver.basin.description import Array, Basin, Term
from gyresweep_solver.checker import trials
from gyresweep_solver.checker.compiled import CompiledKernel, compiled_loop
from gyresweep_solver.checker.faces import Faces
from gyresweep_solver.checker.whole import ArrayKernel
from gyresweep_solver.contract.array_schemes import ArrayScheme
from gyresweep_solver.contract.outputs import Memory
from gyresweep_solver.loading.registry import PluginError

__all__ = ["RATE_CAP", "NotFiniteError", "Probe", "ample", "compiled_loop"]

RATE_CAP = 5e-5  # 1/s; it binds at some of the speeds that are tried, and not at others
_SINGLE_ROUNDING = 2e-5


class NotFiniteError(PluginError):
    """A plugin gives NaN or infinity for an ordinary flow."""


def ample(reach: int) -> int:
    """So far that a scheme which understates its reach can be seen to."""
    return max(6, reach + 2)


class Probe(Faces):
    def __init__(
        self,
        term: Term[Any],
        basin: Basin,
        reach: int | None = None,
        rate_cap: float = RATE_CAP,
        reporting: bool = False,
    ) -> None:
        super().__init__(basin, reach or ample(term.reach))
        self.term, self._reporting = term, reporting
        self.is_whole = isinstance(term.plugin, ArrayScheme)
        self.kernel = ArrayKernel(term, self) if self.is_whole else CompiledKernel(term, self, rate_cap, reporting)
        self._outputs = trials.outputs(term)
        self._ends = np.cumsum([self.size, *(len(self.points[output.at][0]) for output in self._outputs)])
        self.set_thickness(np.asarray(basin.depth))
        self.memory: dict[str, Array] = {}
        for n, memory in enumerate(trials.memories(term)):
            share = np.random.default_rng((4, n)).random(len(self.points[memory.at][0]))
            filling = (memory.example - memory.initial) * share * isinstance(term, trials.Later)
            self.set_memory(memory, self.as_field(memory.at, memory.initial + filling))

    @property
    def compiled(self) -> CompiledKernel:
        assert isinstance(self.kernel, CompiledKernel)
        return self.kernel

    def set_thickness(self, depth: Array, on_land: Array | None = None) -> None:
        wet = self.geometry.wet
        h = self.geometry.at_centres(depth) if on_land is None else np.where(wet, self.layout.pad(depth), on_land)
        h = np.broadcast_to(h, self.layout.shape)
        self.kernel.set_thickness(h)
        self.h = 0.5 * (h.flat[self.cell] + h.flat[self.cell_behind])  # at each face

    def set_memory(self, memory: Memory, values: Array) -> None:
        self.memory[memory.name] = values
        self.kernel.set_memory(memory, np.where(self.masks[memory.at], self.layout.pad(values), 0.0))

    def forces(self, flows: Array, *, finite: bool = True, already: float = 0.0) -> Array:
        """Thickness times acceleration for one flow or a stack of them, added to `already`."""
        return self.effects(flows, finite=finite, already=already)[trials.FORCE].reshape(flows.shape)

    def effects(self, flows: Array, *, finite: bool = True, already: float = 0.0, seed: int = 0) -> dict[str, Array]:
        """The force, the tendencies and, if reporting, the maps: at their wet points, with a row for each flow."""
        stack = np.ascontiguousarray(np.atleast_2d(flows), dtype=np.float64)
        force, *others = np.split(self.kernel.run(stack, seed, already), self._ends[:-1], axis=1)
        found = {trials.FORCE: force}
        for output, values in zip(self._outputs, others, strict=True):
            if not output.is_map:
                found[output.label] = values
            elif self._reporting:
                found[output.label] = np.where(np.isfinite(values), values, 0.0)  # a gap in a map harms no run
        for label, values in found.items():
            if finite and not np.isfinite(values).all():
                if not self._fails_only_at_rest:
                    raise self._not_finite(label, stack[~np.isfinite(values).all(axis=1)][:1], seed)
                values[~np.isfinite(values)] = 0.0  # that fault has a verdict of its own, and need not stop the others
        return found

    def _not_finite(self, label: str, flow: Array, seed: int) -> NotFiniteError:
        if isinstance(self.kernel, ArrayKernel):
            try:
                self.kernel.run(flow, seed, 0.0, refuse_nan=True)
            except PluginError as error:  # which has the line at fault
                return NotFiniteError(str(error))
        words = f"gives NaN or infinity in {label} for an ordinary flow with these settings"
        return NotFiniteError(f"{trials.when(self.term)}{self.term.name!r} {words}")

    @functools.cached_property
    def _fails_only_at_rest(self) -> bool:
        effects = self.effects(self.random_flows((0.0, 0.1)), finite=False)
        at_rest, moving = np.isfinite(np.hstack(list(effects.values())))
        return bool(moving.all() and not at_rest.all())

    @functools.cached_property
    def blur(self) -> float:
        """The relative error to allow an array scheme that computes in float32, as JAX and PyTorch do; or else 0."""
        if not self.is_whole:
            return 0.0
        less, force, more = self.forces(self.random_flows((0.1,)) * [[1 - 1e-6], [1], [1 + 1e-6]])
        jitter = np.abs(less - 2 * force + more)[force != 0] / np.abs(force[force != 0])
        return _SINGLE_ROUNDING if jitter.size and np.quantile(jitter, 0.75) > 1e-9 else 0.0

    @functools.cached_property
    def matrix(self) -> Array | None:
        """The matrix that gives the force from the flow, if the plugin is linear."""
        flows = self.random_flows((1e-4, 1e-2, 1.0, 10.0))
        forces = self.forces(flows)
        if np.abs(self.forces(flows.sum(axis=0)) - forces.sum(axis=0)).max() > 1e-4 * np.abs(forces).max():
            return None
        matrix = self.forces(np.eye(self.size)).T
        allowed = max(1e-11, self.blur) * np.abs(matrix).max() * np.abs(flows).max(axis=1)
        return matrix if np.all(np.abs(forces - flows @ matrix.T).max(axis=1) <= allowed) else None

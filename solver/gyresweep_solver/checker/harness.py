"""Evaluate a plugin in one small basin, as a function from states to forces or fluxes."""

import contextlib
import dataclasses
import functools
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import MAX_LAYERS, Basin, Term
from gyresweep_solver.checker import cases, small_basins
from gyresweep_solver.checker.array_kernel import ArrayKernel
from gyresweep_solver.checker.compiled_kernel import CompiledKernel
from gyresweep_solver.checker.faces import WetFaces
from gyresweep_solver.checker.water import InterfaceWater, Water
from gyresweep_solver.contract.array_schemes import ArrayPlugin
from gyresweep_solver.contract.outputs import Memory
from gyresweep_solver.loading.registry import PluginError

RATE_CAP = 5e-5  # 1/s; it limits a capped scheme at some of the speeds that are tried, and not at others
_FLOAT32_ROUNDING = 2e-5


class NotFiniteError(PluginError):
    """A plugin gives NaN or infinity for an ordinary flow."""


def wide_reach(reach: int) -> int:
    """Return a reach that is long enough to show whether a scheme reaches further than the `reach` that it declares."""
    return max(6, reach + 2)


class PluginHarness(WetFaces):
    """A plugin in one small basin, with its thickness and memories. It draws the same random numbers at every call."""

    def __init__(
        self,
        term: Term[Any],
        basin: Basin,
        reach: int | None = None,
        rate_cap: float = RATE_CAP,
        reporting: bool = False,
        thickness_factors: Array | float = 1.0,
    ) -> None:
        stack = (len(cases.layers_seen(term)),) if cases.is_stacked(term) else ()
        super().__init__(basin, reach or wide_reach(term.reach), stack)
        self.term, self._reporting, self.result_label = term, reporting, cases.result_label(term)
        self.water = water = (InterfaceWater if cases.is_flux(term) else Water)(term, self, thickness_factors)
        self.is_array_scheme = isinstance(term.plugin, ArrayPlugin)
        self.kernel = (
            ArrayKernel(term, self, water)
            if self.is_array_scheme
            else CompiledKernel(term, self, water, rate_cap, reporting)
        )
        self._outputs = cases.outputs(term)
        self._ends = np.cumsum([self.size, *(self.count(output.at) for output in self._outputs)])
        self.set_thickness(water.h)
        self.memory: dict[str, Array] = {}
        for n, memory in enumerate(cases.memories(term)):
            share = np.random.default_rng((4, n)).random(self.count(memory.at))
            spread = memory.example - memory.initial if isinstance(term, cases.LateInRun) else 0.0
            self.set_memory(memory, self.as_field(memory.at, memory.initial + spread * share))

    @property
    def compiled(self) -> CompiledKernel:
        """The kernel, for checks that apply only to compiled plugins."""
        assert isinstance(self.kernel, CompiledKernel)
        return self.kernel

    def set_thickness(self, h: Array, on_land: Array | None = None) -> None:
        """Set the thickness in the water. `on_land` is a padded field that replaces the usual values on land."""
        self.water.h = h
        fields = self.water.fixed_fields(on_land)
        self.kernel.set_fields(fields)
        self.h = self.water.weights(fields)  # the thickness at each face, except for an interface flux

    def set_memory(self, memory: Memory, values: Array) -> None:
        self.memory[memory.name] = values
        self.kernel.set_memory(memory, np.where(self.masks[memory.at], self.pad(values), 0.0))

    def forces(self, states: Array, *, finite: bool = True, already: float = 0.0) -> Array:
        """Return thickness times acceleration, or the flux, for one state or a stack of states, added to `already`."""
        found = self.effects(states, finite=finite, already=already)[self.result_label]
        return found.reshape(*states.shape[:-1], self.size)

    def effects(self, states: Array, *, finite: bool = True, already: float = 0.0, seed: int = 0) -> dict[str, Array]:
        """Return the force or flux, the tendencies and, if reporting, the maps at wet points: a row for each state.

        If `finite` is set, NaN or infinity raises NotFiniteError, unless the plugin gives them only at rest or
        beside an empty layer.
        """
        stack = np.ascontiguousarray(np.atleast_2d(states), dtype=np.float64)
        force, *others = np.split(self.kernel.run(stack, seed, already), self._ends[:-1], axis=1)
        found = {self.result_label: force}
        for output, values in zip(self._outputs, others, strict=True):
            if not output.is_map:
                found[output.label] = values
            elif self._reporting:
                found[output.label] = np.where(np.isfinite(values), values, 0.0)  # a gap in a map harms no run
        for label, values in found.items():
            if finite and not np.isfinite(values).all():
                if not (self._fails_only_at_rest or self._fails_only_when_empty):
                    raise self._not_finite(label, stack[~np.isfinite(values).all(axis=1)][:1], seed)
                values[~np.isfinite(values)] = 0.0  # that fault has a verdict of its own, and need not stop the others
        return found

    def not_finite_in(self, states: Array) -> str | None:
        """Return the label of the first effect that is NaN or infinite in one of these states, or None."""
        effects = self.effects(states, finite=False)
        return next((label for label, values in effects.items() if not np.isfinite(values).all()), None)

    def _not_finite(self, label: str, state: Array, seed: int) -> NotFiniteError:
        """Return the error for a state that gave NaN or infinity, with the line at fault in an array scheme."""
        if isinstance(self.kernel, ArrayKernel):
            try:
                self.kernel.run(state, seed, 0.0, refuse_nan=True)
            except PluginError as error:  # which has the line at fault
                return NotFiniteError(str(error))
        words = f"gives NaN or infinity in {label} for an ordinary flow with these settings"
        return NotFiniteError(f"{cases.message_prefix(self.term)}{self.term.name!r} {words}")

    @functools.cached_property
    def _fails_only_at_rest(self) -> bool:
        """Whether the plugin gives NaN or infinity at rest, but not for a moving flow."""
        effects = self.effects(self.water.random((0.0, 0.1)), finite=False)
        at_rest, moving = np.isfinite(np.hstack(list(effects.values())))
        return bool(moving.all() and not at_rest.all())

    @functools.cached_property
    def _fails_only_when_empty(self) -> bool:
        """Whether the plugin gives NaN or infinity beside an empty layer, but not between ordinary layers."""
        ordinary = PluginHarness(self.term, small_basins.coastal_basin())
        is_finite = not ordinary.not_finite_in(ordinary.water.random(small_basins.SPEEDS))
        return is_finite and bool(not_finite_when_empty(self.term))

    @functools.cached_property
    def tolerance(self) -> float:
        """The relative error to allow an array scheme that computes in float32, as JAX and PyTorch do; or else 0."""
        if not self.is_array_scheme:
            return 0.0
        less, force, more = self.forces(self.water.random((0.1,)) * [[1 - 1e-6], [1], [1 + 1e-6]])
        jitter = np.abs(less - 2 * force + more)[force != 0] / np.abs(force[force != 0])
        return _FLOAT32_ROUNDING if jitter.size and np.quantile(jitter, 0.75) > 1e-9 else 0.0


def not_finite_when_empty(term: Term[Any]) -> str | None:
    """Return the label of an effect that is NaN or infinite if a layer is empty in half of the basin, or None."""
    basin, seen = small_basins.coastal_basin(), cases.layers_seen(term)
    is_west = np.arange(basin.domain.nx) < basin.domain.nx // 2
    choices = [*np.eye(len(seen)), *([np.ones(2)] if cases.is_flux(term) else [])] if seen != (0,) else []
    for is_empty in choices:
        harness = PluginHarness(term, basin, thickness_factors=1 - is_empty.reshape(-1, 1, 1) * is_west)
        if label := harness.not_finite_in(harness.water.random((0.0, *small_basins.SPEEDS))):
            return label
    return None


def with_enough_layers(term: Term[Any]) -> Term[Any]:
    """Return a stacked scheme in the fewest layers, from two up, that it accepts. Other plugins stay as they are."""
    basin = small_basins.coastal_basin()
    for count in range(2, MAX_LAYERS + 1) if cases.is_stacked(term) else ():
        harness = PluginHarness(dataclasses.replace(term, layers=tuple(range(count))), basin)
        with contextlib.suppress(PluginError):
            harness.effects(harness.water.random((0.1,)), finite=False)
            return harness.term
    return term

"""An array scheme in a run. Python computes its accelerations before each evaluation, and the bands add them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Layer, Term
from gyresweep_solver.basin.dynamics.array_evaluation import ArrayEvaluation, array_grid
from gyresweep_solver.basin.dynamics.instant import DT, STEP, TIME, CurrentInstant
from gyresweep_solver.basin.dynamics.scheme_calls import call_of
from gyresweep_solver.basin.grid.mesh import Mesh
from gyresweep_solver.basin.grid.time_levels import TimeLevels
from gyresweep_solver.contract.bundles import Force, Grid
from gyresweep_solver.contract.whole_arrays import ArrayState
from gyresweep_solver.loading.registry import PluginError
from gyresweep_solver.native.bundles import Bundle
from gyresweep_solver.native.callbacks import python_task
from gyresweep_solver.native.fields import Field, strides
from gyresweep_solver.stencils import mean_at_u, mean_at_v


class _Accelerations(Bundle):
    """The accelerations of an array scheme on one band, and the force that they are added to."""

    grid: Grid
    u: Field
    v: Field
    force: Force


class ArrayCalls:
    """The calls and tasks of one array scheme. It has the same attributes as `CompiledCalls`."""

    def __init__(
        self,
        term: Term[Any],
        layer: Layer,
        mesh: Mesh,
        levels: TimeLevels,
        instant: CurrentInstant,
        force: dict[str, Any],
    ) -> None:
        scheme = self._scheme = _PythonScheme(term, layer, mesh, levels, instant)
        members = {"grid": mesh.grid, "force": force, **{name: mesh.views(a) for name, a in scheme.results.items()}}
        self.calls = [call_of(_add_accelerations, mesh.table(_Accelerations, members), mesh.precision)]
        self.preparations = [python_task(scheme.evaluate)]
        self.completions = [python_task(scheme.keep_memory)] if term.plugin.has_memory else []
        self.map_copies: list[dict[str, Any]] = []

    def memory(self) -> dict[str, Array]:
        return self._scheme.memory

    def restore(self, memory: Mapping[str, Array]) -> None:
        self._scheme.memory = {name: np.array(values) for name, values in memory.items()}

    def maps(self) -> dict[str, Array]:
        return self._scheme.maps()


class _PythonScheme:
    """The part of an array scheme's work that is done in Python, on the whole domain."""

    def __init__(self, term: Term[Any], layer: Layer, mesh: Mesh, levels: TimeLevels, instant: CurrentInstant) -> None:
        self._term, self._nonlinear = term, mesh.basin.nonlinear
        self._levels = [vars(levels.read(slot)) for slot in range(len(levels))]
        self._numbers, self._slots, self._weights = instant.numbers, instant.slots, instant.weights
        self._evaluation = ArrayEvaluation(term, mesh.basin, array_grid(mesh.basin, layer, mesh.layout, mesh.geometry))
        self.results = {place: mesh.layout.allocate() for place in "uv"}
        self._targets = mesh.layout.interior(self.results["u"], 0, 1), mesh.layout.interior(self.results["v"], 1, 0)
        self.memory = self._evaluation.first_memory()
        self._last: ArrayState | None = None

    def evaluate(self) -> None:
        time, dt, step = self._numbers[[TIME, DT, STEP]].tolist()
        self._last = None  # frees its arrays for the next ones
        on_u, on_v, self._last = self._evaluation(self._read, self.memory, time, dt, int(step))
        with np.errstate(over="ignore"):
            self._targets[0][:], self._targets[1][:] = on_u, on_v

    def keep_memory(self) -> None:
        """Keep the memory that the last evaluation left, since the run has kept its step."""
        assert self._last
        self.memory = {name: self._real("memory", name, value) for name, value in self._last.memory.items()}

    def maps(self) -> dict[str, Array]:
        assert self._last
        shape, found = self._evaluation.grid.shape_at("centre"), {}
        for name in (declared.name for declared in self._term.plugin.maps):
            found[name] = self._real("maps", name, self._last.maps.get(name, np.nan))
            if found[name].shape not in (shape, ()):
                raise self._error("maps", name, f"has shape {found[name].shape}, and needs that of state.h, {shape}")
        return found

    def _read(self, name: str) -> Array:
        """Return a new array with one field of the state that is being evaluated."""
        if name == "h":
            depth = self._evaluation.grid.depth
            return depth + self._read("eta") if self._nonlinear else depth.copy()
        (slot, *other_slots), (weight, *other_weights) = self._slots.tolist(), self._weights.tolist()
        values: Array = self._levels[slot][name].copy()
        if weight != 1:
            values *= weight
            for slot, weight in zip(other_slots, other_weights, strict=True):
                values += weight * self._levels[slot][name]
        return values

    def _real(self, kind: str, name: Any, value: Any) -> Array:
        """Return a value that the scheme stored in its state as an array of numbers. Raises PluginError."""
        try:
            array = np.array(value)
        except (TypeError, ValueError, RuntimeError):
            array = np.array(None)
        if not isinstance(name, str) or array.dtype.kind not in "biufc":
            raise self._error(kind, name, f"is a {type(value).__name__}, but it may hold only named arrays and numbers")
        return array

    def _error(self, kind: str, name: Any, complaint: str) -> PluginError:
        return PluginError(f"in the scheme {self._term.name!r}, state.{kind}[{name!r}] {complaint}")


def _add_accelerations(states: Any, arguments: Any, dt: float) -> None:
    h, a = states[0].h, arguments[0]
    for p in strides(a.grid, 0, 0):
        a.force.u[p] += mean_at_u(h, p) * a.u[p]
        a.force.v[p] += mean_at_v(h, p) * a.v[p]

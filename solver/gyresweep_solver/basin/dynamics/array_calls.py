"""An array plugin in a run. Python computes its results before each evaluation, and the bands add them."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Layer, Term, of_layer
from gyresweep_solver.basin.dynamics.array_evaluation import ArrayEvaluation, FieldReader, array_grid
from gyresweep_solver.basin.dynamics.array_states import ArrayStates
from gyresweep_solver.basin.dynamics.instant import DT, STEP, TIME, CurrentInstant
from gyresweep_solver.basin.dynamics.scheme_calls import call_of
from gyresweep_solver.basin.grid.mesh import Mesh
from gyresweep_solver.basin.grid.time_levels import TimeLevels
from gyresweep_solver.contract.bundles import Flux, Grid
from gyresweep_solver.contract.plugins import InterfaceFlux
from gyresweep_solver.contract.whole_arrays import ArrayInputs
from gyresweep_solver.loading.registry import PluginError
from gyresweep_solver.native.bundles import Bundle
from gyresweep_solver.native.callbacks import python_task
from gyresweep_solver.native.fields import Field, strides
from gyresweep_solver.stencils import mean_at_u, mean_at_v


class _Results(Bundle):
    """The results of an array plugin on one band, and the force or flux that they are added to."""

    grid: Grid
    u: Field
    v: Field
    total: Flux


class ArrayCalls:
    """The calls and tasks of one array plugin in one layer. It has the same attributes as `CompiledCalls`.

    The layers of a stacked scheme share one `scheme`. The first of them `is_owner`, and alone has its tasks.
    """

    def __init__(self, scheme: "_PythonScheme", layer: int, mesh: Mesh, total: dict[str, Any], is_owner: bool) -> None:
        self._scheme, self.is_owner, plugin = scheme, is_owner, scheme.term.plugin
        results = {place: mesh.views(whole) for place, whole in zip("uv", scheme.results[layer], strict=True)}
        add = _add_fluxes if isinstance(plugin, InterfaceFlux) else _add_accelerations
        self.calls = [
            call_of(add, mesh.table(_Results, {"grid": mesh.grid, "total": total, **results}), mesh.precision)
        ]
        self.preparations = [python_task(scheme.evaluate)] if is_owner else []
        self.completions = [python_task(scheme.keep_memory)] if is_owner and plugin.has_memory else []
        self.map_copies: list[dict[str, Any]] = []

    def memory(self) -> dict[str, Array]:
        return self._scheme.memory

    def restore(self, memory: Mapping[str, Array]) -> None:
        self._scheme.memory = {name: np.array(values) for name, values in memory.items()}

    def maps(self) -> dict[str, Array]:
        return self._scheme.maps()


class ArrayPlugins:
    """The maker of the `ArrayCalls` of a run."""

    def __init__(self, mesh: Mesh, levels: Sequence[TimeLevels], instant: CurrentInstant) -> None:
        self._mesh, self._instant, self._states = mesh, instant, ArrayStates(mesh, levels, instant)
        self._stacked: dict[int, _PythonScheme] = {}

    def calls(self, position: int, term: Term[Any], layer: Layer, total: dict[str, Any]) -> ArrayCalls:
        """Return the calls that add the results of `term`, which is at `position` in its list, to `total`."""
        mesh, instant, states, basin, n = self._mesh, self._instant, self._states, self._mesh.basin, layer.number
        is_owner = not (term.plugin.stacked and position in self._stacked)
        if not is_owner:
            scheme = self._stacked[position]
        elif term.plugin.stacked:
            gravity = np.array([[[each.gravity]] for each in basin.layers], dtype=mesh.layout.dtype)
            labels: dict[str, Any] = {"layer": np.arange(len(gravity)).reshape(-1, 1, 1), "gravity": gravity}
            read = functools.partial(states.of_stack, term.plugin)
            scheme = _PythonScheme(basin.layer.friction[position], basin.layers, mesh, instant, read, labels)
            self._stacked[position] = scheme
        elif isinstance(term.plugin, InterfaceFlux):
            labels = {"interface": n, "gravity": basin.interfaces[n].gravity}
            scheme = _PythonScheme(term, layer, mesh, instant, functools.partial(states.of_interface, n), labels)
        else:
            read = functools.partial(states.of_layer, term.plugin, n)
            scheme = _PythonScheme(term, layer, mesh, instant, read, {"layer": n, "gravity": layer.gravity})
        return ArrayCalls(scheme, n, mesh, total, is_owner)


class _PythonScheme:
    """The part of an array plugin's work that is done in Python, on the whole domain.

    `results` holds its padded results at the u and the v faces, by layer.
    """

    def __init__(
        self,
        term: Term[Any],
        layers: Layer | tuple[Layer, ...],
        mesh: Mesh,
        instant: CurrentInstant,
        read: FieldReader,
        labels: dict[str, Any],
    ) -> None:
        self.term, self._read, self._numbers, self._layout = term, read, instant.numbers, mesh.layout
        grid = array_grid(mesh.basin, layers, mesh.layout, mesh.geometry)
        self._evaluation = ArrayEvaluation(term, mesh.basin, grid, **labels)
        numbers = [layers.number] if isinstance(layers, Layer) else range(len(layers))
        self.results = {layer: (mesh.layout.allocate(), mesh.layout.allocate()) for layer in numbers}
        self.memory = self._evaluation.first_memory()
        self._last: ArrayInputs | None = None

    def evaluate(self) -> None:
        time, dt, step = self._numbers[[TIME, DT, STEP]].tolist()
        self._last = None  # frees its arrays for the next ones
        on_u, on_v, self._last = self._evaluation(self._read, self.memory, time, dt, int(step))
        with np.errstate(over="ignore"):
            for layer, (u, v) in self.results.items():
                self._layout.interior(u, extra_columns=1)[:] = of_layer(on_u, layer)
                self._layout.interior(v, extra_rows=1)[:] = of_layer(on_v, layer)

    def keep_memory(self) -> None:
        """Keep the memory that the last evaluation left, since the run has kept its step."""
        assert self._last
        self.memory = {name: self._real("memory", name, value) for name, value in self._last.memory.items()}

    def maps(self) -> dict[str, Array]:
        assert self._last
        shape, found = self._evaluation.shape_at("centre"), {}
        for name in (declared.name for declared in self.term.plugin.maps):
            found[name] = self._real("maps", name, self._last.maps.get(name, np.nan))
            if found[name].shape not in (shape, ()):
                raise self._error("maps", name, f"has shape {found[name].shape}, and needs that of state.h, {shape}")
        return found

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
        return PluginError(f"in the scheme {self.term.name!r}, state.{kind}[{name!r}] {complaint}")


def _add_accelerations(states: Any, arguments: Any, dt: float) -> None:
    h, a = states[0].h, arguments[0]
    for p in strides(a.grid, 0, 0):
        a.total.u[p] += mean_at_u(h, p) * a.u[p]
        a.total.v[p] += mean_at_v(h, p) * a.v[p]


def _add_fluxes(states: Any, arguments: Any, dt: float) -> None:
    a = arguments[0]
    for p in strides(a.grid, 0, 0):
        a.total.u[p] += a.u[p]
        a.total.v[p] += a.v[p]

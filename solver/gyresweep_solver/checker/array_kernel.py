"""Call an array plugin on a stack of states, as a run would."""

from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Term
from gyresweep_solver.basin.dynamics.array_evaluation import ArrayEvaluation, array_grid
from gyresweep_solver.checker import cases
from gyresweep_solver.checker.faces import WetFaces
from gyresweep_solver.checker.water import Water
from gyresweep_solver.contract.outputs import GridPlace, Memory
from gyresweep_solver.contract.whole_arrays import ArrayInputs
from gyresweep_solver.loading.registry import PluginError


class ArrayKernel:
    """An array plugin in a small basin, with the same `set_fields`, `set_memory` and `run` as `CompiledKernel`."""

    def __init__(self, term: Term[Any], faces: WetFaces, water: Water) -> None:
        self._term, self._faces, self._water, self._outputs = term, faces, water, cases.outputs(term)
        grid = array_grid(water.basin, water.layers, faces.layout, faces.geometry)
        self._evaluation = ArrayEvaluation(term, water.basin, grid, **water.labels)
        self._memory: dict[str, Array] = {}
        counts = [faces.count(place) for place in water.varying.values()]
        self._starts = dict(zip(water.varying, np.cumsum([0, *counts]), strict=False))

    def set_fields(self, fields: dict[str, Array]) -> None:
        self._fixed = {name: self._faces.interior(padded) for name, padded in fields.items()}
        self._weights = self._water.weights(fields)

    def set_memory(self, memory: Memory, padded: Array) -> None:
        self._memory[memory.name] = self._faces.interior(padded, memory.at)

    def run(self, states: Array, seed: int, already: float, refuse_nan: bool = False) -> Array:
        """Return one row for each state: the force or flux added to `already`, and then the other outputs."""
        results = []
        for values in self._water.values_of(states):
            on_u, on_v, state = self._call(values, seed, refuse_nan)
            returned = self._faces.as_flow(self._as_field(on_u, "u"), self._as_field(on_v, "v"))
            others = (self._read(output, state) for output in self._outputs)
            results.append(np.concatenate([already + self._weights * returned, *others]))
        return np.array(results)

    def _call(self, values: Array, seed: int, refuse_nan: bool) -> tuple[Array, Array, ArrayInputs]:
        """Call the plugin on one state. Return its two results, and the state as the plugin left it."""

        def read(name: str) -> Array:
            if name not in self._starts:
                return self._fixed[name].copy()
            place = self._water.varying[name]
            return self._faces.as_field(place, values[self._starts[name] :], self._fixed.get(name, 0.0))

        return self._evaluation(read, self._memory, cases.time_of(self._term), cases.DT, seed, refuse_nan)

    def _as_field(self, values: Array, place: GridPlace) -> Array:
        """Return `values` as a field at `place`, since a scheme may give one number for all points."""
        return values if values.ndim else np.full(self._evaluation.shape_at(place), values)

    def _read(self, output: cases.ExtraOutput, state: ArrayInputs) -> Array:
        """Return a map, or the tendency of a memory, at its wet points."""
        kind, before = ("maps", 0.0) if output.is_map else ("memory", self._memory[output.name])
        values = self._as_field(np.asarray(getattr(state, kind).get(output.name, before)), output.at)
        if values.shape != (shape := self._evaluation.shape_at(output.at)) or values.dtype.kind not in "biuf":
            raise PluginError(
                f"in the scheme {self._term.name!r}, state.{kind}[{output.name!r}] must be real numbers of shape "
                f"{shape}, not {values.dtype} of shape {values.shape}"
            )
        values = values if output.is_map else (values - before) / cases.DT
        return np.asarray(values[self._faces.points[output.at]])

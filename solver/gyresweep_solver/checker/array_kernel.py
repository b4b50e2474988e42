"""Call an array scheme on a stack of flows, as a run would."""

from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Term
from gyresweep_solver.basin.dynamics.array_evaluation import ArrayEvaluation, array_grid
from gyresweep_solver.checker import cases
from gyresweep_solver.checker.faces import WetFaces
from gyresweep_solver.contract.outputs import Memory
from gyresweep_solver.contract.whole_arrays import ArrayState
from gyresweep_solver.loading.registry import PluginError


class ArrayKernel:
    """An array scheme in a small basin, with the same `set_thickness`, `set_memory` and `run` as `CompiledKernel`."""

    def __init__(self, term: Term[Any], faces: WetFaces) -> None:
        self._term, self._faces, self._outputs = term, faces, cases.outputs(term)
        grid = array_grid(faces.basin, faces.basin.layer, faces.layout, faces.geometry)
        self._evaluation = ArrayEvaluation(term, faces.basin, grid, layer=0, gravity=faces.basin.surface_gravity)
        self._memory: dict[str, Array] = {}

    def set_thickness(self, h: Array) -> None:
        faces = self._faces
        self._h, self._h_at_faces = faces.layout.interior(h), 0.5 * (h.flat[faces.cell] + h.flat[faces.cell_behind])

    def set_memory(self, memory: Memory, padded: Array) -> None:
        self._memory[memory.name] = self._faces.layout.interior(padded, memory.at == "v", memory.at == "u")

    def run(self, flows: Array, seed: int, already: float, refuse_nan: bool = False) -> Array:
        """Return one row for each flow: the force added to `already`, and then the other outputs."""
        results = []
        for flow in flows:
            on_u, on_v, state = self._call(flow, seed, refuse_nan)
            accelerations = self._faces.as_flow(self._as_field(on_u, "u"), self._as_field(on_v, "v"))
            others = (self._read(output, state) for output in self._outputs)
            results.append(np.concatenate([already + self._h_at_faces * accelerations, *others]))
        return np.array(results)

    def _call(self, flow: Array, seed: int, refuse_nan: bool) -> tuple[Array, Array, ArrayState]:
        """Call the scheme on one flow. Return its two accelerations, and the state as the scheme left it."""
        u, v = self._faces.as_fields(flow)
        fields = {"u": u, "v": v, "h": self._h, "eta": np.zeros_like(self._h)}
        time = cases.time_of(self._term)
        return self._evaluation(lambda name: fields[name].copy(), self._memory, time, cases.DT, seed, refuse_nan)

    def _as_field(self, values: Array, place: str) -> Array:
        """Return `values` as a field at `place`, since a scheme may give one number for all points."""
        return values if values.ndim else np.full(self._evaluation.grid.shape_at(place), values)

    def _read(self, output: cases.ExtraOutput, state: ArrayState) -> Array:
        """Return a map, or the tendency of a memory, at its wet points."""
        kind, before = ("maps", 0.0) if output.is_map else ("memory", self._memory[output.name])
        values = self._as_field(np.asarray(getattr(state, kind).get(output.name, before)), output.at)
        if values.shape != (shape := self._evaluation.grid.shape_at(output.at)) or values.dtype.kind not in "biuf":
            raise PluginError(
                f"in the scheme {self._term.name!r}, state.{kind}[{output.name!r}] must be real numbers of shape "
                f"{shape}, not {values.dtype} of shape {values.shape}"
            )
        return np.asarray(values if output.is_map else (values - before) / cases.DT)[self._faces.points[output.at]]

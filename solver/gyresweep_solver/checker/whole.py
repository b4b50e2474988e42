"""Call an array scheme on a stack of flows, as a run would."""

from typing import Any

import numpy as np

from gyresweep_solver.basin.description import Array, Term
from gyresweep_solver.basin.dynamics.array_evaluation import ArrayEvaluation, array_grid
from gyresweep_solver.checker import trials
from gyresweep_solver.checker.faces import Faces
from gyresweep_solver.contract.outputs import Memory
from gyresweep_solver.contract.whole_arrays import ArrayState
from gyresweep_solver.loading.registry import PluginError


class ArrayKernel:
    """It has the methods of `CompiledKernel`, but for those that look into its block."""

    def __init__(self, term: Term[Any], faces: Faces) -> None:
        self._term, self._faces, self._outputs = term, faces, trials.outputs(term)
        self._evaluation = ArrayEvaluation(term, faces.basin, array_grid(faces.basin, faces.layout, faces.geometry))
        self._memory: dict[str, Array] = {}

    def set_thickness(self, h: Array) -> None:
        faces = self._faces
        self._h, self._h_at_faces = faces.layout.interior(h), 0.5 * (h.flat[faces.cell] + h.flat[faces.cell_behind])

    def set_memory(self, memory: Memory, padded: Array) -> None:
        self._memory[memory.name] = self._faces.layout.interior(padded, memory.at == "v", memory.at == "u")

    def run(self, flows: Array, seed: int, already: float, refuse_nan: bool = False) -> Array:
        results = []
        for flow in flows:
            on_u, on_v, state = self._call(flow, seed, refuse_nan)
            accelerations = self._faces.as_flow(self._whole(on_u, "u"), self._whole(on_v, "v"))
            others = (self._read(output, state) for output in self._outputs)
            results.append(np.concatenate([already + self._h_at_faces * accelerations, *others]))
        return np.array(results)

    def _call(self, flow: Array, seed: int, refuse_nan: bool) -> tuple[Array, Array, ArrayState]:
        u, v = self._faces.as_fields(flow)
        fields = {"u": u, "v": v, "h": self._h, "eta": np.zeros_like(self._h)}
        time = trials.time_of(self._term)
        return self._evaluation(lambda name: fields[name].copy(), self._memory, time, trials.DT, seed, refuse_nan)

    def _whole(self, values: Array, place: str) -> Array:
        return values if values.ndim else np.full(self._evaluation.grid.shape_at(place), values)

    def _read(self, output: trials.Output, state: ArrayState) -> Array:
        kind, before = ("maps", 0.0) if output.is_map else ("memory", self._memory[output.name])
        values = self._whole(np.asarray(getattr(state, kind).get(output.name, before)), output.at)
        if values.shape != (shape := self._evaluation.grid.shape_at(output.at)) or values.dtype.kind not in "biuf":
            raise PluginError(
                f"in the scheme {self._term.name!r}, state.{kind}[{output.name!r}] must be real numbers of shape "
                f"{shape}, not {values.dtype} of shape {values.shape}"
            )
        return np.asarray(values if output.is_map else (values - before) / trials.DT)[self._faces.points[output.at]]

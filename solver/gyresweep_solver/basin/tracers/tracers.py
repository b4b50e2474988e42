"""The passive tracers of a run. They follow each step of the flow, and never act on it."""

import math
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Tracer, of_layer
from gyresweep_solver.basin.dynamics.equations import Dynamics, LayerDynamics
from gyresweep_solver.basin.dynamics.transports import StepTransports
from gyresweep_solver.basin.grid.layout import Padded
from gyresweep_solver.basin.tracers import kernels
from gyresweep_solver.basin.tracers.kernels import MAX_PIECES, TracerBand, TracerField, TracerStep
from gyresweep_solver.native.bundles import BundleTable, numba_type
from gyresweep_solver.native.compiler import compile_cached
from gyresweep_solver.native.team import SharedPass
from gyresweep_solver.output.tracer_statistics import tracer_statistics
from gyresweep_solver.runs import Arrays, RunFailedError, describe_time

_NEARLY_EMPTY = 1e-300  # m; so that a basin with no water still has a mean concentration


class Tracers:
    """The tracers of a basin. Each has two copies in a layer: `now` is the present one, and a step writes the other."""

    def __init__(self, dynamics: Dynamics, transports: Sequence[StepTransports]) -> None:
        self._mesh = mesh = dynamics.mesh
        self.now, geometry = 0, mesh.geometry
        self.pieces = len(mesh.basin.tracers) * len(transports)  # in the last step, of all tracers together
        self._command, self._dt = np.zeros(len(kernels.COMMAND), dtype=np.int64), np.zeros(1)
        self._values: dict[str, list[list[Padded]]] = {tracer.name: [] for tracer in mesh.basin.tracers}
        self._steps: list[tuple[str, BundleTable[TracerStep]]] = []
        shared = {
            "grid": mesh.grid,
            "owned": mesh.tiles(geometry.wet & geometry.owned & ~geometry.is_open),
            "may_vanish": mesh.basin.may_vanish,
            "command": self._command,
            "dt": self._dt,
            **{name: mesh.views(mesh.layout.allocate()) for name in ("h_diffusivity", "curvature")},
            **mesh.scratch("h", "mixing_u", "mixing_v", "laplacian_u", "laplacian_v", "jump_u", "jump_v"),
        }
        stages = [mesh.layout.allocate(), mesh.layout.allocate()]
        for layer, moved in zip(dynamics.layers, transports, strict=True):
            members = shared | {"h_rest": mesh.tiles(_never_empty(layer)), "levels": layer.terms["levels"]}
            members |= {name: moved.members[name] for name in ("hu", "hv")}
            for tracer in mesh.basin.tracers:
                self._add(tracer, layer.description.number, members, stages)
        arguments = self._steps[0][1], mesh.halo_copies, 0, 0.0
        self._step = compile_cached(kernels.step_tracer, tuple(map(numba.typeof, arguments)))

    def follow(self, old_slot: int, new_slot: int, dt: float, time: float) -> int:
        """Step the tracers with the step that the flow has just taken. Returns the copy that holds the result."""
        self._command[kernels.OLD_SLOT], self._command[kernels.NEW_SLOT], self._dt[0] = old_slot, new_slot, dt
        self.pieces = 0
        for name, step in self._steps:
            if not (pieces := self._mesh.team.call(self._step, step, self._mesh.halo_copies, self.now, dt)):
                raise RunFailedError(
                    f"the tracer {name} cannot be carried on at {describe_time(time)}: either depth + eta fell to "
                    f"zero, or a time step would need over {MAX_PIECES:,} parts. Weaken the forcing or its diffusion"
                )
            self.pieces += pieces
        return 1 - self.now

    def snapshot(self, copy: int) -> Arrays:
        return {
            f"tracer_{name}": np.where(self._mesh.basin.wet, self._read(name, copy), np.nan) for name in self._values
        }

    def series(self, copy: int, eta: Array) -> dict[str, float]:
        basin = self._mesh.basin
        wet = np.broadcast_to(basin.wet, eta.shape)
        volumes = np.maximum(basin.h_rest + eta.astype(float), _NEARLY_EMPTY)[wet] * (basin.domain.dx * basin.domain.dy)
        series: dict[str, float] = {}
        for name in self._values:
            series |= tracer_statistics(name, self._read(name, copy)[wet], volumes)
        return series

    def state(self) -> Arrays:
        return {
            f"layer {n} tracer_{name}" if n else f"tracer_{name}": copies[self.now]
            for name, of_layers in self._values.items()
            for n, copies in enumerate(of_layers)
        }

    def _read(self, name: str, copy: int) -> Array:
        mesh = self._mesh
        return np.asarray(mesh.basin.stacked([mesh.layout.interior(copies[copy]) for copies in self._values[name]]))

    def _add(self, tracer: Tracer, layer: int, shared: dict[str, Any], stages: list[Padded]) -> None:
        mesh, geometry, domain = self._mesh, self._mesh.geometry, self._mesh.basin.domain
        self._values[tracer.name].append(copies := [mesh.layout.allocate(), mesh.layout.allocate()])
        copies[0][:] = np.where(geometry.wet, mesh.layout.pad(of_layer(tracer.initial, layer)), 0.0)
        if tracer.inflow is not None:
            copies[0][geometry.is_open] = mesh.layout.pad(tracer.inflow)[geometry.is_open]
        biharmonic = geometry.at_centres(tracer.biharmonic)
        members = shared | {
            "copies": mesh.tables(TracerField, [{"values": mesh.views(copy)} for copy in (*copies, *stages)]),
            "given_diffusivity": mesh.tiles(geometry.at_centres(tracer.diffusivity)),
            "biharmonic": mesh.tiles(biharmonic),
            "smagorinsky": (tracer.smagorinsky / math.pi) ** 2 * 2 / (domain.dx**-2 + domain.dy**-2),
            "largest_biharmonic": float(biharmonic.max()),
            "harmonic": int(tracer.face_mean == "harmonic"),
        }
        bands = mesh.table(TracerBand, members)
        step = {"bands": bands, "work": SharedPass(mesh.team, kernels.work_on_band, bands).members}
        self._steps.append((tracer.name, BundleTable(numba_type(TracerStep, mesh.precision), [step])))


def _never_empty(layer: LayerDynamics) -> Padded:
    """Return the thickness at rest that a tracer uses. Where a layer may vanish, a few rounding errors are added.

    An empty cell then still has a concentration, and the rounding of its thickness cannot make a new extreme.
    """
    mesh = layer.mesh
    h_rest = mesh.geometry.at_centres(layer.description.h_rest)
    if not mesh.basin.may_vanish:
        return h_rest
    largest = max(mesh.basin.mean_depth, np.abs(mesh.geometry.at_centres(mesh.basin.depth)).max())
    return np.asarray(h_rest + 4 * np.finfo(mesh.layout.dtype).eps * largest)

"""The terms of a basin's equations for any state, from the kernels that a run calls."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Fields
from gyresweep_solver.basin.diagnostics.fields import face_thickness
from gyresweep_solver.basin.diagnostics.moments import with_far_faces
from gyresweep_solver.basin.diagnostics.schemes import FrictionDiagnostics
from gyresweep_solver.basin.dynamics.equations import INTEGRALS, Dynamics, LayerTerms, forces_at_u, forces_at_v
from gyresweep_solver.basin.dynamics.instant import DT, STEP
from gyresweep_solver.basin.dynamics.tendencies import Tendency, fill_tendency
from gyresweep_solver.basin.stepping.schemes import TIME_SCHEMES
from gyresweep_solver.contract.outputs import stored_memories
from gyresweep_solver.native.bundles import Bundle, Numbers
from gyresweep_solver.native.fields import Field, points
from gyresweep_solver.native.lanes import masked

_SLOT, _CAPPED = 0, len(INTEGRALS)


class _Band(Bundle):
    """One band of an evaluation."""

    terms: LayerTerms
    tendency: Tendency
    force_u: Field
    force_v: Field


@dataclass(frozen=True)
class FrictionResult:
    """The effect of friction on one state: accelerations at the faces, and the rate of work (W/m2) at centres.

    All are zero on land. `maps` holds the maps of the schemes, as a run stores them.
    """

    u: Array
    v: Array
    work: Array
    capped_share: float
    maps: dict[str, Array]


class OfflineEvaluator:
    """The equations of one basin, as functions of any state. States and results are zero on land."""

    def __init__(self, basin: Basin) -> None:
        self.basin = basin
        self._dynamics = dynamics = Dynamics(basin, "float64", time_levels=1)
        mesh = dynamics.mesh
        self._whole = {name: mesh.layout.allocate() for name in ("eta", "u", "v", "force_u", "force_v")}
        views = {name: mesh.views(whole) for name, whole in self._whole.items()}
        tendency = {name: views.pop(name) for name in ("eta", "u", "v")}
        self._pass = mesh.over_bands(_evaluate, _Band, {"terms": dynamics.layer.terms, "tendency": tendency, **views})
        self._friction = FrictionDiagnostics(dynamics.layer)
        self._memories = stored_memories([term.plugin.stored_memory for term in basin.layer.friction])
        self._first_memory = [copy.deepcopy(scheme.memory()) for scheme in dynamics.layer.plugins.schemes]

    @property
    def memory_names(self) -> list[str]:
        """The names under which a run of these schemes would store their memories."""
        return [name for memories in self._memories for name in memories]

    def set_memories(self, stored: Mapping[str, Array]) -> list[str]:
        """Give the schemes these stored memories, and initial values for the rest. Returns the names that were used."""
        ny, nx, schemes = self.basin.domain.ny, self.basin.domain.nx, self._dynamics.layer.plugins.schemes
        taken: list[str] = []
        for scheme, memories, first in zip(schemes, self._memories, self._first_memory, strict=True):
            fitting = {
                name: memory.name
                for name, memory in memories.items()
                if name in stored
                and stored[name].shape == (ny + (memory.at == "v"), nx + (memory.at == "u"))
                and not np.isnan(stored[name]).all()
            }
            scheme.restore(first | {own: np.nan_to_num(stored[name]) for name, own in fitting.items()})
            taken += fitting
        return taken

    def assume_step(self, dt: float, time_scheme: str) -> None:
        """Set the time step that the friction schemes receive, and by which some of them cap their viscosity."""
        self._dynamics.set_step(dt, TIME_SCHEMES[time_scheme].cap_times_dt / dt)

    def tendency(self, state: Fields, time: float = 0.0) -> Fields:
        self._evaluate_at(state, time)
        return Fields(self._read("eta"), *self._on_faces("u", "v"))

    def friction(self, state: Fields, time: float) -> FrictionResult:
        """Return the effect of friction on `state`. Call `assume_step` first.

        A random scheme draws the numbers of the step that is nearest to `time`.
        """
        numbers = self._dynamics.instant.numbers
        numbers[STEP] = np.rint(np.nan_to_num(time) / numbers[DT])
        basin, capped = self.basin, self._evaluate_at(state, time)[:, _CAPPED].sum()
        (force_u, force_v), (h_u, h_v) = self._on_faces("force_u", "force_v"), face_thickness(basin, state.eta)
        on_u, on_v = force_u * state.u, force_v * state.v
        return FrictionResult(
            force_u / np.where(basin.wet_u, h_u, 1.0),
            force_v / np.where(basin.wet_v, h_v, 1.0),
            0.5 * basin.density * (on_u[:, 1:] + on_u[:, :-1] + on_v[1:] + on_v[:-1]),
            float(capped / np.broadcast_to(basin.wet, state.eta.shape).sum()),
            {name: shown for name, shown in self._friction.snapshot(_SLOT, time).items() if name.startswith("map_")},
        )

    def _evaluate_at(self, state: Fields, time: float) -> Array:
        self._dynamics.layer.levels.write(_SLOT, state.eta, state.u, state.v)
        self._dynamics.instant.move_to(_SLOT, time)
        return np.asarray(self._pass.run())

    def _read(self, name: str) -> Array:
        return np.array(self._dynamics.mesh.layout.interior(self._whole[name]))

    def _on_faces(self, name_u: str, name_v: str) -> tuple[Array, Array]:
        return with_far_faces(self._read(name_u), self._read(name_v))


def _evaluate(bands: Any, n: int, sums: Numbers) -> None:
    band = bands[n]
    terms, level = band.terms, band.terms.levels[_SLOT]
    for p in points(terms.grid):
        terms.plugins.friction.capped[p] = 0.0
    fill_tendency(band.tendency, terms, level, sums)
    capped = 0.0
    for p in points(terms.grid):
        band.force_u[p], band.force_v[p] = forces_at_u(terms, level, p)[1], forces_at_v(terms, level, p)[1]
        capped += masked(terms.owned.centre[p], terms.plugins.friction.capped[p])
    sums[_CAPPED] = capped

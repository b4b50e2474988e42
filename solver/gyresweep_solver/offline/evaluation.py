"""The terms of a basin's equations for any state, from the kernels that a run calls."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Fields
from gyresweep_solver.basin.diagnostics.fields import face_thickness, halves_at_centres
from gyresweep_solver.basin.diagnostics.moments import with_far_faces
from gyresweep_solver.basin.diagnostics.schemes import SchemeDiagnostics, schemes_in_layers
from gyresweep_solver.basin.dynamics.equations import INTEGRALS, LayerTerms, forces_at_u, forces_at_v
from gyresweep_solver.basin.dynamics.instant import DT, STEP
from gyresweep_solver.basin.dynamics.tendencies import Tendency, fill_tendency
from gyresweep_solver.basin.layered.equations import dynamics_of
from gyresweep_solver.basin.stepping.schemes import TIME_SCHEMES
from gyresweep_solver.contract.array_schemes import StackedScheme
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

    All are zero on land. `maps` holds the maps of the schemes, as a run stores them. With several layers, each
    array has them as its first axis.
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
        self._dynamics = dynamics = dynamics_of(basin, "float64", time_levels=1)
        mesh = dynamics.mesh
        self._whole = {name: mesh.layout.allocate() for name in ("eta", "u", "v", "force_u", "force_v")}
        views = {name: mesh.views(whole) for name, whole in self._whole.items()}
        members = {"tendency": {name: views.pop(name) for name in ("eta", "u", "v")}} | views
        self._passes = [
            mesh.over_bands(_evaluate, _Band, members | {"terms": layer.terms}) for layer in dynamics.layers
        ]
        self._diagnostics = SchemeDiagnostics(dynamics)
        self._schemes = schemes_in_layers(dynamics)
        self._first_memory = [{n: copy.deepcopy(each.memory()) for n, each in s.items()} for s in self._schemes]

    @property
    def memory_names(self) -> list[str]:
        """The names under which a run of these schemes would store their memories."""
        return [name for memories in self._diagnostics.memories for name in memories]

    def set_memories(self, stored: Mapping[str, Array]) -> list[str]:
        """Give the schemes these stored memories, and initial values for the rest. Returns the names that were used."""
        basin, taken = self.basin, []
        layers, ny, nx = len(basin.layers), basin.domain.ny, basin.domain.nx
        terms = (*basin.layer.friction, *basin.interface_flux)
        for term, in_layers, memories, first in zip(
            terms, self._schemes, self._diagnostics.memories, self._first_memory, strict=True
        ):
            fitting = {}
            for name, memory in memories.items():
                shape = (layers, ny + (memory.at == "v"), nx + (memory.at == "u"))
                values = stored.get(name, np.array(np.nan))
                if values.shape == (shape if basin.interfaces else shape[1:]) and not np.isnan(values).all():
                    fitting[memory.name] = np.nan_to_num(values).reshape(shape)
                    taken.append(name)
            for n, scheme in in_layers.items():
                is_stacked = isinstance(term.plugin, StackedScheme)
                scheme.restore(
                    first[n] | {name: values if is_stacked else values[n] for name, values in fitting.items()}
                )
        return taken

    def assume_step(self, dt: float, time_scheme: str) -> None:
        """Set the time step that the friction schemes receive, and by which some of them cap their viscosity."""
        self._dynamics.set_step(dt, TIME_SCHEMES[time_scheme].cap_times_dt / dt)

    def tendency(self, state: Fields, time: float = 0.0) -> Fields:
        """Return the time derivative of `state`. It has no terms from the closures between layers."""
        found, _ = self._evaluate_at(state, time)
        return Fields(found["eta"], *with_far_faces(found["u"], found["v"]))

    def friction(self, state: Fields, time: float) -> FrictionResult:
        """Return the effect of friction on `state`. Call `assume_step` first.

        A random scheme draws the numbers of the step that is nearest to `time`.
        """
        numbers = self._dynamics.instant.numbers
        numbers[STEP] = np.rint(np.nan_to_num(time) / numbers[DT])
        basin, (found, capped) = self.basin, self._evaluate_at(state, time)
        (force_u, force_v), (h_u, h_v) = (
            with_far_faces(found["force_u"], found["force_v"]),
            face_thickness(basin, state.eta),
        )
        return FrictionResult(
            force_u / np.where(basin.wet_u & (h_u != 0), h_u, 1.0),
            force_v / np.where(basin.wet_v & (h_v != 0), h_v, 1.0),
            0.5 * basin.density * halves_at_centres(force_u * state.u, force_v * state.v),
            float(capped / np.broadcast_to(basin.wet, state.eta.shape).sum()),
            {name: shown for name, shown in self._diagnostics.snapshot(_SLOT, time).items() if name.startswith("map_")},
        )

    def _evaluate_at(self, state: Fields, time: float) -> tuple[dict[str, Array], float]:
        """Return the fields of `_whole` for all layers, and the number of cells where a viscosity is capped."""
        dynamics, capped, of_layers = self._dynamics, 0.0, []
        for n, levels in enumerate(dynamics.levels):
            levels.write(_SLOT, **vars(state.of_layer(n)))
        dynamics.instant.move_to(_SLOT, time)
        for each in self._passes:
            capped += each.run()[:, _CAPPED].sum()
            of_layers.append({name: np.array(dynamics.mesh.layout.interior(a)) for name, a in self._whole.items()})
        return {name: self.basin.stacked([found[name] for found in of_layers]) for name in self._whole}, capped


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

"""The time-mean maps and spectra of a run, as they are stored."""

from collections.abc import Mapping

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.diagnostics.fields import blank_on_land, face_thickness
from gyresweep_solver.basin.diagnostics.moments import Moments
from gyresweep_solver.basin.diagnostics.rings import stored_wavenumbers
from gyresweep_solver.basin.diagnostics.spectra import energy_and_work_in_rings
from gyresweep_solver.basin.dynamics.equations import LayerDynamics
from gyresweep_solver.runs import Arrays

FORCES = ("wind", "friction", "drag")


class Means:
    """The means of weighted samples of one layer. A steady state is a single sample."""

    def __init__(self, layer: LayerDynamics) -> None:
        self._basin = layer.mesh.basin
        self._levels = layer.levels
        self.moments = Moments(layer)
        self._wavenumbers = stored_wavenumbers(self._basin.domain)
        self._spectra = np.zeros((2, len(self._wavenumbers)))
        self._weights = np.zeros(2)  # of the maps and of the spectra

    def add(self, slot: int, time: float, weight: float, spectral_weight: float) -> None:
        """Add the state in `slot`. Spectra are costly, so most samples have a `spectral_weight` of zero."""
        self._weights += weight, spectral_weight
        self.moments.add(slot, time, weight, weight / float(self._weights[0]), spectral_weight > 0)
        if spectral_weight > 0:
            state, friction = self._levels.read(slot), self.moments.friction()
            with np.errstate(all="ignore"):  # a blow-up is reported elsewhere
                spectra = energy_and_work_in_rings(self._basin, state, friction, self._wavenumbers)
                self._spectra += spectral_weight * spectra

    def state(self) -> Arrays:
        return self.moments.state() | {"sum_spectra": self._spectra, "sum_weights": self._weights}

    def eddy_kinetic_energy(self) -> Array:
        """Return the map of eddy kinetic energy in J/m2, which is zero on land."""
        h_u, h_v = face_thickness(self._basin, self.moments.at_centres("eta"))
        spread_u, spread_v = self.moments.on_faces("spread_u", "spread_v")
        return self._density_at_centres(0.5 * h_u * spread_u, 0.5 * h_v * spread_v)

    def fields(self, exact: Mapping[str, float]) -> Arrays:
        """Return the maps and spectra, adjusted so that they add up to the totals in `exact`.

        `exact` holds the mean energy and powers, which are summed at every step and not sampled.
        """
        basin, moments, weight = self._basin, self.moments, self._weights[0]
        area, spacing = basin.domain.dx * basin.domain.dy, self._wavenumbers[1]
        maps = {
            "eta_std": np.sqrt(moments.at_centres("spread_eta") / weight),
            "eddy_kinetic_energy": self.eddy_kinetic_energy(),
            "mean_bed_stress": basin.density / weight * moments.at_centres("bed_stress"),
        }
        for force in FORCES:
            work = self._density_at_centres(*moments.on_faces(f"{force}_u", f"{force}_v"))
            maps[f"mean_{force}_work"] = _adding_up_to(exact[f"mean_{force}_power"] / area, work)
        energy, friction = self._spectra / self._weights[1]
        return {
            **{f"mean_{name}": values for name, values in blank_on_land(basin, moments.mean_flow()).items()},
            **{name: np.where(basin.wet, values, np.nan) for name, values in maps.items()},
            "kinetic_energy_spectrum": _adding_up_to(exact["mean_kinetic_energy"], energy) / spacing,
            "friction_spectrum": _adding_up_to(exact["mean_friction_power"], friction) / spacing,
        }

    def _density_at_centres(self, on_u: Array, on_v: Array) -> Array:
        """Return the time mean of integrals on the faces, times the density. Half of a face goes to each cell."""
        halves = on_u[:, 1:] + on_u[:, :-1] + on_v[1:] + on_v[:-1]
        return np.asarray(0.5 * self._basin.density / self._weights[0] * halves)


def _adding_up_to(total: float, parts: Array) -> Array:
    """Adjust `parts` to add up to `total`, by sharing the sampling error in proportion to the size of each part."""
    size = np.abs(parts).sum()
    return parts + (total - parts.sum()) * (np.abs(parts) / size) if size else parts

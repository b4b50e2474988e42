"""The time-mean maps and spectra of a run, as they are stored."""

from collections.abc import Mapping

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Fields, over_layers
from gyresweep_solver.basin.diagnostics.fields import (
    blank_on_land,
    face_thickness,
    halves_at_centres,
    kinetic_energy_map,
)
from gyresweep_solver.basin.diagnostics.moments import Moments, with_far_faces
from gyresweep_solver.basin.diagnostics.rings import stored_wavenumbers
from gyresweep_solver.basin.diagnostics.spectra import energy_and_work_in_rings
from gyresweep_solver.basin.dynamics.equations import Dynamics
from gyresweep_solver.runs import Arrays

FORCES = ("wind", "friction", "drag")


class Means:
    """The means of weighted samples of a basin. A steady state is a single sample."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._basin, self._dynamics = dynamics.basin, dynamics
        self._moments = [Moments(layer) for layer in dynamics.layers]
        domain = self._basin.domain
        self._wavenumbers = stored_wavenumbers(domain)
        self._spectra = np.zeros((2, len(self._wavenumbers)))
        self._weights = np.zeros(2)  # of the maps and of the spectra
        # The integral of the surface's squared deviations. With one layer, its moments have that already.
        self._surface_spread = np.zeros((domain.ny, domain.nx)) if self._basin.interfaces else None

    def add(self, slot: int, time: float, weight: float, spectral_weight: float) -> None:
        """Add the state in `slot`. Spectra are costly, so most samples have a `spectral_weight` of zero."""
        self._weights += weight, spectral_weight
        share = weight / float(self._weights[0])
        with np.errstate(all="ignore"):  # a blow-up is reported elsewhere
            if self._surface_spread is not None:
                layers = zip(self._dynamics.levels, self._moments, strict=True)
                deviation = sum(levels.read(slot).eta - moments.at_centres("eta") for levels, moments in layers)
                self._surface_spread += weight * (1 - share) * deviation * deviation
            for moments in self._moments:
                moments.add(slot, time, weight, share, spectral_weight > 0)
            if spectral_weight > 0:
                state, friction = self._dynamics.read(slot), [moments.friction() for moments in self._moments]
                self._spectra += spectral_weight * energy_and_work_in_rings(
                    self._basin, state, friction, self._wavenumbers
                )

    def state(self) -> Arrays:
        state = self._moments[0].state() | {"sum_spectra": self._spectra, "sum_weights": self._weights}
        for n, moments in enumerate(self._moments[1:], start=1):
            state |= {f"layer {n} {name}": total for name, total in moments.state().items()}
        return state if self._surface_spread is None else state | {"sum_surface_spread": self._surface_spread}

    def mean_flow(self) -> Fields:
        return self._basin.stacked_fields([moments.mean_flow() for moments in self._moments])

    def eddy_kinetic_energy(self) -> Array:
        """Return the map of each layer's eddy kinetic energy in J/m2, which is zero on land."""
        h_u, h_v = face_thickness(self._basin, self._at_centres("eta"))
        spread_u, spread_v = self._on_faces("spread")
        return self._density_at_centres(0.5 * h_u * spread_u, 0.5 * h_v * spread_v)

    def fields(self, exact: Mapping[str, float]) -> Arrays:
        """Return the maps and spectra, adjusted so that they add up to the totals in `exact`.

        `exact` holds the mean energy and powers, which are summed at every step and not sampled.
        """
        basin, weight, eddies = self._basin, self._weights[0], self.eddy_kinetic_energy()
        area, spacing = basin.domain.dx * basin.domain.dy, self._wavenumbers[1]
        spread = self._at_centres("spread_eta") if self._surface_spread is None else self._surface_spread
        maps = {
            "eta_std": np.sqrt(spread / weight),
            "eddy_kinetic_energy": over_layers(eddies),
            "mean_bed_stress": basin.density / weight * over_layers(self._at_centres("bed_stress")),
        }
        for force in FORCES:
            work = over_layers(self._density_at_centres(*self._on_faces(force)))
            maps[f"mean_{force}_work"] = _adding_up_to(exact[f"mean_{force}_power"] / area, work)
        if basin.interfaces:
            total = over_layers(eddies + kinetic_energy_map(basin, self.mean_flow()))
            maps["mean_kinetic_energy_map"] = _adding_up_to(exact["mean_kinetic_energy"] / area, total)
        energy, friction = self._spectra / self._weights[1]
        return {
            **{f"mean_{name}": values for name, values in blank_on_land(basin, self.mean_flow()).items()},
            **{name: np.where(basin.wet, values, np.nan) for name, values in maps.items()},
            **({"mean_layer_eddy_kinetic_energy": area * eddies.sum(axis=(1, 2))} if basin.interfaces else {}),
            "kinetic_energy_spectrum": _adding_up_to(exact["mean_kinetic_energy"], energy) / spacing,
            "friction_spectrum": _adding_up_to(exact["mean_friction_power"], friction) / spacing,
        }

    def _at_centres(self, name: str) -> Array:
        return np.asarray(self._basin.stacked([moments.at_centres(name) for moments in self._moments]))

    def _on_faces(self, name: str) -> tuple[Array, Array]:
        return with_far_faces(self._at_centres(f"{name}_u"), self._at_centres(f"{name}_v"))

    def _density_at_centres(self, on_u: Array, on_v: Array) -> Array:
        """Return the time mean of integrals on the faces, times the density."""
        return np.asarray(0.5 * self._basin.density / self._weights[0] * halves_at_centres(on_u, on_v))


def _adding_up_to(total: float, parts: Array) -> Array:
    """Adjust `parts` to add up to `total`, by sharing the sampling error in proportion to the size of each part."""
    size = np.abs(parts).sum()
    return parts + (total - parts.sum()) * (np.abs(parts) / size) if size else parts

"""Compare one run with each of its targets, at the same points from which its scores come."""

import json
import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gyresweep_service.errors import ConflictError, NotFoundError, shorten, suggest
from gyresweep_service.inputs.stored.inputs import REFERENCES, StoredInputs
from gyresweep_service.queries.run_reader import RunReader
from gyresweep_service.scoring.scorer import SampledTarget
from gyresweep_service.scoring.stored import scorer_for_stored_run
from gyresweep_service.scoring.targets import MISFIT, read_targets
from gyresweep_service.spec.design.stored_spec import design_of, raw_model_of
from gyresweep_service.spec.model.validation import frame_of
from gyresweep_service.store.variables import LAYER
from gyresweep_service.units.angles import shorter_way
from gyresweep_solver.arrays import Array
from gyresweep_solver.output.harmonic_fit import phase_of

Kind = Literal["metric", "map", "profile", "stations"]
_KIND_BY_DIMENSIONS: tuple[Kind, ...] = ("metric", "profile", "map")


@dataclass(frozen=True)
class Score:
    """A run's score on one target. `error` is the root mean square difference, and `shape` that of the values."""

    name: str
    kind: Kind
    unit: str
    meaning: str
    error: float | None
    tolerance: float
    shape: list[int]
    harmonic: bool  # whether amplitude and phase are compared together
    dry_points: int  # of those compared, at which the run is dry and so has no sea level


class Comparison:
    """One run compared with its targets. Raises ConflictError unless the sweep has targets and the run is done."""

    def __init__(self, stored: RunReader) -> None:
        design, run = design_of(json.loads(stored.store.attributes["spec"])), stored.run
        if not design.document.targets:
            raise ConflictError("this sweep has no targets; submit it again with `targets`, which recomputes no run")
        if run.status != "done":
            raise ConflictError(f"only a run that is done has scores, and the status of run {run.run} is {run.status}")
        self._stored = stored
        # From the catalogue's row, since the store's columns may not have caught up with a run that is just done.
        store, model = stored.store, raw_model_of(design, run.run, run.parameters)
        targets = read_targets(design.document.targets, store.variables(run.place.group), model)
        references = StoredInputs(store.blobs, REFERENCES)
        self._scorer, self._read_result = scorer_for_stored_run(
            store, run.place, run.results, targets, frame_of(model), references
        )
        self._scores = self._scorer.scores(self._read_result)
        self.misfit = _finite_or_none(self._scores[MISFIT.name])
        self.scores = {name: self._score(reference) for name, reference in self._scorer.references.items()}

    def score(self, name: str) -> Score:
        """Return the score on one target. Raises NotFoundError."""
        if name not in self.scores:
            raise NotFoundError(f"this run has no target {shorten(name)}; {suggest(name, self.scores)}")
        return self.scores[name]

    def dataset(self, name: str, stride: int = 1) -> xr.Dataset:
        """Return `model`, `reference` and `difference` for one target, with NaN where nothing is compared.

        For a harmonic these are the two amplitudes and the modulus of the complex difference, and the phases are added.
        `stride` thins maps and profiles.
        """
        score, reference = self.score(name), self._scorer.references[name]
        model, unit = reference.run_values(self._read_result), score.unit
        parts = {
            "model": (model, f"{name} of the run", unit),
            "reference": (reference.values, f"{name} of the target", unit),
            "difference": (reference.difference(model), f"{name} of the run, less that of the target", unit),
        }
        if score.harmonic:
            parts = _harmonic_variables(name, model, reference.values)
        dimensions = ("station",) if reference.stations else reference.target.dimensions
        variables = {
            key: xr.Variable(dimensions, _on_grid(values, reference, score), {"long_name": text, "units": unit})
            for key, (values, text, unit) in parts.items()
        }
        dataset = self._stored.dataset(variables, **self._coordinates(reference))
        if (layer := reference.target.layer) is not None:
            dataset = dataset.assign_coords({LAYER.name: self._stored.axis(LAYER.name)[layer]})
        error = math.nan if score.error is None else score.error
        thinned = dataset.thin(stride) if reference.wet is not None else dataset
        return thinned.assign_attrs(target=name, error=error, tolerance=score.tolerance)

    def _score(self, reference: SampledTarget) -> Score:
        target = reference.target
        is_harmonic = target.part is not None and target.part.is_whole
        meaning = (
            f"amplitude and phase of {target.name}" if is_harmonic else self._stored.variable(target.variable).meaning
        )
        return Score(
            name=target.name,
            kind="stations" if reference.stations else _KIND_BY_DIMENSIONS[len(target.dimensions)],
            unit=target.unit,
            meaning=meaning if target.layer is None else f"{meaning}, in layer {target.layer}",
            error=_finite_or_none(self._scores[target.error.name]),
            tolerance=self._scorer.tolerances[target.name],
            shape=[reference.values.size] if reference.stations else [*map(self._stored.size, target.dimensions)],
            harmonic=is_harmonic,
            dry_points=reference.dry_points(self._read_result),
        )

    def _coordinates(self, reference: SampledTarget) -> dict[str, xr.Variable]:
        if not (stations := reference.stations):
            by_dimension = map(self._stored.geographic_coordinates, reference.target.dimensions)
            return {name: along for coordinates in by_dimension for name, along in coordinates.items()}
        return {"station": xr.Variable("station", stations["names"], {"long_name": "name of the station"})} | {
            axis: xr.Variable("station", stations[axis], {"long_name": f"{axis} of the station", "units": "m"})
            for axis in "xy"
        }


def _harmonic_variables(name: str, model: NDArray[Any], reference: NDArray[Any]) -> dict[str, tuple[Array, str, str]]:
    """Return the values, description and unit of each variable in the comparison of a harmonic."""
    phases = phase_of(model), phase_of(reference)
    return {
        "model": (np.abs(model), f"amplitude of {name} in the run", "m"),
        "reference": (np.abs(reference), f"amplitude of {name} in the target", "m"),
        "difference": (np.abs(model - reference), f"modulus of the complex difference in {name}", "m"),
        "model_phase": (phases[0], f"phase lag of {name} in the run", "degree"),
        "reference_phase": (phases[1], f"phase lag of {name} in the target", "degree"),
        "phase_difference": (
            shorter_way(phases[0] - phases[1]),
            f"how far {name} in the run lags the target",
            "degree",
        ),
    }


def _on_grid(values: Array, reference: SampledTarget, score: Score) -> Array:
    """Put the compared values back in the shape of their map or profile, with NaN on land."""
    if reference.wet is None:
        return values.reshape(score.shape)
    whole = np.full(reference.wet.shape, np.nan)
    whole[reference.wet] = values
    return whole.reshape(score.shape)


def _finite_or_none(value: float) -> float | None:
    return value if math.isfinite(value) else None

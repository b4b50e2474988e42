"""One run beside each of its targets, at the very points from which its scores come."""

import json
import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gyresweep_service.errors import ConflictError, NotFoundError, shorten, suggest
from gyresweep_service.inputs.stored.inputs import REFERENCES, StoredInputs
from gyresweep_service.queries.stored import StoredRun
from gyresweep_service.scoring.harmonics import wrapped
from gyresweep_service.scoring.scorer import Reference
from gyresweep_service.scoring.stored import on_stored_run
from gyresweep_service.scoring.targets import MISFIT, read_targets
from gyresweep_service.spec.design.accepted import design_of, raw_model_of
from gyresweep_service.spec.model.validation import frame_of
from gyresweep_solver.basin.description import Array
from gyresweep_solver.output.harmonic_fit import phase_of

Kind = Literal["metric", "map", "profile", "stations"]
_KIND_BY_DIMENSIONS: tuple[Kind, ...] = ("metric", "profile", "map")


@dataclass(frozen=True)
class Score:
    """`error` is the root mean square difference, in `unit`. `shape` is that of the values compared."""

    name: str
    kind: Kind
    unit: str
    meaning: str
    error: float | None
    tolerance: float
    shape: list[int]
    harmonic: bool  # amplitude and phase together


class Comparison:
    """Raises ConflictError unless the sweep has targets and the run is done."""

    def __init__(self, stored: StoredRun) -> None:
        design, run = design_of(json.loads(stored.store.attributes["spec"])), stored.run
        if not design.document.targets:
            raise ConflictError("this sweep has no targets; submit it again with `targets`, which recomputes no run")
        if run.status != "done":
            raise ConflictError(f"only a run that is done has scores, and the status of run {run.run} is {run.status}")
        self._stored = stored
        # From the catalogue's row, since the store's columns may not have caught up with a run that is just done.
        store, model = stored.store, raw_model_of(design, run.run, run.parameters)
        targets = read_targets(design.document.targets, store.variables(run.place.group), model)
        aims = targets, frame_of(model), StoredInputs(store.blobs, REFERENCES)
        self._scorer, self._quantities = on_stored_run(store, run.place, run.results, *aims)
        self._scores = self._scorer.scores(self._quantities)
        self.misfit = _known(self._scores[MISFIT.name])
        self.scores = {name: self._score(reference) for name, reference in self._scorer.references.items()}

    def score(self, name: str) -> Score:
        if name not in self.scores:
            raise NotFoundError(f"this run has no target {shorten(name)}; {suggest(name, self.scores)}")
        return self.scores[name]

    def dataset(self, name: str, stride: int = 1) -> xr.Dataset:
        """`model`, `reference` and `difference`, NaN where nothing is compared. `stride` thins maps and profiles.

        For a harmonic they are the two amplitudes and the modulus of the complex difference, and phases follow.
        """
        score, reference = self.score(name), self._scorer.references[name]
        model, unit = reference.of_run(self._quantities), score.unit
        parts = {
            "model": (model, f"{name} of the run", unit),
            "reference": (reference.values, f"{name} of the target", unit),
            "difference": (reference.difference(model), f"{name} of the run, less that of the target", unit),
        }
        parts = _of_harmonic(name, model, reference.values) if score.harmonic else parts
        dimensions = ("station",) if reference.stations else reference.target.dimensions
        variables = {
            key: xr.Variable(dimensions, _laid_out(values, reference, score), {"long_name": text, "units": unit})
            for key, (values, text, unit) in parts.items()
        }
        dataset = self._stored.dataset(variables, **self._coordinates(reference))
        error = math.nan if score.error is None else score.error
        thinned = dataset.thin(stride) if reference.wet is not None else dataset
        return thinned.assign_attrs(target=name, error=error, tolerance=score.tolerance)

    def _score(self, reference: Reference) -> Score:
        target = reference.target
        is_harmonic = target.part is not None and target.part.is_whole
        return Score(
            name=target.name,
            kind="stations" if reference.stations else _KIND_BY_DIMENSIONS[len(target.dimensions)],
            unit=target.unit,
            meaning=f"amplitude and phase of {target.name}"
            if is_harmonic
            else self._stored.variable(target.name).meaning,
            error=_known(self._scores[target.error.name]),
            tolerance=self._scorer.tolerances[target.name],
            shape=[reference.values.size] if reference.stations else [*map(self._stored.size, target.dimensions)],
            harmonic=is_harmonic,
        )

    def _coordinates(self, reference: Reference) -> dict[str, xr.Variable]:
        if not (stations := reference.stations):
            placings = map(self._stored.placing, reference.target.dimensions)
            return {name: along for placing in placings for name, along in placing.items()}
        return {"station": xr.Variable("station", stations["names"], {"long_name": "name of the station"})} | {
            axis: xr.Variable("station", stations[axis], {"long_name": f"{axis} of the station", "units": "m"})
            for axis in "xy"
        }


def _of_harmonic(name: str, model: NDArray[Any], reference: NDArray[Any]) -> dict[str, tuple[Array, str, str]]:
    phases = phase_of(model), phase_of(reference)
    return {
        "model": (np.abs(model), f"amplitude of {name} in the run", "m"),
        "reference": (np.abs(reference), f"amplitude of {name} in the target", "m"),
        "difference": (np.abs(model - reference), f"modulus of the complex difference in {name}", "m"),
        "model_phase": (phases[0], f"phase lag of {name} in the run", "degree"),
        "reference_phase": (phases[1], f"phase lag of {name} in the target", "degree"),
        "phase_difference": (wrapped(phases[0] - phases[1]), f"how far {name} in the run lags the target", "degree"),
    }


def _laid_out(values: Array, reference: Reference, score: Score) -> Array:
    if reference.wet is None:
        return values.reshape(score.shape)
    whole = np.full(reference.wet.shape, np.nan)
    whole[reference.wet] = values
    return whole.reshape(score.shape)


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None

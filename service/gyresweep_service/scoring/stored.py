"""Score runs from their stored results, so that a score is the same whether a run was computed or copied."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.errors import StoreError
from gyresweep_service.inputs.planned import PlannedInputs
from gyresweep_service.inputs.stored.inputs import REFERENCES, StoredInputs
from gyresweep_service.scoring.scorer import ResultReader, Scorer
from gyresweep_service.scoring.targets import TargetSpec, read_targets
from gyresweep_service.spec.design.expansion import Design
from gyresweep_service.spec.model.validation import frame_of
from gyresweep_service.spec.values.file_fields import Frame
from gyresweep_service.store.sweep_store import RunLocation, SweepStore
from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Domain


class StoreScorer:
    """The runs of a store, scored against the targets of `design`.

    `column(name)` reads a column of the run table only once. Methods raise StoreError.
    """

    def __init__(self, store: SweepStore, design: Design, references: PlannedInputs | None = None) -> None:
        self.store = store
        self.design = design
        self.column = functools.cache(store.read_values)
        self._references = references or StoredInputs(store.blobs, REFERENCES)
        self.names = {node["attributes"].get("path"): name for name, node in store.nodes("").items()}  # by path

    def values(self, run: int, paths: Sequence[str]) -> list[float]:
        """Return a run's values of these sampled or calibrated paths."""
        return [float(self.column(self.names[path])[run]) for path in paths]

    def place(self, run: int) -> RunLocation:
        """Return a run's group in the store, and its position in that group."""
        groups = self.column("group")
        return RunLocation(str(groups[run]), int(np.sum(groups[:run] == groups[run])) if groups[run] else run)

    def scores(self, run: int) -> dict[str, float]:
        scorer, read_result = self.scorer(run)
        return scorer.scores(read_result)

    def residuals(self, run: int) -> Array:
        scorer, read_result = self.scorer(run)
        return scorer.residuals(read_result)

    def reader(self, run: int) -> ResultReader:
        """Return a function that reads a run's metric, or its last map, by name."""
        place, metrics = self.place(run), self._metrics
        return lambda name: self.column(name)[run] if name in metrics else _last_map(self.store, place, name)

    @functools.cached_property
    def _metrics(self) -> set[str]:
        return {name for name, node in self.store.nodes("").items() if list(node["dimension_names"]) == ["run"]}

    def scorer(self, run: int) -> tuple[Scorer, ResultReader]:
        """Return the scorer for a run's grid, and a function that reads the run's results."""
        place, model = self.place(run), self.design.run(run, self.values(run, self.design.sampled_paths)).raw_model
        targets = read_targets(self.design.document.targets, self.store.variables(place.group), model)
        metrics = {target.name: self.column(target.name)[run] for target in targets if target.is_in_run_table}
        return scorer_for_stored_run(self.store, place, metrics, targets, frame_of(model), self._references)


def scorer_for_stored_run(
    store: SweepStore,
    place: RunLocation,
    metrics: Mapping[str, Any],
    targets: Sequence[TargetSpec],
    frame: Frame,
    references: PlannedInputs | StoredInputs,
) -> tuple[Scorer, ResultReader]:
    """Return the scorer for a stored run's grid, and a function that reads the run's results.

    A metric that `metrics` lacks counts as NaN, because the catalogue leaves such metrics out.
    """
    read = functools.partial(_last_map, store, place)
    needs_coast = isinstance(frame.cells, Domain) and any(target.dimensions for target in targets)
    wet = np.isfinite(read("depth")) if needs_coast else np.ones((1, 1), dtype=bool)
    scorer = Scorer(targets, frame, wet, references)
    target_metrics = {target.name: metrics.get(target.name, math.nan) for target in targets if target.is_in_run_table}
    return scorer, lambda name: target_metrics[name] if name in target_metrics else read(name)


def _last_map(store: SweepStore, place: RunLocation, name: str) -> NDArray[Any]:
    if (values := store.last_frame(place, name)) is None:
        raise StoreError(f"cannot find a run's {name} in the store at {store.blobs.url}")
    return values

"""The Sobol indices of a sweep: one set for each combination of its cases and swept axes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_service.catalogue import Catalogue, SweepRecord
from gyresweep_service.errors import ConflictError, SpecError, shorten, suggest
from gyresweep_service.queries.run_table import query_runs
from gyresweep_service.queries.sobol import MIN_POINTS, SobolEstimates, sobol_indices
from gyresweep_service.spec.design.paths import column_name
from gyresweep_service.spec.design.stored_spec import design_of

MAX_SETS = 200


@dataclass(frozen=True)
class Sensitivity:
    """The table of Sobol indices, with one item for each set and parameter, and warnings about them."""

    items: list[dict[str, Any]]
    warnings: list[str]


def sensitivity(
    catalogue: Catalogue, sweep: SweepRecord, metric: str, where: Sequence[str] = (), confidence: float = 0.95
) -> Sensitivity:
    """Compute the Sobol indices of a metric. `where` chooses whole sets, and never removes runs from a set."""
    design = design_of(catalogue.spec(sweep.id))
    sample = design.document.sample
    if sample is None or sample.method != "saltelli":
        raise ConflictError("Sobol indices need a sweep with `sample: {method: saltelli, ...}`; submit one")
    metrics = [c["name"] for c in sweep.columns if c["role"] == "result" and c["dtype"] in ("float64", "int64")]
    if metric not in metrics:
        raise SpecError.at("metric", f"there is no metric {shorten(metric)}; {suggest(metric, metrics)}")
    size = design.dimensions["sample"]
    sets = sorted({run["run"] // size for run in query_runs(catalogue, sweep, where, limit=sweep.runs).items})
    if len(sets) > MAX_SETS:
        complaint = f"the cases and axes make {len(sets):,} sets of indices, and a request takes up to {MAX_SETS}"
        raise SpecError.at("where", f"{complaint}; choose some with a filter")
    labels = [column_name(path) for path in design.dimensions if path != "sample"]
    items, warnings = [], []
    for number in sets:
        runs = query_runs(catalogue, sweep, [f"run>={number * size}"], limit=size).items
        values = np.array([run[metric] if run["status"] == "done" else None for run in runs], dtype=float)
        indices = sobol_indices(values.reshape(-1, sample.count), confidence)
        label = {name: runs[0][name] for name in labels}
        items += [label | _row(indices, n, column_name(path)) for n, path in enumerate(design.sampled_paths)]
        if caveat := _caveat(indices, sample.count, metric):
            which_set = ", ".join(f"{name} = {value}" for name, value in label.items())
            warnings.append(f"{which_set}: {caveat}" if label else caveat)
    return Sensitivity(items, warnings)


def _row(indices: SobolEstimates, column: int, parameter: str) -> dict[str, Any]:
    row: dict[str, Any] = {"parameter": parameter}
    for order, name in enumerate(("first_order", "total_order")):
        for suffix, values in (("", indices.estimate), ("_low", indices.low), ("_high", indices.high)):
            value = float(values[order, column])
            row[name + suffix] = value if math.isfinite(value) else None
    return row | {"points": indices.points}


def _caveat(indices: SobolEstimates, count: int, metric: str) -> str | None:
    """Return a warning if the indices are missing or may be biased."""
    if indices.points < MIN_POINTS:
        return f"only {indices.points} of {count} points have {metric} for all their runs; indices need {MIN_POINTS}"
    if np.isnan(indices.estimate).all():
        return f"{metric} does not vary, so it has no indices"
    if indices.points < count:
        return (
            f"{count - indices.points} of {count} points are left out, because one of their runs has no {metric}. "
            "If runs fail in one part of the ranges, the indices are biased; narrow the ranges and sample again"
        )
    return None

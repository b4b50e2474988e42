"""Score results that exist against any targets, and read what a calibration found."""

import dataclasses
import functools
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gyresweep.analysis.grids import open_store, store_at, store_of
from gyresweep.analysis.states import require_all_layers
from gyresweep.terminal.output import print_warnings
from gyresweep_service.calibration.report import calibration_results
from gyresweep_service.errors import SpecError
from gyresweep_service.inputs.locators import LocalLocator
from gyresweep_service.inputs.planned import PlannedInputs
from gyresweep_service.inputs.stored.inputs import REFERENCES
from gyresweep_service.limits import Limits
from gyresweep_service.scoring.scorer import Scorer
from gyresweep_service.scoring.shore import RULE
from gyresweep_service.scoring.targets import read_targets, score_variables
from gyresweep_service.spec.design.stored_spec import design_of
from gyresweep_service.spec.model.validation import frame_of, interfaces_of
from gyresweep_service.spec.reading import read_spec
from gyresweep_service.store.locations import open_blobs
from gyresweep_service.store.sweep_store import SweepStore
from gyresweep_service.store.variables import LAYER, OutputVariable


def score(results: xr.Dataset | str | os.PathLike[str], targets: Mapping[str, Any]) -> xr.Dataset:
    """Return `error_NAME` for each target, and `misfit`, along `run`. They are NaN for a run that is not done.

    `results` is the path or URL of a store, or its Dataset, of which you may have chosen some runs. `targets` is as
    in a spec, with files relative to the working folder. Nothing is written. Raises SpecError for a target that
    cannot be used.
    """
    root = results if isinstance(results, xr.Dataset) else open_store(store_at(os.fspath(results)))
    if "spec" not in root.attrs or "run" not in root.coords:
        raise SpecError.at("", "score needs a sweep's own Dataset, not a child group or a grid; give it the store")
    root = root if "run" in root.dims else root.expand_dims("run")
    limits = Limits.from_environment()
    wanted = read_spec({"targets": targets}, limits)["targets"]
    if not isinstance(wanted, dict) or not wanted:
        raise SpecError.at("targets", "must name a metric or a map, as in {'max_transport': {'value': '30 Sv'}}")
    design = design_of(json.loads(root.attrs["spec"]))
    references = PlannedInputs(LocalLocator(Path()), {}, limits, REFERENCES)
    table = root[[name for name, variable in root.data_vars.items() if variable.dims == ("run",)]].compute()
    columns_by_path = {variable.attrs.get("path"): variable for variable in table.variables.values()}
    by_path = {path: np.broadcast_to(columns_by_path[path].values, root.sizes["run"]) for path in design.sampled_paths}
    child = functools.cache(lambda group: open_store(store_of(root), group))
    variables: dict[str, OutputVariable] = {}
    rows: list[dict[str, float]] = []
    notes: list[str] = []
    for n, number in enumerate(root["run"].values.tolist()):
        group = str(table["group"].values[n])
        run = child(group).sel(run=number) if group else root.isel(run=n)
        model = design.run(number, [float(values[n]) for values in by_path.values()]).raw_model
        if LAYER.name in run.variables:
            require_all_layers(run, 1 + len(interfaces_of(model)))
        own = read_targets(wanted, _variables_of(run), model)
        variables |= {variable.name: variable for variable in score_variables(own)}
        rows.append({})
        if table["status"].values[n] == "done":
            wet = np.isfinite(run["depth"].values) if "depth" in run else np.ones((1, 1), dtype=bool)
            scorer = Scorer(own, frame_of(model), wet, references)
            rows[-1] = scorer.scores(read := functools.partial(_final_values, run))
            dry = [name for name, reference in scorer.references.items() if reference.dry_points(read)]
            notes += [f"targets.{name}: a run is dry at some of its points. {RULE}" for name in dry]
            notes += map(str, scorer.notes)
    print_warnings([*map(str, references.advice), *dict.fromkeys(notes)])
    columns = {name: ("run", [row.get(name, np.nan) for row in rows], v.attributes) for name, v in variables.items()}
    return xr.Dataset(columns, table.coords)


def _variables_of(run: xr.Dataset) -> list[OutputVariable]:
    return [
        OutputVariable(str(name), tuple(map(str, found.dims)), found.dtype.name, found.attrs.get("units", ""), "")
        for name, found in run.data_vars.items()
    ]


def _final_values(run: xr.Dataset, name: str) -> Any:
    return run[name].isel(time=-1, missing_dims="ignore").values


def calibration(store: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """Return what each calibration in the store at this path has found, as the route of that name gives it."""
    return [dataclasses.asdict(outcome) for outcome in calibration_results(SweepStore(open_blobs(os.fspath(store))))]

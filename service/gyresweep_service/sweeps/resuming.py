"""Resume in a store that an earlier `gyresweep run` left, if that is safe, and compute nothing twice."""

import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gyresweep_service.catalogue import Catalogue
from gyresweep_service.errors import ConflictError
from gyresweep_service.execution import provenance
from gyresweep_service.inputs.stored.inputs import REFERENCES, StoredInputs
from gyresweep_service.planning.plan import Plan
from gyresweep_service.scoring.stored import StoreScorer
from gyresweep_service.scoring.targets import is_score
from gyresweep_service.spec.design.paths import column_name
from gyresweep_service.spec.design.stored_spec import design_of
from gyresweep_service.store.sweep_store import SweepStore

_REMEDY = "choose another output, or replace them with --overwrite (overwrite=True in Python)"
_CHEAP_SECONDS = 600  # results that took less computing are replaced without asking when a plugin is edited


def try_to_resume(plan: Plan, store: SweepStore, warn: Callable[[str], None]) -> bool:
    """Return True if the plan can resume in this store, and False if an edited plugin makes all runs start again.

    Raises ConflictError unless the store holds this plan's runs. If only the targets differ, the runs are scored again.
    """
    found, url = store.attributes, store.blobs.url
    stored_spec = json.loads(found["spec"])
    design = design_of(plan.spec)
    if json.dumps(_without(stored_spec, "targets")) != json.dumps(_without(plan.spec, "targets")):
        raise ConflictError(f"{url} already holds the results of another spec; {_REMEDY}")
    if StoredInputs(store.blobs).manifest != plan.inputs.manifest:
        raise ConflictError(f"{url} already holds results from before an input file changed; {_REMEDY}")
    has_other_targets = found["spec"] != json.dumps(plan.spec)
    has_other_targets |= StoredInputs(store.blobs, REFERENCES).manifest != plan.references.manifest
    if has_other_targets and design.calibrations and not _have_only_moved(plan, stored_spec, store):
        raise ConflictError(f"{url} already holds a calibration against other targets; {_REMEDY}")
    software = provenance.software_record(plan.plugins)
    if edited := ", ".join(provenance.edited_plugins(found, software)):
        # A run that was cut short has no wall time, so its forecast is used.
        if np.fmax(store.read_values("wall_time"), plan.seconds).sum() > _CHEAP_SECONDS:
            raise ConflictError(f"{url} holds a long sweep with another version of {edited}; {_REMEDY}")
        warn(f"{url} holds results from another version of {edited}; they are replaced")
        return False
    is_unfinished = (store.read_values("status") != "done").any()
    is_same = any(provenance.has_same_source(known, software) for known in (found, *found.get("later_software", [])))
    if not is_same and not ((is_unfinished or has_other_targets) and provenance.is_upgrade(found, software)):
        raise ConflictError(f"{url} already holds results from another version of the solver or a plugin; {_REMEDY}")
    if has_other_targets:
        _score_again(plan, store)
    return True


def _without(spec: dict[str, Any], key: str) -> dict[str, Any]:
    return {name: value for name, value in spec.items() if name != key}


def _have_only_moved(plan: Plan, stored_spec: dict[str, Any], store: SweepStore) -> bool:
    """Return whether the plan has the store's targets, with the same values in files of other names."""
    manifests = StoredInputs(store.blobs, REFERENCES).manifest, plan.references.manifest
    then, now = ([entry["sha256"] for entry in manifest.values()] for manifest in manifests)
    return then == now and _without_file_names(stored_spec) == _without_file_names(plan.spec)


def _without_file_names(raw: Any) -> Any:
    if isinstance(raw, dict):
        return {key: _without_file_names(value) for key, value in raw.items() if key != "file"}
    return raw


def _score_again(plan: Plan, store: SweepStore) -> None:
    """Replace the store's targets and scores with those of the plan.

    An interruption leaves a store with no targets, and never one whose scores belong to other targets.
    """
    runs = StoreScorer(store, design_of(plan.spec), plan.references)
    done = [run for run, status in enumerate(runs.column("status")) if status == "done"]
    rows = [(run, runs.place(run), runs.scores(run)) for run in done if plan.scores]
    old = [name for name in store.nodes("") if is_score(name)]
    store.drop_results(old, {"spec": json.dumps(_without(plan.spec, "targets"))})
    store.blobs.remove_tree(REFERENCES)
    plan.references.write(store.blobs)
    store.add_results(plan.scores, rows, {"spec": json.dumps(plan.spec)})


def restore_runs(catalogue: Catalogue, sweep_id: str, store: SweepStore) -> None:
    """Copy the state of the runs from a store to a new catalogue.

    Runs that are done stay so. The others run again, from a checkpoint if they left one.
    """
    sweep, nodes = catalogue.sweep(sweep_id), store.nodes("")
    names = [column["name"] for column in sweep.columns if column["role"] == "result" and column["name"] in nodes]
    table = {name: store.read_values(name).tolist() for name in ("status", *names)}
    records = catalogue.runs_from(sweep_id, 0, sweep.runs)
    done = [record for record in records if table["status"][record.run] == "done"]
    for record in done:
        record.status, record.results = "done", {name: table[name][record.run] for name in names}
    catalogue.save_runs(done)
    catalogue.mark_touched(sweep_id, range(sweep.runs))
    if undecided := [record for record in records if record.undecided]:
        paths = {name: node["attributes"]["path"] for name, node in nodes.items() if "path" in node["attributes"]}
        table = {column_name(path): store.read_values(name).tolist() for name, path in paths.items()}
        for record in undecided:
            record.parameters |= {name: table[name][record.run] for name in record.undecided}
        catalogue.decide_runs([r for r in undecided if not any(math.isnan(r.parameters[n]) for n in r.undecided)])

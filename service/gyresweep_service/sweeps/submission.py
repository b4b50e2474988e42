"""Turn a plan into a new store and the rows that the catalogue needs for it."""

import datetime
import json
import math
from collections.abc import Iterator
from typing import Any

from gyresweep_service.catalogue import Catalogue, RunRecord
from gyresweep_service.errors import SpecError
from gyresweep_service.execution import provenance
from gyresweep_service.planning.plan import Plan
from gyresweep_service.spec.design.stored_spec import design_of
from gyresweep_service.spec.values.run_start import as_datetime, start_of
from gyresweep_service.store.blobs import Blobs
from gyresweep_service.store.creation import create_store
from gyresweep_service.store.sweep_store import run_locations
from gyresweep_service.store.variables import GROUP, RUN, RUN_DETAILS, STATUS, OutputVariable


def require_space(plan: Plan, blobs: Blobs, promised: int = 0) -> None:
    """Raise SpecError unless the results fit in the store. `promised` is what unfinished sweeps have yet to write."""
    free = blobs.free_bytes()
    if free is not None and plan.bytes > free - promised:
        taken = f", of which unfinished sweeps need {promised / 1e9:,.3g} GB" if promised else ""
        raise SpecError.at(
            "model.output",
            f"the results need up to {plan.bytes / 1e9:,.3g} GB, and the store has {free / 1e9:,.3g} GB free"
            f"{taken}; raise snapshot_every, run fewer or smaller runs, or make room",
        )


def write_store(plan: Plan, blobs: Blobs) -> None:
    """Create the sweep's store, with its inputs and its provenance, and with every run queued."""
    attributes = {
        "title": plan.document.name,
        "source": f"gyresweep {provenance.VERSION}",
        "history": f"{datetime.datetime.now(datetime.UTC):%Y-%m-%dT%H:%M:%SZ} created by gyresweep",
        "spec": json.dumps(plan.spec),
        **provenance.software_record(plan.plugins),
    }
    on_plugins = {"plugin_sources": provenance.source_texts(plan.plugins), "plugin_checks": plan.plugin_checks}
    attributes |= {key: json.dumps(value) for key, value in on_plugins.items() if value}
    blobs.create()
    plan.inputs.write(blobs)
    plan.references.write(blobs)
    create_store(
        blobs, attributes, plan.coordinates, plan.metrics, list(plan.shapes), plan.shape_numbers, _starts(plan)
    )


def _starts(plan: Plan) -> list[float]:
    """Return the start of each run in seconds since 1970, or NaN. The list is empty if no run has a start."""
    design = design_of(plan.spec)
    if {"time", "time.start", "time.steady"}.isdisjoint([*design.paths, *design.case_paths]):
        starts = [start_of(plan.document.model)] * plan.runs
    else:
        starts = [start_of(run.raw_model) for run in design]
    seconds = {start: as_datetime(start).timestamp() if start else math.nan for start in set(starts)}
    return [seconds[start] for start in starts] if any(seconds) else []


def register(plan: Plan, catalogue: Catalogue, sweep: str, store: str | None, key: str | None = None) -> None:
    """Add the sweep and its runs to the catalogue. `key` is the request's idempotency key."""
    columns = [_describe(RUN, "run"), *(_describe(column.variable, "parameter") for column in plan.coordinates)]
    columns += [_describe(STATUS, "run"), _describe(GROUP, "run")]
    columns += [_describe(variable, "result") for variable in (*RUN_DETAILS, *plan.metrics)]
    runs = _runs(plan, sweep)
    catalogue.add_sweep(sweep, plan.document.name, plan.spec, store, columns, plan.warnings, runs, key, plan.bytes)


def _describe(variable: OutputVariable, role: str) -> dict[str, str]:
    """Describe a column of the run table for the catalogue."""
    described = {
        "name": variable.name,
        "dtype": variable.dtype,
        "unit": variable.unit,
        "meaning": variable.meaning,
    }
    return described | {"role": role}


def _runs(plan: Plan, sweep: str) -> Iterator[RunRecord]:
    for run, place in enumerate(run_locations(plan.shape_numbers)):
        parameters: dict[str, Any] = {column.variable.name: column.values[run] for column in plan.coordinates}
        yield RunRecord(sweep, run, place, plan.seconds[run], parameters, undecided=plan.undecided.get(run, ()))

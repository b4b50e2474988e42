"""Evaluate any friction scheme on stored states."""

import math
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NoReturn

import xarray as xr

from gyresweep.analysis.selection import CHILD_GROUP, Results, Selection
from gyresweep.analysis.states import SelectedRun
from gyresweep.terminal.output import print_warnings
from gyresweep_service.errors import SpecError
from gyresweep_service.inputs.locators import LocalLocator
from gyresweep_service.inputs.planned import PlannedInputs
from gyresweep_service.inputs.stored.inputs import INPUTS, StoredInputs
from gyresweep_service.limits import Limits
from gyresweep_service.plugins.user_code.loading import PluginSource, plugins_from
from gyresweep_service.queries.derived import in_each_layer
from gyresweep_service.queries.other_friction import basin_with, plain_friction
from gyresweep_service.spec.values.file_fields import InputProvider
from gyresweep_service.spec.values.scope import Scope
from gyresweep_service.store.locations import open_blobs
from gyresweep_service.store.variables import OutputVariable
from gyresweep_solver.basin.description import Basin, over_layers
from gyresweep_solver.basin.diagnostics.fields import blank_at
from gyresweep_solver.basin.stepping.forward_backward.scheme import usual_step
from gyresweep_solver.basin.stepping.rates import RateEstimator
from gyresweep_solver.loading.registry import PluginError
from gyresweep_solver.offline.evaluation import OfflineEvaluator

_FORCES = (
    OutputVariable("force_u", ("time", "y", "x_face"), "float64", "m/s^2", "eastward acceleration by lateral friction"),
    OutputVariable(
        "force_v", ("time", "y_face", "x"), "float64", "m/s^2", "northward acceleration by lateral friction"
    ),
)
_LAYER_WORK = OutputVariable(
    "layer_work", ("time", "layer", "y", "x"), "float64", "W/m^2", "rate of work of lateral friction in the layer"
)
_TOTALS = (
    OutputVariable(
        "work", ("time", "y", "x"), "float64", "W/m^2", "rate of work of lateral friction; negative is a sink"
    ),
    OutputVariable("capped_share", ("time",), "float64", "1", "share of cells in which a scheme capped its viscosity"),
    OutputVariable("dt", (), "float64", "s", "time step that the schemes were given"),
)


def diagnose(
    results: Results, friction: Any = None, *, dt: float | str | None = None, plugins: Iterable[PluginSource] = ()
) -> xr.Dataset:
    """Return the accelerations `force_u` and `force_v`, and the `work`, of `friction` on every state in `results`.

    `results` is the path or URL of a store, its Dataset with any choice of runs and times, or what `coarsen` returned.
    `friction` is as in a spec, with files relative to the working folder, and a `type` may also be the scheme itself.
    By default it is each run's own. `dt` is the time step that schemes are told of; by default, the run's.
    A scheme's memory is the stored one, where there is one. Land, and times that a run did not reach, are NaN.
    With several layers the forces and `layer_work` have the dimension `layer`, and `work` is their total.
    `plugins` are as for `run`; source that a store keeps is never run. Raises SpecError.
    """
    with plugins_from(plugins):
        return _diagnose(Selection(results), friction, dt)


def _diagnose(selection: Selection, friction: Any, dt: float | str | None) -> xr.Dataset:
    limits = Limits.from_environment()
    selection.require_states()
    is_own = friction is None
    given, step = plain_friction(friction, limits), _read_step(dt, limits)
    files = PlannedInputs(LocalLocator(Path()), {}, limits)
    inputs = _stored_inputs(selection.dataset) if is_own else files
    of_layers = (*map(in_each_layer, _FORCES), _LAYER_WORK) if selection.layers > 1 else _FORCES
    found = selection.filled_with_nan((*of_layers, *_TOTALS))
    notes: dict[str, None] = {}
    for run in selection:
        if not run.has_begun:
            continue
        try:
            basin = basin_with(run.raw_model.get("friction") if is_own else given, run.raw_model, run.basin, inputs)
            found.update(
                selection.filled_with_nan(shown for shown in _maps_of(basin) if shown.name not in found).data_vars
            )
            for name in _evaluate(run, basin, step or _step_of(run, basin), found):
                notes[f"the results have no {name} for a run, so the scheme is restored with its initial memory"] = None
        except PluginError as error:
            raise SpecError.at("friction", str(error)) from error
    print_warnings([*map(str, files.advice), *notes])
    return found


def _maps_of(basin: Basin) -> Iterator[OutputVariable]:
    """Declare the maps that the basin's friction schemes give as output."""
    for shown in (shown for term in basin.layer.friction for shown in term.plugin.maps):
        meaning = shown.meaning or shown.name
        variable = OutputVariable(shown.stored_name, ("time", "y", "x"), "float64", shown.unit, meaning)
        yield in_each_layer(variable) if basin.interfaces else variable


def _evaluate(run: SelectedRun, basin: Basin, dt: float, found: xr.Dataset) -> list[str]:
    """Fill in this run's part of `found`. Return the names of the schemes' memories that the run has not stored."""
    evaluator, restored = OfflineEvaluator(basin), set()
    evaluator.assume_step(dt, run.model.time.scheme)
    found["dt"].values[run.index] = dt
    stored_memories = [name for name in evaluator.memory_names if name in run.dataset]
    for index, time, state, memories in run.states(*stored_memories):
        restored.update(evaluator.set_memories(memories))
        friction = evaluator.friction(state, time)
        work = blank_at(basin, friction.work, "centre")
        maps = {"force_u": blank_at(basin, friction.u, "u"), "force_v": blank_at(basin, friction.v, "v")}
        maps |= {"work": over_layers(work), **friction.maps} | ({_LAYER_WORK.name: work} if basin.interfaces else {})
        for name, values in maps.items():
            found[name].values[index] = values
        found["capped_share"].values[index] = friction.capped_share
    return [name for name in evaluator.memory_names if name not in restored]


def _read_step(dt: float | str | None, limits: Limits) -> float | None:
    try:
        seconds = None if dt is None else Scope({}, limits).number(dt if isinstance(dt, str) else float(dt), "s")
    except (TypeError, ValueError):
        seconds = math.nan
    if seconds is not None and not 0 < seconds < math.inf:
        raise SpecError.at("dt", "must be a time above 0, such as 600 or '10 min'")
    return seconds


def _step_of(run: SelectedRun, basin: Basin) -> float:
    """Return the run's time step, or a usual one if the run is steady or has not stored its own yet."""
    stored = float(run.dataset["dt"]) if "dt" in run.dataset else math.nan
    return stored if stored > 0 else usual_step(RateEstimator(basin).of_initial_state())


def _stored_inputs(dataset: xr.Dataset) -> InputProvider:
    """Return the input fields that the store keeps beside the runs. They can be reached only in a local store."""
    source = re.sub(CHILD_GROUP, "", os.fspath(dataset.encoding.get("source", "")))
    is_local = source and Path(source, INPUTS).is_dir()
    return StoredInputs(open_blobs(source)) if is_local else PlannedInputs(_NoFiles(Path()), {}, Limits())


class _NoFiles(LocalLocator):
    """A library that refuses every file, since one in the working folder need not be the one that the run read."""

    def file(self, name: str, *_: Any, **__: Any) -> NoReturn:
        raise ValueError("these results do not hold it; give friction, to read it from the working folder")

    store = file

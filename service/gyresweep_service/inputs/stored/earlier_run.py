"""Reading the maps, metrics and grid of one run from the store of an earlier sweep."""

import functools
import json
import math
from typing import Any

import numpy as np

from gyresweep_service.errors import counted, shorten, suggest
from gyresweep_service.inputs.source import FileAxis, Source, choose_variable, source_of_array
from gyresweep_service.inputs.stored.run_period import RunPeriod
from gyresweep_service.limits import NO_LIMITS
from gyresweep_service.spec.design.document import read_document
from gyresweep_service.spec.design.expansion import Design
from gyresweep_service.spec.model.validation import frame_of, interfaces_of
from gyresweep_service.spec.values.file_fields import Frame
from gyresweep_service.store.harmonics_and_stations import AMPLITUDE, PHASE
from gyresweep_service.store.scheme_variables import belongs_to_other_runs
from gyresweep_service.store.sweep_store import RunLocation, SweepStore
from gyresweep_service.store.variables import LAYER
from gyresweep_solver.arrays import Array

_SPACE = {"x", "x_face", "y", "y_face", "z"}
_AVERAGED = ("mean_", "eta_std", "eddy_", "max_eta", "wet_share")
_NO_DRIFT = 1e-3  # as a share of the energy
_ASK_FOR_AVERAGES = "; a run has averages only with output.average_from, so add that to its spec and run it again"


class EarlierRun:
    """A finished run of an earlier sweep. Its methods raise ValueError.

    `maps` gives the dimensions in space of each of its maps or profiles, and `layers` is its number of layers.
    """

    def __init__(self, store: SweepStore, run: int) -> None:
        statuses, groups = store.read_values("status"), store.read_values("group")
        if not 0 <= run < len(statuses):
            raise ValueError(f"it has no run {run}; its runs are 0 to {len(statuses) - 1}")
        if statuses[run] != "done":
            raise ValueError(f"its run {run} is {statuses[run]}; finish that run, or take only runs that are done")
        self._store, self._run, self._group = store, run, str(groups[run])
        self._position = int(np.sum(groups[:run] == self._group))
        self._nodes = store.nodes(self._group)
        self._layered = {name for name, node in self._nodes.items() if LAYER.name in node["dimension_names"]}
        self.layers: int = self._nodes[LAYER.name]["shape"][0] if self.has_layers("u") else 1
        self.maps: dict[str, list[str]] = {}
        for name, node in self._nodes.items():
            rest = [dimension for dimension in node["dimension_names"][1:] if dimension not in ("time", LAYER.name)]
            if rest and node["dimension_names"][0] == "run" and set(rest) <= _SPACE:
                self.maps[name] = rest

    def has_map(self, name: str, layer: int | None = None) -> bool:
        """Return whether this run has the map, and not only other runs of its sweep, or only its other layers."""
        if name not in self.maps or belongs_to_other_runs(self._store, RunLocation(self._group, self._position), name):
            return False
        return (
            layer not in range(self.layers) or not self.has_layers(name) or not np.isnan(self._last(name)[layer]).all()
        )

    def has_layers(self, name: str | None) -> bool:
        """Return whether the run has the variable `name` for each of several layers."""
        return name in self._layered

    def map(self, variable: str | None, layer: int | None = None) -> Source:
        """Return a map or profile as a source: the last one, if it varies in time. One with layers needs a `layer`."""
        try:
            name = choose_variable(variable, self.maps)
        except ValueError as error:
            raise ValueError(f"{error}{_hint_on_averages(variable)}") from None
        if not self.has_map(name):
            raise ValueError(f"the friction of its run {self._run} has no {name}; take a run whose friction has")
        values = self._last_in(name, layer)
        if self.has_shore and (name == "max_eta" or name.endswith((AMPLITUDE, PHASE))):
            depth = self._last("depth")  # as when a run is scored, a dry cell has no tide and its surface on the bed
            values = np.where(np.isnan(values) & np.isfinite(depth), -depth if name == "max_eta" else 0.0, values)
        return self._source(name, values)

    def displacement(self, layer: int) -> Source:
        """Return how far the top of a layer lies above its place at rest, which is on the bed where that is higher.

        Unlike a thickness or a height, this is zero in water at rest, which so stays at rest over another grid's bed.
        """
        level = interfaces_of(self._raw_model)[layer - 1].depth
        below = self._last("h")[layer:].sum(axis=0, dtype=np.float64)
        return self._source("h", below - np.maximum(self._last("depth").astype(np.float64) - level, 0.0))

    @property
    def has_shore(self) -> bool:
        """Whether the run had `layer.drying`."""
        return "wet_area" in self._nodes

    def flood(self, dry_depth: float) -> tuple[Source, Source]:
        """Return the last sea level, which is NaN in dry cells, and a map that is 1 in those cells and else 0."""
        h = self._last("h")
        is_dry = h <= dry_depth
        level = self._source("eta", np.where(is_dry, np.nan, self._last("eta")))
        return level, self._source("h", np.where(np.isnan(h), np.nan, is_dry))

    def _last_in(self, name: str, layer: int | None) -> Array:
        """Return the last values of a variable in `layer`, which must be given if the variable has layers."""
        if not self.has_layers(name):
            self._refuse_layer(name, layer)
            return self._last(name)
        layers = f"its run {self._run} has {counted(self.layers, 'layer')}"
        if layer is None:
            raise ValueError(
                f"{layers}, and only one is wanted here. To take one, write {{from: ..., variable: {name}, layer: 0}}; "
                "to continue all of them, give this model as many, with interfaces"
            )
        if layer >= self.layers:
            raise ValueError(f"{layers}, so it has no layer {layer}; they count from 0 at the top")
        if np.isnan(values := np.asarray(self._last(name)[layer])).all():
            raise ValueError(
                f"its run {self._run} has no {name} in layer {layer}; take a layer in which its scheme acts"
            )
        return values

    def _refuse_layer(self, name: str, layer: int | None) -> None:
        """Refuse a `layer` for a variable that has none. A run's only layer is layer 0."""
        if layer is not None and (layer or self.layers > 1):
            raise ValueError(f"the {name} of its run {self._run} has no layers; remove layer")

    def _last(self, name: str) -> Array:
        if (values := self._store.last_frame(RunLocation(self._group, self._position), name)) is None:
            raise ValueError(f"it is cut short: the last {name} of its run {self._run} is missing; copy it again")
        return values

    def _source(self, name: str, values: Array) -> Source:
        """Return `values` as a source with the axes and the unit of the variable `name`."""
        axes = []
        for dimension in self.maps[name]:
            at = self._store.read_values(dimension, self._group)
            axes.append(FileAxis(at.size, dimension, at if at.size > 1 else None, self._nodes[dimension]["attributes"]))
        return source_of_array(values, axes, name, units=self._store.array(self._group, name).variable.unit)

    def metric(self, name: str, layer: int | None = None) -> tuple[float, str]:
        """Return the value and the unit of a metric. One that each layer has needs a `layer`."""
        if self.has_layers(name) and len(self._nodes[name]["shape"]) == 2:
            return float(self._last_in(name, layer)), self._nodes[name]["attributes"]["units"]
        metrics = {
            key: node["attributes"]
            for key, node in self._store.nodes("").items()
            if list(node["dimension_names"]) == ["run"] and node["data_type"] == "float64"
        }
        hint = _hint_on_averages(name)
        if name not in metrics:
            choices = [key for key, attributes in metrics.items() if "path" not in attributes]
            raise ValueError(f"it has no metric {shorten(name)}; {suggest(name, choices)}{hint}")
        self._refuse_layer(name, layer)
        if not math.isfinite(value := float(self._store.read_values(name)[self._run])):
            raise ValueError(f"its run {self._run} has no value of {name}{hint or '; take another run'}")
        return value, metrics[name].get("units", "1")

    def frame(self) -> Frame:
        """Return the run's grid and origin, rebuilt from the stored spec."""
        return frame_of(self._raw_model)

    @functools.cached_property
    def period(self) -> RunPeriod:
        return RunPeriod.of_raw(self._raw_model)

    @functools.cached_property
    def is_unsettled(self) -> bool:
        """Whether the run was still spinning up at its end."""
        return "unsettled" in self._store.nodes("") and bool(self._store.read_values("unsettled")[self._run])

    @functools.cached_property
    def has_stopped_changing(self) -> bool:
        """Whether the run's energy was constant over its averaging window."""
        return "drift" in self._store.nodes("") and bool(abs(self._store.read_values("drift")[self._run]) < _NO_DRIFT)

    @functools.cached_property
    def _raw_model(self) -> dict[str, Any]:
        store = self._store
        design = Design(read_document(json.loads(store.attributes["spec"])), NO_LIMITS)
        columns = {node["attributes"].get("path"): name for name, node in store.nodes("").items()}
        point = [float(store.read_values(columns[path])[self._run]) for path in design.sampled_paths]
        return design.run(self._run, point).raw_model


def is_averaged(name: str | None) -> bool:
    """Return whether the stored variable `name` is taken over the averaging window, and not at the end."""
    return bool(name and name.startswith(_AVERAGED))


def _hint_on_averages(name: str | None) -> str:
    """Return how to get time averages, if `name` is that of an average; otherwise an empty text."""
    return _ASK_FOR_AVERAGES if is_averaged(name) else ""

"""The runs and times of a sweep that a user has selected, and new arrays along the same dimensions."""

import json
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from gyresweep.analysis.grids import open_store, store_at, store_of
from gyresweep.analysis.states import HORIZONTAL_DIMENSIONS, SelectedRun, partial_grid_error
from gyresweep_service.errors import SpecError
from gyresweep_service.queries.stored_basin import state_variables
from gyresweep_service.spec.design.stored_spec import design_of
from gyresweep_service.store.variables import LAYER, OutputVariable

Results = xr.Dataset | str | os.PathLike[str]

CHILD_GROUP = r"[/\\]shape\d+/?$"  # at the end of a path
_KEPT_ATTRIBUTES = ("Conventions", "title", "source", "gyresweep_version", "coarsened_by")


class Selection:
    """Any runs and times of a sweep. Iterating gives each run.

    Raises SpecError if `results` no longer says which runs it holds.
    """

    def __init__(self, results: Results) -> None:
        if not isinstance(results, xr.Dataset | str | os.PathLike):
            found = type(results).__name__
            raise SpecError.at("results", f"must be a sweep's Dataset, or the path of its store, not a {found}")
        dataset = results if isinstance(results, xr.Dataset) else open_store(store_at(os.fspath(results)))
        self.spec = _spec_of(dataset)
        self._design = design_of(json.loads(self.spec))
        if "run" not in dataset.variables and self._design.size == 1:
            dataset = dataset.assign_coords(run=0)
        if "run" not in dataset.variables or not np.isin(dataset["run"].values, np.arange(self._design.size)).all():
            raise SpecError.at(
                "results", "has lost the numbers of its runs; choose runs with sel or isel, and keep run"
            )
        self.dataset = _with_fields(dataset)
        self.layers = self.dataset.sizes.get(LAYER.name, 1)
        self._run_dimensions = self.dataset["run"].dims
        timed = self.dataset["time"].dims if "time" in self.dataset.variables else ()
        self._time_dimensions = tuple(dimension for dimension in timed if dimension not in self._run_dimensions)
        if len(self._time_dimensions) > 1:
            raise SpecError.at("results", "has its times along several dimensions; stack them into one")

    def __iter__(self) -> Iterator[SelectedRun]:
        by_path = {variable.attrs.get("path"): name for name, variable in self.dataset.variables.items()}
        if lost := [path for path in self._design.sampled_paths if path not in by_path]:
            raise SpecError.at("results", f"has lost the values of {', '.join(lost)}; keep those coordinates")
        for index in np.ndindex(self.dataset["run"].shape):
            part = self.dataset.isel(dict(zip(self._run_dimensions, index, strict=True)))
            point = [float(part[by_path[path]]) for path in self._design.sampled_paths]
            yield SelectedRun(part, index, self._design.run(int(part["run"]), point).raw_model)

    def require_states(self, prefix: str = "") -> None:
        """Check that the results are basins, on their whole grid, and have their states. Raises SpecError."""
        names = [*(prefix + name for name in state_variables(self.layers > 1)), "depth"]
        if "z" in self.dataset.dims:
            raise SpecError.at("results", "holds water columns, and this needs a basin")
        if missing := [name for name in names if name not in self.dataset]:
            raise SpecError.at("results", f"has no {', '.join(missing)}; keep {', '.join(names)} when you select")
        sizes = self.dataset.sizes
        if any(sizes.get(f"{axis}_face") != sizes.get(axis, math.nan) + 1 for axis in "xy"):
            raise partial_grid_error()

    def filled_with_nan(
        self, variables: Iterable[OutputVariable], axes: Mapping[Any, xr.Variable] | None = None
    ) -> xr.Dataset:
        """Return a Dataset with these variables for every run, to be filled in.

        `axes` are coordinates that replace or add to the results' own. Index the values with `SelectedRun.index`, or,
        if they have the dimension `time`, with an index from `SelectedRun.frames`.
        """
        coordinates = {name: self.dataset.variables[name] for name in self.dataset.coords} | dict(axes or {})
        sizes = {**self.dataset.sizes, **{d: n for axis in (axes or {}).values() for d, n in axis.sizes.items()}}
        arrays = {}
        for variable in variables:
            own = [d for name in variable.dimensions for d in (self._time_dimensions if name == "time" else [name])]
            dimensions = (*self._run_dimensions, *own)
            values = np.full([sizes[name] for name in dimensions], math.nan)
            arrays[variable.name] = xr.Variable(dimensions, values, variable.attributes)
        used = {dimension for array in arrays.values() for dimension in array.dims}
        kept = {name: _without_encoding(axis) for name, axis in coordinates.items() if used.issuperset(axis.dims)}
        attributes = {key: self.dataset.attrs[key] for key in _KEPT_ATTRIBUTES if key in self.dataset.attrs}
        return xr.Dataset(arrays, {name: axis for name, axis in kept.items() if name not in arrays}, attributes)


def _without_encoding(variable: xr.Variable) -> xr.Variable:
    """Return a loaded copy without the store's encoding, which would not suit a new file."""
    return xr.Variable(variable.dims, variable.values, variable.attrs)


def _spec_of(dataset: xr.Dataset) -> str:
    """Return the text of the sweep's spec. For a child group it is read from the root."""
    attributes = dataset.attrs
    if "spec" not in attributes and "gyresweep_version" in attributes and {"store", "source"} & dataset.encoding.keys():
        store = store_of(dataset)
        is_path = isinstance(store, str | os.PathLike)
        attributes = open_store(re.sub(CHILD_GROUP, "", os.fspath(store)) if is_path else store).attrs
    if "spec" not in attributes:
        raise SpecError.at("results", "has no attribute spec; give the store, or its Dataset with the attributes kept")
    return str(attributes["spec"])


def _with_fields(dataset: xr.Dataset) -> xr.Dataset:
    """Return the selected runs with their fields, which a sweep of several shapes keeps in child groups."""
    if "group" not in dataset or not {*HORIZONTAL_DIMENSIONS, "z"}.isdisjoint(dataset.variables):
        return dataset
    group, *others = np.unique(dataset["group"].values).tolist() or [""]
    if others:
        advice = "choose runs of one shape, as in results.sel(run=[0]) or gyresweep.to_grid(store, grid_nx=60)"
        raise SpecError.at("results", f"these runs differ in grid or output; {advice}")
    if not group:
        return dataset
    child = open_store(store_of(dataset), group)
    return child.sel(run=_without_encoding(dataset.variables["run"])).assign_coords(dataset.coords)

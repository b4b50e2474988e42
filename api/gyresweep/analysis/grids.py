"""Results with a labelled dimension for each axis of the sweep, in place of the flat `run`."""

import json
import os
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from zarr.storage import ZipStore

from gyresweep_service.errors import SpecError, StoreError, shorten, suggest
from gyresweep_service.spec.design.paths import column_name
from gyresweep_service.spec.design.stored_spec import design_of
from gyresweep_service.store import dates, geographic
from gyresweep_service.store.harmonics_and_stations import STATION_COORDINATES
from gyresweep_service.store.locations import open_blobs

_AUXILIARY = (*geographic.NAMES, *dates.NAMES)  # coordinates that have the dimension `run` only if the runs differ


def to_grid(results: xr.Dataset | str | os.PathLike[str], /, **selection: Any) -> xr.Dataset:
    """Return a sweep's results with `case`, each swept axis and `sample` as dimensions. Fields stay lazy.

    `results` is the path or URL of a store, or the Dataset that `gyresweep.run` returned. Keywords choose runs by
    the value of a coordinate, as in `grid_nx=60`. A variable is kept if all chosen runs have it on the same points,
    so in a sweep over resolution the fields appear once one resolution is chosen.
    """
    if isinstance(results, xr.Dataset):
        return grid_of(results, lambda group: open_store(store_of(results), group), selection)
    store = store_at(os.fspath(results))
    return grid_of(open_store(store), lambda group: open_store(store, group), selection)


def open_store(store: Any, group: str = "") -> xr.Dataset:
    """Open a store, or one of its child groups, and note the store in the Dataset's encoding."""
    try:
        dataset: xr.Dataset = xr.open_zarr(store, group=group or None, zarr_format=3, consolidated=True)
    except FileNotFoundError:
        raise StoreError(f"there is no store at {store}; check the path") from None
    except KeyError:
        raise SpecError.at(
            "group", f"there is no group {shorten(group)}; the variable `group` names each run's"
        ) from None
    dataset.encoding["store"] = store  # xarray itself notes only a path
    return dataset


def store_at(location: str) -> Any:
    """Return what xarray takes to open the store at a path, at a URL or in a zip file."""
    if location.startswith(("http://", "https://")):
        return location
    return ZipStore(location, mode="r") if location.lower().endswith(".zip") else open_blobs(location).for_zarr()


def store_of(dataset: xr.Dataset) -> Any:
    """Return the store from which `dataset` was opened."""
    if "store" in dataset.encoding:
        return dataset.encoding["store"]
    if "source" not in dataset.encoding:
        raise StoreError("these runs have their fields in child groups; give the path of the store")
    return store_at(dataset.encoding["source"])


def grid_of(root: xr.Dataset, open_group: Callable[[str], xr.Dataset], selection: Mapping[str, Any]) -> xr.Dataset:
    """Do the work of `to_grid`, given the root of a store and a function that opens its child groups."""
    design = design_of(json.loads(root.attrs["spec"])) if "spec" in root.attrs else None
    if design is None or not np.array_equal(root.get("run", ()), np.arange(design.size)):
        raise SpecError.at("", "to_grid needs a whole sweep; give it the store, and choose runs with its keywords")
    names = {variable.attrs.get("path"): str(name) for name, variable in root.variables.items()}
    sizes = {names.get(path, column_name(path)): size for path, size in design.dimensions.items()}
    table = root[[name for name, variable in root.data_vars.items() if variable.dims == ("run",)]].compute()
    runs = _select(xr.Variable(tuple(sizes), np.arange(design.size).reshape(tuple(sizes.values()))), table, selection)

    def on_grid(variable: xr.Variable) -> xr.Variable:
        return xr.Variable(runs.dims, np.asarray(variable.values[runs.values]), variable.attrs)

    coordinates = {name: _without_repeats(on_grid(table.variables[name]), runs.dims) for name in table.coords}
    coordinates["run"] = on_grid(table.variables["run"])
    if "case" not in sizes:
        del coordinates["case"]
    renames = {}
    for dimension in runs.dims:
        labels = coordinates.setdefault(dimension, xr.Variable(dimension, np.arange(runs.sizes[dimension])))
        if labels.ndim == 0 and runs.sizes[dimension] == 1:
            coordinates[dimension] = xr.Variable(dimension, labels.values.reshape(1), labels.attrs)
        elif labels.dims != (dimension,) or not pd.Index(labels.values).is_unique:
            renames[dimension] = f"{dimension}_index"  # as when a formula gives other values at each resolution
    variables = {name: on_grid(table.variables[name]) for name in table.data_vars}
    arrays, left_out = _arrays_of(root, open_group, runs, table["group"].values)
    for name, array in arrays.variables.items():
        if name in arrays.coords:
            coordinates[name] = array
        elif name in (*_AUXILIARY, *STATION_COORDINATES):
            values = array.values.reshape(*runs.shape, -1)
            coordinates[name] = _without_repeats(
                xr.Variable((*runs.dims, array.dims[1]), values, array.attrs), runs.dims
            )
        else:
            data = array.chunk({"run": 1}).data.reshape(*runs.shape, *array.shape[1:])
            variables[name] = xr.Variable((*runs.dims, *array.dims[1:]), data, array.attrs)
    note = f"{', '.join(left_out)} differ in shape between these runs; choose runs of one shape, as in grid_nx=60"
    attributes = root.attrs | ({"comment": note} if left_out else {})
    return xr.Dataset(_renamed(variables, renames), _renamed(coordinates, renames), attributes)


def _select(runs: xr.Variable, table: xr.Dataset, selection: Mapping[str, Any]) -> xr.Variable:
    """Return the numbers of the selected runs. As with `sel`, a dimension that is cut to one value is dropped."""
    chosen = np.ones(runs.size, dtype=bool)
    for name, value in selection.items():
        if name not in table.coords:
            raise SpecError.at(name, f"is not a coordinate of this sweep; {suggest(name, map(str, table.coords))}")
        values = table[name].values
        is_number = values.dtype.kind == "f" and isinstance(value, int | float | np.number)
        matches = np.isclose(values, value, 1e-9, 0) if is_number else np.array([v == value for v in values.tolist()])
        if not (matches & chosen).any():
            raise SpecError.at(
                name, f"no run has {shorten(value)}; they have {shorten(_distinct(values[chosen]), 300)}"
            )
        chosen &= matches
    indices = np.unravel_index(np.flatnonzero(chosen), runs.shape) if runs.ndim else ()
    kept = {dimension: np.unique(index) for dimension, index in zip(runs.dims, indices, strict=True)}
    runs = runs.isel({name: at[0] if len(at) == 1 and runs.sizes[name] > 1 else at for name, at in kept.items()})
    if runs.size != chosen.sum():
        raise SpecError.at(", ".join(selection), "the runs with these values make no grid; choose by case instead")
    return runs


def _distinct(values: NDArray[Any]) -> list[Any]:
    return list(dict.fromkeys(values.tolist()))


def _without_repeats(variable: xr.Variable, dimensions: Iterable[Hashable]) -> xr.Variable:
    """Drop each of these dimensions along which nothing changes."""
    for dimension in dimensions:
        first = variable.isel({dimension: 0})
        if variable.broadcast_equals(first):  # type: ignore[no-untyped-call]
            variable = first
    return variable


def _arrays_of(
    root: xr.Dataset, open_group: Callable[[str], xr.Dataset], runs: xr.Variable, groups: NDArray[Any]
) -> tuple[xr.Dataset, list[str]]:
    """Return the series and fields that these runs share, in order along `run`, and the names of the others."""
    numbers = runs.values.ravel()
    parts = []
    for group in _distinct(groups[numbers]):
        whole = open_group(group) if group else root
        part = whole.reset_coords([name for name in STATION_COORDINATES if name in whole.coords]).reset_coords(
            drop=True
        )
        # Give each run its own copy of the geographic coordinates and the dates, so that the groups can be joined.
        for name in [known for known in _AUXILIARY if known in whole.variables]:
            coordinate = whole.variables[name]
            values = np.broadcast_to(coordinate.values, (whole.sizes["run"], coordinate.shape[-1]))
            part[name] = xr.Variable(("run", coordinate.dims[-1]), values, coordinate.attrs)
        part = part[[name for name, variable in part.data_vars.items() if variable.ndim > 1]]
        parts.append(part.sel(run=numbers[groups[numbers] == group]).chunk(_stored_chunks(part)))

    def is_shared(name: Hashable) -> bool:
        if not all(name in part and part[name].dims == parts[0][name].dims for part in parts):
            return False
        return all(np.array_equal(part[axis], parts[0][axis]) for axis in parts[0][name].dims[1:] for part in parts)

    names = dict.fromkeys(name for part in parts for name in part.data_vars)
    shared = [name for name in names if is_shared(name)]
    joined = xr.concat([part[shared] for part in parts], "run").sel(run=numbers) if shared else xr.Dataset()
    left_out = [str(name) for name in names if name not in (*shared, *_AUXILIARY)]
    return joined.drop_vars("run", errors="ignore"), left_out


def _stored_chunks(part: xr.Dataset) -> dict[Hashable, int]:
    """Return the store's own chunk lengths for a Dataset that was opened without Dask, and none for any other."""
    if any(variable.chunks for variable in part.data_vars.values()):
        return {}
    lengths = [variable.encoding.get("preferred_chunks", {}).get("time") for variable in part.data_vars.values()]
    return {"run": 1} | ({"time": min(filter(None, lengths))} if any(lengths) else {})


def _renamed(variables: Mapping[Hashable, xr.Variable], renames: Mapping[Hashable, str]) -> dict[Hashable, xr.Variable]:
    return {name: xr.Variable([renames.get(d, d) for d in v.dims], v.data, v.attrs) for name, v in variables.items()}

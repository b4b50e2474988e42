"""A variable for each layer, for formats that have no place for the dimension."""

from collections.abc import Hashable

import xarray as xr

from gyresweep_service.store.layers import name_in_layer
from gyresweep_service.store.variables import LAYER


def with_layers_apart(dataset: xr.Dataset) -> xr.Dataset:
    """Return the dataset with each variable that has layers replaced by one variable for each layer."""
    if LAYER.name not in dataset.dims:
        return dataset
    variables: dict[Hashable, xr.Variable] = {}
    for name, array in dataset.data_vars.items():
        if LAYER.name in array.dims:
            variables |= {name_in_layer(str(name), n): array.variable.isel(layer=n) for n in range(array.layer.size)}
        else:
            variables[name] = array.variable
    return dataset.drop_vars([*dataset.data_vars, LAYER.name]).assign(variables)

"""Choosing one layer of a stored variable, and the name that it then has."""

from collections.abc import Mapping
from typing import Any

from gyresweep_service.errors import SpecError, counted, shorten
from gyresweep_service.store.variables import LAYER, OutputVariable, layer_variables, with_layers


def check_layer(layer: Any, layers: int, name: str, has_layers: bool) -> None:
    """Check the `layer` asked of the variable `name`, in a run with this many. A run's only layer is layer 0."""
    if layer is None:
        return
    if isinstance(layer, bool) or layer not in range(layers):
        choices = f"give 0 for the top one, up to {layers - 1}" if layers > 1 else "give 0, or leave it out"
        raise SpecError.at("layer", f"is {shorten(layer)}, but this run has {counted(layers, 'layer')}; {choices}")
    if layers > 1 and not has_layers:
        raise SpecError.at("layer", f"{name} has no layers, since it is of the surface or of all layers; remove layer")


def name_in_layer(name: str, layer: int) -> str:
    """Return the name of one layer of a variable, such as `mean_u_layer_1` or `layer_1_kinetic_energy`."""
    if name.startswith(("layer_", "mean_layer_")):
        return name.replace("layer_", f"layer_{layer}_", 1)
    return f"{name}_layer_{layer}"


def layer_metrics(layers: int, has_averages: bool) -> tuple[OutputVariable, ...]:
    """Declare a column of the run table for each layer of each mean that is one number in a layer."""
    means = [v for v in layer_variables("", has_averages) if with_layers(v).dimensions == ("run", LAYER.name)]
    return tuple(
        OutputVariable(name_in_layer(mean.name, n), ("run",), mean.dtype, mean.unit, f"{mean.meaning}, for layer {n}")
        for mean in means
        for n in range(layers)
    )


def layer_metric_values(averages: Mapping[str, Any]) -> dict[str, float]:
    """Return the values of `layer_metrics`, given a run's averages."""
    means = {name: values for name, values in averages.items() if name.startswith("mean_layer_")}
    return {name_in_layer(name, n): float(value) for name, values in means.items() for n, value in enumerate(values)}

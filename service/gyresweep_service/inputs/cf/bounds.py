"""The interval that each record or cell stands for, by the `bounds` or `climatology` of its coordinate (CF 7)."""

from collections.abc import Mapping

import numpy as np

from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_solver.arrays import Array


def bounds_of(coordinate: FileVariable, variables: Mapping[str, FileVariable], key: str = "bounds") -> Array | None:
    """Return a row of lower bounds and a row of upper bounds; or None if the coordinate has none that fit it."""
    bounds = variables.get(str(coordinate.attributes.get(key)))
    if not (bounds and bounds.is_numeric and coordinate.is_numeric and bounds.shape == (*coordinate.shape, 2)):
        return None
    edges, values = np.sort(bounds.read(), axis=1).T, coordinate.read()
    lengths = edges[1] - edges[0]
    fits = (lengths > 0) & (np.abs(np.clip(values, *edges) - values) <= lengths)
    return edges if fits.all() else None


def centred(values: Array, bounds: Array) -> Array:
    """Return the coordinate's values, with those at an end of their interval moved to its middle."""
    return np.where((values > bounds[0]) & (values < bounds[1]), values, bounds.mean(axis=0))

"""The rules for what a file says about its values, which are the same for every format.

A rule either honours a statement and adds a note to the source, or warns and names the key that would honour it.
The doubts that need all the values or the grid, such as the datum and the axes of a vector, come during resampling.
"""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from gyresweep_service.inputs.conventions import (
    accumulations,
    exclusions,
    grid_mappings,
    meanings,
    missing_values,
    value_units,
)
from gyresweep_service.inputs.source import Source
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_solver.arrays import Array

_RULES: tuple[Callable[[Source, FileField], None], ...] = (
    value_units.find_unit,
    accumulations.undo_accumulation,
    value_units.check_offset,
    meanings.check_descriptions,
    meanings.check_constituent,
    meanings.check_zone_of_phase,
    grid_mappings.apply_to_lon_lat,
    missing_values.apply_stated_code,
    exclusions.apply_valid,
    exclusions.apply_quality_flags,
    exclusions.apply_land_masks,
    exclusions.apply_atlas_zeros,
)


def interpret(source: Source, field: FileField) -> Source:
    """Apply every rule to a source that has just been opened, and return it. Raises ValueError."""
    for rule in _RULES:
        rule(source, field)
    if source.averaged:
        source.read = functools.partial(_mean, source.read, source.averaged)
    return source


def _mean(
    read: Callable[[tuple[slice, ...]], Array], weights: Callable[[], Iterator[float]], window: tuple[slice, ...]
) -> Array:
    """Return the mean of the selected records that have a value. It comes last, so that the rules see each record."""
    total, known = np.zeros(()), np.zeros(())
    for weight in weights():
        block = read(window)
        total, known = total + weight * np.nan_to_num(block), known + weight * ~np.isnan(block)
    return np.asarray(total / np.where(known > 0, known, np.nan))

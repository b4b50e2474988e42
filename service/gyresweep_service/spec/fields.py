"""A field of a validated model: a number, a formula of position, values written out, or a file."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gyresweep_service.spec.file_fields import FileField
from gyresweep_service.spec.formula import parse
from gyresweep_solver.basin.description import Array

_CELLS_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class FormulaField:
    """A formula, with the value of each name in it that is not a coordinate."""

    formula: str
    bound: tuple[tuple[str, float], ...]

    def sample(self, coordinates: Mapping[str, Array]) -> Array:
        formula = parse(self.formula)
        used = {name: axis for name, axis in coordinates.items() if name in formula.names}
        values = {**dict(self.bound), **used}
        if len(used) < 2 or used["x"].size * used["y"].size <= _CELLS_AT_ONCE:
            return np.asarray(formula(values), dtype=np.float64)
        # In blocks of rows, so that a long formula on a large grid holds only small temporaries.
        result = np.empty((used["y"].size, used["x"].size))
        rows = max(1, _CELLS_AT_ONCE // used["x"].size)
        for start in range(0, len(result), rows):
            result[start : start + rows] = formula({**values, "y": used["y"][start : start + rows]})
        return result


@dataclass(frozen=True)
class ListedField:
    """One value for each point, in rows from south to north; in a column, one to a row from the bed up."""

    values: tuple[tuple[float, ...], ...]

    def sample(self, coordinates: Mapping[str, Array]) -> Array:
        shape = np.broadcast_shapes(*(axis.shape for axis in coordinates.values()))
        values = np.array(self.values)
        if values.shape != shape:
            raise ValueError(
                f"has {values.shape[0]} rows of {values.shape[1]} values, but needs {shape[0]} rows of {shape[-1]}"
            )
        return values


FieldValue = float | FormulaField | ListedField | FileField

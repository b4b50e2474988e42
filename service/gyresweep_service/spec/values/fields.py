"""A field of a validated model: a number, a formula of position, values written out, or a file."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_service.spec.values.formula import parse
from gyresweep_solver.arrays import Array

TIME = "t"
_CELLS_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class FormulaField:
    """A field given by a formula. `bound` has the value of each name in it that is not a coordinate.

    Only a formula that uses `noise` has a `seed`, so that other formulas do not depend on the seed. `stream` names its
    random stream; if that is empty, the field's path does.
    """

    formula: str
    bound: tuple[tuple[str, float], ...]
    seed: int | None = None
    stream: str = ""

    @property
    def varies_in_time(self) -> bool:
        return TIME in parse(self.formula).names and TIME not in dict(self.bound)

    def sample(self, coordinates: Mapping[str, Array]) -> Array:
        """Evaluate the formula at these coordinates, which broadcast against each other."""
        formula = parse(self.formula)
        bound = dict(self.bound)
        used = {name: axis for name, axis in coordinates.items() if name in formula.names and name not in bound}
        shape = np.broadcast_shapes(*(axis.shape for axis in used.values()))
        if math.prod(shape) <= _CELLS_AT_ONCE or 1 in shape:
            return np.asarray(formula(bound | used), dtype=np.float64)
        # In blocks of rows, so that a long formula on a large grid holds only small temporaries.
        result = np.empty(shape)
        step = max(1, _CELLS_AT_ONCE // shape[1])
        for rows in (slice(start, start + step) for start in range(0, len(result), step)):
            result[rows] = formula(bound | {name: at[rows] if len(at) > 1 else at for name, at in used.items()})
        return result


@dataclass(frozen=True)
class ListedField:
    """A field written out point by point. Rows run from south to north, or in a column from the bed up."""

    values: tuple[tuple[float, ...], ...]

    def sample(self, coordinates: Mapping[str, Array]) -> Array:
        """Return the values. Raises ValueError unless they have the shape of the coordinates."""
        shape = np.broadcast_shapes(*(axis.shape for axis in coordinates.values()))
        values = np.array(self.values)
        if values.shape != shape:
            raise ValueError(
                f"has {values.shape[0]} rows of {values.shape[1]} values, but needs {shape[0]} rows of {shape[-1]}"
            )
        return values


@dataclass(frozen=True)
class PerturbedField:
    """The sum of two fields. `path` is the key of the one that is added."""

    base: "FieldValue"
    added: "FieldValue"
    path: str


@dataclass(frozen=True)
class RestartField:
    """A variable of a stored run, or the field `otherwise` if that run has no such variable."""

    stored: FileField
    otherwise: "FieldValue"


@dataclass(frozen=True)
class LayeredField:
    """A field for each layer or each interface, from the top down."""

    layers: tuple["FieldValue", ...]


FieldValue = float | FormulaField | ListedField | FileField | PerturbedField | RestartField | LayeredField


def read_listed_field(raw: dict[str, Any]) -> ListedField:
    """Read `{values: [...]}`. A flat list is read as one value in each row. Raises ValueError."""
    rows = raw.get("values")
    if isinstance(rows, list) and all(isinstance(value, int | float) for value in rows):
        rows = [[value] for value in rows]
    if (
        list(raw) != ["values"]
        or not isinstance(rows, list)
        or not rows
        or not all(isinstance(row, list) and row and len(row) == len(rows[0]) for row in rows)
        or not all(isinstance(value, int | float) for row in rows for value in row)
    ):
        raise ValueError("a field is a number, a formula, {file: NAME}, or {values: [...]} with equal rows of numbers")
    return ListedField(tuple(tuple(map(float, row)) for row in rows))

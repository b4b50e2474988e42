"""Regridding a file whose axes are parallel to the model's."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from gyresweep_service.inputs.cf.coordinates import counts_down
from gyresweep_service.inputs.regridding.interface import Index, Summands, blocks_of, require_within_limit
from gyresweep_service.inputs.regridding.model_axes import ModelAxis, model_axes_of
from gyresweep_service.inputs.regridding.weights import AxisWeights, axis_weights, has_positions
from gyresweep_service.inputs.request import FieldRequest
from gyresweep_service.inputs.source import FileAxis, Source
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_solver.arrays import Array


class RectilinearRegridding:
    """A regridding that has separate weights along each axis."""

    def __init__(self, source: Source, request: FieldRequest) -> None:
        field, frame = request.field, request.frame
        model_axes = {model_axis.role: model_axis for model_axis in model_axes_of(frame, request.place)}
        roles = roles_of(source.axes, list(model_axes.values()), field)
        along = [
            axis_weights(axis, model_axes[role], frame, field) for axis, role in zip(source.axes, roles, strict=True)
        ]
        one_column = AxisWeights(sparse.csr_array([[1.0]]), np.ones(1, dtype=bool), np.ones(1))
        down = along[0]
        across = along[1] if len(along) > 1 else one_column
        self._source, self._down, self._across, self._is_x_first = source, down.matrix, across.matrix, roles[0] == "x"
        self._used = np.unique(down.matrix.indices), np.unique(across.matrix.indices)
        self._block_weights: dict[tuple[int, int], tuple[Index, Any, Any]] = {}  # kept for the next record
        require_within_limit(self._used[0].size * self._used[1].size)
        self.covered = self._y_first(np.outer(down.covered, across.covered))
        self.inside = self._y_first(np.outer(down.inside, across.inside)) if field.outside else np.ones((1, 1))
        self.extent = next((axis.extent for axis in along if not axis.covered.all()), "")
        if not field.rows and not all(has_positions(axis, field.coordinate_units) for axis in source.axes):
            end = "surface" if counts_down(source.axes[0]) else "bed"
            first = f"first value at the {end}" if roles == ["z"] else "first row in the south"
            remedy = "give it a coordinate z" if roles == ["z"] else "add rows: south-first or rows: north-first"
            sizes = " by ".join(str(axis.size) for axis in source.axes)
            source.warn(
                "no-coordinates",
                f"it has no coordinates, so its {sizes} values span the model, {first}; to be sure, {remedy}",
            )

    def _y_first(self, values: Any) -> Any:
        """Transpose an array from the file's order of axes to the model's, which has y first."""
        return values.T if self._is_x_first else values

    def blocks(self) -> Iterator[Array]:
        return (block for _, _, block in blocks_of(self._source, *self._used))

    def means(self, summands: Summands) -> list[Array]:
        sums = np.zeros((3, self._down.shape[0], self._across.shape[0]))
        for rows, columns, block in blocks_of(self._source, *self._used):
            if (corner := (rows.start, columns.start)) not in self._block_weights:
                touched = np.unique(self._down[:, rows].nonzero()[0])
                self._block_weights[corner] = touched, self._down[touched][:, rows], self._across[:, columns]
            touched, left, right = self._block_weights[corner]
            for total, summand in zip(sums, summands(block), strict=True):
                total[touched] += (right @ (left @ summand).T).T
        return [self._y_first(total) for total in sums]

    def nearest(self) -> tuple[Index, Index]:
        j, i = np.broadcast_arrays(_middles(self._down)[:, np.newaxis], _middles(self._across))
        return self._y_first(j), self._y_first(i)

    def direction(self, axis: int) -> None:
        return None


def _middles(matrix: Any) -> Index:
    """Return for each row the column at which half of its weight is reached."""
    passed = np.cumsum(matrix.data)
    return np.asarray(matrix.indices[np.searchsorted(passed, np.arange(matrix.shape[0]) + 0.5)], dtype=np.intp)


def roles_of(axes: list[FileAxis], model_axes: list[ModelAxis], field: FileField) -> list[str]:
    """Return which of the model's axes, "x", "y" or "z", each of the file's axes follows.

    If `model_axes` is empty, the sizes of the axes are not used as a clue.
    """
    if len(model_axes) == 1:
        return ["z"]
    stated = [axis.role if axis.role in ("x", "y") else None for axis in axes]
    if len(axes) == 1:
        if stated[0] is None:
            raise ValueError("it has one dimension, and does not say whether that is x or y; save a 2-D grid")
        return [stated[0]]
    if field.axes:
        return list(field.axes)
    if stated[0] == stated[1] is not None:
        raise ValueError(f"both of its dimensions seem to be {stated[0]}; add axes: yx or axes: xy")
    if stated == [None, None] and model_axes:
        sizes, wanted = [axis.size for axis in axes], [model_axis.points.size for model_axis in model_axes]
        if wanted[0] != wanted[1] and sizes[0] * wanted[0] == sizes[1] * wanted[1]:
            raise ValueError(
                f"it has {sizes[0]} rows of {sizes[1]}, and the model {wanted[0]} rows of {wanted[1]}; "
                "add axes: xy if its rows follow x, or axes: yx if they follow y"
            )
    return ["x", "y"] if stated[0] == "x" or stated[1] == "y" else ["y", "x"]

"""A file whose axes are the model's own, so that each is weighted by itself."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from gyresweep_service.inputs.regridding.regridding import Index, Layers, blocks_of, require_within_limit
from gyresweep_service.inputs.regridding.targets import Target, targets_of
from gyresweep_service.inputs.regridding.weights import Weights, has_positions, weights
from gyresweep_service.inputs.request import Request
from gyresweep_service.inputs.source import Axis, Source
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_solver.basin.description import Array


class Rectilinear:
    def __init__(self, source: Source, request: Request) -> None:
        field, frame = request.field, request.frame
        targets = {target.role: target for target in targets_of(frame, request.place)}
        roles = roles_of(source.axes, list(targets.values()), field)
        along = [weights(axis, targets[role], frame, field) for axis, role in zip(source.axes, roles, strict=True)]
        down, across = [*along, Weights(sparse.csr_array([[1.0]]), np.ones(1, dtype=bool), np.ones(1))][:2]
        self._source, self._down, self._across, self._is_x_first = source, down.matrix, across.matrix, roles[0] == "x"
        self._used = np.unique(down.matrix.indices), np.unique(across.matrix.indices)
        self._parts: dict[tuple[int, int], tuple[Index, Any, Any]] = {}  # each block's weights, for the next record
        require_within_limit(self._used[0].size * self._used[1].size)
        self.covered = self._upright(np.outer(down.covered, across.covered))
        self.inside = self._upright(np.outer(down.inside, across.inside)) if field.outside else np.ones((1, 1))
        self.extent = next((axis.extent for axis in along if not axis.covered.all()), "")
        if not field.rows and not all(has_positions(axis, field.coordinate_units) for axis in source.axes):
            first = "first value at the bed" if roles == ["z"] else "first row in the south"
            remedy = "give it a coordinate z" if roles == ["z"] else "add rows: south-first or rows: north-first"
            sizes = " by ".join(str(axis.size) for axis in source.axes)
            source.warn(
                "no-coordinates",
                f"it has no coordinates, so its {sizes} values span the model, {first}; to be sure, {remedy}",
            )

    def _upright(self, values: Any) -> Any:
        return values.T if self._is_x_first else values

    def blocks(self) -> Iterator[Array]:
        return (block for _, _, block in blocks_of(self._source, *self._used))

    def means(self, layers: Layers) -> list[Array]:
        sums = np.zeros((3, self._down.shape[0], self._across.shape[0]))
        for rows, columns, block in blocks_of(self._source, *self._used):
            if (corner := (rows.start, columns.start)) not in self._parts:
                touched = np.unique(self._down[:, rows].nonzero()[0])
                self._parts[corner] = touched, self._down[touched][:, rows], self._across[:, columns]
            touched, left, right = self._parts[corner]
            for total, layer in zip(sums, layers(block), strict=True):
                total[touched] += (right @ (left @ layer).T).T
        return [self._upright(total) for total in sums]

    def nearest(self) -> tuple[Index, Index]:
        j, i = np.broadcast_arrays(_middles(self._down)[:, np.newaxis], _middles(self._across))
        return self._upright(j), self._upright(i)

    def direction(self, axis: int) -> None:
        return None


def _middles(matrix: Any) -> Index:
    """For each row, the column at which half of its weight is reached."""
    passed = np.cumsum(matrix.data)
    return np.asarray(matrix.indices[np.searchsorted(passed, np.arange(matrix.shape[0]) + 0.5)], dtype=np.intp)


def roles_of(axes: list[Axis], targets: list[Target], field: FileField) -> list[str]:
    """Which of the model's axes each of the file's follows. With no `targets`, their sizes are no clue."""
    if len(targets) == 1:
        return ["z"]
    told = [axis.role if axis.role in ("x", "y") else None for axis in axes]
    if len(axes) == 1:
        if told[0] is None:
            raise ValueError("it has one dimension, and does not say whether that is x or y; save a 2-D grid")
        return [told[0]]
    if field.axes:
        return list(field.axes)
    if told[0] == told[1] is not None:
        raise ValueError(f"both of its dimensions seem to be {told[0]}; add axes: yx or axes: xy")
    if told == [None, None] and targets:
        sizes, wanted = [axis.size for axis in axes], [target.points.size for target in targets]
        if wanted[0] != wanted[1] and sizes[0] * wanted[0] == sizes[1] * wanted[1]:
            raise ValueError(
                f"it has {sizes[0]} rows of {sizes[1]}, and the model {wanted[0]} rows of {wanted[1]}; "
                "add axes: xy if its rows follow x, or axes: yx if they follow y"
            )
    return ["x", "y"] if told[0] == "x" or told[1] == "y" else ["y", "x"]

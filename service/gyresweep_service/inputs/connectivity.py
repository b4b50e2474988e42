"""Find water that is one body in a file, and falls apart on the model's grid."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from gyresweep_service.errors import Problem
from gyresweep_service.inputs.problems import file_warning
from gyresweep_service.inputs.regridding.regridding import Regridding, blocks_of
from gyresweep_service.inputs.source import Source
from gyresweep_service.spec.values.file_fields import Frame, Mask
from gyresweep_solver.basin.description import Array, Domain

_MAX_WINDOW = 1 << 25  # it is labelled whole, at five bytes a cell


def cuts(wet: Mask, source: Source, grid: Regridding, is_water: Callable[[Array], Mask], frame: Frame) -> list[Problem]:
    """A note, if the grid cuts any water off. Water is connected across the sides of cells, not their corners."""
    cells = frame.cells
    if not isinstance(cells, Domain) or len(source.axes) < 2:
        return []
    bodies = bodies_of(wet, cells.periodic)
    if (count := np.unique(bodies[wet]).size) < 2 or (nearest := grid.nearest()) is None:
        return []
    spans = [_span(index[wet], size) for index, size in zip(nearest, source.shape, strict=True)]
    if spans[0].size * spans[1].size > _MAX_WINDOW:
        message = f"its water falls into {count:,} bodies on this grid, and the grid may have cut off some of them"
        return [file_warning("water-possibly-cut-off", message)]
    order = [_position_in(span, size) for span, size in zip(spans, source.shape, strict=True)]
    water = np.zeros((spans[0].size, spans[1].size), dtype=bool)
    for rows, columns, block in blocks_of(source, np.sort(spans[0]), np.sort(spans[1])):
        water[np.ix_(order[0][rows], order[1][columns])] = is_water(block)
    in_file = ndimage.label(water)[0][order[0][nearest[0][wet]], order[1][nearest[1][wet]]]
    lost = _cut_off(bodies[wet], in_file)
    if not lost:
        return []
    j, i = np.argwhere(bodies == lost[0])[np.count_nonzero(bodies == lost[0]) // 2]
    (x, y), degrees = cells.coordinates("centre"), frame.degrees("centre")
    place = f"x = {x[0, i] / 1000:.6g} km, y = {y[j, 0] / 1000:.6g} km"
    place += f" (lon {degrees['lon'][0, i]:.2f}, lat {degrees['lat'][j, 0]:.2f})" if degrees else ""
    what = f"{len(lost):,} bodies, the largest" if len(lost) > 1 else "one body"
    message = (
        f"the grid cuts off water that is connected in the file: {np.isin(bodies, lost).sum():,} of {wet.sum():,} "
        f"wet cells, in {what} at {place}; refine the grid if those passages matter"
    )
    return [file_warning("water-cut-off", message)]


def bodies_of(wet: Mask, periodic: tuple[bool, bool]) -> NDArray[np.intp]:
    """A number for each body of water, at each of its cells."""
    labels, count = ndimage.label(wet)
    seams = [(labels[:, 0], labels[:, -1])] * periodic[0] + [(labels[0], labels[-1])] * periodic[1]
    if not seams:
        return np.asarray(labels)
    pairs = np.concatenate(seams, axis=1)
    pairs = pairs[:, pairs.all(axis=0)]
    links = sparse.coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count + 1, count + 1))
    return np.asarray(csgraph.connected_components(links, directed=False)[1][labels])


def _span(used: NDArray[np.intp], size: int) -> NDArray[np.intp]:
    """The indices from the first used to the last and a little more, round the seam if that is much shorter."""
    used = np.unique(used)
    steps = np.diff(used, append=used[0] + size)
    widest, margin = int(np.argmax(steps)), int(np.median(steps)) // 2
    if widest < used.size - 1 and steps[-1] <= 2 * margin + 2 < steps[widest] / 2:
        return np.arange(used[widest + 1] - margin, used[widest] + size + margin + 1) % size
    return np.arange(max(0, used[0] - margin), min(size, used[-1] + margin + 1))


def _position_in(span: NDArray[np.intp], size: int) -> NDArray[np.intp]:
    position = np.zeros(size, dtype=np.intp)
    position[span] = np.arange(span.size)
    return position


def _cut_off(in_model: NDArray[np.intp], in_file: NDArray[np.intp]) -> list[int]:
    """The model's bodies that share a body of the file with a larger one, largest first."""
    sizes = np.bincount(in_model)
    both = np.unique((in_model.astype(np.int64) << 32 | in_file)[in_file > 0])
    pairs = np.stack(np.divmod(both, 1 << 32))
    owners: dict[int, int] = {}
    by_size = pairs.T[np.argsort(-sizes[pairs[0]], kind="stable")].tolist()
    return list(dict.fromkeys(body for body, whole in by_size if owners.setdefault(whole, body) != body))

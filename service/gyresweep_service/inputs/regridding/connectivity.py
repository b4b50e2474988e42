"""Finding water that is one body in a file, but falls apart on the model's grid."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from gyresweep_service.errors import Problem
from gyresweep_service.inputs.problems import file_warning
from gyresweep_service.inputs.regridding.interface import Regridding, blocks_of
from gyresweep_service.inputs.source import Source
from gyresweep_service.spec.values.file_fields import Frame, Mask
from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Domain

_MAX_WINDOW = 1 << 25  # cells; the whole window is labelled at once, at five bytes a cell


def cut_off_warnings(
    wet: Mask, source: Source, grid: Regridding, is_water: Callable[[Array], Mask], frame: Frame
) -> list[Problem]:
    """Return a warning if the model's grid cuts off water that is connected in the file."""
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
    cut_off = _cut_off_bodies(bodies[wet], in_file)
    if not cut_off:
        return []
    j, i = np.argwhere(bodies == cut_off[0])[np.count_nonzero(bodies == cut_off[0]) // 2]
    (x, y), degrees = cells.coordinates("centre"), frame.degrees("centre")
    place = f"x = {x[0, i] / 1000:.6g} km, y = {y[j, 0] / 1000:.6g} km"
    if degrees:
        place += f" (lon {degrees['lon'][0, i]:.2f}, lat {degrees['lat'][j, 0]:.2f})"
    what = f"{len(cut_off):,} bodies, the largest" if len(cut_off) > 1 else "one body"
    message = (
        f"the grid cuts off water that is connected in the file: {np.isin(bodies, cut_off).sum():,} of {wet.sum():,} "
        f"wet cells, in {what} at {place}; refine the grid if those passages matter"
    )
    return [file_warning("water-cut-off", message)]


def bodies_of(wet: Mask, periodic: tuple[bool, bool]) -> NDArray[np.intp]:
    """Label each wet cell with the number of its body of water. Cells connect by their sides, not their corners."""
    labels, count = ndimage.label(wet)
    seams = []
    if periodic[0]:
        seams.append((labels[:, 0], labels[:, -1]))
    if periodic[1]:
        seams.append((labels[0], labels[-1]))
    if not seams:
        return np.asarray(labels)
    pairs = np.concatenate(seams, axis=1)
    pairs = pairs[:, pairs.all(axis=0)]
    links = sparse.coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count + 1, count + 1))
    return np.asarray(csgraph.connected_components(links, directed=False)[1][labels])


def _span(used: NDArray[np.intp], size: int) -> NDArray[np.intp]:
    """Return the indices from the first used to the last, with a margin; across the seam if that is much shorter."""
    used = np.unique(used)
    steps = np.diff(used, append=used[0] + size)
    widest, margin = int(np.argmax(steps)), int(np.median(steps)) // 2
    if widest < used.size - 1 and steps[-1] <= 2 * margin + 2 < steps[widest] / 2:
        return np.arange(used[widest + 1] - margin, used[widest] + size + margin + 1) % size
    return np.arange(max(0, used[0] - margin), min(size, used[-1] + margin + 1))


def _position_in(span: NDArray[np.intp], size: int) -> NDArray[np.intp]:
    """Return the position in `span` of each index up to `size`."""
    position = np.zeros(size, dtype=np.intp)
    position[span] = np.arange(span.size)
    return position


def _cut_off_bodies(in_model: NDArray[np.intp], in_file: NDArray[np.intp]) -> list[int]:
    """Return the model's bodies of water that share a body in the file with a larger one, largest first."""
    sizes = np.bincount(in_model)
    # Each pair of labels is packed into one integer, which is quicker to sort.
    both = np.unique((in_model.astype(np.int64) << 32 | in_file)[in_file > 0])
    pairs = np.stack(np.divmod(both, 1 << 32))
    largest: dict[int, int] = {}  # for each body in the file, the largest of the model's bodies in it
    by_size = pairs.T[np.argsort(-sizes[pairs[0]], kind="stable")].tolist()
    return list(dict.fromkeys(body for body, whole in by_size if largest.setdefault(whole, body) != body))

"""Decide which cells of a basin with beaches start dry."""

import numpy as np

from gyresweep_service.building.points import BasinSampler
from gyresweep_service.spec.model.basin import LayerSection
from gyresweep_service.spec.model.initial import InitialSection
from gyresweep_service.spec.values.file_fields import FileField, Mask
from gyresweep_solver.basin.description import OpenBoundary


def unreached_cells(
    water: BasinSampler, layer: LayerSection, initial: InitialSection, boundaries: tuple[OpenBoundary, ...]
) -> Mask:
    """Return the cells that lie below the initial sea level, but start dry because the sea does not reach them.

    The sea is the water that is connected to an open boundary. With none, it is the largest body of water in a file
    of depths. There are no such cells if `initial.eta` is a field, since that says where the water is.
    """
    level = initial.level
    if not layer.drying or level is None or not (boundaries or isinstance(layer.depth, FileField)):
        return np.zeros((1, 1), dtype=bool)
    from gyresweep_service.inputs.regridding.connectivity import bodies_of  # scipy.sparse is slow to import

    is_low = np.broadcast_to(water.wet & (water.depth + level > 0), (water.domain.ny, water.domain.nx))
    bodies = bodies_of(is_low, water.domain.periodic)
    if boundaries:
        sea = np.concatenate([bodies[is_low & boundary.cells] for boundary in boundaries])
    else:
        sea = np.array([np.bincount(bodies[is_low], minlength=1).argmax()])
    return np.asarray(is_low & ~np.isin(bodies, sea))

"""The cells of open boundaries in a basin that may fall dry. The method is that of `stepping.open_cells`."""

from gyresweep_solver.basin.forcing.open_boundaries import centred_level
from gyresweep_solver.basin.layered.bands import MIDDLE, NEW, NOW, Band, LayerOnBand
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import point_at


@inline
def correct_open_cells(band: Band, layer: LayerOnBand) -> float:
    """Correct the new surface of the band's open cells, but not to below the bed. Returns the power of the outside."""
    boundary, work = band.boundary, 0.0
    now, middle, new = layer.levels[band.roles[NOW]], layer.levels[band.roles[MIDDLE]], layer.levels[band.roles[NEW]]
    for n in range(boundary.own_count):
        p, k = point_at(boundary.places[n], band.grid._row), boundary.numbers[n]
        uncorrected = new.eta[p]
        new.eta[p] = eta = max(centred_level(boundary, k, now.eta[p], uncorrected, band.dt), -layer.fields.h_rest[p])
        kinetic = 0.25 * (middle.u[p] ** 2 + middle.u[p.east] ** 2 + middle.v[p] ** 2 + middle.v[p.north] ** 2)
        work += (layer.fields.gravity * middle.eta[p] + kinetic) * (eta - uncorrected)
    return work / band.dt

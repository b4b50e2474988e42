"""Functions of a state as whole arrays. Velocities must be zero, not NaN, on dry faces."""

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Fields


def face_thickness(basin: Basin, eta: Array) -> tuple[Array, Array]:
    """Return the thickness on u and on v faces. Its value on a dry face has no meaning."""
    return mean_at_faces(np.nan_to_num(np.broadcast_to(basin.thickness(basin.layer, eta), eta.shape)))


def mean_at_faces(centres: Array) -> tuple[Array, Array]:
    """Average a field from the centres to the u and the v faces, as if both axes were periodic."""
    along_x, along_y = np.pad(centres, ((0, 0), (1, 1)), mode="wrap"), np.pad(centres, ((1, 1), (0, 0)), mode="wrap")
    return 0.5 * (along_x[:, 1:] + along_x[:, :-1]), 0.5 * (along_y[1:] + along_y[:-1])


def constants_of(basin: Basin) -> dict[str, Array]:
    """Return the fields that are stored once for a run."""
    return {"depth": np.where(basin.wet, basin.depth, np.nan), **(basin.stations.places if basin.stations else {})}


def blank_on_land(basin: Basin, state: Fields) -> dict[str, Array]:
    """Return the fields as they are stored, with NaN where there is no water on either side."""
    periodic, wet = basin.domain.periodic, np.broadcast_to(basin.wet, state.eta.shape)
    wide = np.pad(wet, ((0, 0), (1, 1)), mode="wrap" if periodic[0] else "edge")
    tall = np.pad(wet, ((1, 1), (0, 0)), mode="wrap" if periodic[1] else "edge")
    return {
        "eta": np.where(wet, state.eta, np.nan),
        "u": np.where(wide[:, 1:] | wide[:, :-1], state.u, np.nan),
        "v": np.where(tall[1:] | tall[:-1], state.v, np.nan),
    }

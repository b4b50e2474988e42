"""A state as whole arrays. Velocities must be zero, not NaN, on dry faces."""

import numpy as np

from gyresweep_solver.basin.description import Array, Basin, Fields


def face_thickness(basin: Basin, eta: Array) -> tuple[Array, Array]:
    """The thickness on u and on v faces. It means nothing on a dry face."""
    h = np.nan_to_num(np.broadcast_to(basin.thickness(eta), eta.shape))
    along_x, along_y = np.pad(h, ((0, 0), (1, 1)), mode="wrap"), np.pad(h, ((1, 1), (0, 0)), mode="wrap")
    return 0.5 * (along_x[:, 1:] + along_x[:, :-1]), 0.5 * (along_y[1:] + along_y[:-1])


def constants_of(basin: Basin) -> dict[str, Array]:
    """What is stored once for a run."""
    return {"depth": np.where(basin.wet, basin.depth, np.nan), **(basin.stations.places if basin.stations else {})}


def blank_on_land(basin: Basin, state: Fields) -> dict[str, Array]:
    """The fields as they are stored, with NaN where there is no water on either side."""
    periodic, wet = basin.domain.periodic, np.broadcast_to(basin.wet, state.eta.shape)
    wide = np.pad(wet, ((0, 0), (1, 1)), mode="wrap" if periodic[0] else "edge")
    tall = np.pad(wet, ((1, 1), (0, 0)), mode="wrap" if periodic[1] else "edge")
    return {
        "eta": np.where(wet, state.eta, np.nan),
        "u": np.where(wide[:, 1:] | wide[:, :-1], state.u, np.nan),
        "v": np.where(tall[1:] | tall[:-1], state.v, np.nan),
    }

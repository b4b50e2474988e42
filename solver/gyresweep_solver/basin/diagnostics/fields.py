"""Functions of a state as whole arrays. Velocities must be zero, not NaN, on dry faces.

A field may have the layers as its first axis.
"""

from collections.abc import Iterator

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import DRY_DEPTH, Basin, Fields, of_layer


def face_thickness(basin: Basin, eta: Array) -> tuple[Array, Array]:
    """Return the thickness on u and on v faces. Its value on a dry face has no meaning."""
    return mean_at_faces(np.nan_to_num(np.broadcast_to(basin.thickness(eta), eta.shape)))


def mean_at_faces(centres: Array) -> tuple[Array, Array]:
    """Average a field from the centres to the u and the v faces, as if both axes were periodic."""
    along_x, along_y = _widened(centres, -1, wraps=True), _widened(centres, -2, wraps=True)
    return 0.5 * (along_x[..., 1:] + along_x[..., :-1]), 0.5 * (along_y[..., 1:, :] + along_y[..., :-1, :])


def halves_at_centres(on_u: Array, on_v: Array) -> Array:
    """Return the sum over the four faces of each cell, of which half belongs to that cell."""
    return np.asarray(on_u[..., 1:] + on_u[..., :-1] + on_v[..., 1:, :] + on_v[..., :-1, :])


def kinetic_energy_map(basin: Basin, state: Fields) -> Array:
    """Return the kinetic energy of each layer at the centres, in J/m2."""
    h_u, h_v = face_thickness(basin, state.eta)
    return 0.25 * basin.density * halves_at_centres(h_u * state.u**2, h_v * state.v**2)


def layers_with_thickness(basin: Basin, state: Fields) -> Iterator[tuple[Fields, Array, Array]]:
    """Yield the state of each layer, and its thickness on the u and on the v faces."""
    h_u, h_v = face_thickness(basin, state.eta)
    for n in range(len(basin.layers)):
        yield state.of_layer(n), np.asarray(of_layer(h_u, n)), np.asarray(of_layer(h_v, n))


def constants_of(basin: Basin) -> dict[str, Array]:
    """Return the fields that are stored once for a run."""
    return {"depth": np.where(basin.wet, basin.depth, np.nan), **(basin.stations.places if basin.stations else {})}


def has_water(basin: Basin, state: Fields) -> np.ndarray:
    """Return the mask of the cells that are not dry, in a basin with a shore."""
    depth = np.asarray(basin.depth, dtype=state.eta.dtype)
    return np.asarray(basin.wet & (depth + state.eta > depth.dtype.type(DRY_DEPTH)))


def at_stations(basin: Basin, state: Fields) -> dict[str, Array]:
    """Return the values at the stations, by stored name. The sea level is NaN while a station's own cell is dry."""
    if not basin.stations:
        return {}
    fields = {"eta": state.surface, "u": state.u, "v": state.v}
    if not basin.drying:
        return basin.stations.read(fields)
    is_wet = has_water(basin, state)
    found = basin.stations.read(fields | {"eta": np.where(is_wet, state.eta, np.nan)})
    found["station_eta"][~basin.stations.interpolations["eta"].nearest(is_wet)] = np.nan
    return found


def blank_on_land(basin: Basin, state: Fields) -> dict[str, Array]:
    """Return the fields as they are stored: `eta` is the surface, and layers that may vanish also have `h`."""
    fields = {"eta": (state.surface, "centre"), "u": (state.u, "u"), "v": (state.v, "v")}
    if basin.may_vanish:
        h = np.asarray(basin.h_rest, dtype=state.eta.dtype) + state.eta
        fields["h"] = np.maximum(h, 0) if basin.nonlinear else h, "centre"  # a mean may round to below zero
    return {name: blank_at(basin, values, place) for name, (values, place) in fields.items()}


def blank_at(basin: Basin, values: Array, place: str) -> Array:
    """Return a field at "centre", "u" or "v", with NaN where there is no water on either side."""
    domain = basin.domain
    wet = np.broadcast_to(basin.wet, (domain.ny, domain.nx))
    if place == "u":
        wide = _widened(wet, -1, domain.periodic[0])
        wet = wide[:, 1:] | wide[:, :-1]
    elif place == "v":
        tall = _widened(wet, -2, domain.periodic[1])
        wet = tall[1:] | tall[:-1]
    return np.where(wet, values, np.nan)


def _widened(centres: np.ndarray, axis: int, wraps: bool) -> np.ndarray:
    """Return a field with one more cell at each end of an axis, from the other end or else from its own."""
    return centres.take(np.arange(-1, centres.shape[axis] + 1), axis, mode="wrap" if wraps else "clip")

"""Turn `output.stations` into the positions at which the solver reads a run."""

from typing import NamedTuple

import numpy as np

from gyresweep_service.building.points import BasinSampler
from gyresweep_service.building.station_places import StationPositions, distance_outside
from gyresweep_service.errors import Problem, SpecError, shorten
from gyresweep_service.spec.model.output import MAX_STATIONS, StationFile, StationSection
from gyresweep_service.spec.values.file_fields import Frame, InputProvider
from gyresweep_solver.arrays import Array, Place
from gyresweep_solver.basin.description import Domain
from gyresweep_solver.output.stations import StationSampler

_PATH = "output.stations"
_PLACES: dict[str, Place] = {"eta": "centre", "u": "u", "v": "v"}
_MOST_NAMED = 8


class PlacedStations(NamedTuple):
    """The stations of a run, and the warnings about those that were moved or left out."""

    stations: StationSampler | None = None
    notes: tuple[Problem, ...] = ()


def placed_stations(
    water: BasinSampler, frame: Frame, given: dict[str, StationSection] | StationFile, inputs: InputProvider | None
) -> PlacedStations:
    """Place the stations in the basin.

    A file may cover more than the basin, so its stations outside are left out. A station that is typed in the spec and
    lies outside is an error.
    """
    domain, notes = water.domain, []
    if isinstance(given, StationFile):
        names, x, y = _of_file(given, frame, inputs)
    else:
        names = list(given)
        x, y = np.array([_position(name, place, frame, domain) for name, place in given.items()]).T
    is_kept = ~_is_beyond(x, y, domain)
    if not is_kept.any():
        raise SpecError.at(_PATH, f"none of them is in the basin, {_extent(frame, domain)}; check places and units")
    if is_kept.sum() > MAX_STATIONS:
        raise SpecError.at(_PATH, f"has {is_kept.sum():,} in the basin, and the limit is {MAX_STATIONS:,}; keep fewer")
    if beyond := [shorten(name) for name, kept in zip(names, is_kept, strict=True) if not kept]:
        listed = ", ".join(beyond[:_MOST_NAMED])
        if len(beyond) > _MOST_NAMED:
            listed += f" and {len(beyond) - _MOST_NAMED:,} more"
        message = f"leaves out what is outside the basin, {_extent(frame, domain)}: {listed}"
        notes.append(Problem(_PATH, message, "stations-outside"))
    names = [name for name, kept in zip(names, is_kept, strict=True) if kept]
    found = StationPositions(names, x[is_kept], y[is_kept], domain, water.wet)
    notes += [
        Problem(f"{_PATH}.{name[:60]}".rstrip("."), note, "misplaced-station") for name, note in found.notes().items()
    ]
    places = {"station_x": found.x, "station_y": found.y}
    if frame.plane:
        places["station_lon"], places["station_lat"] = frame.plane.lon_lat(found.x, found.y)
    readers = {name: found.interpolation(place) for name, place in _PLACES.items()}
    return PlacedStations(StationSampler(tuple(names), places, readers), tuple(notes))


def _of_file(file: StationFile, frame: Frame, inputs: InputProvider | None) -> tuple[list[str], Array, Array]:
    try:
        if not inputs:
            raise ValueError("no input files can be read here")
        table = inputs.stations(file.name, dict(file.options), {}, frame)
    except ValueError as error:
        raise SpecError.at(_PATH, str(error)) from None
    return table["names"].tolist(), table["x"], table["y"]


def _position(name: str, place: StationSection, frame: Frame, domain: Domain) -> Array:
    """Return a typed station's position in the basin's metres.

    If the grid has an origin in metres, x and y are first read as those of the projection, as in a file, and then as
    distances from the basin's corner.
    """
    path = f"{_PATH}.{name[:60]}"
    if place.lon is None:
        typed = np.array([place.x, place.y])
        readings = [typed - frame.corner, typed] if frame.corner else [typed]
    elif frame.plane:
        readings = [np.array(frame.plane.x_y(np.array(place.lon), np.array(place.lat), domain.lx))]
    else:
        raise SpecError.at(path, "is in degrees; add grid.origin: {lon, lat}, or give x and y")
    for reading in readings:
        if not _is_beyond(reading[:1], reading[1:], domain):
            return np.asarray(reading)
    raise SpecError.at(path, f"is outside the basin, {_extent(frame, domain)}; check its place and units, or drop it")


def _is_beyond(x: Array, y: Array, domain: Domain) -> np.typing.NDArray[np.bool_]:
    """Return which points are more than a cell outside the basin. Nearer ones count as on its shore."""
    return distance_outside(x, y, domain) > max(domain.dx, domain.dy)


def _extent(frame: Frame, domain: Domain) -> str:
    x, y = np.array([0, domain.lx]), np.array([0, domain.ly])
    if frame.plane:
        lon, lat = frame.plane.lon_lat(x, y)
        return f"which spans lon {lon[0]:.6g} to {lon[1]:.6g} and lat {lat[0]:.6g} to {lat[1]:.6g}"
    x, y = ((along + corner) / 1000 for along, corner in zip((x, y), frame.corner or (0, 0), strict=True))
    return f"which spans x {x[0]:.6g} to {x[1]:.6g} km and y {y[0]:.6g} to {y[1]:.6g} km"

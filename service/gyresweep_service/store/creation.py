"""Write a new store."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gyresweep_service.store import dates, geographic
from gyresweep_service.store.blobs import Blobs
from gyresweep_service.store.chunks import ChunkedArray
from gyresweep_service.store.harmonics_and_stations import STATION_COORDINATES
from gyresweep_service.store.names import with_distinct_names
from gyresweep_service.store.shape import OutputShape
from gyresweep_service.store.sweep_store import as_json, encode_attributes, group_node, run_locations, table_array
from gyresweep_service.store.variables import (
    FORMAT_VERSION,
    GROUP,
    LAYER,
    RUN,
    RUN_DETAILS,
    STATUS,
    OutputVariable,
    SweepCoordinate,
)


def create_store(
    blobs: Blobs,
    attributes: Mapping[str, Any],
    columns: list[SweepCoordinate],
    metrics: Sequence[OutputVariable],
    shapes: Sequence[OutputShape],
    shape_numbers: Sequence[int],
    starts: Sequence[float] = (),
) -> None:
    """Write a store in which every run is queued. The root's metadata comes last, and makes it a store.

    `starts` has the start of each run in seconds since 1970, or NaN. It is empty if no run has one.
    """
    locations = run_locations(shape_numbers)
    of_shapes = [variable for shape in shapes for variable in shape.variables]
    reserved = [RUN, GROUP, STATUS, *RUN_DETAILS, *metrics, *of_shapes]
    reserved += [LAYER] if any(shape.layers > 1 for shape in shapes) else []
    columns = with_distinct_names(columns, (*geographic.NAMES, *dates.NAMES, *(variable.name for variable in reserved)))
    table = [
        SweepCoordinate(RUN, range(len(locations))),
        *columns,
        SweepCoordinate(GROUP, [location.group for location in locations]),
    ]
    table.append(SweepCoordinate(STATUS, ["queued"] * len(locations)))
    coordinates = {"coordinates": " ".join(column.variable.name for column in columns)}
    attributes = {"Conventions": "CF-1.11", "format_version": FORMAT_VERSION, **encode_attributes(attributes)}

    def write_group(group: str, runs: Sequence[int], shape: OutputShape | None) -> dict[str, Any]:
        """Write the arrays of one group, and return their metadata. The root of several shapes has no `shape`."""
        nodes = {}
        items: dict[str, bytes] = {}
        for column in table:
            array = table_array(group, column.variable, len(runs))
            nodes[column.variable.name] = array.metadata(coordinates if column.variable in (GROUP, STATUS) else {})
            items |= array.encode_all([column.values[run] for run in runs])
        for variable in (*RUN_DETAILS, *metrics):
            nodes[variable.name] = table_array(group, variable, len(runs)).metadata(coordinates)
        if shape:
            for axis in shape.axes():
                array = ChunkedArray(group, axis.variable, (len(axis.values),), (len(axis.values),))
                nodes[axis.variable.name] = array.metadata({})
                items |= array.encode_all(axis.values)
            auxiliary: list[geographic.GeographicCoordinate | dates.DateCoordinate]
            auxiliary = [*shape.geographic_coordinates, *_dates_of(shape, [starts[run] for run in runs if starts])]
            for coordinate in auxiliary:
                nodes[coordinate.variable.name] = coordinate.array(group).metadata({})
                items |= coordinate.chunks(group)
            declared = [coordinate.variable for coordinate in auxiliary]
            for variable in shape.variables:
                names = [coordinates["coordinates"], *_auxiliary_coordinates(shape, declared, variable)]
                array = shape.array(group, variable, len(runs))
                nodes[variable.name] = array.metadata({"coordinates": " ".join(names)})
        blobs.put({f"{group}/{name}/zarr.json".lstrip("/"): as_json(node) for name, node in nodes.items()} | items)
        return nodes

    blobs.create()
    members = write_group("", range(len(locations)), shapes[0] if len(shapes) == 1 else None)
    runs_of_shape = defaultdict(list)
    for run, number in enumerate(shape_numbers if len(shapes) > 1 else ()):
        runs_of_shape[number].append(run)
    for number, runs in runs_of_shape.items():
        group = locations[runs[0]].group
        nodes = write_group(group, runs, shapes[number])
        child_attributes = {key: value for key, value in attributes.items() if key not in ("spec", "plugin_sources")}
        blobs.put({f"{group}/zarr.json": as_json(group_node(child_attributes, nodes))})
        members[group] = group_node(child_attributes, {})
        members |= {f"{group}/{name}": node for name, node in nodes.items()}
    blobs.put({"zarr.json": as_json(group_node(attributes, members))})


def _dates_of(shape: OutputShape, starts: Sequence[float]) -> list[dates.DateCoordinate]:
    """Return the dates of runs of this shape with these starts, or nothing if the sweep has no starts."""
    return [dates.DateCoordinate(name, shape.times(name), np.array(starts)) for name in dates.NAME_ALONG if starts]


def _auxiliary_coordinates(shape: OutputShape, declared: list[OutputVariable], variable: OutputVariable) -> list[str]:
    """Return the names of the `declared` coordinates and of the stations' positions that apply to `variable`."""
    names = [coordinate.name for coordinate in declared if coordinate.dimensions[-1] in variable.dimensions]
    if {"series_time", "station"} <= set(variable.dimensions):
        names += [other.name for other in shape.variables if other.name in STATION_COORDINATES]
    return names

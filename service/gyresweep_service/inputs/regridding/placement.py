"""Choosing the kind of regridding for a source, from what it says of its own coordinates."""

from typing import TYPE_CHECKING

import numpy as np

from gyresweep_service.inputs.regridding.interface import Regridding
from gyresweep_service.inputs.regridding.non_aligned import NonAlignedRegridding
from gyresweep_service.inputs.regridding.positions import Positions
from gyresweep_service.inputs.regridding.rectilinear import RectilinearRegridding, roles_of
from gyresweep_service.inputs.regridding.weights import has_positions
from gyresweep_service.inputs.request import FieldRequest
from gyresweep_service.inputs.source import FileAxis, Source
from gyresweep_solver.basin.description import Domain

if TYPE_CHECKING:
    from gyresweep_service.inputs.regridding.curvilinear import CurvilinearIndexer
    from gyresweep_service.inputs.regridding.projection import Projection

_ADD_ORIGIN = "add grid.origin: {lon, lat} for the basin's south-west corner"
_SAME_DEGREES = 1e-3


def regridding_of(source: Source, request: FieldRequest) -> Regridding:
    """Return the regridding that suits the source's coordinates. Raises ValueError.

    If the model's origin is in degrees, a file is placed by its projection or its longitudes and latitudes.
    """
    field, frame = request.field, request.frame
    if not isinstance(frame.cells, Domain):
        return RectilinearRegridding(source, request)
    is_placed = all(has_positions(axis, field.coordinate_units) for axis in source.axes)
    is_rotated = any(axis.is_rotated for axis in source.axes)
    if frame.plane and (is_placed or source.affine or source.x_y) and (projection := projection_of(source, request)):
        if source.x_y and not (is_placed or source.lon_lat):
            return _by_positions(source, Positions(_in_degrees(source.x_y, projection), True, request))
        if (is_placed or source.affine) and (source.affine or not projection.is_lon_lat):
            return _projected(source, request, projection)
        is_rotated = False
    if frame.plane and source.lon_lat:
        return _by_positions(source, Positions(source.lon_lat, True, request))
    if is_rotated:
        remedy = "add its grid_mapping, or lon and lat for each cell" if frame.plane else _ADD_ORIGIN
        raise ValueError(f"its grid is rotated, so its degrees are not longitude and latitude; {remedy}")
    if source.affine and source.axes[0].is_in_degrees:
        raise ValueError(f"it is in degrees; {_ADD_ORIGIN}")
    if source.affine:
        return _projected(source, request, None)
    if source.x_y and not is_placed:
        return _by_positions(source, Positions(source.x_y, False, request))
    if source.lon_lat and not (is_placed and all(field.coordinate_units or axis.units for axis in source.axes)):
        raise ValueError(f"it is placed by {' and '.join(axis.name for axis in source.lon_lat)}; {_ADD_ORIGIN}")
    if source.crs and is_placed and not (frame.plane or frame.corner or source.axes[0].is_in_degrees):
        source.warn(
            "assumed-origin",
            "it is projected, and the basin is put at its x = 0 and y = 0; to be sure, add grid.origin",
        )
    return RectilinearRegridding(source, request)


def projection_of(source: Source, request: FieldRequest) -> "Projection | None":
    """Return the file's projection; or None if it names none, or if its axes are plain longitude and latitude."""
    mapping = {"epsg_code": request.field.crs} if request.field.crs else source.crs
    if not mapping or (source.has_lon_lat_axes and "rotated" not in str(mapping.get("grid_mapping_name"))):
        return None
    from gyresweep_service.inputs.regridding.projection import Projection  # pyproj is slow to import

    axis = FileAxis(0, attributes=source.x_y[0].attributes) if source.x_y else source.axes[0]
    try:
        projection = Projection(mapping, axis, request.field.coordinate_units)
    except ValueError:
        if source.lon_lat and not request.field.crs:
            source.note("its longitudes and latitudes place it, and not its grid mapping")
            return None
        raise
    if (plane := request.frame.plane) and (doubt := projection.doubt(plane.lon, plane.lat)):
        if source.lon_lat:
            return None
        source.warn("doubtful-grid-mapping", f"{doubt}; to be sure, add crs with its EPSG code")
    if projection.is_lon_lat:
        for unnamed in (axis for axis in source.axes if not axis.units):
            unnamed.attributes = {**unnamed.attributes, "units": "degrees"}
    return projection


def _is_x_first(source: Source, request: FieldRequest) -> bool:
    return roles_of(source.axes, [], request.field)[0] == "x"


def _projected(source: Source, request: FieldRequest, projection: "Projection | None") -> Regridding:
    """Return the regridding of a grid that is regular in a projection, about a rotated pole, or at an angle."""
    from gyresweep_service.inputs.regridding.projected import ProjectedIndexer

    if len(source.axes) < 2:
        raise ValueError("it has one dimension, but a projected or rotated grid needs two; save a 2-D grid")
    return NonAlignedRegridding(
        source, request, ProjectedIndexer(source, request.frame, projection, _is_x_first(source, request))
    )


def _in_degrees(x_y: tuple[Source, Source], projection: "Projection") -> tuple[Source, Source]:
    """Return sources of longitude and latitude, from sources of projected x and y."""

    def coordinate(n: int) -> Source:
        return Source(
            x_y[n].axes, lambda at: projection.inverse(*(axis.read(at) for axis in x_y))[n], {}, ("lon", "lat")[n]
        )

    return coordinate(0), coordinate(1)


def _by_positions(source: Source, positions: Positions) -> Regridding:
    """Return the regridding of a source that has a position for each value."""
    from gyresweep_service.inputs.regridding.curvilinear import CurvilinearIndexer  # scipy.spatial is slow to import
    from gyresweep_service.inputs.regridding.scattered import ScatteredRegridding

    if len(source.axes) == 1:
        return ScatteredRegridding(source, positions)
    indexer = CurvilinearIndexer(positions, source.axes, _is_x_first(source, positions.request))
    if positions.in_degrees and _follows_its_axes(source, positions, indexer):
        return RectilinearRegridding(source, positions.request)
    return NonAlignedRegridding(source, positions.request, indexer)


def _follows_its_axes(source: Source, positions: Positions, indexer: "CurvilinearIndexer") -> bool:
    """Return whether the axes give the true longitudes and latitudes here, as over most of MOM6's grid."""
    if not source.has_lon_lat_axes or any(axis.values is None for axis in source.axes):
        return False
    along = [np.asarray(axis.values)[part] for axis, part in zip(source.axes, indexer.window, strict=True)]
    nominal = np.meshgrid(*along, indexing="ij")
    if not _is_x_first(source, positions.request):
        nominal = nominal[::-1]
    true = [axis.read_2d(*indexer.window) for axis in positions.pair]
    return not (np.abs((np.subtract(nominal, true) + 180) % 360 - 180) > _SAME_DEGREES).any()

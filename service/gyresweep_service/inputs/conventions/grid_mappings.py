"""The rule for a grid mapping that stands beside longitudes and latitudes."""

import dataclasses
import math

from gyresweep_service.errors import shorten
from gyresweep_service.inputs.source import Source
from gyresweep_service.spec.values.file_fields import FileField


def apply_to_lon_lat(source: Source, field: FileField) -> None:
    """Count each cell's longitude from the mapping's prime meridian (CF 5.6), and warn of an unknown mapping."""
    name = (source.crs or {}).get("grid_mapping_name", "latitude_longitude")
    has_lon_lat_axes = all(axis.is_in_degrees and not axis.is_rotated for axis in source.axes)
    if not source.crs or field.crs or not (source.lon_lat or (has_lon_lat_axes and name != "latitude_longitude")):
        return
    from gyresweep_service.inputs.regridding.grid_mapping import UNUSABLE, crs_of  # pyproj is slow to import

    try:
        meridian = crs_of(source.crs).prime_meridian
    except UNUSABLE:
        doubt = f"its grid mapping {shorten(name, 90)} cannot be used, so its longitudes and latitudes place it"
        source.warn("unused-grid-mapping", f"{doubt}; if they are the usual ones, add crs: EPSG:4326")
        return
    # A list of several mappings gives the longitudes their own, and `crs` is then the projection.
    is_shared = name == "latitude_longitude" or source.attribute_text("grid_mapping").count(":") < 2
    if source.lon_lat and is_shared and meridian and meridian.longitude:
        lon, lat = source.lon_lat
        east = math.degrees(meridian.longitude * float(meridian.unit_conversion_factor))
        source.lon_lat = dataclasses.replace(lon, read=lambda window: lon.read(window) + east), lat
        source.note(f"its longitudes count from a prime meridian at {east:.7g} degrees east")

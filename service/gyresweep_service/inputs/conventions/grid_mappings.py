"""The rule for a grid mapping that stands beside longitudes and latitudes."""

import dataclasses
import math

from gyresweep_service.errors import shorten
from gyresweep_service.inputs.source import Source
from gyresweep_service.spec.values.file_fields import FileField


def apply_to_lon_lat(source: Source, field: FileField) -> None:
    """Count longitudes from the mapping's prime meridian (CF 5.6), and warn of a mapping that cannot be used."""
    if not source.crs or field.crs or not (source.lon_lat or source.has_lon_lat_axes):
        return
    from gyresweep_service.inputs.regridding.grid_mapping import UNUSABLE, crs_of  # pyproj is slow to import

    name = str(source.crs.get("grid_mapping_name", source.attribute_text("grid_mapping")))
    try:
        meridian = crs_of(source.crs).prime_meridian
    except UNUSABLE:
        doubt = f"its grid mapping {shorten(name, 90)} cannot be used, so its longitudes and latitudes place it"
        source.warn("unused-grid-mapping", f"{doubt}; if they are the usual ones, add crs: EPSG:4326")
        return
    # A list of several mappings gives the longitudes their own, and `crs` is then the projection.
    is_shared = name == "latitude_longitude" or source.attribute_text("grid_mapping").count(":") < 2
    if not (is_shared and meridian and meridian.longitude):
        return
    east = math.degrees(meridian.longitude * float(meridian.unit_conversion_factor))
    source.note(f"its longitudes count from a prime meridian at {east:.7g} degrees east")
    if source.lon_lat:
        lon, lat = source.lon_lat
        source.lon_lat = dataclasses.replace(lon, read=lambda window: lon.read(window) + east), lat
    for axis in source.axes if source.has_lon_lat_axes and "rotated" not in name else ():
        if axis.role == "x" and axis.values is not None:
            axis.values = axis.values + east

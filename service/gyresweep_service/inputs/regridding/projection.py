"""A file's map projection or rotated pole, through PROJ."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyproj

from gyresweep_service.inputs.source import FileAxis
from gyresweep_service.units import quantities
from gyresweep_solver.arrays import Array

_OFFSETS = ("false_easting", "false_northing")


class Projection:
    """A conversion between longitude and latitude and the numbers on a file's axes. Raises ValueError.

    `is_lon_lat` says that those numbers are ordinary longitudes and latitudes.
    """

    def __init__(self, mapping: Mapping[str, Any], axis: FileAxis, given_units: str | None) -> None:
        pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
        unit = given_units or axis.units
        is_length = bool(unit) and not FileAxis(0, attributes={"units": unit}).is_in_degrees
        metres = quantities.attribute_factor(unit, "m", "coordinate_units") if is_length else None
        try:
            # CF gives the offsets in the unit of the axes, and PROJ takes them in metres.
            offsets = {key: float(mapping[key]) * (metres or 1.0) for key in _OFFSETS if key in mapping}
            crs = _crs_of({**mapping, **offsets})
            self.name, self.is_rotated = _name_of(crs, mapping), crs.is_geographic and crs.is_derived
            self.is_lon_lat = crs.is_geographic and not self.is_rotated
            self._transformer = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
        except (pyproj.exceptions.ProjError, KeyError, TypeError, ValueError) as error:
            raise ValueError(f"its grid_mapping or crs cannot be used ({str(error)[:150]}); give crs: EPSG:N") from None
        self.units_per_metre = 1 / (metres or 1.0)
        self._scale = crs.axis_info[0].unit_conversion_factor / metres if metres and crs.is_projected else 1.0

    def forward(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        """Convert longitude and latitude to the file's x and y."""
        x, y = (np.where(np.isfinite(at), at * self._scale, np.nan) for at in self._transformer.transform(lon, lat))
        return x, y

    def inverse(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Convert the file's x and y to longitude and latitude."""
        degrees = self._transformer.transform(x / self._scale, y / self._scale, direction="INVERSE")
        lon, lat = (np.where(np.isfinite(at), at, np.nan) for at in degrees)
        return lon, lat


def _crs_of(mapping: dict[str, Any]) -> pyproj.CRS:
    if "grid_mapping_name" in mapping or "crs_wkt" in mapping or "spatial_ref" in mapping:
        return pyproj.CRS.from_cf(mapping)
    code = str(mapping.get("epsg_code") or mapping["epsg"])
    return pyproj.CRS.from_epsg(code.upper().removeprefix("EPSG:"))


def _name_of(crs: pyproj.CRS, mapping: Mapping[str, Any]) -> str:
    return str(mapping.get("grid_mapping_name", "its projection") if crs.name in ("undefined", "unknown") else crs.name)

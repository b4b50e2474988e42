"""A file's map projection or rotated pole, through PROJ."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyproj

from gyresweep_service.inputs.regridding.grid_mapping import UNUSABLE, WKT_KEYS, crs_of
from gyresweep_service.inputs.source import FileAxis, is_degrees
from gyresweep_service.units import quantities
from gyresweep_solver.arrays import Array

_OFFSETS = ("false_easting", "false_northing")
_SAME_PLACE = 1000.0  # metres; more than any change of datum


class Projection:
    """A conversion between longitude and latitude and the numbers on a file's axes. Raises ValueError.

    `is_lon_lat` says that those numbers are ordinary longitudes and latitudes. `is_rotated` says that they are
    degrees about another pole, or from another prime meridian.
    """

    def __init__(self, mapping: Mapping[str, Any], axis: FileAxis, given_units: str | None) -> None:
        pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
        unit = given_units or axis.units
        self._mapping, self._axis, self._given_units = mapping, axis, given_units
        is_length = bool(unit) and not is_degrees(unit)
        is_scan_angle = "rad" in unit.lower() and "perspective_point_height" in mapping
        wanted = "radian" if is_scan_angle else "m"
        metres = quantities.attribute_factor(unit, wanted, "coordinate_units") if is_length else None
        try:
            if metres and is_scan_angle:  # PROJ has a satellite's scanning angles times its height
                metres *= float(mapping["perspective_point_height"])
            # CF gives the offsets in the unit of the axes, and PROJ takes them in metres.
            offsets = {key: float(mapping[key]) * (metres or 1.0) for key in _OFFSETS if key in mapping}
            crs = crs_of({**mapping, **offsets})
            is_shifted = bool(crs.prime_meridian and crs.prime_meridian.longitude)
            self.name, self.is_rotated = _name_of(crs, mapping), crs.is_geographic and (crs.is_derived or is_shifted)
            self.is_lon_lat = crs.is_geographic and not self.is_rotated
            self._transformer = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
        except UNUSABLE as error:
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

    def doubt(self, lon: float, lat: float) -> str | None:
        """Say what the grid mapping leaves open about the place of this point; or return None."""
        parameters = {key: value for key, value in self._mapping.items() if key not in WKT_KEYS}
        if parameters.get("grid_mapping_name") == "oblique_mercator":
            is_settled = self._mapping.keys() & {*WKT_KEYS, "rectified_grid_angle"}
            return None if is_settled else "its oblique_mercator does not say how its axes are turned, so y is north"
        if len(parameters) == len(self._mapping) or self.is_lon_lat or self.is_rotated:
            return None
        try:
            other = Projection(parameters, self._axis, self._given_units)
        except ValueError:
            return None
        by_text, by_parameters = (each.forward(np.array(lon), np.array(lat)) for each in (self, other))
        apart = np.linalg.norm(np.subtract(by_text, by_parameters)) / self.units_per_metre
        is_apart = bool(self._given_units or self._axis.units) and apart > _SAME_PLACE
        return "the parameters of its grid mapping disagree with its crs_wkt, which is used" if is_apart else None


def _name_of(crs: pyproj.CRS, mapping: Mapping[str, Any]) -> str:
    return str(mapping.get("grid_mapping_name", "its projection") if crs.name in ("undefined", "unknown") else crs.name)

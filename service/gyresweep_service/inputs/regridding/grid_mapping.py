"""The coordinate system that a CF grid mapping describes (appendix F), also where pyproj would read it otherwise."""

import contextlib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyproj

UNUSABLE = (pyproj.exceptions.ProjError, KeyError, TypeError, ValueError)  # what a faulty mapping may raise
WKT_KEYS = ("crs_wkt", "spatial_ref")
# pyproj knows one name of each set for each mapping, and takes 0 or 1 in silence if the file has another.
_SYNONYMS = (
    ("longitude_of_projection_origin", "longitude_of_central_meridian", "straight_vertical_longitude_from_pole"),
    ("scale_factor_at_projection_origin", "scale_factor_at_central_meridian"),
)


def crs_of(mapping: Mapping[str, Any]) -> pyproj.CRS:
    """Return the coordinate system of a grid mapping: by its well-known text, its parameters, or its EPSG code."""
    if wkt := next((mapping[key] for key in WKT_KEYS if mapping.get(key)), None):
        return pyproj.CRS(wkt)
    if "grid_mapping_name" not in mapping:
        return pyproj.CRS.from_epsg(str(mapping.get("epsg_code") or mapping["epsg"]).upper().removeprefix("EPSG:"))
    given = {key: _plain(value) for key, value in mapping.items() if key not in WKT_KEYS}
    for names in _SYNONYMS:
        if values := [given[name] for name in names if name in given]:
            given = dict.fromkeys(names, values[0]) | given
    crs = pyproj.CRS.from_cf(_with_parallels(_with_figure(given)))
    if given["grid_mapping_name"] == "oblique_mercator":  # as in PROJ, to which CF refers, y is north at the origin
        turned = '"Angle from Rectified to Skew Grid",'
        angle = given.get("rectified_grid_angle", given["azimuth_of_central_line"])
        crs = pyproj.CRS(crs.to_wkt().replace(f"{turned}0,", f"{turned}{angle},"))
    return crs


def _plain(value: Any) -> Any:
    """Return an attribute as a float or a list of floats, even if it was written as text; or else as text."""
    with contextlib.suppress(ValueError, TypeError):
        numbers = np.array(value.replace(",", " ").split() if isinstance(value, str) else value, dtype=float)
        return numbers.item() if numbers.size == 1 else numbers.tolist()
    return str(value).strip()


def _with_figure(given: dict[str, Any]) -> dict[str, Any]:
    """Spell out a sphere, which may be given by its semi-major axis, and which then overrules the name of a datum."""
    radius = given.get("earth_radius") or given.get("semi_major_axis")
    if not radius or given.get("inverse_flattening") or given.get("semi_minor_axis", radius) != radius:
        return given
    names = {"horizontal_datum_name", "reference_ellipsoid_name"}
    if names & given.keys() and not {"earth_radius", "inverse_flattening", "semi_minor_axis"} & given.keys():
        with contextlib.suppress(pyproj.exceptions.CRSError):
            if (named := pyproj.CRS.from_cf(given).ellipsoid) and named.semi_major_metre == radius:
                return given  # the named ellipsoid supplies the flattening
    dropped = {*names, "semi_major_axis", "semi_minor_axis", "inverse_flattening"}
    return {key: value for key, value in given.items() if key not in dropped} | {"earth_radius": radius}


def _with_parallels(given: dict[str, Any]) -> dict[str, Any]:
    """Give the standard parallels in the form that pyproj needs for this mapping."""
    name, parallel = given["grid_mapping_name"], given.get("standard_parallel")
    if name == "lambert_cylindrical_equal_area" and not parallel and "earth_radius" in given:
        parallel = math.degrees(math.acos(given.get("scale_factor_at_projection_origin", 1)))  # pyproj assumes WGS 84
        given = given | {"standard_parallel": parallel}
    if not isinstance(parallel, float):
        return given
    origin = given.get("latitude_of_projection_origin", parallel)
    if name == "albers_conical_equal_area" or (name == "lambert_conformal_conic" and origin != parallel):
        return given | {"standard_parallel": [parallel, parallel]}
    if name == "polar_stereographic" and abs(origin) == 90:  # the origin says which pole it is
        return given | {"standard_parallel": math.copysign(parallel, origin)}
    if name in ("mercator", "lambert_cylindrical_equal_area") and parallel:
        return {key: value for key, value in given.items() if key != "scale_factor_at_projection_origin"}
    return given

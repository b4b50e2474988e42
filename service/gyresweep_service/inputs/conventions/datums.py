"""Noticing that a sea level or a depth is measured from another level than the model's level of rest."""

import re
from collections.abc import Callable

import numpy as np

from gyresweep_service.inputs.source import Source, stated_units
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_solver.arrays import Array

_DATUM_KEY = re.compile(r"(?!.*(horizontal|geodetic|time|date\b)).*(datum|vertical[ _]ref|reference[ _]level).*")
_LOW_WATER = re.compile(r"\b(chart datum|lowest astronomical tide|low(er)? water|mllw|mlws?)\b|^(lat|cd)$")
_MEAN_LEVEL = re.compile(r"(^|mean )(sea|tide) level|\b(msl|mtl|geoid)\b|^(wgs|nad|etrs)[ _-]?\d+$|^(none|unknown|)$")
_SEA_LEVEL = re.compile(r"(sea|water)[ _](surface[ _](height|elevation)|level)|^(ssh|zos|zeta|adt|mdt|slev)\b")
_NOT_A_LEVEL = re.compile(r"amp|std|deviation|varian|rms|error|range|max|^[huvz]a\b")
_NEGLIGIBLE = 0.02  # metres


def check_datum(source: Source, field: FileField, sample: Callable[[], Array]) -> None:
    """Warn of a datum that the spec's `offset` has not answered. `sample` returns values in metres."""
    if field.unit != "m" or field.offset is not None or field.run is not None or field.constituent:
        return
    about = f"{source.name.lower()} {source.attribute_text('standard_name', 'long_name')}"
    if datum := _stated_datum(source):
        source.note(f"its datum is {datum}")
    is_other = bool(_LOW_WATER.search(datum.lower()) or not _MEAN_LEVEL.search(datum.lower()))
    if field.role == "depth":
        if _LOW_WATER.search(datum.lower()):
            remedy = "add offset: with the height of mean sea level above that datum, or offset: 0 to keep them"
            source.warn("other-datum", f"its depths are measured from {datum}, so the sea is too shallow; {remedy}")
        return
    if not source.records and (_NOT_A_LEVEL.search(about) or not (is_other or _SEA_LEVEL.search(about))):
        return
    if not (levels := (values := sample())[~np.isnan(values)]).size:
        return
    mean = float(levels.mean())
    # A tide above chart datum rises and falls about a mean that is at least its amplitude.
    is_tide = not source.axes and np.count_nonzero(np.diff(levels > mean)) > 2 and abs(mean) > 1.2 * levels.std()
    if abs(mean) > (_NEGLIGIBLE if is_other else 0.3 if is_tide else max(1.0, float(np.ptp(levels)))):
        cause = f"it is measured from {datum}" if is_other else "it may be measured from another datum"
        source.warn(
            "other-datum",
            f"{cause}: its mean level is {mean:.3f} m, and the model's sea rests at 0; "
            f"to remove that mean, add offset: {-mean:.3f} m, or offset: 0 to keep it",
        )


def _stated_datum(source: Source) -> str:
    """Return the datum that the attributes, the grid mapping, or the variable's names or unit give, or ""."""
    of_mapping = {"datum": (source.crs or {}).get("geopotential_datum_name")}
    for attributes in (source.attributes, of_mapping, source.file_attributes):
        for key, value in attributes.items():
            if _DATUM_KEY.fullmatch(key.lower()) and isinstance(value, str) and re.search("[A-Za-z]{2}", value):
                return " ".join(value.replace("_", " ").split())[:80]
    names = f"{source.name} {source.attribute_text('standard_name', 'long_name', 'units')}".lower().replace("_", " ")
    found = _LOW_WATER.search(names) or re.search(r"(reference|station) (datum|ellipsoid)|\bnavd ?88", names)
    found = found or re.search(r"(?<=above ).+|(?<=relative to ).+", stated_units(source.attributes))
    return found[0] if found else ""

"""The rules for a variable that says it is something else than the field: an error, another tide, a local phase."""

import re

from gyresweep_service.errors import shorten
from gyresweep_service.inputs.source import Source
from gyresweep_service.inputs.time_series.zones import zone_other_than_utc
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_solver.forcing.constituents import constituent_named

_FACTOR = re.compile(r"(?i)scal(e|ing)[ _]factor|multiplier")
_OTHER_VARIABLE = "is not the quantity itself; name another with variable"
_TURN = "has the opposite sign to the model's; to reverse it, add scale: -1"
# An attribute, the words in it that matter, the model's unit if they matter for only one, and what follows from them.
_DESCRIPTIONS = (
    ("standard_name", r" (standard_error|detection_minimum|number_of_observations|status_flag)", "", _OTHER_VARIABLE),
    ("cell_methods", r": (standard_deviation|variance|range)|time: (max|min)imum", "", _OTHER_VARIABLE),
    ("positive", r"^down", "m", _TURN),
    ("long_name", r"phase[ _]lead", "degree", _TURN),
)


def check_descriptions(source: Source, field: FileField) -> None:
    """Warn of a statistic (CF 3.3, 7.3), a sign or a factor that the model does not apply, until `scale` is given."""
    if field.scale is not None:
        return
    for key, words, unit, consequence in _DESCRIPTIONS:
        # A target may be a statistic, and a depth has its own rule for the sign.
        applies = unit == field.unit and field.role != "depth" if unit else not field.is_reference
        if applies and re.search(words, text := source.attribute_text(key)):
            doubt = f"{source.name} has {key}: {shorten(text, 90)}, so it {consequence}"
            source.warn("other-quantity", f"{doubt}; or add scale: 1 to use it as it is")
    for key, value in source.file_attributes.items():
        if _FACTOR.fullmatch(key) and re.fullmatch(r"(?!1\.?0*$)[-\d.e]+", str(value)):
            remedy = f"if the values are still to be multiplied by that, add scale: {value}; or else scale: 1"
            source.warn("unused-scale-factor", f"it states the {key} {value}; {remedy}")


def check_constituent(source: Source, field: FileField) -> None:
    """Warn if an attribute or a label of the whole variable names another constituent than the tide's own."""
    for key, text in {**source.file_attributes, **source.attributes}.items():
        held = constituent_named(str(text)) if field.constituent and re.match(r"(?i)con(stituent)?$", key) else None
        if held not in (None, field.constituent) and field.scale is None:
            remedy = "name another file or variable, or add scale: 1 if that is meant"
            source.warn("other-constituent", f"it holds {held}, and is used for {field.constituent}; {remedy}")


def check_zone_of_phase(source: Source, field: FileField) -> None:
    """Warn of a phase in a file that has no dates but names a time zone, until `offset` is given."""
    if field.unit != "degree" or field.offset is not None or source.records:
        return
    if zone := zone_other_than_utc({**source.file_attributes, **source.attributes}):
        source.warn(
            "phase-in-local-time",
            f"it names the zone {shorten(zone)}, but its phases are taken for Greenwich lags. If they are local, "
            "subtract the constituent's speed times the hours ahead of UTC: for M2 in UTC+9, add offset: -260.86 deg. "
            "If not, add offset: 0 deg",
        )

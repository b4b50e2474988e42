"""The rules by which other variables say that a field has no value: `valid`, quality flags, masks and an atlas's zeros.

Each rule adds a step to the reading of the source, so it looks only at the values that the basin needs.
"""

import dataclasses
import functools
import re
from collections.abc import Callable

import numpy as np

from gyresweep_service.inputs.conventions import masks
from gyresweep_service.inputs.conventions.flags import Flag, any_of, flags_of
from gyresweep_service.inputs.conventions.validity import Validity, name_in_formula
from gyresweep_service.inputs.source import Source
from gyresweep_service.spec.values.file_fields import FileField, Mask
from gyresweep_solver.arrays import Array

FLAG_WORDS = re.compile(r"(?<![a-z])(qc|qf|qa|quality|status|(qc|quality)?flags?)(?![a-z])")
_DOUBTFUL = re.compile(r"suspect|suspicious|doubt|questionable|probably_bad")
_BAD = re.compile(r"(?<![a-z])(?<!no_)(?<!not_)(bad|fail|invalid|missing|spike|reject|erroneous|wrong|unusable|do_not)")
_GOOD = re.compile(r"good|pass|correct|^(ok|valid)")
_HARMLESS = re.compile(r"(?<![a-z])(no|not|unknown|nominal|changed|interpolated|checked)(?![a-z])")
_AMPLITUDE = re.compile(r"amp(litude|l)?|(?<=^[huvz])a$")
_PHASE = re.compile(r"pha(se)?(_?lag)?|(?<=^[huvz])[pg]$")
_SMALLEST_REGION = 3  # fewer zeros may be amphidromic points


def apply_valid(source: Source, field: FileField) -> None:
    """Leave out the values where the spec's `valid` is false or not known. A field with no name is called `value`."""
    if field.valid is None:
        return
    read, own = source.read, source.name or "value"
    validity = Validity(field.valid, [*source.siblings, own])
    others = {name: source.siblings[name]().read for name in validity.variables.values() if name != own}

    def read_valid(window: tuple[slice, ...]) -> Array:
        values = read(window)
        return np.where(validity.holds(lambda name: others[name](window) if name in others else values), values, np.nan)

    source.read = read_valid
    source.note(f"values are missing unless {field.valid}")


def _leave_out(source: Source, other: Source, excluded: Callable[[Array, Array], Mask | bool]) -> None:
    """Make missing the values that `excluded` marks. It takes a window of the source and the same of `other`."""
    read = source.read

    def read_rest(window: tuple[slice, ...]) -> Array:
        values = read(window)
        beside = np.where(np.isnan(values), np.nan, other.read(window))
        return np.where(excluded(values, beside), np.nan, values)

    source.read = read_rest


def _unmentioned(source: Source, field: FileField) -> list[str]:
    """Return the names of the other variables, but for those about which the spec's `valid` has decided."""
    decided = Validity(field.valid, [*source.siblings, source.name or "value"]).variables if field.valid else {}
    return [name for name in source.siblings if name not in decided.values()]


def apply_quality_flags(source: Source, field: FileField) -> None:
    """Leave out the values that are flagged as bad, and warn of flags that are doubtful or not explained."""
    if field.role == "land":
        return
    ancillary = str(source.attributes.get("ancillary_variables", "")).replace(",", " ").split()
    for name in _unmentioned(source, field):
        is_named = _is_flag_of(name, source)
        if is_named or name in ancillary:
            other = source.siblings[name]()
            flags, about = flags_of(other), f"{name.lower()} {other.attribute_text('standard_name')}"
            if flags or FLAG_WORDS.search(about):
                _leave_out(source, other, functools.partial(_flagged, source, field, name, flags))


def _is_flag_of(name: str, source: Source) -> bool:
    """Return whether a name is that of a quality flag, and not of one for another variable, the time or the place."""
    if not FLAG_WORDS.search(name.lower()):
        return False
    subject = FLAG_WORDS.sub("", name.lower()).strip(" _-.")
    if not subject or source.name.lower().startswith(subject):
        return True
    others = ("time", "position", "dep", *(other.lower() for other in source.siblings if other != name))
    return not any(subject == other or (len(other) > 2 and subject.startswith(other)) for other in others)


def _is_suspect(flag: Flag, flags: list[Flag]) -> bool:
    """Return whether a flag is bad or doubtful; or has a meaning that is not known, where another one means good."""
    is_unknown = not _GOOD.search(flag.meaning) and not _HARMLESS.search(flag.meaning)
    has_good = any(_GOOD.search(other.meaning) for other in flags)
    return bool(_DOUBTFUL.search(flag.meaning) or _BAD.search(flag.meaning) or (is_unknown and has_good))


def _flagged(source: Source, field: FileField, name: str, flags: list[Flag], values: Array, marks: Array) -> Mask:
    """Mark the values that are flagged as bad. A depth keeps them, with a warning, since a missing depth is land."""
    suspect = [flag for flag in flags if _is_suspect(flag, flags)]
    bad = [flag for flag in suspect if _BAD.search(flag.meaning) and not _DOUBTFUL.search(flag.meaning)]
    bad = [] if field.role == "depth" else bad
    word, is_bad, condition = name_in_formula(name), any_of(bad)(marks), ""
    if is_bad.any():
        source.flagged_by = name
        source.note(f"values that {name} flags as bad are missing")
    if not flags:
        levels, counts = np.unique(marks[~np.isnan(values)], return_counts=True)
        if levels.size > 1:
            usual = levels[np.argmax(counts)]
            doubt = f"{name} flags some values differently, and does not say what that means; if only the usual is good"
            condition = f"isnan({word})" if np.isnan(usual) else f"{word} == {usual:.10g}"
    elif kept := [flag.meaning for flag in suspect if flag.holds(marks[~is_bad]).any()]:
        levels = np.union1d([flag.value for flag in suspect], marks)
        doubt = f"{name} flags some values as {kept[0][:80]}, and they are used; to leave them out"
        condition = " and ".join(f"{word} != {level:.10g}" for level in levels[any_of(suspect)(levels)][:20])
    if condition and field.valid is None:
        source.warn("flagged-values", f'{doubt}, add valid: "{condition}" and fill: nearest')
    return is_bad


def apply_land_masks(source: Source, field: FileField) -> None:
    """Leave out the zeros under a land mask of the same file, and warn of other values there that are out of range."""
    if field.defines_land or not source.axes:
        return
    for name in filter(masks.is_named_as_mask, _unmentioned(source, field)):
        other = source.siblings[name]()
        _leave_out(source, other, functools.partial(_under_land, source, field, other))


def _under_land(source: Source, field: FileField, mask: Source, values: Array, marks: Array) -> Mask | bool:
    """Mark the zeros that stand for no value on land. A mask that does not say what its ones are only warns."""
    is_land = masks.stated_land(mask)
    land = (is_land(marks) if is_land else marks == 0) & ~np.isnan(marks)
    zeros, at_sea = land & (values == 0), values[~land & ~np.isnan(marks)]
    if is_land and zeros.any():
        source.note(f"zeros where {mask.name} marks land are missing")
    used = values[land & ~zeros] if is_land else values[land]
    if used.size and at_sea.size and field.valid is None:
        low, high = at_sea.min(), at_sea.max()
        word, levels = name_in_formula(mask.name), np.unique(marks[~land & ~np.isnan(marks)])
        is_between = not ((marks[land] >= levels[0]) & (marks[land] <= levels[-1])).any()
        condition = " or ".join(f"{word} == {level:.10g}" for level in levels[:20])
        if levels.size > 1 and is_between and (marks % 1 > 0).any():
            condition = f"{word} < 0.5" if marks[land].min() > levels[-1] else f"{word} >= 0.5"
        if np.abs(used - (low + high) / 2).max() > high - low + 1e-6 * abs(high) or (at_sea.all() and not used.any()):
            doubt = f"its values where {mask.name} seems to mark land are unlike those at sea, and they are used"
            source.warn("values-under-mask", f'{doubt}; to leave them out, add valid: "{condition}"')
        else:
            source.note(f"values where {mask.name} marks land are like those at sea, and are used")
    return zeros if is_land else False


def apply_atlas_zeros(source: Source, field: FileField) -> None:
    """Leave out a region where an amplitude and its phase are both exactly zero, which is how atlases mark land."""
    if not source.axes or field.missing is not None or field.valid is not None:
        return
    name = source.name.lower()
    is_phase = bool(_PHASE.search(name))
    own, other = (_PHASE, _AMPLITUDE) if is_phase else (_AMPLITUDE, _PHASE)
    pair = [each for each in source.siblings if own.search(name) and other.sub("*", each.lower()) == own.sub("*", name)]
    note = "zeros in both amplitude and phase are land, and are missing"

    def on_land(values: Array, beside: Array) -> Mask | bool:
        zeros = (values == 0) & (beside == 0)
        is_region = np.count_nonzero(zeros) >= _SMALLEST_REGION
        # Where every phase is zero, the zeros may be a made-up tide that fades out.
        if note in source.notes or (is_region and pair and np.nan_to_num(values if is_phase else beside).any()):
            source.note(note)
            return np.asarray(zeros)
        if is_region and not is_phase and np.nan_to_num(values).any():
            remedy = f'add valid: "{name_in_formula(source.name or "value")} > 0"'
            source.warn("possible-missing-value", f"its amplitude is zero over a region; if that is land, {remedy}")
        return False

    if pair or (field.constituent and field.unit == "m"):
        _leave_out(source, source.siblings[pair[0]]() if pair else dataclasses.replace(source), on_land)

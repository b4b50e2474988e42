"""Read a mask as the share of each of its cells that is land, whichever sense and scale it has."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gyresweep_service.inputs.conventions.signs import Blocks
from gyresweep_service.inputs.source import Source, stated_units
from gyresweep_service.spec.values.file_fields import FileField, Mask
from gyresweep_solver.basin.description import Array

_WORDS = {"sea": r"(?:sea|ocean|water|wet|lake|river|marine)", "land": r"(?:land|dry|ground|continent)"}
_WET_NAMES = (
    r"[tuvf]mask\w*|mask_?(rho|psi|[uvtcws]|inc)|wet\w*|hfac\w|kmt|(is_?)?(sea|ocean|water)_?(mask|frac\w*)?|sftof"
)
_LAND_NAMES = r"(is_?)?(land|dry)_?(mask|frac\w*)?|sftlf|fr_land"
_PURE_NUMBER = r"|1|0-1|\(0 ?- ?1\)|0/1|fraction|proportion|flag|bool\w*|binary|mask|(non|no)[ -]?dim\w*|\w*(less|none)"
_EITHER = "|".join(_WORDS.values())
_PAIR = re.compile(
    rf"(?<![\w./-])(?P<before>[01])(?:\.0?)? *(?:[=:]|if|for|is|over|on|at|means)? *(?P<word>{_EITHER})\b"
    rf"|\b(?P<first>{_EITHER})(?: points| cells)? *(?:= *|is |are |\((?=[01]\))|: *(?=[01] *(?:[,;)]|$)))"
    r"(?P<after>[01])(?![\d]|\.\d*[1-9])"
)
_ASK = "add ones: land or ones: sea"
_REMEDIES = f"Give a depth or an elevation as layer.depth; if all but zero mean one thing, {_ASK}"
_ROUNDING = 1e-3


@dataclass
class _Survey:
    """`levels` holds the first few distinct values."""

    levels: set[float]
    low: float = np.nan
    high: float = np.nan
    count: int = 0
    nonzero: int = 0
    has_gaps: bool = False

    def see(self, block: Array) -> None:
        values = block[~np.isnan(block)]
        self.has_gaps |= values.size < block.size
        self.count, self.nonzero = self.count + values.size, self.nonzero + int(np.count_nonzero(values))
        self.low, self.high = np.fmin.reduce(values, initial=self.low), np.fmax.reduce(values, initial=self.high)
        while values.size and len(self.levels) < 4:
            self.levels.add(float(values[0]))
            values = values[values != values[0]]


def land_share(source: Source, field: FileField, blocks: Blocks) -> Callable[[Array], Array]:
    """No value is land, unless the spec fills it. Raises ValueError."""
    if not field.ones and (wet_flags := _wet_flags(source)):
        return lambda block: _with_gaps(block, ~np.isin(block, wet_flags), field, 1.0)
    quantity = source.says("standard_name")
    if quantity and not field.ones and not re.search(r"mask|flag|area_type|^(land|sea)_area_fraction", quantity):
        raise ValueError(f"it is no mask, but the {quantity}. {_REMEDIES}")
    survey = _Survey(set())
    for block in blocks():
        survey.see(block)
    if not survey.count:
        return lambda block: block
    ones, size = field.ones or _described_sense(source), _size(source, field, survey)
    ones = ones or _assumed_sense(source, survey)
    # A mask that marks only the land leaves the sea blank.
    gap = 0.0 if ones == "land" and survey.has_gaps and survey.nonzero == survey.count else 1.0

    def share(block: Array) -> Array:
        marked = (block != 0).astype(np.float64) if size is None else np.clip(size * block, 0, 1)
        return _with_gaps(block, marked if ones == "land" else 1 - marked, field, gap)

    return share


def _with_gaps(block: Array, land: Array | Mask, field: FileField, gap: float) -> Array:
    return np.where(np.isnan(block), gap if field.fill is None else np.nan, land)


def _sense_of(text: str) -> str | None:
    told = [sense for sense, words in _WORDS.items() if re.search(rf"(?<![a-z]){words}(?![a-z])", text)]
    if len(told) != 1:
        return None
    return {"sea": "land", "land": "sea"}[told[0]] if re.search(r"(?<![a-z])(not?|non)[ _-]", text) else told[0]


def _wet_flags(source: Source) -> list[float]:
    """The values that mean water, by CF's flag_values and flag_meanings, or by ROMS's option_0 and option_1."""
    meanings = source.says("flag_meanings").replace(",", " ").split()
    values = re.findall(r"-?\d+\.?\d*", " ".join(map(str, np.ravel(source.attributes.get("flag_values", ())))))
    flags = dict(zip(map(float, values), meanings, strict=True)) if len(values) == len(meanings) else {}
    flags = flags or {float(n): source.says(f"option_{n}") for n in (0, 1) if source.says(f"option_{n}")}
    senses = {value: _sense_of(meaning) for value, meaning in flags.items()}
    wet = [value for value, sense in senses.items() if sense == "sea"]
    return wet or ([value for value, sense in senses.items() if sense is None] if "land" in senses.values() else [])


def _described_sense(source: Source) -> str | None:
    if named := re.fullmatch(r"(land|sea)_(binary_mask|area_fraction)", source.says("standard_name")):
        return named[1]
    text = source.says("long_name", "description", "comment", "note", "units")
    # In "land = 0, sea = 1" and in "0 land, 1 sea" alike, the first pair shows the order.
    if (pair := _PAIR.search(text)) and (digit := pair["before"] or pair["after"]):
        return "land" if (_sense_of(pair["word"] or pair["first"]) == "land") == (digit == "1") else "sea"
    return _sense_of(text) if re.search(r"fraction|percent", text) and not re.search(r"\bice\b", text) else None


def _assumed_sense(source: Source, survey: _Survey) -> str:
    """The key is called land, so that is what ones are, unless the file gives cause to doubt it."""
    name = source.name.lower()
    if re.fullmatch(_LAND_NAMES, name):
        return "land"
    is_of_the_sea = re.fullmatch(_WET_NAMES, name) or _sense_of(source.says("long_name")) == "sea"
    if is_of_the_sea or (name and 2 * survey.nonzero > survey.count):
        raise ValueError(f"it does not say whether the ones in {source.name} are land or sea; {_ASK}")
    source.warn(
        "assumed-ones-are-land",
        f"it does not say what its ones are, so they are taken for land ({survey.nonzero / survey.count:.0%} of it); "
        f"to be sure, {_ASK}",
    )
    return "land"


def _size(source: Source, field: FileField, survey: _Survey) -> float | None:
    """The factor that makes its values fractions; or None if only zero and not zero count."""
    unit = (field.units or stated_units(source.attributes)).lower()
    size = (0.01 if unit in ("%", "percent", "percentage") else 1.0) * (1.0 if field.scale is None else field.scale)
    is_fraction = min(survey.low * size, survey.high * size) >= -_ROUNDING and survey.high * size <= 1 + _ROUNDING
    is_described_as_one = "fraction" in source.says("standard_name", "long_name")
    is_two_valued = len(survey.levels - {0.0}) <= 1
    is_measure = size == 1 and not re.fullmatch(_PURE_NUMBER, unit) and not survey.levels <= {0.0, 1.0}
    if is_fraction and not is_measure:
        return size
    if is_two_valued and (0.0 in survey.levels or not is_measure):
        return None
    span = f"its values run from {survey.low:.6g} to {survey.high:.6g} {unit}".strip()
    if is_described_as_one:
        raise ValueError(f'it is a fraction, but {span}; add units: "%" if that is what they are, or missing')
    if field.ones and survey.low >= 0:
        return None
    raise ValueError(f"it is no mask: {span}. {_REMEDIES}; and if one number stands for no value, add missing")

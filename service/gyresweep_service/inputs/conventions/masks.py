"""Reading a mask as the fraction of each cell that is land, whatever its ones mean and whatever its scale."""

import dataclasses
import re
from collections.abc import Callable

import numpy as np

from gyresweep_service.inputs.conventions.flags import any_of, flags_of
from gyresweep_service.inputs.conventions.signs import Blocks
from gyresweep_service.inputs.source import Source, stated_units
from gyresweep_service.spec.values.file_fields import FileField, Mask
from gyresweep_solver.arrays import Array

_WORDS = {"sea": r"(?:sea|ocean|water|wet|lake|river|marine)", "land": r"(?:land|dry|ground|continent)"}
_WET_NAMES = (
    r"[tuvf]mask\w*|mask_?(rho|psi|[uvtcws]|inc)|wet\w*|hfac\w|kmt|(is_?)?(sea|ocean|water)_?(mask|frac\w*)?|sftof"
)
_LAND_NAMES = r"(is_?)?(land|dry)_?(mask|frac\w*)?|sftlf|fr_land"
_PURE_NUMBER = r"|1|0-1|\(0 ?- ?1\)|0/1|fraction|proportion|flag|bool\w*|binary|mask|(non|no)[ -]?dim\w*|\w*(less|none)"
_EITHER = "|".join(_WORDS.values())
# Words that explain one value, such as "0 = land" or "sea points are 1".
_LEGEND = re.compile(
    rf"(?<![\w./-])(?P<before>[01])(?:\.0?)? *(?:[=:]|if|for|is|over|on|at|means)? *(?P<word>{_EITHER})\b"
    rf"|\b(?P<first>{_EITHER})(?: points| cells)? *(?:= *|is |are |\((?=[01]\))|: *(?=[01] *(?:[,;)]|$)))"
    r"(?P<after>[01])(?![\d]|\.\d*[1-9])"
)
_ADD_ONES = "add ones: land or ones: sea"
_REMEDIES = f"Give a depth or an elevation as layer.depth; if all but zero mean one thing, {_ADD_ONES}"
_ROUNDING = 1e-3


@dataclasses.dataclass
class _MaskStatistics:
    """Statistics of a mask's values, collected block by block. `levels` holds the first few distinct values."""

    levels: set[float] = dataclasses.field(default_factory=set)
    low: float = np.nan
    high: float = np.nan
    count: int = 0
    nonzero: int = 0
    has_gaps: bool = False

    def add(self, block: Array) -> None:
        values = block[~np.isnan(block)]
        self.has_gaps |= values.size < block.size
        self.count, self.nonzero = self.count + values.size, self.nonzero + int(np.count_nonzero(values))
        self.low, self.high = np.fmin.reduce(values, initial=self.low), np.fmax.reduce(values, initial=self.high)
        while values.size and len(self.levels) < 4:
            self.levels.add(float(values[0]))
            values = values[values != values[0]]


def land_fraction(source: Source, field: FileField, blocks: Blocks) -> Callable[[Array], Array]:
    """Return a function that converts a block of the mask to fractions of land. Raises ValueError.

    A missing value is land, unless the spec fills it or the mask marks only the land.
    """
    if not field.ones and (is_land := _flagged_land(source)):
        return lambda block: _with_gaps(block, is_land(block), field, 1.0)
    quantity = source.attribute_text("standard_name")
    if quantity and not field.ones and not re.search(r"mask|flag|area_type|^(land|sea)_area_fraction", quantity):
        raise ValueError(f"it is no mask, but the {quantity}. {_REMEDIES}")
    stats = _MaskStatistics()
    for block in blocks():
        stats.add(block)
    if not stats.count:
        return lambda block: block
    ones, factor = field.ones or _described_ones(source), _fraction_factor(source, field, stats)
    ones = ones or _assumed_ones(source, stats)
    # A mask that marks only the land leaves the sea blank.
    gap = 0.0 if ones == "land" and stats.has_gaps and stats.nonzero == stats.count else 1.0

    def fraction(block: Array) -> Array:
        marked = (block != 0).astype(np.float64) if factor is None else np.clip(factor * block, 0, 1)
        return _with_gaps(block, marked if ones == "land" else 1 - marked, field, gap)

    return fraction


def _with_gaps(block: Array, land: Array | Mask, field: FileField, gap: float) -> Array:
    """Return `land`, with `gap` where the block has no value; or with NaN there, if the spec fills gaps."""
    return np.where(np.isnan(block), gap if field.fill is None else np.nan, land)


def _land_or_sea(text: str) -> str | None:
    """Return "land" or "sea" if the text names just one of them, allowing for "not"; otherwise None."""
    named = [kind for kind, words in _WORDS.items() if re.search(rf"(?<![a-z]){words}(?![a-z])", text)]
    if len(named) != 1:
        return None
    return {"sea": "land", "land": "sea"}[named[0]] if re.search(r"(?<![a-z])(not?|non)[ _-]", text) else named[0]


def is_named_as_mask(name: str) -> bool:
    """Return whether a variable's name is that of a mask of land or sea."""
    return bool(re.fullmatch(rf"{_WET_NAMES}|{_LAND_NAMES}|lsm|(land_?sea_?|ls|wetdry_)?mask(_\w+)?", name.lower()))


def stated_land(source: Source) -> Callable[[Array], Mask] | None:
    """Return a function that marks the land in a block of a mask; or None unless its attributes or its name tell."""
    name = source.name.lower()
    ones = _described_ones(source) or ("land" if re.fullmatch(f"{_LAND_NAMES}|lsm", name) else None)
    half = 50 if stated_units(source.attributes) in ("%", "percent") else 0.5
    if (flagged := _flagged_land(source)) or not (ones or re.fullmatch(_WET_NAMES, name)):
        return flagged
    return lambda block: block >= half if ones == "land" else block < half


def _flagged_land(source: Source) -> Callable[[Array], Mask] | None:
    """Return a function that marks the land by the meanings of the mask's flags, or None if they do not tell."""
    flags = flags_of(source)
    sea, land, neither = ([flag for flag in flags if _land_or_sea(flag.meaning) == kind] for kind in (*_WORDS, None))
    if land and land[0].bits is not None:  # other bits, such as that of ice, may be set on land and at sea alike
        return any_of(land)
    wet = sea or (neither if land else [])
    return (lambda block: ~any_of(wet)(block)) if wet else None


def _described_ones(source: Source) -> str | None:
    """Return "land" or "sea" if the attributes say what the ones are; otherwise None."""
    if named := re.fullmatch(r"(land|sea)_(binary_mask|area_fraction)", source.attribute_text("standard_name")):
        return named[1]
    text = source.attribute_text("long_name", "description", "comment", "note", "units")
    # In "land = 0, sea = 1" and in "0 land, 1 sea" alike, the first pair shows the order.
    if (pair := _LEGEND.search(text)) and (digit := pair["before"] or pair["after"]):
        return "land" if (_land_or_sea(pair["word"] or pair["first"]) == "land") == (digit == "1") else "sea"
    return _land_or_sea(text) if re.search(r"fraction|percent", text) and not re.search(r"\bice\b", text) else None


def _assumed_ones(source: Source, stats: _MaskStatistics) -> str:
    """Take the ones for land, as the spec's key is called `land`. Raise ValueError if the file suggests otherwise."""
    name = source.name.lower()
    if re.fullmatch(_LAND_NAMES, name):
        return "land"
    is_of_the_sea = re.fullmatch(_WET_NAMES, name) or _land_or_sea(source.attribute_text("long_name")) == "sea"
    if is_of_the_sea or (name and 2 * stats.nonzero > stats.count):
        raise ValueError(f"it does not say whether the ones in {source.name} are land or sea; {_ADD_ONES}")
    source.warn(
        "assumed-ones-are-land",
        f"it does not say what its ones are, so they are taken for land ({stats.nonzero / stats.count:.0%} of it); "
        f"to be sure, {_ADD_ONES}",
    )
    return "land"


def _fraction_factor(source: Source, field: FileField, stats: _MaskStatistics) -> float | None:
    """Return the factor that makes the values fractions; or None if only zero and non-zero are to be told apart."""
    unit = (field.units or stated_units(source.attributes)).lower()
    factor = (0.01 if unit in ("%", "percent", "percentage") else 1.0) * (1.0 if field.scale is None else field.scale)
    is_fraction = min(stats.low * factor, stats.high * factor) >= -_ROUNDING and stats.high * factor <= 1 + _ROUNDING
    is_described_as_one = "fraction" in source.attribute_text("standard_name", "long_name")
    is_two_valued = len(stats.levels - {0.0}) <= 1
    is_measure = factor == 1 and not re.fullmatch(_PURE_NUMBER, unit) and not stats.levels <= {0.0, 1.0}
    if is_fraction and not is_measure:
        return factor
    if is_two_valued and (0.0 in stats.levels or not is_measure):
        return None
    span = f"its values run from {stats.low:.6g} to {stats.high:.6g} {unit}".strip()
    if is_described_as_one:
        raise ValueError(f'it is a fraction, but {span}; add units: "%" if that is what they are, or missing')
    if field.ones and stats.low >= 0:
        return None
    raise ValueError(f"it is no mask: {span}. {_REMEDIES}; and if one number stands for no value, add missing")

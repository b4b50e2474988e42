"""The tidal constituents, by their usual names."""

import math
import re
import unicodedata

# The speeds, in degrees an hour, of the mean longitudes of the moon, the sun, the moon's perigee and the perihelion.
_S, _H, _P, _P1 = 0.54901653, 0.04106864, 0.00464183, 0.00000196
_ARGUMENTS = (15 - _S + _H, _S, _H, _P, _P1)  # the first is the speed of lunar time
# The Doodson numbers: each constituent's multiples of those speeds.
DOODSON_NUMBERS = {
    "SA": (0, 0, 1, 0, 0),
    "SSA": (0, 0, 2, 0, 0),
    "MM": (0, 1, 0, -1, 0),
    "MSF": (0, 2, -2, 0, 0),
    "MF": (0, 2, 0, 0, 0),
    "2Q1": (1, -3, 0, 2, 0),
    "Q1": (1, -2, 0, 1, 0),
    "RHO1": (1, -2, 2, -1, 0),
    "O1": (1, -1, 0, 0, 0),
    "M1": (1, 0, 0, 1, 0),
    "P1": (1, 1, -2, 0, 0),
    "S1": (1, 1, -1, 0, 0),
    "K1": (1, 1, 0, 0, 0),
    "J1": (1, 2, 0, -1, 0),
    "OO1": (1, 3, 0, 0, 0),
    "2N2": (2, -2, 0, 2, 0),
    "MU2": (2, -2, 2, 0, 0),
    "N2": (2, -1, 0, 1, 0),
    "NU2": (2, -1, 2, -1, 0),
    "M2": (2, 0, 0, 0, 0),
    "LAM2": (2, 1, -2, 1, 0),
    "L2": (2, 1, 0, -1, 0),
    "T2": (2, 2, -3, 0, 1),
    "S2": (2, 2, -2, 0, 0),
    "R2": (2, 2, -1, 0, -1),
    "K2": (2, 2, 0, 0, 0),
    "M3": (3, 0, 0, 0, 0),
}
# Overtides and compound tides, which shallow water generates from the others.
COMPOUND = {
    "2SM2": {"S2": 2, "M2": -1},
    "MO3": {"M2": 1, "O1": 1},
    "2MK3": {"M2": 2, "K1": -1},
    "MK3": {"M2": 1, "K1": 1},
    "MN4": {"M2": 1, "N2": 1},
    "M4": {"M2": 2},
    "MS4": {"M2": 1, "S2": 1},
    "MK4": {"M2": 1, "K2": 1},
    "S4": {"S2": 2},
    "2MN6": {"M2": 2, "N2": 1},
    "M6": {"M2": 3},
    "2MS6": {"M2": 2, "S2": 1},
    "S6": {"S2": 3},
    "M8": {"M2": 4},
}

FREQUENCIES: dict[str, float] = {  # rad/s
    name: math.radians(sum(n * speed for n, speed in zip(multiples, _ARGUMENTS, strict=True))) / 3600
    for name, multiples in DOODSON_NUMBERS.items()
}
FREQUENCIES |= {name: sum(n * FREQUENCIES[part] for part, n in parts.items()) for name, parts in COMPOUND.items()}

# Other names in use. NO1 is Foreman's name for the main line of M1, and LA2 is that of the FES atlases.
_OTHER_NAMES = {"RHO": "RHO1", "RO1": "RHO1", "NO1": "M1", "MI2": "MU2", "NI2": "NU2"}
_OTHER_NAMES |= dict.fromkeys(("LA2", "LDA2", "LAMDA2", "LABDA2", "LAMBDA2"), "LAM2")
_GREEK_LETTERS = str.maketrans({"\u03bb": "lam", "\u03bc": "mu", "\u03bd": "nu", "\u03c1": "rho"})


def constituent_named(text: str) -> str | None:
    """Return the key of `FREQUENCIES` that `text` names in any usual spelling, or None if it names no constituent."""
    plain = unicodedata.normalize("NFKC", text).casefold().translate(_GREEK_LETTERS)  # subscripts become digits
    name = re.sub(r"[ _](?=\d$)", "", plain.replace("\0", " ").strip()).upper()
    return name if name in FREQUENCIES else _OTHER_NAMES.get(name)

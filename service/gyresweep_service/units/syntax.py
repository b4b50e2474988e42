"""Take a unit apart into words and powers, in any of the spellings of UDUNITS, pint and print."""

import re

# The words of a unit. Each has the power that is written on it, and the power that slashes and brackets give it.
Grouping = tuple[tuple[str, int, int], ...]

_MAX_CHARACTERS = 80
_SUPERSCRIPTS = str.maketrans(
    "\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079\u207b\u207a", "0123456789-+"
)
_RAISED = re.compile("[\u207b\u207a]?[\u2070\u00b9\u00b2\u00b3\u2074-\u2079]+")
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00b7": "*", "\u22c5": "*", "\u2219": "*", "\u00d7": "*"})
_WORD = r"(?:[^\W\d\u00ba]+|[%\u2030\u00b0\u00ba])"
_POWER = r"(?:\s*\^?\s*(?P<bare>[-+]?\d)(?!\d|\.\d)|\s*\^?[({](?P<bracketed>[-+]?\d)[)}])?"
_TOKEN = re.compile(rf"\s*(?:(?P<sign>[*./(]|-(?=[^\W\d]))|(?P<word>{_WORD}|\)){_POWER})")
_IN_WORDS = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        (r"\bnautical mile", "nautical_mile"),
        (r"\bper ?cent\b", "percent"),
        (r"\bper mille?\b", "permille"),
        (r"\bper\b", "/"),
        (rf"\b(?:square|sq) ({_WORD})", r"\1^2"),
        (rf"\bcubic ({_WORD})", r"\1^3"),
        (r" squared\b", "^2"),
        (r" cubed\b", "^3"),
        (r"\bcumecs?\b", "(m^3/s)"),
        (r"^1\s*/", "/"),
        (r"\(\s*1\s*/", "(/"),
    )
]


def plain_powers(text: str) -> str:
    """Return `text` with ASCII signs, and with ^ for every way of writing a power."""
    raised = _RAISED.sub(lambda match: "^" + match[0].translate(_SUPERSCRIPTS), text)
    return " ".join(raised.translate(_SIGNS).replace("**", "^").split())


def groupings(unit: str) -> list[Grouping]:
    """Return the ways to group the words of a unit, or an empty list if the text does not look like a unit.

    There are two if, as in `kg/m s`, it is unclear how many words a slash divides by.
    """
    text = plain_powers(unit)
    if len(text) > _MAX_CHARACTERS:
        return []
    for pattern, replacement in _IN_WORDS:
        text = pattern.sub(replacement, text)
    tokens, position = [], 0
    while position < len(text):
        if not (token := _TOKEN.match(text, position)):
            return []
        tokens.append((token["sign"] or token["word"], int(token["bare"] or token["bracketed"] or 1)))
        position = token.end()
    found = (_multiply_out(tokens, slash_divides_rest) for slash_divides_rest in (False, True))
    return list(dict.fromkeys(filter(None, found)))


def _multiply_out(tokens: list[tuple[str, int]], slash_divides_rest: bool) -> Grouping:
    """Expand the slashes and brackets into a power for each word. Return () if the tokens are not a unit.

    With `slash_divides_rest`, a slash divides by all the words up to the closing bracket, and otherwise by the next
    word only.
    """
    outer: list[tuple[list[tuple[str, int, int]], int]] = []
    words: list[tuple[str, int, int]] = []
    sign, after_operator = 1, False
    for text, power in tokens:
        if text in "*.-/":
            if after_operator or (text != "/" and not words):
                return ()
            sign, after_operator = -1 if text == "/" else sign, True
            continue
        if text == "(":
            outer.append((words, sign))
            words, sign, after_operator = [], 1, False
            continue
        if text != ")":
            words.append((text, power, sign))
        elif outer and not after_operator:
            group, (words, sign) = words, outer.pop()
            words += [(word, own_power, outer_power * power * sign) for word, own_power, outer_power in group]
        else:
            return ()
        sign, after_operator = sign if slash_divides_rest else 1, False
    is_complete = not outer and (not after_operator or tokens[-1][0] == ".")
    is_plausible = len(words) <= 8 and all(abs(own_power * outer_power) < 20 for _, own_power, outer_power in words)
    return tuple(words) if is_complete and is_plausible else ()

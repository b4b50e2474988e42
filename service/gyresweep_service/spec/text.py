"""Decode a user's file, and read numbers the way people type them."""

import codecs
import re

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00d7": "*", "\u00b7": "*", "\u00a0": " ", "\u202f": " ", "\u2009": " "}
)
CURLY_QUOTES = "\u2018\u2019\u201c\u201d\u201e"
_FENCE = re.compile(r" *+(?:`{3,}+|~{3,}+)[^`]*")
_FORTRAN_EXPONENT = re.compile(r"(?<![\w.])(\d+\.?\d*|\.\d+)[dD]([-+]?\d+)(?![\w.])")


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, and normalise the line ends. Raises ValueError for any other encoding."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"line {line} is not {encoding.upper()} text (byte 0x{data[error.start]:02x}); save the file as UTF-8"
        ) from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def without_paste_marks(text: str) -> str:
    """Remove what copying from a web page or a chat adds to a spec: no-break spaces and a Markdown code fence.

    The lines keep their numbers. Raises ValueError if there is other text around the fence.
    """
    lines = text.replace("\u00a0", " ").split("\n")
    filled = [n for n, line in enumerate(lines) if line.strip()]
    # A fence that is indented further than the first line is part of some text, such as a description.
    fences = [n for n in filled if _FENCE.fullmatch(lines[n]) and _indent(lines[n]) <= _indent(lines[filled[0]])]
    if fences and fences in (filled[:1], filled[-1:], [filled[0], filled[-1]]):
        return "\n".join("" if n in fences else line for n, line in enumerate(lines))
    if fences and not any(mark in text for mark in ('"""', "'''")):  # a fence may lie inside TOML's long text
        raise ValueError(
            f"line {fences[0] + 1} starts a Markdown code fence, and there is other text around it; "
            "keep only what is inside the fence"
        )
    return "\n".join(lines)


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def plain_word(raw: object) -> str:
    """Normalise a name to lower case with hyphens, so that `Free slip` matches `free-slip`."""
    return re.sub(r"[\s_\u2010-\u2013\u2212]+", "-", str(raw).strip().lower())


def plain_numbers(text: str) -> str:
    """Replace typographic signs and spaces, and Fortran's exponent as in 1d-3, with their usual ASCII forms."""
    return _FORTRAN_EXPONENT.sub(r"\1e\2", text.translate(_LOOKALIKES))

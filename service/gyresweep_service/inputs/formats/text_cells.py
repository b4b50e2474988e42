"""Split a CSV or plain text file into cells, and read its numbers, however a person or a spreadsheet wrote them."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from gyresweep_service.errors import shorten
from gyresweep_service.spec.text import decode, plain_numbers
from gyresweep_solver.arrays import Array

_MISSING = {"", "nan", "na", "n/a", "#n/a", "#div/0!", "null", "none", "-", "--"}
_TRUTH = {"true": 1.0, "false": 0.0}
_GROUPED = {
    "point": re.compile(r"[-+]?\d{1,3}([, ']\d{3})+(\.\d*)?"),
    "comma": re.compile(r"[-+]?\d{1,3}([. ']\d{3})+(,\d*)?"),
}
_NUMBER_LIKE = re.compile(r"[-+]?[\d.,' ]*\d[\d.,]*([eEdD][-+]?\d+)?")
# A spreadsheet's error, such as #DIV/0!, starts a row of data and not a comment.
COMMENT = re.compile(r'\s*(#(?!N/A|[A-Z/0]+[!?])|%|//|"?sep=|```|"#[^"]*"[,;\s]*$)')
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
_THREE_PLACES = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(slots=True)
class Line:
    """The cells of one line of a file, and its line number from 1."""

    number: int
    cells: list[str]


def text_of(data: bytes) -> str | None:
    """Decode bytes as text, or return None if they are not text."""
    try:
        text = decode(data)
    except ValueError:
        text = data.decode("cp1252", errors="replace")  # only titles and units can differ
        text = text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return None if "\0" in text or _CONTROL.search(text, 0, 4096) else text


def read_lines(text: str) -> tuple[list[Line], str]:
    """Return the lines that are not blank or comments, and the delimiter."""
    numbered = [(n, plain_numbers(line)) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    numbered = [(n, line) for n, line in numbered if not COMMENT.match(line.lstrip(' "'))]
    delimiter = delimiter_of([line for _, line in numbered[-20:]])
    try:
        return [Line(n, _split(line, delimiter)) for n, line in numbered], delimiter
    except csv.Error as error:
        raise ValueError(f"it cannot be read as CSV: {error}") from None


def delimiter_of(lines: list[str]) -> str:
    """Return the delimiter that most of these lines use."""
    unquoted = [re.sub(r'"[^"]*"', "0", line) for line in lines]

    def in_most(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in unquoted) > len(unquoted)

    for delimiter in (";", "\t", "|"):
        if in_most(re.escape(delimiter)) and not (delimiter == "\t" and in_most(r",\t")):
            return delimiter
    return "," if in_most(",") and not in_most(r"\d +[-+]?\d(?!\d?:\d)") else " "


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in line.split()]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def starts_with_number(cell: str) -> bool:
    """Return whether a cell starts with a number. 1/s is a unit."""
    return bool(re.match(r"""[\s"']*(?!1/\D)(?:[-+\u2212\u2013]|[NSEW] ?(?=\d+[.,\u00b0 ]))?[.,]?\d""", cell))


def is_value(cell: str) -> bool:
    """Return whether a cell holds a number, a truth value or a mark for no value."""
    return bool(_NUMBER_LIKE.fullmatch(cell)) or is_missing(cell) or cell.lower() in _TRUTH


def decimal_mark(lines: Iterable[Line], delimiter: str) -> str:
    """Return "point" or "comma", from the first cell that can be read only one way. Raises ValueError if in doubt."""
    doubtful, has_whole_numbers = None, False
    for line in lines:
        for cell in filter(_NUMBER_LIKE.fullmatch, (c if c.isascii() else plain_numbers(c) for c in line.cells)):
            last = max(cell.rfind("."), cell.rfind(","))
            if last < 0:
                has_whole_numbers = True
            elif _THREE_PLACES.fullmatch(cell):
                doubtful = doubtful or (line.number, cell)
            else:
                is_grouping = cell.count(cell[last]) > 1
                return "point" if (cell[last] == ".") != is_grouping else "comma"
    if doubtful and ("," in doubtful[1] or (delimiter == ";" and has_whole_numbers)):
        raise ValueError(
            f"line {doubtful[0]} has {doubtful[1]}, which may hold a decimal mark or a thousands separator; "
            "add decimal: comma or decimal: point"
        )
    return "point"


def table(lines: list[Line], decimal: str, columns: Sequence[int] | None = None) -> Array:
    """Return the numbers in these columns of the lines, which must all have the same number of cells."""
    usual = lines[-2] if len(lines) > 2 and len(lines[-2].cells) == len(lines[-3].cells) else lines[-1]
    for line in lines:
        if len(line.cells) != len(usual.cells):
            is_cut = line is lines[-1] and len(line.cells) < len(usual.cells)
            doubt = "the file may be cut short. If not, " if is_cut else ""
            raise ValueError(
                f"line {line.number} has {len(line.cells)} cells, but line {usual.number} has {len(usual.cells)}; "
                f"{doubt}give every row the same number, and start a note with #"
            )
    return np.stack([np.array(numbers(line, decimal, columns or range(len(line.cells)))) for line in lines])


def require_whole_last_number(text: str, lines: list[Line], decimal: str) -> None:
    """Check that the file was not cut within its last number.

    A file that ends with no line end, in a number with a digit fewer than any above it, has lost that digit.
    """
    ends = [line.cells[-1] for line in lines[-50:] if re.fullmatch(r"[-+]?[\d.,]*[1-9][\d.,]*", line.cells[-1])]
    if text[-1].isspace() or len(ends) < 4 or not text.endswith(ends[-1]) or ends[-1] != lines[-1].cells[-1]:
        return
    mark = "." if decimal == "point" else ","
    *others, last = (len(cell.lstrip("+-").partition(mark)[0]) for cell in ends)
    if last < min(others) and mark not in ends[-1]:
        raise ValueError(
            f"it seems to be cut short: it stops at {ends[-1]} in line {lines[-1].number}, with no line end; "
            "copy it again, or end that line if it is whole"
        )


def numbers(line: Line, decimal: str, columns: Iterable[int]) -> list[float]:
    """Return the numbers in these columns of a grid's line, with NaN for no value. Raises ValueError."""
    if "#DIV/0!" in line.cells:  # in a grid it would become land
        raise ValueError(f"line {line.number} has '#DIV/0!', which is not a number; write NaN for no value")
    return [number(line.cells[column], line.number, decimal) for column in columns]


def number(cell: str, line: int, decimal: str) -> float:
    """Return the number in a cell, or NaN for no value. Raises ValueError."""
    text = cell if cell.isascii() and "d" not in cell.lower() else plain_numbers(cell)
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub("[, ']" if decimal == "point" else "[. ']", "", text)
    elif ("," if decimal == "point" else ".") in text:
        raise ValueError(f"line {line} has {shorten(cell)}, but other numbers have a decimal {decimal}; use one mark")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        if is_missing(cell):
            return math.nan
        if cell.lower() in _TRUTH:
            return _TRUTH[cell.lower()]
        raise ValueError(f"line {line} has {shorten(cell)}, which is not a number; write NaN for no value") from None

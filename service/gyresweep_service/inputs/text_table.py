"""Split a CSV or plain text file into cells, and read its numbers, however a person or a spreadsheet wrote them."""

import csv
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from gyresweep_service.errors import shorten
from gyresweep_service.spec.text import decode, plain_numbers

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--"}
_TRUTH = {"true": 1.0, "false": 0.0}
_GROUPED = {
    "point": re.compile(r"[-+]?\d{1,3}([, ']\d{3})+(\.\d*)?"),
    "comma": re.compile(r"[-+]?\d{1,3}([. ']\d{3})+(,\d*)?"),
}
_NUMBER_LIKE = re.compile(r"[-+]?[\d.,' ]*\d[\d.,]*([eEdD][-+]?\d+)?")
_THREE_PLACES = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass
class Line:
    number: int
    cells: list[str]


def read_lines(data: bytes) -> tuple[list[Line], str]:
    """The lines that are not blank or comments, and the delimiter."""
    try:
        text = decode(data)
    except ValueError:
        text = decode(data.decode("cp1252", errors="replace").encode())  # only titles and units can differ
    if "\0" in text:
        raise ValueError("it is not NetCDF, .npy or text; save it as one of those")
    numbered = [(n, plain_numbers(line)) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    # A spreadsheet's error, such as #DIV/0!, starts a row of data and not a comment.
    numbered = [(n, line) for n, line in numbered if not re.match(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|%|sep=|```)', line)]
    if numbered and numbered[0][1].lower().startswith("ncols"):
        raise ValueError("it is an Esri ASCII grid; download the NetCDF form instead, or convert it")
    delimiter = _delimiter([line for _, line in numbered[-20:]])
    try:
        return [Line(n, _split(line, delimiter)) for n, line in numbered], delimiter
    except csv.Error as error:
        raise ValueError(f"it cannot be read as CSV: {error}") from None


def _delimiter(lines: list[str]) -> str:
    unquoted = [re.sub(r'"[^"]*"', "0", line) for line in lines]

    def in_most(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in unquoted) > len(unquoted)

    for delimiter in (";", "\t", "|"):
        if in_most(re.escape(delimiter)) and not (delimiter == "\t" and in_most(r",\t")):
            return delimiter
    return "," if in_most(",") and not in_most(r"\d +[-+]?\d") else " "


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in line.split()]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_value(cell: str) -> bool:
    return bool(_NUMBER_LIKE.fullmatch(cell)) or is_missing(cell) or cell.lower() in _TRUTH


def decimal_mark(lines: list[Line], delimiter: str) -> str:
    """ "point" or "comma", from the first cell that can be read only one way. Raises ValueError if none can."""
    doubtful, has_whole_numbers = None, False
    for line in lines:
        for cell in filter(_NUMBER_LIKE.fullmatch, line.cells):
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


def numbers(line: Line, decimal: str, columns: Iterable[int]) -> list[float]:
    return [_number(line.cells[column], line.number, decimal) for column in columns]


def _number(cell: str, line: int, decimal: str) -> float:
    text = cell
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

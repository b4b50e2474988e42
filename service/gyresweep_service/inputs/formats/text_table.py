"""The one reader of text tables. It finds the heading under any preamble, and gives the columns and the rows."""

import csv
import functools
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gyresweep_service.errors import shorten
from gyresweep_service.inputs.formats.text_cells import COMMENT, Line, delimiter_of, is_missing, starts_with_number
from gyresweep_service.inputs.formats.text_dates import CLOCK, DAY, is_date
from gyresweep_service.inputs.problems import Remarks
from gyresweep_service.inputs.source import FileAxis, stated_units
from gyresweep_service.spec.text import plain_numbers

_WORD = r'"[^"]*"|[(\[][^)\]]*[)\]]|[^\s(\[]*\w ?[(\[][^)\]]*[)\]]\S*|\S+'
# Two ways to split at spaces: a date and its time of day are either two cells or one.
_AT_SPACES = {
    " ": re.compile(rf"(?i)(?:{DAY}|{CLOCK})(?!\S)|{_WORD}"),
    "  ": re.compile(rf"(?i)(?:(?:{DAY})(?: +{CLOCK}(?: (?:UTC|GMT|Z))?)?|date +time(?: ?\([^)]*\))?)(?!\S)|{_WORD}"),
}
_DELIMITERS = (",", ";", "\t", "|", *_AT_SPACES)
_HAS_WORD = re.compile(r"(?i)(?<![\w.])(?!nan?\b|true\b|false\b)[^\W\d]")
_FORMAT = re.compile(r"\d+[sdn]|f|[-:=+]*")  # a column's format, or a part of a ruled line
_KEY_AND_VALUE = re.compile(r"([^\W\d][^:=,;\t]*?)\s*[:=,;\t]+\s*(.+)|([A-Z][A-Z_ ]+) (.+)")
_DESCRIBING_COLUMNS = {
    "units": r"(value_)?(units?|uom|eenheid|einheit)(_(code|name|of_measure))?",
    "vertical datum": r"(vertical_)?datum(_code)?",
}
_MAX_PREAMBLE = 1000
_SUMMARIES = ("total", "totals", "sum", "mean", "average")

# Given a line's cells as columns, says how surely they are the heading that is sought: 0 if they are not.
HeadingTest = Callable[[list[FileAxis]], int]


@dataclass
class Table(Remarks):
    """A table whose heading is in `line`. `is_aligned` says that its first rows have a cell for each column."""

    line: int
    delimiter: str
    columns: list[FileAxis]
    preamble: list[str]
    is_aligned: bool
    rows: list[Line] = field(default_factory=list)

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    @functools.cached_property
    def attributes(self) -> dict[str, str]:
        """What the table says of all its rows: the preamble, its keys and values, and a column of units or datums."""
        found = statements_in(self.preamble, self.delimiter)
        for n, column in enumerate(self.columns):
            for key, pattern in _DESCRIBING_COLUMNS.items():
                if re.fullmatch(pattern, key_of(column.name)):
                    texts = {cell for row in self.rows for cell in row.cells[n : n + 1] if cell[:1].isalpha()}
                    found |= {key: " and ".join(sorted(texts)[:3])} if texts else {}
        return found

    def require_width(self) -> None:
        """Check that each row has a cell for each column. A cell too few or too many may have shifted the rest."""
        width = len(self.columns)
        for row in self.rows:
            if len(row.cells) < width or any(row.cells[width:]):
                remedy = (
                    "put quotes around a name or a number that holds a comma or a space, or name each with columns"
                    if len(row.cells) > width
                    else "the file may be cut short. If not, give it a cell for each column, with NaN for no value"
                )
                raise ValueError(f"line {row.number} has {len(row.cells)} cells, but the heading has {width}; {remedy}")


class _Heading(NamedTuple):
    """A possible heading. The greatest `rank` is the likeliest. The rows start after line `end`."""

    rank: tuple[float, ...]
    end: int
    table: Table


def key_of(title: str) -> str:
    """Return a column's title in lower case and with underscores, for comparison."""
    return re.sub(r"[\s_./-]+", "_", plain_numbers(title).strip().lower()).strip("_")


def named_axis(cell: str) -> FileAxis:
    """Return the name and unit of a column as an axis, from a title such as `x (km)`, `x [km]` or `x_km`."""
    title = " ".join(cell.split())[:300]
    if found := re.fullmatch(r"(.*?) ?(?:[(\[\uff08](.+)[)\]\uff09]|_(km|m|deg))", title):
        about = {"units": plain_numbers(found[2] or found[3]), "units_origin": "the heading", "title": title}
        return FileAxis(0, found[1], attributes=about)
    return FileAxis(0, "" if title == "_" else title)


def read_table(text: str, test: HeadingTest, skip: int | None, columns: Sequence[str] | None) -> Table | None:
    """Return the table in a text, or None if no heading passes the test. Raises ValueError.

    `skip` and `columns` are the spec's keys.
    """
    lines = text.split("\n")
    if skip and not any(map(str.strip, lines[skip:])):
        raise ValueError(f"skip: {skip} passes over all of its lines; lower it")
    found = _given_heading(lines, skip or 0, columns) if columns else _find_heading(lines, skip or 0, test)
    if found is None:
        return None
    found.table.preamble = lines[: found.table.line - 1]
    _take_rows(found.table, lines, found.end)
    return found.table


def statements_in(preamble: list[str], delimiter: str = ",") -> dict[str, str]:
    """Return the lines above the data as a file's attributes: each key with its value, and all as a `comment`."""
    lines = [line.replace('"', "").strip("#%/ \t,;") for line in preamble]
    pairs = filter(None, (_KEY_AND_VALUE.fullmatch(line[:300]) for line in lines))
    found = {"comment": "\n".join(lines)} | {(pair[1] or pair[3]).strip(): pair[2] or pair[4] for pair in pairs}
    for keys, values in itertools.pairwise(line.split(delimiter) for line in lines):
        if len(keys) == len(values) > 2 and not any(map(starts_with_number, keys)):  # a small table of its own
            found = dict(zip(keys, values, strict=True)) | found
    return found


def first_lines(text: str) -> str:
    """Return the first lines of a text with their numbers, for a message."""
    filled = [(n, line) for n, line in enumerate(text[:100_000].split("\n"), 1) if line.strip()]
    shown = filled[:3] + [(n, line) for n, line in filled[3:] if starts_with_number(line)][:1]
    return ", ".join(f"line {n} is {shorten(' '.join(line.split()), 70)}" for n, line in shown) or "it is empty"


def _split(lines: list[str], start: int, delimiter: str) -> Iterator[Line]:
    """Yield the cells of each row after line `start`, but for comments and empty rows."""
    kept = ("" if COMMENT.match(line) else line for line in itertools.islice(lines, start, None))
    if words := _AT_SPACES.get(delimiter):
        for number, line in enumerate(kept, start + 1):
            if cells := [word.strip('"') for word in words.findall(line)]:
                yield Line(number, cells)
        return
    reader, number = csv.reader((f"{line}\n" for line in kept), delimiter=delimiter, skipinitialspace=True), start + 1
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield Line(number, cells)
            number = start + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {number} cannot be read as CSV ({error}); check its quotes") from None


def _is_row(line: Line) -> bool:
    """Return whether a line holds data, and not titles, units or formats."""
    has_number = any(starts_with_number(cell) or is_date(cell) for cell in line.cells)
    return has_number and not all(map(_FORMAT.fullmatch, line.cells))


def _fits(row: Line, width: int) -> bool:
    return len(row.cells) >= width and not any(row.cells[width:]) and _is_row(row)


def _find_heading(lines: list[str], skip: int, test: HeadingTest) -> _Heading | None:
    """Return the likeliest heading. The search ends where rows of data have begun."""
    found: dict[str, _Heading] = {}
    rows_passed = 0
    for n, line in enumerate(lines[skip : skip + _MAX_PREAMBLE], skip):
        if not _HAS_WORD.search(line):
            rows_passed += starts_with_number(line)
        elif line not in found:  # a heading that is repeated counts where it first stands
            window = [line.lstrip("#%/ ") if COMMENT.match(line) else line, *lines[n + 1 : n + 200]]
            tried = [_heading_at(lines, n, window, delimiter, test) for delimiter in _DELIMITERS]
            if any(tried):
                found[line] = max(filter(None, tried), key=lambda heading: heading.rank)
        if rows_passed > 2:
            break
    return max(found.values(), key=lambda heading: heading.rank, default=None)


def _heading_at(lines: list[str], n: int, window: list[str], delimiter: str, test: HeadingTest) -> _Heading | None:
    """Try line `n`, counted from 0, as a heading. `window` has that line without its comment mark, and those below."""
    titles = next(_split(window[:5], 0, delimiter), Line(0, []))
    columns = [named_axis(cell) for cell in titles.cells]
    while columns and not columns[-1].name:
        columns.pop()
    if titles.number != 1 or len(columns) < 2 or any(map(is_date, titles.cells)) or not (sureness := test(columns)):
        return None
    height, is_plain = 1 + sum(cell.count("\n") for cell in titles.cells), not COMMENT.match(lines[n])
    is_spaced, units = delimiter in _AT_SPACES, []
    if not is_plain:  # as NumPy and GMT write it; the rows may then have another delimiter
        comments = [line.lstrip("#%/ ") for line in itertools.takewhile(COMMENT.match, window[1:])]
        units = [line for line in _split(comments[:1], 0, delimiter) if len(line.cells) == len(columns)]
        units = [line for line in units if not _is_row(line)]
        if is_spaced and sureness < 3 and (_is_row(titles) or len(comments) > len(units)):
            return None
        used = delimiter_of([line for line in window[1:] if line.strip() and not COMMENT.match(line)][:20])
        delimiter = delimiter if is_spaced and used == " " else used
    below = list(itertools.islice(_split(window, height, delimiter), 8))
    between = list(itertools.takewhile(lambda line: not _is_row(line), below))
    rows = below[len(between) :][:5]
    if rows and re.fullmatch(r"\d+\)", rows[0].cells[0]) and len(rows[0].cells) == len(columns) + 1:
        columns.insert(0, FileAxis(0))  # the rows are numbered
    if delimiter in _AT_SPACES and rows and all(re.search(r"\d[,;]$", row.cells[0]) for row in rows):
        return None  # a title above rows that commas divide
    share = sum(_fits(row, len(columns)) for row in rows) / max(1, len(rows))
    if len(between) > 3 * is_plain or not (share or is_plain or sureness > 2):
        return None
    if is_plain and titles.cells[0].endswith(":") and not titles.cells[1].endswith(":"):
        return None  # a key and its value
    under = [line for line in between if any(line.cells[1:])]  # a line with one cell is a note
    units += [line for line in under if not all(map(_FORMAT.fullmatch, line.cells))]
    for line in units[:1]:
        _take_units(columns, line.cells, is_spaced)
    table = Table(n + 1, delimiter, columns, [], share > 0)
    end = n + (under[-1].number if under and rows else height)
    # Best is a heading that its rows fit; then one outside a comment, one that names more, and one close to its rows.
    return _Heading((share > 0, is_plain, sureness, -len(between) // 3, not is_spaced, n, share), end, table)


def _take_units(columns: list[FileAxis], cells: list[str], is_spaced: bool) -> None:
    """Give the columns the units in a row under the heading. Where spaces divide the cells, the last ones line up."""
    step = -1 if is_spaced else 1
    for column, cell in zip(columns[::step], cells[::step], strict=False):
        if not _FORMAT.fullmatch(cell) and (unit := stated_units({"units": plain_numbers(cell).strip("()[]")})):
            column.attributes = {**column.attributes, "units": unit, "units_origin": "the line under the heading"}


def _given_heading(lines: list[str], skip: int, titles: Sequence[str]) -> _Heading:
    """Return the heading that the spec's `columns` gives. It stands above the first row of data. Raises ValueError."""
    window, found = lines[: skip + _MAX_PREAMBLE], []
    for delimiter in _DELIMITERS:
        rows = [row for row in _split(window, skip, delimiter) if _is_row(row) and _has_values(row)][:20]
        if fitting := [row for row in rows if _fits(row, len(titles))]:
            # A row that starts with a number is data even if it does not fit, and is refused later.
            first = next(row for row in rows if row is fitting[0] or starts_with_number(row.cells[0]))
            table = Table(first.number, delimiter, [*map(named_axis, titles)], [], is_aligned=True)
            found.append(_Heading((len(fitting),), first.number - 1, table))
    if not found:
        shown = first_lines("\n" * skip + "\n".join(window[skip:]))
        raise ValueError(f"columns has {len(titles)} names, but no row has as many cells: {shown}; give one for each")
    return max(found, key=lambda heading: heading.rank)


def _has_values(row: Line) -> bool:
    """Return whether a row is more than a key and its value, such as `Latitude,44.6`."""
    first = row.cells[0]
    return starts_with_number(first) or is_date(first) or sum(map(starts_with_number, row.cells)) > 1


def _take_rows(table: Table, lines: list[str], start: int) -> None:
    """Give a table the rows after line `start`, and warn of the lines that are left out and might be data."""
    width, delimiter = len(table.columns), table.delimiter
    for number, line in enumerate(lines[start:] if delimiter not in _AT_SPACES else (), start + 1):
        if COMMENT.match(line) and line.count(delimiter) >= width - 1 and re.match(r"\s*\S\w", line):
            doubt = f"line {number} is taken for a comment; if it is a row, put its first cell in quotes"
            table.warn("line-taken-for-comment", doubt)
            break
    for row in _split(lines, start, delimiter):
        if row.cells[0][:1].isdigit() and len(row.cells) >= width and "\n" not in row.cells[-1]:
            table.rows.append(row)  # the usual row, which needs none of the slower tests
            continue
        filled = [cell for cell in row.cells if not is_missing(cell) and cell.strip(":-=+")]
        if any(cell.count(delimiter) >= width - 1 for cell in filled if "\n" in cell or len(row.cells) == 1):
            raise ValueError(f"line {row.number} opens a quote that takes in whole rows; close or remove it")
        if len(filled) == 1 and not _is_row(row):
            table.warn("incomplete-line-skipped", f"line {row.number} has only one cell filled, and is left out")
        elif filled and not _repeats_heading(row, table):
            table.rows.append(row)
    while len(table.rows) > 1 and key_of(next(filter(None, table.rows[-1].cells))).rstrip(":") in _SUMMARIES:
        number = table.rows.pop().number
        table.warn("line-taken-for-summary", f"line {number} is taken for a summary; if it is data, rename it")


def _repeats_heading(row: Line, table: Table) -> bool:
    """Return whether a row is the heading again, as in joined files. Raises ValueError if its units differ."""
    again = [named_axis(cell) for cell in row.cells[: len(table.columns)]]
    if [column.name for column in again] != [column.name for column in table.columns]:
        return False
    if any(new.units not in ("", old.units) for new, old in zip(again, table.columns, strict=True)):
        raise ValueError(f"line {row.number} repeats the heading with other units; keep one table in the file")
    return True

"""The heading and the rows of a table of stations, however a person or a spreadsheet wrote it."""

import csv
import io
import re
from dataclasses import dataclass, field

from gyresweep_service.errors import Problem
from gyresweep_service.inputs.formats.point_list import named_axis
from gyresweep_service.inputs.formats.text_table import Line, is_missing, is_value
from gyresweep_service.inputs.problems import file_warning
from gyresweep_service.inputs.source import stated_units
from gyresweep_service.spec.text import plain_numbers

# For each role, its headings from the likeliest down.
_HEADINGS = {
    "name": ("name", "station_name", "station", "site_name", "site", "gauge", "location", "label", "station_id", "id"),
    "lon": ("lon", "longitude", "long", "lng"),
    "lat": ("lat", "latitude"),
    "x": ("x", "easting"),
    "y": ("y", "northing"),
}
PAIRS = (("lon", "lat"), ("x", "y"))
_COMMENT = re.compile(r"\s*(?:[#%]|```|sep=)")
_WORD = re.compile(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?')
_MAX_TITLE_LINES = 200
_SUMMARIES = ("total", "totals", "sum", "mean", "average")


def key_of(heading: str) -> str:
    """Return a column's title in lower case and with underscores, for comparison."""
    return re.sub(r"[\s_.-]+", "_", plain_numbers(heading).strip().lower()).strip("_")


@dataclass
class StationTable:
    """The heading and rows of a station file. `titles`, `units` and each row have an entry for each column."""

    line: int
    delimiter: str
    titles: list[str]
    units: list[str]
    rows: list[Line] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(file_warning(code, message))

    def find(self, name: str) -> int | None:
        """Return the index of the column with this role or name, or None. Raises ValueError if there are two."""
        for heading in _HEADINGS.get(name, (key_of(name),)):
            found = [n for n, title in enumerate(self.titles) if key_of(title) == heading]
            if len(found) > 1:
                raise ValueError(f"line {self.line} has two columns named {heading}; rename or remove one")
            if found:
                return found[0]
        return None

    def has(self, *names: str) -> bool:
        return all(self.find(name) is not None for name in names)


def read_table(text: str) -> StationTable:
    """Split the text of a station file into its heading and rows. Raises ValueError.

    The heading is the first line that names a position, and so tells the delimiter.
    """
    lines = text.split("\n")
    table, last = _heading(lines)
    if (name := table.find("name")) is None:
        raise ValueError(f"line {table.line} has no column of names; add one, headed name")
    for number in range(last, len(lines)):
        if _COMMENT.match(lines[number]):
            if table.delimiter != " " and lines[number].count(table.delimiter) >= len(table.titles) - 1:
                table.warn(
                    "line-taken-for-comment",
                    f"line {number + 1} is taken for a comment; if it is a station, quote its name",
                )
            lines[number] = ""
    for row in _rows(lines, last, table.delimiter):
        filled = [cell for cell in row.cells if not is_missing(cell)]
        suspects = [cell for cell in filled if "\n" in cell or len(row.cells) == 1]
        if any(cell.count(table.delimiter) >= len(table.titles) - 1 for cell in suspects):
            raise ValueError(f"line {row.number} opens a quote that takes in whole rows; close or remove it")
        if len(filled) == 1:
            table.warn("incomplete-line-skipped", f"line {row.number} has only one cell filled, and is left out")
        elif filled and not table.rows and not any(map(_is_number, filled)):
            _take_units(table, row)
        elif filled and _columns(row.cells)[0][: len(table.titles)] != table.titles:
            table.rows.append(_with_whole_name(row, name, len(table.titles)) if table.delimiter == " " else row)
    while len(table.rows) > 1 and key_of("".join(table.rows[-1].cells[name : name + 1])).rstrip(":") in _SUMMARIES:
        number = table.rows.pop().number
        table.warn("line-taken-for-summary", f"line {number} is taken for a summary; if it is a station, rename it")
    if not table.rows:
        raise ValueError(f"it has no stations under its heading in line {table.line}; add one to a line")
    _even_out(table)
    return table


def _heading(lines: list[str]) -> tuple[StationTable, int]:
    """Return a table with no rows yet, and the number of its heading's last line.

    A heading in a comment, as NumPy writes it, serves if there is no other.
    """
    top = lines[:_MAX_TITLE_LINES]
    plain = ["" if _COMMENT.match(line) else line for line in top]
    for candidates, delimiters in ((plain, ",;\t|"), ([line.lstrip("#% ") for line in top], ",;\t| ")):
        found = []
        for delimiter in delimiters:
            for row in _rows(candidates, 0, delimiter):
                table = StationTable(row.number, delimiter, *_columns(row.cells))
                roles = {role for role, headings in _HEADINGS.items() if set(headings) & set(map(key_of, table.titles))}
                if any(roles >= set(pair) for pair in PAIRS):
                    last = row.number + sum(cell.count("\n") for cell in row.cells)
                    found.append((("name" in roles, delimiter != " ", last), table))
        if found:
            best = max(rank[:2] for rank, _ in found)
            is_bare = [(rank, table) for rank, table in found if rank[:2] == best and plain[table.line - 1]]
            rank, table = is_bare[0] if is_bare else max(found, key=lambda each: each[0])
            return table, rank[2]
    raise ValueError("no line names its columns; start it with a heading such as name,lon,lat or name,x,y")


def _columns(cells: list[str]) -> tuple[list[str], list[str]]:
    """Return the titles and the units in a heading's cells."""
    named = [named_axis(" ".join(cell.split())) for cell in cells]
    while named and not named[-1].name:
        named.pop()
    return [axis.name for axis in named], [axis.units for axis in named]


def _rows(lines: list[str], skipped: int, delimiter: str) -> list[Line]:
    """Split the lines after the first `skipped` into cells."""
    if delimiter == " ":
        numbered = enumerate(lines[skipped:], skipped + 1)
        return [Line(n, [word.strip('"') for word in _WORD.findall(line)]) for n, line in numbered]
    reader = csv.reader(io.StringIO("\n".join(lines[skipped:])), delimiter=delimiter, skipinitialspace=True)
    rows, number = [], skipped + 1
    try:
        for cells in reader:
            rows.append(Line(number, [cell.strip() for cell in cells]))
            number = skipped + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {number} cannot be read as CSV ({error}); check its quotes") from None
    return rows


def _is_number(cell: str) -> bool:
    """Return whether a cell is a number, with or without a unit after it. 1/s is a unit."""
    return bool(re.match(r"(?!1/)[-+]?[.,]?\d", plain_numbers(cell)))


def _take_units(table: StationTable, row: Line) -> None:
    """Take the units from a row with no number under the heading, which may be only a Markdown table's dashes."""
    cells = [""] * (len(table.titles) - len(row.cells)) + row.cells if table.delimiter == " " else row.cells
    for n, cell in enumerate(cells[: len(table.titles)]):
        if cell.strip(":-="):
            table.units[n] = stated_units({"units": cell.strip("()[]")}) or table.units[n]


def _with_whole_name(row: Line, name: int, width: int) -> Line:
    """Join the words of a name in a row that was split at spaces, unless a number among them could be a value."""
    words = row.cells[name : name + 1 + max(0, len(row.cells) - width)]
    if any(is_value(plain_numbers(word)) for word in words[1:]):
        return row
    return Line(row.number, [*row.cells[:name], " ".join(words), *row.cells[name + len(words) :]])


def _even_out(table: StationTable) -> None:
    """Give each row a cell for each column, or raise ValueError.

    A row may leave out a remark at its end. Any other cell too few or too many may have shifted the rest.
    """
    width = len(table.titles)
    last = [row.cells[width - 1] for row in table.rows if len(row.cells) >= width]
    is_remark = key_of(table.titles[-1]).startswith(("remark", "note", "comment")) and not any(map(_is_number, last))
    for row in table.rows:
        if len(row.cells) < (width - 1 if is_remark else width) or any(row.cells[width:]):
            remedy = (
                "put quotes around a name or a number that holds a comma or a space"
                if len(row.cells) > width
                else "give it a cell for each column, with NaN for no value, and check that the file is whole"
            )
            raise ValueError(f"line {row.number} has {len(row.cells)} cells, but the heading has {width}; {remedy}")
        row.cells = (row.cells + [""] * width)[:width]

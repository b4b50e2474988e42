"""The table in a file of stations: its rows, and the columns that hold the names, the positions and each value."""

import re
from pathlib import Path

from gyresweep_service.errors import suggest
from gyresweep_service.inputs.conventions.unit_names import fits, unit_in_name
from gyresweep_service.inputs.formats.table_columns import names_of
from gyresweep_service.inputs.formats.text_cells import (
    is_missing,
    is_value,
    starts_with_number,
    text_of,
)
from gyresweep_service.inputs.formats.text_table import Table, first_lines, key_of, read_table
from gyresweep_service.inputs.source import FileAxis
from gyresweep_service.spec.text import plain_numbers
from gyresweep_solver.forcing.constituents import constituent_named

# For each role, its headings from the likeliest down.
_HEADINGS = {
    "name": ("name", "station_name", "station", "site_name", "site", "gauge", "location", "label", "station_id", "id"),
    "lon": ("lon", "longitude", "long", "lng"),
    "lat": ("lat", "latitude"),
    "x": ("x", "easting"),
    "y": ("y", "northing"),
}
_PAIRS = (("lon", "lat"), ("x", "y"))
_MAX_BYTES = 1 << 22


def open_table(path: Path, skip: int | None, titles: tuple[str, ...] | None) -> Table:
    """Read a station file as a table of text, within the limit on its size."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read it: {error.strerror}") from None
    if len(data) > _MAX_BYTES:
        raise ValueError(f"a station file may have {_MAX_BYTES >> 20} MiB; keep the stations in the basin")
    if (text := text_of(data)) is None:
        raise ValueError("it is not text; save it as CSV")
    if not (table := read_table(text, _is_heading, skip, titles)):
        raise ValueError(
            f"no line names its columns: {first_lines(text)}; name them, as in columns: [name, lon, lat] or "
            "[name, x, y], with _ for one to leave out, and give the number of lines before the table as skip"
        )
    _tidy_rows(table)
    if not text.isascii() and data.decode("cp1252", errors="replace").split() == text.split():
        table.warn(
            "assumed-encoding", "it is not UTF-8, and is read as Windows-1252; if a name looks wrong, save it as UTF-8"
        )
    return table


def _is_heading(columns: list[FileAxis]) -> int:
    """Return 2 if these columns name a position, 3 if they also name the station, and otherwise 0."""
    has_position = any(all(columns_named(columns, name, "m") for name in pair) for pair in _PAIRS)
    return 2 + bool(columns_named(columns, "name", "1")) if has_position else 0


def _tidy_rows(table: Table) -> None:
    """Join the words of names that were split at spaces, allow for a remark that is left out, and check the rows."""
    if not (named := columns_named(table.columns, "name", "1")):
        raise ValueError(f"line {table.line} has no column of names; add one, headed name")
    width, name = len(table.columns), named[0]
    for row in [row for row in table.rows if sum(not is_missing(cell) for cell in row.cells) == 1]:
        table.warn("incomplete-line-skipped", f"line {row.number} has only one cell filled, and is left out")
        table.rows.remove(row)
    if not table.rows:
        raise ValueError(f"it has no stations under its heading in line {table.line}; add one to a line")
    for row in table.rows if table.delimiter.startswith(" ") else ():
        words = row.cells[name : name + 1 + max(0, len(row.cells) - width)]
        if not any(is_value(plain_numbers(word)) for word in words[1:]):
            row.cells[name : name + len(words)] = [" ".join(words)]
    last = [cell for row in table.rows for cell in row.cells[width - 1 : width]]
    has_remarks = key_of(table.columns[-1].name).startswith(("remark", "note", "comment"))
    if has_remarks and not any(map(starts_with_number, last)):
        for row in table.rows:
            row.cells.append("")
    table.require_width()


def columns_named(columns: list[FileAxis], name: str, unit: str) -> list[int]:
    """Return the columns with this role or name. A title may end in a unit like `unit`, as in `mean_eta_cm`."""
    titles = [_with_usual_spelling(key_of(column.name)) for column in columns]
    for heading in _HEADINGS.get(name, (key_of(name),)):
        if found := [n for n, title in enumerate(titles) if title == heading]:
            return found
    for heading in _HEADINGS.get(name, (key_of(name),)):
        pattern = r"[\s_.-]+".join(map(re.escape, heading.split("_"))) + r"[\s_,/]+(?:in )?(.+)"
        for n, column in enumerate(columns):
            if rest := re.fullmatch(pattern, column.name, re.IGNORECASE):
                split = unit_in_name(column.name, unit)
                ending = split[1] if split and key_of(split[0]) == heading else rest[1]
                if fits(ending, unit):
                    column.attributes = {"units": ending, "units_origin": "the heading", **column.attributes}
                    return [n]
    return []


def _with_usual_spelling(title: str) -> str:
    """Return a title such as `rho_amplitude` with its constituent spelt as in a store."""
    stem, mark, rest = title.partition("_")
    constituent = constituent_named(stem) if rest in ("amplitude", "phase") else None
    return f"{constituent.lower()}{mark}{rest}" if constituent else title


def column_named(table: Table, name: str, unit: str) -> int:
    """Return the index of the one column with this role or name. Raises ValueError."""
    if len(found := columns_named(table.columns, name, unit)) > 1:
        raise ValueError(f"line {table.line} has two columns named {name}; rename or remove one")
    if not found:
        raise ValueError(
            f"line {table.line} has no column {name}; add or rename one: {suggest(name, [*names_of(table)][:30])}"
        )
    return found[0]


def position_columns_of(table: Table, prefer_degrees: bool) -> list[int]:
    """Return the columns of longitude and latitude, or those of x and y. Raises ValueError."""
    pairs = _PAIRS if prefer_degrees else reversed(_PAIRS)
    pair = next((pair for pair in pairs if all(columns_named(table.columns, name, "m") for name in pair)), _PAIRS[0])
    return [column_named(table, name, "m") for name in pair]

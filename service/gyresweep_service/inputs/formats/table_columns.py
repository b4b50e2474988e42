"""The columns of a table as variables: their numbers, and the choice of the one that a field wants."""

import contextlib
import dataclasses
import functools
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.errors import shorten
from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_service.inputs.conventions.exclusions import FLAG_WORDS
from gyresweep_service.inputs.formats.text_cells import Line, decimal_mark, is_missing, is_value, number
from gyresweep_service.inputs.formats.text_dates import is_date
from gyresweep_service.inputs.formats.text_table import Table, key_of
from gyresweep_service.inputs.source import FileAxis, choose_variable
from gyresweep_service.spec.text import plain_numbers
from gyresweep_solver.arrays import Array

_WITH_LETTER = re.compile(r"([-+]?\d+\.\d+)([A-Z])")
_FIRST_CODE = 101
_NUMBERS = np.dtype(float)


def names_of(table: Table) -> dict[str, int]:
    """Return the index of each column that has a name. Columns that share a name have their number added to it."""
    names = [column.name for column in table.columns]
    return {name if names.count(name) == 1 else f"{name}_{n + 1}": n for n, name in enumerate(names) if name}


def choose_column(table: Table, wanted: str | None, taken: Collection[int]) -> str:
    """Return the name of the column that the spec asks for, or of the only one that holds values. Raises ValueError."""
    others = {name: n for name, n in names_of(table).items() if n not in taken}
    if not others:
        beside = " and ".join(table.columns[n].name for n in taken)
        raise ValueError(f"it has no column of values beside {beside}; add one")
    filled = [name for name, n in others.items() if any(_is_number(row.cells[n]) for row in table.rows)]
    titled = {table.columns[n].attributes.get("title", name): name for name, n in others.items()}
    measured = [name for name in filled if not FLAG_WORDS.search(key_of(name))]
    name = choose_variable(titled.get(wanted, wanted), measured or filled or others, others)
    if all(map(is_missing, table.cells(others[name]))):
        raise ValueError(f"its column {name} is empty; fill it, or name another with variable")
    _split_off_letters(table, others[name], name)
    return name


def _is_number(cell: str) -> bool:
    is_number = is_value(plain_numbers(cell)) and not is_missing(cell) and not is_date(cell)
    return is_number or bool(_WITH_LETTER.fullmatch(cell))


def _split_off_letters(table: Table, column: int, name: str) -> None:
    """Move the letters that flag some values, as in `1.234M`, to a column of flags."""
    found = [_WITH_LETTER.fullmatch(cell) for cell in table.cells(column)]
    if any(found):
        for row, parts in zip(table.rows, found, strict=True):
            row.cells[column], letter = parts.groups() if parts else (row.cells[column], "")
            row.cells[len(table.columns) :] = [letter]
        table.columns.append(FileAxis(0, f"{name}_flag"))


def clear_words(table: Table, column: int) -> None:
    """Empty the cells of a series that have no digit, such as `MM` or `***`. The gap is then refused until `fill`."""
    words = {cell for cell in set(table.cells(column)) if not re.search(r"(?i)\d|inf", cell) and not is_value(cell)}
    if words and any(map(_is_number, table.cells(column))):
        table.note(f"{', '.join(map(shorten, sorted(words)[:5]))} in place of a number is taken for no value")
        for row in (row for row in table.rows if row.cells[column] in words):
            row.cells[column] = ""


def decimal_of(table: Table, columns: Sequence[int]) -> str:
    """Return the decimal mark that these columns use. Raises ValueError if in doubt."""
    columns = [n for n in columns if not is_date(table.rows[0].cells[n])]
    return decimal_mark((Line(row.number, [row.cells[n] for n in columns]) for row in table.rows), table.delimiter)


def numbers_in(table: Table, column: int, decimal: str) -> Array:
    """Return the numbers of a column, with NaN for no value. Raises ValueError."""
    if decimal == "point":
        with contextlib.suppress(ValueError):
            return np.array(table.cells(column), dtype=float)
    return np.array([number(row.cells[column], row.number, decimal) for row in table.rows])


def codes_in(table: Table, column: int, decimal: str | None) -> Array:
    """Return a column that may hold text, such as flags. Each text gets a number, which a note gives."""
    cells, decimal = table.cells(column), decimal or decimal_of(table, [column])
    values = dict.fromkeys(cells, np.nan)
    texts: list[str] = []
    for cell in sorted(values):
        try:
            values[cell] = number(cell, 0, decimal)
        except ValueError:
            values[cell] = _FIRST_CODE + len(texts)
            texts.append(f"{shorten(cell)} is {values[cell]}")
    if texts:
        table.note(f"in {table.columns[column].name}, {', '.join(texts[:12])}")
    return np.array([values[cell] for cell in cells])


def variable_of(
    table: Table, name: str, read: Callable[[], NDArray[Any]], about: Mapping[str, Any], dtype: np.dtype[Any] = _NUMBERS
) -> FileVariable:
    """Return a variable along a table's times, which is read when it is first needed."""
    values, shape = functools.cache(read), (len(table.rows),)
    variable = FileVariable(name, ("time",), shape, dtype, lambda at: values()[at], about, table.attributes)
    return dataclasses.replace(variable, warnings=table.warnings, notes=table.notes)

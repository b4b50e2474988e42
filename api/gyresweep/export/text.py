"""JSON and CSV. Numbers keep every digit, and one that is not finite is null or an empty cell."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr
from pydantic_core import to_json

from gyresweep_service.queries.layers_apart import with_layers_apart
from gyresweep_service.store import dates

_FORMULA_START = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")  # noqa: RUF001 (some spreadsheets take the wide signs too)
_NEGATIVE_NUMBER = re.compile(r"-([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def json_bytes(document: Any) -> bytes:
    return to_json(document, inf_nan_mode="null")


def csv_of_columns(columns: Mapping[str, Sequence[Any]]) -> bytes:
    """Write columns of equal length as CSV, with their names in the first row."""
    header = ",".join(map(_text_cell, columns))
    rows = map(",".join, zip(*map(_cells, columns.values()), strict=True))
    return "\r\n".join([header, *(row or '""' for row in rows), ""]).encode()


def csv_of_dataset(dataset: xr.Dataset) -> bytes:
    """Write a dataset as CSV, with a row for each point and its coordinates first.

    Geographic coordinates and dates come last, so that the other columns have the same places with or without them.
    Series have a row for each time, so each of their layers has its own column.
    """
    if "series_time" in dataset.dims:
        dataset = with_layers_apart(dataset)
    first = next(iter(dataset.data_vars.values()))
    others = [name for name in dataset.coords if name not in first.dims]
    scalars = [name for name in others if not dataset[name].ndim and name not in dates.NAMES]
    names = [*scalars, *first.dims, *dataset.data_vars, *(name for name in others if name not in scalars)]
    columns = {str(n): dataset[n].broadcast_like(first).transpose(*first.dims).values.ravel() for n in names}
    return csv_of_columns({n: dates.as_text(v) if n in dates.NAMES else v.tolist() for n, v in columns.items()})


def _cells(values: Sequence[Any]) -> list[str]:
    """Return the CSV cells of one column."""
    if not values:
        return []
    # Encoding a whole column of numbers as JSON is several times faster than formatting each.
    encoded = json_bytes(values).decode()
    if '"' not in encoded:
        return encoded[1:-1].replace("null", "").split(",")
    cells = {value: "" if value is None else _text_cell(str(value)) for value in set(values)}
    return [cells[value] for value in values]


def _text_cell(text: str) -> str:
    """Quote a text for CSV. If it starts like a formula, add an apostrophe so that no spreadsheet runs it."""
    if _FORMULA_START.match(text) and not _NEGATIVE_NUMBER.fullmatch(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

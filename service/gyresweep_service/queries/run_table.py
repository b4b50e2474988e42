"""The run table, filtered, sorted and paged. A user's text reaches SQL only as a bound value."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pydantic_core import from_json

from gyresweep_service.catalogue import Catalogue, SweepRecord
from gyresweep_service.errors import SpecError, shorten, suggest
from gyresweep_service.units import quantities

_FILTER = re.compile(r"\s*(\w+)\s*(>=|<=|!=|==|=|>|<)\s*(.*?)\s*", re.DOTALL)
_BLANKS = {"string": "", "bool": False, "int64": 0}
_MAX_TERMS = 20


@dataclass(frozen=True)
class RunPage:
    """One page of the run table. `total` counts the matching runs on all pages."""

    items: list[dict[str, Any]]
    total: int


def query_runs(
    catalogue: Catalogue,
    sweep: SweepRecord,
    where: Sequence[str] = (),
    sort: str = "",
    limit: int = 1000,
    offset: int = 0,
) -> RunPage:
    """Return one page of the runs that match `where`. Raises SpecError for a bad `where` or `sort`.

    A number that is not computed yet is None, and sorts last.
    """
    columns = {column["name"]: column for column in sweep.columns}
    keys = [key.strip() for key in sort.split(",") if key.strip()]
    if len(where) > _MAX_TERMS or len(keys) > _MAX_TERMS:
        raise SpecError.at("where", f"use at most {_MAX_TERMS} filters and {_MAX_TERMS} sort keys")
    conditions = [("sweep = ?", [sweep.id]), *(_condition(text, columns) for text in where)]
    orders = [*(_order(key, columns) for key in keys), ("run", [])]
    matching = "FROM runs WHERE " + " AND ".join(sql for sql, _ in conditions)
    bound = [value for _, values in conditions for value in values]
    total = catalogue.rows(f"SELECT count(*) {matching}", *bound)[0][0] if where else sweep.runs
    rows = catalogue.rows(
        f'SELECT run, status, "group", parameters, results {matching} '
        f"ORDER BY {', '.join(sql for sql, _ in orders)} LIMIT ? OFFSET ?",
        *bound,
        *(value for _, values in orders for value in values),
        limit,
        offset,
    )
    blank = {name: _BLANKS.get(column["dtype"]) for name, column in columns.items()}
    # Parsing the JSON of the whole page at once is faster than parsing it run by run.
    parameters, results = (from_json(f"[{','.join([row[n] for row in rows])}]") for n in (3, 4))
    items = [
        {**blank, **given, **found, "run": row[0], "status": row[1], "group": row[2]}
        for row, given, found in zip(rows, parameters, results, strict=True)
    ]
    return RunPage(items, total)


def choose_columns(sweep: SweepRecord, names: str) -> list[dict[str, str]]:
    """Return the columns named in a comma-separated list, or all columns if the list is empty."""
    columns = {column["name"]: column for column in sweep.columns}
    wanted = dict.fromkeys(name.strip() for name in names.split(",") if name.strip())
    return [_column(name, columns, "columns") for name in wanted or columns]


def _column(name: str, columns: dict[str, dict[str, str]], key: str) -> dict[str, str]:
    """Return a column's description. If there is none, raise SpecError at the query parameter `key`."""
    if name not in columns:
        raise SpecError.at(key, f"there is no column {shorten(name)}; {suggest(name, columns)}")
    return columns[name]


def _expression(name: str, columns: dict[str, dict[str, str]], key: str) -> tuple[str, list[Any]]:
    """Return the SQL expression for a column, and its bound values."""
    column = _column(name, columns, key)
    if column["role"] == "run":
        return f'"{name}"', []
    source = "parameters" if column["role"] == "parameter" else "results"
    # Older versions of SQLite match a key as it is spelt in the text, where a Greek letter is an escape.
    return f"coalesce(json_extract({source}, ?), ?)", [f"$.{json.dumps(name)}", _BLANKS.get(column["dtype"])]


def _condition(text: str, columns: dict[str, dict[str, str]]) -> tuple[str, list[Any]]:
    """Return the SQL condition for a filter such as `max_transport > 30 Sv`, and its bound values."""
    match = _FILTER.fullmatch(text[:1000])
    if not match:
        advice = f"write COLUMN, one of = != < <= > >=, then a value; {suggest('', columns)}"
        raise SpecError.at("where", f"cannot read {shorten(text)}; {advice}")
    name, operator, raw = match.groups()
    sql, values = _expression(name, columns, "where")
    value = _value(raw, columns[name], columns)
    return f"{sql} {'IS NOT' if operator == '!=' else operator} ?", [*values, value]


def _value(raw: str, column: dict[str, str], columns: dict[str, dict[str, str]]) -> Any:
    """Read the value of a filter, in the type and unit of its column."""
    if column["dtype"] == "string":
        return raw[1:-1] if len(raw) > 1 and raw[0] == raw[-1] and raw[0] in "'\"" else raw
    try:
        value = float({"true": "1", "false": "0"}.get(raw.lower(), raw))
        if not math.isnan(value):
            return value
    except ValueError:
        if column["dtype"] == "float64" and (split := quantities.split_unit(raw)):
            try:
                return quantities.convert(*split, column["unit"] or None)
            except ValueError as error:
                raise SpecError.at("where", f"{column['name']}: {error}") from None
    wanted = "true or false" if column["dtype"] == "bool" else "a number, with or without a unit"
    complaint = f"{column['name']} takes {wanted}, not {shorten(raw)}. The columns are: {', '.join(columns)}"
    raise SpecError.at("where", complaint)


def _order(key: str, columns: dict[str, dict[str, str]]) -> tuple[str, list[Any]]:
    """Return the SQL ordering for a sort key such as `-misfit`, and its bound values."""
    sql, values = _expression(key.lstrip("+-"), columns, "sort")
    return f"{sql} {'DESC' if key.startswith('-') else 'ASC'} NULLS LAST", values

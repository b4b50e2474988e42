"""Reading an Esri ASCII grid: a few lines of keys and numbers, and then the rows from the north."""

import re

import numpy as np

from gyresweep_service.errors import shorten
from gyresweep_service.inputs.cf.variables import decode
from gyresweep_service.inputs.formats.text_cells import Line, numbers, require_whole_last_number
from gyresweep_service.inputs.source import FileAxis, Source, source_of_array
from gyresweep_service.spec.text import plain_numbers
from gyresweep_service.spec.values.file_fields import FileField

_KEY = r"ncols|nrows|[xy]ll(?:corner|cent(?:er|re))|cellsize|d[xy]|nodata(?:_value)?"


def is_esri(text: str) -> bool:
    return bool(re.search(r"(?im)^[^\w#%\n]*(ncols|nrows|[xy]llc\w+)[\s,;\"]+[-+.\d]", text[:2000]))


def read_esri(text: str, field: FileField) -> Source:
    """Return the source of an Esri ASCII grid. Its rows may be wrapped anywhere."""
    decimal = field.decimal or ("comma" if "." not in text and re.search(r"\d,\d+[ \t]+-?\d", text) else "point")
    between = r'[\s;"]+' if decimal == "comma" else r'[\s;",]+'
    header: dict[str, float] = {}
    body: list[Line] = []
    for number, row in enumerate(text.split("\n"), 1):
        line = Line(number, [cell for cell in re.split(between, plain_numbers(row)) if cell])
        if not line.cells or line.cells[0].startswith(("#", "`")):
            continue
        if not body and len(line.cells) == 2 and re.fullmatch(_KEY, key := line.cells[0].lower()):
            header[key.replace("centre", "center").removesuffix("_value")] = numbers(line, decimal, [1])[0]
        elif header:
            body.append(line)
    x, y = _axis(header, "x", "ncols"), _axis(header, "y", "nrows")
    if (count := sum(len(line.cells) for line in body)) != x[0] * y[0]:
        cause = "it is cut short; copy or download it again" if count < x[0] * y[0] else "mend the header"
        raise ValueError(f"it has {count:,} values, but its header calls for {y[0]:,} rows of {x[0]:,}: {cause}")
    require_whole_last_number(text, body, decimal)
    values = np.concatenate([numbers(line, decimal, range(len(line.cells))) for line in body]).reshape(y[0], x[0])
    axes = [FileAxis(size, name, first + step * np.arange(size)) for name, (size, first, step) in (("y", y), ("x", x))]
    source = source_of_array(decode(values[::-1], {"nodata": header.get("nodata")}, field.missing), axes)
    if min(x[0], y[0]) < 2:
        raise ValueError("it has a single row or column; a grid needs two of each")
    return source


def _axis(header: dict[str, float], name: str, count: str) -> tuple[int, float, float]:
    """Return the number of cells along an axis, the centre of the first, and their width."""
    size, step = header.get(count, 0.0), header.get(f"d{name}", header.get("cellsize", 0.0))
    first = header.get(f"{name}llcenter", header.get(f"{name}llcorner", np.nan) + step / 2)
    if not (size >= 1 and size % 1 == 0 and 0 < step < np.inf and np.isfinite(first)):
        raise ValueError(
            f"its Esri header needs {count}, {name}llcorner and cellsize, each a number on a line of its own, "
            f"but has {shorten(header, 150)}; it may be cut short"
        )
    return int(size), first, step

"""The results of calibrations, as a table for a terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

from gyresweep.terminal.output import print_table, print_warnings

_HEADINGS = (
    "calibration",
    "parameter",
    "estimate",
    "spread",
    "unit",
    "misfit at the estimate",
    "best run",
    "its misfit",
)


def print_calibrations(items: Sequence[Mapping[str, Any]]) -> None:
    """Print a row for each calibrated parameter, and then the calibrations' notes as warnings."""
    rows, notes = [], []
    for item in items:
        label = ", ".join(filter(None, [item["case"], *(f"{name} = {value}" for name, value in item["point"].items())]))
        scores = [item["estimate_misfit"], item["best_run"], item["misfit"]]
        for n, (path, found) in enumerate(item["parameters"].items()):
            cells = [path, found["estimate"], found["spread"], found["unit"] if found["unit"] != "1" else ""]
            rows.append([label, *cells, *scores] if n == 0 else [None, *cells, None, None, None])
        notes += [f"{label}: {note}" if label else note for note in item["notes"]]
    print_table(_HEADINGS, rows)
    print_warnings(notes)

"""What calibrations found, for a terminal."""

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
    rows, notes = [], []
    for item in items:
        label = ", ".join(filter(None, [item["case"], *(f"{name} = {at}" for name, at in item["point"].items())]))
        scores = [item["estimate_misfit"], item["best_run"], item["misfit"]]
        for n, (path, found) in enumerate(item["parameters"].items()):
            own = [path, found["estimate"], found["spread"], found["unit"] if found["unit"] != "1" else ""]
            rows.append([None, *own, None, None, None] if n else [label, *own, *scores])
        notes += [f"{label}: {note}" if label else note for note in item["notes"]]
    print_table(_HEADINGS, rows)
    print_warnings(notes)

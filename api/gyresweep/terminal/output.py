"""Progress bars and tables. Text from users is always printed as it is, never read as markup or escape codes."""

import contextlib
import importlib
import re
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

ReportProgress = Callable[[Mapping[Any, int], float, str | None], None]

_TABLE_ROWS = 40
_ERRORS_SHOWN = _UNSETTLED_NAMED = 5
_PLAIN_REPORT_SECONDS = 5
_NOTEBOOK_REPORT_SECONDS = 0.25
_SHOWN_RESULTS = (
    "max_transport",
    "mean_transport",
    "mean_transport_uncertainty",
    "boundary_current_width",
    "mean_kinetic_energy",
    "drift",
    "energy_residual",
    "steady_residual",
    "friction_velocity",
    "veering_angle",
    "misfit",
    "wall_time",
)


def printable(value: object) -> str:
    """Return a value as text, with control characters other than newline replaced."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "\ufffd", str(value))


def say(text: object, *, to_stderr: bool = False) -> None:
    """Print a text exactly as it is, without markup or wrapping."""
    Console(stderr=to_stderr, soft_wrap=True).print(Text(printable(text)))


def show_printed(lines: Sequence[str], prefix: str = "") -> None:
    """Show the lines that a plugin has printed. They go to standard error, to leave standard output to the command."""
    with contextlib.suppress(OSError):  # a closed pipe is no reason to stop a sweep
        sys.stderr.write("".join(f"{prefix}{printable(line.expandtabs())}\n" for line in lines))
        sys.stderr.flush()


def describe_counts(counts: Mapping[str, int]) -> str:
    """Return the numbers of runs with each status as text, such as "3 done, 1 failed"."""
    return ", ".join(f"{count:,} {status}" for status, count in counts.items() if count)


@contextlib.contextmanager
def progress_bar(name: str, enabled: bool = True) -> Iterator[ReportProgress]:
    """Show a progress bar, and yield `report(counts, fraction_done, waiting_for)` to update it.

    Without a terminal, it prints a line every few seconds.
    """
    console = Console(stderr=True, quiet=not enabled)
    label, note = (
        TextColumn("{task.description}", markup=False),
        TextColumn("{task.fields[note]}", markup=False),
    )
    # rich's own live display needs ipywidgets in a notebook, and warns at every refresh without it.
    is_live = enabled and console.is_terminal and not console.is_jupyter
    columns = label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), note
    bar = Progress(*columns, console=console, disable=not is_live)
    task = bar.add_task(printable(name), total=1, note="")
    next_line = 0.0
    notebook_cell = (
        importlib.import_module("IPython.display").DisplayHandle() if enabled and console.is_jupyter else None
    )
    if notebook_cell:
        notebook_cell.display(bar.make_tasks_table(bar.tasks))

    def report(counts: Mapping[str, int], fraction_done: float, waiting_for: str | None) -> None:
        nonlocal next_line
        text = describe_counts(counts) + (f" ({printable(waiting_for)})" if waiting_for else "")
        bar.update(task, completed=fraction_done, note=text)
        is_due = time.monotonic() >= next_line or counts["queued"] + counts["running"] == 0
        if is_due and notebook_cell:
            notebook_cell.update(bar.make_tasks_table(bar.tasks))
            next_line = time.monotonic() + _NOTEBOOK_REPORT_SECONDS
        elif is_due and not is_live:
            console.print(Text(f"{printable(name)}: {fraction_done:4.0%}  {text}"), soft_wrap=True)
            next_line = time.monotonic() + _PLAIN_REPORT_SECONDS

    with bar if is_live else contextlib.nullcontext():
        yield report


def print_table(headings: Sequence[str], rows: Sequence[Sequence[Any]], caption: str | None = None) -> None:
    """Print a table, with numbers aligned to the right."""
    table = Table(box=box.SIMPLE_HEAD, caption=caption, pad_edge=False)
    for n, heading in enumerate(headings):
        is_text = any(isinstance(row[n], str) for row in rows)
        table.add_column(Text(printable(heading)), justify="left" if is_text else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row))
    console = Console()
    if not console.is_terminal and not console.is_jupyter:
        console.width = 10_000  # a file or a pipe has no width at which to wrap
    console.print(table)


def _cell(value: Any) -> str:
    return "" if value is None else f"{value:.5g}" if isinstance(value, float) else printable(value)


def print_runs(
    columns: Sequence[Mapping[str, str]], runs: Sequence[Mapping[str, Any]], total: int, source: str = "STORE"
) -> None:
    """Print the final table of a sweep, the reasons why runs failed, and which runs have not settled.

    `source` is the name that a spec gives as `initial.from` to continue from this sweep.
    """
    is_timed = any(run.get("drift") is not None for run in runs)  # a steady state is its own mean
    results = [name for name in _SHOWN_RESULTS if is_timed or not name.startswith("mean_transport")]
    shown = [
        column
        for column in columns
        if (column["role"] == "parameter" or column["name"] in ("run", "status", *results))
        and any(run[column["name"]] not in ("", None) for run in runs)
    ]
    headings = [_heading(column) for column in shown]
    marked = [{**run, "status": f"{run['status']}*"} if run.get("unsettled") else run for run in runs[:_TABLE_ROWS]]
    rows = [[run[column["name"]] for column in shown] for run in marked]
    print_table(headings, rows, f"the first {len(rows)} of {total:,} runs" if total > len(rows) else None)
    for run in [run for run in runs if run["status"] == "failed"][:_ERRORS_SHOWN]:
        say(f"run {run['run']} failed: {run['error']}", to_stderr=True)
    if unsettled := [run["run"] for run in runs if run.get("unsettled")]:
        print_warnings([_advice_on_unsettled(unsettled, source)])


def _heading(column: Mapping[str, str]) -> str:
    name = column["name"].replace("_", "\n")
    return name if column["unit"] in ("", "1") else f"{name}\n({column['unit']})"


def _advice_on_unsettled(runs: Sequence[int], source: str) -> str:
    """Return the warning that these runs are still spinning up."""
    named = ", ".join(map(str, runs[:_UNSETTLED_NAMED]))
    if len(runs) > _UNSETTLED_NAMED:
        named += " and more"
    which = f"runs {named} are" if len(runs) > 1 else f"run {named} is"
    return (
        f"{which} unsettled (*): still spinning up, with an energy that drifts, so these numbers would yet change. "
        f"Give a longer time.duration; or go on from here with initial: {{from: {source}, run: same}}; "
        "or, for one layer without eddies, solve for the equilibrium with time: {steady: true}"
    )


def print_warnings(warnings: Sequence[str]) -> None:
    for warning in warnings:
        say(f"warning: {warning}", to_stderr=True)

"""What the commands share: options, exit codes, and errors as messages in place of tracebacks."""

import contextlib
import functools
import json
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from gyresweep_service.errors import UserError

SOME_FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

THREADS_HELP = "Threads in one run; default: the cores that the runs leave idle."
PLUGIN_HELP = "A Python file whose decorated functions are plugins; repeatable."

SpecArgument = Annotated[Path, typer.Argument(metavar="SPEC", help="A spec in YAML, JSON or TOML.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]
WorkersOption = Annotated[int | None, typer.Option(min=1, help="Worker processes; default: one a core.")]
SchedulerOption = Annotated[str | None, typer.Option(metavar="ADDR", help="A Dask scheduler to use instead.")]
PluginOption = Annotated[list[Path] | None, typer.Option("--plugin", metavar="FILE.py", help=PLUGIN_HELP)]


@contextlib.contextmanager
def using_plugins(files: list[Path] | None) -> Iterator[None]:
    """Load the plugins in `files`, and send whatever is printed inside the block to standard error.

    A command prints its result after the block, so that a plugin's prints cannot mix with the result.
    """
    from gyresweep_service.plugins.user_code.loading import plugins_from

    with contextlib.redirect_stdout(sys.stderr), plugins_from(files):
        yield


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2))


def reporting_errors(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command, so that a UserError becomes a message and the exit code for bad input."""

    @functools.wraps(command)
    def guarded(*args: Any, **kwargs: Any) -> None:
        try:
            command(*args, **kwargs)
        except UserError as error:
            from gyresweep.terminal.output import say

            for line in str(error).splitlines():
                say(f"error: {line}", to_stderr=True)
            raise typer.Exit(BAD_INPUT) from None

    return guarded

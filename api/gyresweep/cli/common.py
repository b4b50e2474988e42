"""What the commands share: options, exit codes, and errors as messages in place of tracebacks."""

import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from gyresweep_service.errors import UserError

SOME_FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

THREADS_HELP = "Threads in one run; default: the cores that the runs leave idle."

SpecArgument = Annotated[Path, typer.Argument(metavar="SPEC", help="A spec in YAML, JSON or TOML.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2))


def reporting_errors(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(*args: Any, **kwargs: Any) -> None:
        try:
            command(*args, **kwargs)
        except UserError as error:
            from gyresweep.export.terminal import say

            for line in str(error).splitlines():
                say(f"error: {line}", to_stderr=True)
            raise typer.Exit(BAD_INPUT) from None

    return guarded

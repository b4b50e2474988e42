"""The command that says how an input file would be read."""

from pathlib import Path
from typing import Annotated

import typer

from gyresweep.cli.common import JsonOption, print_json

_AS_HELP = "What the file is for: depth, land, eta, wind, velocity, phase, number, profile or stations."
_SET_HELP = "A key of the file, as in a spec: skip=11, or 'columns=[_, time, level (mm)]'; repeatable."


def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A file of any format that a spec may name.")],
    variable: Annotated[str | None, typer.Option(metavar="NAME", help="The variable or column to read.")] = None,
    use: Annotated[str | None, typer.Option("--as", metavar="USE", help=_AS_HELP)] = None,
    settings: Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help=_SET_HELP)] = None,
    as_json: JsonOption = False,
) -> None:
    """Show how a plan would read a file: its variable, unit, range, gaps and dates."""
    from gyresweep.terminal.receipts import print_inspection
    from gyresweep_service.inputs.locators import LocalLocator
    from gyresweep_service.limits import Limits
    from gyresweep_service.planning.inspection import inspect_file, read_settings

    limits = Limits.from_environment()
    keys = read_settings(settings or [], limits) | ({"variable": variable} if variable else {})
    found = inspect_file(LocalLocator(Path()), file, keys, use, limits)
    (print_json if as_json else print_inspection)(found)

"""The `gyresweep` command. Each command imports what it needs when it runs, so that --help answers at once."""

from typing import Annotated

import typer

import gyresweep
from gyresweep.cli import inspect, local, plugins, rank, remote, serve
from gyresweep.cli.common import reporting_errors

app = typer.Typer(
    help="Sweep lateral friction and bottom drag in a shallow-water ocean.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_LOCAL_COMMANDS = (local.run, local.plan, inspect.inspect, rank.rank, serve.serve)
_REMOTE_COMMANDS = (remote.submit, remote.status, remote.cancel, remote.retry, remote.download)
_PLUGIN_COMMANDS = (plugins.plugins, plugins.check, plugins.new_plugin)

for command in (*_LOCAL_COMMANDS, *_REMOTE_COMMANDS, *_PLUGIN_COMMANDS):
    app.command()(reporting_errors(command))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gyresweep {gyresweep.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_print_version)] = False,
) -> None:
    pass


def main() -> None:
    app(prog_name="gyresweep")

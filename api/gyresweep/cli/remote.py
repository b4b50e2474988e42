"""The commands that talk to a running service. They take its token from GYRESWEEP_TOKEN."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from gyresweep.cli.common import SOME_FAILED, JsonOption, SpecArgument, print_json

if TYPE_CHECKING:
    from gyresweep.client import Client

UrlOption = Annotated[str, typer.Option(envvar="GYRESWEEP_URL", help="Where the service is.")]
SweepArgument = Annotated[str, typer.Argument(metavar="ID", help="The id of a sweep.")]
LOCAL_URL = "http://127.0.0.1:8000"


def connect(url: str) -> "Client":
    from gyresweep.client import Client

    return Client(url)


def submit(
    spec: SpecArgument,
    url: UrlOption = LOCAL_URL,
    wait: Annotated[bool, typer.Option("--wait", help="Follow the sweep; exit with 1 unless all is done.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Send a spec to a service, and print the new sweep's id."""
    from gyresweep import terminal

    with connect(url) as client:
        sweep = client.submit(spec)
        terminal.print_warnings(sweep["warnings"])
        if not as_json:
            print(sweep["id"], flush=True)
        if wait:
            sweep = client.wait(sweep["id"])
        if as_json:
            print_json(sweep)
        elif wait:
            _print_runs(client, sweep)
    if wait and sweep["status"] != "done":
        raise typer.Exit(SOME_FAILED)


def status(
    sweep: Annotated[str | None, typer.Argument(metavar="[ID]", help="One sweep; without it, all.")] = None,
    url: UrlOption = LOCAL_URL,
    as_json: JsonOption = False,
) -> None:
    """List the sweeps of a service, or the runs of one."""
    with connect(url) as client:
        found = client.status(sweep) if sweep else client.sweeps()
        _print_sweeps(found, as_json)
        if isinstance(found, dict) and not as_json:
            _print_runs(client, found)


def cancel(sweep: SweepArgument, url: UrlOption = LOCAL_URL, as_json: JsonOption = False) -> None:
    """Stop a sweep now. Its finished runs stay."""
    with connect(url) as client:
        _print_sweeps(client.cancel(sweep), as_json)


def retry(sweep: SweepArgument, url: UrlOption = LOCAL_URL, as_json: JsonOption = False) -> None:
    """Run again what failed or was cancelled."""
    with connect(url) as client:
        _print_sweeps(client.retry(sweep), as_json)


def _print_sweeps(found: dict[str, Any] | list[dict[str, Any]], as_json: bool) -> None:
    from gyresweep import terminal

    sweeps = [found] if isinstance(found, dict) else found
    if as_json:
        print_json(found)
    elif sweeps:
        rows = [[s["id"], s["name"], s["status"], terminal.describe_counts(s["counts"]), s["created"]] for s in sweeps]
        terminal.print_table(["id", "name", "status", "runs", "created"], rows)
    else:
        terminal.say("No sweeps yet. Start one with: gyresweep submit SPEC")


def _print_runs(client: "Client", sweep: dict[str, Any]) -> None:
    from gyresweep import terminal

    page = client._runs_page(sweep["id"])
    terminal.print_runs(page["columns"], page["items"], page["total"])

"""The commands that talk to a running service. They take its token from GYRESWEEP_TOKEN."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gyresweep.cli.common import SOME_FAILED, JsonOption, SpecArgument, print_json
from gyresweep_service.errors import UserError

if TYPE_CHECKING:
    from gyresweep.client.client import Client

UrlOption = Annotated[str, typer.Option(envvar="GYRESWEEP_URL", help="Where the service is.")]
SweepArgument = Annotated[str, typer.Argument(metavar="ID", help="The id of a sweep.")]
WaitOption = Annotated[bool, typer.Option("--wait", help="Follow the sweep; exit with 1 unless all is done.")]
LOCAL_URL = "http://127.0.0.1:8000"


def connect(url: str) -> "Client":
    from gyresweep.client.client import Client

    return Client(url)


def submit(
    spec: SpecArgument,
    url: UrlOption = LOCAL_URL,
    wait: WaitOption = False,
    as_json: JsonOption = False,
) -> None:
    """Send a spec to a service, and print the new sweep's id."""
    from gyresweep.terminal import output
    from gyresweep.terminal.receipts import print_receipts

    with connect(url) as client:
        sweep = client.submit(spec)
        print_receipts(sweep.get("inputs", []), to_stderr=True)  # an older server sends none
        output.print_warnings(sweep["warnings"])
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
    wait: WaitOption = False,
    as_json: JsonOption = False,
) -> None:
    """List the sweeps of a service, or the runs of one."""
    if wait and not sweep:
        raise UserError("--wait needs the id of a sweep")
    with connect(url) as client:
        if not sweep:
            _print_sweeps(client.sweeps(), as_json)
            return
        found = client.wait(sweep) if wait else client.status(sweep)
        _print_sweeps(found, as_json)
        if not as_json:
            _print_runs(client, found)
    if wait and found["status"] != "done":
        raise typer.Exit(SOME_FAILED)


def cancel(sweep: SweepArgument, url: UrlOption = LOCAL_URL, as_json: JsonOption = False) -> None:
    """Stop a sweep now. Its finished runs stay."""
    with connect(url) as client:
        _print_sweeps(client.cancel(sweep), as_json)


def retry(sweep: SweepArgument, url: UrlOption = LOCAL_URL, as_json: JsonOption = False) -> None:
    """Run again what failed or was cancelled."""
    with connect(url) as client:
        _print_sweeps(client.retry(sweep), as_json)


def download(
    sweep: SweepArgument,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="A new folder, or a name that ends in .zip; default: ID.zarr.")
    ] = None,
    url: UrlOption = LOCAL_URL,
    as_json: JsonOption = False,
) -> None:
    """Save a sweep's Zarr store on this machine, and print where."""
    from gyresweep.terminal import output

    with connect(url) as client:
        found = client.status(sweep)
        if found["status"] in ("queued", "running"):
            output.print_warnings([f"the sweep is still {found['status']}, so this copy is incomplete"])
        path = client.download(sweep, out or f"{sweep}.zarr")
    if as_json:
        print_json({"id": found["id"], "status": found["status"], "path": str(path)})
    else:
        output.say(path)


def _print_sweeps(found: dict[str, Any] | list[dict[str, Any]], as_json: bool) -> None:
    """Print the status of one sweep, or of a list of them."""
    from gyresweep.terminal import output

    sweeps = [found] if isinstance(found, dict) else found
    if as_json:
        print_json(found)
    elif sweeps:
        rows = [[s["id"], s["name"], s["status"], output.describe_counts(s["counts"]), s["created"]] for s in sweeps]
        output.print_table(["id", "name", "status", "runs", "created"], rows)
    else:
        output.say("No sweeps yet. Start one with: gyresweep submit SPEC")


def _print_runs(client: "Client", sweep: dict[str, Any]) -> None:
    """Print the first page of a sweep's runs, a warning of unsettled runs, and any calibrations."""
    from gyresweep.terminal import output
    from gyresweep.terminal.calibration import print_calibrations

    page = client._runs_page(sweep["id"])
    runs = page["items"]
    if len(runs) < page["total"] and "unsettled" in runs[0]:  # a sweep of format 1 has no such column
        runs += client._runs_page(sweep["id"], where=["unsettled=true", f"run>={len(runs)}"])["items"]
    output.print_runs(page["columns"], runs, page["total"], f'"{sweep["id"]}"')
    if any(column["name"] == "round" for column in page["columns"]):
        print_calibrations(client.calibration(sweep["id"]))

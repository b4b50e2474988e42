"""The command that starts the service."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gyresweep.cli.common import PLUGIN_HELP, THREADS_HELP
from gyresweep.cli.startup import starting_up


def _option(name: str, description: str, **more: Any) -> Any:
    """Declare an option that may also be given as the environment variable GYRESWEEP_<name>."""
    return typer.Option(envvar=f"GYRESWEEP_{name}", help=description, **more)


def serve(
    data: Annotated[Path, _option("DATA", "The folder for the catalogue and results.")] = Path("gyresweep-data"),
    store: Annotated[str | None, _option("STORE", "Keep results in this folder or s3:// URL instead.")] = None,
    host: Annotated[str, _option("HOST", "The address to listen on. Beyond loopback it needs a token.")] = "127.0.0.1",
    port: Annotated[int, _option("PORT", "The port; 0 picks a free one.", min=0, max=65535)] = 8000,
    workers: Annotated[int | None, _option("WORKERS", "Worker processes; default: one a core.", min=1)] = None,
    threads: Annotated[int | None, _option("THREADS", THREADS_HELP, min=1)] = None,
    scheduler: Annotated[str | None, _option("SCHEDULER", "A Dask scheduler to use instead.")] = None,
    allowed_hosts: Annotated[str, _option("ALLOWED_HOSTS", "More names for this server, with commas between.")] = "",
    root_path: Annotated[str, _option("ROOT_PATH", "The path under which a proxy shows this server.")] = "",
    plugin: Annotated[list[Path] | None, _option("PLUGIN", PLUGIN_HELP, metavar="FILE.py")] = None,
) -> None:
    """Start the service.

    GYRESWEEP_TOKEN (all routes) and GYRESWEEP_READ_TOKEN (read only) switch on access control.
    """
    try:
        with starting_up(own_workers=not scheduler):
            from gyresweep.http.server import serve_until_stopped
            from gyresweep_service.plugins.user_code.loading import plugins_from

        names = allowed_hosts.replace(",", " ").split()
        with plugins_from(plugin):
            serve_until_stopped(data, store, host, port, workers, threads, scheduler, names, root_path)
    except KeyboardInterrupt:
        typer.echo("Stopped. Unfinished sweeps go on at the next start.", err=True)

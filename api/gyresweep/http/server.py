"""The HTTP server, which runs the service on a port."""

import logging
import socket
from pathlib import Path

import uvicorn

from gyresweep.http.access import Access
from gyresweep.http.app import create_app
from gyresweep.http.proxy import read_root_path
from gyresweep_service import logs
from gyresweep_service.errors import UserError
from gyresweep_service.execution.cluster.connection import Cluster
from gyresweep_service.limits import Limits
from gyresweep_service.sweeps.service import open_service

logger = logging.getLogger("gyresweep")


def serve_until_stopped(
    data: Path,
    store: str | None,
    host: str,
    port: int,
    workers: int | None,
    threads: int | None,
    scheduler: str | None,
    allowed_hosts: list[str],
    root_path: str,
) -> None:
    """Start the cluster and the service, and answer requests until a signal stops the process."""
    access, limits = Access.from_environment(host, allowed_hosts), Limits.from_environment()
    prefix = read_root_path(root_path)
    cluster = Cluster(scheduler, workers, threads, niceness=19)  # so that requests are answered while all cores compute
    logging.basicConfig(format=logs.FORMAT, level=logging.WARNING)
    for name in ("gyresweep", "gyresweep_service"):
        logging.getLogger(name).setLevel(logging.INFO)
    with _listen(host, port) as listener, open_service(data, store, cluster, limits) as service:
        config = uvicorn.Config(create_app(service, access, prefix), log_config=None, timeout_graceful_shutdown=2)
        shown = f"[{host}]" if ":" in host else host
        logger.info("serving on http://%s:%s with data in %s", shown, listener.getsockname()[1], data)
        # uvicorn raises a signal again once it has stopped; as an exception, it lets the service close in order.
        uvicorn.Server(config).run([listener])


def _listen(host: str, port: int) -> socket.socket:
    """Open the listening socket. Raises UserError if the address cannot be used."""
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise UserError(f"cannot listen on {host} port {port}: {error.strerror}; choose another --port") from None
    # Connections inherit this. Without it, each answer on a reused connection waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener

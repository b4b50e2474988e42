"""The real routes over a service in this process that has no workers, so that its sweeps stay queued."""

import contextlib
import socket
import threading

import httpx
import uvicorn

from gyresweep.http.access import Access
from gyresweep.http.app import create_app
from gyresweep_service.catalogue import Catalogue
from gyresweep_service.execution.cluster.connection import Cluster
from gyresweep_service.limits import Limits
from gyresweep_service.store.folder import FolderBlobs
from gyresweep_service.sweeps import submission
from gyresweep_service.sweeps.service import Service


@contextlib.contextmanager
def idle_service(folder, plan, root_path="", **access):
    """Serve the sweep of `plan` under the id `idle`, and yield an HTTP client."""
    with contextlib.closing(Catalogue(folder / "catalogue.sqlite")) as catalogue:
        submission.write_store(plan, FolderBlobs(folder / "sweeps/idle.zarr"))
        submission.register(plan, catalogue, "idle", None)
        service = Service(folder, None, catalogue, Cluster(None, 1), Limits())
        server = uvicorn.Server(uvicorn.Config(create_app(service, Access(**access), root_path), log_config=None))
        with socket.create_server(("127.0.0.1", 0)) as listener:
            url = f"http://127.0.0.1:{listener.getsockname()[1]}"
            thread = threading.Thread(target=server.run, args=([listener],))
            thread.start()
            try:
                with httpx.Client(base_url=url, follow_redirects=True, timeout=120) as http:
                    yield http
            finally:
                server.should_exit = True
                thread.join()

"""The session's fork server, its service, and the checker's reports."""

import functools
import os

import pytest
from distributed import LocalCluster

from gyresweep_service.execution.cluster import embedded, forking
from gyresweep_solver.checker import check
from support import forked
from support.processes import Server


@pytest.fixture(scope="session", autouse=True)
def _fork_server():
    """The workers of `gyresweep.run` come from it too, with the environment of their test."""
    forked.start_fork_server()
    forked.fork_the_services_children()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(forking, "start_method", "forkserver")
        patch.setattr(embedded, "LocalCluster", lambda **options: LocalCluster(env=dict(os.environ), **options))
        yield


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One service with two workers, for the tests that leave it in good order."""
    with Server(tmp_path_factory.mktemp("shared") / "data", "--workers", 2) as running:
        yield running


@pytest.fixture(scope="session")
def report_on():
    """The checker's report on a built-in plugin."""
    return functools.cache(check)

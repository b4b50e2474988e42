"""The shared server, and the checker's reports."""

import functools

import pytest

from gyresweep_solver.checker import check
from support.processes import Server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One service with two workers, for the tests that leave it in good order."""
    with Server(tmp_path_factory.mktemp("shared") / "data", "--workers", 2) as running:
        yield running


@pytest.fixture(scope="session")
def report_on():
    """The checker's report on a built-in plugin."""
    return functools.cache(check)

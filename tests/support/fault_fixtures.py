"""The faulty plugin, and a server that has it."""

import pytest

from support.faults import Faults
from support.processes import Server


@pytest.fixture(scope="session")
def _installed_faults(tmp_path_factory):
    return Faults(tmp_path_factory.mktemp("faults"))


@pytest.fixture
def faults(_installed_faults):
    """The faulty plugin. It misbehaves from the start of a test until `faults.stop()`."""
    _installed_faults.start()
    yield _installed_faults
    _installed_faults.stop()


@pytest.fixture(scope="session")
def faulty_server(tmp_path_factory, _installed_faults):
    """A service with two workers and the faulty plugin, which each test leaves idle."""
    env = _installed_faults.env | {"GYRESWEEP_MAX_STALL_SECONDS": 5}
    with Server(tmp_path_factory.mktemp("faulty") / "data", "--workers", 2, env=env) as running:
        yield running

import contextlib
import functools
import gc
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from support import forked

TESTS = Path(__file__).parent
FIXTURES = ["support.service_fixtures", "support.fault_fixtures", "support.page_fixtures", "support.shared_sweeps"]
# The tests that share one of these go to one process, so that it is made once.
SHARED = ("browser", "faulty_server", "server", "s3", "report_on")
# Tests that wait on processes start first, and the shortest last, so that the cores are full to the end.
FIRST = (*SHARED, "service/execution", "service/store", "api", "solver/contract", "deploy", "examples", "formats")
FIRST += ("docs", "service/calibration", "service/checks", "service/given", "solver", "plugins", "service/inputs")
MEMORY, ROOM = Path("/dev/shm"), 2 * 2**30

# The checker's verdicts and the fuzzer's tables are kept in the checkout, wherever a test works.
os.environ["XDG_CACHE_HOME"] = str(TESTS.parent / ".checker_cache")
os.environ["HYPOTHESIS_STORAGE_DIRECTORY"] = str(TESTS.parent / ".hypothesis")
# On small matrices BLAS threads only spin, which is many times slower when the cores are busy.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_configure(config):
    # A store syncs each chunk, which on a disk takes a twentieth of the time.
    if os.access(MEMORY, os.W_OK) and shutil.disk_usage(MEMORY).free > ROOM:
        os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", str(MEMORY))
    if not config.getoption("numprocesses"):  # the process that only hands out tests needs none of this
        gc.disable()
        for module in FIXTURES:
            config.pluginmanager.import_plugin(module)


@pytest.hookimpl(wrapper=True)
def pytest_sessionstart(session):
    with forked.forking_pytests_workers() if session.config.getoption("numprocesses") else contextlib.nullcontext():
        return (yield)


def pytest_sessionfinish():
    """pytest would look through every object five more times, for garbage that one look finds."""
    gc.collect()
    gc.freeze()


@functools.cache
def group_of(item):
    return next((name for name in SHARED if name in item.fixturenames), None) or str(item.path.relative_to(TESTS))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group_of(item)))
    items.sort(key=lambda item: [not group_of(item).startswith(first) for first in FIRST])


def pytest_collection_finish():
    """With so many libraries loaded, looking for garbage as usual takes an eighth of the time."""
    gc.freeze()
    gc.set_threshold(50_000)
    gc.enable()


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_protocol(item, nextitem):
    """A group ends as a session does, since even an idle server takes a thirtieth of a core."""
    if nextitem and group_of(item) in SHARED and group_of(nextitem) != group_of(item):
        return item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
    return None

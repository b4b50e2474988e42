"""Settings for all tests, and the rule that decides which of them run in one process."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = [
    "support.service_fixtures",
    "support.fault_fixtures",
    "support.page_fixtures",
    "support.shared_sweeps",
    "support.coasts",
    "support.layered_sweeps",
]

TESTS = Path(__file__).parent
# A test that uses one of these fixtures is a system test.
SYSTEM_FIXTURES = ("browser", "faulty_server", "server", "s3")
# The tests that use one of these fixtures run in one process, so that the fixture is made only once.
SHARED_FIXTURES = (*SYSTEM_FIXTURES, "report_on")

# The checker's verdicts and the fuzzer's tables are kept in the checkout, whatever the working folder of a test.
os.environ["XDG_CACHE_HOME"] = str(TESTS.parent / ".checker_cache")
os.environ["HYPOTHESIS_STORAGE_DIRECTORY"] = str(TESTS.parent / ".hypothesis")
# On small matrices BLAS threads only spin, which is many times slower when the cores are busy.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        shared = [name for name in SHARED_FIXTURES if name in item.fixturenames]
        item.add_marker(pytest.mark.xdist_group(shared[0] if shared else str(item.path.relative_to(TESTS))))
        if set(shared) & set(SYSTEM_FIXTURES):
            item.add_marker(pytest.mark.system)

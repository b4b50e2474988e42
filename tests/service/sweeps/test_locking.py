"""One writer to a folder, on a file system that has no flock."""

import errno
import fcntl
import subprocess
import sys

import pytest

from gyresweep_service.errors import ConflictError
from gyresweep_service.sweeps import locking
from support.processes import wait_until

HOLDER = """
import errno, fcntl, pathlib, sys
from gyresweep_service.sweeps import locking
def refuse(*_): raise OSError(errno.ENOSYS, "Function not implemented")
fcntl.flock, locking._RENEW_SECONDS = refuse, 0.02
with locking.exclusive_lock(pathlib.Path(sys.argv[1]), "taken"):
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def lock(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(locking, "_RENEW_SECONDS", 0.02)
    return tmp_path / ".lock"


@pytest.fixture
def holder(lock):
    with subprocess.Popen([sys.executable, "-c", HOLDER, lock], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as held:
        assert held.stdout.readline()
        yield held
        held.kill()


@pytest.mark.parametrize("is_elsewhere", [False, True])
def test_a_second_writer_is_refused_until_the_first_is_killed(lock, holder, monkeypatch, is_elsewhere):
    if is_elsewhere:
        monkeypatch.setattr(locking, "_machine_id", lambda: "0" * 12)
    with pytest.raises(ConflictError, match="taken"), locking.exclusive_lock(lock, "taken"):
        pass
    holder.kill()
    holder.wait()
    monkeypatch.setattr(locking, "_LEASE_SECONDS", 0.1 if is_elsewhere else 10**6)
    with locking.exclusive_lock(lock, "taken"):
        assert len(list(lock.parent.iterdir())) == 2
    assert list(lock.parent.iterdir()) == [lock]


def test_a_writer_that_was_given_up_for_dead_exits_when_it_wakes(lock, holder, monkeypatch):
    monkeypatch.setattr(locking, "_is_renewed", lambda _: False)
    with locking.exclusive_lock(lock, "taken"):
        assert wait_until(holder.poll) == 2

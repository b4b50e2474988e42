"""One writer to a folder."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path

from gyresweep_service.errors import ConflictError


@contextlib.contextmanager
def exclusive(lock_file: Path, complaint: str) -> Iterator[None]:
    """Hold a lock that the system releases when this process ends, however it ends."""
    descriptor = os.open(lock_file, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ConflictError(complaint) from None
        yield
    finally:
        os.close(descriptor)

"""Zeroed memory for the arrays of one run, laid out to suit the processor's caches."""

import contextlib
import mmap

import numpy as np
from numpy.typing import NDArray

_PAGE_BYTES, _HUGE_PAGE_BYTES = 1 << 12, 1 << 21
_STAGGER_BYTES = 5 * 64  # arrays that start at the same place in a page compete for the same few cache sets
_SMALL_BYTES = 1 << 14


class MemoryPool:
    """An allocator that cuts zeroed arrays out of large blocks.

    A step streams through some thirty arrays at once, so they share huge pages where the system has them.
    """

    def __init__(self) -> None:
        self._free = np.zeros(0, dtype=np.uint8)
        self._taken = 0

    def take(self, size: int) -> NDArray[np.uint8]:
        """Return `size` zeroed bytes, which start at another offset in their page than the previous array did."""
        if self._free.size < size + _PAGE_BYTES:
            self._free = (
                np.zeros(16 * _SMALL_BYTES, dtype=np.uint8) if size < _SMALL_BYTES else _block(size + _PAGE_BYTES)
            )
        self._taken += 1
        start = (self._taken * _STAGGER_BYTES - self._free.ctypes.data) % _PAGE_BYTES
        taken, self._free = self._free[start : start + size], self._free[start + size :]
        return taken


def _block(least: int) -> NDArray[np.uint8]:
    """Map at least `least` bytes, aligned to a huge page. Pages that are never touched take no memory."""
    memory = mmap.mmap(-1, max(least, 8 * _HUGE_PAGE_BYTES) + _HUGE_PAGE_BYTES, flags=mmap.MAP_PRIVATE)
    with contextlib.suppress(AttributeError, OSError):
        memory.madvise(mmap.MADV_HUGEPAGE)
    block = np.frombuffer(memory, dtype=np.uint8)
    return block[-block.ctypes.data % _HUGE_PAGE_BYTES :]

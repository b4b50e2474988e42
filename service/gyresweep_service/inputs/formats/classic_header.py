"""The length that a classic NetCDF file must have, from its header."""

import math
import os
from pathlib import Path
from typing import BinaryIO

_TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))


def expected_bytes(path: Path) -> int:
    """Return the length that the header calls for, or zero for a file of another kind. Raises OSError."""
    with path.open("rb") as file:
        magic = file.read(4)
        try:
            return _Header(file, magic[3]).end_of_data() if magic.startswith(b"CDF") else 0
        except (LookupError, ValueError, OverflowError):
            raise OSError("its header makes no sense") from None


def _padded(size: int) -> int:
    """Round a size up to a multiple of four bytes."""
    return size + -size % 4


class _Header:
    """A reader of a classic NetCDF header. Versions 1, 2 and 5 differ only in the width of their numbers."""

    def __init__(self, file: BinaryIO, version: int) -> None:
        self._file = file
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8

    def _number(self, size: int = 0) -> int:
        """Read an integer of `size` bytes; by default, of the width of a count."""
        size = size or self._count_bytes
        if len(data := self._file.read(size)) < size:
            raise OSError("it ends inside its header")
        return int.from_bytes(data, "big")

    def _entries(self) -> range:
        """Read the start of a list, and return a range over its entries. Each entry starts with a name."""
        self._number(4)
        return range(self._number())

    def _skip_values(self, size: int = 1) -> None:
        """Skip a count and that many values of `size` bytes each, such as a name."""
        self._file.seek(_padded(size * self._number()), os.SEEK_CUR)

    def _skip_attributes(self) -> None:
        for _ in self._entries():
            self._skip_values()
            self._skip_values(_TYPE_BYTES[self._number(4)])

    def end_of_data(self) -> int:
        """Read the whole header, and return the offset at which the last variable ends."""
        records, lengths = self._number(), []
        records = 0 if records == 256**self._count_bytes - 1 else records  # a streamed file gives no count
        for _ in self._entries():
            self._skip_values()
            lengths.append(self._number())
        self._skip_attributes()
        ends, recorded = [0], []
        for _ in self._entries():
            self._skip_values()
            shape = [lengths[self._number()] for _ in range(self._number())]
            self._skip_attributes()
            size = _TYPE_BYTES[self._number(4)] * math.prod(length or 1 for length in shape)
            self._number()  # skip the stated size, which overflows for large variables
            end = self._number(self._offset_bytes) + size
            if shape[:1] == [0]:  # a variable along the unlimited dimension
                recorded.append((end, size))
            else:
                ends.append(end)
        stride = sum(_padded(size) if len(recorded) > 1 else size for _, size in recorded)
        return max(ends + [end + (records - 1) * stride for end, _ in recorded if records])

"""Write the chunks and checkpoints of one run, on the worker that computes it."""

import io
import itertools
import json
import zipfile
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.store.blobs import WORK_PREFIX, Blobs
from gyresweep_service.store.chunks import ChunkedArray
from gyresweep_service.store.shape import OutputShape
from gyresweep_service.store.sweep_store import RunLocation


def checkpoint_key(run: int) -> str:
    return f"{WORK_PREFIX}/checkpoints/{run}.npz"


class RunWriter:
    """The writer of one run's output. It holds one chunk of each variable in memory.

    `stored` names the variables that the store has. A store of an earlier format lacks some, which are then dropped.
    """

    def __init__(
        self, blobs: Blobs, attempt_id: str, run: int, place: RunLocation, shape: OutputShape, stored: Collection[str]
    ) -> None:
        self._blobs = blobs
        self._attempt_id = attempt_id
        self._run = run
        self._position = place.position
        self._shape = shape
        self._arrays = {v.name: shape.array(place.group, v) for v in shape.variables if v.name in stored}
        self._open_chunks: dict[str, tuple[int, NDArray[Any]]] = {}
        self._unsaved: set[str] = set()

    def write(self, index: int, values: Mapping[str, Any]) -> None:
        """Set frame `index` of each variable. A chunk is stored when it is full, or at the next `flush`."""
        full = []
        for name, value in values.items():
            if (array := self._arrays.get(name)) is None:
                continue
            number, offset = divmod(index, array.chunk[1])
            if name not in self._open_chunks:
                self._open_chunks[name] = number, self._chunk_so_far(array, number, offset)
            with np.errstate(over="ignore"):
                self._open_chunks[name][1][0, offset] = value
            self._unsaved.add(name)
            if offset == array.chunk[1] - 1 or index == array.shape[1] - 1:
                full.append(name)
        if full:
            self._save(full)
            for name in full:
                del self._open_chunks[name]

    def write_constant(self, name: str, values: Any) -> None:
        """Store a variable that has no time, such as the depth or a time mean."""
        if (array := self._arrays.get(name)) is None:
            return
        chunk = array.blank()
        chunk[0] = values
        self._blobs.put({array.key(self._position): array.encode(chunk)}, self._attempt_id)

    def flush(self) -> None:
        """Store the chunks that have changed, although they are not full."""
        self._save(sorted(self._unsaved))

    def clear(self) -> None:
        """Overwrite what earlier attempts wrote with blanks, since on S3 a permit cannot guard a deletion."""
        if self._blobs.get(checkpoint_key(self._run)):
            self._blobs.put({checkpoint_key(self._run): b""}, self._attempt_id)
        for array in self._arrays.values():
            if written := list(itertools.takewhile(self._blobs.get, array.keys_of_run(self._position))):
                self._blobs.put(dict.fromkeys(written, array.encode(array.blank())), self._attempt_id)

    def copy_from(self, source: Blobs, place: RunLocation, on_chunk: Callable[[], None]) -> bool:
        """Copy the chunks of an identical run. Return False if any is missing, as when its sweep has been deleted."""
        for array in self._arrays.values():
            theirs = self._shape.array(place.group, array.variable).keys_of_run(place.position)
            for their_key, key in zip(theirs, array.keys_of_run(self._position), strict=True):
                if (data := source.get(their_key)) is None:
                    return False
                self._blobs.put({key: data}, self._attempt_id)
                on_chunk()
        return True

    def save_checkpoint(self, numbers: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> None:
        """Store the output so far and then a checkpoint, so that a checkpoint is never ahead of the output."""
        self.flush()
        buffer = io.BytesIO()
        np.savez(buffer, allow_pickle=False, numbers=json.dumps(numbers), **arrays)
        self._blobs.put({checkpoint_key(self._run): buffer.getvalue()}, self._attempt_id)

    def load_checkpoint(self) -> tuple[dict[str, Any], Mapping[str, NDArray[Any]]] | None:
        """Return the numbers and arrays of the run's checkpoint, or None if it is missing or damaged."""
        data = self._blobs.get(checkpoint_key(self._run))
        try:
            arrays = dict(np.load(io.BytesIO(data or b"")))
            return json.loads(arrays.pop("numbers").item()), arrays
        except (EOFError, ValueError, KeyError, zipfile.BadZipFile):
            return None

    def _chunk_so_far(self, array: ChunkedArray, number: int, offset: int) -> NDArray[Any]:
        """Return a blank chunk. If a run resumes within a chunk, the frames before `offset` are read from the store."""
        chunk = array.blank()
        if offset:
            chunk[0, :offset] = array.decode(self._blobs.get(array.key(self._position, number)))[0, :offset]
        return chunk

    def _save(self, names: list[str]) -> None:
        items = {}
        for name in names:
            array, (number, chunk) = self._arrays[name], self._open_chunks[name]
            items[array.key(self._position, number)] = array.encode(chunk)
        self._blobs.put(items, self._attempt_id)
        self._unsaved.difference_update(names)
